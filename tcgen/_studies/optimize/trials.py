"""Solving or simulating the model at one candidate, and what that shows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

from tcgen._base import progress
from tcgen._base.errors import InputError, LimitError, NotApplicableError, NotConvergedError, suggest
from tcgen._io.reading import LoadedModel
from tcgen._methods.dispatch import AUTO, solve
from tcgen._methods.ladder import SimulationNeededError, climb
from tcgen._methods.options import Options
from tcgen._methods.simulation import SIMULATE, SimulationOptions, simulate
from tcgen._model.expr import Expr
from tcgen._model.semantics import Interval
from tcgen._model.trees import evaluate, interval
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result, Value

from ..sweep.continuation import Continuation
from ..sweep.variables import varied
from .question import Question, Values

#: The events of a first look, the factor from one look to the next, and the most looks.
FIRST_EVENTS, GROWTH, MOST_LOOKS = 500_000, 4, 6
#: After so many candidates that only a simulation could answer, no other method is tried.
_PATIENCE = 3
#: The fewest degrees of freedom of a simulation's interval, which may come from only 8 batches.
_FREEDOM = 7


@dataclass(eq=False)
class Trial:
    """A candidate with its `result`. Without one it `failed`, which may or may not rule it out."""

    values: Values
    result: Result | None = None
    measures: Mapping[Expr, Value] = field(default_factory=dict)
    failed: str | None = None
    ruled_out: bool = False
    #: How often it has been simulated.
    looks: int = 0


@dataclass(frozen=True)
class Judgement:
    """Whether all requirements hold, if that is known; the cost with its interval; and how far it misses."""

    holds: bool | None
    cost: float
    low: float
    high: float
    excess: float

    @property
    def merit(self) -> tuple[float, float]:
        """Lower is better: first what is missed, then the cost."""
        return 0.0 if self.holds else max(self.excess, 1e-300), self.cost


class Trials:
    """All candidates that were tried. The simulations share a seed, and so their random numbers."""

    def __init__(
        self,
        model: LoadedModel,
        question: Question,
        method: str,
        options: Options,
        seed: int,
        confidence: float,
    ) -> None:
        self.question, self.seed, self.confidence = question, seed, confidence
        self._model, self._method, self._options = model, method, options
        self.done: dict[Values, Trial] = {}
        self.errors: list[Exception] = []
        #: The candidates that were simulated, and the events of all.
        self.simulated = self.events = 0
        self._continuation = Continuation()

    def at(self, values: Values) -> Trial:
        if values not in self.done:
            self.done[values] = self._tried(Trial(values))
        return self.done[values]

    def look_closer(self, trial: Trial) -> None:
        """Simulate a candidate again, with more events."""
        self.done[trial.values] = self._tried(Trial(trial.values, looks=trial.looks))

    def estimates(self, trial: Trial) -> dict[Expr, float]:
        """Return the variables and the measures of a candidate, without their intervals."""
        return self.question.given(trial.values) | {ref: v.value or 0.0 for ref, v in trial.measures.items()}

    def judged(self, trial: Trial) -> Judgement:
        question = self.question
        if trial.result is None or any(each.value is None for each in trial.measures.values()):
            least = interval(question.cost, question.unknown(trial.values))[0]
            return Judgement(False if trial.ruled_out else None, math.inf, least, math.inf, math.inf)
        middles = self.estimates(trial)
        spans = question.unknown(trial.values)
        spans |= {ref: self._span(value, trial, spans.get(ref)) for ref, value in trial.measures.items()}
        verdicts = [each.holds(spans) for each in question.requirements]
        holds = False if False in verdicts else None if None in verdicts else True
        excess = sum(max(each.excess(middles), 0) for each in question.requirements)
        cost = float(evaluate(question.cost, middles))
        return Judgement(
            holds, math.inf if math.isnan(cost) else cost, *interval(question.cost, spans), excess
        )

    def _span(self, value: Value, trial: Trial, known: Interval | None) -> Interval:
        """Widen a 95% interval, so that all that are looked at hold at the confidence (Bonferroni)."""
        middle, (least, most) = value.value or 0.0, known or (-math.inf, math.inf)
        if not trial.looks:
            return middle if value.low is None else value.low, middle if value.high is None else value.high
        risk = (1 - self.confidence) / (self.simulated * len(self.question.measures) * MOST_LOOKS)
        factor = _widening(risk)
        low = least if value.low is None else middle - factor * (middle - value.low)
        return max(low, least), most if value.high is None else middle + factor * (value.high - middle)

    def _tried(self, trial: Trial) -> Trial:
        named = self.question.named(trial.values)
        where = ", ".join(f"{name}={value:.6g}" for name, value in named.items())
        progress.status(f"optimizing: {len(self.done):,} tried, now {where}")
        try:
            with progress.reported_to(None):
                trial.result = replace(self._result(self._problem(named), trial), probabilities=None)
        except (InputError, LimitError, NotApplicableError, NotConvergedError) as error:
            self.errors.append(error.with_traceback(None))
            return replace(trial, failed=error.cause, ruled_out=isinstance(error, InputError))
        if overloaded := trial.result.details.get("overloaded"):
            return replace(trial, result=None, failed=f"{next(iter(overloaded))} is unstable", ruled_out=True)
        trial.measures = {ref: _value(trial.result, key) for key, ref in self.question.measures.items()}
        if missing := [value.key for value in trial.measures.values() if value.value is None]:
            trial.failed = f"{missing[0]} has no value"
        return trial

    def _problem(self, named: Mapping[str, float]) -> Problem:
        problem = varied(self._model, named)
        if self.question.added and (network := problem.description.network):
            return problem.with_network(replace(network, measures=[*network.measures, *self.question.added]))
        return problem

    def _result(self, problem: Problem, trial: Trial) -> Result:
        if not trial.looks and self._method != SIMULATE and self.simulated < _PATIENCE:
            self._continuation.warm_up(problem, (), 0.0)
            try:
                if self._method != AUTO:
                    return solve(problem, self._method, self._options)
                result = climb(problem, self._options, may_simulate=True, defer=True)
                network = problem.description.network
                own = {each.name.casefold() for each in network.measures} if network else set()
                if all(key in result or key.casefold() not in own for key in self.question.measures):
                    return result
                if self._options.exact:
                    raise NotApplicableError("no exact method gives these measures", "Leave out --exact.")
            except SimulationNeededError:
                pass
            finally:
                self._continuation.note(problem, (), 0.0, None)
        self.simulated += not trial.looks
        events, trial.looks = FIRST_EVENTS * GROWTH**trial.looks, trial.looks + 1
        self.events += events
        return simulate(problem, SimulationOptions(self.seed, events, times=self._options.times))


@lru_cache(maxsize=16)
def _widening(risk: float) -> float:
    """The factor from Student's 95% interval to the one that fails with this risk."""
    from scipy.special import stdtrit

    return float(stdtrit(_FREEDOM, 1 - risk / 2) / stdtrit(_FREEDOM, 0.975))


def _value(result: Result, key: str) -> Value:
    if key not in result:
        raise InputError(
            f"there is no measure or parameter {key}", suggest(key, (v.key for v in result), "measures")
        )
    return result[key]
