"""Response times, by following single jobs in side runs.

Which jobs are followed is settled by their numbers in the order of arrival, with random gaps, so it depends
on nothing in the network. Just before such a job can arrive, the state is put aside, and a side run tags the
job and goes on until it has left. The main run then resumes from that state with no tag. Tagging the next job
whenever the last one has left would instead skip the jobs that arrive in congestion.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._base import executor, progress
from tcgen._base.errors import NotApplicableError
from tcgen._base.recursion import BUILDING
from tcgen._generator.tagging import DONE, Tagging
from tcgen._generator.translation import translate
from tcgen._kernels.native import kernel
from tcgen._model.expr import Expr
from tcgen._model.semantics import Interval
from tcgen._model.trees import interval
from tcgen._model.updates import Assign
from tcgen._problem.problem import Problem

from .._compiler import layout as at
from .._compiler.layout import integers, reals, uniform
from .._compiler.program import Program
from .._engine.event_loop import advance, restart
from .._engine.machine import Machine, Stream
from .._output_analysis.batch_means import Floats
from .long_run import grain_of

# The tagged model counts arrivals modulo this, and tags the job that takes the count to 0.
_EVERY, _WIDEST_GAP = 2**30, 2**24
# The bins are a double's exponent and its first bits. They span these powers of 2 about a usual time.
_BITS, _BELOW, _ABOVE = 6, 16, 20
#: The first bin holds the times of exactly 0, the second those below the span, and the last those above it.
BINS = ((_BELOW + _ABOVE) << _BITS) + 3
_MAIN, _WAITING, _FOLLOWING = range(3)
# A cursor: the phase, the time and the events of the side run, and all events of side runs.
_PHASE, _ELAPSED, _SPENT, _ASIDE = range(4)


class TaggedRun(NamedTuple):
    """Where a run stands. `saved` is the main run's state while a side run lasts."""

    state: NDArray[np.int64]
    random: Stream
    saved: NDArray[np.int64]
    cursor: Floats

    @property
    def unfinished(self) -> float:
        """The events for which the present job has been followed."""
        return float(self.cursor[_SPENT])


