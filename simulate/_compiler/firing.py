"""A transition class's update as a routine.

It notes (slot, old value) in the log for each change, and returns the number of slots of the log that it has
filled. The log says what must be recomputed, and lets a faulty firing be undone.
"""

from collections import ChainMap
from collections.abc import Mapping, Sequence

from tcgen._model.expr import TRUE, Expr, Local
from tcgen._model.traversal import walk
from tcgen._model.updates import Assign, Count, Counter, Let, Statement, expressions_of

from .layout import LOGGED, REFUSED
from .routines import Call, Library, Routine

# A branch around fewer statements than this would cost more than it saves.
_WORTH_SKIPPING = 8


def write_firing(
    library: Library,
    update: Sequence[Statement],
    slots: dict[Expr, int],
    counters: Mapping[Counter, int],
    log: int,
    scratch: int,
    continues: bool = False,
) -> Call:
    """Compile an update to a routine.

    Locals go into the slots from `scratch` on. What no measure reads has no slot in `counters`.

    A routine that `continues` a firing appends to the log.
    """
    update = [each for each in update if not isinstance(each, Count) or each.counter in counters]
    lets = [each.local for each in update if isinstance(each, Let)]
    code = Routine(ChainMap({local: scratch + number for number, local in enumerate(lets)}, slots))
    logged = code.emit(f"load i64, ptr {code.fixed(LOGGED)}") if continues else "0"
    branches: list[tuple[int, str, str, str]] = []
    for statement, needs in zip([*update, None], [*_conditions(update, lets), 0], strict=True):
        while any(not needs >> bit & 1 for bit, *_ in branches):
            _, label, origin, before = branches.pop()
            inside = code.block
            code.do(f"br label %{label}")
            code.label(label)
            code.forget(addresses_too=True)
            logged = code.emit(f"phi i64 [{before}, %{origin}], [{logged}, %{inside}]")
        needs &= ~sum(1 << bit for bit, *_ in branches)
        while needs:
            bit = (needs & -needs).bit_length() - 1
            needs &= needs - 1
            test, number = code.value(lets[bit]), len(code.lines)
            branches.append((bit, f"after{number}", code.block, logged))
            code.do(f"br i1 {test}, label %then{number}, label %after{number}")
            code.label(f"then{number}")
        if statement is not None:
            logged = _write(code, statement, counters, log, logged)
    return library.add(code, logged)


def _write(
    code: Routine, statement: Statement, counters: Mapping[Counter, int], log: int, logged: str
) -> str:
    if isinstance(statement, Let):
        value = code.bits(statement.value, statement.local.type)
        code.do(f"store i64 {value}, ptr {code.at(code.slots[statement.local])}")
    elif isinstance(statement, Count):
        amount = code.real(statement.amount)
        if statement.when is not TRUE:
            amount = code.emit(f"select i1 {code.value(statement.when)}, double {amount}, double 0.0")
        code.add_to(code.at(counters[statement.counter]), amount)
    elif isinstance(statement, Assign):
        slot, old = code.slots[statement.component], code.value(statement.component)
        new, step = code.bits(statement.value, int), "2"
        if statement.when is not TRUE:
            new = code.emit(f"select i1 {code.value(statement.when)}, i64 {new}, i64 {old}")
            step = code.emit(f"select i1 {code.value(statement.when)}, i64 2, i64 0")
        code.do(f"store i64 {new}, ptr {code.at(slot)}")
        entry = code.element("i64", code.fixed(log), logged)
        code.do(f"store i64 {code.number(slot)}, ptr {entry}")
        code.do(f"store i64 {old}, ptr {code.element('i64', entry, 1)}")
        code.forget()
        return code.emit(f"add i64 {logged}, {step}")
    else:
        flag = code.fixed(REFUSED)
        either = code.emit(f"or i64 {code.emit(f'load i64, ptr {flag}')}, {code.bits(statement.when, bool)}")
        code.do(f"store i64 {either}, ptr {flag}")
    return logged


def _conditions(update: Sequence[Statement], lets: Sequence[Local]) -> list[int]:
    """For each statement, the locals (as bits) that must all be true for it to matter.

    A local matters where one of its readers does. A cascade that has come to rest is so skipped in one jump.
    """
    if len(update) <= _WORTH_SKIPPING:
        return [0] * len(update)
    bits: dict[Expr, int] = {local: 1 << number for number, local in enumerate(lets)}
    implied: dict[Expr, int] = {}

    def implies(condition: Expr) -> int:
        found = 0
        for part in condition.args if condition.op == "and" else (condition,):
            found |= implied.get(part, 0)
        return found

    for statement in update:
        if isinstance(statement, Let) and statement.local.type is bool:
            implied[statement.local] = bits[statement.local] | implies(statement.value)
    wanted: dict[Expr, int] = {}
    needs = []
    for statement in reversed(update):
        if isinstance(statement, Let):
            need = wanted.get(statement.local, 0) & (bits[statement.local] - 1)
        else:
            need = implies(statement.when)
        needs.append(need)
        for node in walk(expressions_of(statement)):
            if node in bits:
                wanted[node] = wanted.get(node, -1) & need
    needs.reverse()
    worthwhile = 0
    for at in range(len(needs) - _WORTH_SKIPPING + 1):
        common = -1
        for need in needs[at : at + _WORTH_SKIPPING]:
            common &= need
        worthwhile |= common
    return [need & worthwhile for need in needs]
