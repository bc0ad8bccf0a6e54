"""The value of a query: its operators solved on the chain, and the rest in interval arithmetic.

The operators are those of CSL; see Baier, Haverkort, Hermanns and Katoen, "Model-checking algorithms for
continuous-time Markov chains".
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from tcgen._base.errors import InputError, NotApplicableError, TcgenError
from tcgen._model import queries as q
from tcgen._model.expr import Expr
from tcgen._model.model import Reward
from tcgen._model.printing import show_state
from tcgen._model.semantics import COMPARISONS, apply, enclose
from tcgen._model.traversal import walk
from tcgen._model.updates import Refuse
from tcgen._space.graph import strong_components
from tcgen._space.reach import Mask

from ..._steady.chain import Vector
from ..bounds import Bounds, compounded
from ..paths import Paths
from .co_safe import Product
from .long_run import long_run_means
from .qualitative import before, possible_until
from .tableau import on_some_path

_MOST_LISTED = 1000
_EXACT = {*COMPARISONS, "and", "or", "not", "if", "min", "max", "floor", "mod", "quot", "pow2"}


class Formulas:
    """Evaluates queries on a chain. `long_run` gives bounds on the long-run mean of a reward."""

    def __init__(self, paths: Paths, long_run: Callable[[Reward], tuple[float, float]]) -> None:
        self._paths, self._space, self._long_run = paths, paths.space, long_run
        self._initial = np.arange(paths.space.size) == 0
        self._solved: dict[Expr, tuple[Mask, Bounds]] = {}

    def initially(self, formula: Expr) -> tuple[float, float]:
        low, high = self._values(formula, self._initial)
        return float(low[0]), float(high[0])

    def check(self, faults: Iterable[Refuse]) -> None:
        """Raise the first fault that a state has."""
        for fault in faults:
            if (states := np.flatnonzero(self._holds(fault.when))).size:
                raise fault.error(
                    f"{fault.cause}, in the state {self._state(states[0])}", fault.remedy, fault.place
                )

    def listing(self, value: Expr, condition: Expr, zeros: bool) -> dict[str, float | None]:
        """The value in the first states that meet a condition; None where it is undecided or infinite."""
        states = self._holds(condition)
        (low, high), numbers = self._values(value, states), np.flatnonzero(states)
        shown = np.flatnonzero((low != 0) | (high != 0) | zeros)
        known = np.isfinite(low) & np.isfinite(high) & ((low == high) | (value.type is not bool))
        found: dict[str, float | None] = {
            self._state(numbers[at]): float(low[at] + high[at]) / 2 if known[at] else None
            for at in shown[:_MOST_LISTED]
        }
        return found | ({"states not listed": len(shown) - _MOST_LISTED} if len(shown) > _MOST_LISTED else {})

    def _values(self, formula: Expr, wanted: Mask) -> Bounds:
        """Bounds for the wanted states only, in their order."""
        formula = q.without_marks(formula, self._space.model)
        known: dict[Expr, Bounds] = {}

        def of(node: Expr) -> Bounds:
            if node not in known:
                values = self._space.values([node])[wanted, 0]
                return Bounds(values, values)
            return known[node]

        for node in walk([formula]):
            if isinstance(node, q.Operator):
                low, high = self._operator(node, wanted)
                known[node] = Bounds(low[wanted], high[wanted])
            elif any(arg in known for arg in node.args):
                known[node] = combine(node, [of(arg) for arg in node.args])
        return of(formula)

    def _holds(self, condition: Expr) -> Mask:
        low, high = self._values(condition, self._paths.everywhere)
        if (unclear := np.flatnonzero(low != high)).size:
            cause = f"a nested threshold is too close to call in {self._state(unclear[0])}"
            raise NotApplicableError(cause, "Move the threshold a little.")
        return low > 0

    def _state(self, index: Any) -> str:
        return show_state(self._space.model, self._space.state(int(index)))

    def _rates(self, reward: Reward) -> Vector:
        rates = self._values(self._space.model.reward_rate(reward), self._paths.everywhere).low
        if (bad := np.flatnonzero(~np.isfinite(rates))).size:
            cause = f"the reward is {rates[bad[0]]} in {self._state(bad[0])}"
            raise InputError(cause, "Make it finite in every state.")
        return rates

    def _operator(self, node: q.Operator, wanted: Mask) -> Bounds:
        if node not in self._solved or np.any(wanted & ~self._solved[node][0]):
            try:
                self._solved[node] = wanted, self._answer(node.question, wanted)
            except TcgenError as error:
                error.place = error.place or node.place
                raise
        return self._solved[node][1]

    def _answer(self, question: q.Question, wanted: Mask) -> Bounds:
        paths = self._paths
        match question:
            case q.Until():
                return self._until(question, wanted)
            case q.Next(goal):
                values = self._holds(goal).astype(float)
                return paths.one_step(Bounds(values, values))
            case q.Accumulated(reward, math.inf):
                return paths.total_reward(self._rates(reward), wanted)
            case q.Instant(reward, time) | q.Accumulated(reward, time):
                return paths.timed_reward(
                    self._rates(reward), time, wanted, isinstance(question, q.Accumulated)
                )
            case q.Passage(reward, goal):
                return paths.passage_reward(self._rates(reward), self._holds(goal), wanted)
            case q.CoSafe():
                return self._co_safe(question, wanted)
            case q.LongRun(reward):
                return self._steady(reward, wanted)
            case q.Summary():
                return Bounds(*(np.full(self._space.size, end) for end in self._summary(question)))
            case q.Possible(event):
                found = self._possible(event)
            case q.SomePath(formula, conditions):
                found = on_some_path(paths, formula, [self._holds(each) for each in conditions])
        return Bounds(found.astype(float), found.astype(float))

    def _possible(self, event: q.Until | q.Next | q.CoSafe) -> Mask:
        if isinstance(event, q.Next):
            return before(self._paths, self._holds(event.goal))
        if isinstance(event, q.Until):
            return possible_until(self._paths, event, self._holds(event.safe), self._holds(event.goal))
        product = Product(self._paths, event.formula, [self._holds(each) for each in event.conditions])
        return product.possibly(product.everywhere, product.goal, event.negated)[: self._space.size]

    def _co_safe(self, question: q.CoSafe, wanted: Mask) -> Bounds:
        product = Product(self._paths, question.formula, [self._holds(each) for each in question.conditions])
        starts = product.in_first_copy(wanted)
        if question.reward is None:
            low, high = product.eventually(product.everywhere, product.goal, question.negated, starts)
        else:
            rates = np.tile(self._rates(question.reward), product.copies)
            low, high = product.passage_reward(rates, product.goal, starts)
        return Bounds(low[: len(wanted)], high[: len(wanted)])

    def _until(self, until: q.Until, wanted: Mask) -> Bounds:
        paths, safe, goal = self._paths, self._holds(until.safe), self._holds(until.goal)
        if until.earliest == 0 and not until.after_start:
            return paths.until(safe, goal, until.latest, until.negated, wanted)
        # The first stretch only has to stay safe. From wherever it ends, the second is a plain until.
        ends = paths.graph.reached_from(wanted) if paths.discrete else paths.graph.reached_from(wanted, safe)
        values, time = (
            paths.until(safe, goal, until.latest - until.earliest, until.negated, ends),
            until.earliest,
        )
        if paths.discrete:  # the state at the earliest step itself need not be safe
            values, time = paths.one_step(values), time - 1
        values = Bounds(*(np.where(safe, end, float(until.negated)) for end in values))
        return paths.at_time(values, safe, time, wanted)

    def _steady(self, reward: Reward, wanted: Mask) -> Bounds:
        state = q.without_marks(reward.state, self._space.model)
        if not q.is_plain(state):
            rates = self._holds(state > 0.5).astype(float)  # only S can hold an operator
        elif wanted[1:].any() and strong_components(self._space)[1].sum() > 1:
            rates = self._rates(reward)
        else:
            return Bounds(
                *(np.full(len(wanted), end) for end in self._long_run(Reward(state, reward.counters)))
            )
        return long_run_means(self._paths, rates, wanted)

    def _summary(self, summary: q.Summary) -> tuple[float, float]:
        if summary.how == "range":
            raise InputError("a range is no single number", "Make it the whole property, or use min or max.")
        states = self._holds(summary.states)
        count = int(states.sum())
        if not count and summary.how == "sum":
            return 0.0, 0.0
        if not count or (summary.how == "only" and count > 1):
            remedy = "Let it select exactly one." if summary.how == "only" else "Widen its condition."
            raise InputError(f"the filter selects {count:,} reachable states", remedy)
        if summary.how == "first":
            columns = self._space.layout.unpack(self._space.packed[states]).T
            states = np.arange(len(states)) == np.flatnonzero(states)[np.lexsort(columns[::-1])[0]]
        low, high = self._values(summary.value, states)
        if summary.how in ("min", "max", "only", "first"):
            pick = np.max if summary.how == "max" else np.min
            return float(pick(low)), float(pick(high))
        share = count if summary.how == "mean" else 1
        exact = share == 1 and summary.value.type is int
        errors = [
            0 if exact else abs(end[np.isfinite(end)]).sum() * compounded(count + 4) for end in (low, high)
        ]
        return float(low.sum() - errors[0]) / share, float(high.sum() + errors[1]) / share


def combine(node: Expr, args: list[Bounds]) -> Bounds:
    """One operation on intervals, state by state."""
    if node.op in ("lt", "le", "gt", "ge"):
        small, large = args if node.op[0] == "l" else args[::-1]
        below = np.less if node.op[1] == "t" else np.less_equal
        return Bounds(below(small.high, large.low).astype(float), below(small.low, large.high).astype(float))
    rows, inverse = np.unique(
        np.column_stack([end for arg in args for end in arg]), axis=0, return_inverse=True
    )
    ends = np.array([_enclose(node, row[::2], row[1::2]) for row in rows.tolist()], float)[inverse.ravel()]
    return Bounds(ends[:, 0], ends[:, 1])


def _enclose(node: Expr, lows: list[float], highs: list[float]) -> tuple[float, float]:
    if any(math.isnan(end) for end in (*lows, *highs)):
        return (0, 1) if node.type is bool else (math.nan, math.nan)
    if node.op == "sum" or node.op in _EXACT:
        return enclose(node.op, node.data, list(zip(lows, highs, strict=True)))
    if lows == highs and not all(map(math.isfinite, lows)):
        return (apply(node.op, node.data, lows),) * 2
    low, high = enclose(node.op, node.data, list(zip(lows, highs, strict=True)))
    if node.op == "add":
        sums = (
            math.fsum(lows) if math.isfinite(low) else low,
            math.fsum(highs) if math.isfinite(high) else high,
        )
        if lows == highs and math.isfinite(low) and math.fsum([*lows, -sums[0]]) == 0:
            return sums
        low, high = sums
    return (low and math.nextafter(low, -math.inf)), (high and math.nextafter(high, math.inf))
