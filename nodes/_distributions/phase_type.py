"""Phase-type distributions, each with a certain start."""

import math
from collections.abc import Sequence

from tcgen.extend import Distribution, Expr, Move, Timing, attribute
from tcgen.extend.provisional import (
    forward_order,
    mixture,
    phases_for,
    series,
    shown_as,
    two_moments,
    written_sum,
)

MOST_PHASES = 1000
_SLACK = 1e-9

Matrix = Sequence[Sequence[float]]


class _Checked(Distribution):
    def _scale(self, rate: Expr | None, mean: Expr | None, phases: int = 1) -> Expr:
        given = mean if rate is None else rate
        if given is None or (rate is not None and mean is not None):
            raise self.error("give either rate or mean", "Write rate = 2 or mean = 0.5.")
        if mean is not None and mean.is_constant and mean.data == 0:
            raise self.error("the mean is 0", "A mean must be above 0.")
        return given if mean is None else phases / mean

    def _distribution(self, name: str, chances: Sequence[float], size: int) -> None:
        if len(chances) != size:
            raise self.error(f"{name} has {len(chances)} entries for {size} phases", "Give one for each.")
        if abs(math.fsum(chances) - 1) > _SLACK:
            raise self.error(f"{name} sums to {math.fsum(chances):.12g}", "Probabilities must sum to 1.")

    def _phases(self, count: float) -> None:
        if count > MOST_PHASES:
            raise self.error(
                f"it needs more phases than the limit of {MOST_PHASES:,}", "Allow it more variance."
            )

    def _positive(self, rates: Sequence[float]) -> None:
        self._phases(len(rates))
        if min(rates) <= 0:
            raise self.error("a rate is 0", "Every phase needs a rate above 0.")

    def _moves(self, name: str, matrix: Matrix, size: int, ends: bool) -> list[Move]:
        self._phases(size)
        if len(matrix) != size or any(len(row) != size for row in matrix):
            raise self.error(
                f"{name} is not a {size} by {size} matrix", "Give it a row and a column a phase."
            )
        moves = [
            Move(i, j, rate, ends)
            for i, row in enumerate(matrix)
            for j, rate in enumerate(row)
            if ends or i != j
        ]
        for move in moves:
            if move.rate < 0:
                cause = f"{name} is negative in row {move.source + 1}, column {move.target + 1}"
                raise self.error(cause, "Only the diagonal of a generator is negative.")
        return [move for move in moves if move.rate > 0]

    def _balanced(self, name: str, rows: Matrix) -> None:
        for number, row in enumerate(rows, 1):
            if abs(math.fsum(row)) > _SLACK * max(map(abs, row)):
                raise self.error(f"row {number} of {name} sums to {math.fsum(row):.12g}", "It must sum to 0.")

    def _ending(self, moves: Sequence[Move], size: int) -> Timing:
        """The timing, if it can end from every phase."""
        before: dict[int, list[int]] = {phase: [] for phase in range(size)}
        for move in moves:
            before[move.target].append(move.source)
        ending = set(forward_order((move.source for move in moves if move.ends), before.__getitem__))
        for phase in sorted(before.keys() - ending):
            raise self.error(f"from phase {phase + 1} the time never ends", "Give that phase a way out.")
        return Timing(tuple(moves))


@shown_as(example={"mean": "1"})
class Exponential(_Checked):
    """An exponential time. Its rate or mean may depend on the state."""

    name = "exp"
    rate: Expr | None = attribute("the rate", "rate", default=None)
    mean: Expr | None = attribute("or else the mean", "rate", default=None)

    def timing(self) -> Timing:
        return Timing(scale=self._scale(self.rate, self.mean))


@shown_as(example={"k": "2", "mean": "1"})
class Erlang(_Checked):
    """The sum of k equal exponential phases. Its rate or mean may depend on the state."""

    name = "erlang"
    k: int = attribute("the number of phases", "count", at_least=1)
    mean: Expr | None = attribute("the mean of the whole time", "rate", default=None)
    rate: Expr | None = attribute("or else the rate of each phase", "rate", default=None)

    def timing(self) -> Timing:
        self._phases(self.k)
        return Timing(series([1.0] * self.k, [1.0] * (self.k - 1)), self._scale(self.rate, self.mean, self.k))


@shown_as(example={"p": "[0.5, 0.5]", "rates": "[1, 3]"})
class Hyperexponential(_Checked):
    """One of several exponential times, chosen at random. It is stored as the equal Coxian time."""

    name = "hyperexp"
    p: Sequence[float] = attribute("the probability of each branch", "list", at_least=0)
    rates: Sequence[float] = attribute("the rate of each branch", "list", at_least=0)

    def timing(self) -> Timing:
        self._positive(self.rates)
        self._distribution("p", self.p, len(self.rates))
        return Timing(mixture(self.p, self.rates))


