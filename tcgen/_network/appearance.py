"""How a type is shown in diagrams and in the studio."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeVar

_Type = TypeVar("_Type", bound=type)
Shape = Literal["box", "round", "bar"]


@dataclass(frozen=True)
class Appearance:
    """The arguments of `shown_as`."""

    group: str = "More"
    symbol: str = "other"
    stem: str = ""
    shape: Shape | None = None
    example: Mapping[str, str] = field(default_factory=dict)
    label: str = ""


def shown_as(
    group: str = "More",
    symbol: str = "other",
    stem: str = "",
    *,
    shape: Shape | None = None,
    example: Mapping[str, str] | None = None,
    label: str = "",
) -> Callable[[_Type], _Type]:
    """Decorate a node type or a distribution with the way in which diagrams and the studio show it.

    Parameters
    ----------
    group
        The heading in the studio's palette.
    symbol
        The studio's symbol, such as `station`, `queue`, `server`, `source`, `router` or `place`.
    stem
        How the name of a new node begins.
    shape
        The shape in a diagram: `box`, `round` or `bar`.
    example
        The text of a valid value for each attribute that a new node or distribution begins with.
    label
        What the palette calls it; by default its name.

    Returns
    -------
    callable
        The class decorator.

    Examples
    --------
    >>> @shown_as("Routing", "router", "Gate", shape="bar")
    ... class Gate(NodeType):
    ...     name = "gate"
    """

    def decorate(cls: _Type) -> _Type:
        cls._appearance = Appearance(group, symbol, stem, shape, example or {}, label)  # type: ignore[attr-defined]
        return cls

    return decorate


def appearance_of(cls: type) -> Appearance:
    """Return what `shown_as` has declared for a type, or else the defaults. It is not inherited."""
    return vars(cls).get("_appearance") or Appearance()
