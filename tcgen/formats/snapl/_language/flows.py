"""Graphs of routing probabilities: their loops, and taking out the stops at which no time passes."""

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from tcgen._base.errors import LimitError, Location
from tcgen._numerics.components import components_of

from .system import Stop

#: Every target is also a key.
Flows: TypeAlias = dict[Stop, dict[Stop, float]]
_MOST_WORK = 5_000_000


def reverse(flows: Flows) -> Flows:
    back: Flows = {stop: {} for stop in flows}
    for stop, targets in flows.items():
        for target, chance in targets.items():
            back[target][stop] = chance
    return back


def circling(flows: Flows) -> set[Stop]:
    """Return the stops that a job can return to."""
    loops = (group for group in components_of(flows) if len(group) > 1 or group[0] in flows[group[0]])
    return {stop for loop in loops for stop in loop}


class Shortcut:
    """The `flows` that remain when jobs go straight through the `skipped` stops, which must trap none."""

    def __init__(self, flows: Flows, skipped: Iterable[Stop], place: Location) -> None:
        self.flows: Flows = {stop: dict(targets) for stop, targets in flows.items()}
        self._inflows: list[tuple[Stop, dict[Stop, float]]] = []
        back, work = reverse(flows), 0
        for stop in sorted(skipped, key=lambda stop: len(back[stop]) * len(flows[stop])):
            targets, sources = self.flows.pop(stop), back.pop(stop)
            targets.pop(stop, None)
            sources.pop(stop, None)
            away = math.fsum(targets.values())
            if (work := work + len(sources) * len(targets)) > _MOST_WORK or not away:
                cause = f"the routes through {stop} are too many or too unlikely to be followed"
                raise LimitError(cause, "Give the centre a time, or simplify the routes.", place)
            self._inflows.append((stop, {source: chance / away for source, chance in sources.items()}))
            for target in targets:
                del back[target][stop]
            for source, chance in sources.items():
                row = self.flows[source]
                del row[stop]
                for target, onward in targets.items():
                    row[target] = back[target][source] = row.get(target, 0.0) + chance * onward / away

    def rates(self, known: Mapping[Stop, float]) -> dict[Stop, float]:
        """The rates of visits to the skipped stops, along with those `known` for the others."""
        rates = dict(known)
        for stop, sources in reversed(self._inflows):
            rates[stop] = math.fsum(rates.get(source, 0.0) * share for source, share in sources.items())
        return rates
