"""The approximate MVA methods against an exact one, on seeded random closed networks.

The design is that of Chugh, "Algorithms for System Performance Analysis", section 5.2: three queues, two to
four classes, and 100 to 700 jobs split equally among them. The source gives no demands; here each is uniform.
"""

import itertools
import random
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from tcgen._base import progress
from tcgen._base.errors import InputError, LimitError, TcgenError
from tcgen._base.executor import Executor, checkpoint
from tcgen._base.plugins import Registry, installed
from tcgen._base.recursion import BUILDING
from tcgen._io.model_file import ModelFile
from tcgen._io.reading import read
from tcgen._methods.dispatch import method_names, solve
from tcgen._methods.options import Options
from tcgen._problem.result import Result
from tcgen._studies.validate.errors import ErrorMeasure, disagreement

APPROXIMATIONS = ("chow", "bard-schweitzer", "linearizer", "de-souza-muntz", "aql")
CLASSES, POPULATIONS, STATIONS, MODELS = (2, 3, 4), (100, 300, 500, 700), 3, 10
_TOLERANCE = 1e-7
#: The exact methods in the order of preference, each with the seconds that it may take on one model.
_EXACT = (("mva", 0.25), ("integral", 5.0), ("mom", 5.0), ("mva", 20.0))
_MOST_MODELS = 100_000


@dataclass(frozen=True)
class Case:
    """One random model. It depends on its own five numbers alone, so it is the same in any campaign."""

    seed: int
    stations: int
    classes: int
    population: int
    number: int

    def text(self) -> str:
        draw = random.Random(f"{self.seed} {self.stations} {self.classes} {self.population} {self.number}")
        names = [f"C{number + 1}" for number in range(self.classes)]
        lines = [f"classes {', '.join(names)}"]
        for station in range(1, self.stations + 1):
            demands = (f"service[{c}] = exp(mean = {int(draw.random() * 1000 + 1) / 1000})" for c in names)
            route = f"t[S{station % self.stations + 1}] = 1"
            lines.append(f"S{station}: station ( discipline = PS  {'  '.join(demands)}  {route} )")
        jobs = max(1, int(self.population / self.classes + 0.5))
        lines.append(f"Initialize: ( {'  '.join(f'S1.Length[{name}] = {jobs}' for name in names)} )")
        return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class Run:
    """One method on one model. The `error` of the reference is 0, and that of a method that gave up None."""

    case: Case
    method: str
    error: float | None
    seconds: float | None
    failure: str | None = None


