"""Long-run measures together with the percentiles of response times."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tcgen._methods.simulation import PERCENTILES
from tcgen._model.model import Measure, Reward, measure_key
from tcgen._problem.problem import Problem
from tcgen._problem.result import Curve, Value, value_of

from .._engine.machine import PILOT, stream
from .._output_analysis import batch_means
from .._output_analysis.batch_means import Floats
from .._output_analysis.intervals import listed
from .._output_analysis.replications import Analysis, Replication, Sampler
from .long_run import LongRun
from .tagged_jobs import BINS, TaggedJobs

_POINTS = 20
# A percentile needs this many followed jobs on either side of it.
_LEAST_JOBS = 40
# A job that is followed for more than this share of a run is a sign of times that the run cannot show.
_TOO_LONG = 0.05


class Percentiles(Sampler):
    """The sampler of long-run means together with percentiles of response times.

    The plain run and the tagged runs of each subject get equal shares of a batch. Its position has one entry
    for each.
    """

    def __init__(
        self, problem: Problem, plain: LongRun, subjects: Sequence[str], seed: int, budget: int
    ) -> None:
        self._plain, self.program = plain, plain.program
        self._followers: dict[tuple[str, str | None], TaggedJobs] = {}
        for number, subject in enumerate(subjects):
            follower = TaggedJobs(problem, subject, stream(seed, PILOT, number), budget // len(subjects))
            self._followers[_row_of(subject, problem)] = follower
            self.pilot_events += follower.pilot_events
        self.measures = [*plain.measures, *(m for row in self._followers for m in _measures(*row))]
        self.width = plain.width + BINS * len(self._followers)
        self.grain = plain.grain * (1 + len(self._followers))

    def begin(self, seed: int, number: int) -> list[Any]:
        trails = (each.begin(stream(seed, number, n)) for n, each in enumerate(self._followers.values()))
        return [self._plain.begin(seed, number), *trails]

    def extend(self, position: list[Any], sizes: Sequence[int]) -> Replication:
        shares = [size // len(position) for size in sizes]
        rest = [size - share * len(self._followers) for size, share in zip(sizes, shares, strict=True)]
        plain = self._plain.extend(position[0], rest)
        trails, counts, events = zip(
            *(f.run(t, shares) for f, t in zip(self._followers.values(), position[1:], strict=True)),
            strict=True,
        )
        sums = np.hstack([plain.sums, *counts])
        return Replication([plain.position, *trails], sums, plain.ends, plain.events + sum(events))

    def conclude(self, replications: Sequence[Replication]) -> Analysis:
        count = len(self._followers)
        analysis = self._plain.conclude(
            [
                Replication(
                    run.position[0], run.sums[:, : -BINS * count], run.ends, run.events // (count + 1)
                )
                for run in replications
            ]
        )
        endless = {(v.node, v.job_class) for v in analysis.values if v.name == "length" and v.value is None}
        bins = np.split(np.array([run.sums[:, -BINS * count :] for run in replications]), count, axis=2)
        for number, (row, follower) in enumerate(self._followers.items()):
            measures, key = _measures(*row), measure_key("response_time", *row)
            stuck = any(
                run.position[number + 1].unfinished > _TOO_LONG * run.events / (count + 1)
                for run in replications
            )
            if row in endless or analysis.absorbed or not bins[number][:, 1:].any():
                analysis.values += [value_of(measure, None) for measure in measures]
                analysis.warnings.append(
                    f"{key} has no percentiles: no steady flow of jobs was seen to leave"
                )
                continue
            spread = _Distribution(bins[number], follower.edges, self.program.model.discrete)
            trusted = not stuck and key not in analysis.doubted
            values = [spread.percentile(measure, trusted) for measure in measures]
            analysis.values += values
            analysis.curves.append(spread.curve(key, trusted))
            if left := [value.key for value in values if value.interval == "none"]:
                why = "too few independent jobs were followed" if trusted else "the mean is in doubt"
                why = "a job stayed for much of the run" if stuck else why
                analysis.warnings.append(f"no interval for {listed(left)}: {why}. Raise --events")
        return analysis


class _Distribution:
    """A distribution function, from the jobs in each bin by replication and batch."""

    def __init__(self, counts: Floats, edges: Floats, whole_steps: bool) -> None:
        jobs = counts.sum(2)
        cut = batch_means.warm_up((counts @ np.append(edges, edges[-1]))[..., None], jobs)
        self._within, self._jobs = np.cumsum(counts[:, cut:, :-1], axis=2), jobs[:, cut:, None]
        self._edges, self._whole_steps = edges, whole_steps
        self._count = self._jobs.sum()
        self._chances = self._within.sum((0, 1)) / max(self._count, 1)

    def percentile(self, measure: Measure, trusted: bool) -> Value:
        """Estimate a percentile. Its interval is that of the distribution function, mapped back.

        Source: Woodruff, "Confidence intervals for medians and other position measures".
        """
        chance = PERCENTILES[measure.name]
        value = self._inverse(chance)
        above = min(int(np.searchsorted(self._chances, chance)), len(self._edges) - 1)
        found = self._at([max(above - 1, 0), above])
        certain = value == 0 and found.value[1] == 1
        doubtful = found.unsettled.any() or found.seldom.all() or self._count * (1 - chance) < _LEAST_JOBS
        if not trusted or (doubtful and not certain):
            return value_of(measure, value)
        half = np.nan_to_num(found.half_width).max()
        low, high = self._inverse(chance - half), self._inverse(chance + half)
        if math.isnan(low + high):
            return value_of(measure, value)
        return value_of(measure, value, low, high, "confidence")

    def curve(self, name: str, trusted: bool) -> Curve:
        """Return the distribution function at about even steps, up to about the 99.5th percentile."""
        last = self._edges[min(int(np.searchsorted(self._chances, 0.995)), len(self._edges) - 1)]
        step = 2.0 ** math.ceil(math.log2((last or 1) / _POINTS))
        step = max(step, 1) if self._whole_steps else step
        places = np.searchsorted(self._edges, np.arange(math.ceil(last / step) + 1) * step)
        chosen = np.unique(np.minimum(places, len(self._edges) - 1)).tolist()
        found = self._at(chosen)
        half = np.where(found.seldom | found.unsettled | (not trusted), np.nan, found.half_width)
        low, high = (np.clip(found.value + sign * half, 0, 1).tolist() for sign in (-1, 1))
        x, y = self._edges[chosen].tolist(), found.value.tolist()
        return Curve(f"distribution of {name}", "time", "probability within", x, y, low, high, "confidence")

    def _at(self, places: list[int]) -> batch_means.Estimates:
        within = self._within[..., places]
        return batch_means.ratios(within, np.broadcast_to(self._jobs, within.shape))

    def _inverse(self, chance: float) -> float:
        """Return the time for a probability; NaN outside the bins. Within a bin the tail is exponential."""
        place = int(np.searchsorted(self._chances, chance))
        if place == 0:
            return 0.0
        if place == 1 or place == len(self._edges):
            return math.nan
        before, after = 1 - self._chances[place - 1 : place + 1]
        part = math.log(before / (1 - chance)) / math.log(before / after) if after else 1.0
        time = float(self._edges[place - 1] + part * (self._edges[place] - self._edges[place - 1]))
        return math.ceil(time) if self._whole_steps else time


def _measures(node: str, job_class: str | None) -> list[Measure]:
    """Make placeholder measures that give the percentiles their names."""
    return [Measure(name, Reward(), node=node, job_class=job_class) for name in PERCENTILES]


def _row_of(subject: str, problem: Problem) -> tuple[str, str | None]:
    """The node and the class, spelt as in the model."""
    rows = {
        f"{m.node}[{m.job_class}]" if m.job_class else m.node: (m.node, m.job_class)
        for m in reversed(problem.model.measures)
        if m.node
    }
    folded = {name.casefold(): row for name, row in rows.items()}
    if found := rows.get(subject) or folded.get(subject.casefold()):
        return found
    head, bracket, tail = subject.partition("[")
    if bracket and head.casefold() in folded:
        return folded[head.casefold()][0], tail.removesuffix("]")
    return subject, None
