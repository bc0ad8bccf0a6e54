"""Graphs of routing probabilities: flooding them, and taking out the stops at which no time passes."""

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from tcgen._base.errors import LimitError, Location
from tcgen._numerics.graphs import forward_order

from .system import Stop

#: Every target is also a key.
Flows: TypeAlias = dict[Stop, dict[Stop, float]]
_MOST_WORK = 5_000_000


def flooded(flows: Flows, starts: Iterable[Stop]) -> dict[Stop, None]:
    """What can be reached, nearest first."""
    found = dict.fromkeys(starts)
    queue = list(found)
    for stop in queue:
        fresh = [target for target in flows[stop] if target not in found]
        found.update(dict.fromkeys(fresh))
        queue += fresh
    return found


def reverse(flows: Flows) -> Flows:
    back: Flows = {stop: {} for stop in flows}
    for stop, targets in flows.items():
        for target, chance in targets.items():
            back[target][stop] = chance
    return back


def circling(flows: Flows) -> set[Stop]:
    """The stops that a job can return to (Kosaraju's algorithm)."""
    back, found = reverse(flows), set()
    placed: set[Stop] = set()
    for root in forward_order(flows, flows.__getitem__):
        group = [root] * (root not in placed)
        placed.update(group)
        for stop in group:
            group += (fresh := [source for source in back[stop] if source not in placed])
            placed.update(fresh)
        if len(group) > 1 or root in flows[root]:
            found.update(group)
    return found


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
