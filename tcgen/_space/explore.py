"""Generating the reachable states of a model and its sparse generator."""

import time
from collections.abc import Container, Mapping

import numpy as np

from tcgen._base import memory, progress
from tcgen._base.errors import LimitError, Location, UnboundedError
from tcgen._base.text import listed
from tcgen._kernels import team
from tcgen._kernels.layout import Layout
from tcgen._kernels.successors import compile_successors, room_for_successors
from tcgen._model.expr import Component
from tcgen._model.growth import endless_growth
from tcgen._model.interpreter import targets
from tcgen._model.model import Model
from tcgen._model.rules import parts_of
from tcgen._model.symmetry.lumping import LumpedModel

from . import search
from .buffers import Buffer
from .census import Census
from .climbing import growing_components
from .search import BATCH, DONE, FOUND, MERGED, RATES, STORED, Chunk
from .space import StateSpace

_MOST_STATES = 2**31 - 1
_SIMULATE = (
    "Use `tcgen simulate`, which stores no states, or the approximate --method da, or a smaller model."
)
# Class evaluations between two looks at Ctrl-C and the progress line.
_SLICE = 2**22
# The search for endless growth reads all that is stored, so it ends when that becomes costly.
_GROWTH_SEARCH_LIMIT = 2**24
# The states that are found before the classes are searched for growth.
_CLIMB = 2**12
# The states of a narrow model that are found before asking whether all of them can fit.
_CENSUS = 2**22
# Two threads take over once this many states wait, and meet after this many words of targets.
_WIDE, _CHUNK = 2**13, 2**17


class TooManyStatesError(LimitError):
    """The model has more states than the caller wanted to see."""


def explore(
    model: Model, max_states: int | None = None, caps: Mapping[Component, int] | None = None
) -> StateSpace:
    """All states that the initial one leads to, numbered from 0 in breadth-first order.

    `caps` are bounds that the guards are known to keep, as those of a truncation do.
    """
    began, caps = time.perf_counter(), caps or {}
    layout = Layout.of(model, max(caps.values(), default=0))
    compiling = 0.0
    while True:
        explorer = _Explorer(model, layout, min(max_states or _MOST_STATES, _MOST_STATES), caps)
        compiling += explorer.compile_seconds
        outcome = explorer.run()
        if isinstance(outcome, StateSpace):
            outcome.seconds.update(compile=compiling, generate=time.perf_counter() - began - compiling)
            return outcome
        layout = outcome
        del explorer


