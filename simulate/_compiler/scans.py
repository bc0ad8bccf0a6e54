"""Code that reads the state: a small model's scan of all rates, or a large one's refresh after a change.

A channel is a group of transition classes that share their guard, and the part of their rate that depends on
the state.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from tcgen._model.expr import FALSE, Expr, any_of, constant, where
from tcgen._model.model import Model

from . import layout as at
from .branchless import BranchlessFiring
from .routines import Call, Library, Routine

# LLVM's time grows faster than the length of a function.
READERS_A_CALL = 24


def write_scan(
    library: Library,
    model: Model,
    slots: Mapping[Expr, int],
    terms: Sequence[Expr],
    watch: Expr,
    areas: int,
    fused: tuple[BranchlessFiring, int] | None,
) -> Call:
    """Compile one step of Gillespie's direct method, without a branch that is hard to predict.

    Given a uniform number, the function holds the state for a while, adds to the terms' areas, and returns
    the class that fires next, or else why none does. If the firing is `fused`, with its table at the given
    slot, the function does that too, and returns FUSED.
    """
    code = Routine(slots, shared=False, more=", double %uniform")

    def header(slot: int) -> str:
        return code.emit(f"load double, ptr {code.fixed(slot)}")

    leave_if = code.leave_if
    if not fused:
        outside = code.emit(f"icmp ne i64 {code.emit(f'load i64, ptr {code.fixed(at.REFUSED)}')}, 0")
        for component in model.components:
            outside = code.emit(f"or i1 {outside}, {code.outside(component, code.value(component))}")
        leave_if(outside, at.FAULT)
    faults = [check.when for check in model.state_checks] + [c.guard & c.bad_rate for c in model.classes]
    if (fault := any_of(faults)) is not FALSE:
        leave_if(code.value(fault), at.FAULT)
    watched = code.real(watch)
    code.do(f"store double {watched}, ptr {code.fixed(at.WATCHED)}")
    below = code.emit(f"fcmp olt double {watched}, {header(at.LOW)}")
    leave_if(
        code.emit(f"or i1 {below}, {code.emit(f'fcmp oge double {watched}, {header(at.HIGH)}')}"), at.STOPPED
    )
    sums: list[str] = []
    for each in model.classes:
        rate = _masked(code, each.guard, each.rate)
        sums.append(code.emit(f"fadd double {sums[-1]}, {rate}") if sums else rate)
    whole = sums[-1] if sums else "0.0"
    leave_if(code.emit(f"fcmp oeq double {whole}, 0.0"), at.ABSORBED)
    point, chosen = code.emit(f"fmul double %uniform, {whole}"), "0"
    for partial in sums[:-1]:
        passed = code.emit(f"zext i1 {code.emit(f'fcmp ole double {partial}, {point}')} to i64")
        chosen = code.emit(f"add i64 {chosen}, {passed}")
    held = header(at.STEP) if model.discrete else code.emit(f"fdiv double {header(at.STEP)}, {whole}")
    leave_if(code.emit(f"fcmp ogt double {held}, {header(at.LEFT)}"), at.DUE)
    code.add_to(code.fixed(at.CLOCK), held)
    for number, term in enumerate(terms):
        code.add_to(code.fixed(areas + number), code.emit(f"fmul double {_real(code, term)}, {held}"))
    if fused:
        fused[0].write(code, chosen, fused[1])
    return library.add(code, str(at.FUSED) if fused else chosen)


def write_observer(library: Library, slots: Mapping[Expr, int], terms: Sequence[Expr], values: int) -> Call:
    """A function that stores the value of each term."""
    code = Routine(slots, shared=False)
    for number, term in enumerate(terms):
        code.do(f"store double {code.real(term)}, ptr {code.fixed(values + number)}")
    return library.add(code, "0")


class Reader(NamedTuple):
    """An expression whose value is kept in a slot: a cell's, a channel's rate, or a term's."""

    kind: Literal["cell", "channel", "term"]
    slot: int
    expr: Expr
    type: type = float


def write_refresh(
    library: Library, slots: Mapping[Expr, int], readers: Sequence[Reader], output: int, terms: int
) -> Call:
    """A function that recomputes the readers, lists the cells and channels that changed, and counts them.

    A term's area lies `terms` slots before its value, and the time of its last change as many after.
    """
    code = Routine(slots)
    count = "0"
    for kind, slot, expr, its_type in readers:
        address = code.at(slot)
        if kind == "term":
            write_term(code, expr, slot, terms, at.CLOCK)
            continue
        new = (
            code.emit(f"bitcast double {_real(code, expr)} to i64")
            if kind == "channel"
            else code.bits(expr, its_type)
        )
        changed = code.emit(f"icmp ne i64 {new}, {code.emit(f'load i64, ptr {address}')}")
        code.do(f"store i64 {new}, ptr {address}")
        code.do(f"store i64 {code.number(slot)}, ptr {code.element('i64', code.fixed(output), count)}")
        count = code.emit(f"add i64 {count}, {code.emit(f'zext i1 {changed} to i64')}")
    return library.add(code, count)


def write_term(code: Routine, expr: Expr, slot: int, terms: int, clock: int) -> None:
    """Add to a term's area what it has earned up to the time in the slot `clock`, and store its new value."""
    now, since = code.pure(f"load double, ptr {code.fixed(clock)}"), code.at(slot, terms)
    held = code.emit(f"fsub double {now}, {code.emit(f'load double, ptr {since}')}")
    area = code.emit(f"fmul double {code.emit(f'load double, ptr {code.at(slot)}')}, {held}")
    if not -float("inf") < expr.low <= expr.high < float("inf"):  # for no time, it may be anything
        area = code.emit(f"select i1 {code.emit(f'fcmp ogt double {held}, 0.0')}, double {area}, double 0.0")
    code.add_to(code.at(slot, -terms), area)
    code.do(f"store double {now}, ptr {since}")
    code.do(f"store double {_real(code, expr)}, ptr {code.at(slot)}")


def _real(code: Routine, expr: Expr) -> str:
    if expr.op == "if" and expr.args[2].is_constant and expr.args[2].data == 0:
        return _masked(code, *expr.args[:2])
    return code.real(expr)


def _masked(code: Routine, condition: Expr, value: Expr) -> str:
    """The value where the condition holds, and else 0. LLVM would make a branch of a select on reals."""
    if condition.is_constant:
        return code.real(where(condition, value, constant(0)))
    return code.masked(code.value(condition), code.real(value))
