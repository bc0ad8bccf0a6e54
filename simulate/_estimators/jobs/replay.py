"""The measures over the jobs of a trace: each run starts afresh, and ends when they have left."""

from collections.abc import Sequence

import numpy as np

from tcgen._base.errors import LimitError, Location
from tcgen._model.trees import evaluate
from tcgen._problem.result import value_of

from ..._output_analysis import batch_means
from ..._output_analysis.intervals import Intervals
from ..._output_analysis.replications import Analysis, Replication, Sampler
from ..._timed import layout as at
from ..._timed.machine import Snapshot, TimedMachine
from ..._timed.program import TimedProgram
from .rows import Extremes, Log, Rows, Trial


class Replay(Sampler):
    """The sampler of whole runs. A first one, of at most `budget` events, goes into the log."""

    independent = True
    program: TimedProgram

    def __init__(self, program: TimedProgram, seed: int, budget: int, log: Log | None = None) -> None:
        self.program, self._budget, model = program, budget, program.model
        trial = Trial(program, seed, budget, log)
        self._require_end(trial.status)
        self.cost = self.pilot_events = trial.machine.events
        self._rows, self.grain = Rows(program, trial.samples), 1
        self.width = self._rows.width
        self.essential = [each.measure for each in model.percentiles]
        self.measures = [*model.measures, *self.essential]
        state = dict(zip(model.components, trial.machine.state.tolist(), strict=True))
        self._warnings = [text for condition, text in model.ending_warnings if evaluate(condition, state)]
        if trial.status == at.ABSORBED:
            self._warnings.append("the run ended in a deadlock, with jobs that never left")
        #: If nothing is random, the first run is the answer.
        self.answer = None if program.sources else self._exact(trial)

    def _require_end(self, status: int) -> None:
        if status == at.SPENT:
            cause = f"the jobs of the trace have not all left after {self._budget:,} events"
            remedy = "Raise --events, or look for a deadlock."
            raise LimitError(cause, remedy, Location(self.program.model.name))

    def _exact(self, trial: Trial) -> Analysis:
        program, model, row = self.program, self.program.model, np.zeros(self.width)
        extremes = self._rows.new_extremes()
        self._rows.add(trial.columns, row)
        for series, sample in trial.samples.items():
            self._rows.observer(lambda: row, extremes)(series, sample[:, None])
        with np.errstate(all="ignore"):
            means = (row[program.above] / row[program.below]).tolist()
        analysis = Analysis([value_of(*pair) for pair in zip(model.measures, means, strict=True)])
        self._rows.add_stretches(row[None, None], analysis, independent=True)
        values = list(analysis.values)
        self._rows.add_percentiles(row[None, None], [extremes], analysis, independent=True)
        for measure, series, share, factor, offset in model.percentiles:
            sample = trial.samples[series]
            time = np.quantile(sample, share, method="inverted_cdf") if len(sample) else np.nan
            values.append(value_of(measure, factor * time + offset))
        analysis.values, analysis.warnings = values, list(self._warnings)
        analysis.details = {"duration": float(row[0])}
        return analysis

    def begin(self, seed: int, number: int) -> tuple[Snapshot | tuple[int, ...], Extremes]:
        return (seed, number), self._rows.new_extremes()

    def extend(
        self, position: tuple[Snapshot | tuple[int, ...], Extremes], sizes: Sequence[int]
    ) -> Replication:
        extremes, sums = [each.copy() for each in position[1]], np.zeros((len(sizes), self.width))
        row = sums[0]
        machine = TimedMachine(self.program, position[0], self._rows.observer(lambda: row, extremes))
        before = machine.events
        for row, size in zip(sums, sizes, strict=True):
            for _ in range(size):
                machine.restart()
                self._require_end(machine.run(self._budget))
                self._rows.add(machine.take_columns(), row)
        return Replication((machine.snapshot(), extremes), sums, sums[:, :0], machine.events - before)

    def conclude(self, replications: Sequence[Replication]) -> Analysis:
        program, intervals = self.program, Intervals(self.program.counted)
        sums = np.array([run.sums for run in replications])
        found = batch_means.ratios(sums[..., program.above], sums[..., program.below], independent=True)
        intervals.add(program.model.measures, found)
        analysis = Analysis(intervals.values, [*self._warnings, *intervals.warnings(splitting=False)])
        self._rows.add_stretches(sums, analysis, independent=True)
        self._rows.add_percentiles(
            sums, [run.position[1] for run in replications], analysis, independent=True
        )
        return analysis
