"""What-if analysis: a model solved for each value of one or two variables."""

import itertools
import math
import pickle
import secrets
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

from tcgen._base import progress
from tcgen._base.errors import InputError, LimitError, NotConvergedError, TcgenError, suggest
from tcgen._base.executor import Executor, checkpoint
from tcgen._io.reading import LoadedModel
from tcgen._methods.declarations import Accuracy
from tcgen._methods.dispatch import AUTO, method_names, solve
from tcgen._methods.options import Options
from tcgen._methods.simulation import SIMULATE, SimulationOptions, simulate
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result, Value, restricted
from tcgen._problem.warm_start import WarmStart

from .continuation import Continuation
from .result import Point, Sweep, SweepInterrupted
from .variables import require_variable, varied

MOST_POINTS = 100_000
# On a cluster, the points of one task share a chain; a task that is lost takes them all with it.
_MOST_A_TASK = 10
_MOST_WARNINGS = 10

Values: TypeAlias = tuple[float, ...]


def sweep(
    model: LoadedModel,
    vary: Mapping[str, Iterable[float]],
    *,
    methods: str | Iterable[str] = "auto",
    measures: str | Iterable[str] = (),
    options: Options | None = None,
    simulation: SimulationOptions | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Sweep:
    """Solve by each method at each combination of values. A point that fails does not affect the others.

    `measures` are the keys or names of those to keep. The method `simulate` uses `simulation`, with one seed
    for all points. If every point fails, the first refusal is raised.
    """
    began, problem = time.perf_counter(), model.problem
    options = options or Options()
    sampling = {
        name: count for name in ("seed", "events") if (count := getattr(simulation, name, None)) is not None
    }
    axes = _axes(problem, vary)
    simulation = simulation or SimulationOptions()
    if simulation.seed is None:
        simulation = replace(simulation, seed=secrets.randbelow(10**9))
    wanted = tuple([measures] if isinstance(measures, str) else measures)
    methods = _methods(problem, methods, options)
    options = replace(options, settings=sampling | dict(options.settings))
    plan = _Plan(tuple(axes), _inner(axes), methods, wanted, options, simulation)
    grid = list(itertools.product(*axes.values()))
    order = sorted(grid, key=plan.place)
    run = _Run(model, plan)

    def so_far() -> Sweep:
        points = [point for values in grid for point in run.done.get(values, ())]
        seconds = time.perf_counter() - began
        return Sweep(problem.name, axes, plan.methods, points, seconds, list(_warnings(points)), bool(wanted))

    try:
        with Executor(workers, scheduler) as executor:
            work = _Run.here if scheduler is None else _Run.on_cluster
            work(run, executor, order)
            if approximation := _approximation_among(run):
                again = _Run(model, replace(plan, methods=(approximation,)))
                work(
                    again,
                    executor,
                    [values for values in order if _ran(run, values) not in (None, approximation)],
                )
                run.take_over(again)
    except KeyboardInterrupt:
        raise SweepInterrupted(so_far()) from None
    found = so_far()
    if not any(point.result for point in found):
        raise run.errors[grid[0]][0]
    for name in wanted:
        if not any(_selects(name, value) for point in found for value in point.result or ()):
            raise InputError(
                f"there is no measure {name}", suggest(name, run.keys, "measures"), problem.place
            )
    return found


def _ran(run: "_Run", values: Values) -> str | None:
    """The method that `auto` has taken at a point."""
    return next(
        (each.result.method for each in run.done[values] if each.method == AUTO and each.result), None
    )


def _approximation_among(run: "_Run") -> str | None:
    """The commonest approximation that `auto` has taken, if it has taken other methods too.

    Its error would show as a step in the curve. That of a simulation is noise, which the intervals show.
    """
    registry, counts = (
        run.model.problem.registry,
        Counter(filter(None, (_ran(run, each) for each in run.done))),
    )
    biased = (
        name
        for name, _ in counts.most_common()
        if registry.find("method", name).accuracy is Accuracy.APPROXIMATE
    )
    return next(biased, None) if len(counts) > 1 else None


def _axes(problem: Problem, vary: Mapping[str, Iterable[float]]) -> dict[str, list[float]]:
    if not 1 <= len(vary) <= 2:
        raise InputError(f"a sweep has one or two variables, not {len(vary)}", "Write --vary N=1..10.")
    axes = {}
    for name, given in vary.items():
        require_variable(problem, name)
        try:
            values = [float(value) for value in itertools.islice(given, MOST_POINTS + 1)]
        except (TypeError, ValueError):
            values = []
        if isinstance(given, str) or not values or not all(map(math.isfinite, values)):
            raise InputError(f"the values of {name} are no list of finite numbers", "Give at least one.")
        axes[name] = [int(v) if v.is_integer() and abs(v) < 2**53 else v for v in dict.fromkeys(values)]
    if math.prod(map(len, axes.values())) > MOST_POINTS:
        raise LimitError(f"the sweep has more points than the limit of {MOST_POINTS:,}", "Take larger steps.")
    return axes


def _inner(axes: Mapping[str, Sequence[float]]) -> int:
    """Choose the axis to run along: one with fractions, since a rate leaves the states the same."""
    fractions = [any(value % 1 for value in values) for values in axes.values()]
    return 0 if fractions[0] and not fractions[-1] else len(axes) - 1


def _methods(problem: Problem, given: str | Iterable[str], options: Options) -> tuple[str, ...]:
    methods = tuple(method_names(given, [AUTO, *problem.registry.names("method")])) or (AUTO,)
    if AUTO not in methods:
        taken = {s for m in methods if m != SIMULATE for s in problem.registry.find("method", m).settings}
        for setting in options.settings.keys() - taken:
            raise InputError(f"no method here has the setting {setting}", suggest(setting, taken, "settings"))
    if len(options.times) > 1:
        raise InputError("a sweep takes a single time", "Use `tcgen solve --time A..B` for a grid of times.")
    return methods


def _selects(name: str, value: Value) -> bool:
    return name.casefold() in (value.key.casefold(), value.name.casefold())


def _selected(result: Result, names: Sequence[str]) -> Result:
    """Keep only the named measures. A key is also found for a class that has no jobs at this point."""
    kept = {value.key: value for value in result if any(_selects(name, value) for name in names)}
    for name in names:
        if name.endswith("]") and name not in kept:
            with suppress(KeyError):
                kept.setdefault(result[name].key, result[name])
    return restricted(result, list(kept.values()))


@dataclass(frozen=True)
class _Plan:
    """What to solve at every point, and how. It pickles, for the workers of a cluster."""

    names: tuple[str, ...]
    inner: int
    methods: tuple[str, ...]
    measures: tuple[str, ...]
    options: Options
    simulation: SimulationOptions

    def place(self, values: Values) -> tuple[Values, float]:
        return values[: self.inner] + values[self.inner + 1 :], values[self.inner]

    def solve(self, problem: Problem, method: str) -> Result:
        options = self.options
        if method == SIMULATE:
            return simulate(problem, replace(self.simulation, times=options.times))
        if method != AUTO:
            own = problem.registry.find("method", method).settings
            options = replace(options, settings={k: v for k, v in options.settings.items() if k in own})
        try:
            return solve(problem, method, options)
        except NotConvergedError:
            if problem.warm_start.guess is None:
                raise
        problem.warm_start = WarmStart()  # what other points have left must never cost a result
        return solve(problem, method, options)


class _Abandonable:
    """Ends a point's work at its next report, once nobody waits for it."""

    def status(self, text: str) -> None:
        checkpoint()

    notice = status


@dataclass
class _Run:
    """The points that are done, with their refusals and the keys of all measures seen."""

    model: LoadedModel
    plan: _Plan
    done: dict[Values, list[Point]] = field(default_factory=dict)
    errors: dict[Values, list[Exception]] = field(default_factory=dict)
    keys: dict[str, None] = field(default_factory=dict)
    continuation: Continuation = field(default_factory=Continuation)

    def here(self, executor: Executor, order: Sequence[Values]) -> None:
        def work(values: Values) -> None:
            with progress.reported_to(_Abandonable()):
                self.solve(values)

        with closing(executor.outcomes(work, order)) as outcomes:
            for values, outcome in zip(order, outcomes, strict=True):
                if outcome.error is not None:
                    self._fail([values], outcome.error)
                progress.status(f"sweeping: {len(self.done):,} of {len(order):,} points")
        for values in order if executor.workers > 1 else ():
            # It may fit now that it has the memory to itself.
            if any(isinstance(e, LimitError) and "memory" in e.cause for e in self.errors[values]):
                self.continuation = Continuation()
                self.solve(values)

    def on_cluster(self, executor: Executor, order: Sequence[Values]) -> None:
        size = min(_MOST_A_TASK, math.ceil(len(order) / 8))
        tasks = [order[first : first + size] for first in range(0, len(order), size)]
        work = partial(_remote, self.model.pickled(), self.plan)
        try:
            with closing(executor.outcomes(work, tasks)) as outcomes:
                for task, outcome in zip(tasks, outcomes, strict=True):
                    if outcome.error is not None:
                        self._fail(task, outcome.error)
                        continue
                    done, errors, keys = outcome.get()
                    self.done |= done
                    self.errors |= errors
                    self.keys |= keys
                    progress.status(f"sweeping: {len(self.done):,} of {len(order):,} points")
        except LimitError as error:  # the cluster is lost
            self._fail([values for values in order if values not in self.done], error)

    def solve(self, values: Values) -> None:
        plan = self.plan
        parameters = dict(zip(plan.names, values, strict=True))
        try:
            problem = varied(self.model, parameters)
        except TcgenError as error:
            self._fail([values], error)
            return
        self.continuation.warm_up(problem, *plan.place(values))
        points: list[Point] = []
        errors: list[Exception] = []
        vector = None
        for method in plan.methods:
            try:
                result = plan.solve(problem, method)
            except CancelledError:
                raise
            except Exception as error:  # a plug-in's bug, too, must spare the other methods
                errors.append(_refusal(error))
                points.append(Point(parameters, method, failed=_reason(errors[-1])))
                continue
            if result.exact and not plan.options.times and result.probabilities is not None:
                vector = result.probabilities
            if plan.measures:
                self.keys.update(dict.fromkeys(name for v in result for name in (v.key, v.name)))
                result = _selected(result, plan.measures)
            points.append(Point(parameters, method, replace(result, probabilities=None)))
        self.continuation.note(problem, *plan.place(values), vector)
        self.errors[values], self.done[values] = errors, points

    def take_over(self, other: "_Run") -> None:
        """Put another run's results in the place of those of `auto`, where it has any."""
        for values, (point,) in other.done.items():
            if point.result:
                note = f"{point.result.method} is used at every point, so that the curve has no false step"
                point.result.warnings.append(note)
                own = self.done[values]
                own[:] = [replace(each, result=point.result) if each.method == AUTO else each for each in own]

    def _fail(self, task: Sequence[Values], error: Exception) -> None:
        error = _refusal(error)
        reason = _reason(error)
        for values in task:
            parameters = dict(zip(self.plan.names, values, strict=True))
            self.errors[values] = [error]
            self.done[values] = [Point(parameters, method, failed=reason) for method in self.plan.methods]


def _refusal(error: Exception) -> Exception:
    if isinstance(error, MemoryError):
        return LimitError("the memory ran out", "Use fewer workers, or --method simulate.")
    # A refusal's traceback would keep its arrays alive; that of a bug is needed.
    return error.with_traceback(None) if isinstance(error, TcgenError) else error


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, TcgenError) else f"it crashed: {type(error).__name__}: {error}"


def _remote(model: bytes, plan: _Plan, task: Sequence[Values]) -> tuple[Any, Any, Any]:
    run = _Run(pickle.loads(model), plan)
    with Executor(1) as executor:
        run.here(executor, task)
    return run.done, run.errors, run.keys


def _warnings(points: Sequence[Point]) -> Iterator[str]:
    """Yield each warning once, with the first point that it belongs to."""
    firsts: dict[str, Point] = {}
    counts: Counter[str] = Counter()
    for point in sorted(points, key=lambda point: point.result is not None):
        for text in point.result.warnings if point.result else [f"no result: {point.failed}"]:
            text = text if point.method == AUTO else f"{point.method}: {text}"
            firsts.setdefault(text, point)
            counts[text] += 1
    for text, point in itertools.islice(firsts.items(), _MOST_WARNINGS):
        more = f" and {counts[text] - 1:,} more" * (counts[text] > 1)
        yield f"at {point.where}{more}: {text}"
    if len(firsts) > _MOST_WARNINGS:
        yield f"and {len(firsts) - _MOST_WARNINGS:,} more warnings, which --json lists with their points"
