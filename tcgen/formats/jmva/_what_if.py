"""What a `.jmva` file asks for: its algorithm or its comparison, at each value of its what-if."""

import copy
import time
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from tcgen._base import progress
from tcgen._base.errors import TcgenError
from tcgen._io.model_file import ModelFile
from tcgen._methods.dispatch import solve
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen._studies.sweep.result import Point, Sweep, SweepInterrupted

from .._runs import warnings_of
from ._contents import Algorithm, Contents
from ._reader import description_of


class Solved(NamedTuple):
    """The model at one `value` of its what-if, if any, and each algorithm's result unless it failed."""

    value: float | None
    contents: Contents
    results: list[tuple[Algorithm, Result | None]]


def run(
    contents: Contents, model_file: ModelFile, method: str | None, options: Options
) -> tuple[Sweep, list[Solved]]:
    """Solve at each value of the what-if, by the file's algorithms or else by the given `method`.

    If nothing can be solved, the first refusal is raised.
    """
    began, what_if = time.perf_counter(), contents.what_if
    chosen, warnings = _chosen(contents, method)
    if (
        what_if
        and what_if.station
        and what_if.job_class
        and not what_if.station.visits[what_if.job_class.name]
    ):
        warnings.append(
            f"{what_if.job_class.name} never visits {what_if.station.name}, so the what-if on its demand "
            "there changes nothing. Give it visits"
        )
    vary = (
        {what_if.variable: what_if.values} if what_if else {n: v for n, v in contents.grid.items() if v[1:]}
    )
    sweep = Sweep(model_file.path, vary, [name for _, name in chosen], [], warnings=warnings)
    solutions: list[Solved] = []
    errors: list[TcgenError] = []
    try:
        for value, parameters, given in _points(contents):
            progress.status(f"what-if: {len(solutions):,} points are done")
            solved, points = Solved(value, copy.deepcopy(contents), []), []
            changed, problem = replace(model_file, parameters=given), None
            for algorithm, name in chosen:
                try:
                    problem = problem or Problem(
                        model_file.path, description_of(solved.contents, changed), model_file.registry
                    )
                    points.append(Point(parameters, name, _solve(problem, algorithm, name, options)))
                except TcgenError as error:
                    errors.append(error.with_traceback(None))
                    points.append(Point(parameters, name, failed=str(error)))
                solved.results.append((algorithm, points[-1].result))
            sweep.points += points
            solutions.append(solved)
    except KeyboardInterrupt:
        raise SweepInterrupted(sweep) from None
    finally:
        sweep.seconds = time.perf_counter() - began
    if len(errors) == len(sweep.points):
        raise errors[0]
    sweep.warnings += warnings_of(sweep.points)
    return sweep, solutions


def _points(contents: Contents) -> list[tuple[float | None, dict[str, float], dict[str, float]]]:
    """For each point: the value of JMVA's what-if, the variables that are shown, and the parameters."""
    if what_if := contents.what_if:
        return [(value, {what_if.variable: value}, contents.parameters_at(value)) for value in what_if.values]
    grid = contents.grid
    points = (dict(zip(grid, values, strict=True)) for values in product(*grid.values()))
    return [(None, {name: value for name, value in each.items() if grid[name][1:]}, each) for each in points]


def _chosen(contents: Contents, method: str | None) -> tuple[list[tuple[Algorithm, str]], list[str]]:
    """Each algorithm to run with the method that does its work, and warnings about those that have none."""
    if method is not None:
        return [(Algorithm("", tolerance=0), method)], []
    known = [(each, each.method) for each in contents.algorithms if each.method]
    instead = "it is left out" if known else "auto takes its place"
    unknown = [
        f"no method is JMVA's {each.name}, so {instead}" for each in contents.algorithms if not each.method
    ]
    return known or [(Algorithm("", tolerance=0), "auto")], unknown


def _solve(problem: Problem, algorithm: Algorithm, method: str, options: Options) -> Result:
    # JMVA stores a tolerance for its exact algorithms too, but does not use it.
    own = 0 < algorithm.tolerance < 1 and not problem.registry.find("method", method).accuracy.is_exact
    if own and options.tolerance is None:
        options = replace(options, tolerance=algorithm.tolerance)
    return replace(solve(problem, method, options), probabilities=None)
