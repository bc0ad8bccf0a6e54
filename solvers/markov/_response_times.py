"""The times of jobs, as the methods on chains give them. This module is cheap to import."""

import time
from collections.abc import Callable
from dataclasses import replace

from tcgen._base.errors import NotApplicableError
from tcgen._methods.job_times import wanted_times
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result


def solved_in_full(problem: Problem, options: Options, solve: Callable[[Problem], Result]) -> Result:
    """Call `solve` on the problem whose schedules change at their exact times, and add the times of jobs."""
    if (periodic := problem.description.periodic) is None:
        return with_response_times(problem, options, lambda: solve(problem))
    own = Problem(problem.name, replace(problem.description, translate=periodic), problem.registry)
    return replace(with_response_times(problem, options, lambda: solve(own)), probabilities=None)


def with_response_times(problem: Problem, options: Options, solve: Callable[[], Result]) -> Result:
    """Call `solve`, and add the measures of jobs' times. Bad options are refused first."""
    wanted, network = wanted_times(problem, options), problem.description.network
    if not wanted or network is None:
        result = solve()
        result.warnings += ["the measures of jobs' times are given only for the long run"] * bool(
            problem.description.job_measures
        )
        return result
    from ._tagged_job import TaggedJob

    if problem.description.periodic:
        cause = "a chain cannot follow a job through a schedule"
        raise NotApplicableError(cause, "Use `tcgen simulate`.", problem.place)
    jobs = [TaggedJob(problem, network, each.measures, each.curve) for each in wanted]
    result = solve()
    began = time.perf_counter()
    for job in jobs:
        job.add_to(result, options)
    result.seconds["solve"] = result.seconds.get("solve", 0) + time.perf_counter() - began
    return result
