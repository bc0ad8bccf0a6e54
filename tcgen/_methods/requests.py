"""Holding a request against what a method declares."""

from tcgen._base.errors import InputError, NotApplicableError, TcgenError, suggest
from tcgen._base.plugins import Registry
from tcgen._problem.problem import Problem

from .declarations import Form, Question
from .method import Method
from .options import Options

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


def unsuited(method: Method, problem: Problem, options: Options) -> TcgenError | None:
    """Return the refusal for a question that the method does not answer, or a setting that it lacks."""
    asked = _question(problem, options)
    for lacking in asked & ~method.answers:
        able = (
            f"Use --method {other.name}."
            for other in sorted(methods_in(problem.registry), key=lambda each: -len(each.answers))
            if asked in other.answers and has_form(problem, other.needs)
        )
        cause = f"the method {method.name} gives {_LACKS[lacking]}"
        return NotApplicableError(cause, next(able, "Leave out --method."), problem.place)
    for setting in options.settings.keys() - method.settings.keys():
        remedy = suggest(setting, method.settings, "settings")
        return InputError(f"the method {method.name} has no setting {setting}", remedy)
    return None
