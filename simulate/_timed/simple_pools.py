"""Pools that need no heap, as code within a routine: a line in the order of arrival, and a clock of one job.

They avoid branches that chance decides. Record 0 is no job, so it takes the links that would lead to none.
"""

from collections.abc import Iterable
from typing import NamedTuple

from tcgen._model.timed.model import TimedModel
from tcgen._model.timed.pools import Field, Pool
from tcgen._model.timed.statements import Operation

from .._compiler.routines import Routine
from . import layout as at


class Line(NamedTuple):
    """A doubly linked list. A job in it has the negative of the pool's header as its position."""

    ahead: Field
    behind: Field


class Single(NamedTuple):
    """A clock that runs at most one time, at a constant speed. Its reading is the time, times that."""

    number: int


def simple_pools(model: TimedModel, operations: Iterable[Operation]) -> dict[Pool, Line | Single]:
    """Find the pools that can do without a heap."""
    heaps, lines = {clock.pool for clock in model.clocks}, dict[Pool, None]()
    for each in operations:
        if isinstance(pool := each.subject[0] if isinstance(each.subject, tuple) else each.subject, Pool):
            same_key = each.code == "put" and each.operands[1].is_constant and each.operands[1].data == 0
            lines[pool] = None
            heaps |= set() if same_key or each.code in ("first", "last", "remove") else {pool}
    links: dict[Field, Line] = {}
    found: dict[Pool, Line | Single] = {
        pool: links.setdefault(pool.position, Line(Field("ahead"), Field("behind")))
        for pool in lines
        if pool not in heaps
    }
    for number, clock in enumerate(model.clocks, len(model.instants)):
        if clock.pool.size.high == 1 and clock.speed.is_constant and 1e-100 < clock.speed.data < 1e100:
            found[clock.pool] = Single(number)
    return found


class PoolRoutine(Routine):
    """The operations on simple pools. A pool is given as the slot of its header."""

    fields: dict[Field, int]

    def _get(self, address: str, kind: str = "i64") -> str:
        return self.emit(f"load {kind}, ptr {address}")

    def _set(self, address: str, value: str, kind: str = "i64") -> None:
        self.do(f"store {kind} {value}, ptr {address}")

    def _if_equal(self, first: str, second: str, then: str, otherwise: str) -> str:
        mask = self.mask(self.emit(f"icmp eq i64 {first}, {second}"))
        change = self.emit(f"and i64 {mask}, {self.emit(f'xor i64 {then}, {otherwise}')}")
        return self.emit(f"xor i64 {otherwise}, {change}")

    def _record(self, job: str) -> str:
        start = self.emit(f"mul i64 {job}, {len(self.fields) + 1}")
        return self.element("i64", self.pure(f"load ptr, ptr {self.fixed(at.RECORDS)}"), start)

    def _field(self, job: str, field: Field) -> str:
        return self.element("i64", self._record(job), self.fields[field])

    def _end_of(self, header: int, end: int) -> str:
        """The first or the last job of a line."""
        return self._if_equal(self._get(self.at(header, at.SIZE)), "0", "0", self._get(self.at(header, end)))

    def _line_up(self, pool: Pool, header: int, line: Line, job: str) -> None:
        last, size = self._end_of(header, at.TAIL), self.at(header, at.SIZE)
        self._set(self._field(last, line.behind), job)
        for field, value in ((line.ahead, last), (line.behind, "0"), (pool.position, self.number(-header))):
            self._set(self._field(job, field), value)
        self._set(
            self.at(header, at.HEAD), self._if_equal(last, "0", job, self._get(self.at(header, at.HEAD)))
        )
        self._set(self.at(header, at.TAIL), job)
        self._set(size, self.emit(f"add i64 {self._get(size)}, 1"))

    def _unlink(self, pool: Pool, header: int, line: Line, job: str) -> None:
        position, size = self._field(job, pool.position), self.at(header, at.SIZE)
        with self.only_if(self.emit(f"icmp eq i64 {self._get(position)}, {self.number(-header)}")):
            ahead, behind = (self._get(self._field(job, field)) for field in line)
            for end, link, near, far in (
                (at.HEAD, line.behind, ahead, behind),
                (at.TAIL, line.ahead, behind, ahead),
            ):
                self._set(self._field(near, link), far)
                self._set(
                    self.at(header, end), self._if_equal(near, "0", far, self._get(self.at(header, end)))
                )
            self._set(position, "0")
            self._set(size, self.emit(f"add i64 {self._get(size)}, -1"))

    def _wind(self, pool: Pool, header: int, job: str, time: str) -> None:
        heap = self._get(self.at(header, at.HEAP), "ptr")
        now, speed = self._get(self.fixed(at.TIME), "double"), self._get(self.at(header, at.SPEED), "double")
        self._set(
            heap, self.emit(f"fadd double {time}, {self.emit(f'fmul double {now}, {speed}')}"), "double"
        )
        lasts = self.emit(f"fmul double {time}, {self._get(self.at(header, at.PACE), 'double')}")
        self._set(self.at(header, at.DUE), self.emit(f"fadd double {now}, {lasts}"), "double")
        self._set(self.element("i64", heap, 1), job)
        self._set(self._field(job, pool.position), "0")
        self._set(self.at(header, at.SIZE), "1")

    def _unwind(self, header: int, job: str) -> None:
        held = self._get(self.element("i64", self._get(self.at(header, at.HEAP), "ptr"), 1))
        self._set(size := self.at(header, at.SIZE), self._if_equal(held, job, "0", self._get(size)))

    def _schedule(self, header: int, single: Single, tree: int, leaves: int) -> None:
        """Do for a single time what `schedule` does."""
        bits = self._get(self.at(header, at.DUE))
        bits = self._if_equal(self._get(self.at(header, at.SIZE)), "0", str(at.NEVER), bits)
        self._set(self.at(header, at.DUE), bits)
        number = self.number(single.number)
        lag = self.emit(f"sitofp i64 {number} to double")
        lag = self.emit(f"fmul double {lag}, {self._get(self.fixed(at.TICK), 'double')}")
        late = self.emit(f"fadd double {self.emit(f'bitcast i64 {bits} to double')}, {lag}")
        key = self.emit(f"and i64 {self.emit(f'bitcast double {late} to i64')}, {-leaves}")
        key, node = self.emit(f"or i64 {key}, {number}"), leaves + single.number
        while node > 1:
            self._set(self.at(tree + node), key)
            other = self._get(self.at(tree + (node ^ 1)))
            key, node = self.emit(f"call i64 @llvm.smin.i64(i64 {key}, i64 {other})"), node >> 1
        self._set(self.fixed(tree + 1), key)
