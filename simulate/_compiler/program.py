"""A model compiled for simulation: its machine code, and the image of the memory that the code works on."""

import functools
import pickle
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcgen._base import progress
from tcgen._kernels.jit import Code
from tcgen._model.expr import FALSE, TRUE, ZERO, Expr, any_of, maximum, multiply, total, where
from tcgen._model.model import Model
from tcgen._model.transitions import TransitionClass
from tcgen._model.traversal import walk
from tcgen._model.updates import Assign, Count, Counter, Let

from . import layout as at
from .branchless import BranchlessFiring
from .cascades import Cascades
from .columns import Columns
from .firing import write_firing
from .routines import Call, Library, call_table
from .scans import READERS_A_CALL, Reader, write_observer, write_refresh, write_scan
from .terms import Cells, groups_of

# Up to this many operations, computing everything at each event is faster than tracking what changed.
_SMALL = 200
# A kernel call does about this many operations at most, so that Ctrl-C is seen.
_WORK_A_CALL = 2**25


class Program(Columns):
    """A model, ready to be run by any number of `Machine`s.

    A run can be stopped when the number `watch` leaves a window. With `stepwise`, a discrete-time model takes
    its idle steps too; without, it runs as
    the continuous-time chain with the generator P − I, which has the same long run.
    """

    def __init__(
        self,
        model: Model,
        watch: Expr = ZERO,
        stepwise: bool = False,
        small: bool | None = None,
        fuse: bool = True,
    ) -> None:
        self.model, self._recipe = model, (watch, stepwise, small, fuse)
        self.stepwise = stepwise and model.discrete
        timed = replace(model, discrete=False, refusals=model.state_checks)
        if self.stepwise:
            rest = maximum(0.0, 1 - total(each.intensity for each in model.classes))
            timed = replace(model, classes=(*model.classes, TransitionClass("idle", "", TRUE, (), rest)))
        self.classes = timed.classes
        counted = {s.counter for each in self.classes for s in each.update if isinstance(s, Count)}
        super().__init__(model.measures, counted)
        if small is None:
            rates = [each.intensity for each in self.classes[:_SMALL]]
            weight = len(model.components) + 3 * len(self.classes) + 2 * len(self.terms)
            small = weight <= _SMALL and weight + len(walk([*rates, *self.terms, watch])) <= _SMALL
        self.small = small
        #: Whether the scan of a small model also fires.
        self.fused = False
        self._header = {
            at.COMPONENTS: len(model.components),
            at.TERMS: len(self.terms),
            at.COLUMNS: self.columns,
        }
        self._size = at.STATE + len(model.components)
        self._tables: list[tuple[int, NDArray[Any]]] = []
        self._slots: dict[Expr, int] = {c: at.STATE + number for number, c in enumerate(model.components)}
        self._library = Library()
        self._calls: dict[int, list[Call]] = {}
        self._cascades: Cascades | None = None
        work = self._scan_all(timed, watch, fuse) if small else self._track_changes(timed, watch)
        #: The events that one kernel call may do.
        self.stride = max(16, _WORK_A_CALL // (32 + work + self._write_firings()))
        self._link()

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._pickled,)

    @functools.cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps((self.model, *self._recipe))

    def _reserve(self, size: int, name: int | None = None) -> int:
        start, self._size = self._size, self._size + size
        if name is not None:
            self._header[name] = start
        return start

    def _table(self, name: int, values: Iterable[float], kind: type = np.int64) -> None:
        table: NDArray[Any] = np.fromiter(values, kind)
        self._tables.append((self._reserve(len(table), name), table.view(np.int64)))

    def _reserve_columns(self) -> None:
        for name in (at.AREAS, at.VALUES, at.SINCE):
            self._reserve(self.columns, name)

    @property
    def _counter_slots(self) -> dict[Counter, int]:
        first = self._header[at.AREAS] + len(self.terms)
        return {counter: first + number for number, counter in enumerate(self.counters)}

    def _scan_all(self, model: Model, watch: Expr, fuse: bool) -> int:
        self._reserve_columns()
        areas, values = self._header[at.AREAS], self._header[at.VALUES]
        fused = None
        if fuse and (firing := BranchlessFiring(self.classes, self._slots, self._counter_slots)).pays:
            fused = firing, self._reserve(len(firing.table))
            self._tables.append((fused[1], firing.table))
        self.fused = fused is not None
        scan = write_scan(self._library, model, self._slots, self.terms, watch, areas, fused)
        self._calls[at.SCAN] = [scan]
        self._calls[at.OBSERVE] = [write_observer(self._library, self._slots, self.terms, values)]
        return _SMALL // 2

    def _track_changes(self, model: Model, watch: Expr) -> int:
        groups = groups_of(model.classes)
        weights = [[weight for _, weight in members] for members in groups.values()]
        rates = [where(g, multiply(sum(w), shape), 0) for (g, shape), w in zip(groups, weights, strict=True)]
        fault = any_of(check.when for check in model.state_checks)
        self.classes = tuple(model.classes[number] for members in groups.values() for number, _ in members)
        self._cascades = cascades = Cascades(model, [each.update for each in self.classes])
        cells = Cells([*rates, *self.terms, watch, fault, cascades.triggered])
        # Expressions that read nothing are refreshed with this variable, which never changes.
        self._slots[FALSE] = self._reserve(1)
        self._slots |= {cell: self._reserve(1) for cell in cells.definitions}
        first_rate = self._reserve(len(rates), at.RATES)
        self._reserve_columns()
        readers = [
            *(Reader("cell", self._slots[cell], expr, cell.type) for cell, expr in cells.definitions.items()),
            *(Reader("channel", first_rate + n, cells.narrow(rate)) for n, rate in enumerate(rates)),
            *(Reader("term", self._header[at.VALUES] + n, cells.narrow(t)) for n, t in enumerate(self.terms)),
            Reader("cell", at.WATCHED, cells.narrow(watch)),
            Reader("cell", at.FAULTY, cells.narrow(fault), bool),
            Reader("cell", at.TRIGGERED, cells.narrow(cascades.triggered), bool),
        ]
        readers_of: dict[Expr, list[Reader]] = {variable: [] for variable in self._slots}
        for reader in readers:
            for variable in cells.reads(reader.expr) or (FALSE,):
                readers_of[variable].append(reader)
        output = self._reserve(READERS_A_CALL + 1, at.OUTPUT)
        refreshes = self._calls[at.REFRESHES] = []
        firsts = [0]
        for its in readers_of.values():
            for start in range(0, len(its), READERS_A_CALL):
                some = its[start : start + READERS_A_CALL]
                refreshes.append(write_refresh(self._library, self._slots, some, output, self.columns))
            firsts.append(len(refreshes))
        self._table(at.READERS, firsts)
        self._table(at.RANGES, (end for c in model.components for end in (c.low, c.high)))
        self._table(at.GROUPS, [0, *accumulate(map(len, weights))])
        self._table(at.SHARES, (part for w in weights for part in np.cumsum(w) / sum(w)), np.float64)
        starts = accumulate(map(len, cascades.plans), initial=self._size + len(self.classes) + 1)
        self._table(at.PLANS, [*starts, *(entry for plan in cascades.plans for entry in plan)])
        for name in (at.QUEUED, at.AGENDA):
            self._reserve(len(self._slots) + 1, name)
        for name in (at.BUCKET, at.POSITIONS):
            self._reserve(len(rates), name)
        self._header[at.CHANNELS] = len(rates)
        return 8 * max(map(len, readers_of.values()))

    def _write_firings(self) -> int:
        def most(kind: type) -> int:
            return max((sum(isinstance(s, kind) for s in each.update) for each in self.classes), default=0)

        log, scratch = self._reserve(2 * most(Assign) + 2, at.LOG), self._reserve(most(Let))
        counters = self._counter_slots
        firings = self._calls[at.FIRES] = []
        heads = self._cascades.heads if self._cascades else [each.update for each in self.classes]
        for number, head in enumerate(heads):
            if number % 64 == 63:
                progress.status(f"compiling: {number:,} of {len(self.classes):,} transition classes")
            firings.append(write_firing(self._library, head, self._slots, counters, log, scratch))
        self._calls[at.STAGES] = [
            write_firing(self._library, stage.statements, self._slots, counters, log, scratch, continues=True)
            for stage in (self._cascades.stages if self._cascades else ())
        ]
        return 8 * most(Assign)

    def _link(self) -> None:
        """Lay out the calls, each as its function's address and the distance in bytes to its operands."""
        self._code = Code(self._library.module)
        address = functools.cache(self._code.address)
        for name, calls in self._calls.items():
            self._table(name, call_table(calls, self._size, address))
        self._reserve(0, at.MEMBERS)
        #: A machine's memory is this image, followed by `spare` slots of which few are ever touched.
        self.image = np.zeros(self._size, np.int64)
        self.spare = at.BUCKETS * self._header.get(at.CHANNELS, 0)
        for start, table in self._tables:
            self.image[start : start + len(table)] = table
        self.image[list(self._header)] = list(self._header.values())
        del self._library, self._calls, self._tables, self._cascades


@functools.lru_cache(maxsize=4)
def _restore(pickled: bytes) -> Program:
    """Unpickle a program. The cache lets a cluster's worker compile a model once for all its tasks."""
    return Program(*pickle.loads(pickled))
