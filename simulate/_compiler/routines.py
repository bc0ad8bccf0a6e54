"""Short compiled functions on a simulation's memory.

A routine is `i64 f(ptr memory, ptr operands)`. Which slots it uses, and its real constants, are operands and
no part of its code. The thousand like stations of a ring so share a few functions: LLVM has little to do,
the code stays in the cache, and the processor predicts the calls.
"""

import struct
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from tcgen._kernels.ir import Function, Module
from tcgen._model.expr import Component, Expr, Local

_SIGNATURE = "i64 @{}(ptr %m, ptr noalias %o{})"


class Call(NamedTuple):
    """A routine by its name, with the operands that one use of it passes."""

    function: str
    operands: Sequence[int]


class Routine(Function):
    """A function being written. `slots` says where each variable is.

    One that is not `shared` has its slots in its code, which is a little faster.
    """

    def __init__(self, slots: Mapping[Expr, int], shared: bool = True, more: str = "") -> None:
        super().__init__(Module(), "", lambda _, component: self.load(component))
        self.slots = slots
        self.more = more
        self.operands: list[int] = []
        self._shared = shared
        self._numbers: dict[int | Expr, int] = {}

    def number(self, value: int) -> str:
        """A whole number that differs between the users of the function, such as a slot."""
        return self.pure(f"load i64, ptr {self._operand(value, value)}") if self._shared else str(value)

    def at(self, slot: int, offset: int = 0) -> str:
        """The address of a slot, or of the one that lies a fixed distance from it."""
        address = self.element("i64", "%m", self.number(slot))
        return self.element("i64", address, offset) if offset else address

    def fixed(self, slot: int) -> str:
        """The address of a slot that is the same for all users of the function."""
        return self.element("i64", "%m", slot)

    def load(self, variable: Expr) -> str:
        kind = "double" if variable.type is float else "i64"
        value = self.emit(f"load {kind}, ptr {self.at(self.slots[variable])}")
        return self.emit(f"icmp ne i64 {value}, 0") if variable.type is bool else value

    def bits(self, expr: Expr, kind: type) -> str:
        """An expression as the 64 bits that a variable of this type holds."""
        if kind is float:
            return self.emit(f"bitcast double {self.real(expr)} to i64")
        return self.emit(f"zext i1 {self.value(expr)} to i64") if expr.type is bool else self.value(expr)

    def add_to(self, address: str, amount: str) -> None:
        total = self.emit(f"fadd double {self.emit(f'load double, ptr {address}')}, {amount}")
        self.do(f"store double {total}, ptr {address}")

    def mask(self, condition: str) -> str:
        """Turn a truth value into all ones or all zeros. Empty assembly keeps LLVM from branching on it."""
        mask = self.pure(f"sext i1 {condition} to i64")
        return self.pure(f'call i64 asm "", "=r,0"(i64 {mask}) nounwind readnone')

    def masked(self, condition: str, real: str) -> str:
        """The real where the condition holds, and else 0."""
        bits = self.pure(f"bitcast double {real} to i64")
        return self.pure(f"bitcast i64 {self.pure(f'and i64 {bits}, {self.mask(condition)}')} to double")

    def outside(self, component: Component, value: str) -> str:
        """Emit a test of whether a value is out of range.

        It cannot be an expression, since expressions are simplified on the assumption that every range holds.
        """
        above = self.emit(f"sub i64 {value}, {component.low}") if component.low else value
        return self.emit(f"icmp ugt i64 {above}, {component.high - component.low}")

    def leave_if(self, condition: str, result: int | str) -> None:
        number = len(self.lines)
        self.do(f"br i1 {condition}, label %leave{number}, label %stay{number}")
        self.label(f"leave{number}")
        self.do(f"ret i64 {result}")
        self.label(f"stay{number}")

    def forget(self, addresses_too: bool = False) -> None:
        """Compute values afresh from here on, because the memory or the path has changed."""
        self._values.clear()
        if addresses_too:
            self._pure.clear()

    def _operand(self, key: int | Expr, bits: int) -> str:
        if key not in self._numbers:
            self._numbers[key] = len(self.operands)
            self.operands.append(bits)
        return self.element("i64", "%o", self._numbers[key])

    def _compute(self, node: Expr) -> str:
        if isinstance(node, Component | Local):
            return self.load(node)
        if node.is_constant and node.type is float:
            bits = struct.unpack("q", struct.pack("d", node.data))[0]
            return self.pure(f"load double, ptr {self._operand(node, bits)}")
        return super()._compute(node)


class Library:
    """The distinct routines of a model."""

    def __init__(self) -> None:
        self.module = Module()
        self._names: dict[str, str] = {}

    def add(self, routine: Routine, result: str) -> Call:
        """Finish a routine, which returns `result`."""
        routine.do(f"ret i64 {result}")
        text = "\n".join(routine.lines)
        if text not in self._names:
            name = self._names[text] = f"f{len(self._names)}"
            routine.lines[0] = f"define {_SIGNATURE.format(name, routine.more)} nounwind {{"
            self.module.functions.append(routine)
        return Call(self._names[text], routine.operands)


def call_table(calls: Sequence[Call], start: int, address: Callable[[str], int]) -> list[int]:
    """Lay out calls from a slot on: each function's address and its operands' offset; then the operands."""
    starts = accumulate((len(call.operands) for call in calls), initial=start + 2 * len(calls))
    heads = [
        part for call, at in zip(calls, starts, strict=False) for part in (address(call.function), 8 * at)
    ]
    return heads + [operand for call in calls for operand in call.operands]
