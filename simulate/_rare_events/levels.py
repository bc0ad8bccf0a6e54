"""Pilot runs that choose the levels for splitting."""

import math

import numpy as np
from numpy.typing import NDArray

from tcgen._base import progress

from .._engine.machine import Machine
from .._output_analysis.batch_means import Floats
from .restart import Levels, Trials

# Each level is at least this many times as rare as the one before, and was crossed this often in a pilot.
_RATIO, _CROSSINGS = 3.0, 40
# No more levels are needed once the event fills this share of the top region.
_COMMON = 0.1
_MOST_LEVELS, _MOST_SAMPLES = 400, 2**22
# The search for one more level is given up after this many events.
_LONGEST_STAGE = 3 * 10**7


def find_levels(machine: Machine, state: NDArray[np.int64], goal: float, budget: int) -> Levels:
    """Split at the levels so far, look at the top region, and add the levels that can be seen from there.

    The factors are such that about as many events happen above each level as in all of a plain run. Each
    stage estimates all of them again, since their errors multiply.
    """
    levels = Levels(np.array([-math.inf]), np.ones(1))
    below, above = np.ones(1), np.ones(1)
    while True:
        machine.start(state)
        sums, found = _stage(machine, levels, goal, budget)
        tails = np.cumsum((sums[:, -1] * levels.weights)[::-1])[::-1]
        below[1:] += tails[:-1] / levels.weights[1:]
        above[1:] += tails[1:] / levels.weights[1:]
        found = found[: _MOST_LEVELS - len(above)]
        below = np.append(below, [_CROSSINGS * ratio for _, ratio in found])
        above = np.append(above, [_CROSSINGS] * len(found))
        levels = Levels(np.append(levels.edges, [edge for edge, _ in found]), np.maximum(below / above, 1))
        if not found:
            return levels


def _stage(
    machine: Machine, levels: Levels, goal: float, budget: int
) -> tuple[Floats, list[tuple[float, float]]]:
    """The sums of a pilot run, and the further levels, each with how much rarer it is than the one before."""
    program, count = machine.program, len(levels.edges)
    trials, samples = Trials(levels, len(machine.state)), np.zeros(0)
    sums, events = np.zeros((count, program.columns + 1)), 2**15 + 2**12 * count
    while machine.events < budget and sums[:, -1].sum() < _LONGEST_STAGE:
        progress.status(f"choosing levels: {count - 1} so far, down to {levels.weights[-1]:.0e}")
        events = min(events, budget - machine.events)
        samples = np.append(samples[: trials.sampled], np.zeros(min(events, _MOST_SAMPLES)))[:_MOST_SAMPLES]
        sums += trials.run(machine, levels, events, samples)
        events = int(sums[:, -1].sum()) // 2
        if count > 1 and trials.entries < 8 * _CROSSINGS:
            continue
        top = program.rewards(sums[-1, :-1])
        if levels.edges[-1] >= goal or top[program.above[1]] >= _COMMON * top[0]:
            break
        if found := _next_levels(samples[: trials.sampled], goal):
            return sums, found
    return sums, []


def _next_levels(samples: Floats, goal: float) -> list[tuple[float, float]]:
    values, counts = np.unique(samples, return_counts=True)
    tails = np.cumsum(counts[::-1])[::-1]
    found: list[tuple[float, float]] = []
    last = len(samples)
    while len(rarer := np.flatnonzero((tails * _RATIO <= last) | ((values >= goal) & (tails < last)))):
        edge = values[rarer[0]]
        # The same excursion can cross a level many times. Those that began at the last level are distinct.
        # Before the first, it is the median: the least value may be as rare as the goal.
        low = found[-1][0] if found else values[min(np.count_nonzero(tails > last / 2), rarer[0]) - 1]
        marks = samples[(samples >= edge) | (samples <= low)] >= edge
        if np.count_nonzero(marks[1:] & ~marks[:-1]) < _CROSSINGS:
            break
        found.append((float(edge), last / tails[rarer[0]]))
        last = tails[rarer[0]]
        if edge >= goal:
            break
    return found
