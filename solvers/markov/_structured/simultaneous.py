"""The method `simultaneous`: simultaneous vector iteration for stiff chains."""

import time
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from tcgen._base.errors import NotApplicableError
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy, Question

from .._measures import setting

_SWEEPS = 100_000


class Simultaneous(Method):
    """Exact, for a stiff chain with a few slow modes. `auto` never picks it.

    Several vectors are iterated at once, and the stationary one is picked from the space that they span. So
    the slow modes, which would stall a single vector, need not die out.

    Source: the simultaneous iteration in Stewart, "Introduction to the Numerical Solution of Markov Chains".
    """

    name = "simultaneous"
    answers = Question.LONG_RUN | Question.DISTRIBUTIONS
    accuracy = Accuracy.PROVED
    settings: ClassVar[Mapping[str, str]] = {
        "vectors": "how many are iterated; by default 8, and more while that is slow",
        "sweeps": f"the most sweeps; {_SWEEPS} by default",
    }

    def solve(self, problem: Problem, options: Options) -> Result:
        from tcgen._space.graph import strong_components

        from .._long_run import TOLERANCE, long_run
        from .subspace import iterate

        wanted, most = setting(options, "vectors", int, 2), setting(options, "sweeps", int, 1) or _SWEEPS
        space = problem.space()
        began = time.perf_counter()
        labels, closed = strong_components(space)
        if closed.sum() > 1:
            cause = f"the chain has {closed.sum():,} closed classes, and the method simultaneous needs one"
            raise NotApplicableError(cause, "Use --method ctmc.", problem.place)
        members = np.flatnonzero(closed[labels])
        vector = np.zeros(space.size)
        generator = space.generator()[members][:, members]
        vector[members], details = iterate(generator, options.tolerance or TOLERANCE, wanted, most)
        result = long_run(problem, space, options, vector)
        result.method, result.details = self.name, details
        result.seconds["solve"] = time.perf_counter() - began
        return result
