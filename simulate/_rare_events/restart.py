"""Importance splitting by RESTART.

Levels cut the importance into regions. A trial that crosses a level upwards is joined by retrials, each of
which ends when it falls below that level again. With R times as many trials above a level as below, what
happens there counts 1/R. That is unbiased for any importance function and any levels.

Source: Villén-Altamirano and Villén-Altamirano, "RESTART: a method for accelerating rare event simulations".
"""

import copy
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tcgen._base import executor
from tcgen._base.errors import Location, NotApplicableError
from tcgen._kernels.native import integers, kernel, reals

from .._compiler import layout as at
from .._compiler.layout import uniform
from .._engine.event_loop import advance, restart, settle
from .._engine.machine import Machine
from .._output_analysis.batch_means import Floats

_REGION, _BIRTH, _ENTRIES, _SAMPLES = range(4)
_NO_SAMPLES = np.zeros(0)


@dataclass(frozen=True)
class Levels:
    """Region j begins at `edges[j]`, the first at −∞. On entering it a trial becomes `factors[j]` trials."""

    edges: Floats
    factors: Floats

    @property
    def weights(self) -> Floats:
        return 1 / np.cumprod(self.factors)


class Trials:
    """Where the splitting stands, apart from the present state.

    Retrials run depth first, so each level has one frame at most: the retrials left, the birth level of the
    trial that waits for them, and the state in which they begin.
    """

    def __init__(self, levels: Levels, components: int) -> None:
        self._cursor = np.zeros(4, np.int64)
        self._frames = np.zeros((len(levels.edges), 2 + components), np.int64)

    def copy(self) -> "Trials":
        return copy.deepcopy(self)

    @property
    def entries(self) -> int:
        """How often the top region was entered."""
        return int(self._cursor[_ENTRIES])

    @property
    def sampled(self) -> int:
        return int(self._cursor[_SAMPLES])

    def run(self, machine: Machine, levels: Levels, events: int, samples: Floats = _NO_SAMPLES) -> Floats:
        """Run the trials, and return each region's unweighted columns followed by its number of events.

        If `samples` is given, it is filled cyclically with the importance before events in the top region.
        """
        program = machine.program
        sums = np.zeros((len(levels.edges), program.columns + 1))
        # No importance is at least NaN, not even an infinite one.
        edges, last = np.append(levels.edges, math.nan), machine.events + events
        # In a large model each retrial computes all rates afresh.
        stride = max(16, program.stride // (4 if program.small else 4 + len(machine.state) // 4))
        while machine.events < last:
            executor.checkpoint()
            some = min(last - machine.events, stride)
            status = _split(
                machine.base, some, edges, levels.factors, self._cursor, self._frames, sums, samples
            )
            if status == at.FAULT:
                machine.explain()
            if status == at.ABSORBED:
                cause = "a run was absorbed (deadlocked), so there is no long run to split"
                raise NotApplicableError(
                    cause, "See where with plain `tcgen simulate`.", Location(program.model.name)
                )
        return sums


@kernel
def _split(
    base: int,
    events: int,
    edges: Floats,
    factors: Floats,
    cursor: NDArray[np.int64],
    frames: NDArray[np.int64],
    sums: Floats,
    samples: Floats,
) -> int:
    m, f = integers(base), reals(base)
    region, birth, top = cursor[_REGION], cursor[_BIRTH], len(factors) - 1
    last, status = m[at.EVENTS] + events, at.SPENT
    restart(base)
    while m[at.EVENTS] < last:
        before, sampling = m[at.EVENTS], region == top and len(samples) > 0
        if sampling:  # a survey that fires nothing brings the watched value up to date
            advance(base, 0, math.inf, -math.inf, math.inf, at.MEANS)
            samples[cursor[_SAMPLES] % len(samples)] = f[at.WATCHED]
        status = advance(
            base, 1 if sampling else last - before, math.inf, edges[region], edges[region + 1], at.MEANS
        )
        if status == at.FAULT or status == at.ABSORBED:
            break
        if not m[at.SCAN]:
            settle(base)
        for column in range(m[at.COLUMNS]):
            sums[region, column] += f[m[at.AREAS] + column]
            f[m[at.AREAS] + column] = 0.0
        sums[region, -1] += m[at.EVENTS] - before
        if sampling:
            cursor[_SAMPLES] += m[at.EVENTS] - before
        if status != at.STOPPED:
            continue
        if f[at.WATCHED] >= edges[region + 1]:
            region += 1
            cursor[_ENTRIES] += region == top
            retrials = int(factors[region] - 1 + uniform(base))
            if retrials:
                frames[region, 0], frames[region, 1], birth = retrials, birth, region
                for number in range(m[at.COMPONENTS]):
                    frames[region, 2 + number] = m[at.STATE + number]
        elif f[at.WATCHED] >= edges[birth]:
            region -= 1
        else:
            region = birth
            for number in range(m[at.COMPONENTS]):
                m[at.STATE + number] = frames[region, 2 + number]
            restart(base)
            frames[region, 0] -= 1
            if frames[region, 0] == 0:
                birth = frames[region, 1]
    cursor[_REGION], cursor[_BIRTH] = region, birth
    return status
