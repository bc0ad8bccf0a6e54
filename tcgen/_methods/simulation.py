"""The options of `simulate`, and the interface of a simulator."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from tcgen._base.errors import InputError
from tcgen._network.job_measures import Followed
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .declarations import Accuracy
from .job_times import RESPONSE_SETTINGS, followed_by
from .method import Method
from .options import Options

#: The method of this name serves the command of this name.
SIMULATE = "simulate"
MOST_EVENTS = 10**15
MOST_REPLICATIONS = 10**9


class Visit(NamedTuple):
    """A row of the log: one visit of one job to a node. What did not happen is None."""

    job: int
    job_class: str
    node: str
    outcome: str
    jobs_found: int | None
    arrival: float | None
    service_start: float | None
    service_end: float | None
    exit: float | None
    waiting_time: float | None
    response_time: float | None


@dataclass(frozen=True)
class SimulationOptions:
    """What the user asks of a simulation. None leaves a choice to the simulator.

    `events` is the total over all replications; with a `precision` it is the budget. The precision is a
    relative half-width, asked of the `measures` with these keys or names. `times` are the times at which the
    measures are wanted; none means the long run. `scheduler` is a Dask address or client.

    `rare` names a measure to estimate by splitting, and `importance` is an expression that grows towards it.
    `courtois` simulates between the transitions whose rates are at most `slow`. `hybrid` names the nodes, or
    the submodel instance, to solve numerically.

    `response_times` names nodes, or the system, whose response time is wanted as a curve, as `percentiles`,
    and as the chances of missing `deadlines`.
    `on_estimate` is called now and then with the result so far, in the caller's thread. If it raises
    `KeyboardInterrupt`, the run ends as it does after Ctrl-C. `on_visits` is given the visits of all jobs,
    some at a time; there is then one replication.
    """

    seed: int | None = None
    events: int | None = None
    precision: float | None = None
    measures: tuple[str, ...] = ()
    times: tuple[float, ...] = ()
    replications: int | None = None
    workers: int | None = None
    scheduler: Any = None
    rare: str | None = None
    importance: str | None = None
    courtois: bool = False
    slow: float | None = None
    hybrid: tuple[str, ...] = ()
    response_times: tuple[str, ...] = ()
    on_estimate: Callable[[Result], object] | None = None
    on_visits: Callable[[Sequence[Visit]], object] | None = None
    percentiles: tuple[float, ...] = Followed().percentiles
    deadlines: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        self._whole("seed", 0, 2**128)
        self._whole("events", 1, MOST_EVENTS)
        self._whole("replications", 1, MOST_REPLICATIONS)
        self._whole("workers", 1, 1024)
        if self.precision is not None and not 0 < self.precision < 1:
            raise InputError(f"the precision {self.precision} is not between 0 and 1", "For 1%, give 0.01.")
        if self.slow is not None and not 0 < self.slow < math.inf:
            raise InputError(f"no rate is as slow as {self.slow}", "Give a positive rate.")
        for time in self.times:
            if not 0 <= time < math.inf:
                raise InputError(f"the time {time} is not possible", "Give a finite time of at least 0.")
        modes = {
            "--time": self.times,
            "--rare": self.rare,
            "--courtois": self.courtois,
            "--hybrid": self.hybrid,
            "--response-time": self.response_times,
        }
        if len(asked := [flag for flag, given in modes.items() if given]) > 1:
            raise InputError(f"{asked[0]} and {asked[1]} cannot be combined", "Give one of them.")
        if self.on_visits and (self.replications or self.scheduler or set(asked) - {"--response-time"}):
            raise InputError(
                "a log is that of one plain run", "Give it --events, --precision, --seed or --response-time."
            )
        for flag, given, needed, has in (
            ("--importance", self.importance, "--rare", self.rare),
            ("--slow", self.slow, "--courtois", self.courtois),
            ("--measure", self.measures, "--precision", self.precision),
        ):
            if given and not has:
                raise InputError(f"{flag} means nothing without {needed}", f"Add {needed}.")

    def _whole(self, name: str, least: int, most: int) -> None:
        """Python users write 1e7 for a count."""
        if (value := getattr(self, name)) is None:
            return
        if not (isinstance(value, numbers.Real) and least <= float(value) <= most and value % 1 == 0):
            raise InputError(f"{name} cannot be {value}", f"Give a whole number from {least} to {most:.4g}.")
        object.__setattr__(self, name, math.floor(value))


class Simulator(Method):
    """A method that samples. It takes the further options of `tcgen simulate`, and can give a sample path."""

    accuracy = Accuracy.STATISTICAL
    settings: ClassVar[Mapping[str, str]] = {
        "seed": "the seed of the random numbers; a random one by default",
        "events": "the number of events, over all replications",
        **RESPONSE_SETTINGS,
    }

    def solve(self, problem: Problem, options: Options) -> Result:
        """Simulate, to the precision `options.tolerance` if there is one."""
        return self.simulate(problem, simulation_options(options))

    def simulate(self, problem: Problem, options: SimulationOptions) -> Result:
        """The estimates, with `events` and `seed` in `details`.

        After Ctrl-C it may raise `Interrupted` with the estimates so far.
        """
        raise NotImplementedError

    def path(self, problem: Problem, options: SimulationOptions) -> "SamplePath":
        """One run from the initial state, to the last of `times` or for `events` events."""
        raise NotImplementedError


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a simulation. It still ends the caller's loop, but carries the `result` so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


@dataclass(frozen=True)
class SamplePath:
    """From `times[i]` on, the named quantities have the values in row i; `events[i]` led there."""

    names: list[str]
    times: list[float]
    events: list[str]
    values: list[list[float]]
    seed: int
    warnings: list[str]

    def records(self) -> list[dict[str, Any]]:
        """One plain dictionary an event."""
        rows = zip(self.times, self.events, self.values, strict=True)
        return [
            {"time": t, "event": event} | dict(zip(self.names, row, strict=True)) for t, event, row in rows
        ]


def simulate(problem: Problem, options: SimulationOptions | None = None) -> Result:
    """Estimate the measures, with 95% confidence intervals."""
    return _simulator(problem).simulate(problem, options or SimulationOptions())


def sample_path(problem: Problem, options: SimulationOptions | None = None) -> SamplePath:
    """One run, event by event."""
    return _simulator(problem).path(problem, options or SimulationOptions())


def simulation_options(options: Options) -> SimulationOptions:
    """Translate the options of `solve`. Its tolerance becomes the precision."""
    followed, (seed, events) = (
        followed_by(options),
        (_count(n, options.settings.get(n)) for n in ("seed", "events")),
    )
    return SimulationOptions(
        seed,
        events,
        options.tolerance,
        times=options.times,
        response_times=followed.nodes,
        percentiles=followed.percentiles,
        deadlines=followed.deadlines,
    )


def _simulator(problem: Problem) -> Simulator:
    simulator: Simulator = problem.registry.find("method", SIMULATE)()
    return simulator


def _count(name: str, value: Any) -> Any:
    """A setting from the command line is text. A seed may have more digits than a float holds."""
    if not isinstance(value, str):
        return value
    try:
        return int(value) if value.isdecimal() else float(value)
    except ValueError:
        raise InputError(f"{value} is no value for the setting {name}", "Give a whole number.") from None
