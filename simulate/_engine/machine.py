"""One running copy of a compiled model."""

import math
from collections.abc import Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from tcgen._base import executor
from tcgen._base.errors import LimitError, Location
from tcgen._model.interpreter import fire, firings
from tcgen._model.transitions import TransitionClass

from .._compiler import layout as at
from .._compiler.program import Program
from . import event_loop

Stream = NDArray[np.uint64]
#: The key of the streams for trial runs. No replication has this number.
PILOT = 2**31
# The clock and the areas start again from 0 after this many events, so their rounding does not grow.
_SLICE = 2**19


def stream(seed: int, *key: int) -> Stream:
    """The start of the random stream with this key. Different keys give independent streams."""
    return np.asarray(np.random.SeedSequence(seed, spawn_key=key).generate_state(4, np.uint64), np.uint64)


class Machine:
    """One running copy of a program.

    It can be started in any state, and run for some events, until a time, or until a condition holds. `state`
    and `random` are views of its memory. A kernel that drives it is given `base`.
    """

    def __init__(self, program: Program, random: Stream) -> None:
        self.program = program
        self._memory = memory = np.zeros(len(program.image) + program.spare, np.int64)
        memory[: len(program.image)] = program.image
        self._reals = memory.view(np.float64)
        self.base = int(memory.ctypes.data)
        self.state = memory[at.STATE : at.STATE + len(program.model.components)]
        self.random = memory[at.RANDOM : at.RANDOM + 4].view(np.uint64)
        self.random[:] = random
        self.start(program.model.initial)

    @property
    def clock(self) -> float:
        """The time of the last event."""
        return float(self._reals[at.CLOCK])

    @property
    def events(self) -> int:
        """The number of events that this machine has fired since it was made."""
        return int(self._memory[at.EVENTS])

    @property
    def watched(self) -> float:
        """The watched value, after a run."""
        return float(self._reals[at.WATCHED])

    @property
    def fired(self) -> TransitionClass:
        return self.program.classes[int(self._memory[at.FIRED])]

    @property
    def real_time(self) -> int:
        """The clock to run by when the times of events matter, and not only long-run means."""
        return at.STEPS if self.program.stepwise else at.RANDOM_TIMES

    def start(self, state: Sequence[int] | NDArray[np.int64]) -> None:
        """Go to a state, and set the clock and the columns to 0."""
        self.state[:] = state
        event_loop.restart(self.base)

    def run(
        self,
        events: int,
        until: float = math.inf,
        low: float = -math.inf,
        high: float = math.inf,
        clock: int = at.MEANS,
    ) -> int:
        """As `event_loop.advance`, for any number of events. It raises the model's faults.

        The default clock holds each state for its mean time. That leaves long-run means as they are, lowers
        their variance, and saves a logarithm.
        """
        last = self.events + events
        while True:
            executor.checkpoint()
            stride = min(last - self.events, self.program.stride)
            status = event_loop.advance(self.base, stride, until, low, high, clock)
            if status == at.FAULT:
                self.explain()
            if status != at.SPENT or self.events >= last:
                return status

    def batch(self, events: int) -> NDArray[np.float64]:
        """The rewards earned in that many events. A state that is never left stands for one unit of time."""
        columns = np.zeros(self.program.columns)
        for done in range(0, events, _SLICE):
            self.start(self.state)
            if self.run(min(_SLICE, events - done)) == at.ABSORBED:
                return self.program.rewards(self.values())
            columns += self.columns()
        return self.program.rewards(columns)

    def columns(self) -> NDArray[np.float64]:
        """Return the area under each term and the count of each counter, since the start."""
        return self._settled(at.AREAS)

    def values(self) -> NDArray[np.float64]:
        """The rate at which each column grows while the present state lasts."""
        return self._settled(at.VALUES)

    def _settled(self, table: int) -> NDArray[np.float64]:
        event_loop.settle(self.base)
        start = self._memory[table]
        return self._reals[start : start + self.program.columns].copy()

    def explain(self) -> NoReturn:
        """After a FAULT, have the interpreter raise the error: the last firing's, or else the state's."""
        model, memory = self.program.model, self._memory
        after = tuple(self.state.tolist())
        log = memory[memory[at.LOG] :][: memory[at.LOGGED]].reshape(-1, 2)
        if len(log) or memory[at.REFUSED]:
            for slot, old in log[::-1]:
                memory[slot] = old
            fire(model, tuple(self.state.tolist()), self.fired)
        for _ in firings(model, after):
            pass
        raise LimitError(
            "the rates sum to more than a real number holds", "Lower them.", Location(model.name)
        )
