"""How a type declares its attributes. The checks, the reference and the studio's forms follow from it."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

from tcgen._base.errors import Location

from .network import Key, Ref

#: The value of a capacity that is not limited.
UNBOUNDED = math.inf
REQUIRED: Any = object()

Kind = Literal[
    "count", "number", "expression", "rate", "timing", "duration", "word", "node", "list", "matrix", "any"
]
_T = TypeVar("_T")
_F = TypeVar("_F")


@dataclass(frozen=True)
class Attribute:
    """One attribute of a type. `names[0]` is its spelling in a model, and the others are synonyms."""

    doc: str
    kind: Kind
    default: Any
    at_least: float
    choices: tuple[str, ...]
    index: Literal["class", "class or queue", "node", None]
    names: tuple[str, ...]


def attribute(
    doc: str,
    kind: Kind = "number",
    *,
    default: Any = REQUIRED,
    at_least: float = -math.inf,
    choices: tuple[str, ...] = (),
    index: Literal["class", "class or queue", "node", None] = None,
    names: tuple[str, ...] = (),
) -> Any:
    """Declare an attribute in the body of a type. Each instance gets the checked value under the same name.

    | kind | value |
    |---|---|
    | `count`, `number` | a whole number or `inf`; a finite float |
    | `expression`, `rate` | an `Expr`, which may read the state; a rate must not be negative |
    | `timing`, `duration` | a `Timing`; a `timing` may be given as a bare rate, a `duration` may not |
    | `word`, `node` | one of `choices`; the name of a node |
    | `list`, `matrix` | a tuple of floats; a tuple of those |

    With `index="class"` the value is a `ByClass`, and with `index="node"` a list of `Arc`. `names` are
    the spellings in a model, where they differ from the Python name.
    """
    return Attribute(doc, kind, default, at_least, choices, index, names)


_cached: Callable[[_F], _F] = functools.cache  # type: ignore[assignment]


@_cached
def attributes_of(cls: type) -> dict[str, Attribute]:
    """A type's attributes by their Python names, each with its spellings filled in."""
    found: dict[str, Attribute] = {}
    for base in reversed(cls.__mro__):
        for name, value in vars(base).items():
            if isinstance(value, Attribute):
                found[name] = value if value.names else Attribute(**{**vars(value), "names": (name,)})
    return found


@_cached
def spellings_of(cls: type) -> dict[str, str]:
    """The Python name for each spelling of an attribute, in lower case."""
    return {each.casefold(): name for name, spec in attributes_of(cls).items() for each in spec.names}


@dataclass(frozen=True)
class ByClass(Generic[_T]):
    """An attribute that was given for all classes (`mu`), for some (`mu[Web]`), or both."""

    common: _T
    special: dict[Key, _T] = field(default_factory=dict)

    def of(self, *keys: Key) -> _T:
        """The value of the first key that has its own: a class's number from 0, or a queue's name."""
        return next((self.special[key] for key in keys if key in self.special), self.common)


@dataclass(frozen=True, eq=False)
class Arc:
    """One entry, such as `input[P] = 2`, of an attribute that is indexed by nodes."""

    target: Ref
    job_class: Key | None
    value: Any
    place: Location | None
