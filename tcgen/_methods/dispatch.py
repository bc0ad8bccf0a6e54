"""Solving a problem by a named method, or by the one that `auto` chooses."""

from collections.abc import Iterable

from tcgen._base.errors import InputError, NotApplicableError, suggest
from tcgen._base.text import listed
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .declarations import Form, Question
from .ladder import climb, require_exact
from .method import Method
from .options import Options
from .requests import has_form, unsuited

AUTO = "auto"
_FORMS = {
    Form.NETWORK: "{} solves queueing networks",
    Form.PRODUCT_FORM: "product-form methods solve queueing networks",
    Form.LAYERED: "{} solves layered models",
}


def method_names(given: str | Iterable[str], known: Iterable[str]) -> list[str]:
    """Spell the given names as the `known` ones, each once. A text may list several, with commas."""
    spellings = {name.casefold(): name for name in known}
    texts = [given] if isinstance(given, str) else given
    names = [name.strip() for text in texts for name in text.split(",")]
    for name in names:
        if name.casefold() not in spellings:
            raise InputError(f"there is no method {name}", suggest(name, spellings.values(), "methods"))
    return list(dict.fromkeys(spellings[name.casefold()] for name in names))


def solve(
    problem: Problem, name: str = AUTO, options: Options | None = None, *, may_simulate: bool = True
) -> Result:
    """Solve by the named method, after holding the request against what that method declares.

    A caller that computes with the values, and has no use for their noise, says that `auto` may not simulate.
    """
    options = options or Options()
    if name.casefold() == AUTO:
        return climb(problem, options, may_simulate)
    method: Method = problem.registry.find("method", name)()
    if refusal := unsuited(method, problem, options):
        raise refusal
    if not has_form(problem, method.needs):
        cause = f"{_FORMS[method.needs].format(method.name)}, and this model is none"
        raise NotApplicableError(cause, "Leave out --method.", problem.place)
    if options.exact and not method.accuracy.is_exact:
        raise InputError(f"the method {method.name} is not exact", "Leave out --exact or --method.")
    result = method.solve(problem, options)
    if options.exact:
        require_exact(problem, result)
    if Question.RESPONSE_TIMES not in method.answers and method.needs is not Form.PRODUCT_FORM:
        left_out = [each.measure.key for each in problem.description.job_measures]
        result.warnings += [f"{method.name} cannot give {listed(left_out)}; `tcgen simulate` can"] * bool(
            left_out
        )
    return result
