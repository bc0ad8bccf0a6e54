"""One simulation: it picks a sampler for the options, runs the replications, and makes the result."""

import contextlib
import secrets
import time
from dataclasses import replace

from tcgen._base.errors import InputError, LimitError, NotApplicableError, OutgrownError
from tcgen._base.executor import Executor
from tcgen._methods.simulation import Interrupted, SamplePath, SimulationOptions
from tcgen._model.model import Model
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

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
_RARE_PRECISION = 0.1
_LEAST_RUNS, _USUAL_RUNS = 32, 256
_MOST_LONG_RUNS = 10_000


def simulate(problem: Problem, options: SimulationOptions) -> Result:
    if options.hybrid:
        from ._decomposition.hybrid import solve_in_parts

        return solve_in_parts(simulate, problem, options)
    if options.rare and not (options.events or options.precision):
        options = replace(options, precision=_RARE_PRECISION)
    seed = _seed(options)
    _require_one_start(problem)
    if not problem.model.measures:
        raise NotApplicableError(
            "the model has no measures", "Define one, or give --properties.", problem.place
        )
    began = compiled = time.perf_counter()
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
            warnings=analysis.warnings + unanswered * bool(problem.description.queries),
            details={"events": events, "seed": seed, "replications": replications, **analysis.details},
            curves=analysis.curves,
        )

    def attempt(model: Model) -> Outcome:
        nonlocal compiled, sampler
        sampler = None  # until its pilot runs are through
        sampler = _sampler(problem, model, options, seed)
        _load(sampler.program)
        work, count = _plan(sampler, options, seed, executor)
        listener, compiled = options.on_estimate, time.perf_counter()
        report = (lambda outcome: listener(result_of(outcome))) if listener else None
        return Experiment(sampler, options, seed, work, count, report).run(executor)

    with Executor(options.workers, options.scheduler) as executor:
        try:
            outcome = problem.with_room(attempt)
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
    return problem.with_room(lambda model: record(model, options, seed))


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
    if options.times or options.rare or options.courtois:
        return None
    for events in (2**power for power in range(22, 11, -2)):
        with contextlib.suppress(OutgrownError):
            work = min(events, options.events or events)
            outcome = Experiment(sampler, SimulationOptions(), seed, work, STREAMS).run(executor)
            outcome.analysis.warnings.append("the run was cut short: no more jobs could be kept in order")
            return outcome if outcome.analysis.unstable or outcome.interrupted else None
    return None


def _load(program: Program) -> None:
    """Load the kernels and scipy now, so that they count as compiling, and no thread waits for another."""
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

        return Transient(model, options.times)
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
    plain = LongRun(Program(model), seed)
    if options.response_times:
        from ._estimators.percentiles import Percentiles

        subjects = list(dict.fromkeys("".join(name.split()) for name in options.response_times))
        return Percentiles(problem, plain, subjects, seed, budget // 8)
    return plain


def _plan(sampler: Sampler, options: SimulationOptions, seed: int, executor: Executor) -> tuple[int, int]:
    """Return the amount of work in the sampler's unit, and the number of replications that share it."""
    usual = _EVENTS_SMALL if sampler.program.small else _EVENTS_LARGE
    usual *= 1 + len(options.response_times)
    events = options.events or (BUDGET if options.precision else usual)
    if options.times:
        from ._estimators.transient import Transient

        assert isinstance(sampler, Transient)
        cost = sampler.events_a_run(
            seed, max(1, (options.events or BUDGET) // (options.replications or _LEAST_RUNS))
        )
        runs = options.replications or max(int(events / cost), 1 if options.events else _USUAL_RUNS)
        return runs, min(STREAMS * max(1, runs // 2**23), 8 * STREAMS, runs)
    events = max(events - sampler.pilot_events, 1)
    if (options.replications or 0) > min(events, _MOST_LONG_RUNS):
        limit = f"the events, or the limit of {_MOST_LONG_RUNS:,}"
        cause = f"{options.replications:,} replications are more than {limit}"
        raise LimitError(cause, "Use fewer: each has a warm-up of its own.")
    return events, options.replications or default_streams(executor, events, sampler.grain)
