"""The method `formula`."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import ClassVar

from tcgen._base.errors import NotApplicableError, TcgenError
from tcgen._base.text import listed
from tcgen._methods.job_times import RESPONSE_SETTINGS, Wanted, wanted_times
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy, Estimate, Form, Question, Rung

from ._queues import Queue, queues_of
from ._report import Report
from ._single_server import mean_wait


class Formula(Method):
    """Closed forms for M/G/1 queues, with or without priorities, and for M/G/∞.

    It is the method to pick for a single server whose service times are not phase-type.
    """

    name = "formula"
    needs = Form.PRODUCT_FORM
    answers = Question.LONG_RUN | Question.RESPONSE_TIMES
    accuracy = Accuracy.EXACT
    settings: ClassVar[Mapping[str, str]] = RESPONSE_SETTINGS

    def estimate(self, problem: Problem, options: Options) -> Estimate | None:
        try:
            self._recognise(problem, options)
        except NotApplicableError:
            return None
        except TcgenError:
            pass  # `solve` then ends `auto` with this refusal
        if _missing(problem):
            return None
        return Estimate(Rung.FORMULA if problem.description.fitted else Rung.FORMULA_AFTER_CHAIN, 0.0)

    def _recognise(
        self, problem: Problem, options: Options
    ) -> tuple[list[Queue], list[tuple[Queue, Wanted]]]:
        assert problem.description.outline is not None
        queues = queues_of(outline := problem.description.outline())
        wanted = wanted_times(problem, options)
        return queues, [(_followed(queues, each, outline.system, problem), each) for each in wanted]

    def solve(self, problem: Problem, options: Options) -> Result:
        assert problem.description.outline is not None
        began, (queues, wanted) = time.perf_counter(), self._recognise(problem, options)
        waits = {q.centre.name: {each: mean_wait(q, each) for each in q.streams} for q in queues}
        values, curves, warnings = list(Report(queues, waits).values(problem.description.outline())), [], []
        for queue, each in wanted:
            from ._waiting_times import times_at

            more_values, more_curves = times_at(queue, each)
            values += more_values
            curves += more_curves
            if unknown := [value.key for value in more_values if value.value is None]:
                warnings.append(f"no value for {listed(unknown)}: no job comes, or too few take that long")
        warnings += [
            f"a service time at {name} has an infinite variance, so the mean wait and length are infinite"
            for name, own in waits.items()
            if math.inf in own.values()
        ]
        if missing := _missing(problem):
            warnings.append(
                f"formula cannot give the model's own measures ({listed(missing)}); `tcgen simulate` can"
            )
        seconds = {"solve": time.perf_counter() - began}
        return problem.result(
            self.name, values, from_classes=False, seconds=seconds, warnings=warnings, curves=curves
        )


def _missing(problem: Problem) -> list[str]:
    """The model's own measures of the state."""
    network, given = problem.description.network, {m.measure.name for m in problem.description.job_measures}
    return [each.name for each in network.measures if each.name not in given] if network else []


def _followed(queues: Sequence[Queue], wanted: Wanted, system: str, problem: Problem) -> Queue:
    """The queue at which a subject spends its time."""
    assert problem.description.outline is not None
    subject, passing = wanted.subject, problem.description.outline().passing
    found = [each for each in queues if subject.node in (each.centre.name, system)]
    # With nodes in front, some jobs may pass the queue by, or come to it in another class.
    if len(found) == 1 and not (subject.node == system and passing):
        centre = found[0].centre
        alike = len({centre.rank(each.job_class) for each in found[0].streams}) == 1
        if centre.servers == 1 and (
            centre.discipline == "FCFS" or (centre.discipline in ("HOL", "PR") and alike)
        ):
            return found[0]
    cause = f"no closed form is known for the distribution of {subject.key}"
    raise NotApplicableError(cause, "Leave out --method.", problem.place)
