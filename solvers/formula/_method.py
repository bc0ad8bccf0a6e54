"""The method `formula`."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple

from tcgen._base.errors import InputError, NotApplicableError
from tcgen._base.text import listed
from tcgen._methods.job_times import RESPONSE_SETTINGS, Wanted, wanted_times
from tcgen._methods.options import Options
from tcgen._network.outline import Outline
from tcgen._network.product_form_routes import Chain
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result, Value
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy, Estimate, Form, Question, Rung

from ._forms.base import COARSE, FINE, ClosedForm
from ._forms.choice import form_of
from ._over_time import require_infinite_servers, values_at
from ._queues import queues_of
from ._report import Flow, own_measures_missed, values_of
from ._waiting_times import times_at

#: The nominal seconds, by which a product-form method goes first: it gives more measures.
_WORK = 5.0
#: A value that is larger than the first must have a relative error below the second.
_SIZEABLE, _LARGEST_ERROR = 1e-9, 1e-4


class _Recognised(NamedTuple):
    outline: Outline
    chains: list[Chain]
    forms: list[ClosedForm]
    wanted: list[tuple[ClosedForm, Wanted]]


class Formula(Method):
    """Closed forms for single queues, and for open networks in which each queue has Poisson arrivals.

    It is the method to pick for M/G/1 and its variants, GI/M/c, and Erlang's formulas A, B and C.
    """

    name = "formula"
    needs = Form.PRODUCT_FORM
    answers = Question.LONG_RUN | Question.OVER_TIME | Question.RESPONSE_TIMES
    accuracy = Accuracy.EXACT
    settings: ClassVar[Mapping[str, str]] = RESPONSE_SETTINGS

    def estimate(self, problem: Problem, options: Options) -> Estimate | None:
        """Offer to go first, unless the chain gives more: proved bounds, or the model's own measures."""
        assert problem.description.outline is not None
        if not (outline := problem.description.outline()).sources:
            return None
        try:
            _recognise(problem, options)
        except InputError:
            return Estimate(Rung.FORMULA, _WORK)  # `solve` then ends `auto` with this refusal
        finite = all(each.capacity < math.inf for each in outline.centres.values())
        chain_is_better = not problem.description.fitted and (finite or _missing(problem))
        return Estimate(Rung.FORMULA_AFTER_CHAIN if chain_is_better else Rung.FORMULA, _WORK)

    def solve(self, problem: Problem, options: Options) -> Result:
        began, found = time.perf_counter(), _recognise(problem, options)
        fine, coarse = (_means(found, options, thinned) for thinned in (FINE, COARSE))
        rounding = max(each.rounding for each in found.forms)
        values = [_with_error(problem, *pair, rounding) for pair in zip(fine, coarse, strict=True)]
        curves, warnings = [], []
        for form, each in found.wanted:
            more_values, more_curves = times_at(form, each)
            values += more_values
            curves += more_curves
            if unknown := [value.key for value in more_values if value.value is None]:
                warnings.append(f"no value for {listed(unknown)}: no job comes, or too few take that long")
        warnings += [
            f"a time at {each.node} has an infinite variance, so the mean wait and length are infinite"
            for each in fine
            if each.key == f"{each.node}.length" and each.value is None and each.node != found.outline.system
        ]
        if options.times and problem.description.job_measures:
            warnings.append("the measures of jobs' times are given only for the long run")
        if not options.bounds:
            values = [replace(each, low=None, high=None) for each in values]
        return problem.result(
            self.name,
            values,
            from_classes=False,
            seconds={"solve": time.perf_counter() - began},
            warnings=warnings + own_measures_missed(self.name, _missing(problem)),
            curves=curves,
        )


def _recognise(problem: Problem, options: Options) -> _Recognised:
    assert problem.description.outline is not None
    queues, chains = queues_of(outline := problem.description.outline())
    if options.times:
        require_infinite_servers(outline, queues)
    forms = [form_of(each) for each in queues]
    wanted = [(_followed(forms, each, outline, problem), each) for each in wanted_times(problem, options)]
    if (wanted or options.times) and problem.description.network and problem.description.network.discrete:
        cause = "in discrete time the closed forms give only long-run means"
        raise NotApplicableError(cause, "Leave out --method.", problem.place)
    return _Recognised(outline, chains, forms, wanted)


def _means(found: _Recognised, options: Options, thinned: int) -> list[Value]:
    outline, chains, forms, _ = found
    if options.times:
        queues = [each.queue for each in forms]
        return [
            v for at in sorted(set(options.times)) for v in values_at(outline, chains, queues, at, thinned)
        ]
    flows = [
        Flow(stream.visit, stream.rate, stream.mean, fate, stream.outside)
        for form in forms
        for stream, fate in zip(form.queue.streams, form.fates(thinned), strict=True)
    ]
    values = [*values_of(outline, chains, flows), *(v for form in forms for v in form.more_values())]
    return sorted(values, key=lambda each: each.node == outline.system)


def _with_error(problem: Problem, fine: Value, coarse: Value, rounding: float) -> Value:
    if fine.value is None or coarse.value is None:
        return fine
    error = abs(fine.value - coarse.value) + rounding * fine.value
    if error > _LARGEST_ERROR * max(fine.value, _SIZEABLE):
        cause = f"the closed form for {fine.key} cannot be evaluated accurately enough"
        raise NotApplicableError(cause, "Leave out --method.", problem.place)
    return replace(fine, low=max(fine.value - error, 0), high=fine.value + error, interval="estimate")


def _missing(problem: Problem) -> list[str]:
    """The model's own measures of the state."""
    network, given = problem.description.network, {m.measure.name for m in problem.description.job_measures}
    return [each.name for each in network.measures if each.name not in given] if network else []


def _followed(forms: Sequence[ClosedForm], wanted: Wanted, outline: Outline, problem: Problem) -> ClosedForm:
    """The form of the queue at which a subject spends its time."""
    subject = wanted.subject
    found = [each for each in forms if subject.node in (each.queue.centre.name, outline.system)]
    # With nodes in front, some jobs may pass the queue by, or come to it in another class.
    once = not outline.passing and all(each.outside for form in found for each in form.queue.streams)
    if len(found) == 1 and (once or subject.node != outline.system) and found[0].has_tail(subject.quantity):
        return found[0]
    cause = f"no closed form is known for the distribution of {subject.key}"
    raise NotApplicableError(cause, "Leave out --method.", problem.place)