@shown_as(example={"rates": "[2, 1]", "p": "[0.5]"})
class Coxian(_Checked):
    """Exponential phases in a row; the time may end after each."""

    name = "coxian"
    rates: Sequence[float] = attribute("the rate of each phase", "list", at_least=0)
    p: Sequence[float] = attribute(
        "for each phase but the last, the probability of going on to the next", "list", default=(), at_least=0
    )

    def timing(self) -> Timing:
        self._positive(self.rates)
        going_on = self.p[:-1] if len(self.p) == len(self.rates) and self.p[-1] == 0 else self.p
        if len(going_on) != len(self.rates) - 1 or max(going_on, default=0) > 1:
            cause = f"p must hold {len(self.rates) - 1} probabilities"
            raise self.error(cause, "Give, for each phase but the last, the probability of going on.")
        return Timing(series(self.rates, going_on))


@shown_as(example={"alpha": "[1, 0]", "T": "[[-2, 2], [0, -2]]"})
class PhaseType(_Checked):
    """The time until a Markov chain leaves its phases. A random start takes one phase more."""

    name = "ph"
    alpha: Sequence[float] = attribute("the probability of starting in each phase", "list", at_least=0)
    T: Matrix = attribute(
        "the rates between the phases, with a negative diagonal", "matrix", names=("T", "S")
    )

    def timing(self) -> Timing:
        size = len(self.T)
        moves = self._moves("T", self.T, size, ends=False)
        self._distribution("alpha", self.alpha, size)
        for phase, row in enumerate(self.T):
            if (leaving := -written_sum(row)) < -_SLACK * max(map(abs, row)):
                raise self.error(f"row {phase + 1} of T sums to {-leaving:.12g}", "It must not exceed 0.")
            if leaving > 1e-14 * abs(row[phase]):
                moves.append(Move(phase, 0, leaving, True))
        self._ending(moves, size)
        starts = [phase for phase, chance in enumerate(self.alpha) if chance > 0]
        if len(starts) > 1:
            # One uniformized step from a start phase that is drawn only when the step is taken.
            fastest = max(-self.T[phase][phase] for phase in starts)
            first = {(phase, False): self.alpha[phase] * (fastest + self.T[phase][phase]) for phase in starts}
            for source, target, rate, ends in moves:
                first[target, ends] = first.get((target, ends), 0) + self.alpha[source] * rate
            moves += [Move(size, target, rate, ends) for (target, ends), rate in first.items() if rate > 0]
            starts = [size]
        following: dict[int, list[int]] = {phase: [] for phase in range(size + 1)}
        for move in moves:
            following[move.source] += [] if move.ends else [move.target]
        used = sorted(
            forward_order(starts, following.__getitem__), key=lambda phase: (phase not in starts, phase)
        )
        number = {phase: index for index, phase in enumerate(used)}
        return Timing(
            tuple(
                Move(number[s], 0 if ends else number[t], rate, ends)
                for s, t, rate, ends in moves
                if s in number
            )
        )


@shown_as(example={"mean": "1", "scv": "2"})
class Fit(_Checked):
    """A time with a given mean and squared coefficient of variation, in the fewest phases.

    Above 1 it is hyperexponential with balanced means. Below 1 it mixes Erlang times of k - 1 and k equal
    phases, with k = ceil(1 / scv). The mean may depend on the state.
    """

    name = "fit"
    mean: Expr = attribute("the mean", "rate")
    scv: float = attribute("the variance divided by the squared mean", at_least=0)

    def timing(self) -> Timing:
        self._phases(phases_for(self.scv))
        return two_moments(self.scv, self._scale(None, self.mean))


@shown_as(example={"D0": "[[-2, 1], [0, -3]]", "D1": "[[1, 0], [1, 2]]"})
class MarkovianArrivals(_Checked):
    """A Markovian arrival process, whose successive times may be correlated. It starts in its first phase."""

    name = "map"
    D0: Matrix = attribute(
        "the rates of changes of phase without an event, with a negative diagonal", "matrix"
    )
    D1: Matrix = attribute("the rates of those with an event", "matrix")

    def timing(self) -> Timing:
        size = len(self.D0)
        moves = self._moves("D0", self.D0, size, ends=False) + self._moves("D1", self.D1, size, ends=True)
        self._balanced("D0 + D1", [[*a, *b] for a, b in zip(self.D0, self.D1, strict=True)])
        return self._ending(moves, size)


@shown_as(example={"Q": "[[-1, 1], [1, -1]]", "rates": "[0.5, 1.5]"})
class ModulatedPoisson(_Checked):
    """A Poisson process whose rate follows a Markov chain. It starts in the chain's first phase."""

    name = "mmpp"
    Q: Matrix = attribute("the generator of the modulating chain", "matrix")
    rates: Sequence[float] = attribute("the rate in each of its phases", "list", at_least=0)

    def timing(self) -> Timing:
        size = len(self.rates)
        moves = self._moves("Q", self.Q, size, ends=False)
        self._balanced("Q", self.Q)
        events = [Move(phase, phase, rate, True) for phase, rate in enumerate(self.rates) if rate > 0]
        return self._ending(moves + events, size)
