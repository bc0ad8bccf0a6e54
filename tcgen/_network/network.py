"""A queueing network as plain data: what every network language produces and the generator consumes.

Parameters, arrays and submodels are already expanded. Names are any text. Nothing is checked here.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from tcgen._base.errors import Location
from tcgen._model.expr import ONE, Expr
from tcgen._model.traversal import walk
from tcgen._times.schedule import Schedule

#: A class or a node by its name; or a class, a priority or a local queue by its number from 1.
Key: TypeAlias = str | int


#: The settings that are routes, for jobs that are turned away or give up.
DETOURS = ("on_loss", "on_abandon")


class Ref(Expr):
    """`Node.Member[index]` in an expression: a part of a node's state, or one of its attributes.

    Without a member it is the node's own value, such as the tokens of a place.
    """

    __slots__ = ("index", "member", "node", "place")

    def __init__(
        self, node: str, member: str = "", index: tuple[Key, ...] = (), place: Location | None = None
    ) -> None:
        text = node + (f".{member}" if member else "") + (f"[{', '.join(map(str, index))}]" if index else "")
        super().__init__("ref", (), text, float, -math.inf, math.inf)
        self.node, self.member, self.index, self.place = node, member, index, place

    def __reduce__(self) -> tuple[Any, ...]:
        return Ref, (self.node, self.member, self.index, self.place)


class Scheduled(Ref):
    """The present value of a schedule. Like a part of the state, it is known only in a generated model."""

    __slots__ = ("schedule",)

    def __init__(self, schedule: Schedule, place: Location | None) -> None:
        super().__init__("(schedule)", place=place)
        self.schedule = schedule

    def __reduce__(self) -> tuple[Any, ...]:
        return Scheduled, (self.schedule, self.place)


def refs_in(expr: Expr) -> list[Ref]:
    """List the references to nodes that an expression holds.

    Parameters
    ----------
    expr
        An expression whose names are not yet resolved.

    Returns
    -------
    list[Ref]
        Each reference once.

    Examples
    --------
    >>> refs_in(1 / (1 + Ref("Q", "Length")))
    [Q.Length]
    """
    return [node for node in walk([expr]) if isinstance(node, Ref)]


@dataclass(frozen=True, eq=False)
class Call:
    """A distribution, such as `erlang(k = 3, mean = 1)`."""

    name: str
    arguments: Mapping[str, "Given"]
    place: Location | None = None


#: An attribute's value: a number, an expression, a word or a node's name, a distribution, or a list.
Given: TypeAlias = "float | Expr | str | Call | tuple[Given, ...]"


@dataclass(frozen=True, eq=False)
class Setting:
    """`name[index] = value`; or `name[source -> index] = value`, for one that is a kind of route."""

    name: str
    value: Given
    index: tuple[Key | Ref, ...] = ()
    place: Location | None = None
    source: Key | None = None
    #: The word that the model has, if that is another than `name`. Errors use it.
    written: str = ""


@dataclass(frozen=True, eq=False)
class Route:
    """`t[source -> target, arrives_as] = probability`."""

    target: str
    probability: Expr | float = ONE
    source: Key | None = None
    arrives_as: Key | None = None
    place: Location | None = None


@dataclass(eq=False)
class Node:
    """`name: type ( settings  routes )`: the declaration of a node."""

    name: str
    type: str
    settings: list[Setting] = field(default_factory=list)
    routes: list[Route] = field(default_factory=list)
    place: Location | None = None


@dataclass(frozen=True, eq=False)
class Link:
    """`(first, second): interface`: the first node may use that interface of the second."""

    first: str
    second: str
    interface: str
    settings: tuple[Setting, ...] = ()
    place: Location | None = None


@dataclass(frozen=True, eq=False)
class UserMeasure:
    name: str
    value: Expr
    place: Location | None = None


@dataclass(eq=False)
class Network:
    """A queueing network as plain data, which a format builds and the generator translates.

    Attributes
    ----------
    name
        The name in results and errors.
    nodes, links, measures
        The declarations, in their order.
    classes
        The names of the job classes.
    initial
        Pairs of a part of the state, such as `Ref("Cpu", "Length", ("Web",))`, and its value at the start.
    discrete
        Whether time advances in steps.
    parameters
        The parameters' names, only so that an error can suggest one.
    root
        If given, no log outside this folder may be read.
    positions
        Where the nodes stand in a drawing, if the file has one.
    """

    name: str
    nodes: list[Node] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    initial: list[tuple[Ref, float]] = field(default_factory=list)
    measures: list[UserMeasure] = field(default_factory=list)
    discrete: bool = False
    parameters: list[str] = field(default_factory=list)
    root: str | None = None
    positions: dict[str, tuple[int, int]] = field(default_factory=dict)
