"""The long-run measures of a timed model, with the percentiles of its jobs' times."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._base.errors import InputError, Location, NotApplicableError
from tcgen._model.timed.model import Turn

from ..._output_analysis.batch_means import Flags
from ..._output_analysis.intervals import listed
from ..._output_analysis.replications import Analysis, Replication
from ..._timed import layout as at
from ..._timed.machine import Snapshot, TimedMachine
from ..._timed.program import TimedProgram
from ..long_run import BatchMeans, grain_of
from .cycles import cycle_of
from .rows import Extremes, Log, Rows, Trial, allow_for_heavy_tails, without_intervals

_TRIAL_EVENTS = 200_000
# A batch ends with a period of the schedules, if it has room for this many.
_PERIODS_A_BATCH = 4
# A clock that is running most of the time must fire this often, or the run has not seen what it does.
_OFTEN = 30


class Position(NamedTuple):
    """Where a replication stands. `running` counts the batches at whose end each clock was running."""

    start: Snapshot | tuple[int, ...]
    extremes: Extremes
    firings: NDArray[np.int64]
    running: NDArray[np.int64]
    batches: int = 0
    absorbed: bool = False


class TimedLongRun(BatchMeans):
    """The sampler of a timed model's long run. A trial of at most `budget` events sets the bins."""

    program: TimedProgram

    def __init__(self, program: TimedProgram, seed: int, budget: int, log: Log | None = None) -> None:
        self.program, self._log, model = program, log, program.model
        if model.timetable and model.timetable.period == math.inf:
            cause = "a schedule without a period has no long run"
            raise NotApplicableError(
                cause, "Give it a period, or ask for a --time.", model.timetable.stretch.place
            )
        samples, self._period = {}, math.inf
        self._cycle, self._settled = 1, None
        if model.histograms or model.timetable or not program.sources:
            trial = Trial(program, seed, min(budget, _TRIAL_EVENTS))
            samples, self.pilot_events = trial.samples, trial.machine.events
            if not (program.sources or log) and (cycle := cycle_of(trial.machine)):
                trial.machine.take_columns()
                self._cycle, self._settled = cycle, trial.machine.snapshot()
            elif model.timetable and trial.machine.clock > 2 * model.timetable.period:
                self._period = trial.machine.events * model.timetable.period / trial.machine.clock
        self._rows = Rows(program, samples)
        self.essential = [
            *(each.measure for each in model.percentiles),
            *(each for each in model.measures if each.node is None and each.per is not None),
        ]
        self.measures = [*model.measures, *(each.measure for each in model.percentiles)]
        self.width, self.grain = len(model.components) + self._rows.width, grain_of(program)

    def begin(self, seed: int, number: int) -> Position:
        nothing = np.zeros(len(self.program.model.clocks), np.int64)
        return Position(self._settled or (seed, number), self._rows.new_extremes(), nothing, nothing)

    def extend(self, position: Position, sizes: Sequence[int]) -> Replication:
        extremes, sums, ends = (
            [each.copy() for each in position.extremes],
            np.zeros((len(sizes), self._rows.width)),
            [],
        )
        row, log, running, status = sums[0], self._log, position.running, at.SPENT
        observer = self._rows.observer(
            lambda: row, extremes, log and (lambda _, rows: log(rows, machine.origin))
        )
        machine: TimedMachine = TimedMachine(self.program, position.start, observer)
        before = machine.events
        for row, size in zip(sums, sizes, strict=True):
            status = machine.run(size + -size % self._cycle)
            if status == at.SPENT and size >= _PERIODS_A_BATCH * self._period:
                status = machine.run(size, aligned=True)
            columns = machine.take_columns()
            if status == at.ABSORBED:  # the last state stands for one unit of time
                columns = np.vstack([machine.values(), 0 * columns[1:]])
            self._rows.add(columns, row)
            if size > 10 * self.grain and not row[0]:
                cause = f"{size:,} events in a row take no time; the last is {machine.fired}"
                raise InputError(
                    cause, "Give some time on that cycle a mean above 0.", Location(self.program.model.name)
                )
            ends.append(machine.state.astype(float))
            running = running + machine.clocks()[1]
        reached = Position(
            machine.snapshot(),
            extremes,
            machine.clocks()[0],
            running,
            position.batches + len(sizes),
            status == at.ABSORBED,
        )
        return Replication(reached, sums, np.array(ends), machine.events - before)

    def conclude(self, replications: Sequence[Replication]) -> Analysis:
        analysis, sums = super().conclude(replications), np.array([run.sums for run in replications])
        if not analysis.absorbed:
            self._rows.add_stretches(sums, analysis, independent=False)
        self._rows.add_percentiles(
            sums, [run.position.extremes for run in replications], analysis, independent=False
        )
        allow_for_heavy_tails(self.program.model, analysis)
        if not (self.program.sources or analysis.unstable or analysis.absorbed):
            without_intervals(analysis)
            analysis.certain = True
            over = f"a cycle of {self._cycle:,} events" if self._settled else "this run"
            analysis.warnings = [f"nothing is random, so there are no intervals: these are means over {over}"]
        return analysis

    def _doubted(self, runs: Sequence[Replication], cut: int, among: Flags, analysis: Analysis) -> Flags:
        model = self.program.model
        firings, running = (
            np.sum([getattr(run.position, name) for run in runs], 0) for name in ("firings", "running")
        )
        batches = sum(run.position.batches for run in runs)
        slow = [
            f"`{clock.title}`"
            for number, clock in enumerate(model.clocks)
            if firings[number] < _OFTEN * (self.program.stretches if clock.turn is Turn.SCHEDULE else 1)
            and running[number] > batches / 4
            and clock.turn is not Turn.PATIENCE
            and clock.owner
        ]
        if slow:
            analysis.warnings.append(
                f"no intervals: {listed(slow)} was due for much of the run, and fired too seldom or never. "
                "Raise --events"
            )
        return np.full(len(among), bool(slow))

    def _stuck_in(self, run: Replication) -> tuple[int, ...] | None:
        """A run in which only arrivals go on, and change nothing, is stuck too."""
        state, program = tuple(run.ends[-1].astype(int).tolist()), self.program
        if run.position.absorbed:
            return state
        flows = [
            n for n, each in enumerate(program.model.measures) if each.name == "throughput" and each.node
        ]
        held = [n for n, each in enumerate(program.model.measures) if each.name == "utilization"]
        late = run.sums[-2:]
        idle = (
            bool(held and flows)
            and not late[:, program.above[held]].any()
            and not late[:, program.above[flows]].any()
        )
        return (
            state
            if idle and (run.ends[-3:] == run.ends[-1]).all() and state != program.model.initial
            else None
        )
