"""One running copy of a compiled timed model. It supplies the kernels with memory and random numbers."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from tcgen._base import executor, memory
from tcgen._base.errors import InputError, LimitError, Location, OutgrownError
from tcgen._model.printing import show_state
from tcgen._model.timed.statements import Series
from tcgen._model.updates import Refuse

from . import event_loop
from . import layout as at
from .program import TimedProgram

Floats = NDArray[np.float64]
#: Is given a series, and its new rows. They are valid only during the call.
Observer = Callable[[Series, Floats], None]

#: A run holds at most so many records, besides those of the initial jobs.
MOST_JOBS = 2**21
# The origin of time is moved after this many events.
_SLICE = 2**16
# Times count as one instant from this share of the shortest fixed time on, times the number of classes.
_TICK = 2.0**-32
_FIRST_FILL = 128


class Snapshot(NamedTuple):
    """All that a machine needs to go on. `streams` has each source's generator, once it has been used."""

    memory: NDArray[np.int64]
    records: NDArray[np.int64]
    heaps: NDArray[np.int64]
    streams: dict[int, Any]
    key: tuple[int, ...]


class TimedMachine:
    """One running copy of a program. It starts from a snapshot, or from a seed and a stream's number."""

    def __init__(
        self, program: TimedProgram, start: Snapshot | tuple[int, ...], observer: Observer | None = None
    ) -> None:
        self.program, self._observer = program, observer
        self._memory = m = program.image.copy()
        self._reals = m.view(np.float64)
        self.base = int(m.ctypes.data)
        self.state = m[at.STATE :][: len(program.model.components)]
        self._pools = m[m[at.HEADERS] :][: at.HEADER * len(program.pools)].reshape(-1, at.HEADER)
        self._buffers = m[program.buffer_headers :][: at.BUFFER * len(program.buffers)].reshape(-1, at.BUFFER)
        self._random = np.random.Generator(np.random.SFC64(0))
        if isinstance(start, Snapshot):
            m[: program.changing] = start.memory
            self._records, self._heaps = start.records.copy(), start.heaps.copy()
            self._streams, self._key = dict(start.streams), start.key
            self._locate()
            return
        self._records, self._heaps, self._streams, self._key = (
            np.zeros(0, np.int64),
            np.zeros(0, np.int64),
            {},
            start,
        )
        self._pools[:, at.ROOM] = -1
        self._buffers[:] = np.array([first for first, _ in program.buffers.values()], np.int64)[:, None]
        m[at.FRESH] = 1
        self._attend()
        self.restart()

    @property
    def events(self) -> int:
        return int(self._memory[at.EVENTS])

    @property
    def clock(self) -> float:
        """The time of the last event."""
        return float(self._reals[at.ORIGIN] + self._reals[at.NOW])

    @property
    def origin(self) -> float:
        """The time from which the times in the rows of a series count."""
        return float(self._reals[at.ORIGIN])

    @property
    def fired(self) -> str:
        instants, clocks, number = (
            self.program.model.instants,
            self.program.model.clocks,
            int(self._memory[at.FIRED]),
        )
        return instants[number].title if number < len(instants) else clocks[number - len(instants)].title

    def clocks(self) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """For each clock, how often it has fired, and whether it is running now."""
        headers = self._pools[: len(self.program.model.clocks)]
        return headers[:, at.FIRINGS].copy(), (headers[:, at.SIZE] > 0) & (headers[:, at.SPEED] != 0)

    def outlook(self) -> Floats:
        """The components, the size of each pool, and the time until each clock is due."""
        left = (
            self._pools[: len(self.program.model.clocks)].view(np.float64)[:, at.DUE] - self._reals[at.TIME]
        )
        return np.concatenate([self.state, self._pools[:, at.SIZE], left])

    def snapshot(self) -> Snapshot:
        """The machine must not be run afterwards."""
        return Snapshot(
            self._memory[: self.program.changing], self._records, self._heaps, self._streams, self._key
        )

    def restart(self, span: float = 0.0) -> None:
        """Go to the initial state, for a run that may last for a `span` without moving its origin."""
        least, leaves = _TICK * self.program.model.shortest, int(self._memory[at.LEAVES])
        self._reals[at.TICK] = least and max(least, span * leaves * 2.0**-49)
        self._reals[at.TIE] = self._reals[at.TICK] * leaves
        event_loop.restart(self.base)

    def run(self, events: int, until: float = math.inf, aligned: bool = False) -> int:
        """Fire at most so many events, up to a time, and return why it ended. It raises the model's faults.

        An `aligned` run ends when a period of the schedules does.
        """
        last, self._memory[at.ALIGNED] = self.events + events, aligned
        while True:
            executor.checkpoint()
            before = self.events
            stride = min(last - before, self.program.stride, _SLICE - before % _SLICE)
            status = self.deal_with(event_loop.advance(self.base, stride, until - self.origin))
            if self.events > before and self.events % _SLICE == 0:
                while status == at.ATTEND:
                    status = self.deal_with(event_loop.advance(self.base, 0, math.inf))
                self.drain()
                event_loop.move_origin(self.base, _TICK * self.program.model.shortest)
            if status != at.ATTEND and (status != at.SPENT or self.events >= last):
                return status

    def deal_with(self, status: int) -> int:
        """See to what has made a kernel return. The status is ATTEND if the run can just go on."""
        if self._memory[at.FAULT] or status in (at.BAD_SPEED, at.TRAPPED):
            self._explain(status)
        if status == at.ATTEND:
            self._attend()
            status, self._memory[at.PAUSE] = int(self._memory[at.PAUSE]) or at.ATTEND, 0
        return status

    def take_columns(self) -> Floats:
        """The columns' sums since this was last asked, with a row for each stretch of the schedules."""
        self.drain()
        event_loop.close_books(self.base)
        rows = self._reals[self._memory[at.ROWS] :][: self.program.stretches * self.program.columns]
        taken, rows[:] = rows.reshape(self.program.stretches, -1).copy(), 0
        return taken

    def values(self) -> Floats:
        """The rate at which each column grows while the present state lasts."""
        return self._reals[self._memory[at.VALUES] :][: self.program.columns].copy()

    def drain(self) -> None:
        """Hand the new rows of every series to the observer."""
        program = self.program
        for series, header in zip(program.series, self._buffers[len(program.sources) :], strict=True):
            first, size = program.buffers[series]
            if self._observer and header[at.CURSOR] > first:
                self._observer(series, self._reals[first : header[at.CURSOR]].reshape(-1, series.width))
            header[:] = first, first + size - (program.margins[series] + 1) * series.width, first + size

    def _attend(self) -> None:
        m, program = self._memory, self.program
        m[at.ATTENTION] = 0
        for number in np.flatnonzero(self._buffers[:, at.CURSOR] >= self._buffers[:, at.MARK]).tolist():
            if number >= len(program.sources):
                self.drain()
                break
            self._refill(number)
        full = np.flatnonzero((self._pools[:, at.SIZE] > self._pools[:, at.ROOM]) & program.heaps)
        if len(full) or m[at.FRESH] >= m[at.ENOUGH]:
            self._grow(full)

    def _refill(self, number: int) -> None:
        source, header = self.program.sources[number], self._buffers[number]
        (first, size), margin = self.program.buffers[source], self.program.margins[source]
        if number not in self._streams:
            key = (*self._key[1:], *self.program.stream_keys[number])
            self._streams[number] = np.random.SFC64(np.random.SeedSequence(self._key[0], spawn_key=key)).state
        # A source that is seldom used is never filled far.
        wanted = min(size, max(4 * int(header[at.END] - first), _FIRST_FILL + 2 * margin))
        left = self._reals[header[at.CURSOR] : header[at.END]].copy()
        self._random.bit_generator.state = self._streams[number]
        self._reals[first : first + len(left)] = left
        self._reals[first + len(left) : first + wanted] = source.sampler.sample(
            self._random, wanted - len(left)
        )
        self._streams[number] = self._random.bit_generator.state
        header[:] = first, first + wanted - margin - 1, first + wanted

    def _grow(self, full: NDArray[np.intp]) -> None:
        m, program, pools = self._memory, self.program, self._pools
        work, remedy = "keeping a record of each job", "Lower the load, or give the queues capacities."
        if m[at.FRESH] >= m[at.ENOUGH]:
            self._require_few_jobs()
            count = min(2 * int(m[at.FRESH]) + 2 * program.margins[None] + 64, at.JOB)
            memory.require(8 * count * int(m[at.WIDTH]), work, remedy)
            self._records = np.append(
                self._records, np.zeros(count * m[at.WIDTH] - len(self._records), np.int64)
            )
            m[at.ENOUGH] = count - program.margins[None] - 1
        if len(full):
            margins = np.array([program.margins[program.pools[number]] for number in full.tolist()])
            pools[full, at.CAPACITY] = 2 * (pools[full, at.SIZE] + margins) + 8
            pools[full, at.ROOM] = pools[full, at.CAPACITY] - margins - 2
            offsets = 2 * (np.cumsum(pools[:, at.CAPACITY]) - pools[:, at.CAPACITY])
            memory.require(16 * int(pools[:, at.CAPACITY].sum()), work, remedy)
            heaps = np.zeros(2 * pools[:, at.CAPACITY].sum(), np.int64)
            for old, new, size in zip(
                pools[:, at.OFFSET].tolist(),
                offsets.tolist(),
                (pools[:, at.SIZE] * program.heaps).tolist(),
                strict=True,
            ):
                heaps[new : new + 2 * size] = self._heaps[old : old + 2 * size]
            self._heaps, pools[:, at.OFFSET] = heaps, offsets
        self._locate()

    def _locate(self) -> None:
        self._memory[at.RECORDS] = self._records.ctypes.data
        self._pools[:, at.HEAP] = self._heaps.ctypes.data + 8 * self._pools[:, at.OFFSET]

    def _require_few_jobs(self) -> None:
        model = self.program.model
        most = min(MOST_JOBS + 2 * sum(map(abs, model.initial)), at.JOB // 2)
        if self._memory[at.FRESH] > most:
            fullest = self.program.pools[int(self._pools[:, at.SIZE].argmax())].size
            cause = (
                f"a run holds more than {most:,} jobs, most of them at {fullest.owner}, which may be unstable"
            )
            raise OutgrownError(cause, "Give it a capacity (nu), or lower its load.", fullest.place)

    def _explain(self, status: int) -> NoReturn:
        model, m = self.program.model, self._memory
        state = show_state(model, self.state.tolist())
        if m[at.FAULT]:
            if isinstance(fault := self.program.faults[int(m[at.FAULT]) - 1], Refuse):
                raise fault.error(f"{fault.cause}, in {state}", fault.remedy, fault.place)
            value = int(m[self.program.slots.components[fault]])
            cause = f"{self.fired} sets {fault.name} to {value}, outside {fault.low}..{fault.high}"
            if not fault.capped and value > fault.high:
                raise LimitError(cause, "Give it a capacity.", fault.place)
            raise InputError(cause, "Widen the range or strengthen the guard.", fault.place)
        if status == at.TRAPPED:
            cause = f"{self.fired} again and again without time passing (a timeless trap), in {state}"
            raise InputError(cause, "Let something that takes time break the cycle.", Location(model.name))
        number = int(m[at.FIRED]) - len(model.instants)
        clock, speed = model.clocks[number], self._pools[number].view(np.float64)[at.SPEED]
        cause = f"{clock.fault or f'{clock.title} has the rate {speed:g}'}, in {state}"
        raise InputError(
            cause,
            "Lower them." if clock.fault else "Make the rate finite and at least 0 in every state.",
            clock.place,
        )
