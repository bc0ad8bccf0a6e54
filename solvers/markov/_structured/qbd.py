"""The method `qbd`: the matrix-geometric solution of a chain with one unbounded queue."""

import time
from collections.abc import Mapping
from typing import ClassVar

from tcgen._methods.job_times import RESPONSE_SETTINGS
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy, Estimate, Question, Rung

from .._response_times import with_response_times


class Qbd(Method):
    """Exact, for one unbounded queue whose levels repeat. Its cost does not grow with the load.

    Source: Neuts, "Matrix-Geometric Solutions in Stochastic Models".
    """

    name = "qbd"
    answers = Question.LONG_RUN | Question.DISTRIBUTIONS | Question.RESPONSE_TIMES
    accuracy = Accuracy.EXACT
    settings: ClassVar[Mapping[str, str]] = RESPONSE_SETTINGS

    def estimate(self, problem: Problem, options: Options) -> Estimate | None:
        return None if problem.description.periodic else Estimate(Rung.STRUCTURED)

    def solve(self, problem: Problem, options: Options) -> Result:
        return with_response_times(problem, options, lambda: self._solve(problem, options))

    def _solve(self, problem: Problem, options: Options) -> Result:
        from tcgen._space.levels import qbd_structure
        from tcgen._space.truncation import queue_name

        from .geometric import solve_levels
        from .tails import measures_over

        began = time.perf_counter()
        levels = qbd_structure(problem.model)
        generated = time.perf_counter()
        values, curves, warnings = measures_over(solve_levels(levels), options.distributions)
        details = {
            "unbounded": queue_name(problem.model, levels.component),
            "boundary_states": len(levels.boundary),
            "phases": levels.phases,
        }
        seconds = {"generate": generated - began, "solve": time.perf_counter() - generated}
        return problem.result(
            "qbd", values, seconds=seconds, details=details, curves=curves, warnings=warnings
        )
