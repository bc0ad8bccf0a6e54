"""The long-run measures of a generated chain, each with a proved interval."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tcgen._methods.options import Options
from tcgen._model.expr import Expr
from tcgen._model.model import Measure, Model
from tcgen._model.printing import show_state
from tcgen._model.rules import product_roundings
from tcgen._problem.problem import Problem
from tcgen._problem.result import Curve, Result, Value, value_of
from tcgen._problem.warm_start import Workspaces
from tcgen._space.space import StateSpace

from ._absorption import absorption_warnings, listed
from ._classes import Classes
from ._rewards import Averager, Means, Rewards, States
from ._steady.chain import UNIT, Chain, Enclosure, Vector
from ._steady.choice import algorithm_named

TOLERANCE = 1e-6
# Roundings by which the rate of a class may differ from its exact value: in reading a decimal number, and
# in the few products that most rates are.
_RATE_ROUNDINGS = 4

Bounds = tuple[float, float, float]


class Measures:
    """The `rewards` that a model's measures need, and the `tolerance` to which each of them is needed."""

    def __init__(self, space: States, options: Options) -> None:
        model, self._space, self._options = space.model, space, options
        self._terms = [
            [model.reward_rate(r) for r in (m.reward, m.per) if r is not None] for m in model.measures
        ]
        self._queues = {
            measure: parts[0]
            for measure, parts in zip(model.measures, self._terms, strict=True)
            if options.distributions and measure.name == "length" and len(parts) == 1 and parts[0].type is int
        }
        self.rewards = Rewards(
            space, [part for parts in self._terms for part in parts], list(self._queues.values())
        )
        # The widths of the two sides of a ratio add up, and a variance takes a little more.
        self.tolerance = (options.tolerance or TOLERANCE) / (8 if self._queues else 2.1)

    def under(self, averager: Averager, found: Enclosure) -> tuple[list[Value], list[Curve], list[str]]:
        """Return the values, the distributions, and warnings of what is undefined or not tight."""
        means, values, curves = averager.means(found), [], []
        for measure, parts in zip(self._space.model.measures, self._terms, strict=True):
            sides = [_row(means, self.rewards.index[part]) for part in parts]
            values.append(value_of(measure, *(sides[0] if len(sides) == 1 else ratio(*sides)), "bound"))
        warnings = list(_undefined(self._space, averager, means, self._terms, values))
        for measure, (points, chances) in zip(self._queues, averager.distributions(found), strict=True):
            variance = replace(measure, name="length_variance")
            values.append(value_of(variance, *_variance(points, chances), "bound"))
            curves.append(_curve(measure, points, chances))
        warnings += _too_wide(values, self._options.tolerance or TOLERANCE)
        if not self._options.bounds:
            values = [replace(value, low=None, high=None) for value in values]
            curves = [replace(curve, low=None, high=None, interval="none") for curve in curves]
        return values, curves, warnings


def long_run(
    problem: Problem, space: StateSpace, options: Options, vector: Vector | None = None, spend: bool = False
) -> Result:
    """The long-run value of each of `space.model.measures`, from the initial state.

    With `vector`, the values are those of that approximation, and each interval holds it and the true value.
    With `spend`, nobody else holds `space`, so its transitions may be freed to make room.
    """
    began = time.perf_counter()
    model, measures = space.model, Measures(space, options)
    algorithm, rewards = algorithm_named(options.settings.get("algorithm", "auto")), measures.rewards
    chain = Chain(space.starts, space.columns, space.codes, space.rates, space.packed)
    classes = _classes(chain, problem.warm_start.workspaces if space is problem.generated else Workspaces())
    averager = Averager(rewards, classes.members, measures.tolerance, spread(space))
    if len(classes) == 1 and space is problem.generated:
        guess, averager.workspaces = problem.warm_start.guess, problem.warm_start.workspaces
        averager.guess = guess if guess is None or classes.members is None else guess[classes.members]
    averager.rate_error = 1.01 * UNIT * (rate_roundings(model) + min(space.merged, len(model.classes)))
    if spend and classes.members is None:
        averager.release = partial(_release, problem, space, chain)
    found = classes.solve(averager, lambda states, own: Averager(rewards, states, own, 0.0), algorithm)
    if vector is not None:
        given = np.asarray(vector if classes.members is None else vector[classes.members], float)
        found = Enclosure(given, np.minimum(found.low, given), np.maximum(found.high, given), found.algorithm)

    values, curves, warnings = measures.under(averager, found)
    return problem.result(
        "ctmc",
        values,
        space,
        seconds={"solve": time.perf_counter() - began},
        warnings=[*absorption_warnings(space, classes, found.vector), *warnings],
        details={"algorithm": found.algorithm},
        curves=curves,
        probabilities=classes.scattered(found.vector),
    )


@dataclass
class _Workspace:
    """The `members` and the `cuts` of the closed classes, which do not depend on the rates."""

    classes: tuple[Any, Any] | None = None


