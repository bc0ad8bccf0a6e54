"""The long-run measures without a matrix, each with a proved interval."""

import math
import time
from functools import partial
from pathlib import Path

import numpy as np

from tcgen._base import progress
from tcgen._base.checkpoints import Checkpoints
from tcgen._base.errors import LimitError, Location, NotConvergedError
from tcgen._kernels import team
from tcgen._methods.options import Options
from tcgen._model.printing import show_state
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .._long_run import TOLERANCE, Measures
from .._rewards import Averager
from .._steady.chain import Enclosure, Vector, total
from . import NAME
from .certificate import Certificate, jumps_to
from .chain import ImplicitChain
from .iteration import NOISE, Iteration

#: The bound on the jumps to the anchor that is expected, and the first change that is sought, in its cycles.
_CYCLES, _CHANGE = 16, 1000
#: Measures that have not settled when the bulk of the probability has may take this many times its sweeps.
_MOST_DELAY = 3
_STORED = (
    "Only a stored chain can be solved then; `tcgen check` shows a deadlock, and `tcgen simulate` one run."
)


def long_run(problem: Problem, chain: ImplicitChain, options: Options, folder: Path | None) -> Result:
    """Solve, with checkpoints in the `folder` if there is one."""
    began, measures = time.perf_counter(), Measures(chain, options)
    averager = Averager(measures.rewards, None, measures.tolerance, 0.0)
    _refuse_absorbing_states(chain)
    checkpoints = Checkpoints(folder, (chain.packed.starts, *chain.sweeper.sides[False]), chain.size)
    x = checkpoints.start("probabilities", 1 / chain.size)
    np.abs(x, out=x)
    with checkpoints.keeping("probabilities", x):
        found = _Solution(chain, averager, checkpoints, x, options.tolerance or TOLERANCE).solved()
    checkpoints.remove()
    values, curves, warnings = measures.under(averager, found)
    details = {"algorithm": NAME, "sweeps": chain.sweeper.passes} | (
        {"resumed": True} if checkpoints.resumed else {}
    )
    seconds = {"solve": time.perf_counter() - began}
    return problem.result(
        "ctmc", values, chain, seconds=seconds, warnings=warnings, details=details, curves=curves
    )


def _refuse_absorbing_states(chain: ImplicitChain) -> None:
    found = chain.sweeper.sums(
        np.zeros(chain.size), True, lambda states, _, leaving: states.start + np.flatnonzero(leaving == 0)[:1]
    )
    if len(absorbing := np.concatenate(found)):
        cause = f"the chain never leaves the state {show_state(chain.model, chain.state(int(absorbing[0])))}"
        raise LimitError(cause, _STORED, Location(chain.model.name))


class _Solution:
    """Improves the vector and the bound on the jumps in turn, until the measures are tight."""

    def __init__(
        self, chain: ImplicitChain, averager: Averager, checkpoints: Checkpoints, x: Vector, tolerance: float
    ) -> None:
        self._chain, self._averager, self._checkpoints = chain, averager, checkpoints
        self._iteration, self._tolerance = Iteration(chain.sweeper, x, checkpoints.save_if_due), tolerance
        self._jumps: float | None = None

    def solved(self) -> Enclosure:
        iteration, sweeper = self._iteration, self._chain.sweeper
        moving = iteration.run(lambda: max(self._tolerance / _CHANGE / iteration.anchor.cycle, NOISE))
        last = _MOST_DELAY * sweeper.passes + 100
        widths: Vector | float = np.inf
        while True:
            if not iteration.change < 1e-9 and not moving:
                cause = f"no convergence on {sweeper.size:,} states after {sweeper.passes:,} sweeps"
                raise NotConvergedError(cause, "Use `tcgen simulate`.", Location(self._chain.model.name))
            certificate, found = self._assessed()
            _, lows, highs = self._averager.means(found)
            narrowing, widths = (
                bool(np.any(highs - lows < widths / 2)) or not np.isfinite(highs - lows).any(),
                highs - lows,
            )
            spent = not (moving and narrowing) or sweeper.passes > last
            if self._jumps is None and (spent or self._averager.shortfall(found) <= 1):
                before = sweeper.passes
                self._prove(certificate, found)
                last, widths = last + sweeper.passes - before, np.inf
            if (shortfall := self._averager.shortfall(found)) <= 1 or spent:
                return found
            target = max(iteration.change / min(4 * shortfall, 1e3), NOISE)
            moving = iteration.run(partial(float, target), sweeper.passes // 10 * (target == NOISE))

    def _assessed(self) -> tuple[Certificate, Enclosure]:
        progress.status(f"summing the measures after {self._chain.sweeper.passes:,} sweeps")
        x = self._iteration.x
        x *= 1 / math.fsum(mass for mass, _ in team.along(total, x))
        jumps = self._jumps or _CYCLES * self._iteration.anchor.cycle
        certificate = Certificate(self._chain.sweeper, x, self._chain.rate_error, jumps)
        return certificate, Enclosure(x, x, x, NAME, certificate.margins)

    def _prove(self, certificate: Certificate, found: Enclosure) -> None:
        """Bound the jumps to the busiest state, until the measures are tight or the bound hardly falls."""
        chain, iteration, checkpoints = self._chain, self._iteration, self._checkpoints
        iteration.survey()
        name = f"visits-{iteration.anchor.state}"
        w = checkpoints.start(name, 0.0)
        certificate.jumps, last = math.inf, 20 * chain.sweeper.passes + 2000
        with checkpoints.keeping(name, w):
            for jumps in jumps_to(
                chain.sweeper, w, iteration.anchor, chain.rate_error, checkpoints.save_if_due
            ):
                slow = jumps > certificate.jumps / 1.5
                self._jumps = certificate.jumps = min(jumps, certificate.jumps)
                if jumps < math.inf and (
                    slow or chain.sweeper.passes > last or self._averager.shortfall(found) <= 1
                ):
                    return
                if chain.sweeper.passes > last:
                    cause = f"after {chain.sweeper.passes:,} sweeps, no bounds are proved without a matrix"
                    raise NotConvergedError(cause, "Use `tcgen simulate`.", Location(chain.model.name))
        raise LimitError(
            "the chain can end in several closed classes of states", _STORED, Location(chain.model.name)
        )
