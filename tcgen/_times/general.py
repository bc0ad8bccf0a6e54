"""Times that are no sum or mixture of exponential phases. Each knows its moments, and can be sampled."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Array: TypeAlias = "NDArray[np.float64]"
Random: TypeAlias = "np.random.Generator"


class GeneralTime:
    """The distribution of a time."""

    #: Whether some value has a positive probability, so that two events can fall on one instant.
    has_atoms = False
    #: Whether every run draws the same values.
    is_fixed = False
    #: Whether successive values are independent.
    renews = True

    @property
    def moments(self) -> tuple[float, float, float, float]:
        """The means of the first four powers. Those that diverge are infinite."""
        raise NotImplementedError

    @property
    def mean(self) -> float:
        return self.moments[0]

    @property
    def scv(self) -> float:
        """The variance over the squared mean."""
        first, second, *_ = self.moments
        return math.inf if second == math.inf else max(second / first**2 - 1, 0.0) if first else 0.0

    def sample(self, random: Random, count: int) -> Array:
        """Draw so many independent values."""
        raise NotImplementedError

    def beyond(self, times: Array) -> Array:
        """The probability of exceeding each of the times."""
        raise NotImplementedError

    def beyond_in_cells(self, step: float, count: int) -> Array:
        """The mean of `beyond` over each of so many cells from 0 on, by Gauss's rule with two points."""
        import numpy as np

        middles, offset = (np.arange(count) + 0.5) * step, step / math.sqrt(12)
        return (self.beyond(middles - offset) + self.beyond(middles + offset)) / 2

    def transform(self, rates: Array, fine: bool = True) -> tuple[Array, Array]:
        """The chances that the time ends before, and after, an exponential one with each of the rates.

        The first is the Laplace-Stieltjes transform. A rule that is not `fine` shows the error of the other.
        """
        import numpy as np

        values, weights = self._rule(fine)
        before, after = np.empty((2, len(rates)))
        for first in range(0, len(rates), stride := max(1, 2**20 // len(values))):
            exponents = -np.outer(rates[first : first + stride], values)
            before[first : first + stride] = np.exp(exponents) @ weights
            after[first : first + stride] = -np.expm1(exponents) @ weights
        return before, after

    def _rule(self, fine: bool) -> tuple[Array, Array]:
        """Values and weights that stand for the distribution in a mean."""
        import numpy as np

        edges = self.mean * np.geomspace(1e-9, 1e7, 2**14 if fine else 2**13)
        return np.append(0, np.sqrt(edges[1:] * edges[:-1])), -np.diff(self.beyond(edges), prepend=1)


def _normal(random: Random, count: int, centre: float, deviation: float) -> Array:
    """Box and Muller's transform, from the tangent of half the angle, for which numpy has vector code."""
    import numpy as np

    radius, tangent = pair = random.random((2, (count + 1) // 2))
    # All is done in place, since fresh memory would cost more than the arithmetic.
    np.log(np.subtract(1, radius, out=radius), out=radius)
    np.sqrt(np.multiply(radius, -2 * deviation**2, out=radius), out=radius)
    np.tan(np.multiply(tangent, math.pi, out=tangent), out=tangent)
    stretched = np.square(tangent)
    stretched += 1
    np.divide(radius, stretched, out=stretched)
    stretched *= 2
    tangent *= stretched
    radius -= stretched
    pair += centre
    return pair.ravel()[:count]


@dataclass(frozen=True, eq=False)
class Continuous(GeneralTime):
    """A frozen distribution of `scipy.stats`, on values from 0 up."""

    frozen: Any

    @cached_property
    def moments(self) -> tuple[float, float, float, float]:
        import numpy as np

        with np.errstate(all="ignore"):
            mean, variance, skewness, excess = (np.float64(each) for each in self.frozen.stats("mvsk"))
            third, fourth = skewness * variance**1.5, (excess + 3) * variance**2
            powers = (
                mean,
                variance + mean**2,
                third + 3 * mean * variance + mean**3,
                fourth + 4 * mean * third + 6 * mean**2 * variance + mean**4,
            )
        first, second, third_power, fourth_power = (float(p) if p < math.inf else math.inf for p in powers)
        return first, second, third_power, fourth_power

    @property
    def has_atoms(self) -> bool:  # type: ignore[override]
        return hasattr(self.frozen, "pmf")

    def sample(self, random: Random, count: int) -> Array:
        if self.frozen.dist.name == "lognorm" and (len(self.frozen.args), *self.frozen.kwds) == (1, "scale"):
            import numpy as np

            normal = _normal(random, count, math.log(self.frozen.kwds["scale"]), self.frozen.args[0])
            return np.exp(normal, out=normal)
        values: Array = self.frozen.rvs(size=count, random_state=random)
        return values

    def beyond(self, times: Array) -> Array:
        chances: Array = self.frozen.sf(times)
        return chances

    def _rule(self, fine: bool) -> tuple[Array, Array]:
        return self._rules[fine]

    @cached_property
    def _rules(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """The tanh-sinh rule on the quantiles, with two steps."""
        import numpy as np

        steps = np.arange(1, 2 * 640) / 400
        tails = 1 / (1 + np.exp(np.pi * np.sinh(steps)))
        weights = np.pi * np.cosh(steps) * tails * (1 - tails)
        values = np.concatenate(
            [self.frozen.ppf(tails)[::-1], [self.frozen.median()], self.frozen.isf(tails)]
        )
        values, weights = np.nan_to_num(values, nan=0, posinf=1e150), np.r_[weights[::-1], np.pi / 4, weights]
        return (values[::2], weights[::2] / weights[::2].sum()), (values, weights / weights.sum())


@dataclass(frozen=True, eq=False)
class PositiveNormal(Continuous):
    """A normal time that is drawn again while it is negative. That is far faster than scipy's inversion."""

    centre: float
    deviation: float

    def sample(self, random: Random, count: int) -> Array:
        values = _normal(random, count, self.centre, self.deviation)
        while (negative := values < 0).any():
            values[negative] = random.normal(self.centre, self.deviation, int(negative.sum()))
        return values


@dataclass(frozen=True, eq=False)
class Resampled(GeneralTime):
    """One of some values, each as likely as the others. A single value is a fixed time."""

    values: Array
    has_atoms = True

    @property
    def is_fixed(self) -> bool:  # type: ignore[override]
        return bool(self.values.min() == self.values.max())

    @cached_property
    def moments(self) -> tuple[float, float, float, float]:
        first, second, third, fourth = (float((self.values**power).mean()) for power in range(1, 5))
        return first, second, third, fourth

    @property
    def scv(self) -> float:
        return 0.0 if self.is_fixed else float(self.values.var()) / self.mean**2

    def sample(self, random: Random, count: int) -> Array:
        return self.values.repeat(count) if len(self.values) == 1 else random.choice(self.values, count)

    def beyond(self, times: Array) -> Array:
        import numpy as np

        return 1 - np.sort(self.values).searchsorted(times, "right") / len(self.values)

    def beyond_in_cells(self, step: float, count: int) -> Array:
        import numpy as np

        parts, cells = np.modf(np.minimum(self.values / step, count))
        ending = np.bincount(cells.astype(int), minlength=count + 1)
        later = len(self.values) - ending.cumsum()
        sums: Array = later + np.bincount(cells.astype(int), parts, count + 1)
        return sums[:count] / len(self.values)

    def _rule(self, fine: bool) -> tuple[Array, Array]:
        import numpy as np

        values, counts = np.unique(self.values, return_counts=True)
        return values, counts / len(self.values)


@dataclass(frozen=True, eq=False)
class Replayed(Resampled):
    """The values in their order: once, or again and again."""

    repeats: bool = False
    is_fixed = True
    renews = False

    @property
    def scv(self) -> float:
        return Resampled(self.values).scv