def _classes(chain: Chain, workspaces: Workspaces) -> Classes:
    kept = workspaces.of(_Workspace)
    if kept.classes is not None:
        return Classes(chain, *kept.classes)
    classes = Classes.of(chain)
    kept.classes = classes.members, classes.cuts
    return classes


def _release(problem: Problem, space: StateSpace, chain: Chain) -> None:
    """Free the chain's transitions.

    Each array is replaced by a range of its length, so the counts stay right and any other use fails.
    """
    problem.forget_space()
    for holder in (space, chain):
        for name in ("starts", "columns", "codes"):
            object.__setattr__(holder, name, range(len(getattr(holder, name))))


def rate_roundings(model: Model) -> int:
    return _RATE_ROUNDINGS + product_roundings(model.classes)


def spread(space: StateSpace) -> float:
    """The logarithm of the factor by which rounded and added rates can have changed a probability."""
    return 2.02 * UNIT * (rate_roundings(space.model) * space.size + space.merged)


def _row(means: Means, at: int) -> Bounds:
    return float(means.values[at]), float(means.lows[at]), float(means.highs[at])


def ratio(above: Bounds, below: Bounds) -> Bounds:
    if not below[0] or math.isnan(above[0] + below[0]):
        return math.nan, math.nan, math.nan
    value = above[0] / below[0]
    if not any(above):
        return 0.0, 0.0, 0.0
    if below[1] <= 0 <= below[2]:
        positive = above[1] >= 0 and below[1] == 0
        return value, above[1] / below[2] * (1 - 4 * UNIT) if positive else -math.inf, math.inf
    ends = [top / bottom for top in above[1:] for bottom in below[1:]]
    return value, min(ends) and math.nextafter(min(ends), -math.inf), math.nextafter(max(ends), math.inf)


def _variance(points: np.ndarray, chances: Means) -> Bounds:
    """Return a variance with its bounds.

    The moments are taken about the whole number nearest to the mean, so that little cancels.
    """
    offsets = (points - round(float(points @ chances.values))).astype(float)
    ahead, behind = np.maximum(offsets, 0), np.maximum(-offsets, 0)
    error = 4 * UNIT * (len(points) + 4)
    slack = error * float(np.abs(offsets) @ chances.highs)
    least = float(ahead @ chances.lows - behind @ chances.highs) - slack
    most = float(ahead @ chances.highs - behind @ chances.lows) + slack
    value, low, high = (float(offsets**2 @ each) for each in chances)
    low = max(low * (1 - error) - max(-least, most) ** 2 * (1 + error), 0)
    high = high * (1 + error) - max(least, -most, 0) ** 2 * (1 - error)
    return min(max(value - float(offsets @ chances.values) ** 2, low), high), low, high


def _curve(measure: Measure, points: np.ndarray, chances: Means) -> Curve:
    """Return the distribution of a queue length. A length that never occurs is listed with probability 0."""
    lengths = np.arange(min(points[0], 0), points[-1] + 1)
    if len(lengths) > 10 * len(points) + 1000:
        lengths = points
    table = np.zeros((3, len(lengths)))
    table[:, lengths.searchsorted(points)] = chances
    values, lows, highs = table.tolist()
    name = f"distribution of {measure.key}"
    return Curve(name, "length", "probability", lengths.tolist(), values, lows, highs, "bound")


def _undefined(
    space: States, averager: Averager, means: Means, terms: list[list[Expr]], values: list[Value]
) -> Iterator[str]:
    """Explain each missing value, except 0 over 0, such as the response time where no job goes."""
    faulty: dict[str, Expr] = {}
    endless = []
    for value, parts in zip(values, terms, strict=True):
        sides = [_row(means, averager.rewards.index[part]) for part in parts]
        if bad := [part for part, side in zip(parts, sides, strict=True) if math.isnan(side[0])]:
            faulty[value.key] = bad[0]
        elif value.value is None and any(sides[0]):
            endless.append(value.key)
    if faulty:
        state = space.state(averager.first_undefined(next(iter(faulty.values()))))
        yield (
            f"no value for {listed(list(faulty))}: infinite or undefined in a state that keeps recurring, "
            f"such as {show_state(space.model, state)}"
        )
    if endless:
        yield f"no value for {listed(endless)}: the divisor is 0 in the long run, or too small to represent"


def _too_wide(values: list[Value], tolerance: float) -> Iterator[str]:
    def width(value: Value) -> float:
        return math.inf if value.low is None or value.high is None else value.high - value.low

    wide = [each for each in values if each.value is not None and width(each) > tolerance * abs(each.value)]
    if wide:
        low, high = ("none" if end is None else f"{end:.17g}" for end in (wide[0].low, wide[0].high))
        yield (
            f"{listed([value.key for value in wide])} could not be proved to the relative tolerance "
            f"{tolerance:g}: the proved bounds on {wide[0].key} are {low} and {high}"
        )
