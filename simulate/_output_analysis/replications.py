"""Running replications in rounds until the budget is spent or the precision is reached.

A replication is cut into batches at marks that depend on the options alone, and all that it needs to go on
is in its `Replication`. So the result does not depend on who runs which part, and a lost part can be run
again. When the batches have reached their number, neighbours are merged, so memory stays the same.
"""

import functools
import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tcgen._base import memory, progress
from tcgen._base.errors import InputError, suggest
from tcgen._base.executor import Executor, cores
from tcgen._methods.simulation import SimulationOptions
from tcgen._model.model import Measure
from tcgen._problem.result import Curve, Stretch, Value

from .._compiler.columns import Columns
from .batch_means import USUAL_BATCHES, Floats

_BATCHES = 64
STREAMS = 8
#: The most events that `--precision` spends unless it is given a budget.
BUDGET = 2 * 10**9
_ROUNDS = 4
_PIECE_SECONDS, _REPORT_SECONDS = 0.5, 0.2
# The analysis makes about this many copies of the batches.
_COPIES = 6


class Replication(NamedTuple):
    """One independent run so far.

    `position` is where the sampler goes on from. `sums` has a row for each batch, and `ends` the state at its
    end.
    """

    position: Any
    sums: Floats
    ends: Floats
    events: int


@dataclass
class Analysis:
    """The estimates from the batches so far. They are `final` if a longer run cannot improve them."""

    values: list[Value]
    warnings: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    final: bool = False
    absorbed: bool = False
    #: Whether nothing was left to chance, so that no interval is missing.
    certain: bool = False
    #: The keys of the measures that something which the run has hardly seen could change.
    doubted: list[str] = field(default_factory=list)
    unstable: bool = False
    curves: list[Curve] = field(default_factory=list)
    #: By key, the part of a half-width that allows for a method's own error. No precision is asked of it.
    allowances: dict[str, float] = field(default_factory=dict)
    #: The batches that were dropped from the start of each replication.
    warm_up: int = 0
    histograms: list[Curve] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)


class Sampler:
    """A way to turn random numbers into batches, and batches into estimates. It must pickle."""

    program: Columns
    measures: Sequence[Measure]
    #: The events that were spent in setting it up.
    pilot_events = 0
    #: Whether each batch is made of whole runs from the initial state.
    independent = False
    #: The events that such a run takes.
    cost: float
    #: The measures that `--precision` applies to, besides lengths and throughputs.
    essential: Sequence[Measure] = ()
    #: The length of a row of sums.
    width: int
    #: The least work that makes a useful batch, in the unit of `extend`.
    grain: int

    def begin(self, seed: int, number: int) -> Any:
        """The position at which a replication starts."""
        raise NotImplementedError

    def extend(self, position: Any, sizes: Sequence[int]) -> Replication:
        """Run batches of these sizes from a position, which is not changed."""
        raise NotImplementedError

    def conclude(self, replications: Sequence[Replication]) -> Analysis:
        raise NotImplementedError


class Outcome(NamedTuple):
    """The analysis of a finished or interrupted experiment, with the work that it took."""

    analysis: Analysis
    events: int
    replications: int
    interrupted: bool


