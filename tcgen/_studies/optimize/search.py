"""Finding the best candidate. Nothing is assumed of how a measure depends on a variable."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from tcgen._model.trees import evaluate, interval

from .question import Values
from .trials import FIRST_EVENTS, GROWTH, MOST_LOOKS, Trial, Trials

_MOST_LISTED = 300_000
#: The part of the budget that goes to trying the candidates in the order of their cost.
_IN_ORDER = 3 / 4
#: The finest step of a real variable, as a share of its range: when solving, and when simulating.
_FINEST, _FINEST_SIMULATED = 1e-7, 4e-3
#: Costs that a simulation shows to differ by less than this share count as equal.
INDIFFERENCE = 0.01
Shares: TypeAlias = tuple[float, ...]


class OutOfBudgetError(Exception):
    """No more candidates may be tried. It never reaches the user."""


class Search:
    """Tries at most `budget` candidates, and simulates at most `events` events."""

    def __init__(self, trials: Trials, budget: int, events: int) -> None:
        self._trials, self._question, self._budget, self._events = trials, trials.question, budget, events
        self._variables = trials.question.variables
        self._is_real = any(each.is_real for each in self._variables)
        #: Whether every candidate that could be better than the best has been tried.
        self.exhaustive = False

    def run(self) -> None:
        listed = self._listed()
        try:
            if listed is None or not self._in_order(listed, _IN_ORDER):
                self._by_steps()
        except OutOfBudgetError:
            pass
        try:
            while True:
                self.exhaustive = listed is not None and self._in_order(listed, 1.0)
                closest = [each for each in self.rivals() if 0 < each.looks < MOST_LOOKS]
                if not closest:
                    return
                self._look_closer(min(closest, key=lambda each: each.looks))
        except OutOfBudgetError:
            pass

    def best(self) -> Trial | None:
        """Return the cheapest candidate that is sure to meet the requirements."""
        sure = [
            (found.cost, at, each)
            for at, each in enumerate(self._trials.done.values())
            if (found := self._trials.judged(each)).holds
        ]
        return min(sure)[2] if sure else None

    def rivals(self) -> list[Trial]:
        """Return the candidates that may beat the best; and the best, if its own cost is in doubt."""
        judged, best = self._trials.judged, self.best()
        top = judged(best) if best else None
        noisy = bool(top and top.low < top.high and best and best.looks) or (
            self._is_real and self._trials.simulated
        )
        bar = top.high - INDIFFERENCE * abs(top.cost) * noisy if top else math.inf
        bar = top.low if top and best and not (noisy or best.looks) else bar
        rivals = [
            each
            for each in self._trials.done.values()
            if each is not best and (found := judged(each)).holds is not False and found.low < bar
        ]
        return [*rivals, best] if rivals and best and top and top.low < top.high else rivals

    def _look_closer(self, trial: Trial) -> None:
        if self._trials.events + FIRST_EVENTS * GROWTH**trial.looks > self._events:
            raise OutOfBudgetError
        self._trials.look_closer(trial)

    def _at(self, values: Values) -> Trial:
        trials = self._trials
        if values not in trials.done and (len(trials.done) >= self._budget or trials.events >= self._events):
            raise OutOfBudgetError
        return trials.at(values)

    def _listed(self) -> list[tuple[float, Values]] | None:
        """The candidates with the least that each can cost, cheapest first; None if they are too many."""
        if self._is_real or math.prod(len(each.values) for each in self._variables) > _MOST_LISTED:
            return None
        question = self._question
        known = (
            (values, question.unknown(values))
            for values in itertools.product(*(v.values for v in self._variables))
        )
        return sorted(
            (interval(question.cost, spans)[0], values)
            for values, spans in known
            if all(each.holds(spans) is not False for each in question.requirements)
        )

    def _in_order(self, listed: Sequence[tuple[float, Values]], share: float) -> bool:
        """Try all candidates that could be cheaper. Return False if the budget ends first."""
        trials, best = self._trials, self.best()
        bar = trials.judged(best).high if best else math.inf
        for least, values in listed:
            if least >= bar:
                break
            if values not in trials.done:
                if len(trials.done) >= share * self._budget or trials.events >= share * self._events:
                    return False
                if (found := trials.judged(trials.at(values))).holds:
                    bar = min(bar, found.high)
        return True

    def _values(self, shares: Sequence[float]) -> Values:
        return tuple(each.at(share) for each, share in zip(self._variables, shares, strict=True))

    def _merit(self, shares: Shares) -> tuple[float, float]:
        return self._trials.judged(self._at(self._values(shares))).merit

    def _by_steps(self) -> None:
        """Start from the best of some evenly spread candidates, and go on by ever smaller steps."""
        from scipy.stats import qmc

        size = len(self._variables)
        spread = qmc.Sobol(size, scramble=False).random_base2(min(3 + size, 6)).tolist()
        point: Shares = min(map(tuple, [*spread, [1.0] * size]), key=self._merit)
        step = 0.25
        while True:
            finest = _FINEST_SIMULATED if self._trials.simulated else _FINEST if size == 1 else 1e-3
            units = [finest if each.is_real else 1 / max(len(each.values) - 1, 1) for each in self._variables]
            steps, merit = [max(step, unit) for unit in units], self._merit(point)
            if (
                better := next(
                    (
                        each
                        for each in _around(point, steps)
                        if self._may_gain(each, merit) and self._merit(each) < merit
                    ),
                    None,
                )
            ) is not None:
                point = better
            elif step <= min(units):
                break
            else:
                step /= 2
        if self._is_real and size > 1 and not self._trials.simulated:
            self._polish(point, units)

    def _may_gain(self, shares: Shares, merit: tuple[float, float]) -> bool:
        least = interval(self._question.cost, self._question.unknown(self._values(shares)))[0]
        return bool(merit[0] > 0 or least < merit[1])

    def _polish(self, point: Shares, units: Sequence[float]) -> None:
        """Move the real variables along the requirements' edge, also with each whole one a step away."""
        point = self._along_the_edge(point)
        steps = [0 if each.is_real else unit for each, unit in zip(self._variables, units, strict=True)]
        while True:
            others = [
                self._along_the_edge(each) for each in dict.fromkeys(_around(point, steps)) if each != point
            ]
            if (better := min([point, *others], key=self._merit)) == point:
                return
            point = better

    def _along_the_edge(self, point: Shares) -> Shares:
        from scipy.optimize import minimize

        question, free = self._question, [at for at, each in enumerate(self._variables) if each.is_real]
        scale, seen = abs(self._merit(point)[1]) or 1.0, [point]

        def sides(reals: Any) -> list[float]:
            own = dict(zip(free, reals.clip(0, 1).tolist(), strict=True))
            seen.append(tuple(own.get(at, share) for at, share in enumerate(point)))
            trial = self._at(self._values(seen[-1]))
            if trial.failed:
                return [10.0, *[-1.0] * len(question.requirements)]
            values = self._trials.estimates(trial)
            # It aims a little inside, so that the intervals of the measures are inside too.
            return [
                evaluate(question.cost, values) / scale,
                *(-each.excess(values) - 1e-6 for each in question.requirements),
            ]

        if math.isfinite(scale):
            minimize(
                lambda reals: sides(reals)[0],
                [point[at] for at in free],
                method="SLSQP",
                bounds=[(0, 1)] * len(free),
                constraints=[{"type": "ineq", "fun": lambda reals: sides(reals)[1:]}]
                * bool(question.requirements),
                options={"eps": 1e-5, "ftol": 1e-9, "maxiter": 30},
            )
        return min(seen, key=self._merit)


def _around(point: Shares, steps: Sequence[float]) -> Iterator[Shares]:
    """Yield the points that are a step away in one variable, and then in two."""
    moves = [(at, sign * step) for at, step in enumerate(steps) for sign in (-1, 1)]
    for chosen in [*((each,) for each in moves), *itertools.combinations(moves, 2)]:
        if len(changes := dict(chosen)) == len(chosen):
            yield tuple(min(max(share + changes.get(at, 0), 0.0), 1.0) for at, share in enumerate(point))
