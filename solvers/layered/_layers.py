"""The method `layers`: a fixed point of the mean waiting times in a layered model.

Its submodels follow Rolia and Sevcik, "The Method of Layers", and its replicas Pan, "Solving Stochastic
Rendezvous Networks of Large Client-Server Systems with Symmetric Replication". Overtaking, interlocking and
joins are the effects that Franks describes in "Performance Analysis of Distributed Server Systems", but the
formulas for them are our own, and small exact chains correct them.
"""

import math
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from tcgen._base.errors import InputError, NotApplicableError, TcgenError
from tcgen._methods.demand_solver import DemandSolver
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy, Estimate, Form, Rung

if TYPE_CHECKING:
    from tcgen._layered.model import Layered

    from ._iteration import Settings

_TOLERANCE, _ITERATIONS, _STATES = 1e-8, 200, 12_000
_SOLVERS = {"linearizer": "linearizer", "bard-schweitzer": "bard-schweitzer", "exact": "mva", "mva": "mva"}
#: Unless the user asks for it, Linearizer is not given more chains than this.
_MOST_CHAINS = 60
#: The nominal seconds of a solution, which hardly depend on the model.
_WORK = 0.5


class Layers(Method):
    """An approximation whose work grows neither with the customers and threads nor with the replicas."""

    name = "layers"
    needs = Form.LAYERED
    accuracy = Accuracy.APPROXIMATE
    settings: ClassVar[Mapping[str, str]] = {
        "mva": "the solver of the submodels: linearizer, bard-schweitzer or exact",
        "variance": "false takes all service times to be exponential",
        "interlock": "false leaves out the correction for calls that share a source",
        "states": f"the most states of the chains that correct the formulas; {_STATES:,} by default",
        "iterations": f"the most Newton-Raphson steps; {_ITERATIONS} by default",
    }

    def estimate(self, problem: Problem, options: Options) -> Estimate:
        from ._reach import is_small

        assert problem.description.layered is not None
        small = is_small(problem, problem.description.layered)
        return Estimate(Rung.APPROXIMATION, _WORK, chain_too_large=not small)

    def solve(self, problem: Problem, options: Options) -> Result:
        layered = _layered(problem)
        import numpy as np

        from ._check import doubts
        from ._iteration import Iteration
        from ._results import values_of
        from ._streams import Streams

        began = time.perf_counter()
        try:
            with np.errstate(all="ignore"):
                iteration = Iteration(Streams(layered), _settings(problem, options))
                load = iteration.solve()
                values, warnings = values_of(load), [*doubts(iteration, load)]
        except TcgenError as error:
            error.place = error.place or problem.place
            raise
        return Result(
            problem.name,
            self.name,
            values,
            exact=False,
            seconds={"solve": time.perf_counter() - began},
            warnings=[
                *layered.warnings,
                "layers is approximate; `tcgen validate` measures its error on this model",
                *warnings,
            ],
            details={
                "iterations": iteration.newton.steps,
                "miniature_states": sum(each.states for each in iteration.miniatures),
                **problem.description.details(values),
            },
        )


def _layered(problem: Problem) -> "Layered":
    layered = problem.description.layered
    assert layered is not None
    for task in layered.tasks:
        if task.capacity < math.inf:
            cause = f"layers cannot lose messages, and {task.name} has a limit on its queue"
            raise NotApplicableError(cause, "Use --method ctmc, or `tcgen simulate`.", task.place)
    return layered


def _settings(problem: Problem, options: Options) -> "Settings":
    from ._iteration import Settings

    def word(name: str, *choices: str) -> str:
        if (given := str(options.settings.get(name, choices[0])).lower()) not in choices:
            raise InputError(
                f"{given} is no value for the setting {name}", f"Write {', '.join(choices[:3])}."
            )
        return given

    chosen = _SOLVERS[word("mva", *_SOLVERS)]

    def solver_for(chains: int) -> DemandSolver:
        name = "bard-schweitzer" if chains > _MOST_CHAINS and "mva" not in options.settings else chosen
        solver: DemandSolver = problem.registry.find("method", name)()
        return solver

    def count(name: str, default: int, least: int) -> int:
        given = str(options.settings.get(name, default))
        if not (given.isdecimal() and len(given) < 10 and int(given) >= least):
            raise InputError(
                f"{given} is no value for the setting {name}", f"Give a whole number from {least}."
            )
        return int(given)

    variance, interlock = (word(name, "true", "false") == "true" for name in ("variance", "interlock"))
    # Who chooses among the formulas wants to see their effect, which the miniatures would undo.
    states = count("states", 0 if {"mva", "variance", "interlock"} & set(options.settings) else _STATES, 0)
    tolerance, iterations = options.tolerance or _TOLERANCE, count("iterations", _ITERATIONS, 1)
    return Settings(solver_for, chosen == "mva", variance, interlock, tolerance, iterations, states)
