"""Distributions that are not of phase type. Their parameters are those of `scipy.stats`."""

import math
from collections.abc import Sequence
from typing import Any

from tcgen.extend import Expr, Timing, attribute
from tcgen.extend.provisional import ONE, GeneralDistribution, as_expr, series, shown_as

#: A gamma time with a whole shape up to this is an Erlang time, which a chain holds exactly.
_MOST_STAGES = 25
_UNITS = ("milliseconds", "seconds", "minutes", "hours", "days")


@shown_as(example={"mean": "1"})
class Fixed(GeneralDistribution):
    """A fixed time."""

    name = "det"
    mean: Expr = attribute("the time", "rate", names=("mean", "value"))

    def timing(self) -> Timing:
        return (
            self.from_values([self.mean.data])
            if self.mean.is_constant
            else self.from_values([1], 1 / self.mean)
        )


class _Family(GeneralDistribution):
    """A family that is given by its own parameters, or else by a mean and a spread."""

    mean: Expr | None = attribute("or else the mean, with `scv` or `sd`", "rate", default=None)
    scv: float | None = attribute("the variance divided by the squared mean", default=None, at_least=0)
    sd: float | None = attribute("the standard deviation", default=None, at_least=0)
    #: The keywords of its own parameters.
    own: Sequence[str] = ()

    def by_parameters(self, *values: float) -> Any:
        """The frozen distribution, or the timing if it is of phase type."""
        raise NotImplementedError

    def parameters_for(self, mean: float, scv: float) -> Sequence[float]:
        raise NotImplementedError

    def timing(self) -> Timing:
        values, scale = [getattr(self, name) for name in self.own], ONE
        spreads = [each for each in (self.scv, self.sd) if each is not None]
        if self.mean is not None and len(spreads) == 1 and all(value is None for value in values):
            if not self.mean.is_constant and self.scv is None:
                raise self.error("its mean depends on the state", "Give scv in place of sd.")
            mean, scale = (self.mean.data, ONE) if self.mean.is_constant else (1.0, 1 / self.mean)
            self.require(mean > 0, "the mean must be above 0")
            if not spreads[0]:
                return self.from_values([mean], scale)
            values = list(self.parameters_for(mean, self.scv or (spreads[0] / mean) ** 2))
        elif self.mean is not None or spreads or None in values:
            ways = [" and ".join(self.own), "mean and scv", "mean and sd"]
            raise self.error("these keywords do not go together", f"Give {', or '.join(filter(None, ways))}.")
        try:
            made = self.by_parameters(*values)
            return (
                Timing(made.moves, made.scale * scale)
                if isinstance(made, Timing)
                else self.from_scipy(made, scale)
            )
        except OverflowError:
            raise self.error("its parameters are too large", "Check them.") from None

    def require(self, holds: bool, rule: str) -> None:
        if not holds:
            raise self.error(rule, "Correct the values.")


@shown_as(example={"low": "1", "high": "3"})
class Uniform(_Family):
    """A time that is spread evenly between two ends."""

    name, own = "uniform", ("low", "high")
    low: float | None = attribute("the least time", default=None, at_least=0, names=("low", "min"))
    high: float | None = attribute("the greatest", default=None, at_least=0, names=("high", "max"))

    def parameters_for(self, mean: float, scv: float) -> Sequence[float]:
        self.require(scv <= 1 / 3 + 1e-12, "with an scv above 1/3 it would have negative values")
        return max(mean * (1 - math.sqrt(3 * scv)), 0), mean * (1 + math.sqrt(3 * scv))

    def by_parameters(self, *values: float) -> Any:
        from scipy.stats import uniform

        low, high = values
        self.require(low < high, "low must be below high")
        return uniform(low, high - low)


@shown_as(example={"low": "1", "mode": "2", "high": "4"})
class Triangular(_Family):
    """A time between two ends, whose density rises to a peak and falls. By its mean, it is symmetric."""

    name, own = "triangular", ("low", "mode", "high")
    low: float | None = attribute("the least time", default=None, at_least=0, names=("low", "min"))
    mode: float | None = attribute("the most likely time", default=None, at_least=0)
    high: float | None = attribute("the greatest", default=None, at_least=0, names=("high", "max"))

    def parameters_for(self, mean: float, scv: float) -> Sequence[float]:
        self.require(scv <= 1 / 6 + 1e-12, "with an scv above 1/6 it would have negative values")
        return max(mean * (1 - math.sqrt(6 * scv)), 0), mean, mean * (1 + math.sqrt(6 * scv))

    def by_parameters(self, *values: float) -> Any:
        from scipy.stats import triang

        low, mode, high = values
        self.require(low <= mode <= high and low < high, "low, mode and high must be in this order")
        return triang((mode - low) / (high - low), low, high - low)


@shown_as(example={"mean": "1", "sd": "0.2"})
class Normal(_Family):
    """A normal time, which is drawn again while it is negative. The keywords are those before that."""

    name, own = "normal", ("mu", "sigma")
    mu: float | None = attribute("the mean", default=None, at_least=0)
    sigma: float | None = attribute("the standard deviation", default=None, at_least=0)

    def parameters_for(self, mean: float, scv: float) -> Sequence[float]:
        return mean, mean * math.sqrt(scv)

    def timing(self) -> Timing:
        if self.mean is not None and self.mu is None and self.sd is None:
            self.sd, self.sigma = self.sigma, None
        return super().timing()

    def by_parameters(self, *values: float) -> Any:
        from scipy.stats import norm

        self.require(values[1] > 0, "sigma must be above 0")
        return norm(*values)


