"""The row of sums that a batch of a timed model gives, and the estimates that come from its later parts."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from tcgen._base import progress
from tcgen._model.model import has_own_value_in_a_span
from tcgen._model.timed.model import TimedModel
from tcgen._model.timed.statements import Series
from tcgen._problem.result import Stretch, Value, value_of

from ..._engine.machine import PILOT
from ..._output_analysis import batch_means
from ..._output_analysis.batch_means import Floats
from ..._output_analysis.histograms import Bins, Histogram
from ..._output_analysis.intervals import Intervals, listed
from ..._output_analysis.replications import Analysis
from ..._timed.machine import Observer, TimedMachine
from ..._timed.program import TimedProgram

#: The least and the greatest time in each bin, for each series.
Extremes = list[Floats]


class Trial:
    """A trial run, which keeps every value of each series."""

    def __init__(self, program: TimedProgram, seed: int, events: int, log: "Log | None" = None) -> None:
        progress.status("simulating: trial runs")
        parts: dict[Series, list[Floats]] = {series: [np.zeros(0)] for series in program.model.histograms}

        def observe(series: Series, rows: Floats) -> None:
            if series in parts:
                parts[series].append(rows[:, 0].copy())
            elif log:
                log(rows, self.machine.origin)

        self.machine = TimedMachine(program, (seed, PILOT), observe)
        self.status = self.machine.run(events)
        self.columns = self.machine.take_columns()
        self.samples = {series: np.concatenate(each) for series, each in parts.items()}


#: Is given rows of the log, and the origin of their times.
Log = Callable[[Floats, float], None]


class Rows:
    """A row has the rewards; with schedules, those of each stretch; and the jobs in each series' bins."""

    def __init__(self, program: TimedProgram, samples: dict[Series, Floats]) -> None:
        self.program, model = program, program.model
        # By name, since a cluster's worker has its own copy of each series.
        self._bins = {
            each.name: Bins(samples[each], bool(model.shortest or model.discrete))
            for each in model.histograms
        }
        self._sums = program.distinct_rewards * (1 + program.stretches * bool(model.timetable))
        self._starts = dict(
            zip(self._bins, accumulate(map(len, self._bins.values()), initial=self._sums), strict=False)
        )
        self.width = self._sums + sum(map(len, self._bins.values()))

    def new_extremes(self) -> Extremes:
        return [bins.new_extremes() for bins in self._bins.values()]

    def observer(
        self, row: Callable[[], Floats], extremes: Extremes, others: Observer | None = None
    ) -> Observer:
        """Count the values of the series in the present `row`."""
        own = dict(zip(self._bins, extremes, strict=True))

        def observe(series: Series, rows: Floats) -> None:
            if (name := series.name) in own:
                self._bins[name].count(rows[:, 0].copy(), row()[self._starts[name] :], own[name])
            elif others:
                others(series, rows)

        return observe

    def add(self, columns: Floats, row: Floats) -> None:
        rewards = self.program.rewards(columns)
        row[: self._sums] += np.append(rewards.sum(0), rewards)[: self._sums]

    def add_stretches(self, sums: Floats, analysis: Analysis, independent: bool) -> None:
        program, timetable = self.program, self.program.model.timetable
        if timetable is None:
            return
        wanted = np.array([has_own_value_in_a_span(each) for each in program.model.measures])
        measures = [each for each, flag in zip(program.model.measures, wanted, strict=True) if flag]
        unsure = {value.key for value in analysis.values if value.interval == "none"}
        for number, (start, end) in enumerate(zip(timetable.starts, timetable.ends, strict=True), 1):
            own = sums[:, analysis.warm_up :, number * program.distinct_rewards :]
            intervals = Intervals(program.counted)
            above, below = own[..., program.above[wanted]], own[..., program.below[wanted]]
            intervals.add(measures, batch_means.ratios(above, below, independent))
            values = [_bare(value) if value.key in unsure else value for value in intervals.values]
            analysis.stretches.append(Stretch(start, end, values))

    def add_percentiles(
        self, sums: Floats, extremes: Sequence[Extremes], analysis: Analysis, independent: bool
    ) -> None:
        model = self.program.model
        endless = {(v.node, v.job_class) for v in analysis.values if v.name == "length" and v.value is None}
        for number, series in enumerate(model.histograms):
            bins = self._bins[series.name]
            wanted = [each for each in model.percentiles if each.series is series]
            counts = sums[..., self._starts[series.name] :][..., : len(bins)]
            histogram = Histogram(
                bins, counts, [each[number] for each in extremes], None if independent else analysis.warm_up
            )
            if analysis.absorbed or not histogram.jobs or series.of in endless:
                analysis.values += [value_of(each.measure, None) for each in wanted]
                analysis.warnings += [
                    f"{series.name} has no percentiles: no steady flow of jobs was seen to leave"
                ][: len(wanted)]
                continue
            trusted = series.name not in analysis.doubted
            values = [histogram.percentile(each, trusted) for each in wanted]
            analysis.values += values
            analysis.histograms.append(histogram.bars(series.name))
            analysis.curves += (
                [histogram.curve(series.name, trusted, model.discrete)] if series in model.curves else []
            )
            if left := [value.key for value in values if value.interval == "none"]:
                why = "too few independent jobs were seen" if trusted else "the mean is in doubt"
                analysis.warnings.append(f"no interval for {listed(left)}: {why}. Raise --events")


def allow_for_heavy_tails(model: TimedModel, analysis: Analysis) -> None:
    for reason, keys, infinite in model.heavy_tails:
        without_intervals(analysis, keys, infinite)
        if keys is None:  # one long time sends a stable queue far out
            analysis.details.pop("drifting", None)
        endless = (
            f"; {listed(sorted(infinite))} {'are' if len(infinite) > 1 else 'is'} infinite"
            if infinite
            else ""
        )
        whom = "any measure" if keys is None else listed(sorted(keys))
        analysis.warnings.insert(0, f"{reason}{endless}. There is no interval for {whom}")


def without_intervals(
    analysis: Analysis, keys: Collection[str] | None = None, infinite: Collection[str] = ()
) -> None:
    """Take the intervals from the measures with these keys, or from all, and the values from the infinite."""

    def judged(value: Value) -> Value:
        if value.key in infinite:
            return replace(value, value=None)
        return _bare(value) if keys is None or value.key in keys else value

    analysis.values = list(map(judged, analysis.values))
    analysis.stretches = [
        replace(each, measures=list(map(judged, each.measures))) for each in analysis.stretches
    ]
    if keys is None:
        analysis.curves = [replace(each, low=None, high=None, interval="none") for each in analysis.curves]
        analysis.final = True


def _bare(value: Value) -> Value:
    return replace(value, low=None, high=None)
