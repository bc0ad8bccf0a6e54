"""Solving a problem by a named method, or by the one that `auto` chooses."""

from collections.abc import Iterable
from dataclasses import replace

from tcgen._base.errors import (
    InputError,
    LimitError,
    NotApplicableError,
    NotConvergedError,
    TcgenError,
    suggest,
)
from tcgen._base.plugins import Registry
from tcgen._base.text import listed
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .declarations import Estimate, Form, Question, Rung
from .exchangeable import without_needless_order
from .method import Method
from .options import Options
from .overload import last_resort, refuse_overload
from .simulation import Simulator

AUTO = "auto"
_FORMS = {
    Form.NETWORK: "{} solves queueing networks",
    Form.PRODUCT_FORM: "product-form methods solve queueing networks",
    Form.LAYERED: "{} solves layered models",
}
_LACKS = {
    Question.LONG_RUN: "no long-run measures",
    Question.OVER_TIME: "long-run measures only",
    Question.PROPERTIES: "long-run measures only",
    Question.DISTRIBUTIONS: "no distributions",
    Question.RESPONSE_TIMES: "no response times",
}


def methods_in(registry: Registry) -> list[Method]:
    """Return every registered method."""
    return [registry.find("method", name)() for name in registry.names("method")]


def method_names(given: str | Iterable[str], known: Iterable[str]) -> list[str]:
    """Spell the given names as the `known` ones, each once. A text may list several, with commas."""
    spellings = {name.casefold(): name for name in known}
    texts = [given] if isinstance(given, str) else given
    names = [name.strip() for text in texts for name in text.split(",")]
    for name in names:
        if name.casefold() not in spellings:
            raise InputError(f"there is no method {name}", suggest(name, spellings.values(), "methods"))
    return list(dict.fromkeys(spellings[name.casefold()] for name in names))


def solve(problem: Problem, name: str = AUTO, options: Options | None = None) -> Result:
    """Solve by the named method, after holding the request against what that method declares."""
    options = options or Options()
    if name.casefold() == AUTO:
        smaller = without_needless_order(problem, options)
        try:
            result = _auto(smaller, options)
        except TcgenError as error:
            too_large = isinstance(error, LimitError | NotConvergedError) or " is unbounded" in error.cause
            if too_large and not options.times:
                refuse_overload(problem)
            raise
        return result if smaller is problem else replace(result, probabilities=None)
    method: Method = problem.registry.find("method", name)()
    if refusal := _unsuited(method, problem, options):
        raise refusal
    if not has_form(problem, method.needs):
        cause = f"{_FORMS[method.needs].format(method.name)}, and this model is none"
        raise NotApplicableError(cause, "Leave out --method.", problem.place)
    result = method.solve(problem, options)
    if Question.RESPONSE_TIMES not in method.answers and method.needs is not Form.PRODUCT_FORM:
        left_out = [each.measure.key for each in problem.description.job_measures]
        result.warnings += [f"{method.name} cannot give {listed(left_out)}; `tcgen simulate` can"] * bool(
            left_out
        )
    return result


def has_form(problem: Problem, form: Form) -> bool:
    """Say whether a model can be had in this form."""
    given = problem.description
    forms = {Form.NETWORK: given.network, Form.PRODUCT_FORM: given.outline, Form.LAYERED: given.layered}
    return form is Form.MARKOV_MODEL or forms[form] is not None


def _question(problem: Problem, options: Options) -> Question:
    asked = Question.OVER_TIME if options.times else Question.LONG_RUN
    if problem.description.queries:
        asked |= Question.PROPERTIES
    if options.distributions:
        asked |= Question.DISTRIBUTIONS
    if options.response_times:
        asked |= Question.RESPONSE_TIMES
    return asked


def _unsuited(method: Method, problem: Problem, options: Options) -> TcgenError | None:
    """Return the refusal for a question that the method does not answer, or a setting that it lacks."""
    asked = _question(problem, options)
    for lacking in asked & ~method.answers:
        able = (
            f"Use --method {other.name}."
            for other in methods_in(problem.registry)
            if asked in other.answers and has_form(problem, other.needs)
        )
        cause = f"the method {method.name} gives {_LACKS[lacking]}"
        return NotApplicableError(cause, next(able, "Leave out --method."), problem.place)
    for setting in options.settings.keys() - method.settings.keys():
        remedy = suggest(setting, method.settings, "settings")
        return InputError(f"the method {method.name} has no setting {setting}", remedy)
    return None


def _turn(problem: Problem, estimate: Estimate, method: Method) -> tuple[bool, Rung, Rung, float]:
    """The order of `auto`. Where the chain is out of reach, the approximations follow the formulas.

    Last comes what would answer another question: a chain with fitted phases, or a method that leaves out the
    model's percentiles.
    """
    given = problem.description
    last = given.fitted and estimate.rung.needs_chain
    last |= bool(given.job_measures) and Question.RESPONSE_TIMES not in method.answers
    early = estimate.chain_too_large and estimate.rung is Rung.APPROXIMATION
    return last, Rung.FORMULA if early else estimate.rung, estimate.rung, estimate.work


def _auto(problem: Problem, options: Options) -> Result:
    """Climb the ladder. A method that turns out not to apply, or not to fit, yields to the next."""
    offers: list[tuple[Estimate, Method]] = []
    unsuited: list[tuple[TcgenError, Method]] = []
    for method in methods_in(problem.registry):
        if not has_form(problem, method.needs):
            continue
        if refusal := _unsuited(method, problem, options):
            unsuited.append((refusal, method))
        elif estimate := method.estimate(problem, options):
            offers.append((estimate, method))
    refusals: list[TcgenError] = []
    for estimate, method in sorted(offers, key=lambda offer: _turn(problem, *offer)):
        try:
            if isinstance(method, Simulator):
                result = last_resort(method, problem, options)
            else:
                result = method.solve(problem, options)
        except (NotApplicableError, LimitError) as error:
            refusals.append(error.with_traceback(None))  # the traceback would keep its arrays alive
            continue
        if estimate.rung is Rung.SIMULATION:
            why = refusals[0].cause if refusals else "a chain could only approximate its times"
            result.warnings.append(f"this is a simulation; no exact method fits: {why}")
        elif not result.exact and refusals and estimate.rung is not Rung.TRUNCATED:
            result.warnings.append(
                f"{result.method} is approximate; no exact method fits: {refusals[0].cause}"
            )
        return result
    if refusals:
        raise refusals[0]
    for refusal, method in unsuited:
        if method.estimate(problem, options):
            raise refusal
    raise NotApplicableError("no method applies", "Use `tcgen simulate`.", problem.place)
