"""Any list of expressions, compiled to run over many packed states."""

import ctypes
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tcgen._model.expr import Expr

from .ir import Function, Module
from .jit import Code
from .layout import Layout

_ARGUMENTS = "ptr noalias %state, ptr noalias %reals, ptr noalias %row"
_PART_LINES = 1500
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)


class Evaluator:
    """Compiled expressions. A call with packed states returns a row for each, and a column an expression."""

    def __init__(self, expressions: Sequence[Expr], layout: Layout) -> None:
        self._width = len(expressions)
        module = Module()
        parts: list[Function] = []
        for column, expr in enumerate(expressions):
            if not parts or len(parts[-1].lines) > _PART_LINES:
                parts.append(module.function(f"void @part{len(parts)}({_ARGUMENTS})", layout.read))
            part = parts[-1]
            part.do(f"store double {part.real(expr)}, ptr {part.element('double', '%row', column)}")
        loop = module.function("void @evaluate(ptr %states, ptr %reals, ptr %rows, i64 %count)", layout.read)
        loop.do("br label %loop")
        loop.label("loop")
        loop.do("%index = phi i64 [0, %entry], [%next, %loop]")
        state = loop.element(f"[{layout.words} x i64]", "%states", "%index")
        row = loop.element(f"[{self._width} x double]", "%rows", "%index")
        for number, part in enumerate(parts):
            part.do("ret void")
            loop.do(f"call void @part{number}(ptr {state}, ptr %reals, ptr {row})")
        loop.do("%next = add i64 %index, 1")
        loop.do(f"br i1 {loop.emit('icmp slt i64 %next, %count')}, label %loop, label %end")
        loop.label("end")
        loop.do("ret void")
        self._code = Code(module)
        self._run = _SIGNATURE(self._code.address("evaluate"))

    def __call__(self, packed: NDArray[np.uint64]) -> NDArray[np.float64]:
        packed = np.ascontiguousarray(packed)
        rows = np.empty((len(packed), self._width))
        if rows.size:
            self._run(packed.ctypes.data, self._code.reals.ctypes.data, rows.ctypes.data, len(packed))
        return rows
