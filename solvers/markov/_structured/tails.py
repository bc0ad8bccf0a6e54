"""Means over all the levels of a matrix-geometric distribution.

Levels are added one by one until a reward has become a polynomial in the level. The rest is then a closed
form: the sum over k of C(k, j) R^k is R^j (I - R)^-(j+1). Any other reward is added until its terms vanish.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tcgen._base import progress
from tcgen._kernels.evaluation import Evaluator
from tcgen._kernels.layout import Layout
from tcgen._model.expr import LARGEST, Component, Expr
from tcgen._model.model import Measure, rewards_of
from tcgen._model.traversal import walk
from tcgen._model.trees import substitute
from tcgen._problem.result import Curve, Value
from tcgen._space.truncation import HIGHEST_THRESHOLD

from .._measures import measures_of
from .geometric import Array, Geometric

_HIGHEST_DEGREE = 8
_CHUNK_STATES, _MOST_STATES = 2**16, 2**26
# A distribution is listed until this little is left, in at most so many points.
_UNLISTED, _MOST_POINTS = 1e-9, 100_000


def measures_over(solution: Geometric, distributions: bool) -> tuple[list[Value], list[Curve], list[str]]:
    """The model's measures, the curves of the queue lengths if they are wanted, and warnings."""
    model = solution.levels.model
    lengths = [m for m in model.measures if distributions and m.name == "length" and m.per is None]
    rewards = rewards_of(model)
    found = _Tail(solution, list(rewards.values())).means()
    means, errors = (dict(zip(rewards, each.tolist(), strict=True)) for each in found)
    values = measures_of(model, means, errors)
    warnings = [
        f"{measure.key} has no value: its sum over all queue lengths is infinite, undefined or too slow"
        for measure in model.measures
        if not np.isfinite(means[measure.reward])
    ]
    curves = []
    for measure in lengths:
        length = measure.reward.state
        deviation = length - means[measure.reward]
        (variance,), (error,) = _Tail(solution, [deviation * deviation]).means()
        place = measure.node, measure.job_class
        values.append(
            Value("length_variance", *place, variance, variance - error, variance + error, "estimate")
        )
        curves.append(_Tail(solution, [length]).curve(measure))
    return values, curves, warnings


