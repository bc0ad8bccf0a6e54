"""The method `layers`: a fixed point of the mean waiting times in a layered model.

The equations are our own. They take the idea of submodels from Rolia and Sevcik, "The Method of Layers", and
the treatment of replicas from Pan, "Solving Stochastic Rendezvous Networks of Large Client-Server Systems
with Symmetric Replication".
"""

import math
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from tcgen._base.errors import InputError, NotApplicableError, TcgenError
from tcgen._layered.structure import messaged
from tcgen._methods.demand_solver import DemandSolver
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy, Estimate, Form, Rung

if TYPE_CHECKING:
    from tcgen._layered.model import Layered

    from ._iteration import Settings

_TOLERANCE, _ITERATIONS = 1e-8, 200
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

        from ._iteration import Iteration
        from ._results import values_of
        from ._streams import Streams

        began = time.perf_counter()
        try:
            with np.errstate(all="ignore"):
                iteration = Iteration(Streams(layered), _settings(problem, options))
                values = values_of(iteration.solve())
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
            ],
            details={"iterations": iteration.newton.steps, **problem.description.details(values)},
        )


def _layered(problem: Problem) -> "Layered":
    layered = problem.description.layered
    assert layered is not None
    for task in layered.tasks:
        if task.capacity < math.inf:
            cause = f"layers cannot lose messages, and {task.name} has a limit on its queue"
            raise NotApplicableError(cause, "Use --method ctmc, or `tcgen simulate`.", task.place)
    for entry in layered.entries:
        if entry.graph or entry.weight != 1 or (entry.forwards and entry in messaged(layered)):
            raise NotApplicableError(
                f"layers cannot solve {entry.name}", "Use `tcgen simulate`.", entry.place
            )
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

    limit = str(options.settings.get("iterations", _ITERATIONS))
    if not (limit.isdecimal() and len(limit) < 10 and int(limit)):
        raise InputError(f"{limit} is no value for the setting iterations", "Give a whole number from 1.")
    variance, interlock = (word(name, "true", "false") == "true" for name in ("variance", "interlock"))
    return Settings(
        solver_for, chosen == "mva", variance, interlock, options.tolerance or _TOLERANCE, int(limit)
    )
