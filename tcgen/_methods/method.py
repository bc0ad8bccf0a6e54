"""The interface of a solution method."""

from collections.abc import Mapping
from typing import ClassVar

from tcgen._base.plugins import Extension
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .declarations import Accuracy, Estimate, Form, Question, Role
from .options import Options


class Method(Extension):
    """A way to solve a model."""

    _kind = "method"
    needs: ClassVar[Form] = Form.MARKOV_MODEL
    answers: ClassVar[Question] = Question.LONG_RUN
    accuracy: ClassVar[Accuracy] = Accuracy.APPROXIMATE
    roles: ClassVar[Role] = Role.NONE
    settings: ClassVar[Mapping[str, str]] = {}

    def estimate(self, problem: Problem, options: Options) -> Estimate | None:
        """Offer to solve a model for `auto`."""
        return None

    def solve(self, problem: Problem, options: Options) -> Result:
        """Solve a model."""
        raise NotImplementedError
