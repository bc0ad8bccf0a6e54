"""Telling an overloaded network from one that no method can solve."""

from contextlib import suppress

from tcgen._base.errors import InputError, TcgenError
from tcgen._problem.problem import Problem

from .simulation import SimulationOptions, simulate

_EVENTS = 2_000_000


def refuse_overload(problem: Problem) -> None:
    """Raise an error if a short simulation shows a queue that grows in proportion to the time."""
    loads: dict[str, float] = {}
    with suppress(TcgenError):
        if problem.description.network and not all(each.capped for each in problem.model.components):
            loads = simulate(problem, SimulationOptions(seed=1, events=_EVENTS)).details.get("overloaded", {})
    if loads:
        node = max(loads, key=loads.__getitem__)
        cause = f"{node} is unstable: in a simulation it kept growing steadily (load {loads[node]:.3g})"
        remedy = "Lower the load, serve faster, or give it a capacity (nu)."
        raise InputError(cause, remedy, problem.place) from None
