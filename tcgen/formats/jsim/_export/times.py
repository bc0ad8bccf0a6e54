"""Our times as JMT's distributions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from .elements import array, built, strategy, value

_RANDOM = "jmt.engine.random."
#: For each of our families: JMT's class, that of its parameters, its name, and the parameters.
_FAMILIES = {
    "exp": ("Exponential", "ExponentialPar", "Exponential", "lambda"),
    "det": ("DeterministicDistr", "DeterministicDistrPar", "Deterministic", "t"),
    "erlang": ("Erlang", "ErlangPar", "Erlang", "alpha r"),
    "hyperexp": ("HyperExp", "HyperExpPar", "Hyperexponential", "p lambda1 lambda2"),
    "gamma": ("GammaDistr", "GammaDistrPar", "Gamma", "alpha beta"),
    "uniform": ("Uniform", "UniformPar", "Uniform", "min max"),
    "normal": ("Normal", "NormalPar", "Normal", "mean standardDeviation"),
    "lognormal": ("Lognormal", "LognormalPar", "Lognormal", "mu sigma"),
    "pareto": ("Pareto", "ParetoPar", "Pareto", "alpha k"),
    "weibull": ("Weibull", "WeibullPar", "Weibull", "alpha r"),
    "ph": ("PhaseTypeDistr", "PhaseTypePar", "Phase-Type", "alpha T"),
    "map": ("MAPDistr", "MAPPar", "Burst (MAP)", "D0 D1"),
}


def distribution(family: str, numbers: Sequence[Any]) -> tuple[Element, Element]:
    kind, parameters, title, names = _FAMILIES[family]
    arguments = [
        _matrix(name, each)
        if family in ("ph", "map")
        else value(name, float(each), "Long" * ((family, name) == ("erlang", "r")))
        for name, each in zip(names.split(), numbers, strict=True)
    ]
    return built(_RANDOM + kind, title), built(_RANDOM + parameters, "distrPar", *arguments)


def _matrix(name: str, rows: Sequence[Sequence[float]]) -> Element:
    vectors = (array("java.lang.Object", "vector", (value("entry", float(x)) for x in row)) for row in rows)
    return array("java.lang.Object", name, vectors)


def service(time: tuple[str, Sequence[Any]] | None) -> Element:
    """The strategy for a time, or for a class that never comes."""
    if time is None:
        return strategy("ServiceStrategies", "DisabledServiceTimeStrategy")
    if time[0] == "det" and not time[1][0]:
        return strategy("ServiceStrategies", "ZeroServiceTimeStrategy")
    return strategy("ServiceStrategies", "ServiceTimeStrategy", *distribution(*time))


def general(
    family: str, given: Mapping[str, Any], mean: float, scv: float
) -> tuple[str, Sequence[Any]] | None:
    """The parameters of a time that is not of phase type; None if JMT has no such family."""
    spread = mean * math.sqrt(scv)
    match family:
        case "det":
            return family, [mean]
        case "gamma":
            return family, [1 / scv, mean * scv]
        case "uniform":
            return family, [max(mean - math.sqrt(3) * spread, 0), mean + math.sqrt(3) * spread]
        case "lognormal":
            return family, [math.log(mean) - math.log1p(scv) / 2, math.sqrt(math.log1p(scv))]
        case "pareto":
            shape = given.get("shape") or 1 + math.sqrt(1 + 1 / scv)
            return family, [shape, given.get("scale") or mean * (shape - 1) / shape]
        case "normal":  # its keywords are those before negative times are drawn again
            mu = given.get("mu", given.get("mean"))
            return family, [mu, given.get("sigma") or given.get("sd") or mu * math.sqrt(given.get("scv", 0))]
        case "weibull":
            from scipy.optimize import brentq

            def excess(shape: float) -> float:
                return math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape) - math.log1p(scv)

            shape = given.get("shape") or brentq(excess, 1e-3, 1e6, xtol=1e-14)
            return family, [mean / math.gamma(1 + 1 / shape), shape]
    return None
