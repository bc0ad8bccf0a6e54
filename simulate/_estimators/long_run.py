"""Long-run measures by plain simulation."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tcgen._model.interpreter import firings
from tcgen._model.printing import show_state
from tcgen._problem.result import value_of

from .._compiler.program import Program
from .._engine.machine import PILOT, Machine, Stream, stream
from .._output_analysis import batch_means
from .._output_analysis.batch_means import Flags, Floats
from .._output_analysis.intervals import Intervals, listed
from .._output_analysis.replications import Analysis, Replication, Sampler
from .._output_analysis.slow_transitions import affected_measures, slow_transitions_of

if TYPE_CHECKING:
    from .._timed.program import TimedProgram

# A queue is called unstable only once it is this long, and a run is given up only after this many events.
_LONG_QUEUE, _LONG_RUN = 30, 3 * 10**7


def grain_of(program: "Program | TimedProgram") -> int:
    return max(512, 16 * len(program.model.components))


class BatchMeans(Sampler):
    """What the samplers of long-run means share. A batch's row begins with the program's rewards."""

    program: "Program | TimedProgram"

    def _doubted(self, runs: Sequence[Replication], cut: int, among: Flags, analysis: Analysis) -> Flags:
        """Flag the measures that depend on what is too slow for the run, and warn of them."""
        raise NotImplementedError

    def _stuck_in(self, run: Replication) -> tuple[int, ...] | None:
        """The last state, if it is never left, though events such as lost arrivals may go on in it."""
        raise NotImplementedError

    def conclude(self, replications: Sequence[Replication]) -> Analysis:
        program, model = self.program, self.program.model
        sums, measures = (
            np.array([run.sums[:, : program.distinct_rewards] for run in replications]),
            model.measures,
        )
        states = [self._stuck_in(run) for run in replications]
        if any(state is not None for state in states):
            return self._absorbed(sums, states)
        cut = batch_means.warm_up(sums[..., 1:], sums[..., 0])
        above, below = sums[..., program.above], sums[..., program.below]
        found = batch_means.ratios(above[:, cut:], below[:, cut:])
        events = sum(run.events for run in replications)
        if events < 4 * self.grain:
            found = found._replace(seldom=np.ones_like(found.seldom), unsettled=np.zeros_like(found.seldom))
        analysis = Analysis([], details={"warm_up": float(sums[:, :cut, 0].sum(1).mean())}, warm_up=cut)
        ends = np.array([run.ends for run in replications])
        if growing := growing_in(program, ends):
            with np.errstate(all="ignore"):
                found.value[batch_means.rising(np.nan_to_num(above / below))] = np.nan
            analysis.unstable = True
            if _is_runaway(replications) and (loads := _loads(program, sums, ends, growing)):
                analysis.details["overloaded"] = loads
            analysis.final = events >= _LONG_RUN and _is_runaway(replications)
            analysis.warnings.append(
                f"{listed(growing)} kept growing without end: the model is unstable, or the run is far too "
                "short. The measures that grow have no long-run value"
            )
        if drifting := growing or _wandering_in(program, ends[:, cut:]):
            analysis.details["drifting"] = drifting
        doubted = np.zeros(len(measures), bool)
        if moving := [name for name in _moving_in(program, ends) if name not in growing]:
            doubted[:] = True
            analysis.warnings.append(
                f"no intervals: {listed(moving)} was still on its way from the initial state when the run "
                "ended. Raise --events, or start nearer to the long run"
            )
        elif not found.seldom.all():
            doubted = self._doubted(replications, cut, ~found.seldom, analysis)
        ceased = (above[:, 0].min(0) > 0) & (found.value == 0) & [bool(m.reward.counters) for m in measures]
        keys = [measure.key for measure, flag in zip(measures, ceased, strict=True) if flag]
        if keys:
            analysis.warnings.append(
                f"{listed(keys)} fell to 0 for good: a part of the model may be deadlocked"
            )
        intervals = Intervals(program.counted)
        intervals.add(measures, found._replace(unsettled=found.unsettled | doubted))
        analysis.doubted = [measure.key for measure, flag in zip(measures, doubted, strict=True) if flag]
        analysis.values = intervals.values
        if (found.unsettled | doubted).any():
            analysis.details["unsettled"] = [
                m.key for m, flag in zip(measures, found.unsettled | doubted, strict=True) if flag
            ]
        analysis.warnings += intervals.warnings([*keys, *analysis.doubted], events=events)
        return analysis

    def _absorbed(self, sums: Floats, states: list[tuple[int, ...] | None]) -> Analysis:
        """Conclude a run in which replications got stuck: only their last states count, all equally."""
        program, stuck = self.program, [state is not None for state in states]
        ends = [
            run[-1] if flag else run[len(run) // 2 :].sum(0) for run, flag in zip(sums, stuck, strict=True)
        ]
        with np.errstate(all="ignore"):
            mean = np.mean([end / end[0] for end in ends], axis=0)
            values = mean[program.above] / mean[program.below]
        state = show_state(program.model, states[stuck.index(True)] or ())
        warning = (
            f"{sum(stuck)} of {len(stuck)} replications were absorbed (deadlocked), one in {state}. The "
            "values are means over where the replications ended, and have no intervals. Use --time for what "
            "happens before"
        )
        found = [
            value_of(measure, value)
            for measure, value in zip(program.model.measures, values.tolist(), strict=True)
        ]
        return Analysis(found, [warning], final=all(stuck), absorbed=True)


class LongRun(BatchMeans):
    """The sampler of a Markov model's long-run means. Its position is the state and the random stream."""

    program: Program

    def __init__(self, program: Program, seed: int) -> None:
        self.program, self._seed = program, seed
        self.measures = program.model.measures
        self.width = len(program.model.components) + program.columns
        self.grain = grain_of(program)

    def begin(self, seed: int, number: int) -> tuple[NDArray[np.int64], Stream]:
        return np.array(self.program.model.initial, np.int64), stream(seed, number)

    def extend(self, position: tuple[NDArray[np.int64], Stream], sizes: Sequence[int]) -> Replication:
        machine = Machine(self.program, position[1])
        machine.start(position[0])
        rows = [(machine.batch(size), machine.state.astype(float)) for size in sizes]
        sums, ends = map(np.array, zip(*rows, strict=True))
        return Replication((machine.state.copy(), machine.random.copy()), sums, ends, machine.events)

    def _doubted(self, runs: Sequence[Replication], cut: int, among: Flags, analysis: Analysis) -> Flags:
        sums, ends = (
            np.concatenate([run.sums[cut:] for run in runs]),
            np.concatenate([run.ends[cut:] for run in runs]),
        )
        events = sum(run.events for run in runs) * (len(runs[0].sums) - cut) // len(runs[0].sums)
        doubted, culprits = np.zeros(len(self.measures), bool), []
        for number, slow in enumerate(slow_transitions_of(self.program.model, ends, sums[:, 0].sum())):
            flags = among & affected_measures(
                self.program, slow, sums, events, stream(self._seed, PILOT, 0, number)
            )
            doubted |= flags
            culprits += [f"`{slow.transition.title}`"] * bool(flags.any())
        if culprits:
            keys = (measure.key for measure, flag in zip(self.measures, doubted, strict=True) if flag)
            analysis.warnings.append(
                f"no interval for {listed(keys)}: {listed(culprits)} would change it, and fired too seldom "
                "or never. Raise --events, or use --courtois"
            )
        return doubted

    def _stuck_in(self, run: Replication) -> tuple[int, ...] | None:
        if (run.ends[-2] != run.ends[-1]).any():
            return None
        state = tuple(run.position[0].tolist())
        targets = {firing.target for firing in firings(self.program.model, state)}
        # A busy model that has only one state is not stuck.
        return state if not targets or (targets == {state} and state != self.program.model.initial) else None


