"""Trying a method against what it declares."""

import math
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from tcgen._base.errors import TcgenError
from tcgen._base.plugins import Plugin, installed
from tcgen._io.model_file import ModelFile
from tcgen._io.reading import read
from tcgen._methods.declarations import Accuracy, Estimate, Form, Question, Role, Rung
from tcgen._methods.dispatch import AUTO, solve
from tcgen._methods.method import Method
from tcgen._methods.options import Options
from tcgen._methods.requests import has_form
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result, Value

from ._inspection import report

_MODELS = {
    "finite.qn": "Q: station ( lambda = 1  mu = 2  nu = 4 )",
    "open.qn": "Q: station ( lambda = 1  mu = 2 )",
    "delay.qn": "Q: station ( lambda = 1  mu = 2  servers = inf )",
    "closed.qn": """Q: station ( mu = 30  t[Think] = 1 )
        Think: station ( mu = 1  servers = inf  t[Q] = 1 )
        Initialize: ( Think.Length = 10 )""",
    "two_speeds.qn": """Q: station ( lambda = 1  mu = 2 + Slow.Length  nu = 3 )
        Slow: station ( lambda = 1e-5  mu = 2e-5  nu = 1 )""",
    "layered.lqn": """G "" 1e-5 50 5 0.9 -1
        P 0  p Desks i  p Host f  -1
        T 0  t Users r Ask -1 Desks m 3 z 1  t Server n Serve -1 Host  -1
        E 0  s Ask 0.1 -1  y Ask Serve 1 -1  s Serve 0.2 -1  -1""",
}
_OPTIONS = {
    Question.LONG_RUN: Options(),
    Question.OVER_TIME: Options(times=(0.5,)),
    Question.PROPERTIES: Options(),
    Question.DISTRIBUTIONS: Options(distributions=True),
    Question.RESPONSE_TIMES: Options(),
}
_FIELDS = {
    "name": str,
    "needs": Form,
    "answers": Question,
    "accuracy": Accuracy,
    "roles": Role,
    "settings": Mapping,
}
#: The relative error allowed in an exact result, and the half-widths allowed in a statistical one.
_TOLERANCE, _HALF_WIDTHS = 1e-5, 3


def check_method(
    method: type[Method],
    models: Iterable[str | os.PathLike[str]] = (),
    *,
    plugins: Iterable[Plugin] = (),
    settings: Mapping[str, object] | None = None,
) -> None:
    """Try a method against what it declares.

    Each declared question is asked on a few small models, and must be answered on at least one. A refusal is
    allowed. An answer must be what was asked for, have the declared kind of interval, and agree with an exact
    reference as far as it claims to.

    Parameters
    ----------
    method
        The method's class.
    models
        Files of further models to try. A method for a narrow kind of model needs at least one.
    plugins
        The plug-ins that those models need.
    settings
        The method's settings for every attempt.

    Raises
    ------
    AssertionError
        With a line for each broken promise.

    Examples
    --------
    >>> class Guess(Method):
    ...     name, accuracy = "guess", Accuracy.BOUNDED
    ...
    ...     def solve(self, problem, options):
    ...         return problem.result("guess", [tcgen.Value("length", "Q", None, 1)], exact=False)
    >>> check_method(Guess)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    AssertionError: the method guess does not keep to what it declares:
    - on finite.qn, asked for LONG_RUN: it is BOUNDED, and no value has an interval of the kind 'bound'
    ...
    """
    mistyped = [name for name, kind in _FIELDS.items() if not isinstance(getattr(method, name, None), kind)]
    report(method.__name__, (f"`{name}` is no {_FIELDS[name].__name__}" for name in mistyped))
    others = installed().extended(plugins)
    own = (
        others
        if others.has("method", method.name) and others.find("method", method.name) is method
        else others.extended([method])
    )
    files = [ModelFile(name, text=text) for name, text in _MODELS.items()]
    files += [ModelFile(os.fspath(path)) for path in models]
    faults: list[str] = []
    with tempfile.TemporaryDirectory() as folder:
        (properties := Path(folder, "first.csl")).write_text("P=? [ F<=1 Q.Length=2 ]")
        for question in method.answers:
            answered = False
            asked = (
                [replace(file, properties=str(properties)) for file in files[:2]]
                if question is Question.PROPERTIES
                else files
            )
            for file in asked:
                problem, other = (read(replace(file, registry=each)).problem for each in (own, others))
                if (options := _options(question, problem)) is None or not has_form(problem, method.needs):
                    continue
                try:
                    found = list(_faults(method(), problem, other, options, settings or {}))
                except TcgenError:
                    continue  # a refusal is always allowed
                answered = True
                faults += (f"on {file.path}, asked for {question.name}: {fault}" for fault in found)
            if not answered:
                faults.append(f"it declares {question.name}, and answers that on none of the models")
    report(f"the method {method.name}", faults)


