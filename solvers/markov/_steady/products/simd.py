"""Eight doubles in a vector register, for kernels. LLVM maps them to whatever the processor has.

A mask has a bit for each lane. Lanes that it leaves out read as 0, and may lie outside the array.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH = 8
ALL = 2**WIDTH - 1
_VECTOR, _MASK = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(1), WIDTH)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("lanes")


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
_LANES = _Lanes()


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), values)


def _splat(builder: Any, value: Any) -> Any:
    """A double in every lane. Lanes are left as they are."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _operation(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A function of lanes and doubles, from one that emits it."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return emit(builder, *(_splat(builder, value) for value in values))

    typers: dict[int, Any] = {
        1: lambda _, a: (_LANES(a), generate),
        2: lambda _, a, b: (_LANES(a, b), generate),
        3: lambda _, a, b, c: (_LANES(a, b, c), generate),
    }
    function: Callable[..., Any] = intrinsic(typers[emit.__code__.co_argcount - 1])
    return function


def _place(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any, Any]:
    """The address of the lanes, the mask, and whether all lanes lie inside the array."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    at, bits = (context.cast(builder, values[n], signature.args[n], types.int64) for n in (1, 2))
    inside = builder.and_(
        builder.icmp_signed(">=", at, at.type(0)),
        builder.icmp_signed("<=", at, builder.sub(array.nitems, at.type(WIDTH))),
    )
    pointer = builder.bitcast(builder.gep(array.data, [at]), _VECTOR.as_pointer())
    return pointer, builder.bitcast(builder.trunc(bits, ir.IntType(WIDTH)), _MASK), inside


def _load(_: Any, array: Any, at: Any, mask: Any) -> Any:
    """`load(array, at, mask)`. Without a quick masked load, the processor needs one at the ends only."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, lanes, inside = _place(context, builder, signature, values)
        arguments = pointer, _INDEX(8), lanes, _VECTOR(None)
        if "+avx" in context.codegen().magic_tuple()[2]:
            return _llvm(builder, "masked.load.v8f64.p0", *arguments)
        result = cgutils.alloca_once(builder, _VECTOR)
        with builder.if_else(inside, likely=True) as (usually, at_an_end):
            with usually:
                builder.store(builder.select(lanes, builder.load(pointer, align=8), _VECTOR(None)), result)
            with at_an_end:
                builder.store(_llvm(builder, "masked.load.v8f64.p0", *arguments), result)
        return builder.load(result)

    return _LANES(array, at, mask), generate


def _store(_: Any, array: Any, at: Any, mask: Any, lanes: Any) -> Any:
    """`store(array, at, mask, lanes)`, for a mask that leaves out just the lanes past the array's end."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, lanes, inside = _place(context, builder, signature, values)
        with builder.if_else(inside, likely=True) as (usually, at_the_end):
            with usually:
                builder.store(values[3], pointer, align=8)
            with at_the_end:
                arguments = values[3], pointer, _INDEX(8), lanes
                kind = ir.FunctionType(ir.VoidType(), [each.type for each in arguments])
                name = "llvm.masked.store.v8f64.p0"
                builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
        return context.get_dummy_value()

    return types.none(array, at, mask, lanes), generate


def _part(_: Any, lanes: Any, lane: Any) -> Any:
    """`part(lanes, j)` is the double in lane j."""
    return types.float64(lanes, lane), lambda _context, builder, _kinds, values: builder.extract_element(
        *values
    )


def _flushed(builder: Any, a: Any, least: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", _llvm(builder, "fabs.v8f64", a), least), _VECTOR(None), a)


load: Callable[[Any, Any, Any], Any] = intrinsic(_load)
store: Callable[[Any, Any, Any, Any], None] = intrinsic(_store)
part: Callable[[Any, Any], Any] = intrinsic(_part)
splat = _operation(lambda _, a: a)
plus = _operation(lambda builder, a, b: builder.fadd(a, b))
minus = _operation(lambda builder, a, b: builder.fsub(a, b))
times = _operation(lambda builder, a, b: builder.fmul(a, b))
over = _operation(lambda builder, a, b: builder.fdiv(a, b))
magnitude = _operation(lambda builder, a: _llvm(builder, "fabs.v8f64", a))
#: `fused(a, b, c)` is a * b + c with one rounding, and `times_plus` the same in whichever way is quickest.
fused = _operation(lambda builder, a, b, c: _llvm(builder, "fma.v8f64", a, b, c))
times_plus = _operation(lambda builder, a, b, c: _llvm(builder, "fmuladd.v8f64", a, b, c))
#: `flushed(a, least)` is 0 in the lanes where a is smaller in size than `least`.
flushed = _operation(_flushed)
