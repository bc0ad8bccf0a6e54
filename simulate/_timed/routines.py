"""The update of a timed class as a routine, which also refreshes all that reads what it has changed."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from tcgen._model.expr import Component, Expr, Local
from tcgen._model.timed.pools import Field, Pool
from tcgen._model.timed.statements import If, Operation, Update, statements_in
from tcgen._model.updates import Assign, Count, Counter, Let, Refuse, Statement

from .._compiler.scans import write_term
from . import layout as at
from .pools import call_text
from .simple_pools import Line, PoolRoutine, Single
from .totals import Totals

#: Up to so many readers are refreshed at the end of a routine. More are refreshed where their branches end.
FEW_READERS = 40
_SEARCHES = {"last": at.LAST, "greatest": at.GREATEST_FIELD, "descendant": at.DESCENDANT}


#: A function that calls a range of the routines, which is not empty.
ROUTINES = f"""
define void @routines(ptr %m, i64 %first, i64 %end) nounwind {{
entry:
%header = getelementptr i64, ptr %m, i64 {at.ROUTINES}
%table = load i64, ptr %header
%calls = getelementptr i64, ptr %m, i64 %table
br label %loop
loop:
%number = phi i64 [%first, %entry], [%next, %loop]
%head = getelementptr [2 x i64], ptr %calls, i64 %number
%function = load ptr, ptr %head
%second = getelementptr i64, ptr %head, i64 1
%offset = load i64, ptr %second
%operands = getelementptr i8, ptr %m, i64 %offset
%nothing = call i64 %function(ptr %m, ptr %operands)
%next = add i64 %number, 1
%more = icmp slt i64 %next, %end
br i1 %more, label %loop, label %done
done:
ret void
}}
"""


class Reader(NamedTuple):
    """What must be refreshed when a component of its expression changes.

    The `slot` is that of a term's value, the header of a clock's pool, an instant's number, or the number of
    the fault if a component leaves its range. A `crowd` stands for all the readers of a variable that has
    many, which routines of their own refresh; its slot is its number.
    """

    kind: Literal["term", "speed", "due", "instant", "range", "crowd"]
    slot: int
    expr: Expr


@dataclass
class Slots:
    """Where everything is that a routine works on."""

    components: dict[Expr, int] = field(default_factory=dict)
    #: The header of each pool, source and series; the address of each table.
    subjects: dict[Any, int] = field(default_factory=dict)
    fields: dict[Field, int] = field(default_factory=dict)
    counters: dict[Counter, int] = field(default_factory=dict)
    #: The slot of each integral's value, and the distance from there to its area.
    integrals: dict[Expr, int] = field(default_factory=dict)
    sums: int = 0
    faults: dict[Refuse | Component, int] = field(default_factory=dict)
    readers: dict[Expr, list[Reader]] = field(default_factory=dict)
    simple: dict[Pool, Line | Single] = field(default_factory=dict)
    #: Each single clock by its header; the first slot of the tree, and its leaves.
    singles: dict[int, Single] = field(default_factory=dict)
    tree: tuple[int, int] = (0, 0)
    #: The functions that some routine calls.
    called: set[str] = field(default_factory=set)
    totals: Totals = field(default_factory=lambda: Totals(()))
    #: The first and the end of each crowd's routines.
    crowds: list[tuple[int, int]] = field(default_factory=list)

    def readers_of(self, statements: Iterable[Statement | Operation | If]) -> dict[tuple[str, int], Reader]:
        found: dict[tuple[str, int], Reader] = {}
        for each in statements:
            changes_pool = isinstance(each, Operation) and each.code in ("put", "remove")
            if isinstance(each, Assign) or (isinstance(each, Operation) and changes_pool):
                written = each.component if isinstance(each, Assign) else each.subject.size
                for variable in (written, *(own for own, _ in self.totals.holding.get(written, ()))):
                    found |= {reader[:2]: reader for reader in self.readers.get(variable, ())}
        return found


class TimedRoutine(PoolRoutine):
    def __init__(self, slots: Slots, shared: bool) -> None:
        super().__init__(slots.components, shared)
        self._at, self.fields = slots, slots.fields
        self._locals: dict[Expr, str] = {}

    def load(self, variable: Expr) -> str:
        if not isinstance(variable, Local):
            return super().load(variable)
        return self.emit(f"load {_type(variable.type)}, ptr {self._locals[variable]}")

    def value(self, expr: Expr) -> str:
        return super().value(self._at.totals.narrow(expr))

    def real(self, expr: Expr) -> str:
        return super().real(self._at.totals.narrow(expr))

    def add_up(self, own: Component) -> None:
        """Give a total its value."""
        self.do(
            f"store i64 {super().value(self._at.totals.definitions[own])}, ptr {self.at(self.slots[own])}"
        )

    @contextmanager
    def _changing(self, component: Expr) -> Iterator[None]:
        """Pass what the enclosed code adds to a component on to its totals."""
        holding = self._at.totals.holding.get(component, ())
        old = self.load(component) if holding else ""
        yield
        change = self.emit(f"sub i64 {self.load(component)}, {old}") if holding else ""
        for own, weight in holding:
            new = self.emit(f"add i64 {self.load(own)}, {self.emit(f'mul i64 {change}, {weight}')}")
            self.do(f"store i64 {new}, ptr {self.at(self.slots[own])}")
        self.forget()

    def write(self, update: Update, also: Iterable[Reader] = ()) -> None:
        """Write the whole routine, but for its return."""
        readers = self._at.readers_of(statements_in(update))
        last = readers if len(readers) <= FEW_READERS else self._at.readers_of(update)
        last |= {reader[:2]: reader for reader in also}
        self._statements(update, last)
        for reader in last.values():
            self._refresh(reader)
        self.lines[2:2] = [f"{name} = alloca {_type(local.type)}" for local, name in self._locals.items()]

    def _statements(self, update: Update, later: Mapping[tuple[str, int], Reader]) -> None:
        for each in update:
            match each:
                case If():
                    self._branches(each, later)
                case Operation(code="put" | "remove"):
                    with self._changing(each.subject.size):
                        self._operate(each)
                case Operation():
                    self._bind(each.result, self._operate(each))
                case Let(local, value):
                    self._bind(local, self._as(value, local.type))
                case Assign(component, value):
                    with self._changing(component):
                        self.do(f"store i64 {self._as(value, int)}, ptr {self.at(self.slots[component])}")
                case Count(counter, amount) if counter in self._at.counters:
                    self.add_to(self.at(self._at.counters[counter]), self.real(amount))
                case Refuse():
                    self._fail(self._at.faults[each])

    def _branches(self, statement: If, later: Mapping[tuple[str, int], Reader]) -> None:
        test, name = self.value(statement.condition), f"b{len(self.lines)}"
        self.do(f"br i1 {test}, label %{name}.then, label %{name}.else")
        for label, body in (("then", statement.then), ("else", statement.otherwise)):
            self._enter(f"{name}.{label}")
            own = {key: reader for key, reader in self._at.readers_of(body).items() if key not in later}
            self._statements(body, {**later, **own} if own else later)
            for reader in own.values():
                self._refresh(reader)
            self.do(f"br label %{name}.end")
        self._enter(f"{name}.end")

    def _enter(self, label: str) -> None:
        self.label(label)
        self.forget(addresses_too=True)

    def _as(self, expr: Expr, kind: type) -> str:
        return (
            self.real(expr) if kind is float else self.value(expr) if kind is bool else self.bits(expr, int)
        )

    def _bind(self, local: Local | None, value: str) -> None:
        if local is not None:
            address = self._locals.setdefault(local, f"%local{len(self._locals)}")
            self.do(f"store {_type(local.type)} {value}, ptr {address}")
            self._values[local] = value

    def _call(self, name: str, *arguments: str) -> str:
        self._at.called.add(name)
        text = call_text(name, *arguments)
        if not text.startswith("call void"):
            return self.emit(text)
        self.do(text)
        return ""

    def _fail(self, number: int) -> None:
        self.do(f"store i64 {self.number(number)}, ptr {self.fixed(at.FAULT)}")
        self.do(f"store i64 1, ptr {self.fixed(at.ATTENTION)}")
        self.do("ret i64 0")
        self.label(f"dead{len(self.lines)}")

    def _refresh(self, reader: Reader) -> None:
        kind, slot, expr = reader
        if kind == "term":
            write_term(self, expr, slot, self._at.sums, at.NOW)
        elif kind == "speed":
            speed = self.real(expr)
            with self.only_if(
                self.emit(f"fcmp une double {speed}, {self._get(self.at(slot, at.SPEED), 'double')}")
            ):
                self._call("set_speed", self.number(slot), speed)
        elif kind == "crowd":
            first, end = map(self.number, self._at.crowds[slot])
            self.do(f"call void @routines(ptr %m, i64 {first}, i64 {end})")
        elif kind == "due":
            self._schedule(slot, self._at.singles[slot], *self._at.tree)
        elif kind == "instant":
            with self.only_if(self.value(expr)):
                self._call("wake", self.number(slot))
        elif isinstance(expr, Component):
            with self.only_if(self.outside(expr, self.value(expr))):
                self._fail(slot)

    def _attend_if(self, value: str, mark: str) -> None:
        with self.only_if(self.emit(f"icmp sge i64 {value}, {self._get(mark)}")):
            self.do(f"store i64 1, ptr {self.fixed(at.ATTENTION)}")

    def _advance(self, buffer: int, slots: int) -> str:
        """Move a buffer's cursor on, and return the address at which it was."""
        cursor = self._get(self.at(buffer, at.CURSOR))
        self.do(f"store i64 {self.emit(f'add i64 {cursor}, {slots}')}, ptr {self.at(buffer, at.CURSOR)}")
        self._attend_if(cursor, self.at(buffer, at.MARK))
        return self.element("i64", "%m", cursor)

    def _operate(self, operation: Operation) -> str:
        code, subject, operands = operation.code, operation.subject, operation.operands
        if isinstance(subject, Pool | tuple):
            return self._on_pool(operation)
        match code:
            case "create":
                return self._create()
            case "destroy":
                job, free = self._as(operands[0], int), self.fixed(at.FREE)
                self.do(f"store i64 {self._get(free)}, ptr {self._record(job)}")
                self.do(f"store i64 {job}, ptr {free}")
            case "get" | "set":
                address = self.element(
                    "i64", self._record(self._as(operands[0], int)), self._at.fields[subject]
                )
                if code == "get":
                    return self._get(address, _type(subject.type))
                self.do(f"store {_type(subject.type)} {self._as(operands[1], subject.type)}, ptr {address}")
            case "draw":
                return self._get(self._advance(self._at.subjects[subject], 1), "double")
            case "entry":
                table = self.emit(f"inttoptr i64 {self.number(self._at.subjects[subject])} to ptr")
                return self._get(self.element("i64", table, self._as(operands[0], int)), "double")
            case "observe":
                row = self._advance(self._at.subjects[subject], len(operands))
                for number, value in enumerate(operands):
                    self.do(f"store double {self.real(value)}, ptr {self.element('i64', row, number)}")
            case "now" | "tie":
                return self._get(self.fixed(at.NOW if code == "now" else at.TIE), "double")
            case "serial" | "number":
                last = self.fixed(at.SERIAL if code == "serial" else at.NUMBER)
                serial = self.emit(f"add i64 {self._get(last)}, 1")
                self.do(f"store i64 {serial}, ptr {last}")
                return self.emit(f"sitofp i64 {serial} to double")
            case "integral":
                slot = self._at.integrals[subject]
                write_term(self, subject, slot, self._at.sums, at.NOW)
                return self._get(self.at(slot, -self._at.sums), "double")
            case "stretch":
                self._call("next_stretch", self._as(operands[0], int))
            case "stop":
                self.do(f"store i64 {at.ENDED}, ptr {self.fixed(at.PAUSE)}")
                self.do(f"store i64 1, ptr {self.fixed(at.ATTENTION)}")
        return ""

    def _on_pool(self, operation: Operation) -> str:
        code, operands = operation.code, operation.operands
        pool, by = operation.subject if isinstance(operation.subject, tuple) else (operation.subject, None)
        header = self._at.subjects[pool]
        simple = self._at.simple.get(pool)
        if isinstance(simple, Line) and code in ("first", "last"):
            return self._end_of(header, at.HEAD if code == "first" else at.TAIL)
        if simple and code in ("put", "remove"):
            job = self._as(operands[0], int)
            if isinstance(simple, Line):
                (self._line_up if code == "put" else self._unlink)(pool, header, simple, job)
            elif code == "put":
                self._wind(pool, header, job, self.real(operands[1]))
            else:
                self._unwind(header, job)
            return ""
        if code in _SEARCHES:
            how = at.GREATEST_KEY if code == "greatest" and by is None else _SEARCHES[code]
            ancestor = self._as(operands[0], int) if operands else "0"
            return self._call(
                "search", self.number(header), str(how), str(self._at.fields.get(by, 0)), ancestor
            )
        if code in ("first", "any"):
            size, index = self._get(self.at(header, at.SIZE)), "0"
            if code == "any":
                share = self.emit(
                    f"fmul double {self.real(operands[0])}, {self.emit(f'sitofp i64 {size} to double')}"
                )
                index = self.emit(f"fptosi double {share} to i64")
            entry = self.element("[2 x i64]", self._get(self.at(header, at.HEAP), "ptr"), index)
            job = self.emit(f"and i64 {self._get(self.element('i64', entry, 1))}, {at.JOB}")
            return self.emit(f"select i1 {self.emit(f'icmp eq i64 {size}, 0')}, i64 0, i64 {job}")
        result = self._call(
            code, self.number(header), self._as(operands[0], int), *map(self.real, operands[1:])
        )
        if code != "key":
            self.forget()
        return result

    def _create(self) -> str:
        """Take the first free record, or else a fresh one."""
        free, fresh = self._get(self.fixed(at.FREE)), self._get(self.fixed(at.FRESH))
        none = self.emit(f"icmp eq i64 {free}, 0")
        job = self.emit(f"select i1 {none}, i64 {fresh}, i64 {free}")
        record = self._record(job)
        following = self.emit(f"select i1 {none}, i64 0, i64 {self._get(record)}")
        self.do(f"store i64 {following}, ptr {self.fixed(at.FREE)}")
        self.do(f"store i64 {self.emit(f'add i64 {fresh}, {self._count(none)}')}, ptr {self.fixed(at.FRESH)}")
        self._attend_if(fresh, self.fixed(at.ENOUGH))
        for offset in self._at.fields.values():
            self.do(f"store i64 0, ptr {self.element('i64', record, offset)}")
        return job

    def _count(self, test: str) -> str:
        return self.emit(f"zext i1 {test} to i64")


def _type(kind: type) -> str:
    return "double" if kind is float else "i1" if kind is bool else "i64"