def default_streams(executor: Executor, work: int, grain: int) -> int:
    """As many replications as keep all cores busy, but none so short that its warm-up would be most of it."""
    affordable = max(1, work // (256 * grain))
    return min(max(STREAMS, cores(), executor.capacity), 1 << (affordable.bit_length() - 1))


class Experiment:
    """Runs `count` replications that share at most `work`, and now and then calls `report`."""

    def __init__(
        self,
        sampler: Sampler,
        options: SimulationOptions,
        seed: int,
        work: int,
        count: int,
        report: Callable[[Outcome], object] | None = None,
    ) -> None:
        self._sampler, self._options, self._report = sampler, options, report
        self._targets = _targets(sampler, options.measures)
        # Few replications get more batches each, or their correlation would drown in noise.
        batches = _BATCHES
        while not sampler.independent and 2 * batches * count <= min(
            USUAL_BATCHES, 32 * work // sampler.grain
        ):
            batches *= 2
        self._batches, self._round = batches, batches // _ROUNDS
        size = 8 * _COPIES * count * batches * (sampler.width + len(sampler.measures))
        memory.require(size, f"keeping the batches of {count:,} replications", "Use fewer replications.")
        shortest = sampler.grain * (1 if options.precision else 32)
        # A tick is the first batches' share of a replication, and `_step` ticks make a batch now.
        self._ticks = batches << max(0, (work // (count * batches * shortest)).bit_length() - 1)
        self._tick, self._step = 0, 1
        self._shares = [(work + n) // count for n in range(count)]
        self._runs = [Replication(sampler.begin(seed, n), np.zeros(0), np.zeros(0), 0) for n in range(count)]
        self._width, self._report_due = math.inf, 0.0

    def run(self, executor: Executor) -> Outcome:
        precision, outcome, some = self._options.precision, None, self._round
        insist = bool(self._options.measures or self._options.rare)
        try:
            while self._tick < self._ticks:
                began, outcome = time.monotonic(), None
                self._extend(executor, some)
                # How a round is cut into pieces changes no number. Short ones lose less to Ctrl-C.
                some = max(1, some // 2) if time.monotonic() - began > _PIECE_SECONDS else some
                if precision and self._tick >= self._batches and len(self._runs[0].sums) % self._round == 0:
                    outcome = self._outcome()
                    before, self._width = self._width, _widest(outcome.analysis, self._targets, insist)
                    # To stop at the first narrow interval would favour those that are too narrow by chance.
                    if outcome.analysis.final or max(before, self._width) <= precision:
                        break
                self._show()
        except KeyboardInterrupt:
            if not len(self._runs[0].sums):
                raise
            outcome = (outcome or self._outcome())._replace(interrupted=True)
            warning = f"interrupted: these are the estimates after {outcome.events:,} events"
            outcome.analysis.warnings.insert(0, warning)
            return outcome
        outcome = outcome or self._outcome()
        if precision and self._width > precision and not outcome.analysis.certain:
            reached = f"; the widest interval is ±{100 * self._width:.2g}%" if self._width < math.inf else ""
            remedy = "" if outcome.analysis.final else ". Raise --events"
            outcome.analysis.warnings.append(
                f"the precision of {100 * precision:g}% was not reached in {outcome.events:,} events"
                f"{reached}{remedy}"
            )
        return outcome

    @property
    def _events(self) -> int:
        return self._sampler.pilot_events + sum(run.events for run in self._runs)

    def _outcome(self) -> Outcome:
        return Outcome(self._sampler.conclude(self._runs), self._events, len(self._runs), False)

    def _extend(self, executor: Executor, batches: int) -> None:
        full = len(self._runs[0].sums) == self._batches
        self._step *= 2 if full else 1
        marks = range(self._tick, self._tick + self._step * batches + 1, self._step)
        sizes = (np.diff([share * mark // self._ticks for mark in marks]).tolist() for share in self._shares)
        tasks = [(run.position, its) for run, its in zip(self._runs, sizes, strict=True)]
        more = executor.map(functools.partial(_extend, self._sampler), tasks)
        self._runs = [_joined(old, new, full) for old, new in zip(self._runs, more, strict=True)]
        self._tick = marks[-1]

    def _show(self) -> None:
        status = f"simulating: {self._events:,} events, {self._tick / self._ticks:.0%}"
        status += " of the budget" if self._options.precision else ""
        progress.status(status + (f"; precision {self._width:.2%}" if self._width < math.inf else ""))
        if self._report and self._tick < self._ticks and (began := time.monotonic()) >= self._report_due:
            self._report(self._outcome())
            # Reports take a fifth of the time at most.
            self._report_due = began + max(_REPORT_SECONDS, 5 * (time.monotonic() - began))


def named(measures: Sequence[Measure], name: str) -> list[Measure]:
    """The measure with this key, or else all with this name."""
    found = [m for m in measures if m.key == name] or [
        m for m in measures if m.key.casefold() == name.casefold()
    ]
    found = found or [m for m in measures if m.name.casefold() == name.casefold()]
    if not found:
        raise InputError(f"there is no measure {name}", suggest(name, (m.key for m in measures), "measures"))
    return found


def _targets(sampler: Sampler, names: Iterable[str]) -> set[str]:
    measures = sampler.measures
    chosen = [measure for name in names for measure in named(measures, name)]
    usual = [m for m in measures if m.node and m.name in ("length", "throughput")] + [*sampler.essential]
    return {measure.key for measure in chosen or usual or measures}


def _widest(analysis: Analysis, targets: set[str], insist: bool) -> float:
    """The largest relative half-width. Unless the user named it, a measure that stays at 0 is left out."""
    widths = [
        math.inf
        if v.low is None or v.high is None or v.value is None
        else _half_width(v, analysis.allowances.get(v.key, 0.0)) / (abs(v.value or 0) or 1)
        for v in analysis.values
        if v.key in targets and (insist or v.value != 0 or v.low is not None)
    ]
    return max(widths, default=math.inf if targets else 0)


def _half_width(value: Value, allowance: float) -> float:
    assert value.value is not None and value.low is not None and value.high is not None
    return value.high - value.value - allowance if allowance else (value.high - value.low) / 2


def _extend(sampler: Sampler, task: tuple[Any, list[int]]) -> Replication:
    return sampler.extend(*task)


def _joined(old: Replication, new: Replication, halve: bool) -> Replication:
    if not len(old.sums):
        return new
    sums, ends = (old.sums[::2] + old.sums[1::2], old.ends[1::2]) if halve else (old.sums, old.ends)
    return Replication(
        new.position, np.vstack([sums, new.sums]), np.vstack([ends, new.ends]), old.events + new.events
    )
