"""From LLVM assembly to machine code in this process."""

import functools
import threading
from typing import Any

import numpy as np

from tcgen._base import memory

from .ir import Module

# Past these sizes, of a module and of one function, the optimising back end costs more time than its code
# is likely to save.
_OPTIMISED_LINES, _OPTIMISED_FUNCTION = 60_000, 8_000
_BYTES_A_LINE = 600
_lock = threading.Lock()


class Code:
    """A compiled module. Its addresses are valid while this object lives."""

    def __init__(self, module: Module) -> None:
        lines = [len(function.lines) for function in module.functions]
        optimise = sum(lines) <= _OPTIMISED_LINES and max(lines, default=0) <= _OPTIMISED_FUNCTION
        memory.require(
            _BYTES_A_LINE * sum(lines), "compiling the model", "Allow more, or make the model smaller."
        )
        with _lock:
            self._engine = _compile(module.text(), optimise)
        self.reals = np.array([real.data for real in module.reals] or [0.0])

    def address(self, name: str) -> int:
        return int(self._engine.get_function_address(name))


def define_symbol(name: str, address: int) -> None:
    """Let compiled modules call the function at an address by a name."""
    import llvmlite.binding as llvm

    llvm.add_symbol(name, address)


@functools.lru_cache(maxsize=16)
def _compile(text: str, optimise: bool) -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform
        features = ""
    # The engine takes ownership of its target machine, so each needs its own.
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=features, opt=2 if optimise else 0, jit=True
    )
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
    engine.finalize_object()
    return engine