class _Explorer:
    """One search with one layout."""

    def __init__(
        self, model: Model, layout: Layout, max_states: int, bounded: Container[Component] = ()
    ) -> None:
        self.open_ended = [each for each in model.components if not (each.capped or each in bounded)]
        if isinstance(model, LumpedModel):  # a proof of growth needs a path, and representatives form none
            self.open_ended = []
        self.model, self.layout, self.max_states = model, layout, max_states
        began = time.perf_counter()
        self.code = compile_successors(model, layout)
        self.compile_seconds = time.perf_counter() - began
        #: The most transitions out of a state, and the classes that are evaluated for it.
        self.widest, self.cost = room_for_successors(model), len(parts_of(model.classes)) + 1
        #: The transitions in a chunk on one thread; and the most that may be added between two looks at room.
        self.narrow = self.burst = 4 * BATCH + self.widest
        memory.require(
            min(self.burst, 2**100) * 40 * (layout.words + 3), "generating so wide a model", _SIMULATE
        )
        self.chunks = [Chunk.of(self.burst, layout.words)]
        self.fresh, self.recent = (
            np.empty(self.widest),
            np.zeros(max(1024, 2 << self.widest.bit_length()), np.uint64),
        )
        size = 2 * self.burst + 4096
        self.tally = np.array([0, 1, 0, 0, 0], np.uint64)
        self.states, self.starts = Buffer(np.uint64, size * layout.words), Buffer(np.int64, size + 1)
        self.columns, self.codes = Buffer(np.uint32, 8 * size), Buffer(np.uint8, 8 * size)
        self.table = Buffer(np.uint64, 2 << size.bit_length()).array
        self.rates, self.rate_table = np.empty(256), np.zeros(4096, np.uint32)
        self.states.array[: layout.words] = layout.pack(model.initial)
        self.starts.array[0] = 0
        self.climbed, self.most = False, max_states
        self.census: Census | None = None
        # Who sets a limit has more to do with the states, and so more to lose, than who only generates them.
        self.effort = 2 if max_states < _MOST_STATES else 0.25

    def count(self, entry: int) -> int:
        return int(self.tally[entry])

    def run(self) -> StateSpace | Layout:
        """Search, and return the state space; or a wider layout, with which the search must begin again."""
        census = int(_CENSUS / (self.layout.words + self.cost // 64) / self.effort)
        checkpoint = 64 if self.open_ended else _MOST_STATES
        while True:
            cost = self.cost + self.count(STORED) // (self.count(DONE) + 1) * (self.widest > self.cost)
            stop = min(self.count(DONE) + max(1, _SLICE // cost), checkpoint, self.max_states + 1)
            status = self._advance(stop)
            if self.count(FOUND) > self.max_states:
                self._refuse_endless_growth()
                cause = f"the model has more than {self.max_states:,} states"
                raise TooManyStatesError(cause, _SIMULATE, Location(self.model.name))
            match status:
                case search.FINISHED:
                    return self._finished()
                case search.FAULT:
                    return self._wider_layout()
                case search.NEEDS_ROOM | search.NEEDS_RATES:
                    try:
                        (self._make_room if status == search.NEEDS_ROOM else self._add_rates)()
                    except MemoryError:
                        cause = f"the state space does not fit in memory: stopped at {self._so_far()}"
                        raise LimitError(cause, _SIMULATE, Location(self.model.name)) from None
                case search.PAUSED if self.count(DONE) >= checkpoint:
                    checkpoint *= 16
                    self._refuse_endless_growth()
            if self.count(FOUND) > census and self.max_states > 4 * census:
                census *= 2
                self._refuse_hopeless_size()
            progress.status(f"generating: {self._so_far()}")

    def _search(self, stages: int, last: int, limit: int, chunk: Chunk) -> int:
        rows = (
            self.code.address("successors"), self.code.reals, self.starts.array,
            self.codes.array, self.rates, self.rate_table,
            self.fresh, self.fresh.view(np.uint64), self.recent,
        )  # fmt: skip
        width = None if self.layout.words == 1 else self.layout.words
        known = self.states.array, self.table, self.columns.array
        return search.search(stages, last, limit, width, self.tally, chunk, rows, known)

    def _advance(self, stop: int) -> int:
        """Expand states up to `stop`, and return the search's status."""
        size = _CHUNK // self.layout.words
        if not (self._is_wide() and size > 4 * self.widest and team.threads() > 1):
            return self._search(search.BOTH, stop, self.narrow, self.chunks[0])
        if len(self.chunks) == 1:
            self.chunks, self.burst = [Chunk.of(size, self.layout.words) for _ in range(2)], 2 * size
        # While this thread numbers one chunk's targets, another expands the next. The order stays the same.
        (ready, spare), status = self.chunks, search.PAUSED
        ready.span[1] = 0
        while status == search.PAUSED and self.count(DONE) < stop and self._is_wide():
            done, found = self.count(DONE), self.count(FOUND)
            room = min(len(self.states) // self.layout.words, int(len(self.table) * search.LOAD))
            if found + self.burst > room or self.count(STORED) + size > len(self.columns):
                status = search.NEEDS_ROOM
                break
            last = min(stop, found if ready.span[1] else (done + found) // 2)
            _, status = team.shared(
                self._search, [(search.LOCATE, 0, 0, ready), (search.EXPAND, last, size, spare)]
            )
            ready, spare = spare, ready
        self._search(search.LOCATE, 0, 0, ready)
        return status

    def _is_wide(self) -> bool:
        """Say whether enough states wait for two threads to gain more than their synchronisation costs."""
        return self.count(FOUND) - self.count(DONE) > _WIDE

    def _so_far(self) -> str:
        return f"{self.count(FOUND):,} states and {self.count(STORED):,} transitions"

    def _view(self) -> StateSpace:
        """Return the state space so far. States that have not been expanded have no row yet."""
        words, stored = self.layout.words, self.count(STORED)
        return StateSpace(
            self.model,
            self.layout,
            self.states.array[: self.count(FOUND) * words].reshape(-1, words),
            self.starts.array[: self.count(DONE) + 1],
            self.columns.array[:stored],
            self.codes.array[:stored],
            self.rates[: self.count(RATES)],
            merged=self.count(MERGED),
        )

    def _finished(self) -> StateSpace:
        self.states.resize(self.count(FOUND) * self.layout.words)
        self.starts.resize(self.count(FOUND) + 1)
        self.columns.resize(self.count(STORED))
        self.codes.resize(self.count(STORED))
        return self._view()

    def _wider_layout(self) -> Layout:
        # The interpreter raises if the model is at fault. If it does not, a target has outgrown its field.
        state = self._view().state(self.count(DONE))
        reached = list(targets(self.model, state))
        if all(map(self.layout.holds, reached)):
            raise AssertionError(f"compiled code and interpreter disagree in state {state}")
        self._refuse_endless_growth()
        wider = self.layout.widened(reached)
        return wider.evened(self.model.families) if isinstance(self.model, LumpedModel) else wider

    def _refuse_endless_growth(self) -> None:
        if growing := self._growing():
            names = tuple(each.name for each in growing)
            error = UnboundedError(
                f"{listed(names)} can grow without end, so the state space is infinite",
                "Give it a capacity (nu), or use `tcgen simulate`.",
                growing[0].place,
            )
            error.components = names
            raise error

    def _growing(self) -> list[Component]:
        """What grows on the ways to the longest queues so far; or else, once, what the classes let grow."""
        if not (open_ended := self.open_ended) or self.count(STORED) > _GROWTH_SEARCH_LIMIT:
            return []
        seen = self._view()
        first = max(seen.size - _CLIMB, 0)
        records = {each: self.layout.column(seen.packed[first:], each) for each in open_ended[:200]}
        start = self.model.position
        gains = {c: int(values.max()) - self.model.initial[start[c]] for c, values in records.items()}
        for component in sorted((c for c in gains if gains[c] > 0), key=lambda c: -gains[c])[:3]:
            path = seen.path(first + int(records[component].argmax()))
            if growing := endless_growth(
                self.model, [seen.state(index) for index in path[-24:]], set(open_ended)
            ):
                return growing
        if self.climbed or self.count(FOUND) < min(_CLIMB, self.max_states):
            return []
        self.climbed = True
        return growing_components(self.model, self.layout, self.code, set(open_ended))

    def _refuse_hopeless_size(self) -> None:
        found, free = self.count(FOUND), memory.available()
        if self.census is None:
            # A state takes its words, the start of its row and two slots. Later ones may have fewer entries.
            size = 8 * self.layout.words + 24 + 5 * max(1, self.count(STORED) / found * 3 / 4)
            self.most = min(found + int(free / size), self.max_states)
            self.census = Census(self.most, self.code, self._view(), free)
        if evidence := self.census.evidence(
            self._view(), int(self.effort * found * (self.cost + 64 * self.layout.words))
        ):
            self._refuse_endless_growth()
            cause = f"{evidence} that there are more than the {self.most:,} states that could fit"
            refusal = TooManyStatesError if self.most == self.max_states else LimitError
            raise refusal(f"{cause}: stopped at {self._so_far()}", _SIMULATE, Location(self.model.name))

    def _make_room(self) -> None:
        states, stored = self.count(FOUND) + self.burst, self.count(STORED) + self.burst
        words = self.layout.words
        wanted = [(self.states, states * words), (self.starts, states + 1)]
        wanted += [(self.columns, stored), (self.codes, stored)]
        full = states * words > len(self.states), stored > len(self.columns)
        sizes = [
            used + used // 4 if full[index // 2] else len(each) for index, (each, used) in enumerate(wanted)
        ]
        sizes[1] = sizes[0] // words + 1
        slots = len(self.table)
        while states > int(slots * search.LOAD):
            slots *= 4 if slots < 2**20 else 2
        # Room that was granted earlier is not memory until it is written, so it is counted again.
        needed = sum(
            (size - used) * each.dtype.itemsize for size, (each, used) in zip(sizes, wanted, strict=True)
        )
        if not memory.fits(needed + (8 * slots if slots > len(self.table) else 0)):
            raise MemoryError
        for size, (each, _) in zip(sizes, wanted, strict=True):
            if size > len(each):
                each.resize(size)
        if slots > len(self.table):
            old, self.table = self.table, Buffer(np.uint64, slots).array
            # Two stretches half a table apart never touch the same slot.
            step, half = min(_SLICE, len(old) // 4), len(old) // 2
            for first in range(0, half, step):
                pair = [(old[at : at + step], self.table) for at in (first, first + half)]
                for tasks in [pair] if step >= _CHUNK else [pair[:1], pair[1:]]:
                    team.shared(search.rehash, tasks)

    def _add_rates(self) -> None:
        """Make room for more distinct rates, and widen the codes that number them."""
        known = self.rates
        self.recent[:] = 0  # the row that was broken off begins again
        size = max(2**16, 2 * len(known))
        dtype = np.min_scalar_type(size - 1)
        if not memory.fits(24 * size + (dtype != self.codes.dtype) * len(self.codes) * dtype.itemsize):
            raise MemoryError
        self.rates, self.rate_table = np.resize(known, size), np.zeros(4 * size, np.uint32)
        search.index_rates(known.view(np.uint64), self.rate_table)
        if dtype != self.codes.dtype:
            narrow, self.codes = self.codes, Buffer(dtype, len(self.codes))
            self.codes.array[: self.count(STORED)] = narrow.array[: self.count(STORED)]
