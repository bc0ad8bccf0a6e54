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
#: Words that stand for an attribute of any type that has it. A number after one that ends in `_time` is a
#: mean.
EVERYDAY = {
    "capacity": "nu",
    "arrival_rate": "lambda",
    "service_rate": "mu",
    "service_time": "service",
    "interarrival_time": "arrival",
}

Kind = Literal[
    "count",
    "number",
    "expression",
    "rate",
    "timing",
    "duration",
    "word",
    "node",
    "list",
    "matrix",
    "any",
    "text",
    "scheduled",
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
    """Declare an attribute in the body of a type. Each instance gets the checked value under that name.

    Parameters
    ----------
    doc
        One line for the reference and for the studio's form.
    kind
        What the value is. `count` gives a whole number or `inf`, and `number` a finite float. `expression`
        and `rate` give an `Expr`, which may read the state; a rate must not be negative. `timing` and
        `duration` give a `Timing`; only a `timing` may be written as a bare rate. `word` gives one of the
        `choices`, and `node` the name of a node. `list` gives a tuple of floats, and `matrix` a tuple of
        those. `text` gives a string, or a whole number. `scheduled` is a count, or an `Expr` for a schedule.
    default
        The value if the model gives none. Without a default, it must give one.
    at_least
        The least value allowed.
    choices
        The words allowed.
    index
        With `"class"` or `"class or queue"` the value is a `ByClass`, and with `"node"` a list of `Arc`.
    names
        The spellings in a model, where they differ from the Python name.

    Returns
    -------
    object
        The declaration, to be assigned in the class body.

    Examples
    --------
    >>> class Belt(NodeType):
    ...     name = "belt"
    ...     slots: int = attribute("the places on it", "count", default=1, at_least=1)
    >>> node_in("B: belt ( slots = 4 )", Belt).slots
    4
    """
    return Attribute(doc, kind, default, at_least, choices, index, names)


_cached: Callable[[_F], _F] = functools.cache  # type: ignore[assignment]


@_cached
def attributes_of(cls: type) -> dict[str, Attribute]:
    """List the attributes that a type declares or inherits.

    Parameters
    ----------
    cls
        A node type, an interface type or a distribution.

    Returns
    -------
    dict
        Each declaration by its Python name, with its spellings filled in.

    Examples
    --------
    >>> class Source(NodeType):
    ...     rate: float = attribute("the arrival rate", "rate", names=("lambda",))
    >>> attributes_of(Source)["rate"].names
    ('lambda',)
    """
    found: dict[str, Attribute] = {}
    for base in reversed(cls.__mro__):
        for name, value in vars(base).items():
            if isinstance(value, Attribute):
                found[name] = value if value.names else Attribute(**{**vars(value), "names": (name,)})
    return found


@_cached
def spellings_of(cls: type) -> dict[str, str]:
    """The Python name for each spelling of an attribute, in lower case. A Greek letter is its name."""
    words = {each.casefold(): name for name, spec in attributes_of(cls).items() for each in spec.names}
    letters = {
        letter: words[word] for letter, word in (("λ", "lambda"), ("μ", "mu"), ("ν", "nu")) if word in words
    }
    everyday = {word: words[meant] for word, meant in EVERYDAY.items() if meant in words}
    return letters | everyday | words


@dataclass(frozen=True)
class ByClass(Generic[_T]):
    """An attribute that was given for all classes (`mu`), for some (`mu[Web]`), or both."""

    common: _T
    special: dict[Key, _T] = field(default_factory=dict)

    def of(self, *keys: Key) -> _T:
        """Return the value for a job class or a queue.

        Parameters
        ----------
        *keys
            The numbers of classes, from 0, or the names of queues.

        Returns
        -------
        object
            The value of the first key that has its own, or else the common one.

        Examples
        --------
        >>> rates = ByClass(1.0, {1: 5.0})
        >>> rates.of(0), rates.of(1)
        (1.0, 5.0)
        """
        return next((self.special[key] for key in keys if key in self.special), self.common)


@dataclass(frozen=True, eq=False)
class Arc:
    """One entry, such as `input[P] = 2`, of an attribute that is indexed by nodes."""

    target: Ref
    job_class: Key | None
    value: Any
    place: Location | None
    #: In `on_loss[Class -> Node]`, the class.
    source: Key | None = None
