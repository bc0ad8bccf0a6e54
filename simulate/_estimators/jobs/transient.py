"""The measures of a timed model at given times, as means over independent runs from the initial state."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tcgen._base import executor, progress
from tcgen._base.errors import LimitError, Location
from tcgen._kernels.native import integers, kernel, reals
from tcgen._model.model import has_own_value_in_a_span

from ..._engine.machine import PILOT
from ..._output_analysis import batch_means
from ..._output_analysis.batch_means import Floats
from ..._output_analysis.intervals import Intervals
from ..._output_analysis.replications import Analysis, Replication, Sampler
from ..._timed import layout as at
from ..._timed.event_loop import advance, restart
from ..._timed.machine import Snapshot, TimedMachine
from ..._timed.pools import book
from ..._timed.program import TimedProgram

_TRIAL_EVENTS = 50_000


class TimedTransient(Sampler):
    """The sampler of measures at given times. Its unit of work is one run from the initial state.

    A measure of the state is taken at each time. A count has no rate at an instant when times are general, so
    a measure that counts is taken over the span since the time before.
    """

    independent = True
    program: TimedProgram

    def __init__(self, program: TimedProgram, times: Sequence[float], seed: int, most: int) -> None:
        self.program, model = program, program.model
        self._wanted = np.array([has_own_value_in_a_span(each) for each in model.measures])
        self.measures = [each for each, flag in zip(model.measures, self._wanted, strict=True) if flag]
        self.times = np.unique(np.array(times, float))
        self.width = 2 * len(self.times) * program.columns
        machine, runs = TimedMachine(program, (seed, PILOT)), 0
        while machine.events < _TRIAL_EVENTS and runs < 200:
            progress.status("simulating: trial runs")
            machine.restart()
            if machine.run(most, self.times[-1]) == at.SPENT:
                cause = f"one run to time {self.times[-1]:g} takes more than {most:,} events"
                raise LimitError(cause, "Raise --events, or lower --time.", Location(model.name))
            runs += 1
        self.cost = max(machine.events / runs, 1)
        self.grain = int(np.ceil(512 / self.cost))

    def begin(self, seed: int, number: int) -> tuple[int, ...]:
        return seed, number

    def extend(self, position: Snapshot | tuple[int, ...], sizes: Sequence[int]) -> Replication:
        machine = TimedMachine(self.program, position)
        machine.restart(self.times[-1])
        before, sums = machine.events, np.zeros((len(sizes), len(self.times), 2, self.program.columns))
        for row, size in zip(sums, sizes, strict=True):
            cursor = np.array([size, -1])
            while cursor[0]:
                executor.checkpoint()
                machine.deal_with(
                    _runs(machine.base, self.times, row, cursor, self.program.stride, self.program.stretches)
                )
        rows = sums.reshape(len(sizes), -1)
        return Replication(machine.snapshot(), rows, rows[:, :0], machine.events - before)

    def conclude(self, replications: Sequence[Replication]) -> Analysis:
        program, intervals = self.program, Intervals(self.program.counted)
        sums = np.array([run.sums for run in replications])
        sums = program.rewards(sums.reshape(*sums.shape[:2], len(self.times), 2, -1))
        counts = np.array([bool(each.reward.counters) for each in self.measures], int)
        for number, time in enumerate(self.times.tolist()):
            above, below = (
                sums[:, :, number, counts, side[self._wanted]] for side in (program.above, program.below)
            )
            intervals.add(self.measures, batch_means.ratios(above, below, independent=True), time)
        warnings = intervals.warnings(splitting=False)
        warnings += ["rates and shares of jobs are means over the span since the time before"] * bool(
            counts.any()
        )
        warnings += ["percentiles are given only for the long run"] * bool(program.model.percentiles)
        return Analysis(intervals.values, warnings, {"replications": round(sums[:, :, 0, 0, 0].sum())})


@kernel
def _runs(
    base: int,
    times: Floats,
    sums: NDArray[np.float64],
    cursor: NDArray[np.int64],
    budget: int,
    stretches: int,
) -> int:
    """Go on with the runs, and return the status that has paused them.

    `cursor` holds the number of runs still to do, and the index of the next time, which is -1 between runs.
    """
    m, f = integers(base), reals(base)
    while cursor[0] and budget > 0:
        if m[at.ATTENTION] and m[at.PAUSE] != at.ENDED:
            return at.ATTEND
        if cursor[1] < 0:
            restart(base)
            cursor[1] = 0
        before = m[at.EVENTS]
        status = at.ENDED if m[at.PAUSE] == at.ENDED else advance(base, budget, times[cursor[1]])
        budget -= m[at.EVENTS] - before + m[at.COLUMNS] + m[at.POOLS]
        if status == at.BAD_SPEED or status == at.TRAPPED or m[at.FAULT]:
            return status
        if status != at.SPENT and status != at.ATTEND:
            f[at.NOW] = max(f[at.NOW], times[cursor[1]])
            book(base)
            for column in range(m[at.COLUMNS]):
                sums[cursor[1], 0, column] += f[m[at.VALUES] + column]
                for slot in range(m[at.ROWS] + column, m[at.ROWS] + stretches * m[at.COLUMNS], m[at.COLUMNS]):
                    sums[cursor[1], 1, column] += f[slot]
                    f[slot] = 0.0
            cursor[1] += 1
            if cursor[1] == len(times):
                cursor[0], cursor[1], m[at.PAUSE] = cursor[0] - 1, -1, 0
    return at.SPENT
