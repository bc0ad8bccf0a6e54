"""A chain that is homogeneous within each stretch of a schedule, and jumps when one ends."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from tcgen._base import memory, progress
from tcgen._base.errors import LimitError
from tcgen._space.space import StateSpace

from ..._steady.chain import UNIT, Chain, Vector
from ..bounds import Approximation, compounded
from ..transient.distribution import LOSSES, Expectation, distributions, stepping_cost
from ..transient.uniformized import Uniformized

# In estimated seconds.
_LONGEST = 3600.0
_A_STRETCH = 3e-4


class Stretch(NamedTuple):
    """The `states` of one stretch, their chain, and the probabilities of the jumps into the next."""

    length: float
    states: NDArray[np.intp]
    matrix: Uniformized
    jumps: Any

    def after(self, start: Approximation, time: float, accumulate: bool = False) -> Approximation:
        """The distribution after a time, or the time spent in each state until then."""
        (found,) = distributions(self.matrix, start.vector, [time], LOSSES[0], 1e-10, accumulate)
        # The time is a difference of rounded times.
        relative = _product(start.relative, found.relative, compounded(4 * self.matrix.rate * time + 4))
        carried = start.absolute * (time if accumulate else 1)
        return Approximation(found.vector, relative, (found.absolute + carried) * (1 + relative))

    def jumped(self, end: Approximation) -> Approximation:
        """The distribution with which the next stretch begins."""
        terms = int(np.bincount(self.jumps.indices).max(initial=0) + np.diff(self.jumps.indptr).max())
        return end._replace(
            vector=end.vector @ self.jumps, relative=_product(end.relative, compounded(terms + 8))
        )

    def expected(self, values: Vector) -> Vector:
        """From each state, an upper bound on the mean of the next stretch's values, which are at least 0."""
        ahead = self.jumps @ values * (1 + compounded(int(np.diff(self.jumps.indptr).max()) + 8))
        found = Expectation(self.matrix, ahead, np.ones(len(ahead), bool), 1e-9).at(self.length)
        return found.high * (1 + compounded(4 * self.matrix.rate * self.length + 4))


def _product(*errors: float) -> float:
    return math.expm1(sum(errors) + 8 * UNIT)


class Stretches:
    """The stretches of a generated chain whose model has a timetable."""

    def __init__(self, space: StateSpace) -> None:
        timetable = space.model.timetable
        assert timetable is not None
        memory.require(80 * (space.transitions + space.size), "splitting the chain into its stretches")
        self.timetable, self.size = timetable, space.size
        numbers = space.layout.column(space.packed, timetable.stretch)
        groups = [np.flatnonzero(numbers == number) for number in range(len(timetable.starts))]
        generator, self.all = space.generator(), list[Stretch]()
        for length, states, following in zip(
            timetable.lengths, groups, [*groups[1:], groups[0]], strict=True
        ):
            rows = generator[states]
            jumps = rows[:, following].tocsr()
            if len(groups) == 1:  # it has only one value, so nothing happens when it ends
                jumps = scipy.sparse.eye_array(len(states), format="csr")
            jumps.data /= np.repeat(jumps.sum(axis=1), np.diff(jumps.indptr))
            self.all.append(Stretch(length, states, Uniformized(Chain.of(rows[:, states])), jumps))

    @property
    def initial(self) -> Approximation:
        return Approximation(np.eye(1, len(self.all[0].states))[0])

    def require_time_for(self, periods: float) -> None:
        """Refuse, if following the chain through so many periods would take too long."""
        spans = [each for each in self.all if each.length < math.inf]
        if periods * sum(stepping_cost(each.matrix, [each.length]) + _A_STRETCH for each in spans) > _LONGEST:
            cause = f"following {self.size:,} states through {periods:,.0f} periods takes too many steps"
            raise LimitError(cause, "Use `tcgen simulate`.")

    def whole(self, stretch: Stretch, part: Approximation) -> Approximation:
        """Place a vector over the states of a stretch among all states."""
        vector = np.zeros(self.size)
        vector[stretch.states] = part.vector
        return part._replace(vector=vector)

    def distributions(self, times: Sequence[float]) -> Iterator[Approximation]:
        """Yield the distribution at each of the increasing times. A change that is due then has happened."""
        period, count = self.timetable.period, len(self.all)
        self.require_time_for(max(times[-1] / period, 1))
        now, passed, current = 0.0, 0, self.initial
        for time in times:
            while True:
                rounds, number = divmod(passed, count)
                end, stretch = self.timetable.ends[number] + (rounds and rounds * period), self.all[number]
                if end > time * (1 + 8 * UNIT):
                    break
                current, now = stretch.jumped(stretch.after(current, max(end - now, 0))), end
                passed += 1
                progress.status(f"following the schedule: time {now:g} of {times[-1]:g}")
            current, now = stretch.after(current, max(time - now, 0)), max(time, now)
            yield self.whole(stretch, current)
