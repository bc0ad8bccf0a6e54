"""A check of the approximation against a short simulation.

The groups can agree with each other and still be far off, when what ties the nodes together lies in none of
them: an overflow along many nodes, a shared pool, a common breakdown.
"""

from typing import NamedTuple

from tcgen._base.errors import TcgenError
from tcgen._methods.simulation import SimulationOptions, simulate
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result, Value

from ..._absorption import listed

_EVENTS_A_CLASS, _FEWEST_EVENTS, _MOST_EVENTS = 50_000, 1_000_000, 5_000_000
_MOST_NODES = 100
# A value disagrees if it is further from the estimate than this share of it, plus so many half-widths.
_SHARE, _HALF_WIDTHS = 0.03, 1.5
# Without an interval, only orders of magnitude count, or a factor of 2 in what is not small.
_FACTOR = 30


class _Gap(NamedTuple):
    share: float
    own: Value
    estimate: Value


def check(problem: Problem, result: Result, events: int | None) -> None:
    """Add what a simulation of so many events says of the result to its warnings."""
    network = problem.description.network  # translating a large one in full would take longer than da itself
    if events is None and len(network.nodes if network else problem.model.components) > _MOST_NODES:
        result.warnings.append(
            "da is unchecked, because a short simulation would not settle in so large a model. Check it with "
            "--with check=EVENTS, or on a smaller model of the same form"
        )
        return
    usual = min(max(_EVENTS_A_CLASS * len(problem.model.classes), _FEWEST_EVENTS), _MOST_EVENTS)
    try:
        simulated = simulate(problem, SimulationOptions(seed=1, events=events or usual, replications=2))
    except TcgenError as error:
        result.warnings.append(f"da is unchecked, because the model cannot be simulated: {error.cause}")
        return
    result.details = {**result.details, "checked_with_events": simulated.details["events"]}
    result.seconds["check"] = sum(simulated.seconds.values())
    estimates, gaps, unchecked = {each.key: each for each in simulated}, [], []
    # While queues are still filling, the intervals of the other measures are not to be trusted either.
    settled = not any(v.name == "length" and v.high is None and (v.value or 0) > 1 for v in simulated)
    for own in result:
        if (estimate := estimates.get(own.key)) is None or own.value is None or estimate.value is None:
            continue
        gap, size = abs(own.value - estimate.value), abs(estimate.value)
        if estimate.high is not None and settled:
            off = gap > _SHARE * size + _HALF_WIDTHS * (estimate.high - estimate.value) + 1e-12
        elif (
            not (off := size > _FACTOR * abs(own.value) or abs(own.value) > 2 * size > 1)
            and gap > _SHARE * size
        ):
            unchecked.append(own.key)
        if off:
            gaps.append(_Gap(gap / (size or 1), own, estimate))
    if gaps:
        # The measures of the whole come first, since most decisions rest on them.
        gaps.sort(key=lambda each: (each.own.node not in (None, "System"), -each.share))
        shown = "; ".join(
            f"{g.own.key} is {g.own.value:.3g} against {g.estimate.value:.3g}" for g in gaps[:3]
        )
        result.warnings.append(
            f"da disagrees with a short simulation on {len(gaps):,} of {len(estimates):,} measures: {shown}. "
            "Use `tcgen simulate`, or larger groups (--with size=N)"
        )
    if unchecked:
        result.warnings.append(
            f"a short simulation could not check {listed(unchecked)}; "
            "da can be far off in what is rare or slow"
        )