@dataclass
class Campaign:
    """The runs of a campaign, with their summaries."""

    seed: int
    runs: list[Run]
    methods: Sequence[str]
    tolerance: float | None = None
    warnings: list[str] = field(default_factory=list)

    def worst(self) -> dict[str, Run]:
        """For each approximation, the run with its largest error."""
        runs = sorted((run for run in self.runs if run.error is not None), key=lambda run: run.error or 0)
        last = {run.method: run for run in runs}
        return {method: last[method] for method in self.methods if method in last}

    @property
    def failures(self) -> list[str]:
        found = [run.failure for run in self.runs if run.failure]
        for method, run in self.worst().items():
            if self.tolerance is not None and (run.error or 0) > self.tolerance:
                found.append(
                    f"{method} is off by {run.error:.3g}, more than the tolerance {self.tolerance:g}"
                )
        return found

    @property
    def passed(self) -> bool:
        return not self.failures

    def records(self) -> list[dict[str, Any]]:
        """For each population, number of classes and method: the errors and the mean time."""
        cells: dict[tuple[int, int, str], list[tuple[float, float]]] = {}
        for run in self.runs:
            if run.error is not None:
                cell = run.case.population, run.case.classes, run.method
                cells.setdefault(cell, []).append((run.error, run.seconds or 0.0))
        return [
            {"population": population, "classes": classes, "method": method, "models": len(pairs)}
            | {"error": max(pairs)[0], "mean_error": sum(error for error, _ in pairs) / len(pairs)}
            | {"seconds": sum(seconds for _, seconds in pairs) / len(pairs)}
            for (population, classes, method), pairs in cells.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        worst = [
            {"method": method, "error": run.error, "population": run.case.population}
            | {"classes": run.case.classes, "model": run.case.text()}
            for method, run in self.worst().items()
        ]
        head = {"seed": self.seed, "tolerance": self.tolerance, "passed": self.passed}
        return head | {
            "cells": self.records(),
            "worst": worst,
            "failures": self.failures,
            "warnings": self.warnings,
        }


def campaign(
    *,
    seed: int = 1,
    models: int = MODELS,
    stations: int = STATIONS,
    classes: Iterable[float] = CLASSES,
    populations: Iterable[float] = POPULATIONS,
    methods: Iterable[str] = (),
    tolerance: float | None = None,
    workers: int | None = None,
    registry: Registry | None = None,
) -> Campaign:
    """Solve `models` random networks for each population and number of classes."""
    plugins = registry or installed()
    names = method_names(list(methods) or APPROXIMATIONS, plugins.names("method"))
    if tolerance is not None and not tolerance >= 0:
        raise InputError(f"the tolerance {tolerance} is not possible", "For 1%, give 0.01.")
    sizes = _counts(populations, "jobs", 10**7), _counts(classes, "classes", 100)
    _counts([stations], "stations", 1000)
    if len(sizes[0]) * len(sizes[1]) * _counts([models], "models", _MOST_MODELS)[0] > _MOST_MODELS:
        raise LimitError(
            f"the campaign has more models than the limit of {_MOST_MODELS:,}", "Lower --models."
        )
    cases = [Case(seed, stations, c, n, number) for n, c, number in itertools.product(*sizes, range(models))]
    found = Campaign(seed, [], names, tolerance)
    _runs(Case(seed, 3, 2, 4, 0), names, plugins)  # so that no time includes the loading of a method
    with Executor(workers) as pool, closing(pool.outcomes(lambda c: _runs(c, names, plugins), cases)) as each:
        for done, outcome in enumerate(each, 1):
            found.runs += outcome.get()
            progress.status(f"campaign: {done:,} of {len(cases):,} models")
    if not found.runs:
        raise LimitError(
            "no exact method solves any of these models in time", "Use fewer stations or classes."
        )
    if unsolved := len(cases) - len({run.case for run in found.runs}):
        found.warnings.append(f"{unsolved} of {len(cases)} models are left out: no exact method was in time")
    for name in names:
        if count := sum(run.method == name and run.error is None for run in found.runs):
            found.warnings.append(f"{name} gave no result on {count} of {len(cases)} models")
    return found


def _counts(values: Iterable[float], what: str, most: int) -> list[int]:
    counts = list(dict.fromkeys(values))
    for count in counts:
        if not 1 <= count <= most or count % 1:
            raise InputError(f"there cannot be {count:g} {what}", f"Give whole numbers from 1 to {most:,}.")
    return [int(count) for count in counts]


def _runs(case: Case, methods: Sequence[str], registry: Registry) -> list[Run]:
    with BUILDING:
        problem = read(ModelFile("campaign.qn", registry=registry, text=case.text())).problem

    def attempt(method: str, options: Options) -> tuple[Result, float] | None:
        checkpoint()
        began = time.thread_time()  # other threads' turns must not count
        try:
            result = solve(problem, method, options)
        except TcgenError:
            return None
        spent = time.thread_time() - began
        return result, min(spent, result.seconds.get("solve", spent))

    exact: list[tuple[Result, float]] = []
    for number, (method, seconds) in enumerate(_EXACT):
        # `integral` is quick on few stations, so it is a second opinion even where `mva` has answered.
        if not exact or number == 1:
            exact += filter(
                None, [attempt(method, Options(settings={"seconds": 0.25 if exact else seconds}))]
            )
    if not exact:
        return []
    against, runs = ErrorMeasure(problem, exact[0][0]), []
    answers = {result.method: (result, seconds) for result, seconds in exact}
    for method in dict.fromkeys([*answers, *methods]):
        if (answer := answers.get(method) or attempt(method, Options(tolerance=_TOLERANCE))) is None:
            runs.append(Run(case, method, None, None))
            continue
        distance = against.distance(answer[0])
        clash = disagreement(answer[0], against.reference) if answer[0].exact else None
        where = f"on model {case.number + 1} of {case.population} jobs in {case.classes} classes"
        failure = clash and f"exact methods disagree {where}: {clash}"
        runs.append(Run(case, method, distance.error if distance else None, answer[1], failure))
    return runs
