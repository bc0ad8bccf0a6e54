"""Phase-type times with a certain start: building them, fitting them to moments, and sampling them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tcgen._model.expr import ONE, Expr, as_expr
from tcgen._model.semantics import written_sum

from .general import Array, GeneralTime, Random
from .timing import Move, Timing

#: A time that varies less is given as many phases as this, since each multiplies the states of a chain.
MOST_FITTED_PHASES = 25
_SLACK = 1e-9


def series(
    rates: Sequence[float], going_on: Sequence[float], ending: Sequence[float] = ()
) -> tuple[Move, ...]:
    """Make phases in a row, which is a Coxian time.

    Parameters
    ----------
    rates
        The rate of each phase.
    going_on, ending
        For each phase but the last, the probability that the time goes on, and that it ends. Give both if
        one is too near to 1 for a subtraction.

    Returns
    -------
    tuple[Move, ...]
        The moves of a `Timing`.

    Examples
    --------
    >>> round(Timing(series([2, 2], [1])).moments()[0], 6)
    1.0
    """
    ending = ending or [written_sum([1, -chance]) for chance in going_on]
    moves = []
    for phase, (rate, more, stop) in enumerate(zip(rates, [*going_on, 0.0], [*ending, 1.0], strict=True)):
        moves += [Move(phase, phase + 1, rate * more, False), Move(phase, 0, rate * stop, True)]
        if more == 0:
            break
    return tuple(move for move in moves if move.rate > 0)


def mixture(chances: Sequence[float], rates: Sequence[float]) -> tuple[Move, ...]:
    """Write a mixture of exponential times as a Coxian one with as many phases.

    With the fastest rate r first, exp(s) is exp(r) followed, with probability 1 - s / r, by exp(s) again.

    Parameters
    ----------
    chances, rates
        The probability and the rate of each branch.

    Returns
    -------
    tuple[Move, ...]
        The moves of a `Timing`.

    Examples
    --------
    >>> round(Timing(mixture([0.5, 0.5], [1, 4])).moments()[0], 6)
    0.625
    """
    weights: dict[float, float] = {}
    for chance, rate in sorted(zip(chances, rates, strict=True), key=lambda pair: -pair[1]):
        if chance > 0:
            weights[rate] = weights.get(rate, 0) + chance
    ordered, going_on, ending = list(weights), [], []
    for fastest in ordered[:-1]:
        whole = math.fsum(weights.values())
        ending.append(math.fsum(w * rate / fastest for rate, w in weights.items()) / whole)
        weights = {
            rate: w * (fastest - rate) / fastest / whole for rate, w in weights.items() if rate < fastest
        }
        going_on.append(math.fsum(weights.values()))
    return series(ordered, going_on, ending)


def phases_for(scv: float) -> float:
    """Count the phases that `two_moments` needs.

    Parameters
    ----------
    scv
        The squared coefficient of variation.

    Returns
    -------
    float
        The fewest phases that can have it; infinite for 0.

    Examples
    --------
    >>> phases_for(0.3), phases_for(5)
    (4, 2)
    """
    return 2 if scv > 1 else math.ceil(1 / scv - _SLACK) if scv else math.inf


def two_moments(scv: float, scale: Expr) -> Timing:
    """Fit a mixed Erlang time, or two exponential branches with balanced means, to two moments.

    Source: Tijms, "A First Course in Stochastic Models", appendix B.

    Parameters
    ----------
    scv
        The squared coefficient of variation.
    scale
        1 over the mean.

    Returns
    -------
    Timing
        The phases.

    Examples
    --------
    >>> round(two_moments(0.3, ONE).moments()[1], 6)
    0.3
    """
    if scv > 1:
        rare = 1 / (scv + 1) / (1 + math.sqrt((scv - 1) / (scv + 1)))
        return Timing(mixture([1 - rare, rare], [2 * (1 - rare), 2 * rare]), scale)
    k = int(phases_for(scv))
    short = (k * scv - math.sqrt(max(0, k * (1 + scv) - k * k * scv))) / (1 + scv)
    short = 0 if short < _SLACK else short
    going_on = [*[1.0] * (k - 2), 1 - short] if k > 1 else []
    return Timing(series([1.0] * k, going_on), as_expr(k - short) * scale)


def three_moments(first: float, second: float, third: float) -> tuple[list[float], list[float]] | None:
    """The probabilities and the rates of two exponential branches with these moments, if there are such.

    The branches' means are the two-point distribution with the moments m₁, m₂ / 2 and m₃ / 6.
    """
    a, b = second / first**2 / 2, third / first**3 / 6
    if not (a > 1 + _SLACK and a * a * (1 + _SLACK) < b < math.inf):
        return None
    together, product = (b - a) / (a - 1), (b - a * a) / (a - 1)
    long = (together + math.sqrt(together**2 - 4 * product)) / 2
    short = product / long
    rare = (1 - short) / (long - short)
    return [1 - rare, rare], [1 / short / first, 1 / long / first]


def with_phases(time: GeneralTime, scale: Expr = ONE) -> Timing:
    """A general time, with the phases that stand in for it in a chain.

    They match three moments if two branches can, and else two. A time that has no variance, or takes no time,
    gets one phase that matches nothing, and has no chain.
    """
    if not (time.mean > 0 and time.scv < math.inf):
        return Timing(scale=scale, general=time)
    if branches := three_moments(*time.moments[:3]):
        return Timing(mixture(*branches), scale, time)
    fitted = two_moments(max(time.scv, 1 / MOST_FITTED_PHASES), as_expr(1 / time.mean))
    moves = tuple(move._replace(rate=move.rate * fitted.scale.data) for move in fitted.moves)
    return Timing(moves, scale, time)


@dataclass(frozen=True, eq=False)
class PhaseType(GeneralTime):
    """The time that some moves take from phase 0 to their end."""

    moves: tuple[Move, ...]

    @property
    def generator(self) -> Array:
        """The rates between the phases, with the negative rates of leaving them on the diagonal."""
        import numpy as np

        matrix = np.zeros((size := Timing(self.moves).phases, size))
        for source, target, rate, ends in self.moves:
            matrix[source, target] += 0 if ends else rate
            matrix[source, source] -= rate
        return matrix

    @property
    def moments(self) -> tuple[float, float, float, float]:
        import numpy as np

        sojourn = np.linalg.inv(-self.generator)
        powers = (math.factorial(n) * np.linalg.matrix_power(sojourn, n)[0].sum() for n in range(1, 5))
        first, second, third, fourth = map(float, powers)
        return first, second, third, fourth

    def sample(self, random: Random, count: int) -> Array:
        import numpy as np

        if len(self.moves) == 1:
            return random.exponential(1 / self.moves[0].rate, count)
        generator = self.generator
        leaving = -generator.diagonal()
        jumps = generator / leaving[:, None] + np.eye(len(leaving))
        if np.allclose(leaving, leaving[0], 1e-14, 0) and not (jumps - np.diag(jumps.diagonal(1), 1)).any():
            passed = np.cumprod(jumps.diagonal(1))
            stages = 1 + (-passed).searchsorted(-random.random(count))
            return np.asarray(random.standard_gamma(stages) / leaving[0])
        bounds = jumps.cumsum(1)
        times, running, phases = np.zeros(count), np.arange(count), np.zeros(count, int)
        while len(running):
            times[running] += random.standard_exponential(len(running)) / leaving[phases]
            phases = (bounds[phases] <= random.random(len(running))[:, None]).sum(1)
            running, phases = running[phases < len(leaving)], phases[phases < len(leaving)]
        return times

    def beyond(self, times: Array) -> Array:
        import numpy as np
        from scipy.linalg import expm

        return np.asarray(expm(np.multiply.outer(times, self.generator))[..., 0, :].sum(-1))

    def beyond_in_cells(self, step: float, count: int) -> Array:
        import numpy as np
        from scipy.linalg import expm

        size = len(generator := self.generator)
        # The last column of this exponential is the time still spent within one cell, from each phase.
        both = expm(np.block([[generator * step, np.ones((size, 1))], [np.zeros((1, size + 1))]]))
        leap, rows, width = both[:size, :size], np.eye(1, size), math.isqrt(count) + 1
        columns = [both[:size, size]]
        for _ in range(width - 1):
            columns.append(leap @ columns[-1])
        leap = np.linalg.matrix_power(leap, width)
        while len(rows) < width:
            rows, leap = np.vstack([rows, rows @ leap]), leap @ leap
        return np.asarray((rows @ np.transpose(columns)).ravel()[:count])

    def transform(self, rates: Array, fine: bool = True) -> tuple[Array, Array]:
        import numpy as np

        generator = self.generator
        ending = np.bincount(
            [m.source for m in self.moves], [m.rate * m.ends for m in self.moves], len(generator)
        )
        if np.tril(generator, -1).any():
            stays = np.array([np.linalg.inv(each * np.eye(len(ending)) - generator)[0] for each in rates]).T
        else:
            stays = np.zeros((len(ending), len(rates)))
            for phase, column in enumerate(generator.T):
                stays[phase] = ((phase == 0) + column[:phase] @ stays[:phase]) / (rates - column[phase])
        return ending @ stays, rates * stays.sum(0)


def time_of(timing: Timing) -> GeneralTime:
    """The distribution of a timing's independent times, at a scale of 1."""
    return timing.general or PhaseType(timing.moves)


def quality_of_fit(timing: Timing) -> str:
    """Say how many phases stand in for a general time, and how well."""
    import numpy as np

    true, fitted = time_of(timing), PhaseType(timing.moves)
    matched = sum(
        math.isclose(a, b, rel_tol=1e-7) for a, b in zip(true.moments[:3], fitted.moments, strict=False)
    )
    times = true.mean * np.concatenate([np.geomspace(1e-3, 30, 120), [1 - _SLACK, 1 + _SLACK]])
    gap = np.abs(true.beyond(times) - fitted.beyond(times)).max()
    what = (
        f"match its first {matched} moments"
        if matched > 1
        else f"match its mean, but have an scv of {fitted.scv:.3g} in place of {true.scv:.3g}"
    )
    return f"{timing.phases} phases, which {what} (the distribution functions differ by up to {gap:.2g})"
