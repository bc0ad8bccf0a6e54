"""Which parameters move a measure most.

The model is read with each parameter a little higher and a little lower, which shows how its rates change.
The method that solved it then gives the measures of those neighbours to first order, without solving them.
"""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

from tcgen._base import progress
from tcgen._base.errors import InputError, NotApplicableError, TcgenError, suggest
from tcgen._io.reading import LoadedModel
from tcgen._methods.dispatch import solve
from tcgen._methods.options import Options, without_simulation
from tcgen._methods.simulation import SIMULATE
from tcgen._model.expr import Expr
from tcgen._network.network import Call
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result, Value

from .sweep.variables import varied

#: The relative step for neighbours that are taken to first order, and for solutions with few digits.
_FINE, _COARSE = 1e-5, 1e-3
_MOST_PARAMETERS = 200
Numbers: TypeAlias = dict[str, float]
_USUAL = ("response_time", "throughput", "loss_probability", "abandon_rate")


def with_sensitivity(
    model: LoadedModel, method: str, options: Options, measures: Sequence[str] = ()
) -> Result:
    """Solve, and list in `details["sensitivity"]` how each parameter moves each measure, largest first."""
    problem = model.problem
    if options.times:
        raise NotApplicableError(
            "a sensitivity is that of the long run", "Leave out --time, or use `tcgen sweep`."
        )
    result = solve(problem, method, options)
    if result.method == SIMULATE:
        cause = "only a simulation can answer this model, and its noise would drown a derivative"
        raise NotApplicableError(cause, "Use `tcgen sweep`, or `tcgen optimize`.", problem.place)
    began, wanted, given = time.perf_counter(), _wanted(result, measures), dict(_parameters(problem))
    if not given:
        raise InputError("the model has no parameters", "Declare some with param.", problem.place)
    names = list(given)[:_MOST_PARAMETERS]
    result.warnings += [f"only the first {len(names)} parameters were varied"] * (len(names) < len(given))
    near = {name: pair for name in names if (pair := _neighbours(model, name, given[name], _FINE))}
    neighbours = [each for pair in near.values() for each in pair]
    source, (middle, *linear) = _first_order(problem, result, [problem, *neighbours], wanted)
    pairs = dict(zip(near, zip(linear[::2], linear[1::2], strict=True), strict=False))
    sides = {name: pair for name, pair in pairs.items() if _is_smooth(pair[0], middle, pair[1], _FINE / 1e4)}
    options = replace(without_simulation(options), distributions=False, response_times=())
    records = []
    for name in names:
        progress.status(f"sensitivity to {name}")
        slopes = _slopes(sides.get(name, []), 2 * _FINE * given[name], source)
        if any(each.key not in slopes for each in wanted):
            slopes = _by_solving(model, result, options, name, given[name], name in near) | slopes
        records += [
            _record(each, name, given[name], *slopes.get(each.key, (None, "no answer"))) for each in wanted
        ]
    order = {each.key: at for at, each in enumerate(wanted)}
    records.sort(key=lambda each: (order[each["measure"]], -abs(each["elasticity"] or 0)))
    result.details = {**result.details, "sensitivity": records}
    result.seconds["sensitivity"] = time.perf_counter() - began
    return result


def _wanted(result: Result, names: Sequence[str]) -> list[Value]:
    """The named measures; or else the model's own, with the usual ones of the whole network."""
    for name in names:
        if name not in result:
            raise InputError(
                f"there is no measure {name}", suggest(name, (v.key for v in result), "measures")
            )
    totals = [each for each in result if each.job_class is None and each.value]
    usual = [v for name in _USUAL for v in totals if v.name == name and v.node in ("System", "(System)")]
    usual = usual or [each for each in totals if each.name == "throughput"][:1]
    return [result[name] for name in names] or [*(each for each in totals if each.node is None), *usual]


