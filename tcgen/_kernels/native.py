"""Drivers: loops that numba compiles once and caches, and that call a model's code by its address."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils, event, sigutils
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from tcgen._base import progress

from .cache import KernelCache

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F) -> _F:
    """Compile on first use and cache on disk.

    Python sees Ctrl-C only between calls, so a kernel must return within a fraction of a second.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # numba has found no folder that it may write to
        compiled._cache = KernelCache(function)
    return cast(_F, compiled)


def on_integers(function: _F) -> _F:
    """A kernel for other kernels, which takes a pointer to integers and integers, and returns an integer.

    It may call itself, though not with a constant: numba could not load that from its cache.
    """
    compiled: Any = kernel(function)
    with numba.core.typeinfer.register_dispatcher(compiled):
        compiled.compile(
            types.int64(types.CPointer(types.int64), *[types.int64] * (function.__code__.co_argcount - 1))
        )
    compiled.disable_compile()
    return cast(_F, compiled)


def exported(signature: str, function: Callable[..., Any]) -> Any:
    """Compile a function that a model's code can call, by the `address` of what is returned."""
    compiled: Any = CFunc(function, sigutils.normalize_signature(signature), {}, {"error_model": "numpy"})
    with suppress(RuntimeError, OSError):
        compiled._cache = KernelCache(function)
    compiled.compile()
    return compiled


def inline(function: _F) -> _F:
    """A helper whose body is copied into the kernels that call it."""
    return cast(_F, numba.njit(inline="always", error_model="numpy")(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        progress.notice("compiling numerical kernels; they are cached, so later runs start at once")

    def on_end(self, _: Any) -> None:
        """Do nothing; numba requires the method."""


event.register("numba:compile", _CompileNotice())


def _call(_: Any, address: Any, arguments: Any) -> Any:
    """`call(address, (a, b, ...))` calls a function that returns i64. Pass arrays as `address_of` them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        args = cgutils.unpack_tuple(builder, values[1])
        kind = ir.FunctionType(ir.IntType(64), [arg.type for arg in args])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), args)

    return types.int64(address, arguments), generate


def _address_of(_: Any, array: Any, index: Any) -> Any:
    """`address_of(array, i)` points to the i-th element in memory. The array must outlive the pointer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        offset = context.cast(builder, values[1], signature.args[1], types.int64)
        return builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)

    return types.voidptr(array, index), generate


def _prefetch(_: Any, pointer: Any) -> Any:
    """`prefetch(address_of(array, i))` starts to bring that element into the cache."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [values[0], word(0), word(3), word(1)])
        return context.get_dummy_value()

    return types.none(pointer), generate


call: Callable[[int, tuple[Any, ...]], int] = intrinsic(_call)
address_of: Callable[[Any, Any], Any] = intrinsic(_address_of)
prefetch: Callable[[Any], None] = intrinsic(_prefetch)


def _pointer_to(kind: Any) -> Any:
    def typed(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(signature.return_type))

        return types.CPointer(kind)(types.int64), generate

    return intrinsic(typed)


#: `integers(base)[slot]`, and the same slots as other types. Unlike arrays they cost nothing to pass.
integers: Callable[[int], Any] = _pointer_to(types.int64)
words: Callable[[int], Any] = _pointer_to(types.uint64)
reals: Callable[[int], Any] = _pointer_to(types.float64)
