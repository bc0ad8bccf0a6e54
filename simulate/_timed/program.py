"""A timed model compiled for simulation: its machine code, and the image of its memory."""

import functools
import pickle
import zlib
from collections import Counter as Tally
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcgen._base import progress
from tcgen._base.recursion import BUILDING, deep_stack
from tcgen._kernels.jit import Code
from tcgen._model.expr import Component, Expr
from tcgen._model.timed.model import InstantClass, TimedModel, Urgency
from tcgen._model.timed.pools import Field, Pool
from tcgen._model.timed.statements import HAND, If, Operation, Series, Source, Table, Update, statements_in
from tcgen._model.traversal import walk
from tcgen._model.updates import Count, Refuse

from .._compiler.columns import Columns
from .._compiler.routines import Call, Library, call_table
from .._compiler.scans import READERS_A_CALL
from . import layout as at
from .pools import declaration
from .routines import FEW_READERS, ROUTINES, Reader, Slots, TimedRoutine
from .simple_pools import Line, Single, simple_pools
from .totals import Totals

# Past so many classes, like ones share their code, which is a little slower but soon compiled.
_SMALL = 64
# The slots of all buffers together, and the least and the most of one.
_BUFFERS, _SHORTEST, _LONGEST = 2**18, 2**9, 2**15
# A routine begins so many services itself, if each takes no more than so many statements.
_INLINED, _SHORT = 3, 60
_WORK_A_CALL = 2**25
# More readers of one variable than this are not written out in each routine that changes it.
_CROWD = 32


