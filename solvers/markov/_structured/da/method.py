"""The method `da`."""

from collections.abc import Mapping
from typing import ClassVar

from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy, Question


class Da(Method):
    """Approximate, for a network of finite queues that is far too large to generate. `auto` never picks it.

    It keeps the joint distributions of small, overlapping groups of nodes. The name and the idea are
    Strelen's ("Approximate product form solutions for Markov chains"); the variant is our own.
    """

    name = "da"
    answers = Question.LONG_RUN | Question.DISTRIBUTIONS
    accuracy = Accuracy.APPROXIMATE
    settings: ClassVar[Mapping[str, str]] = {
        "size": "the nodes in a group; by default 2, and more along a line if they have few states",
        "groups": "nodes to keep together as well, as in A+B+C,D+E",
        "sweeps": "the most sweeps over the groups; 1000 by default",
        "check": "the events of the simulation that checks the result: 0 for none",
    }

    def solve(self, problem: Problem, options: Options) -> Result:
        from ..._measures import setting
        from .solution import approximate

        events = setting(options, "check", int, 0)
        result = approximate(problem, options)
        if events != 0:
            from .check import check

            check(problem, result, events)
        return result
