"""The method `truncation`: an infinite chain, cut off wider and wider until its measures settle."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

from tcgen._base.errors import InputError, NotConvergedError
from tcgen._methods.options import Options
from tcgen._model.model import Measure, Model, Reward
from tcgen._model.queries import has_horizon, parts_of, questions_in
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen._problem.warm_start import WarmStart
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy, Estimate, Question, Rung

from .._measures import setting
from .._response_times import RESPONSE_SETTINGS, with_response_times

if TYPE_CHECKING:
    from tcgen._space.space import StateSpace

    from .._widening import Cut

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
        "states": f"the most states that a truncation may have; {_STATES} by default",
        "accumulated": "true: with --time, each measure's total from 0 up to the time",
        **RESPONSE_SETTINGS,
    }

    def estimate(self, problem: Problem, options: Options) -> Estimate:
        return Estimate(Rung.TRUNCATED)

    def solve(self, problem: Problem, options: Options) -> Result:
        from tcgen._space.truncation import UnboundedOrderError

        try:
            return with_response_times(problem, options, lambda: self._solve(problem, options))
        except UnboundedOrderError as error:  # final, or `auto` would only say that the chain is infinite
            raise InputError(error.cause, error.remedy, error.place) from None

    def _solve(self, problem: Problem, options: Options) -> Result:
        from tcgen._space.truncation import unbounded_components

        from .._long_run import long_run
        from .._over_time import answer
        from .._widening import widen_all
        from .stability import refuse_unstable

        if "accumulated" in options.settings and not options.times:
            raise InputError("the setting accumulated needs a time", "Add --time, or leave the setting out.")
        began, tolerance = time.perf_counter(), options.tolerance or _TOLERANCE
        most = setting(options, "states", int, 100) or _STATES
        finer = replace(options, tolerance=tolerance / 10)

        def solve(space: "StateSpace") -> Result:
            problem.warm_start = WarmStart()  # that of another truncation does not fit
            timed = options.times or problem.description.queries
            return (answer if timed else long_run)(problem, space, finer)

        def widest(model: Model) -> "Cut":
            asked = [each for query in problem.description.queries for each in questions_in(query.formula)]
            # A truncation is always stable, so it would hide that a queue may never come back.
            endless = not all(map(has_horizon, asked)) or (model.measures and not options.times)
            watched = [Measure("", Reward(part)) for question in asked for part in parts_of(question)]
            plain = replace(model, measures=(*model.measures, *watched))
            test = refuse_unstable if endless else None
            return widen_all(model, unbounded_components(model), solve, tolerance, most, test, plain)

        result = self._report(problem, problem.with_room(widest), tolerance)
        others = sum(seconds for part, seconds in result.seconds.items() if part != "solve")
        result.seconds["solve"] = time.perf_counter() - began - others
        return result

    def _report(self, problem: Problem, cut: "Cut", tolerance: float) -> Result:
        from tcgen._space.truncation import queue_name

        caps = {queue_name(problem.model, queue): cap for queue, cap in cut.caps.items()}
        where = ", ".join(f"{name} at {cap:,}" for name, cap in caps.items())
        more = "more states with --with states=N"
        if not cut.is_usable:
            worst = max(cut.upper, key=lambda queue: cut.upper[queue])
            raise NotConvergedError(
                f"{queue_name(problem.model, worst)} is unstable, or too long to be truncated: with {where} "
                f"({cut.space.size:,} states), the probability at the edge is still {cut.edge:.2g}",
                f"Lower the load, give it a capacity (nu), allow {more}, or use `tcgen simulate`.",
                worst.place or problem.place,
            )
        result = replace(cut.result, method=self.name, probabilities=None)
        # Properties and totals come with no distribution over the states.
        edge = None if cut.result.probabilities is None else cut.edge
        result.details = {**result.details, "edge_mass": edge, "truncated_at": caps}
        mass = "" if edge is None else f"; the mass at the edge is {edge:.2g}"
        result.warnings.append(f"the chain is infinite and was truncated ({where}){mass}")
        if not cut.settled:
            result.warnings.append(
                f"not every measure has settled to the tolerance {tolerance:g}: allow {more}"
            )
        return result
