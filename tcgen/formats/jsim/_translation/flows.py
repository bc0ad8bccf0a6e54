"""Which classes come to which nodes, as whole jobs or as parts, and where the jobs are at the start."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tcgen._base.errors import LimitError
from tcgen._numerics.graphs import forward_order

from .._drawing import Drawing, Station
from .ways import Mode, branches, modes_of, routed, switched

_DEEPEST, _MOST_STOPS = 8, 200_000
Forked = tuple[Station, str]


class Stop(NamedTuple):
    """A job at a node. If it is a part, it has passed `forks`, each in some class."""

    station: Station
    job_class: str
    forks: tuple[Forked, ...] = ()


class Flows:
    """The `stops` that jobs can make, each with those that can follow."""

    def __init__(self, drawing: Drawing) -> None:
        self._drawing = drawing
        transitions = (each for each in drawing.stations.values() if each.kind == "transition")
        self.modes = [mode for each in transitions for mode in modes_of(drawing, each)]
        self.initial = {Stop(*key): jobs for key, jobs in drawing.preload.items()}
        self._follow()
        # Long-run measures do not depend on where the jobs begin, so those that cannot stay move on.
        moved: dict[Stop, float] = defaultdict(float)
        for stop, jobs in self.initial.items():
            ahead = forward_order([stop], self.stops.__getitem__)
            moved[stop if self._can_begin(stop) else next(filter(self._can_begin, ahead), stop)] += jobs
        self.initial = moved
        self._follow()

    def _can_begin(self, stop: Stop) -> bool:
        return stop.station.holds_jobs and stop[:2] not in self.of_parts

    def _follow(self) -> None:
        drawing = self._drawing
        pending = [*self.initial]
        for station in (each for each in drawing.stations.values() if each.kind == "source"):
            times = (
                (each, station.of_class(each.name, "ServiceStrategy")) for each in drawing.classes.values()
            )
            pending += [
                Stop(station, each.name)
                for each, time in times
                if time and not each.closed and time.kind != "DisabledServiceTimeStrategy"
            ]
        for mode in self.modes:
            taken = {way.job_class for way in mode.inputs}
            pending += [Stop(way.target, way.job_class) for way in mode.outputs if way.job_class not in taken]
        self.stops: dict[Stop, list[Stop]] = {}
        for stop in pending:
            if stop not in self.stops:
                self.stops[stop] = [*self._after(stop)]
                pending += self.stops[stop]
            if len(self.stops) > _MOST_STOPS:
                cause = f"the classes and forks combine in more ways than the limit of {_MOST_STOPS:,}"
                raise LimitError(cause, "Use fewer.", stop.station.element.place)
        self.of_parts = {each[:2] for each in self.stops if each.forks}
        self.of_wholes = {each[:2] for each in self.stops if not each.forks}
        self._classes: dict[Station, set[str]] = defaultdict(set)
        for stop in self.stops:
            self._classes[stop.station].add(stop.job_class)

    def classes(self, station: Station) -> list[str]:
        """The classes that come to a node."""
        return [each for each in station.classes if each in self._classes[station]]

    def _after(self, stop: Stop) -> Iterator[Stop]:
        station, job_class, forks = stop
        if station.kind == "sink":
            return
        if station.kind == "place":
            for mode in self.takers(station, job_class):
                yield from (
                    Stop(way.target, job_class, forks) for way in mode.outputs if way.job_class == job_class
                )
            return
        if station.kind == "transition":
            raise station.sections[0].unsupported("jobs that come from a node other than a place")
        if station.section("Join") and forks:
            job_class, forks = forks[-1][1], forks[:-1]
        if station.kind == "fork":
            if len(forks) >= _DEEPEST:
                raise station.sections[-1].error("forks its own parts again and again", "End them at a join.")
            inner = (*forks, (station, job_class))
            yield from (
                Stop(each.target, each.job_class, inner)
                for each in branches(self._drawing, station, job_class)
            )
            return
        for new, _ in switched(station, job_class):
            yield from (Stop(way.target, way.job_class, forks) for way in routed(self._drawing, station, new))

    def takers(self, place: Station, job_class: str) -> list[Mode]:
        return [mode for mode in self.modes if any(way[:2] == (place, job_class) for way in mode.inputs)]

    def chains(self) -> dict[str, list[str]]:
        """For each class, those that a whole job of it can have been or become."""
        near: dict[str, set[str]] = defaultdict(set)
        for stop, following in self.stops.items():
            for other in following:
                first, second = (
                    (each.forks[0][1] if each.forks else each.job_class) for each in (stop, other)
                )
                near[first].add(second)
                near[second].add(first)
        return {name: sorted(forward_order([name], near.__getitem__)) for name in self._drawing.classes}

    def after(self, stations: Iterable[Station]) -> set[Station]:
        """The nodes that a job can come to once it has left one of these."""
        given = set(stations)
        firsts = [
            each for stop, following in self.stops.items() if stop.station in given for each in following
        ]
        return {each.station for each in forward_order(firsts, self.stops.__getitem__)}
