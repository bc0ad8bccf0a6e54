"""The timed model: all that passes from a language to the simulation of jobs."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from tcgen._base.errors import Location

from ..expr import Component, Expr
from ..model import Measure, State, Timetable, unpickled
from ..traversal import walk
from ..updates import expressions_of
from .pools import Pool
from .statements import If, Operation, Series, Update


class Turn(enum.IntEnum):
    """The order of events that fall on one instant. Within a turn, nodes further downstream go first.

    Attributes
    ----------
    SCHEDULE
        A schedule changes.
    READY
        A repair, a set-up, a switch-over or a pause ends.
    SERVICE
        A service ends, or a transition fires.
    PATIENCE
        A job runs out of patience, or its time is out.
    FAILURE
        A server fails.
    ARRIVAL
        A job comes from outside.
    """

    SCHEDULE = enum.auto()
    READY = enum.auto()
    SERVICE = enum.auto()
    PATIENCE = enum.auto()
    FAILURE = enum.auto()
    ARRIVAL = enum.auto()


class Urgency(enum.IntEnum):
    """The order of all that follows from an event without taking time.

    Attributes
    ----------
    MOVE
        Jobs that are on their way move on.
    RELEASE
        Blocked jobs move, and those that wait for a resource.
    BEGIN
        Services begin.
    REST
        Servers that are left without work take note of it.
    TIMERS
        Times start and are called off.
    FIRE
        Immediate transitions fire.
    STOP
        The run ends.
    """

    MOVE = -1
    RELEASE = 0
    BEGIN = 1
    REST = 2
    TIMERS = 3
    FIRE = 4
    STOP = 5


@dataclass(frozen=True, eq=False)
class ClockClass:
    """A class that fires when the time of a job in its pool has run out. The job is then in hand.

    The times of all the pool's jobs pass at the same `speed`. The update takes the job out of the pool.
    """

    name: str
    owner: str
    pool: Pool
    speed: Expr
    update: Update
    turn: Turn
    place: Location | None = None
    #: What to say if the speed is negative or infinite, if not that.
    fault: str = ""

    @property
    def title(self) -> str:
        return f"{self.owner}: {self.name}" if self.owner else self.name


@dataclass(frozen=True, eq=False)
class InstantClass:
    """A class that fires before any time passes, for as long as its guard holds."""

    name: str
    owner: str
    guard: Expr
    update: Update
    urgency: Urgency
    place: Location | None = None

    @property
    def title(self) -> str:
        return f"{self.owner}: {self.name}" if self.owner else self.name


class Percentile(NamedTuple):
    """The `measure` is factor × x + offset, where this `share` of the series' values are at most x."""

    measure: Measure
    series: Series
    share: float
    factor: float = 1.0
    offset: float = 0.0


class HeavyTail(NamedTuple):
    """The means with these keys get no interval; with None, no measure gets one. Some may be `infinite`."""

    reason: str
    keys: frozenset[str] | None
    infinite: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class TimedModel:
    """Components, as in a Markov model; pools of jobs; and classes that fire by a clock or at once.

    Attributes
    ----------
    clocks, instants
        The classes, each in the order in which they go if several are due.
    starts
        Updates that are done once, at time 0.
    percentiles, histograms
        What is estimated from series of times. `curves` are the series whose distribution function is wanted.
    log
        The series that has a row for each visit, and the `labels` that its numbers stand for.
    shortest
        The least mean of a time that can fall on the same instant as another; 0 if none can.
    ends
        Whether a run ends by itself, because it replays a trace. The `ending_warnings` are those whose
        conditions hold then.
    """

    name: str
    components: tuple[Component, ...]
    initial: State
    clocks: tuple[ClockClass, ...]
    instants: tuple[InstantClass, ...]
    starts: tuple[Update, ...]
    measures: tuple[Measure, ...]
    percentiles: tuple[Percentile, ...] = ()
    histograms: tuple[Series, ...] = ()
    curves: tuple[Series, ...] = ()
    log: Series | None = None
    labels: tuple[str, ...] = ()
    timetable: Timetable | None = None
    shortest: float = 0.0
    ends: bool = False
    discrete: bool = False
    heavy_tails: tuple[HeavyTail, ...] = ()
    warnings: tuple[str, ...] = ()
    ending_warnings: tuple[tuple[Expr, str], ...] = ()

    @property
    def updates(self) -> list[Update]:
        return [
            *(each.update for each in self.instants),
            *(each.update for each in self.clocks),
            *self.starts,
        ]

    def expressions(self) -> Iterator[Expr]:
        yield from (each.speed for each in self.clocks)
        yield from (each.guard for each in self.instants)
        stack = [statement for update in self.updates for statement in update]
        while stack:
            if isinstance(each := stack.pop(), If):
                stack += (*each.then, *each.otherwise)
            else:
                yield from each.operands if isinstance(each, Operation) else expressions_of(each)
        for measure in self.measures:
            yield from (reward.state for reward in (measure.reward, measure.per) if reward)

    def __reduce__(self) -> tuple[Any, ...]:
        values = [getattr(self, field.name) for field in fields(self)]
        return unpickled, (TimedModel, walk(self.expressions()), values)
