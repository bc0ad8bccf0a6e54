"""Queueing networks compiled to transition classes, then solved, simulated and cross-checked.

The public interface is the names in `tcgen.__all__` and in `tcgen.extend.__all__`, with the objects that they
return. `tcgen.extend.provisional` is public too, but may still change. All else is private.

The examples in the docstrings assume `import tcgen`.
"""

from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path

from ._api.builder import Network
from ._api.demands import from_demands
from ._api.system import System, load
from ._base.errors import InputError, LimitError, NotApplicableError, NotConvergedError, TcgenError
from ._base.progress import on_progress
from ._base.version import VERSION as _VERSION
from ._problem.result import Result, Value

__version__ = _VERSION

# In a clone, the plug-in packages lie beside this one. Python that starts there imports this copy first.
if _find_spec(f"{__name__}.solvers") is None:
    __path__.append(str(_Path(__file__).parents[1]))
__all__ = [
    "InputError",
    "LimitError",
    "Network",
    "NotApplicableError",
    "NotConvergedError",
    "Result",
    "System",
    "TcgenError",
    "Value",
    "from_demands",
    "load",
    "on_progress",
]
