"""Finite capacity regions. Each is a resource, which a job holds from its way in to its way out."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from tcgen._network.network import Node, Setting

from ..._markup import Element
from .._drawing import Station, children, signed
from .draft import Draft, Entry, Term, by_class

#: For jobs and for memory: the tags and attributes of the whole limit, a class's limit, and a job's amount.
_DIMENSIONS = (
    ("globalConstraint", "maxJobs", "classConstraint", "maxJobsPerClass", "classWeight", "weight"),
    (
        "globalMemoryConstraint",
        "maxMemory",
        "classMemoryConstraint",
        "maxMemoryPerClass",
        "classSize",
        "size",
    ),
)


class _Limits(NamedTuple):
    whole: float
    own: dict[str, float]
    amounts: dict[str, float]


class Region:
    def __init__(self, draft: Draft, element: Element) -> None:
        self._draft, self._element, self.name = draft, element, element.needed("name")
        self.stations = {draft.drawing.station(each, "nodeName") for each in children(element, "regionNode")}
        visiting = {name for each in self.stations for name in draft.flows.classes(each)}
        self._classes = [each for each in draft.drawing.classes if each in visiting]
        rules = {
            each.get("jobClass"): each.get("dropThisClass").casefold()
            for each in children(element, "dropRules")
        }
        self._dropped = {each for each in self._classes if rules.get(each) == "true"}
        self.amounts = [self._read(*each).amounts for each in _DIMENSIONS]
        self._limits = self._merged([self._read(*each) for each in _DIMENSIONS])
        for what in self._unsupported():
            raise element.error(
                f"the region {self.name} has {what}, which is not supported", "Change it in JMT."
            )

    def _read(self, whole: str, most: str, own: str, own_most: str, amount: str, size: str) -> _Limits:
        def table(tag: str, attribute: str, default: float) -> dict[str, float]:
            given = {each.get("jobClass"): signed(each, attribute) for each in children(self._element, tag)}
            return {each: given[each] if given.get(each, -1) >= 0 else default for each in self._classes}

        limit = min(
            (value for each in children(self._element, whole) if (value := signed(each, most)) >= 0),
            default=math.inf,
        )
        if whole == "globalConstraint":
            limit = self._draft.parameter(f"{self.name}.capacity", limit, True)
        return _Limits(limit, table(own, own_most, math.inf), table(amount, size, 1))

    def _merged(self, dimensions: list[_Limits]) -> _Limits:
        """The limits in one unit. That of a class is a number of its jobs in any unit."""
        jobs = {
            k: min(
                (
                    each.own[k] // each.amounts[k]
                    for each in dimensions
                    if each.own[k] < math.inf and each.amounts[k]
                ),
                default=math.inf,
            )
            for k in self._classes
        }
        binding = [each for each in dimensions if each.whole < math.inf]
        if all(
            len(set(each.amounts.values()) - {0}) == 1 == len(set(each.amounts.values())) for each in binding
        ):
            whole = min((each.whole // max(each.amounts.values()) for each in binding), default=math.inf)
            amounts = {k: float(min(whole, jobs[k]) < math.inf) for k in self._classes}
        elif len(binding) == 1 or not self._classes:
            whole, _, amounts = binding[0]
        else:
            cause = f"the region {self.name} cannot limit both weights and sizes that differ by class"
            raise self._element.error(cause, "Remove one of the two limits.")
        own = {k: jobs[k] * amounts[k] if amounts[k] else math.inf for k in self._classes}
        return _Limits(min(whole, sum(own[k] for k in own if amounts[k])), own, amounts)

    def _unsupported(self) -> Iterator[str]:
        draft, limits = self._draft, self._limits
        for tag, attribute in (
            ("groupConstraint", "maxJobsPerGroup"),
            ("groupMemoryConstraint", "maxMemoryPerGroup"),
        ):
            yield from (
                "a limit for a group of classes"
                for each in children(self._element, tag)
                if signed(each, attribute) >= 0
            )
        yield from (
            f"the {each.kind} {each.name} in it"
            for each in self.stations
            if each.kind in ("place", "transition")
        )
        uneven = len(set(limits.amounts.values())) > 1 or any(
            each < limits.whole for each in limits.own.values()
        )
        for stop, following in draft.flows.stops.items() if uneven else ():
            if stop.station in self.stations and any(each.job_class != stop.job_class for each in following):
                yield f"limits for each class, and jobs that change their class at {stop.station.name}"

    def _helper(self, kind: str, name: str, key: object, *settings: Setting) -> Node:
        draft, place, limits = self._draft, self._element.place, self._limits
        own = {k: limit if limit < limits.whole else math.inf for k, limit in limits.own.items()}
        sizes = Setting("units", limits.whole), *by_class("limit", own, math.inf)
        pool = draft.helper(self, f"{self.name} places", "resource", place, *sizes)
        amounts = by_class("units", limits.amounts, 1)
        return draft.helper(
            (self, kind, key), name, kind, place, Setting("resource", pool.name), *amounts, *settings
        )

    def entering(self, entry: Entry, target: Station) -> Entry:
        draft, drops = self._draft, entry[1] in self._dropped
        waiting = (k for k in self._classes if k not in self._dropped and self._limits.amounts[k])
        priorities = {each: draft.drawing.classes[each].priority for each in waiting}
        levels = sorted(set(priorities.values()), reverse=True)
        ranks = by_class("rank", {k: levels.index(each) for k, each in priorities.items()}, 0)
        name, own = f"{self.name} to {target.name}", [Setting("nu", 0)] if drops else ranks
        node = self._helper("acquire", name, (entry[0], drops), *own)
        draft.lossy |= {target} if drops and self._limits.amounts[entry[1]] else set()
        for quantity, measure in (("waiting", "length"), ("dropped", "loss_rate"), ("out", "throughput")):
            draft.count(self.key, quantity, Term(node.name, measure))  # type: ignore[arg-type]
        return draft.through(node, entry[1], entry)

    def leaving(self, entry: Entry, target: Station) -> Entry:
        return self._draft.through(
            self._helper("release", f"{self.name} exit to {target.name}", entry[0]), entry[1], entry
        )

    @property
    def key(self) -> str:
        """The name of its terms, which is that of no node."""
        return f"\0{self.name}"
