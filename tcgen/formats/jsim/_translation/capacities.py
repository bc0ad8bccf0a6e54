"""What happens to a job that finds a node full."""

import math
from typing import Literal

from .._drawing import Station
from .draft import Draft
from .ways import routed, switched

Rule = Literal["room", "drop", "block", "wait", "retry"]
_RULES: dict[str, Rule] = {
    "drop": "drop",
    "bas blocking": "block",
    "waiting queue": "wait",
    "retrial": "retry",
}


def capacity_of(draft: Draft, station: Station) -> float:
    """The jobs of all classes that fit, those in service included."""
    size = station.find("size", "totalCapacity")
    stored = size.limit() if size else math.inf
    return draft.parameter(f"{station.name}.capacity", stored, True, 1) if station.holds_jobs else stored


def class_capacity(station: Station, job_class: str) -> float:
    return own.limit() if (own := station.of_class(job_class, "capacities")) else math.inf


def rule_of(draft: Draft, station: Station) -> Rule:
    """The one rule of the classes that can find it full, or `room` if none can."""
    rules: set[Rule] = set()
    for job_class in draft.flows.classes(station) if station.holds_jobs or station.kind == "fork" else ():
        if min(capacity_of(draft, station), class_capacity(station, job_class)) < math.inf:
            given, old = station.of_class(job_class, "dropStrategies", "dropRules"), station.find("drop")
            if given and given.text.casefold() not in _RULES:
                raise given.unsupported(f"the drop rule {given.text[:40]}")
            rules.add(_RULES[given.text.casefold()] if given else "drop" if old and old.flag() else "wait")
    if len(rules) > 1:
        raise station.sections[0].unsupported("a finite capacity with different drop rules for its classes")
    return rules.pop() if rules else "room"


def targets_by_rule(draft: Draft, station: Station, rule: Rule) -> list[Station]:
    """The other nodes with a rule to which a router section sends jobs."""
    classes = (new for each in draft.flows.classes(station) for new, _ in switched(station, each))
    targets = dict.fromkeys(way.target for each in classes for way in routed(draft.drawing, station, each))
    return [each for each in targets if each is not station and rule_of(draft, each) == rule]
