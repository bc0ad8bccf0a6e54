"""One simulation: it picks a sampler for the options, runs the replications, and makes the result."""

import contextlib
import secrets
import time
from dataclasses import replace

from tcgen._base.errors import InputError, LimitError, NotApplicableError, OutgrownError
from tcgen._base.executor import Executor
from tcgen._base.recursion import BUILDING
from tcgen._methods.simulation import Interrupted, SamplePath, SimulationOptions
from tcgen._model.construction import effort
from tcgen._model.model import Model
from tcgen._model.timed.model import TimedModel
from tcgen._network.job_measures import Followed
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from ._compiler.columns import Columns
from ._compiler.program import Program
from ._engine.machine import Machine, stream
from ._estimators.long_run import LongRun
from ._output_analysis.batch_means import t_quantile
from ._output_analysis.replications import (
    BUDGET,
    STREAMS,
    Experiment,
    Outcome,
    Sampler,
    default_streams,
    named,
)

# About a second's worth, for a model whose rates are all computed at each event, and for a larger one.
_EVENTS_SMALL, _EVENTS_LARGE = 2 * 10**7, 10**7
_EVENTS_LOGGED, _MOST_REPLAYS = 200_000, 4096
_RARE_PRECISION = 0.1
_LEAST_RUNS, _USUAL_RUNS = 32, 256
_MOST_LONG_RUNS = 10_000
# Longer cascades than this take longer to build than the timed model, and run no faster.
_EFFORT = 8000


def simulate(problem: Problem, options: SimulationOptions) -> Result:
    if options.hybrid:
        from ._decomposition.hybrid import solve_in_parts

        return solve_in_parts(simulate, problem, options)
    if options.rare and not (options.events or options.precision):
        options = replace(options, precision=_RARE_PRECISION)
    seed = _seed(options)
    _require_one_start(problem)
    began = compiled = time.perf_counter()
    timed = _timed_model(problem, options)
    if timed is None and not _has_classes(problem, options):
        timed = _timed_model(problem, options, always=True)
    if not (timed or problem.model).measures and not (timed and timed.percentiles):
        raise NotApplicableError(
            "the model has no measures", "Define one, or give --properties.", problem.place
        )
    if not timed:
        began = time.perf_counter()  # the problem counts its own translation
    sampler: Sampler | None = None

    def result_of(outcome: Outcome) -> Result:
        analysis, events, replications, _ = outcome
        unanswered = ["only long-run properties are simulated; `tcgen solve` answers the others"]
        preparing = "prepare" if options.rare or options.courtois or options.response_times else "compile"
        seconds = {
            "compile": 0.0,
            preparing: compiled - began,
            "simulate": time.perf_counter() - compiled,
        }
        return problem.result(
            "simulate",
            analysis.values,
            exact=False,
            seconds=seconds,
            from_classes=timed is None,
            warnings=[*(timed.warnings if timed else ()), *analysis.warnings]
            + unanswered * bool(problem.description.queries),
            details={"events": events, "seed": seed, "replications": replications, **analysis.details},
            curves=analysis.curves,
            stretches=analysis.stretches,
            histograms=analysis.histograms,
        )

    def attempt(model: Model | TimedModel) -> Outcome:
        nonlocal compiled, sampler
        sampler = None  # until its pilot runs are through
        if isinstance(model, TimedModel):
            sampler = _timed_sampler(model, options, seed)
            if answer := getattr(sampler, "answer", None):
                return Outcome(answer, sampler.pilot_events, 1, False)
        else:
            sampler = _sampler(problem, model, options, seed)
        _load(sampler.program)
        work, count = _plan(sampler, options, executor)
        listener, compiled = options.on_estimate, time.perf_counter()
        report = (lambda outcome: listener(result_of(outcome))) if listener else None
        return Experiment(sampler, options, seed, work, count, report).run(executor)

    def either() -> Outcome:
        """Records keep a long order, and reactions a long cascade, more cheaply than classes do."""
        nonlocal timed
        if timed is None and problem.description.timed and not (options.rare or options.courtois):
            try:
                return attempt(problem.model)
            except OutgrownError:
                timed = _timed_model(problem, options, always=True)
        return attempt(timed) if timed else problem.with_room(attempt)

    with Executor(options.workers, options.scheduler) as executor:
        try:
            outcome = either()
        except OutgrownError:
            if not (sampler and (short := _until_outgrown(sampler, options, seed, executor))):
                raise
            outcome = short
        result = result_of(outcome)
    if outcome.interrupted:
        raise Interrupted(result)
    return result


def sample_path(problem: Problem, options: SimulationOptions) -> SamplePath:
    from ._estimators.sample_path import record

    _require_one_start(problem)
    seed = _seed(options)
    if timed := _timed_model(problem, options) or _timed_model(
        problem, options, not _has_classes(problem, options)
    ):
        return record(timed, options, seed)
    return problem.with_room(lambda model: record(model, options, seed))


def _timed_model(problem: Problem, options: SimulationOptions, always: bool = False) -> TimedModel | None:
    """The timed model, unless the Markov model gives the same faster, or is what the options work on."""
    description, follows = problem.description, bool(options.response_times or options.on_visits)
    if description.timed is None and follows:
        cause = "this model has no jobs to follow"
        raise NotApplicableError(cause, "Leave out --response-time and --log.", problem.place)
    if (
        description.timed is None
        or options.rare
        or options.courtois
        or not (always or follows or description.prefers_jobs)
    ):
        return None
    with BUILDING:
        followed = Followed(options.response_times, options.percentiles, options.deadlines)
        return description.timed(followed, options.on_visits is not None)


