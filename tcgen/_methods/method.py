"""The interface of a solution method."""

from collections.abc import Mapping
from typing import ClassVar

from tcgen._base.plugins import Extension
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .declarations import Accuracy, Estimate, Form, Question, Role
from .options import Options


class Method(Extension):
    """A way to solve a model. It sees a `Problem`, and never a file or a reader.

    The core holds each request against the declared fields before it calls the method. `auto` imports every
    method, so import heavy packages inside `solve`.

    Attributes
    ----------
    name
        Its name after `--method`. A subclass that sets it is registered.
    needs : Form
        The form of the model that it works on.
    answers : Question
        What it can be asked for.
    accuracy : Accuracy
        The best kind of answer that it gives.
    roles : Role
        What `validate` uses it for.
    settings
        The settings that it takes through `--with NAME=VALUE`, each with a line of help.
    """

    _kind = "method"
    needs: ClassVar[Form] = Form.MARKOV_MODEL
    answers: ClassVar[Question] = Question.LONG_RUN
    accuracy: ClassVar[Accuracy] = Accuracy.APPROXIMATE
    roles: ClassVar[Role] = Role.NONE
    settings: ClassVar[Mapping[str, str]] = {}

    def estimate(self, problem: Problem, options: Options) -> Estimate | None:
        """Offer to solve a model for `auto`. This must be quick.

        Parameters
        ----------
        problem
            The model, which has the form that the method needs.
        options
            What the user asks.

        Returns
        -------
        Estimate | None
            The rung and the work; or None, as by default, if `auto` should not choose the method.

        Raises
        ------
        NotApplicableError, LimitError
            To decline with a reason, which the result of another method then gives.

        Examples
        --------
        >>> class Fallback(Method):
        ...     def estimate(self, problem, options):
        ...         return Estimate(Rung.APPROXIMATION, work=1e-6 * len(problem.model.classes))
        >>> Fallback().estimate(problem_of("Q: station ( lambda = 1  mu = 2 )"), Options()).work
        2e-06
        """
        return None

    def solve(self, problem: Problem, options: Options) -> Result:
        """Solve a model. A plug-in overrides this.

        Parameters
        ----------
        problem
            The model, which has the form that the method needs.
        options
            What the user asks, which is among what the method answers.

        Returns
        -------
        Result
            The values, best made with `problem.result`.

        Raises
        ------
        NotApplicableError
            If it cannot solve this model. `auto` then goes on to the next method.

        Examples
        --------
        >>> class Size(Method):
        ...     name = "size"
        ...
        ...     def solve(self, problem, options):
        ...         states = tcgen.Value("states", None, None, problem.space().size)
        ...         return problem.result(self.name, [states], exact=False)
        >>> system = tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2  nu = 3 )", plugins=[Size])
        >>> system.solve("size")["states"].value
        4.0
        """
        raise NotImplementedError