def _parameters(problem: Problem) -> Iterator[tuple[str, float]]:
    """The declared parameters; in a network without any, the plain numbers of its nodes."""
    declared, network = problem.description.parameters, problem.description.network
    yield from (
        (name, value)
        for name, value in declared.items()
        if not isinstance(value, bool) and math.isfinite(value)
    )
    for node in network.nodes if network and not declared else ():
        for each in node.settings:
            value = each.value.data if isinstance(each.value, Expr) and each.value.is_constant else each.value
            if isinstance(value, Call) and each.name.casefold() == "service" and "mean" in value.arguments:
                each, mean = replace(each, name="service_time"), value.arguments["mean"]
                value = mean.data if isinstance(mean, Expr) and mean.is_constant else mean
            if isinstance(value, int | float) and math.isfinite(value) and len(each.index) < 2:
                yield (
                    f"{node.name}.{each.written or each.name}" + "".join(f"[{key}]" for key in each.index),
                    value,
                )


def _neighbours(model: LoadedModel, name: str, value: float, step: float) -> list[Problem] | None:
    """The problems a step below and above; None for a parameter that must be whole, or is 0."""
    with suppress(TcgenError):
        pair = [varied(model, {name: value * (1 + sign * step)}) for sign in (-1, 1)]
        network = pair[0].description.network
        if value and not (network and any(jobs % 1 for _, jobs in network.initial)):
            return pair
    return None


def _first_order(
    problem: Problem, result: Result, neighbours: Sequence[Problem], wanted: Sequence[Value]
) -> tuple[str, list[Numbers | None]]:
    linearised = getattr(problem.registry.find("method", result.method)(), "_first_order", None)
    with suppress(TcgenError):
        if linearised and len(neighbours) > 1:
            found: tuple[str, list[Numbers | None]] = linearised(
                problem, result, neighbours, [v.key for v in wanted]
            )
            return found
    return "", [None]


def _slopes(
    sides: Sequence[Numbers | None], distance: float, source: str
) -> dict[str, tuple[float | None, str]]:
    low, high = sides if len(sides) == 2 else (None, None)
    return (
        {key: ((high[key] - low[key]) / distance, source) for key in low.keys() & high.keys()}
        if low and high
        else {}
    )


def _by_solving(
    model: LoadedModel, result: Result, options: Options, name: str, value: float, is_real: bool
) -> dict[str, tuple[float | None, str]]:
    """Differences between solutions. A parameter that moves in jumps is raised by 1."""

    def solved(number: float) -> Numbers | None:
        with suppress(TcgenError), progress.reported_to(None):
            found = solve(
                varied(model, {name: number}),
                "auto" if result.exact else result.method,
                options,
                may_simulate=False,
            )
            return _numbers(found) if found.exact == result.exact else None
        return None

    if is_real:
        is_sharp = all(
            v.low is not None and v.high is not None and v.high - v.low <= _FINE**2 * abs(v.value)
            for v in result
            if v.value
        )
        step = _FINE if is_sharp else _COARSE
        low, high = (solved(value * (1 + sign * step)) for sign in (-1, 1))
        if _is_smooth(low, _numbers(result), high, step / 100):
            return _slopes([low, high], 2 * step * value, f"two solutions by {result.method}")
    return {} if value % 1 else _slopes([_numbers(result), solved(value + 1)], 1, "a solution with 1 more")


def _numbers(result: Result) -> Numbers:
    return {each.key: each.value for each in result if each.value is not None}


def _is_smooth(low: Numbers | None, middle: Numbers | None, high: Numbers | None, noise: float) -> bool:
    """Whether the measures change as much below as above, which they do not at a threshold."""
    if low is None or middle is None or high is None:
        return False
    triples = [(low[key], value, high[key]) for key, value in middle.items() if key in low and key in high]
    return all(abs(a + c - 2 * b) <= 0.1 * abs(c - a) + noise * abs(b) for a, b, c in triples if b)


def _record(measure: Value, name: str, value: float, slope: float | None, source: str) -> dict[str, Any]:
    elasticity = slope * value / measure.value if slope is not None and measure.value else None
    if elasticity is not None and value and abs(elasticity) < 1e-7:  # what is left is rounding
        elasticity = slope = 0.0
    return {
        "measure": measure.key,
        "parameter": name,
        "value": value,
        "derivative": slope,
        "elasticity": elasticity,
        "by": source,
    }
