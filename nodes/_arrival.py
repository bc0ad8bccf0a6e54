"""Arrival processes."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

from tcgen.extend import ByClass, Component, Job, Move, NodeType, Outline, Step, Timing, attribute
from tcgen.extend.provisional import (
    TRUE,
    Edge,
    Turn,
    Urgency,
    WiredNodeType,
    either,
    flattened,
    follow,
    shown_as,
)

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


@shown_as("Parts", "source", "Source", shape="round", label="Arrival process")
class Arrival(ArrivalAttributes, WiredNodeType):
    """A source of jobs: Poisson, MAP, or with any time between them; one at a time or in bulk.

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

    def _phased(self, timing: Timing) -> Timing:
        return self.phases_of(timing) if timing.general else timing

    def declare(self) -> None:
        for timing in self.streams.values():
            if timing.general and timing.general.renews and not timing.general.mean:
                raise self.error(
                    "has no time between its arrivals", "Give that a mean above 0, and use bulk."
                )
        self._bulks: dict[object, Component] = {}
        self._phases = {
            job_class: self.component(
                indexed("ArrivalPhase", self.class_name(job_class)), phases, initial=1, low=1
            )
            for job_class, timing in self.streams.items()
            if (phases := self._phased(timing).phases) > 1
        }

    def define(self) -> None:
        for job_class, timing in self.streams.items():
            phase = self._phases.get(job_class)
            for move in self._phased(timing).moves:
                name = "arrival" if move.ends else f"arrival phase {move.source + 1} to {move.target + 1}"
                name += f" in phase {move.source + 1}" if move.ends and phase is not None else ""
                name += f" of {self.class_name(job_class)}" if self.class_name(job_class) else ""
                guard = TRUE if phase is None else phase == move.source + 1
                fire, is_open = partial(self._fire, job_class, phase, move), self.wiring.draft.is_open
                self.timer(name, timing, move, guard & is_open, fire, Turn.ARRIVAL, kind=job_class)
        if self.wiring.next_part(self) is None:
            self.report(
                "throughput", {job_class: self.counter("throughput", job_class) for job_class in self.streams}
            )

    def _fire(self, job_class: int, phase: Component | None, move: Move, step: Step) -> None:
        if phase is not None and move.target != move.source:
            step.set(phase, move.target + 1)
        if move.ends:
            sizes = [(n, chance, f"{n} at once") for n, chance in enumerate(self.sizes(job_class), 1)]
            edges = flattened(self.edges(Job(job_class)))
            either(step, sizes, lambda size: follow(edges, step, partial(self._bring, job_class, size, step)))

    def _bring(self, job_class: int, size: int, step: Step, edge: Edge) -> None:
        if self.wiring.next_part(self) is None:
            step.count(self.counter("throughput", job_class), size)
        if size > 1 and self.wiring.timed:
            step.set(self._coming(job_class, edge), size)
        else:
            for _ in range(size):
                self.enter(edge, step)

    def _coming(self, job_class: int, edge: Edge) -> Component:
        """In a timed model, the jobs of a bulk that have yet to enter along an edge."""
        if (key := (job_class, edge.target, edge.job, edge.via)) not in self._bulks:
            left = self._bulks[key] = self.component(
                f"Coming[{len(self._bulks) + 1}]", _LARGEST_BULK, private=True
            )

            def enter(step: Step) -> None:
                step.add(left, -1)
                self.enter(edge, step)

            self.reaction("next of a bulk", left > 0, enter, Urgency.MOVE)
        return self._bulks[key]

    def follows_tagged_job(self, whole_system: bool) -> bool:
        return whole_system

    def outline(self, outline: Outline) -> None:
        for job_class, timing in self.streams.items():
            add_arrivals(outline, self, job_class, timing, self.sizes(job_class))


@shown_as("Stations", "source", "Source", shape="round")
class Source(Arrival):
    """Where jobs come from: at an `arrival_rate`, or with any `interarrival_time`. It is an `arrival`."""

    name = "source"
