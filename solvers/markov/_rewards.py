"""The means of rewards under a probability vector, with bounds that allow for all rounding."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from tcgen._base import memory
from tcgen._kernels import team
from tcgen._kernels.evaluation import Evaluator
from tcgen._kernels.layout import Layout
from tcgen._model.expr import Expr, as_number, maximum, rebuild
from tcgen._model.model import Model, State
from tcgen._model.traversal import walk

from ._steady.chain import UNIT, Enclosure, StoppingRule, Vector

_BLOCK_ROWS, _BLOCK_VALUES = 8192, 2**17
# A table of up to this many values is kept from one pass to the next.
_KEPT_VALUES = 2**23
# Rows that are laid side by side, so that NumPy compares long vectors even when there are few measures.
_ABREAST = 64
_T = TypeVar("_T")


class States(Protocol):
    """Numbered states, stored or not. A range of `packed` has a row for each."""

    @property
    def model(self) -> Model: ...

    @property
    def layout(self) -> Layout: ...

    @property
    def size(self) -> int: ...

    @property
    def packed(self) -> Any: ...

    def state(self, index: int) -> State: ...


class Means(NamedTuple):
    """A value and its bounds for each reward. They are NaN for a reward that is not finite in some state."""

    values: Vector
    lows: Vector
    highs: Vector


def rounding_of(expressions: Sequence[Expr]) -> list[tuple[int, Expr]]:
    """For each expression a count n and a magnitude m: evaluating it errs by at most n roundings of m.

    The magnitude is the expression itself unless terms may cancel. Conditions, `pow`, `log`, `exp`, and
    divisors in which terms may cancel, are taken as evaluated.
    """
    known: dict[Expr, tuple[int, Expr]] = {}
    for node in walk(expressions):
        size = node if node.low >= 0 else maximum(node, -node)
        if node.type is not float:
            known[node] = int(max(-node.low, node.high) > 2**53), size
        elif node.op in ("add", "mul", "div", "min", "max", "if"):
            counts, sizes = map(list, zip(*(known[arg] for arg in node.args), strict=True))
            if node.op == "div" and sizes[1] is not node.args[1]:
                sizes[1] = maximum(node.args[1], -node.args[1])
            plain = all(each is arg for each, arg in zip(sizes, node.args, strict=True))
            count = sum(counts) + 1 if node.op in ("mul", "div") else max(counts)
            count += len(counts) - 1 if node.op == "add" else 0
            known[node] = (
                count,
                node if plain else maximum(*sizes) if node.op == "min" else rebuild(node, sizes),
            )
        else:  # a constant was rounded when it was read, unless it is a whole number
            known[node] = int(not node.is_constant or node.data % 1 != 0 or abs(node.data) > 2**53), size
    return [known[expr] for expr in expressions]


class Rewards:
    """Compiled reward expressions. Those in `counted` are whole numbers whose distribution is wanted too."""

    def __init__(self, space: States, expressions: Sequence[Expr], counted: Sequence[Expr] = ()) -> None:
        self.space = space
        numbers = [as_number(expr) for expr in dict.fromkeys([*expressions, *counted])]
        errors = rounding_of(numbers)
        columns = list(dict.fromkeys([*numbers, *(size for _, size in errors)]))
        number = {expr: column for column, expr in enumerate(columns)}
        #: Where each expression stands in a `Means`.
        self.index = {expr: at for at, expr in enumerate(dict.fromkeys([*expressions, *counted]))}
        self.counted = [number[as_number(expr)] for expr in counted]
        self.own = np.array([number[expr] for expr in numbers], np.intp)
        self.sizes = np.array([number[size] for _, size in errors], np.intp)
        self.roundings = 1.01 * UNIT * np.array([count for count, _ in errors])
        self.evaluate, self.width = Evaluator(columns, space.layout), len(columns)


class Averager(StoppingRule):
    """Averages rewards over some states or all. As a stopping rule, it asks for tight means only."""

    def __init__(
        self, rewards: Rewards, members: NDArray[Any] | None, tolerance: float, spread: float
    ) -> None:
        super().__init__(tolerance, spread)
        self.rewards, self.members = rewards, members
        self.size = rewards.space.size if members is None else len(members)
        self.step = min(_BLOCK_ROWS, 2 ** (_BLOCK_VALUES // max(1, rewards.width) // 2).bit_length())
        #: A bound on the relative error of a sum over the states, taken block by block.
        self.summing = 1.01 * UNIT * (min(self.step, self.size) + self.size // self.step + 8)
        self._sums: WeakKeyDictionary[Enclosure, Vector] = WeakKeyDictionary()
        self._kept: dict[int, Vector] = {}
        self._ranges: tuple[Vector, Vector] | None = None

    def least(self, vector: Vector) -> float:
        signed = self._ranges is None or bool((self._ranges[0] < 0).any())
        sums = sum(
            self._each(lambda rows, block: vector[rows] @ (np.abs(block) if signed else block)),
            np.zeros(self.rewards.width),
        )
        least, most = self.ranges
        sizes = np.maximum(-least, most)
        matter = np.isfinite(sizes) & (sizes > 0)
        shares = [sums[matter] / sizes[matter], *(each[0] for _, each in self._histograms([vector]))]
        return float(np.concatenate(shares).min(initial=1))

    def shortfall(self, found: Enclosure) -> float:
        parts = [self.means(found), *(each for _, each in self.distributions(found))]
        values, lows, highs = np.concatenate(parts, axis=1)
        known = np.isfinite(values)
        return self.excess(values[known], lows[known], highs[known])

    @property
    def ranges(self) -> tuple[Vector, Vector]:
        """The least and the greatest value in each column."""
        if self._ranges is None:
            self._each(lambda *_: None)
        assert self._ranges is not None
        return self._ranges

    def first_undefined(self, expr: Expr) -> int:
        """The first state in which an expression, or a term of it, is infinite or not a number."""
        at = self.rewards.index[expr]
        columns = [self.rewards.own[at], self.rewards.sizes[at]]
        faults = self._each(
            lambda rows, block: rows.start + np.flatnonzero(~np.isfinite(block[:, columns]).all(axis=1))[:1]
        )
        first = int(np.concatenate(faults)[0])
        return first if self.members is None else int(self.members[first])

    def means(self, found: Enclosure) -> Means:
        rewards, (least, most) = self.rewards, self.ranges
        signed = np.flatnonzero(least < 0)

        def weigh(rows: slice, block: Vector) -> Vector:
            weights = np.array([found.vector[rows], found.low[rows], found.high[rows]])
            parts = np.zeros((4, rewards.width))
            parts[:3] = weights @ block
            if len(signed):  # where a reward is negative, the other bound of the probability applies
                parts[3, signed] = (weights[2] - weights[1]) @ np.maximum(-block[:, signed], 0)
            return parts

        with np.errstate(all="ignore"):
            if (sums := self._sums.get(found)) is None:
                sums = self._sums[found] = sum(self._each(weigh), np.zeros((4, rewards.width)))
            losses = sums[3]
            own, sizes = rewards.own, rewards.sizes
            slack = 1.01 * (2 * self.summing + rewards.roundings) * sums[2, sizes] + self.size * 1e-323
            if found.margins:
                slack += found.margins(sums[2, sizes] + slack, most[sizes] * (1 + rewards.roundings))
            margin = (rewards.roundings + 2 * UNIT * (rewards.roundings > 0)) * most[sizes]
            # With no cancelling, the error in a state is relative to the value in that state.
            floor = least[own] - np.where(own == sizes, 2 * rewards.roundings * least[own], margin)
            lows = np.maximum(sums[1, own] - losses[own] - slack, floor)
            highs = np.minimum(sums[2, own] + losses[own] + slack, most[own] + margin)
            values = np.where(np.isfinite(most[sizes]), np.clip(sums[0, own], lows, highs), np.nan)
        return Means(values, lows, highs)

    def distributions(self, found: Enclosure) -> list[tuple[NDArray[np.int64], Means]]:
        """For each counted expression the values that it takes, and their probabilities."""
        parts = []
        for points, (values, lows, highs) in self._histograms([found.vector, found.low, found.high]):
            lows, highs = lows * (1 - self.summing), highs * (1 + self.summing)
            slack = found.margins(highs, np.ones_like(highs)) if found.margins else 0
            lows, highs = np.maximum(lows - slack, 0), np.minimum(highs + slack, 1)
            parts.append((points, Means(np.clip(values, lows, highs), lows, highs)))
        return parts

    def _histograms(self, vectors: Sequence[Vector]) -> list[tuple[NDArray[np.int64], Vector]]:
        if not self.rewards.counted:
            return []
        sums = [np.zeros((len(vectors), len(points))) for points in self._points]

        def count(rows: slice, block: Vector) -> None:
            for column, points, table in zip(self.rewards.counted, self._points, sums, strict=True):
                places = points.searchsorted(block[:, column])
                for row, vector in zip(table, vectors, strict=True):
                    row += np.bincount(places, vector[rows], len(points))

        self._each(count, in_turn=True)
        return [(points.astype(np.int64), table) for points, table in zip(self._points, sums, strict=True)]

    @cached_property
    def _points(self) -> list[Vector]:
        seen = self._each(lambda _, block: [np.unique(block[:, at]) for at in self.rewards.counted])
        return [np.unique(np.concatenate(parts)) for parts in zip(*seen, strict=True)]

    def _each(self, work: Callable[[slice, Vector], _T], in_turn: bool = False) -> list[_T]:
        """`work` on the values in one block of states after another. The first pass also finds the ranges."""
        width, packed = self.rewards.width, self.rewards.space.packed
        keep = self.size * width <= _KEPT_VALUES and memory.fits(32 * self.size * width)
        ends: list[tuple[Vector, Vector]] = []

        def visit(first: int) -> _T:
            rows = slice(first, first + self.step)
            if (block := self._kept.get(first)) is None:
                block = self.rewards.evaluate(packed[rows if self.members is None else self.members[rows]])
            if keep:
                self._kept[first] = block
            if self._ranges is None:
                ends.append((_extreme(np.minimum, block), _extreme(np.maximum, block)))
            with np.errstate(all="ignore"):
                return work(rows, block)

        tasks = [(first,) for first in range(0, self.size, self.step)]
        results = [visit(*task) for task in tasks] if in_turn or len(tasks) < 8 else team.shared(visit, tasks)
        if ends:
            self._ranges = (
                np.min([each[0] for each in ends], axis=0),
                np.max([each[1] for each in ends], axis=0),
            )
        return results


def _extreme(choose: np.ufunc, block: Vector) -> Any:
    """The least or the greatest in each column."""
    if len(block) % _ABREAST == 0 and block.size:
        block = choose.reduce(block.reshape(len(block) // _ABREAST, -1)).reshape(_ABREAST, -1)
    return choose.reduce(block)
