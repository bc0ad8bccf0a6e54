"""The declarations of a network, evaluated class by class."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tcgen._base.errors import InputError, Location, NotApplicableError
from tcgen._base.plugins import Registry
from tcgen._generator.jobs import Job
from tcgen._generator.wiring import Wiring
from tcgen._model.expr import Expr, as_expr
from tcgen._network.binding import plain_key
from tcgen._network.network import Call, Network, Node, Setting

from .times import general

Time = tuple[str, Sequence[Any]]
_STATION = "mu service servers discipline rank weight nu patience blocking lambda arrival"
_ARCS = "input output inhibit"
#: The types that can be written, with the attributes that they may have.
_TYPES = {
    "station": _STATION,
    "mm1_loss": _STATION,
    "arrival": "lambda arrival",
    "m_arrival": "lambda",
    "sink": "clocked",
    "random_router": "",
    "class_change": "to",
    "round_robin_router": "",
    "shortest_queue_router": "by",
    "fork": "",
    "join": "fork quorum",
    "resource": "units limit",
    "acquire": "resource units nu",
    "release": "resource units",
    "place": "tokens",
    "timed_transition": f"{_ARCS} rate delay servers",
    "immediate_transition": f"{_ARCS} weight priority",
}


def refusal(what: str, place: Location | None) -> NotApplicableError:
    return NotApplicableError(f".jsimg cannot express {what}", "Keep the model as .qn.", place)


def _as_stations(network: Network) -> Network:
    """Make one station of each queue that has a server to itself."""
    nodes = {each.name: each for each in network.nodes}
    queues = [
        each for each in network.nodes if each.type.casefold().endswith("_queue") and len(each.routes) == 1
    ]
    served = [each.routes[0].target for each in queues]
    for queue, name in zip(queues, served, strict=True):
        if served.count(name) == 1 and name in nodes and nodes[name].type.casefold().endswith("server"):
            server = nodes.pop(name)
            settings = [*queue.settings, *server.settings]
            nodes[queue.name] = Node(queue.name, "station", settings, server.routes, queue.place)
    return replace(network, nodes=[*nodes.values()], measures=[])


class Declarations:
    def __init__(self, network: Network, registry: Registry) -> None:
        self.network, self._registry = _as_stations(network), registry
        self.nodes = {each.name: each for each in self.network.nodes}
        if network.discrete:
            raise refusal("discrete time", Location(network.name))
        for link in (each for each in network.links if each.interface.casefold() != "send"):
            raise refusal(f"the link {link.interface}; write blocking = BAS instead", link.place)
        for node in self.network.nodes:
            if (known := _TYPES.get(self.type(node))) is None:
                raise refusal(f"{node.name}, which is a {node.type}", node.place)
            for each in (each for each in node.settings if each.name.casefold() not in known.split()):
                raise refusal(f"the {each.name} of {node.name}", each.place or node.place)
        self.wiring = Wiring(self.network, registry)
        self._parts: dict[str, list[Any]] = {name: [] for name in self.nodes}
        for part in self.wiring.parts:
            self._parts[part.label].append(part)

    @staticmethod
    def type(node: Node) -> str:
        return node.type.casefold()

    def kinds(self, node: Node) -> list[int]:
        return sorted({kind for part in self._parts[node.name] for kind in part.kinds})

    def arriving(self, node: Node) -> list[int]:
        """The classes that come to a node from outside."""
        kinds = (job.kind for part in self._parts[node.name] for job in part.sources() if job.new)
        return [each for each in kinds if self.time(node, each, "lambda", "arrival")]

    def routes(self, node: Node, kind: int, copies: bool = False) -> list[tuple[str | None, int, float]]:
        """Each target, or None for the way out, with the class there and the probability."""
        parts = (
            each for each in self._parts[node.name] if kind in each.kinds and not self.wiring.next_part(each)
        )
        part = [*parts][-1]
        return [
            (edge.target and edge.target.label, edge.job.kind, chance)
            for edge in (part.copies if copies else part.edges)(Job(kind))
            if (chance := self.constant(node, edge.probability, kind, "routes"))
        ]

    def setting(self, node: Node, kind: int, *names: str) -> Setting | None:
        """The one that holds for a class."""
        own = [each for each in node.settings if each.name.casefold() in names]
        number = self._parts[node.name][0].class_number
        keys = ((each, plain_key(each.index[0])) for each in own if each.index)
        special = (each for each, key in keys if key == node.name or number(key, each.place) == kind)
        return next(special, None) or next((each for each in own if not each.index), None)

    def word(self, node: Node, name: str, default: str) -> str:
        given = self.setting(node, 0, name)
        return default if given is None else str(getattr(given.value, "data", given.value))

    def constant(self, node: Node, given: object, kind: int, what: str) -> float:
        try:
            value = (
                self._parts[node.name][0].value(as_expr(given), kind)
                if isinstance(given, Expr | int | float)
                else None
            )
        except InputError:
            value = None
        if value is None or not value.is_constant:
            raise refusal(f"the {what} of {node.name}, which must be constant", node.place)
        return float(value.data)

    def number(self, node: Node, kind: int, name: str, default: float) -> float:
        given = self.setting(node, kind, name)
        return default if given is None else self.constant(node, given.value, kind, name)

    def time(self, node: Node, kind: int, *names: str) -> Time | None:
        """A time in JMT's terms. A rate of 0 is none."""
        if (given := self.setting(node, kind, *names)) is None:
            return None
        if not isinstance(call := given.value, Call) or call.name.casefold() == "schedule":
            return ("exp", [rate]) if (rate := self.constant(node, call, kind, given.name)) else None
        plain = {
            key.casefold(): self.constant(node, each, kind, given.name) if isinstance(each, Expr) else each
            for key, each in call.arguments.items()
        }
        alone = Network(
            self.network.name, [Node("Q", "station", [Setting("service", replace(call, arguments=plain))])]
        )
        alone.root = self.network.root
        timing = Wiring(alone, self._registry).parts[-1].service.common  # type: ignore[attr-defined]
        if found := _in_jmt(call.name.casefold(), plain, timing):
            return found
        raise refusal(f"the distribution {call.name} at {node.name}", call.place or node.place)


def _in_jmt(family: str, given: dict[str, Any], timing: Any) -> Time | None:
    scale, (mean, scv) = float(timing.scale.data), timing.moments()
    mean, size = mean / scale if scale < math.inf else 0.0, timing.phases
    if timing.general:
        return general(family, given, mean, scv)
    if size == 1 or family == "erlang":
        return ("exp", [1 / mean]) if size == 1 else ("erlang", [size / mean, size])
    hidden, ending = ([[0.0] * size for _ in range(size)] for _ in range(2))
    for source, target, rate, ends in timing.moves:
        (ending if ends else hidden)[source][target] += rate * scale
        hidden[source][source] -= rate * scale
    if family == "hyperexp" and len(given["p"]) == 2:
        return family, [float(as_expr(each).data) for each in (given["p"][0], *given["rates"])]
    return ("ph", [[[1.0] + [0.0] * (size - 1)], hidden]) if timing.renews else ("map", [hidden, ending])
