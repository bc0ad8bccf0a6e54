"""The value of a query: its operators solved on the chain, and the rest in interval arithmetic.

The operators are those of CSL; see Baier, Haverkort, Hermanns and Katoen, "Model-checking algorithms for
continuous-time Markov chains".
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tcgen._base.errors import InputError, NotApplicableError, TcgenError
from tcgen._model import queries as q
from tcgen._model.expr import Expr, all_of, maximum, total, where
from tcgen._model.model import PROBABILITY_SLACK, Reward
from tcgen._model.printing import show_state
from tcgen._model.semantics import COMPARISONS, apply, enclose
from tcgen._model.traversal import walk
from tcgen._space.graph import strong_components
from tcgen._space.reach import Mask

from .._steady.chain import Vector
from .bounds import Bounds, compounded
from .paths import Paths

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
                known[node] = _combine(node, [of(arg) for arg in node.args])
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
                return paths.one_step(Bounds(values, values), self._loops())
            case q.Accumulated(reward, math.inf):
                return paths.total_reward(self._rates(reward), wanted)
            case q.Instant(reward, time) | q.Accumulated(reward, time):
                return paths.timed_reward(
                    self._rates(reward), time, wanted, isinstance(question, q.Accumulated)
                )
            case q.Passage(reward, goal):
                return paths.passage_reward(self._rates(reward), self._holds(goal), wanted)
            case q.LongRun(reward):
                ends = self._steady(reward, wanted)
            case q.Summary():
                ends = self._summary(question)
        return Bounds(*(np.full(self._space.size, end) for end in ends))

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
            values, time = paths.one_step(values, self._loops()), time - 1
        values = Bounds(*(np.where(safe, end, float(until.negated)) for end in values))
        return paths.at_time(values, safe, time, wanted)

    def _loops(self) -> Vector:
        """In each state, the rate of the firings that change nothing."""
        model = self._space.model
        rates = [
            where(all_of(new == old for old, new in each.effect.values.items()), each.intensity, 0)
            for each in model.classes
        ]
        if model.discrete:
            idle = maximum(1 - total(each.intensity for each in model.classes), 0)
            rates.append(where(idle > PROBABILITY_SLACK / 1000, idle, 0))
        return self._space.values([total(rates)])[:, 0]

    def _steady(self, reward: Reward, wanted: Mask) -> tuple[float, float]:
        state = q.without_marks(reward.state, self._space.model)
        if not q.is_plain(state):
            raise NotApplicableError("S cannot hold another operator", "Give it a condition on the state.")
        if wanted[1:].any() and strong_components(self._space)[1].sum() > 1:
            cause = "S cannot be nested or filtered in a chain that has several closed classes"
            raise NotApplicableError(cause, "Start the model in the state that you mean.")
        return self._long_run(Reward(state, reward.counters))

    def _summary(self, summary: q.Summary) -> tuple[float, float]:
        states = self._holds(summary.states)
        count = int(states.sum())
        if not count and summary.how == "sum":
            return 0.0, 0.0
        if not count or (summary.how == "only" and count > 1):
            remedy = "Let it select exactly one." if summary.how == "only" else "Widen its condition."
            raise InputError(f"the filter selects {count:,} reachable states", remedy)
        low, high = self._values(summary.value, states)
        if summary.how in ("min", "max", "only"):
            pick = np.max if summary.how == "max" else np.min
            return float(pick(low)), float(pick(high))
        share = count if summary.how == "mean" else 1
        exact = share == 1 and summary.value.type is int
        errors = [
            0 if exact else abs(end[np.isfinite(end)]).sum() * compounded(count + 4) for end in (low, high)
        ]
        return float(low.sum() - errors[0]) / share, float(high.sum() + errors[1]) / share


def _combine(node: Expr, args: list[Bounds]) -> Bounds:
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
