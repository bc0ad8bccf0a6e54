"""A frozen distribution of `scipy.stats`, or an array of samples, as a time of the `.qn` language."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

from tcgen._base.errors import InputError

#: A distribution that the language lacks becomes so many equally likely values, each the mean of its cell.
_CELLS, _POINTS = 4096, 16


def time_text(value: Any, name: str, is_time: bool) -> str | None:
    """Return the text of such a value, or else None. Samples count only if the attribute `is_time`."""
    if hasattr(value, "dist") and hasattr(value, "ppf"):
        return _frozen(value, name)
    if not is_time or isinstance(value, str) or not isinstance(value, Iterable):
        return None
    try:
        samples = [float(each) for each in value]
    except (TypeError, ValueError):
        raise InputError(
            f"the samples of {name} are no numbers", "Give them in the model's unit of time."
        ) from None
    if not samples or not all(0 <= each < math.inf for each in samples):
        raise InputError(
            f"the samples of {name} are missing, negative or not finite", "Drop those, and keep one."
        )
    return _empirical(samples)


def _empirical(samples: Iterable[float]) -> str:
    return f"empirical(values = [{', '.join(map(repr, samples))}])"


def _frozen(frozen: Any, name: str) -> str:
    family, names = frozen.dist.name, [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    low, high = map(float, frozen.support())
    if family != "norm" and not low >= 0:
        cause = f"the {family} distribution of {name} can be negative, or has wrong parameters"
        raise InputError(cause, "Give one of times from 0 on; with fit, pass floc=0.")
    shape, start, scale = (float(given[each]) for each in (names[0], "loc", "scale"))
    known: dict[str, tuple[str, dict[str, float]]] = {
        "norm": ("normal", {"mu": start, "sigma": scale}),
        "uniform": ("uniform", {"low": low, "high": high}),
        "triang": ("triangular", {"low": low, "mode": low + shape * scale, "high": high}),
    }
    if start == 0 and scale > 0:
        phases = ("erlang", {"k": shape, "mean": shape * scale})
        gamma = phases if shape.is_integer() and shape <= 20 else ("gamma", {"shape": shape, "scale": scale})
        known |= {
            "expon": ("exp", {"mean": scale}),
            "gamma": gamma,
            "erlang": gamma,
            "lognorm": ("lognormal", {"mu": math.log(scale), "sigma": shape}),
            "weibull_min": ("weibull", {"shape": shape, "scale": scale}),
            "pareto": ("pareto", {"shape": shape, "scale": scale}),
        }
    if family in known:
        own, keywords = known[family]
        return f"{own}({', '.join(f'{keyword} = {number!r}' for keyword, number in keywords.items())})"
    return _in_cells(frozen, name)


def _in_cells(frozen: Any, name: str) -> str:
    import numpy as np

    mean, variance = map(float, frozen.stats())
    if not variance < math.inf:
        cause = (
            f"the {frozen.dist.name} distribution of {name} has an infinite variance, which no samples have"
        )
        raise InputError(cause, "Use pareto, with loc = 0.")
    values = (
        frozen.ppf((np.arange(_CELLS * _POINTS) + 0.5) / (_CELLS * _POINTS)).reshape(_CELLS, -1).mean(axis=1)
    )
    values[-1] += max(_CELLS * (mean - values.mean()), 0)  # what lies past the last point
    warnings.warn(
        f"{name}: the {frozen.dist.name} distribution is replaced by {_CELLS} equally likely values, "
        f"which have its mean and {values.var() / (variance or 1):.2%} of its variance",
        stacklevel=5,
    )
    return _empirical(values.tolist())