def _options(question: Question, problem: Problem) -> Options | None:
    """The options that ask the question, or None if it does not apply to the model."""
    if question is not Question.RESPONSE_TIMES:
        return _OPTIONS[question]
    network = problem.description.network
    return Options(response_times=(network.nodes[0].name,)) if network else None


def _faults(
    method: Method, problem: Problem, other: Problem, options: Options, settings: Mapping[str, object]
) -> Iterator[str]:
    """`other` is the same model without the method, from which the reference is taken."""
    own = replace(options, settings=settings)
    estimate = method.estimate(problem, own)
    result = solve(problem, method.name, own)
    if not isinstance(result, Result):
        yield "`solve` returns no Result"
        return
    if estimate is not None:
        yield from _faults_of_estimate(method, estimate, method.estimate(problem, own))
    if result.method != method.name:
        yield f"its result names the method {result.method}"
    if result.exact and not method.accuracy.is_exact:
        yield f"its result says that it is exact, and the method is {method.accuracy.name}"
    yield from _faults_of_intervals(method.accuracy, result)
    yield from _unanswered(options, result)
    try:
        reference = solve(other, AUTO, options, may_simulate=False)
    except TcgenError:
        return
    truth = {value.key: value for value in reference} if reference.exact else {}
    for value in result:
        if value.key in truth and (fault := _contradiction(value, truth[value.key], result.exact)):
            yield fault


def _faults_of_estimate(method: Method, estimate: Estimate, again: Estimate | None) -> Iterator[str]:
    if not (isinstance(estimate, Estimate) and isinstance(estimate.rung, Rung) and estimate.work >= 0):
        yield "`estimate` returns no Estimate with a Rung and work of at least 0"
    elif estimate != again:
        yield "`estimate` differs from call to call, so it counts something other than work"
    elif estimate.rung < Rung.APPROXIMATION and not method.accuracy.is_exact:
        yield f"it is {method.accuracy.name}, and offers itself on the exact rung {estimate.rung.name}"


def _faults_of_intervals(accuracy: Accuracy, result: Result) -> Iterator[str]:
    kinds = {value.interval for value in result if value.value is not None}
    if not kinds:
        yield "its result has no value"
    promised = {Accuracy.PROVED: "bound", Accuracy.BOUNDED: "bound", Accuracy.STATISTICAL: "confidence"}
    if accuracy in promised and promised[accuracy] not in kinds and (result.exact or not accuracy.is_exact):
        yield f"it is {accuracy.name}, and no value has an interval of the kind '{promised[accuracy]}'"


def _unanswered(options: Options, result: Result) -> Iterator[str]:
    if options.times and {value.time for value in result} != set(options.times):
        yield "its values are not those at the time that was asked for"
    if (options.distributions or options.response_times) and not result.curves:
        yield "its result has no curves"


def _contradiction(value: Value, truth: Value, exact: bool) -> str | None:
    """Say how a value's claim conflicts with the reference, whose own interval is allowed for."""
    if value.value is None or truth.value is None:
        return None
    slack = max((abs(end - truth.value) for end in (truth.low, truth.high) if end is not None), default=0.0)
    slack += 1e-12 * max(1, abs(truth.value))
    low, high = -math.inf if value.low is None else value.low, math.inf if value.high is None else value.high
    if value.interval == "confidence":
        low, high = (value.value + _HALF_WIDTHS * (end - value.value) for end in (low, high))
    if value.interval in ("bound", "confidence") and not low - slack <= truth.value <= high + slack:
        return f"the interval of {value.key}, {value.low} to {value.high}, misses {truth.value:.10g}"
    if exact and abs(value.value - truth.value) > _TOLERANCE * abs(truth.value) + slack:
        return f"{value.key} is called exact, and is {value.value:.10g} in place of {truth.value:.10g}"
    return None
