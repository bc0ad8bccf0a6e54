"""The routing strategies."""

import math

from tcgen._model.expr import Expr, Operand, as_expr, call
from tcgen._network.network import Node, Ref, Setting

from .._drawing import Station
from .._items import Item
from .capacities import rule_of
from .draft import Draft, Entry
from .entrances import Entrances
from .load_dependence import stepwise
from .ways import Way, drawn, routed, strategy_of, switched

_ROUTERS: dict[str, tuple[str, tuple[Setting, ...]]] = {
    "RoundRobinStrategy": ("round_robin_router", ()),
    "WeightedRoundRobinStrategy": ("round_robin_router", (Setting("turns", "spread"),)),
    "ShortestQueueLengthRoutingStrategy": ("shortest_queue_router", ()),
    "PowerOfKRoutingStrategy": ("shortest_queue_router", ()),
    "LeastUtilizationRoutingStrategy": ("shortest_queue_router", ()),
    "ShortestResponseTimeRoutingStrategy": ("shortest_queue_router", (Setting("by", "response_time"),)),
    "FastestServiceRoutingStrategy": ("shortest_queue_router", (Setting("by", "service_time"),)),
}


class Routing:
    def __init__(self, draft: Draft, entrances: Entrances) -> None:
        self._draft, self._entrances = draft, entrances

    def connect(self) -> None:
        draft = self._draft
        self._nodes = {each.name: each for each in draft.network.nodes}
        for node, station, old in draft.exits:
            ways = [
                (entry, weight if chance == 1 else weight * chance)
                for new, chance in switched(station, old)
                for entry, weight in self._ways(node, station, new)
            ]
            draft.route(node, old, ways)

    def _ways(self, node: Node, station: Station, job_class: str) -> list[tuple[Entry, Expr | float]]:
        draft, strategy = self._draft, strategy_of(station, job_class)
        ways = routed(draft.drawing, station, job_class)
        entries = [self._entrances.reach(station, way.target, way.job_class) for way in ways]
        if len(ways) <= 1:
            draft.lossy |= set() if ways else {station}
            return [(each, 1) for each in entries]
        weights: list[Expr | float] = [way.weight for way in ways]
        if strategy.kind == "LoadDependentRoutingStrategy":
            weights = [self._by_load(node, station, job_class, strategy.at(0), way) for way in ways]
        found = [*zip(entries, weights, strict=True)]
        if strategy.kind not in _ROUTERS:
            return found
        kind, fixed = _ROUTERS[strategy.kind]
        settings = (
            [*fixed, *self._comparison(strategy, ways, entries)]
            if kind == "shortest_queue_router"
            else [*fixed]
        )
        classes = draft.flows.classes(station)
        alike = all(
            strategy_of(station, each).kind == strategy.kind for each in classes
        ) and not station.find("matrix")
        if (
            node.name == station.name
            and station.kind == "router"
            and node.type != "station"
            and alike
            and settings == [*fixed]
        ):
            node.type, node.settings = kind, settings
            return found
        key = station, kind, repr([(each.name, each.index, each.value) for each in settings])
        router = draft.helper(key, f"{station.name} routing", kind, station.element.place, *settings)
        draft.route(router, job_class, found)
        return [((router.name, job_class), 1)]

    def _by_load(self, node: Node, station: Station, job_class: str, table: Item, way: Way) -> Expr:
        """The ranges go by the jobs of the class at the node itself, without the one that is leaving."""
        jobs = Ref(station.name, "Length", (job_class,)) if self._holds(station) else as_expr(0)
        rows = (drawn(self._draft.drawing, station, job_class, each.at(1).children) for each in table)
        return stepwise(
            table, jobs, [sum(each.weight for each in row if each.target is way.target) for row in rows]
        )

    def _holds(self, station: Station) -> bool:
        return station.name in self._nodes and self._nodes[station.name].type in (
            "station",
            "place",
            "simple_queue",
        )

    def _comparison(self, strategy: Item, ways: list[Way], entries: list[Entry]) -> list[Setting]:
        """What a router compares. JMT does not ask whether a target has room."""
        settings = []
        if strategy.kind == "PowerOfKRoutingStrategy":
            if strategy.children[1:] and strategy.at(1).flag():
                raise strategy.unsupported("power-of-k routing with memory")
            settings.append(Setting("sample", strategy.at(0).count()))
        direct = all(
            self._holds(way.target) and entry[0] == way.target.name
            for way, entry in zip(ways, entries, strict=True)
        )
        if _ROUTERS[strategy.kind][1]:
            if not direct:
                raise strategy.unsupported("routing by times to something other than a station")
            return settings
        by_use = strategy.kind == "LeastUtilizationRoutingStrategy"
        if direct and not by_use and all(rule_of(self._draft, way.target) == "room" for way in ways):
            return settings
        costs = (self._use(way.target) if by_use else self._length(way.target) for way in ways)
        return settings + [
            Setting("cost", cost, (Ref(entry[0]),)) for cost, entry in zip(costs, entries, strict=True)
        ]

    def _length(self, station: Station) -> Operand:
        return Ref(station.name, "Length") if self._holds(station) else 0

    def _use(self, station: Station) -> Operand:
        """The present utilization. Of servers that are not shared, JMT only asks whether all are busy."""
        if not self._holds(station) or station.kind not in ("queue", "delay"):
            return 0
        servers = next(
            (each.value for each in self._nodes[station.name].settings if each.name == "servers"), 1
        )
        assert isinstance(servers, int | float)
        busy = Ref(station.name, "Busy") / (1 if servers == math.inf else servers)
        return busy if station.section("PSServer") or servers in (1, math.inf) else call("floor", busy)
