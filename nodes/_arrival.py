"""Arrival processes."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

from tcgen.extend import ByClass, Component, Job, Move, NodeType, Outline, Step, Timing, attribute
from tcgen.extend.provisional import TRUE, WiredNodeType, shown_as

from ._outlines import add_arrivals
from ._storage import indexed

_LARGEST_BULK = 200


class ArrivalAttributes:
    arrival: ByClass[Timing | None] = attribute(
        "the arrival rate, or the distribution of the time between arrivals",
        "timing",
        default=None,
        index="class",
        names=("lambda", "arrival"),
    )
    bulk: ByClass[Sequence[float] | None] = attribute(
        "the probabilities of 1, 2, ... jobs in an arrival; those that fit are taken",
        "list",
        default=None,
        at_least=0,
        index="class",
    )


@shown_as("Stations", "source", "Source", shape="round")
class Arrival(ArrivalAttributes, WiredNodeType):
    """A source of jobs: Poisson, phase-type, MAP or MMPP, one at a time or in bulk.

    A `lambda` without an index is one stream of the first class. The jobs of one arrival take one route.
    """

    name = "arrival"

    def parts(self) -> list[NodeType]:
        if self.arrival.common is None and not self.arrival.special:
            raise self.error("needs the attribute lambda", "Add lambda = ... (the arrival rate).")
        if not self.wiring.declared_routes(self):
            raise self.error("sends its jobs nowhere", "Add a route, such as t[Queue] = 1.")
        return [self]

    @property
    def streams(self) -> dict[int, Timing]:
        given = {0: self.arrival.common, **self.arrival.special}
        return {
            int(k): each for k, each in given.items() if each is not None and (each.scale == 0) is not TRUE
        }

    def sources(self) -> Iterable[Job]:
        return [Job(job_class, new=True) for job_class in self.streams]

    def sizes(self, job_class: int) -> Sequence[float]:
        chances = self.bulk.of(job_class) or (1.0,)
        if abs(math.fsum(chances) - 1) > 1e-9:
            raise self.error(
                f"has bulk probabilities that sum to {math.fsum(chances):.12g}", "They must sum to 1."
            )
        if len(chances) > _LARGEST_BULK:
            raise self.error(f"has bulks larger than the limit of {_LARGEST_BULK}", "Cut the list short.")
        return chances

    def declare(self) -> None:
        self._phases = {
            job_class: self.component(
                indexed("ArrivalPhase", self.class_name(job_class)), timing.phases, initial=1, low=1
            )
            for job_class, timing in self.streams.items()
            if timing.phases > 1
        }

    def define(self) -> None:
        for job_class, timing in self.streams.items():
            phase = self._phases.get(job_class)
            for move in timing.moves:
                name = "arrival" if move.ends else f"arrival phase {move.source + 1} to {move.target + 1}"
                name += f" in phase {move.source + 1}" if move.ends and phase is not None else ""
                name += f" of {self.class_name(job_class)}" if self.class_name(job_class) else ""
                guard = TRUE if phase is None else phase == move.source + 1
                rate = move.rate * self.value(timing.scale, job_class)
                self.transition(name, guard, rate, partial(self._fire, job_class, phase, move))
        if self.wiring.next_part(self) is None:
            self.report(
                "throughput", {job_class: self.counter("throughput", job_class) for job_class in self.streams}
            )

    def _fire(self, job_class: int, phase: Component | None, move: Move, step: Step) -> None:
        if phase is not None and move.target != move.source:
            step.set(phase, move.target + 1)
        if move.ends:
            size = step.choose(
                [(n, chance, f"{n} at once") for n, chance in enumerate(self.sizes(job_class), 1)]
            )
            edge = self.route(Job(job_class), step)
            if self.wiring.next_part(self) is None:
                step.count(self.counter("throughput", job_class), size)
            for _ in range(size):
                self.enter(edge, step)

    def follows_tagged_job(self, whole_system: bool) -> bool:
        return whole_system

    def outline(self, outline: Outline) -> None:
        for job_class, timing in self.streams.items():
            add_arrivals(outline, self, job_class, timing, self.sizes(job_class))
