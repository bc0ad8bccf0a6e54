"""The network while it is being built, and which of its nodes stand for each node of the drawing."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tcgen._base.errors import InputError, Location
from tcgen._io.parameters import Overrides
from tcgen._model.expr import Expr
from tcgen._network.network import Given, Network, Node, Route, Setting

from .._drawing import Drawing, Station
from .._times import Time
from .flows import Flows

#: What one of our measures adds to: the jobs that are at a node or `waiting` there, and so on.
Quantity = Literal[
    "jobs", "waiting", "busy", "out", "dropped", "reneged", "balked", "retried", "orbit", "forked", "ended"
]
#: A node of ours, and the class in which a job arrives there.
Entry = tuple[str, str]


class Term(NamedTuple):
    """One of our measures, class by class; or for one `job_class`, its value for the class `of`."""

    node: str
    measure: str
    weight: float = 1.0
    job_class: str | None = None
    of: str | None = None


@dataclass
class Draft:
    drawing: Drawing
    flows: Flows
    overrides: Overrides
    network: Network
    #: By the name of a node or a region of the drawing, the terms of each quantity.
    terms: dict[tuple[str, Quantity], list[Term]] = field(default_factory=lambda: defaultdict(list))
    #: The nodes at which jobs can be lost.
    lossy: set[Station] = field(default_factory=set)
    #: The jobs that we count, and that in JMT a blocked source still holds back.
    unborn: list[Term] = field(default_factory=list)
    #: For each transition, its modes with our nodes for them.
    firings: dict[str, list[tuple[str, str]]] = field(default_factory=lambda: defaultdict(list))
    #: Where a job of a class enters a node of the drawing; and the nodes that do the work of its router.
    entries: dict[tuple[Station, str], Entry] = field(default_factory=dict)
    exits: list[tuple[Node, Station, str]] = field(default_factory=list)
    _helpers: dict[Hashable, Node] = field(default_factory=dict)
    _routes: dict[Node, dict[str, list[Route]]] = field(default_factory=lambda: defaultdict(dict))
    _taken: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._taken = {name.casefold() for name in (*self.drawing.stations, "System")}

    def node(self, station: Station, kind: str, *settings: Setting) -> Node:
        """Add the node that has the name of one in the drawing."""
        self.network.nodes.append(node := Node(station.name, kind, [*settings], place=station.element.place))
        return node

    def helper(self, key: Hashable, name: str, kind: str, place: Location, *settings: Setting) -> Node:
        """The further node for a key, which is added the first time."""
        if key not in self._helpers:
            names = (name + f" {number}" * (number > 1) for number in range(1, len(self._taken) + 2))
            free = next(each for each in names if each.casefold() not in self._taken)
            self._taken.add(free.casefold())
            self._helpers[key] = Node(free, kind, [*settings], place=place)
            self.network.nodes.append(self._helpers[key])
        return self._helpers[key]

    def count(self, name: str, quantity: Quantity, *terms: Term) -> None:
        """Note that our measures are part of a quantity."""
        known = self.terms[name, quantity]
        known += [each for each in terms if each not in known]

    def route(self, node: Node, job_class: str, ways: Sequence[tuple[Entry, Expr | float]]) -> None:
        """Say where a node sends the jobs of a class."""
        merged: dict[Entry, Expr | float] = {}
        for entry, weight in ways:
            merged[entry] = merged[entry] + weight if entry in merged else weight
        self._routes[node][job_class] = [
            Route(target, weight, job_class, None if new == job_class else new, node.place)
            for (target, new), weight in merged.items()
        ]

    def through(self, node: Node, job_class: str, entry: Entry) -> Entry:
        """Put a node before an entry."""
        self.route(node, job_class, [(entry, 1)])
        return node.name, job_class

    def limited(self, station: Station, name: str, jobs: float, room: float = math.inf) -> Node:
        """Return an acquire that lets so many jobs in. Its first setting is the resource."""
        place = station.element.place
        pool = self.helper((name, "pool"), f"{name} places", "resource", place, Setting("units", jobs))
        own, waiting = Setting("resource", pool.name), [Setting("nu", room)] * (room < math.inf)
        acquire = self.helper((name, "acquire"), f"{name} queue", "acquire", place, own, *waiting)
        for quantity in ("jobs", "waiting"):
            self.count(station.name, quantity, Term(acquire.name, "length"))
        self.count(station.name, "dropped", Term(acquire.name, "loss_rate"))
        return acquire

    def write_routes(self) -> None:
        """Give each node its routes. Where all classes go alike, they are written once."""
        for node, by_class in self._routes.items():
            shapes = {
                tuple((r.target, repr(r.probability), r.arrives_as) for r in each)
                for each in by_class.values()
            }
            if len(shapes) > 1 or (node.type == "round_robin_router" and len(by_class) > 1):
                node.routes = [route for each in by_class.values() for route in each]
            else:
                first = next(iter(by_class.values()))
                node.routes = [Route(r.target, r.probability, None, r.arrives_as, r.place) for r in first]

    def parameter(self, name: str, default: float, whole: bool = False, least: float = 0) -> float:
        given = self.overrides.get(name, int(default) if default < 2**53 and default % 1 == 0 else default)
        value = float(default if given is None else given)
        if value != default and not (
            value >= least and (value % 1 == 0 if whole and value < math.inf else True)
        ):
            remedy = f"It must be a {'whole ' * whole}number from {least:g}."
            raise InputError(f"{name} is {value:g}", remedy, Location(self.drawing.name))
        return value

    def adjustable(self, name: str, time: Time, as_rate: bool = False) -> Time:
        """Make the mean of a time, or its inverse, a parameter."""
        if not time.mean:
            return time
        default = 1 / time.mean if as_rate else time.mean
        value = self.parameter(name, default, least=1e-300)
        if value == math.inf:
            raise InputError(f"{name} is infinite", "Give it a number.", Location(self.drawing.name))
        return time if value == default else time.with_mean(1 / value if as_rate else value)


def by_class(
    name: str, values: Mapping[str, Given], default: object = None, alike: bool = True
) -> list[Setting]:
    """The settings for some classes. If they may be `alike` and are, there is one for all."""
    if alike and len({repr(getattr(each, "__dict__", each)) for each in values.values()}) == 1:
        return [Setting(name, each) for each in [*values.values()][:1] if each != default]
    return [Setting(name, each, (job_class,)) for job_class, each in values.items() if each != default]


def timings(rate: str, distribution: str, times: Mapping[str, Time], alike: bool = True) -> list[Setting]:
    """The settings for some times, as plain rates where they are exponential."""
    first = next(iter(times.values()), None)
    same = alike and all(
        first and (each.name, each.arguments) == (first.name, first.arguments) for each in times.values()
    )
    return [
        Setting(rate, time.arguments["rate"], index)
        if time.name == "exp" and rate
        else Setting(distribution, time.given(), index)
        for job_class, time in [*times.items()][: 1 if same else None]
        for index in [() if same else (job_class,)]
    ]
