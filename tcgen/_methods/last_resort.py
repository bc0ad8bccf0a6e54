"""What `auto` simulates for: an answer where no other method has one, and to tell an overloaded network."""

from contextlib import suppress
from dataclasses import replace

from tcgen._base.errors import InputError, TcgenError
from tcgen._base.text import listed
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .options import Options
from .simulation import SimulationOptions, Simulator, simulate, simulation_options

_TRIAL_EVENTS, _MOST_EVENTS = 2_000_000, 100_000_000
_SEED, _PRECISION = 1, 0.005
_LOWER = "Lower the load, serve faster, or give it a capacity (nu)."


def simulate_to_precision(
    simulator: Simulator, problem: Problem, options: Options, measures: tuple[str, ...] = ()
) -> Result:
    """Simulate with a fixed seed, to the tolerance or else to half a percent. Refuse a queue that drifts."""
    asked = simulation_options(options)
    asked = replace(
        asked,
        seed=_SEED if asked.seed is None else asked.seed,
        events=asked.events or _MOST_EVENTS,
        precision=asked.precision or problem.description.precision or _PRECISION,
        measures=measures,
    )
    result = simulator.simulate(problem, asked)
    _require_stable(problem, result.details.get("overloaded", {}))
    if drifting := result.details.get("drifting"):
        raise InputError(
            f"{listed(drifting)} is unstable, or very nearly so: it had not settled after a simulation of "
            f"{result.details['events']:,} events",
            f"{_LOWER} `tcgen simulate --events N` runs longer.",
            problem.place,
        )
    result.details["precision"] = asked.precision
    result.warnings = [
        each.replace("Raise --events", "Use `tcgen simulate --events`") for each in result.warnings
    ]
    if not options.bounds:
        result.measures = [replace(each, low=None, high=None) for each in result]
    return result


def add_own_measures(result: Result, simulator: Simulator, problem: Problem, options: Options) -> None:
    """Simulate those of a network's own measures that a result lacks."""
    network, known = problem.description.network, {each.key for each in result}
    if network is None or problem.description.has_properties or options.times:
        return
    if missing := tuple(each.name for each in network.measures if each.name not in known):
        with suppress(TcgenError):
            run = simulate_to_precision(simulator, problem, options, missing)
            result.measures, result.exact = [*result, *(run[name] for name in missing)], False
            result.details |= {name: run.details[name] for name in ("seed", "events")}
            result.seconds["simulate"] = sum(run.seconds.values())
            result.warnings = [each for each in result.warnings if "the model's own measures" not in each]
            result.warnings.append(f"{listed(missing)} had to be simulated; the rest is from {result.method}")
            result.warnings += [each for each in run.warnings if each not in result.warnings]


def refuse_overload(problem: Problem) -> None:
    """Raise an error if a short simulation shows a queue that grows in proportion to the time."""
    loads: dict[str, float] = {}
    with suppress(TcgenError):
        if problem.description.network and not all(each.capped for each in problem.model.components):
            trial = simulate(problem, SimulationOptions(seed=_SEED, events=_TRIAL_EVENTS))
            loads = trial.details.get("overloaded", {})
    _require_stable(problem, loads)


def _require_stable(problem: Problem, loads: dict[str, float]) -> None:
    if loads:
        node = max(loads, key=loads.__getitem__)
        cause = f"{node} is unstable: in a simulation it kept growing steadily (load {loads[node]:.3g})"
        raise InputError(cause, _LOWER, problem.place) from None