def _has_classes(problem: Problem, options: SimulationOptions) -> bool:
    """Whether the model has transition classes within the limits, and they are worth building."""
    optional = problem.description.timed and not (options.rare or options.courtois)
    try:
        with effort.limited(_EFFORT if optional else None):
            _ = problem.model
    except (LimitError, NotApplicableError):
        return False
    return True


def _require_one_start(problem: Problem) -> None:
    if problem.description.several_initial_states:
        cause = "the model has several initial states, and a simulation needs one"
        raise NotApplicableError(cause, "Fix every variable, or use `tcgen solve`.", problem.place)


def _until_outgrown(
    sampler: Sampler, options: SimulationOptions, seed: int, executor: Executor
) -> Outcome | None:
    """Repeat a run that has outgrown an ordered queue, with fewer events, to show it growing.

    An unstable queue that keeps its jobs in order outgrows any room.
    """
    if sampler.independent or options.rare or options.courtois or options.on_visits:
        return None
    for events in (2**power for power in range(22, 11, -2)):
        with contextlib.suppress(OutgrownError):
            work = min(events, options.events or events)
            outcome = Experiment(sampler, SimulationOptions(), seed, work, STREAMS).run(executor)
            outcome.analysis.warnings.append("the run was cut short: no more jobs could be kept in order")
            return outcome if outcome.analysis.unstable or outcome.interrupted else None
    return None


def _load(program: Columns) -> None:
    """Load the kernels and scipy now, so that they count as compiling, and no thread waits for another."""
    if isinstance(program, Program):
        machine = Machine(program, stream(0))
        machine.run(0)
        machine.columns()
    t_quantile(2)


def _seed(options: SimulationOptions) -> int:
    return secrets.randbelow(10**9) if options.seed is None else options.seed


def _sampler(problem: Problem, model: Model, options: SimulationOptions, seed: int) -> Sampler:
    budget = options.events or BUDGET
    if options.times:
        from ._estimators.transient import Transient

        return Transient(model, options.times, seed, _a_run(options))
    if options.courtois:
        from ._decomposition.courtois import Courtois

        return Courtois(model, options.slow, seed, budget // 32, options.precision)
    if options.rare is not None:
        from ._rare_events.splitting import Splitting

        measure, *others = named(model.measures, options.rare)
        if others:
            raise InputError(
                f"several measures are called {options.rare}", f"Name one, such as {measure.key}."
            )
        read = problem.description.condition
        if options.importance is not None and read is None:
            raise NotApplicableError("this model's format has no expressions", "Leave out --importance.")
        importance = read(options.importance) if read and options.importance is not None else None
        return Splitting(model, measure, importance, seed, budget // 2)
    return LongRun(Program(model), seed)


def _timed_sampler(model: TimedModel, options: SimulationOptions, seed: int) -> Sampler:
    from ._estimators.jobs.long_run import TimedLongRun
    from ._estimators.jobs.replay import Replay
    from ._estimators.jobs.transient import TimedTransient
    from ._estimators.jobs.visits import VisitLog
    from ._timed.machine import TimedMachine
    from ._timed.program import TimedProgram

    program, budget = TimedProgram(model), options.events or BUDGET
    log = VisitLog(model, options.on_visits) if options.on_visits else None
    machine = TimedMachine(program, (0,))
    machine.run(0)
    machine.take_columns()
    if options.times:
        return TimedTransient(program, options.times, seed, _a_run(options))
    return (
        Replay(program, seed, budget, log) if model.ends else TimedLongRun(program, seed, budget // 16, log)
    )


def _a_run(options: SimulationOptions) -> int:
    """The most events that one of many runs from the initial state may take."""
    return max(1, (options.events or BUDGET) // (options.replications or _LEAST_RUNS))


def _plan(sampler: Sampler, options: SimulationOptions, executor: Executor) -> tuple[int, int]:
    """Return the amount of work in the sampler's unit, and the number of replications that share it."""
    usual = _EVENTS_SMALL if sampler.program.small else _EVENTS_LARGE
    usual = _EVENTS_LOGGED if options.on_visits else usual
    events = options.events or (BUDGET if options.precision else usual)
    if sampler.independent:
        runs = options.replications or max(int(events / sampler.cost), 1 if options.events else _USUAL_RUNS)
        if not (options.times or options.replications or options.events or options.precision):
            runs = min(runs, _MOST_REPLAYS)
        return runs, min(STREAMS * max(1, runs // 2**23), 8 * STREAMS, runs)
    events = max(events - sampler.pilot_events, 1)
    if (options.replications or 0) > min(events, _MOST_LONG_RUNS):
        limit = f"the events, or the limit of {_MOST_LONG_RUNS:,}"
        cause = f"{options.replications:,} replications are more than {limit}"
        raise LimitError(cause, "Use fewer: each has a warm-up of its own.")
    if options.on_visits:
        return events, 1
    return events, options.replications or default_streams(executor, events, sampler.grain)
