"""The method `truncation`: an infinite chain, cut off wider and wider until its measures settle."""

import time
from collections.abc import Mapping
from typing import ClassVar

from tcgen._base import budget
from tcgen._base.errors import InputError
from tcgen._methods.job_times import RESPONSE_SETTINGS
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy, Estimate, Question, Rung

from ..._response_times import solved_in_full

_TOLERANCE = 1e-6
_STATES = 1_000_000


class Truncation(Method):
    """Solves ever larger finite parts of an infinite chain.

    It is the method to pick for several unbounded queues, for rates that never repeat, and for an infinite
    chain over time. On truncation, see Seneta, "Non-negative Matrices and Markov Chains", chapter 7.
    """

    name = "truncation"
    answers = (
        Question.LONG_RUN
        | Question.OVER_TIME
        | Question.PROPERTIES
        | Question.DISTRIBUTIONS
        | Question.RESPONSE_TIMES
    )
    accuracy = Accuracy.EXACT
    settings: ClassVar[Mapping[str, str]] = {
        "states": f"the most states that a truncation may have; by default {_STATES}, or more if it must",
        "accumulated": "true: with --time, each measure's total from 0 up to the time",
        **RESPONSE_SETTINGS,
    }

    def estimate(self, problem: Problem, options: Options) -> Estimate:
        return Estimate(Rung.TRUNCATED)

    def solve(self, problem: Problem, options: Options) -> Result:
        return solved_in_full(problem, options, lambda own: self._solve(own, options))

    def _solve(self, problem: Problem, options: Options) -> Result:
        from ..._widening import BUDGET, Limits
        from .solution import solve

        if "accumulated" in options.settings and not options.times:
            raise InputError("the setting accumulated needs a time", "Add --time, or leave the setting out.")
        began, tolerance = time.perf_counter(), options.tolerance or _TOLERANCE
        limits = Limits.of(options, _STATES)
        with budget.limited(BUDGET if options.budgeted else None):
            result = problem.with_room(lambda model: solve(problem, model, options, tolerance, limits))
        result.method = self.name
        others = sum(seconds for part, seconds in result.seconds.items() if part != "solve")
        result.seconds["solve"] = time.perf_counter() - began - others
        return result
