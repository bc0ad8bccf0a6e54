"""Measures at given times, as means over many independent runs from the initial state."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tcgen._base import executor, progress
from tcgen._base.errors import InputError, LimitError, Location
from tcgen._kernels.native import integers, kernel, reals
from tcgen._model.model import Measure, Model, Reward

from .._compiler import layout as at
from .._compiler.program import Program
from .._engine.event_loop import advance, restart, settle
from .._engine.machine import PILOT, Machine, Stream, stream
from .._output_analysis import batch_means
from .._output_analysis.batch_means import Floats
from .._output_analysis.intervals import Intervals
from .._output_analysis.replications import Analysis, Replication, Sampler

_PILOT_EVENTS = 50_000


def on_states(model: Model, measure: Measure) -> Measure:
    """The measure with each count replaced by the rate at which it grows in a state."""
    per = measure.per and Reward(model.reward_rate(measure.per))
    return replace(measure, reward=Reward(model.reward_rate(measure.reward)), per=per)


def require_times(model: Model, times: Sequence[float]) -> None:
    model.require_exact_start()
    for time in times if model.discrete else ():
        if time % 1:
            raise InputError(f"time {time:g} is no whole number of steps", "Give one.", Location(model.name))


class Transient(Sampler):
    """The sampler of measures at given times. Its unit of work is one run from the initial state."""

    independent = True
    program: Program

    def __init__(self, model: Model, times: Sequence[float], seed: int, most: int) -> None:
        require_times(model, times)
        # A ratio such as a response time rests on Little's law, which says nothing about a moment.
        self.measures = tuple(on_states(model, measure) for measure in model.measures if measure.per is None)
        self.program = Program(replace(model, measures=self.measures), stepwise=True)
        self.times = np.unique(np.array(times, float))
        self.width = len(self.times) * self.program.columns
        self.cost = self._events_a_run(seed, most)
        self.grain = math.ceil(512 / self.cost)

    def _events_a_run(self, seed: int, most: int) -> float:
        """What a run costs, from a few trial runs. One that needs more than `most` events is refused."""
        machine, runs = Machine(self.program, stream(seed, PILOT)), 0
        while machine.events < _PILOT_EVENTS and runs < 200:
            progress.status("simulating: trial runs")
            machine.start(self.program.model.initial)
            if machine.run(most, self.times[-1], clock=machine.real_time) == at.SPENT:
                cause = f"one run to time {self.times[-1]:g} takes more than {most:,} events"
                raise LimitError(cause, "Raise --events, or lower --time.", Location(self.program.model.name))
            runs += 1
        return max(machine.events / runs, 1)

    def begin(self, seed: int, number: int) -> Stream:
        return stream(seed, number)

    def extend(self, position: Stream, sizes: Sequence[int]) -> Replication:
        machine = Machine(self.program, position)
        initial = machine.state.copy()
        sums = np.zeros((len(sizes), len(self.times), self.program.columns))
        overhead = 1 + (len(initial) + self.program.columns) // 4
        for row, size in zip(sums, sizes, strict=True):
            cursor = np.array([size, -1])
            while cursor[0]:
                executor.checkpoint()
                budget = self.program.stride
                if _runs(machine.base, initial, self.times, row, cursor, budget, overhead, machine.real_time):
                    machine.explain()
        rows = sums.reshape(len(sizes), -1)
        return Replication(machine.random.copy(), rows, rows[:, :0], machine.events)

    def conclude(self, replications: Sequence[Replication]) -> Analysis:
        program, intervals = self.program, Intervals(self.program.counted)
        for number, time in enumerate(self.times.tolist()):
            columns = slice(number * program.columns, (number + 1) * program.columns)
            sums = program.rewards(np.array([run.sums[:, columns] for run in replications]))
            found = batch_means.ratios(sums[..., program.above], sums[..., program.below], independent=True)
            intervals.add(self.measures, found, time)
        details = {"replications": round(sums[..., 0].sum())}
        return Analysis(intervals.values, intervals.warnings(splitting=False), details)


@kernel
def _runs(
    base: int,
    initial: NDArray[np.int64],
    times: Floats,
    sums: Floats,
    cursor: NDArray[np.int64],
    budget: int,
    overhead: int,
    clock: int,
) -> bool:
    """Go on with the runs, and return whether a fault has stopped them.

    `cursor` holds the number of runs still to do, and the index of the next time, which is -1 between runs.
    """
    m, f = integers(base), reals(base)
    while cursor[0] and budget > 0:
        if cursor[1] < 0:
            for number in range(len(initial)):
                m[at.STATE + number] = initial[number]
            restart(base)
            cursor[1] = 0
        before = m[at.EVENTS]
        status = advance(base, budget, times[cursor[1]], -math.inf, math.inf, clock)
        budget -= m[at.EVENTS] - before + overhead
        if status == at.FAULT:
            return True
        if status != at.SPENT:
            f[at.CLOCK] = times[cursor[1]]  # the wait for the next event has no memory
            settle(base)
            for column in range(sums.shape[1]):
                sums[cursor[1], column] += f[m[at.VALUES] + column]
            cursor[1] += 1
            if cursor[1] == len(times):
                cursor[0], cursor[1] = cursor[0] - 1, -1
    return False
