"""A rare measure by splitting: pilot runs set the levels, and replications then estimate it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._base import progress
from tcgen._model.expr import Expr, as_number
from tcgen._model.model import Measure, Model, Reward

from .._compiler.program import Program
from .._engine.machine import PILOT, Machine, Stream, stream
from .._estimators.long_run import grain_of
from .._estimators.transient import on_states
from .._output_analysis import batch_means
from .._output_analysis.batch_means import Floats
from .._output_analysis.intervals import Intervals
from .._output_analysis.replications import Analysis, Replication, Sampler
from .importance import derive
from .modulation import mode_importance
from .restart import Levels, Trials

# Each level is at least this many times as rare as the one before, and was crossed this often in a pilot.
_RATIO, _CROSSINGS = 3.0, 40
# No more levels are needed once the event fills this share of the top region.
_COMMON = 0.1
_MOST_LEVELS, _MOST_SAMPLES = 400, 2**22
# The search for one more level is given up after this many events, and a run that sees nothing after these.
_LONGEST_STAGE, _IN_VAIN = 3 * 10**7, 10**8


class _Position(NamedTuple):
    state: NDArray[np.int64]
    random: Stream
    trials: Trials | None


class Splitting(Sampler):
    """The sampler of a rare measure by RESTART.

    Without an `importance` function, one is derived. The pilot runs spend at most about `budget` events.
    """

    def __init__(
        self, model: Model, measure: Measure, importance: Expr | None, seed: int, budget: int
    ) -> None:
        self.measures = (on_states(model, measure),)
        rate, goal = self.measures[0].reward.state, math.inf
        model = replace(model, measures=(*self.measures, Measure("happens", Reward(as_number(rate != 0)))))
        plain = Machine(Program(model), stream(seed, PILOT))
        self._warm_up = min(128 * grain_of(plain.program), budget // 8)
        plain.run(self._warm_up)
        if importance is None:
            importance, goal = derive(model, rate, plain)
            importance += mode_importance(model, importance, goal, tuple(plain.state.tolist()))
        self.importance = importance
        self.program = Program(model, as_number(importance))
        machine = Machine(self.program, plain.random)
        self.levels = _find_levels(machine, plain.state, goal, budget)
        self.pilot_events = plain.events + machine.events
        self.width = self.program.columns
        self.grain = 512 * len(self.levels.edges)

    def begin(self, seed: int, number: int) -> _Position:
        return _Position(np.array(self.program.model.initial, np.int64), stream(seed, number), None)

    def extend(self, position: _Position, sizes: Sequence[int]) -> Replication:
        machine = Machine(self.program, position.random)
        machine.start(position.state)
        if position.trials is None:  # an initial state high among the levels would be split without end
            machine.run(self._warm_up)
        trials = position.trials.copy() if position.trials else Trials(self.levels, len(machine.state))
        weights = self.levels.weights[:, None]
        columns = [(weights * trials.run(machine, self.levels, size)[:, :-1]).sum(0) for size in sizes]
        sums = self.program.rewards(np.array(columns))
        return Replication(
            _Position(machine.state.copy(), machine.random.copy(), trials), sums, sums[:, :0], machine.events
        )

    def conclude(self, replications: Sequence[Replication]) -> Analysis:
        sums = np.array([run.sums for run in replications])[:, 1:]
        above, below = sums[..., self.program.above[:1]], sums[..., self.program.below[:1]]
        found = batch_means.ratios(above, below)
        # When a few batches hold most of the sum, larger ones have yet to be seen.
        lopsided = np.sort(np.abs(above), axis=None)[-3:].sum() > np.abs(above).sum() * (
            0.1 + 20 / above.size
        )
        intervals = Intervals(self.program.model)
        intervals.add(self.measures, found._replace(seldom=found.seldom | lopsided))
        analysis = Analysis(intervals.values, details={"levels": len(self.levels.edges) - 1})
        if intervals.values[0].interval == "none":
            analysis.final = not above.any() and sum(run.events for run in replications) >= _IN_VAIN
            what = (
                "too seldom or too unevenly to be estimated"
                if above.any()
                else "at no time; it may be impossible"
            )
            analysis.warnings.append(
                f"no interval for {self.measures[0].key}: splitting reached it {what}. Raise --events, or "
                "give an --importance that grows with each step towards it"
            )
        return analysis


def _find_levels(machine: Machine, state: NDArray[np.int64], goal: float, budget: int) -> Levels:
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
        low = found[-1][0] if found else values[0]
        marks = samples[(samples >= edge) | (samples <= low)] >= edge
        if np.count_nonzero(marks[1:] & ~marks[:-1]) < _CROSSINGS:
            break
        found.append((float(edge), last / tails[rarer[0]]))
        last = tails[rarer[0]]
        if edge >= goal:
            break
    return found
