"""A timed model under construction."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError
from tcgen._model.construction.step import Action, Step, either
from tcgen._model.expr import (
    FALSE,
    TRUE,
    ZERO,
    Component,
    Expr,
    all_of,
    any_of,
    as_expr,
    maximum,
    total,
    where,
)
from tcgen._model.model import PROBABILITY_SLACK, Measure
from tcgen._model.timed.model import ClockClass, InstantClass, TimedModel, Turn, Urgency
from tcgen._model.timed.pools import Field, Pool
from tcgen._model.timed.statements import HAND, Source, Table, Update
from tcgen._model.timed.step import timed, update_of
from tcgen._network.job_measures import Subject
from tcgen._times.general import Replayed, Resampled
from tcgen._times.phases import time_of
from tcgen._times.timing import Move, Timing, Use

from .countdown import Countdown, Phases
from .draft import Draft
from .owner import Named, Owner
from .records import JobRecords
from .system import System

#: So many classes with a rate have a random stream each, and the others share one.
_OWN_STREAMS = 64


class TimedDraft(Draft):
    """A timed model while the nodes add to it. A class with a rate becomes a clock with exponential times."""

    records: JobRecords

    def __init__(
        self, system: System, records: JobRecords, general: dict[Timing, Use], discrete: bool
    ) -> None:
        super().__init__(system, 0)
        self.records, self._discrete = records, discrete
        self.clocks: list[ClockClass] = []
        self.instants: list[InstantClass] = []
        self.starts: list[Update] = []
        #: The general times that a clock runs; the others have only their fitted phases.
        self.drawn: set[Timing] = set()
        #: For each pool from which jobs can be withdrawn: its node, and how to end the one in hand.
        self.withdrawals: list[tuple[Owner, Pool, Action]] = []
        #: Called with the node, the class and the step for each job that is there at the start.
        self.on_initial_job: list[Callable[[Any, int, Step], None]] = []
        self._fields: dict[str, Field] = {}
        self._sources: dict[Timing, Source | Table] = {}
        self._unit, self._rates = Timing(), 0
        self._firings: list[tuple[Owner, Expr, Expr, float, Action]] = []
        #: How far each trace has been read.
        self._read: dict[Timing, Component] = {}
        #: For each trace that is read once: its use, how far it has been read, and its length.
        self.traces: list[tuple[Use, Component, int]] = []
        for timing, use in general.items():
            if isinstance(time := timing.general, Replayed):
                high = len(time.values) - 1 if time.repeats else 2**30
                read = self._read[timing] = self.component(Named(f"({use.subject})", use.place), "Read", high)
                self.traces += [] if time.repeats else [(use, read, len(time.values))]
        arrivals = [read < length for use, read, length in self.traces if use.role == "arrival"]
        services = [read < length for use, read, length in self.traces if use.role == "service"]
        self.is_open = (any_of(arrivals) if arrivals else TRUE) & all_of(services)

    def field(self, name: str, kind: type = int) -> Field:
        """The field of this name in every job's record."""
        return self._fields.setdefault(name, Field(name, kind))

    def pool(self, node: Owner, name: str, most: float = math.inf, layer: str = "place") -> Pool:
        """Make a pool. A job is in at most one pool of a `layer` at a time."""
        high = None if most == math.inf else int(most)
        return Pool(Component(f"{node.label}.{name}", 0, high, node.label, node.place), self.field(layer))

    def countdown(
        self,
        node: Owner,
        name: str,
        timing: Timing,
        most: float = math.inf,
        layer: str = "place",
        process: Component | None = None,
    ) -> Countdown:
        """Make a store of jobs whose time runs. Correlated times need the component of their `process`."""
        if process is None and not self._discrete:
            draw = partial(self._draw, f"{node.label}.{name}", timing)
            return Countdown(timing, Phases([self.pool(node, name, most, layer)]), draw)
        names = [name] if process is not None else [f"{name}[phase {n + 1}]" for n in range(timing.phases)]
        return Countdown(
            timing, Phases([self.pool(node, each, most, layer) for each in names], process), None
        )

    def add_countdown(
        self, node: Owner, name: str, countdown: Countdown, speed: Expr, action: Action, turn: Turn
    ) -> None:
        """Say how fast the times pass, and what is done when one is over. The action must `stop` the job."""
        if countdown._draw:
            self._add_clock(node, name, countdown.pools[0], speed, action, turn, HAND > 0)
            return
        for guard, rate, fire in countdown._moves(action):
            self.add_classes(node, name, guard & (speed != 0), rate * speed, fire)

    def phases(self, timing: Timing) -> Timing:
        return Timing(scale=timing.scale) if self._has_clock(timing) else timing

    def add_time(
        self,
        node: Owner,
        name: str,
        timing: Timing,
        move: Move,
        guard: Expr,
        count: Expr,
        speed: Expr,
        action: Action,
        turn: Turn,
    ) -> None:
        # The phases of an arrival process are part of the state that a model can read.
        if not self._has_clock(timing) or (turn is Turn.ARRIVAL and not timing.general):
            super().add_time(node, name, timing, move, guard, count, speed, action, turn)
            return
        draw = partial(self._draw, f"{node.label}.{name}", timing)
        if turn is Turn.ARRIVAL and isinstance(trace := timing.general, Replayed) and not trace.repeats:
            guard &= self._read[timing] < len(trace.values)
            draw, action = (
                partial(draw, counted=False),
                partial(self._count_first, self._read[timing], action),
            )
        if (wanted := where(guard, count, 0)).is_constant and wanted.data == 1:
            self._add_perpetual(node, name, speed, draw, action, turn, TRUE)
            return
        pool = self.pool(node, f"Timer[{name}]", wanted.high)

        def end(step: Step) -> None:
            pool.remove(step)
            self.records.destroy(step)

        def fire(step: Step) -> None:
            end(step)
            action(step)

        def adjust(step: Step) -> None:
            with step.when(pool.size < wanted):
                pool.put(step, draw(step), timed(step).operate("create", gives=int))
            with step.otherwise():
                step.set(HAND, pool.find(step, "last"))
                end(step)

        self._add_clock(node, name, pool, speed, fire, turn, guard)
        self.add_reaction(node, f"timer for {name}", pool.size != wanted, adjust, Urgency.TIMERS)

    def add_classes(self, node: Owner, name: str, guard: Expr, rate: Expr, action: Action) -> None:
        if guard is not FALSE and (rate == 0) is not TRUE:
            self._rates += 1
            draw = partial(
                self._draw, f"{node.label}.{name}", Timing() if self._rates <= _OWN_STREAMS else self._unit
            )
            self._add_perpetual(node, name, where(guard, rate, 0), draw, action, Turn.SERVICE, guard)

    def add_immediate(
        self, node: Owner, name: str, guard: Expr, weight: Expr, priority: float, action: Action
    ) -> None:
        self._firings.append((node, guard & (weight != 0), weight, priority, action))

    def add_reaction(self, node: Owner, name: str, guard: Expr, action: Action, urgency: Urgency) -> None:
        if guard is not FALSE:
            update = update_of(action, guard, node.place)
            self.instants.append(InstantClass(name, node.label, guard, update, urgency, node.place))

    def wake(self, action: Action, step: Step, urgency: Urgency, most: float) -> None:
        """Do nothing: the guard of a reaction is watched."""

    def needs_jobs(self, node: Owner, reason: str) -> None:
        """Do nothing: this model has them."""

    def add_timetable(self, exact: bool) -> None:
        assert self.timetable is not None
        stretch = self.timetable.stretch

        def change(step: Step) -> None:
            timed(step).operate("stretch", None, (stretch + 1) % (stretch.high + 1))
            self._next_stretch(step)

        owner = Named(stretch.owner, stretch.place)
        self._add_perpetual(
            owner, "changes", self._pace(), lambda _: as_expr(1.0), change, Turn.SCHEDULE, TRUE
        )

    def finish(self, owner: Owner, visitors: Expr) -> None:
        """Add what concerns all classes: immediate firings, the end of traces, and the idle steps."""
        for priority in sorted({each[3] for each in self._firings}, reverse=True):
            rivals = [each for each in self._firings if each[3] == priority]
            guard, first = any_of(each[1] for each in rivals), rivals[0][0]
            names = ", ".join(dict.fromkeys(each[0].label for each in rivals))
            self.add_reaction(
                Named(names, first.place), "fires", guard, partial(_fire_one, rivals), Urgency.FIRE
            )
        if self.traces:
            over = (~self.is_open & (visitors == 0)) | any_of(
                read > length for _, read, length in self.traces
            )
            self.add_reaction(owner, "the traces end", over, _stop, Urgency.STOP)
        if self._discrete:
            whole = total(each.speed for each in self.clocks)
            rest = where(whole > 1 + PROBABILITY_SLACK, -1, maximum(0.0, 1 - whole))
            self.add_classes(Named("", owner.place), "idle", TRUE, rest, lambda _step: None)
            if self.clocks and self.clocks[-1].speed is rest:
                cause = "the probabilities of the enabled transitions sum to more than 1"
                self.clocks[-1] = replace(self.clocks[-1], fault=cause)

    def model(
        self,
        name: str,
        measures: Sequence[Measure],
        curves: Iterable[Subject],
        positions: Mapping[str, int],
        **fields: Any,
    ) -> TimedModel:
        """The finished model. Within a turn, the owner with the later position goes first."""
        records = self.records

        def turn(each: InstantClass) -> tuple[Urgency, int]:
            # Immediate transitions keep the order of their priorities.
            return each.urgency, -positions.get(each.owner, 0) * (each.urgency is not Urgency.FIRE)

        return TimedModel(
            name,
            tuple(self.state),
            tuple(self.state.values()),
            tuple(sorted(self.clocks, key=lambda each: (each.turn, -positions.get(each.owner, 0)))),
            tuple(sorted(self.instants, key=turn)),
            tuple(self.starts),
            (*measures, *records.measures()),
            tuple(records.percentiles()),
            tuple(records.series.values()),
            tuple(records.series[subject] for subject in curves),
            records.log,
            tuple(records.labels),
            self.timetable,
            ends=bool(self.traces),
            discrete=self._discrete,
            **fields,
        )

    def _has_clock(self, timing: Timing) -> bool:
        return bool(timing.general) or (timing.phases > 1 and timing.renews and not self._discrete)

    def _count_first(self, read: Component, action: Action, step: Step) -> None:
        step.add(read)
        action(step)

    def _draw(self, name: str, timing: Timing, step: Step, counted: bool = True) -> Expr:
        self.drawn.add(timing)
        time = time_of(timing)
        if isinstance(time, Replayed):
            table, read = self._sources.setdefault(timing, Table(name, time.values)), self._read[timing]
            value = timed(step).operate("entry", table, read % len(time.values), gives=float)
            if counted:
                step.set(read, (read + 1) % len(time.values) if time.repeats else read + 1)
            return value
        if isinstance(time, Resampled) and time.is_fixed:
            return as_expr(float(time.values[0]))
        return timed(step).operate("draw", self._sources.setdefault(timing, Source(name, time)), gives=float)

    def _add_perpetual(
        self,
        node: Owner,
        name: str,
        speed: Expr,
        draw: Callable[[Step], Expr],
        action: Action,
        turn: Turn,
        known: Expr,
    ) -> None:
        """Add a clock that always runs one time. It needs no record, so it holds the job 0."""
        pool = self.pool(node, f"Timer[{name}]", 1, "perpetual")

        def start(step: Step) -> None:
            pool.put(step, draw(step), ZERO)

        def fire(step: Step) -> None:
            pool.remove(step, ZERO)
            start(step)
            action(step)

        self.starts.append(update_of(start, TRUE, node.place))
        self._add_clock(node, name, pool, speed, fire, turn, known & (HAND == 0))

    def _add_clock(
        self, node: Owner, name: str, pool: Pool, speed: Expr, action: Action, turn: Turn, known: Expr
    ) -> None:
        update = update_of(action, known, node.place)
        self.clocks.append(ClockClass(name, node.label, pool, speed, update, turn, node.place))
        if len(self.clocks) > limits.TRANSITION_CLASSES:
            cause = f"the model has more transition classes than the limit of {limits.TRANSITION_CLASSES:,}"
            raise LimitError(cause, "Use fewer classes, phases or routes.", node.place)


def _fire_one(rivals: Sequence[tuple[Owner, Expr, Expr, float, Action]], step: Step) -> None:
    for node, guard, weight, *_ in rivals:
        with step.when(guard & ~((weight > 0) & (weight < math.inf))):
            step.refuse(
                f"{node.label} has a negative or infinite weight", "Correct it.", node.place, InputError
            )
    options = [(action, where(guard, weight, 0), "") for _, guard, weight, _, action in rivals]
    either(step, options, lambda action: action(step))


def _stop(step: Step) -> None:
    timed(step).operate("stop")