def growing_in(program: "Program | TimedProgram", ends: Floats) -> list[str]:
    """The components without a capacity that kept climbing, given the states at the batches' ends."""
    components = program.model.components
    free = [number for number, component in enumerate(components) if not component.capped]
    levels = ends[..., free]
    # Jobs that only move from one queue to another, as in a closed network, do not raise the sum.
    whole = levels.sum(2).mean(0)
    if whole[-1] < whole[len(whole) // 4] + _LONG_QUEUE:
        return []
    climbing = batch_means.rising(levels) & (levels[:, -1].mean(0) >= _LONG_QUEUE)
    return [components[number].name for number, flag in zip(free, climbing, strict=True) if flag]


def _wandering_in(program: "Program | TimedProgram", ends: Floats) -> list[str]:
    """The components without a capacity that wander far and without returning, as at a load of 1."""
    free = [number for number, component in enumerate(program.model.components) if not component.capped]
    levels = np.concatenate([ends[..., free], ends[..., free].sum(2, keepdims=True)], axis=2)
    slow = batch_means.correlation(levels - levels.mean((0, 1))) > 0.8
    far = slow & (levels.std((0, 1)) >= _LONG_QUEUE) if ends.shape[1] >= 8 else np.zeros_like(slow)
    return [
        program.model.components[at].name for at, flag in zip(free, far, strict=False) if flag and far[-1]
    ]


def _loads(
    program: "Program | TimedProgram", sums: Floats, ends: Floats, growing: list[str]
) -> dict[str, float]:
    """For each node whose queues grow, the jobs that came to it over those that left, in the later half."""
    model, half, gains = program.model, sums.shape[1] // 2, dict[str, float]()
    for component, gain in zip(model.components, (ends[:, -1] - ends[:, half - 1]).sum(0), strict=True):
        if component.name in growing:
            gains[component.owner] = gains.get(component.owner, 0) + float(gain)
    served = {
        measure.node: float(sums[:, half:, reward].sum())
        for measure, reward in zip(model.measures, program.above, strict=True)
        if measure.name == "throughput" and measure.job_class is None
    }
    return {node: 1 + gain / served[node] for node, gain in gains.items() if served.get(node)}


def _moving_in(program: "Program | TimedProgram", ends: Floats) -> list[str]:
    """The components that were still far on their way, such as a long initial queue that drains."""
    far = np.abs(ends[:, -1] - ends[:, ends.shape[1] // 2]).min(0) >= _LONG_QUEUE
    far[far] = batch_means.drifting(ends[..., far])
    return [each.name for each, flag in zip(program.model.components, far, strict=True) if flag]


def _is_runaway(replications: Sequence[Replication]) -> bool:
    """Say whether the queues grow in proportion to the events.

    A queue at a load just under 1 climbs for long too, but only as the square root of their number.
    """
    return all(run.ends[-1].max() > 5 * run.events**0.5 for run in replications)
