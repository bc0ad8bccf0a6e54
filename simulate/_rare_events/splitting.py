"""A rare measure by splitting: pilot runs set the levels, and replications then estimate it.

Each way into the event has levels and runs of its own. Where several ways meet, they share the measure.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._model.expr import FALSE, Expr, as_number, maximum, total, where
from tcgen._model.model import Measure, Model, Reward
from tcgen._model.trees import interval, spans_under

from .._compiler.program import Program
from .._engine.machine import PILOT, Machine, Stream, stream
from .._estimators.long_run import grain_of
from .._estimators.transient import on_states
from .._output_analysis import batch_means
from .._output_analysis.batch_means import Estimates, Floats
from .._output_analysis.intervals import Intervals
from .._output_analysis.replications import Analysis, Replication, Sampler
from .importance import derive, observe
from .levels import find_levels
from .modulation import mode_importance
from .restart import Levels, Trials
from .ways import ways_into

# A run that sees nothing is given up after this many events.
_IN_VAIN = 10**8
# A way may go without an interval of its own if it can add no more than this share to the measure.
_NEGLIGIBLE = 0.01


class _Position(NamedTuple):
    state: NDArray[np.int64]
    random: Stream
    trials: Trials | None


class _Way(NamedTuple):
    """One way into the event. It lies in the regions from `around` on, and its rate is at most `most`."""

    event: Expr
    program: Program
    levels: Levels
    around: int
    most: float

    def run(self, position: _Position, sizes: Sequence[int], warm_up: int) -> tuple[_Position, Floats, int]:
        """Run batches. Their sums are the measure's two sides, and the time spent around the event."""
        machine, program = Machine(self.program, position.random), self.program
        machine.start(position.state)
        if position.trials is None:  # an initial state high among the levels would be split without end
            machine.run(warm_up)
        trials = position.trials.copy() if position.trials else Trials(self.levels, len(machine.state))
        regions = np.array([trials.run(machine, self.levels, size)[:, :-1] for size in sizes])
        sums = program.rewards(regions * self.levels.weights[:, None])
        sides = sums.sum(1)[:, [program.above[0], program.below[0]]]
        near = sums[:, self.around :, 0].sum(1)
        return (
            _Position(machine.state.copy(), machine.random.copy(), trials),
            np.column_stack([sides, near]),
            machine.events,
        )


class Splitting(Sampler):
    """The sampler of a rare measure by RESTART.

    Without an `importance` function, one is derived. The pilot runs spend at most about `budget` events.
    """

    program: Program

    def __init__(
        self, model: Model, measure: Measure, importance: Expr | None, seed: int, budget: int
    ) -> None:
        self.measures = (whole := on_states(model, measure),)
        self.program = Program(replace(model, measures=self.measures))
        plain, rate = Machine(self.program, stream(seed, PILOT)), whole.reward.state
        self._warm_up = min(128 * grain_of(self.program), budget // 8)
        plain.run(self._warm_up)
        seen = observe(plain)
        events = ways_into(model, rate, seen.states) or [FALSE]
        shared = rate / maximum(total(map(as_number, events)), 1) if len(events) > 1 else rate
        self._ways: list[_Way] = []
        self.pilot_events = plain.events
        for number, event in enumerate(events):
            function, goal, least = importance, math.inf, -math.inf
            if function is None:
                function, goal = derive(model, event, seen)
                mode = mode_importance(model, function, goal, seen.states[-1])
                function, least = function + mode, mode.low
            part = replace(whole, reward=Reward(where(event, shared, 0)))
            measures = (part, Measure("happens", Reward(as_number(event))))
            program = Program(replace(model, measures=measures), as_number(function))
            machine = Machine(program, stream(seed, PILOT, number))
            share = max(budget - self.pilot_events, budget // 2) // (len(events) - number)
            levels = find_levels(machine, plain.state, goal, share)
            low, high = interval(rate, spans_under(event))
            around = int(np.searchsorted(levels.edges, least, "right")) - 1
            self._ways.append(_Way(event, program, levels, around, max(-low, high)))
            self.pilot_events += machine.events
        self._efforts = np.array([len(way.levels.edges) for way in self._ways])
        self.width, self.grain = 3 * len(self._ways), 512 * int(self._efforts.sum())

    def begin(self, seed: int, number: int) -> list[_Position]:
        start = np.array(self.program.model.initial, np.int64)
        return [_Position(start, stream(seed, number, way), None) for way in range(len(self._ways))]

    def extend(self, position: list[_Position], sizes: Sequence[int]) -> Replication:
        ends, sums, events = [], [], 0
        for way, own, effort in zip(self._ways, position, self._efforts / self._efforts.sum(), strict=True):
            end, rows, spent = way.run(own, [max(1, int(size * effort)) for size in sizes], self._warm_up)
            ends.append(end)
            sums.append(rows)
            events += spent
        table = np.hstack(sums)
        return Replication(ends, table, table[:, :0], events)

    def conclude(self, replications: Sequence[Replication]) -> Analysis:
        sums = np.array([run.sums for run in replications])
        above, below, near = (sums[:, max(1, sums.shape[1] // 64) :, side::3] for side in range(3))
        parts = [_estimate(above[..., [n]], below[..., [n]]) for n in range(len(self._ways))]
        found = Estimates(*map(np.concatenate, zip(*parts, strict=True)))
        with np.errstate(all="ignore"):
            # Twice the time that was spent around it: a generous bound on what a way can add.
            bounds = 2 * near.sum((0, 1)) / abs(below.sum((0, 1))) * [way.most for way in self._ways]
        failed = found.seldom | found.unsettled
        value, unseen = found.value.sum(keepdims=True), bounds[failed].sum()
        doubted = failed.all() or not (np.all(bounds[failed] > 0) and unseen <= _NEGLIGIBLE * abs(value[0]))
        half_width = np.sqrt((found.half_width[~failed] ** 2).sum(keepdims=True)) + unseen
        flags = np.array([doubted]), np.array([False])
        intervals = Intervals(self.program.counted)
        intervals.add(
            self.measures, Estimates(value, half_width, found.seen.max(keepdims=True), *flags, found.span[:1])
        )
        analysis = Analysis(intervals.values, details={"levels": int(self._efforts.max()) - 1})
        if len(self._ways) > 1:
            analysis.details["ways"] = len(self._ways)
        if intervals.values[0].interval == "none":
            worst = int(np.argmax(np.where(failed, np.nan_to_num(bounds) + 1e-300, 0)))
            reached = above[..., worst].any()
            analysis.final = not reached and sum(run.events for run in replications) >= _IN_VAIN
            what = f"the case `{self._ways[worst].event!r:.200}`" if len(self._ways) > 1 else "it"
            how = (
                "too seldom or too unevenly to be estimated"
                if reached
                else "at no time; it may be impossible"
            )
            analysis.warnings.append(
                f"no interval for {self.measures[0].key}: splitting reached {what} {how}. Raise --events, or "
                "give an --importance that grows with each step towards it"
            )
        return analysis


def _estimate(above: Floats, below: Floats) -> Estimates:
    found = batch_means.ratios(above, below)
    # When a few batches hold most of the sum, larger ones have yet to be seen.
    lopsided = np.sort(np.abs(above), axis=None)[-3:].sum() > np.abs(above).sum() * (0.1 + 20 / above.size)
    return found._replace(seldom=found.seldom | lopsided)
