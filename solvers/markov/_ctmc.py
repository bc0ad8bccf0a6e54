"""The method `ctmc`: an exact solution of the generated chain."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from tcgen._base import memory
from tcgen._base.errors import InputError, LimitError, OutgrownError, UnboundedError
from tcgen._methods.job_times import RESPONSE_SETTINGS
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy, Estimate, Question, Role, Rung

from ._matrix_free import NAME as MATRIX_FREE
from ._response_times import solved_in_full

#: The least that a solution over time takes for each state; and so few states that memory is not looked at.
_BYTES_OVER_TIME, _FEW_STATES = 48, 100_000


class Ctmc(Method):
    """Generate every reachable state and solve the chain, in the long run or over time.

    It is the method to pick for a finite chain. One that does not fit in memory is solved without a matrix,
    if two vectors fit. Source: Stewart, "Introduction to the
    Numerical Solution of Markov Chains".
    """

    name = "ctmc"
    answers = (
        Question.LONG_RUN
        | Question.OVER_TIME
        | Question.PROPERTIES
        | Question.DISTRIBUTIONS
        | Question.RESPONSE_TIMES
    )
    accuracy = Accuracy.PROVED
    roles = Role.REFERENCE
    settings: ClassVar[Mapping[str, str]] = {
        "algorithm": "auto, gth, lu, gauss-seidel, krylov, multilevel or matrix-free",
        "checkpoint": "the folder in which a solution without a matrix keeps its checkpoints, or off",
        "accumulated": "true: with --time, each measure's total from 0 up to the time",
        **RESPONSE_SETTINGS,
    }

    def estimate(self, problem: Problem, options: Options) -> Estimate:
        return Estimate(Rung.CHAIN)

    def solve(self, problem: Problem, options: Options) -> Result:
        return solved_in_full(problem, options, lambda own: self._solve(own, options))

    def _first_order(
        self, problem: Problem, _result: Result, neighbours: Sequence[Problem], keys: Sequence[str]
    ) -> tuple[str, list[dict[str, float] | None]]:
        """What `--sensitivity` asks of a method: the measures of models that differ a little."""
        from ._first_order import first_order

        return "the chain", first_order(problem, neighbours, keys)

    def _solve(self, problem: Problem, options: Options) -> Result:
        algorithm = "auto"
        if "algorithm" in options.settings:
            from ._steady.choice import algorithm_named

            algorithm = algorithm_named(options.settings["algorithm"])  # before the chain is generated
        if "accumulated" in options.settings and not options.times:
            raise InputError("the setting accumulated needs a time", "Add --time, or leave the setting out.")
        refusal = None
        if algorithm != MATRIX_FREE:
            try:
                return self._stored(problem, options)
            except LimitError as error:
                # Under `auto`, hours of sweeps would keep the user from an estimate that takes seconds.
                if (
                    options.budgeted
                    or algorithm != "auto"
                    or isinstance(error, UnboundedError | OutgrownError)
                ):
                    raise
                refusal = error.with_traceback(None)  # which would keep arrays alive
                problem.forget_space()
        from ._matrix_free.solution import solve

        return solve(problem, options, refusal)

    def _stored(self, problem: Problem, options: Options) -> Result:
        from ._lumping import BYTES_PER_STATE, smallest_chain, with_families

        fresh = problem.generated is None
        over_time = bool(options.times or problem.description.queries)
        # No chain is generated that could then not be solved.
        size = _BYTES_OVER_TIME if over_time else BYTES_PER_STATE
        room = memory.available() // size
        room = min(room, problem.description.most_states or room) if options.budgeted else room
        space = smallest_chain(problem, options, max(room, _FEW_STATES))
        if space.model.timetable:
            from ._scheduled import with_schedules

            return with_schedules(problem, space, options)
        if over_time:
            from ._over_time import answer

            return with_families(answer(problem, space, options, problem.description.queries), space.model)
        from ._long_run import long_run

        return with_families(long_run(problem, space, options, spend=fresh), space.model)