@shown_as(example={"mean": "1", "scv": "2"})
class Lognormal(_Family):
    """A time whose logarithm is normal."""

    name, own = "lognormal", ("mu", "sigma")
    mu: float | None = attribute("the mean of the logarithm", default=None)
    sigma: float | None = attribute("its standard deviation", default=None, at_least=0)

    def parameters_for(self, mean: float, scv: float) -> Sequence[float]:
        return math.log(mean) - math.log1p(scv) / 2, math.sqrt(math.log1p(scv))

    def by_parameters(self, *values: float) -> Any:
        from scipy.stats import lognorm

        mu, sigma = values
        self.require(0 < sigma <= 6, "sigma must be above 0 and at most 6")
        return lognorm(sigma, scale=math.exp(mu))


class _Shaped(_Family):
    own = ("shape", "scale")
    shape: float | None = attribute("the shape", default=None, at_least=0)
    scale: float | None = attribute("the scale", default=None, at_least=0)

    def by_parameters(self, *values: float) -> Any:
        self.require(min(values) > 0, "shape and scale must be above 0")
        return self.shaped(*values)

    def shaped(self, shape: float, scale: float) -> Any:
        raise NotImplementedError


@shown_as(example={"mean": "1", "scv": "0.4"})
class Gamma(_Shaped):
    """A gamma time, with the mean shape × scale."""

    name = "gamma"

    def parameters_for(self, mean: float, scv: float) -> Sequence[float]:
        return 1 / scv, mean * scv

    def shaped(self, shape: float, scale: float) -> Any:
        if (k := round(shape)) <= _MOST_STAGES and math.isclose(k, shape, rel_tol=1e-12):
            return Timing(series([1.0] * k, [1.0] * (k - 1)), as_expr(1 / scale))
        from scipy.stats import gamma

        return gamma(shape, scale=scale)


@shown_as(example={"shape": "2", "scale": "1"})
class Weibull(_Shaped):
    """A time that exceeds t with the probability exp(-(t / scale) ^ shape)."""

    name = "weibull"

    def parameters_for(self, mean: float, scv: float) -> Sequence[float]:
        from scipy.optimize import brentq

        def excess(power: float) -> float:
            return math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power) - math.log1p(scv)

        self.require(1e-8 <= scv <= 1e8, "the scv must lie between 1e-8 and 1e8")
        power = 1.0 if scv == 1 else brentq(excess, 1e-6, 30, xtol=1e-300, rtol=1e-15)
        return 1 / power, mean / math.gamma(1 + power)

    def shaped(self, shape: float, scale: float) -> Any:
        if shape == 1:
            return Timing(scale=as_expr(1 / scale))
        from scipy.stats import weibull_min

        return weibull_min(shape, scale=scale)


@shown_as(example={"shape": "4.5", "scale": "1"})
class Pareto(_Shaped):
    """A time from `scale` up, which exceeds t with the probability (scale / t) ^ shape.

    Its moments from the order `shape` on are infinite.
    """

    name = "pareto"

    def parameters_for(self, mean: float, scv: float) -> Sequence[float]:
        shape = 1 + math.sqrt(1 + 1 / scv)
        return shape, mean * (shape - 1) / shape

    def shaped(self, shape: float, scale: float) -> Any:
        from scipy.stats import pareto

        return pareto(shape, scale=scale)


class _Logged(GeneralDistribution):
    file: str | None = attribute("a CSV file, beside the model", "text", default=None)
    column: str | int | None = attribute("the column's name, or its number from 1", "text", default=None)
    unit: str | None = attribute(
        "the model's unit of time, for durations such as 0:03:20 and dates",
        "word",
        default=None,
        choices=_UNITS,
    )
    stamps: int | None = attribute(
        "true if the cells say when things happened, so that the gaps are meant",
        "count",
        default=None,
        at_least=0,
    )

    def logged(self, order: str) -> Timing:
        if not isinstance(self.file, str):
            raise self.error("it needs a file", 'Write file = "log.csv".')
        return self.from_log(
            self.file, self.column, self.unit, None if self.stamps is None else bool(self.stamps), order
        )


@shown_as(example={"values": "[1, 2, 2, 5]"})
class Empirical(_Logged):
    """One of the values of a log or a list, drawn at random."""

    name = "empirical"
    values: Sequence[float] | None = attribute("or else the values", "list", default=None, at_least=0)

    def timing(self) -> Timing:
        if self.values is not None and self.file is not None:
            raise self.error("it has both a file and values", "Give one of them.")
        return self.logged("random") if self.values is None else self.from_values(self.values)


@shown_as(example={"file": '"log.csv"', "column": "1"})
class Trace(_Logged):
    """The values of a log in their order, once. A run is then over when its jobs have left."""

    name = "trace"
    repeat: int = attribute("true to begin again at the end, for a long run", "count", default=0, at_least=0)

    def timing(self) -> Timing:
        return self.logged("repeated" if self.repeat else "once")