class TimedProgram(Columns):
    """A timed model, ready to be run by any number of `TimedMachine`s.

    No routine has a loop, so `margins` can say how often one can use a pool, a buffer, or (under None) create
    a record. The run pauses for Python before any has less than that to spare.
    """

    def __init__(self, model: TimedModel) -> None:
        self.model = model
        statements = [each for update in model.updates for each in statements_in(update)]
        super().__init__(model.measures, {each.counter for each in statements if isinstance(each, Count)})
        operations = [each for each in statements if isinstance(each, Operation)]
        used = [
            part
            for each in operations
            for part in (each.subject if isinstance(each.subject, tuple) else [each.subject])
        ]
        subjects = dict.fromkeys(
            [*(clock.pool for clock in model.clocks), *used, *model.histograms, model.log]
        )
        self.pools = [each for each in subjects if isinstance(each, Pool)]
        self.sources = [each for each in subjects if isinstance(each, Source)]
        #: What picks each source's stream: its name, and how many before it have the same.
        self.stream_keys, alike = list[tuple[int, int]](), Tally[int]()
        for code in (zlib.crc32(each.name.encode()) for each in self.sources):
            self.stream_keys.append((code, alike[code]))
            alike[code] += 1
        self.series = [each for each in subjects if isinstance(each, Series)]
        self._tables = {
            each: np.ascontiguousarray(each.values, float) for each in subjects if isinstance(each, Table)
        }
        self.small = len(model.clocks) + len(model.instants) <= _SMALL
        self.stretches = len(model.timetable.starts) if model.timetable else 1
        self.faults: list[Refuse | Component] = [each for each in statements if isinstance(each, Refuse)]
        self.slots = Slots()
        self.slots.simple = simple_pools(model, operations)
        #: Whether each pool has a heap.
        self.heaps = np.array(
            [not isinstance(self.slots.simple.get(each), Line) for each in self.pools], bool
        )
        fields = [
            *(link for each in self.slots.simple.values() if isinstance(each, Line) for link in each),
            *(pool.position for pool in self.pools),
            *(each for each in subjects if isinstance(each, Field)),
        ]
        self.slots.fields = {each: number for number, each in enumerate(dict.fromkeys(fields), 1)}
        self._size, self._header = at.STATE + len(model.components), dict[int, int]()
        self._lay_out([each for each in subjects if isinstance(each, Expr)])
        with deep_stack():
            updates = self._updates()
            self._lay_out_buffers(updates)
            self._link(self._write(updates))
        #: The events that one kernel call may do.
        self.stride = max(16, _WORK_A_CALL // (64 + len(self.slots.readers) // 64))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._pickled,)

    @functools.cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        return bytes(cloudpickle.dumps(self.model))

    def _reserve(self, size: int, name: int | None = None) -> int:
        start, self._size = self._size, self._size + size
        if name is not None:
            self._header[name] = start
        return start

    def _lay_out(self, integrals: list[Expr]) -> None:
        model, slots = self.model, self.slots
        leaves = max(2, 1 << (len(model.instants) + len(model.clocks) - 1).bit_length())
        slots.tree = self._reserve(2 * leaves, at.TREE), leaves
        first = self._reserve(at.HEADER * len(self.pools), at.HEADERS)
        slots.subjects = {pool: first + at.HEADER * number for number, pool in enumerate(self.pools)}
        slots.subjects |= {table: values.ctypes.data for table, values in self._tables.items()}
        slots.components = {each: at.STATE + number for number, each in enumerate(model.components)}
        slots.components |= {HAND: at.HAND} | {
            pool.size: slots.subjects[pool] + at.SIZE for pool in self.pools
        }
        slots.sums = self.columns + len(integrals)
        areas, values, _ = (self._reserve(slots.sums, name) for name in (at.AREAS, at.VALUES, at.SINCE))
        self._reserve(self.stretches * self.columns, at.ROWS)
        self._reserve(len(model.components), at.INITIAL)
        slots.counters = {each: areas + len(self.terms) + number for number, each in enumerate(self.counters)}
        slots.integrals = {each: values + self.columns + number for number, each in enumerate(integrals)}
        self._times = [offset for each, offset in slots.fields.items() if each.is_time]
        self._reserve(len(self._times), at.FIELDS)
        self._header |= {
            at.WIDTH: len(slots.fields) + 1,
            at.COMPONENTS: len(model.components),
            at.INSTANTS: len(model.instants),
            at.CLOCKS: len(model.clocks),
            at.POOLS: len(self.pools),
            at.LEAVES: leaves,
            at.TERMS: len(self.terms),
            at.COLUMNS: self.columns,
            at.SUMS: slots.sums,
            at.DISCRETE: model.discrete,
            at.TIME_FIELDS: len(self._times),
        }
        singles = {pool: each for pool, each in slots.simple.items() if isinstance(each, Single)}
        slots.singles = {slots.subjects[pool]: each for pool, each in singles.items()}
        self._readers = [
            *(Reader("due", slots.subjects[pool], pool.size) for pool in singles),
            *(Reader("range", len(self.faults) + n, each) for n, each in enumerate(model.components, 1)),
            *(Reader("term", values + number, term) for number, term in enumerate(self.terms)),
            *(Reader("term", slot, term) for term, slot in slots.integrals.items()),
            *(Reader("speed", slots.subjects[clock.pool], clock.speed) for clock in model.clocks),
            *(Reader("instant", number, each.guard) for number, each in enumerate(model.instants)),
        ]
        self.faults += model.components
        slots.faults = {each: number for number, each in enumerate(self.faults, 1)}
        slots.totals = Totals(each.expr for each in self._readers)
        slots.components |= {each: self._reserve(1) for each in slots.totals.definitions}
        for reader in self._readers:
            for component in slots.totals.narrow(reader.expr).components:
                slots.readers.setdefault(component, []).append(reader)
        self._crowds = {each: own for each, own in slots.readers.items() if len(own) > _CROWD}
        slots.readers |= {each: [Reader("crowd", number, each)] for number, each in enumerate(self._crowds)}
        # A pool that nothing is ever put into is empty.
        read = walk(expr for expr in (*(each.expr for each in self._readers), *model.expressions()))
        zero = self._reserve(1)
        slots.components |= {
            each: zero for each in read if isinstance(each, Component) and each not in slots.components
        }

    def _updates(self) -> list[Update]:
        """The update of each class, with the beginnings of service that nothing can go before."""
        model, length = self.model, functools.cache(lambda instant: len(statements_in(instant.update)))
        numbers = {each: number for number, each in enumerate(model.instants)}

        def with_beginnings(update: Update, urgency: Urgency) -> Update:
            readers = self.slots.readers_of(statements_in(update)).values()
            woken = [model.instants[each.slot] for each in readers if each.kind == "instant"]
            begins = sorted(
                (each for each in woken if each.urgency <= Urgency.BEGIN), key=numbers.__getitem__
            )
            many = len(readers) > FEW_READERS or any(each.kind == "crowd" for each in readers)
            if urgency <= Urgency.BEGIN or len(begins) > _INLINED or many:
                return update
            if all(each.urgency == Urgency.BEGIN and length(each) <= _SHORT for each in begins):
                return (*update, *map(_guarded, begins))
            return update

        return [
            *(with_beginnings((_guarded(each),), each.urgency) for each in model.instants),
            *(with_beginnings(each.update, Urgency.STOP) for each in model.clocks),
        ]

    def _lay_out_buffers(self, updates: list[Update]) -> None:
        def uses(update: Update) -> Tally[Any]:
            codes = ("create", "put", "draw", "observe")
            return Tally(
                s.subject for s in statements_in(update) if isinstance(s, Operation) and s.code in codes
            )

        self.margins: Tally[Any] = Tally()
        for update in updates:
            for subject, count in uses(update).items():
                self.margins[subject] = max(self.margins[subject], count)
        for update in self.model.starts:
            self.margins.update(uses(update))
        buffers: list[Source | Series] = [*self.sources, *self.series]
        usual = int(np.clip(_BUFFERS // max(len(buffers), 1), _SHORTEST, _LONGEST))
        self.buffer_headers = self._reserve(at.BUFFER * len(buffers))
        #: The first slot and the number of slots of each buffer.
        self.buffers: dict[Source | Series, tuple[int, int]] = {}
        for number, each in enumerate(buffers):
            self.slots.subjects[each] = self.buffer_headers + at.BUFFER * number
            size = max(usual, 8 * self.margins[each] * getattr(each, "width", 1))
            self.buffers[each] = self._reserve(size), size
        #: The slots up to here change as a machine runs.
        self.changing = self._size

    def _write(self, updates: list[Update]) -> list[Call]:
        self._library = Library()
        own = [each for each in self._readers if each.kind == "instant"]
        parts: list[tuple[Update, Iterable[Reader]]] = [(u, own[n : n + 1]) for n, u in enumerate(updates)]
        # The totals must be known before the speeds, and those before a time starts.
        totals = dict(enumerate(self.slots.totals.definitions, len(parts)))
        parts += [((), ())] * len(totals) + _refreshing(self._readers)
        parts += [(update, ()) for update in self.model.starts]
        self._header[at.STARTS] = len(parts) - len(updates)
        for crowd in self._crowds.values():
            first, parts = len(parts), parts + _refreshing(crowd)
            self.slots.crowds.append((first, len(parts)))
        calls = []
        for number, (update, readers) in enumerate(parts):
            if number % 64 == 63:
                progress.status(f"compiling: {number:,} of {len(parts):,} routines")
            # What runs only at the start is not worth code of its own.
            code = TimedRoutine(self.slots, shared=not self.small or number >= len(updates))
            if number in totals:
                code.add_up(totals[number])
            code.write(update, readers)
            calls.append(self._library.add(code, "0"))
        return calls

    def _link(self, calls: list[Call]) -> None:
        with BUILDING:
            self._library.module.declarations = "".join(map(declaration, sorted(self.slots.called)))
        self._library.module.declarations += ROUTINES * bool(self._crowds)
        self._code = Code(self._library.module)
        table = call_table(calls, self._size, functools.cache(self._code.address))
        self._reserve(len(table), at.ROUTINES)
        self.image: NDArray[np.int64] = np.zeros(self._size, np.int64)
        self.image[list(self._header)] = list(self._header.values())
        for name, values in (
            (at.ROUTINES, table),
            (at.INITIAL, self.model.initial),
            (at.FIELDS, self._times),
        ):
            self.image[self._header[name] :][: len(values)] = values
        first_leaf = self._header[at.LEAVES] + len(self.model.instants)
        for number, pool in enumerate(self.pools):
            header = self.image[self.slots.subjects[pool] :]
            header[at.POSITION] = self.slots.fields[pool.position]
            header[at.LEAF] = first_leaf + number if number < len(self.model.clocks) else 0
        del self._library, self._readers, self._crowds


def _refreshing(readers: list[Reader]) -> list[tuple[Update, Iterable[Reader]]]:
    return [((), readers[first : first + READERS_A_CALL]) for first in range(0, len(readers), READERS_A_CALL)]


def _guarded(instant: InstantClass) -> If:
    return If(instant.guard, instant.update)


@functools.lru_cache(maxsize=4)
def _restore(pickled: bytes) -> TimedProgram:
    """Unpickle a program. The cache lets a cluster's worker compile a model once for all its tasks."""
    return TimedProgram(pickle.loads(pickled))
