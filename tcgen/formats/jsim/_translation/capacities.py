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


def class_rule(draft: Draft, station: Station, job_class: str) -> Rule:
    """The rule for a class, or `room` if it cannot find the node full."""
    can_fill = station.holds_jobs or station.kind == "fork"
    if not (can_fill and min(capacity_of(draft, station), class_capacity(station, job_class)) < math.inf):
        return "room"
    given, old = station.of_class(job_class, "dropStrategies", "dropRules"), station.find("drop")
    if given and given.text.casefold() not in _RULES:
        raise given.unsupported(f"the drop rule {given.text[:40]}")
    return _RULES[given.text.casefold()] if given else "drop" if old and old.flag() else "wait"


def rule_of(draft: Draft, station: Station) -> Rule:
    """The rule of a node. Beside it, some classes may be dropped at the door of a queue."""
    rules = {class_rule(draft, station, each) for each in draft.flows.classes(station)} - {"room"}
    if len(rules) > 1 and station.kind == "queue":
        rules.discard("drop")
    if len(rules) > 1:
        raise station.sections[0].unsupported("a finite capacity with such different rules for its classes")
    return rules.pop() if rules else "room"


def targets_by_rule(draft: Draft, station: Station, rule: Rule) -> list[Station]:
    """The other nodes with a rule to which a router section sends jobs."""
    classes = (new for each in draft.flows.classes(station) for new, _ in switched(station, each))
    targets = dict.fromkeys(way.target for each in classes for way in routed(draft.drawing, station, each))
    return [each for each in targets if each is not station and rule_of(draft, each) == rule]
