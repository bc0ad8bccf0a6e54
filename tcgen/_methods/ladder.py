"""`auto`: the methods in the order of their rungs, until one of them answers."""

import time
from dataclasses import replace
from typing import NamedTuple

from tcgen._base import progress
from tcgen._base.errors import LimitError, NotApplicableError, NotConvergedError, TcgenError
from tcgen._model.construction import effort
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .declarations import Estimate, Question, Rung
from .exchangeable import without_needless_order
from .last_resort import add_own_measures, refuse_overload, simulate_to_precision
from .method import Method
from .options import Options, without_simulation
from .requests import has_form, methods_in, unsuited
from .simulation import Simulator

#: The refusals after which another method may do better. Any other is a fault of the model or the request.
_YIELDING = (NotApplicableError, LimitError, NotConvergedError)
_FITTED = "a chain could only approximate the model's times, by phases"
_HINT = "this exact solution takes a while; `tcgen simulate` gives a quick estimate"
_HINT_SECONDS = 5.0
#: The effort of translation that a chain is worth, where a simulation can do without it.
_EFFORT = 100_000


class _Offer(NamedTuple):
    method: Method
    estimate: Estimate


class SimulationNeededError(Exception):
    """The turn of the simulation has come, and the caller wants to run that itself."""


def climb(problem: Problem, options: Options, may_simulate: bool, defer: bool = False) -> Result:
    """Solve by the first method that can. `details["ladder"]` says why those before it were left.

    With `defer` nothing is simulated: `SimulationNeededError` is raised, or measures are left out.
    """
    smaller = without_needless_order(problem, options)
    options = replace(options, budgeted=not options.exact, may_lump=True)
    with effort.limited(_EFFORT if options.budgeted and problem.description.timed else None):
        result = _Ladder(smaller, options, may_simulate).climb(defer)
    return result if smaller is problem else replace(result, probabilities=None)


def require_exact(problem: Problem, result: Result) -> None:
    """Refuse a result that is not exact."""
    if not result.exact:
        why = f": {'; '.join(result.warnings[-3:])}" * bool(result.warnings)
        cause = f"the result of {result.method} is not exact{why}"
        raise NotApplicableError(cause, "Leave out --exact.", problem.place)


class _Ladder:
    def __init__(self, problem: Problem, options: Options, may_simulate: bool) -> None:
        self._problem, self._options, self._simulating = problem, without_simulation(options), options
        self._methods = [
            each
            for each in methods_in(problem.registry)
            if has_form(problem, each.needs)
            and (each.accuracy.is_exact or not options.exact)
            and (may_simulate or not isinstance(each, Simulator))
        ]
        #: By method, why it made no offer; and why it failed when it was tried.
        self._declined: dict[str, TcgenError] = {}
        self._failed: dict[str, TcgenError] = {}

    def climb(self, defer: bool) -> Result:
        offers = self._offers()
        hopeless = any(
            each.estimate.chain_too_large for each in offers if each.estimate.rung is Rung.UNCHECKED
        )
        offers.sort(key=lambda offer: self._turn(offer, hopeless))
        began = time.perf_counter()
        for number, offer in enumerate(offers):
            spent = time.perf_counter() - began
            if defer and isinstance(offer.method, Simulator):
                raise SimulationNeededError
            try:
                result = self._attempt(offer)
            except _YIELDING as error:
                self._failed[offer.method.name] = error.with_traceback(None)  # which would keep arrays alive
                self._problem.forget_space()
                continue
            result.seconds |= {"other methods": spent} if self._failed else {}
            self._explain(result, offer.estimate.rung, offers[number + 1 :])
            for later, _ in offers[number + 1 :]:
                if isinstance(later, Simulator) and not defer:
                    add_own_measures(result, later, self._problem, self._simulating)
            return result
        simulated = any(isinstance(each.method, Simulator) for each in offers)
        too_large = any(not isinstance(each, NotApplicableError) for each in self._failed.values())
        if too_large and not (simulated or self._options.times):
            refuse_overload(self._problem)
        raise self._refusal()

    def _offers(self) -> list[_Offer]:
        offers = []
        for method in self._methods:
            try:
                suited = not unsuited(method, self._problem, self._options)
                if suited and (estimate := method.estimate(self._problem, self._options)):
                    offers.append(_Offer(method, estimate))
            except _YIELDING as error:
                self._declined[method.name] = error
        return offers

    def _turn(self, offer: _Offer, hopeless: bool) -> tuple[bool, Rung, bool, float]:
        """Where the chain is out of reach, the approximations follow the formulas.

        Last comes a chain that is `hopeless`, and what would answer another question: a chain with fitted
        phases, or a method that leaves out the model's percentiles.
        """
        given, (method, estimate) = self._problem.description, offer
        last = (given.fitted or hopeless) and estimate.rung.needs_chain
        last |= bool(given.job_measures) and Question.RESPONSE_TIMES not in method.answers
        early = estimate.chain_too_large and estimate.rung is Rung.APPROXIMATION
        return last, Rung.FORMULA if early else estimate.rung, not method.accuracy.is_exact, estimate.work

    def _attempt(self, offer: _Offer) -> Result:
        problem, options, (method, estimate) = self._problem, self._options, offer
        if isinstance(method, Simulator):
            return simulate_to_precision(method, problem, self._simulating)
        if options.exact and estimate.rung.needs_chain and problem.description.fitted:
            raise NotApplicableError(f"no method is exact: {_FITTED}", "Leave out --exact.", problem.place)
        with progress.with_hint(
            _HINT if estimate.rung.needs_chain and options.budgeted else "", _HINT_SECONDS
        ):
            result = method.solve(problem, options)
        if options.exact:
            require_exact(problem, result)
        return result

    def _explain(self, result: Result, rung: Rung, untried: list[_Offer]) -> None:
        reasons = {name: error.cause for name, error in self._failed.items()}
        for method, estimate in untried:
            if estimate.rung is Rung.CHAIN and rung >= Rung.APPROXIMATION:
                reasons[method.name] = (
                    _FITTED if self._problem.description.fitted else "the chain is too large"
                )
        if reasons and not result.exact and rung >= Rung.APPROXIMATION:
            what = "this is a simulation" if rung is Rung.SIMULATION else f"{result.method} is approximate"
            result.warnings.append(f"{what}; no exact method fits: {[*reasons.values()][-1]}")
        if rung is not Rung.FORMULA:
            reasons = {name: error.cause for name, error in self._declined.items()} | reasons
        firsts = {reason: name for name, reason in reversed(reasons.items())}
        left = [{"method": name, "reason": why} for name, why in reasons.items() if firsts[why] == name]
        result.details = {**result.details, "ladder": left}

    def _refusal(self) -> TcgenError:
        """The most telling reason why there is no answer."""
        # A method that has iterated in vain has come further than one that did not apply.
        if failed := sorted(self._failed.values(), key=lambda each: not isinstance(each, NotConvergedError)):
            return failed[0]
        for method in self._methods:
            if refusal := unsuited(method, self._problem, self._options):
                try:
                    if method.estimate(self._problem, self._options):
                        return refusal
                except _YIELDING:
                    continue
        nothing = NotApplicableError("no method applies", "Use `tcgen simulate`.", self._problem.place)
        return next(iter(self._declined.values()), nothing)
