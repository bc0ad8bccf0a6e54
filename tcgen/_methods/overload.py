"""What `auto` simulates for: an answer where no other method has one, and to tell an overloaded network."""

from contextlib import suppress

from tcgen._base.errors import InputError, TcgenError
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .options import Options
from .simulation import SimulationOptions, Simulator, simulate

_TRIAL_EVENTS, _MOST_EVENTS = 2_000_000, 100_000_000
_PRECISION = 0.005


def last_resort(simulator: Simulator, problem: Problem, options: Options) -> Result:
    """Simulate with a fixed seed, to the tolerance or else to half a percent."""
    asked = SimulationOptions(
        seed=1,
        events=_MOST_EVENTS,
        precision=options.tolerance or _PRECISION,
        times=options.times,
        response_times=options.response_times,
    )
    result = simulator.simulate(problem, asked) if not options.settings else simulator.solve(problem, options)
    _require_stable(problem, result.details.get("overloaded", {}))
    result.warnings = [
        each.replace("Raise --events", "Use `tcgen simulate --events`") for each in result.warnings
    ]
    return result


def refuse_overload(problem: Problem) -> None:
    """Raise an error if a short simulation shows a queue that grows in proportion to the time."""
    loads: dict[str, float] = {}
    with suppress(TcgenError):
        if problem.description.network and not all(each.capped for each in problem.model.components):
            trial = simulate(problem, SimulationOptions(seed=1, events=_TRIAL_EVENTS))
            loads = trial.details.get("overloaded", {})
    _require_stable(problem, loads)


def _require_stable(problem: Problem, loads: dict[str, float]) -> None:
    if loads:
        node = max(loads, key=loads.__getitem__)
        cause = f"{node} is unstable: in a simulation it kept growing steadily (load {loads[node]:.3g})"
        remedy = "Lower the load, serve faster, or give it a capacity (nu)."
        raise InputError(cause, remedy, problem.place) from None