class _Tail:
    """Some expressions on the states of all levels."""

    def __init__(self, solution: Geometric, expressions: Sequence[Expr]) -> None:
        self.solution, self.levels, self.expressions = solution, solution.levels, expressions
        space, queue = self.levels.space, self.levels.component
        self.column = space.model.position[queue]
        self.phases = space.layout.unpack(space.packed[self.levels.block])
        bits = {c: field.bits for c, field in space.layout.fields.items()}
        self.layout = Layout(bits | {queue: (LARGEST - queue.low).bit_length()})
        self.evaluate = Evaluator(expressions, self.layout)
        self.boundary = self._values(space.layout.unpack(space.packed[self.levels.boundary]))
        # Rounding errors in R grow by 1 / (1 - its spectral radius), which the trace bounds.
        self.accuracy = 32 * np.finfo(float).eps * (8 + float(np.trace(solution.sums)))

    def _values(self, states: np.ndarray) -> Array:
        packed = np.zeros((len(states), self.layout.words), np.uint64)
        for values, (component, field) in zip(states.T, self.layout.fields.items(), strict=True):
            packed[:, field.word] |= (values - component.low).astype(np.uint64) << np.uint64(field.shift)
        return self.evaluate(packed)

    def _at(self, first: int, count: int) -> Array:
        """The values on some levels: an axis each for the level, the phase and the expression."""
        states = np.tile(self.phases, (count, 1, 1))
        states[:, :, self.column] += self.levels.width * np.arange(first, first + count)[:, None]
        return self._values(states.reshape(-1, states.shape[2])).reshape(count, len(self.phases), -1)

    def _chunks(self) -> Iterator[tuple[int, Array, Array]]:
        """For ever longer runs of levels: the level after them, their probabilities, and their values."""
        vectors, power, first = self.solution.level0[None], self.solution.ratio, 0
        while first * len(self.phases) < _MOST_STATES and first * self.levels.width < LARGEST // 4:
            yield first + len(vectors), vectors, self._at(first, len(vectors))
            first += len(vectors)
            progress.status(f"qbd: adding up level {first:,}")
            vectors = vectors @ power
            if vectors.size < _CHUNK_STATES:
                vectors, power = np.vstack([vectors, vectors @ power]), power @ power

    def _degree(self, expr: Expr, level: int) -> float:
        """The degree of the polynomial that an expression is from a level on; infinite if it may be none."""
        ranges = zip(self.layout.fields, self.phases.min(axis=0), self.phases.max(axis=0), strict=True)
        narrow = {c: Component(c.name, int(low), int(high)) for c, low, high in ranges}
        high = narrow[self.levels.component] = Component("", self.levels.first + level * self.levels.width)
        degrees: dict[Expr, float] = {}
        for node in walk([substitute(expr, narrow)]):
            parts = [degrees[arg] for arg in node.args]
            if not any(parts):
                degrees[node] = float(node is high)
            elif node.op in ("sum", "add") or (node.op, parts[0]) == ("if", 0):
                degrees[node] = max(parts)
            elif node.op == "mul" or (node.op == "div" and not parts[1]):
                degrees[node] = sum(parts)
            elif node.op == "pow" and node.args[1].is_constant and node.args[1].data in range(1, 99):
                degrees[node] = parts[0] * node.args[1].data
            else:
                degrees[node] = np.inf
        return degrees[node]

    def means(self) -> tuple[Array, Array]:
        """The mean of each expression, or NaN, and an estimate of its error."""
        ratio, sums = self.solution.ratio, self.solution.sums
        totals, sizes = _weighted(self.solution.boundary, self.boundary)
        far = max(1, HIGHEST_THRESHOLD // self.levels.width)
        degrees = {at: self._degree(expr, far) for at, expr in enumerate(self.expressions)}
        growth = np.ones(len(totals))
        for level, vectors, values in self._chunks():
            added, added_size = _weighted(vectors.ravel(), values.reshape(-1, len(totals)))
            following = vectors[-1] @ ratio
            left = (following @ sums).sum()
            for at, degree in list(degrees.items()):
                totals[at] += added[at]
                sizes[at] += added_size[at]
                if degree <= _HIGHEST_DEGREE and self._degree(self.expressions[at], level) <= degree:
                    differences, weights = self._at(level, int(degree) + 1)[:, :, at], following @ sums
                    while len(differences):
                        (term,), (size,) = _weighted(weights, differences[0][:, None])
                        totals[at], sizes[at] = totals[at] + term, sizes[at] + size
                        differences, weights = np.diff(differences, axis=0), weights @ ratio @ sums
                    growth[at] += degree
                elif left > 1e-280 and np.isfinite(totals[at]):
                    continue
                elif _weighted(vectors[-1], values[-1])[1][at] > 1e-17 * sizes[at] > 0 and degree == np.inf:
                    totals[at] = np.nan  # the probabilities have run out, and the terms have not
                del degrees[at]
                growth[at] += level / 32
            if not degrees:
                break
        totals[list(degrees)] = np.nan
        return totals, sizes * self.accuracy * np.minimum(growth, 50)

    def curve(self, measure: Measure) -> Curve:
        """The distribution of the one expression, which is a queue's length."""
        masses = np.zeros(_MOST_POINTS + 1)

        def add(probabilities: Array, lengths: Array) -> None:
            np.add.at(masses, lengths.ravel().clip(0, _MOST_POINTS).astype(np.intp), probabilities.ravel())

        add(self.solution.boundary, self.boundary)
        left = 1.0
        for _, vectors, values in self._chunks():
            add(vectors, values)
            if (left := (vectors[-1] @ self.solution.ratio @ self.solution.sums).sum()) < 1e-25:
                break
        listed = masses[: min(_MOST_POINTS, int((np.cumsum(masses[::-1]) > _UNLISTED).sum()))]
        error = listed * self.accuracy * (1 + np.arange(len(listed)) / 32)
        ends = (listed - error).tolist(), (listed + error + left).tolist()
        lengths = list(range(len(listed)))
        return Curve(
            f"distribution of {measure.key}",
            "length",
            "probability",
            lengths,
            listed.tolist(),
            *ends,
            "estimate",
        )


def _weighted(probabilities: Array, values: Array) -> tuple[Array, Array]:
    """The weighted sums of the columns and of their absolute values. An impossible state counts nothing."""
    possible = probabilities > 0
    with np.errstate(all="ignore"):
        return probabilities[possible] @ values[possible], probabilities[possible] @ np.abs(values[possible])
