"""JMT's distributions, by the meaning that its engine gives their parameters."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from operator import mul
from typing import Any

from tcgen._base.errors import Location
from tcgen._base.text import beside
from tcgen._network.network import Call, Given

from ._items import Item

#: An Erlang time of more phases is written as the gamma time that it is.
_MOST_PHASES = 100
#: The arguments that grow with the time, and those that shrink.
_TIMES, _RATES = ("mean", "scale", "low", "high", "sigma"), ("rate", "rates", "T", "D0", "D1", "Q")


@dataclass(frozen=True)
class Time:
    """One of our distributions, with its `mean` if that is known and finite."""

    name: str
    arguments: Mapping[str, Any]
    mean: float | None
    place: Location | None = None

    @property
    def is_zero(self) -> bool:
        return self.mean == 0

    def with_mean(self, mean: float) -> "Time":
        """The time of the same shape with another mean."""
        assert self.mean
        factor, arguments = mean / self.mean, dict(self.arguments)
        if self.name == "lognormal":
            arguments["mu"] += math.log(factor)
        else:
            for key in arguments.keys() & {*_TIMES, *_RATES, "mu"}:
                arguments[key] = _each(arguments[key], partial(mul, 1 / factor if key in _RATES else factor))
        return replace(self, arguments=arguments, mean=mean)

    def is_like(self, other: "Time") -> bool:
        """Whether the two differ in their means alone."""
        if not (self.mean and other.mean):
            return False
        shapes = [
            {k: _each(v, "{:.9g}".format) for k, v in each.with_mean(1).arguments.items()}
            for each in (self, other)
        ]
        return self.name == other.name and shapes[0] == shapes[1]

    def given(self) -> Given:
        return Call(self.name, self.arguments, self.place)


ZERO_TIME = Time("det", {"mean": 0.0}, 0.0)


def _each(value: Any, change: Callable[[Any], Any]) -> Any:
    return tuple(_each(each, change) for each in value) if isinstance(value, tuple) else change(value)


def time_of(strategy: Item, root: str | None) -> Time:
    """The time of a service strategy. JMT takes no time for a class that is disabled."""
    if strategy.kind in ("ZeroServiceTimeStrategy", "DisabledServiceTimeStrategy"):
        return ZERO_TIME
    if strategy.kind == "LoadDependentStrategy":
        raise strategy.unsupported("a time other than its service that depends on the load")
    return distribution_of(strategy.at(0), strategy.at(1), root)


def distribution_of(family: Item, parameters: Item, root: str | None) -> Time:
    if family.kind == "Replayer":
        return _trace(parameters.at(0), root)
    if family.kind in ("MAPDistr", "PhaseTypeDistr"):
        first, second = (
            tuple(tuple(x.number(True) for x in row) for row in parameters.at(n)) for n in (0, 1)
        )
        arguments: dict[str, Any] = {"D0": first, "D1": second}
        if family.kind == "PhaseTypeDistr":
            arguments = {"alpha": tuple(x for row in first for x in row), "T": second}
        return Time(
            "ph" if "T" in arguments else "map", arguments, _matrix_mean(arguments), family.element.place
        )
    if family.kind not in _FAMILIES:
        raise family.unsupported(f"the distribution {family.name or family.kind}", "Choose another in JMT.")
    count, make = _FAMILIES[family.kind]
    numbers = [parameters.at(n).number(signed=family.kind in ("Lognormal", "Normal")) for n in range(count)]
    try:
        return replace(make(*numbers), place=family.element.place)
    except (ZeroDivisionError, OverflowError, ValueError):
        raise family.error(f"has a {family.name} time whose parameters give none", "Correct them.") from None


def _matrix_mean(arguments: Mapping[str, Any]) -> float | None:
    """None for matrices that are wrong; the distribution itself then says how."""
    import numpy as np

    try:
        if "T" in arguments:
            mean = -np.linalg.solve(np.array(arguments["T"]).T, arguments["alpha"]).sum()
        else:
            generator = np.add(arguments["D0"], arguments["D1"])
            phases = np.linalg.solve((generator + 1).T, np.ones(len(generator)))
            mean = 1 / float((phases @ np.array(arguments["D1"])).sum())
    except (ValueError, ZeroDivisionError):
        return None
    return float(mean) if 0 < mean < math.inf else None


def _trace(item: Item, root: str | None) -> Time:
    name, place = re.split(r"[\\/]", item.text)[-1], item.element.place
    try:
        found = bool(name) and beside(name, place, root).is_file()
    except (OSError, ValueError):
        found = False
    if not found:
        raise item.error(
            f"replays {item.text[:200]}, and {name[:80]} is not beside the model", "Copy it there."
        )
    return Time("trace", {"file": name, "column": 1, "stamps": False, "repeat": True}, None, place)


def _erlang(rate: float, phases: float) -> Time:
    if phases > _MOST_PHASES:
        return Time("gamma", {"shape": phases, "scale": 1 / rate}, phases / rate)
    return Time("erlang", {"k": phases, "mean": phases / rate}, phases / rate)


def _mmpp(first: float, second: float, on: float, back: float) -> Time:
    arguments = {"Q": ((-on, on), (back, -back)), "rates": (first, second)}
    return Time("mmpp", arguments, (on + back) / (first * back + second * on))


_FAMILIES: dict[str, tuple[int, Callable[..., Time]]] = {
    "Exponential": (1, lambda rate: Time("exp", {"rate": rate}, 1 / rate)),
    "DeterministicDistr": (1, lambda time: Time("det", {"mean": time}, time)),
    "Erlang": (2, _erlang),
    "HyperExp": (
        3,
        lambda p, a, b: Time("hyperexp", {"p": (p, 1 - p), "rates": (a, b)}, p / a + (1 - p) / b),
    ),
    "CoxianDistr": (3, lambda a, b, p: Time("coxian", {"rates": (a, b), "p": (1 - p,)}, 1 / a + (1 - p) / b)),
    "GammaDistr": (2, lambda shape, scale: Time("gamma", {"shape": shape, "scale": scale}, shape * scale)),
    "Uniform": (2, lambda low, high: Time("uniform", {"low": low, "high": high}, (low + high) / 2)),
    "Normal": (2, lambda mu, sigma: Time("normal", {"mu": mu, "sigma": sigma}, mu if mu > 0 else None)),
    "Lognormal": (2, lambda mu, s: Time("lognormal", {"mu": mu, "sigma": s}, math.exp(mu + s * s / 2))),
    "Pareto": (2, lambda a, k: Time("pareto", {"shape": a, "scale": k}, a * k / (a - 1) if a > 1 else None)),
    "Weibull": (2, lambda a, r: Time("weibull", {"shape": r, "scale": a}, a * math.gamma(1 + 1 / r))),
    "MMPP2Distr": (4, _mmpp),
}