class TaggedJobs:
    """The tagged model of one subject. A pilot of at most `budget` events sets the gaps and the bins."""

    def __init__(self, problem: Problem, subject: str, random: Stream, budget: int) -> None:
        if (network := problem.description.network) is None:
            cause = "only the jobs of a queueing network can be followed"
            raise NotApplicableError(cause, "Leave out --response-time.", problem.place)
        with BUILDING:
            model, wiring = translate(network, problem.registry, problem.room, Tagging(subject, _EVERY))
        assert wiring.draft.tag is not None
        tag, arrivals = wiring.draft.tag.components
        fresh: dict[Expr, Interval] = {arrivals: (0, 0)}
        counts = [
            interval(each.effect.values[arrivals], fresh)[1]
            for each in model.classes
            if any(isinstance(s, Assign) and s.component is arrivals for s in each.update)
        ]
        if not counts:
            raise NotApplicableError(f"no job ever enters {subject}", "Name a station.", problem.place)
        self.program = Program(model, arrivals + _EVERY * tag, stepwise=True)
        self._slot = model.position[arrivals]
        # From this count on, one firing can bring the job that is to be tagged.
        self._near = _EVERY - int(max(counts))
        self._gap, self._first = 4, _bin_of(1.0) - (_BELOW << _BITS)
        self.pilot_events = self._calibrate(random, budget)

    @property
    def edges(self) -> Floats:
        """The upper end of each bin but the last."""
        return np.append(0.0, ((self._first + np.arange(BINS - 2)) << 52 - _BITS).view(np.float64))

    def begin(self, random: Stream) -> TaggedRun:
        state = np.array(self.program.model.initial, np.int64)
        state[self._slot] = self._near - self._gap
        return TaggedRun(state, random, state.copy(), np.zeros(4))

    def run(self, trail: TaggedRun, sizes: list[int]) -> tuple[TaggedRun, Floats, int]:
        """The new trail, the jobs in each bin for each batch, and the events that it took."""
        machine = Machine(self.program, trail.random)
        machine.start(trail.state)
        trail = TaggedRun(machine.state, machine.random, trail.saved.copy(), trail.cursor.copy())
        counts = np.zeros((len(sizes), BINS))
        settings = self._slot, self._near, self._gap, self._first, machine.real_time
        for row, size in zip(counts, sizes, strict=True):
            last, status = machine.events + size, at.SPENT
            while machine.events < last and status != at.ABSORBED:
                executor.checkpoint()
                events = min(last - machine.events, max(16, self.program.stride // 4))
                status = _follow(machine.base, events, trail.saved, trail.cursor, row, *settings)
                if status == at.FAULT:
                    machine.explain()
        return (
            trail._replace(state=machine.state.copy(), random=machine.random.copy()),
            counts,
            machine.events,
        )

    def _calibrate(self, random: Stream, budget: int) -> int:
        """Centre the bins on the median, and let the side runs cost about as much as the main run."""
        trail, spent, size = self.begin(random), 0, 8 * grain_of(self.program)
        # Each side run ends with a restart, which in a large model computes all rates afresh.
        overhead = 0 if self.program.small else len(trail.state)
        for attempt in range(16):
            progress.status("simulating: trial runs")
            before = trail.cursor[_ASIDE]
            trail, (counts,), events = self.run(trail, [min(size, (budget - spent) // 2)])
            spent, aside, jobs = spent + events, trail.cursor[_ASIDE] - before, counts.sum()
            if counts[1:].any():
                median = np.searchsorted(np.cumsum(counts[1:]), counts[1:].sum() / 2)
                self._first = max(0, self._first + int(median) - (_BELOW << _BITS))
                change = np.clip((aside + overhead * jobs) / max(events - aside, 1), 1 / 4, 8)
                self._gap = int(np.clip(round(self._gap * change), 1, _WIDEST_GAP))
            if jobs >= 200 and attempt >= 4:
                break
            size *= 2 if jobs < 200 and size < 2**21 else 1
        return spent


def _bin_of(time: float) -> int:
    return int(np.float64(time).view(np.int64)) >> 52 - _BITS


@kernel
def _follow(
    base: int,
    events: int,
    saved: NDArray[np.int64],
    cursor: Floats,
    counts: Floats,
    slot: int,
    near: int,
    gap: int,
    first: int,
    clock: int,
) -> int:
    m, f = integers(base), reals(base)
    last, status = m[at.EVENTS] + events, at.SPENT
    restart(base)
    while m[at.EVENTS] < last:
        phase, before, f[at.CLOCK] = cursor[_PHASE], m[at.EVENTS], 0.0
        limit = near if phase == _MAIN else _EVERY if phase == _WAITING else DONE * _EVERY
        timing = clock if phase == _FOLLOWING else at.MEANS
        status = advance(base, last - before, math.inf, -math.inf, float(limit), timing)
        if phase != _MAIN:
            cursor[_ASIDE] += m[at.EVENTS] - before
        if phase == _FOLLOWING:
            cursor[_ELAPSED] += f[at.CLOCK]
            cursor[_SPENT] += m[at.EVENTS] - before
        if status != at.STOPPED:
            break
        if phase == _MAIN:
            for number in range(len(saved)):
                saved[number] = m[at.STATE + number]
            saved[slot] -= 1 + int(uniform(base) * (2 * gap - 1))
        elif phase == _FOLLOWING:
            if f[at.WATCHED] < (DONE + 1) * _EVERY:  # else it was turned away on arrival
                f[at.CLOCK] = cursor[_ELAPSED]
                # A bin includes its upper end, so that a whole number of steps is an edge.
                place = min(max(((m[at.CLOCK] - 1) >> 52 - _BITS) - first + 2, 1), len(counts) - 1)
                counts[place if cursor[_ELAPSED] > 0 else 0] += 1
            cursor[_ELAPSED] = cursor[_SPENT] = 0.0
            for number in range(len(saved)):
                m[at.STATE + number] = saved[number]
            restart(base)
        cursor[_PHASE] = (phase + 1) % 3
    return status
