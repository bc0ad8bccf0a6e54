"""The classes, nodes and connections that JMT needs for a network."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

from tcgen._base import progress
from tcgen._network.network import Node
from tcgen._numerics.graphs import forward_order
from tcgen.extend.provisional import Conversion

from . import sections
from .declarations import Declarations, Time, refusal
from .elements import section, strategy
from .regions import regions_of

_PUT = {"FCFS": "Tail", "HOL": "Tail", "LCFS": "Head", "SIRO": "Rand", "PR": "FCFSPR", "LCFS_PR": "LCFSPR"}
_PUT |= {each: each for each in ("SJF", "LJF", "SEPT", "LEPT", "SRPT")}
_SHARING = {"PS": "EPSStrategy", "DPS": "DPSStrategy", "GPS": "GPSStrategy"}
_COMPARED = {
    "length": ("ShortestQueueLengthRoutingStrategy", "Join the Shortest Queue (JSQ)"),
    "response_time": ("ShortestResponseTimeRoutingStrategy", "Shortest Response Time"),
    "service_time": ("FastestServiceRoutingStrategy", "Fastest Service"),
}


class Plan:
    def __init__(self, conversion: Conversion) -> None:
        self.network = network = conversion.network(".jsimg")
        for each in network.measures:
            if not conversion.partial:
                raise refusal(f"the measure {each.name}; --partial leaves it out", each.place)
            progress.notice(f"warning: the .jsimg model leaves out the measure {each.name}")
        self._model = model = Declarations(network, conversion.problem.registry)
        self.classes = [*network.classes] or ["Class1"]
        self.sections: dict[str, list[Element]] = {}
        self.connections: dict[tuple[str, str], None] = {}
        self.preload: dict[str, dict[str, float]] = defaultdict(dict)
        self.measured: list[str] = []
        self._helpers: dict[object, str] = {}
        self._sources: dict[int, str] = {}
        self._switches: dict[int, set[int]] = defaultdict(set)
        self._ranks: dict[int, float] = {}
        self._add_sources()
        for node in (each for each in model.nodes.values() if model.kinds(each)):
            self._add(node)
        for ref, jobs in network.initial:
            part = model.wiring.find(ref.node, ref.place)
            if ref.member.casefold() != "length" or part.label not in self.measured:
                raise refusal(f"the initial value of {ref.data}", ref.place)
            self.preload[part.label][self.classes[part.class_number(ref.index[0]) if ref.index else 0]] = jobs
        self.regions = regions_of(model, self.classes, [*self.connections])

    def user_classes(self) -> Iterator[dict[str, str]]:
        levels = sorted(set(self._ranks.values()), reverse=True)
        for kind, name in enumerate(self.classes):
            common = {
                "name": name,
                "priority": str(levels.index(self._ranks[kind]) if kind in self._ranks else 0),
            }
            if not self._sources.keys().isdisjoint(forward_order([kind], self._switches.__getitem__)):
                yield common | {"type": "open", "referenceSource": self._sources.get(kind, "ClassSwitch")}
                continue
            starts = {label: jobs[name] for label, jobs in self.preload.items() if name in jobs}
            reference = next(iter([*starts, *self.measured, *self.sections]))
            yield common | {
                "type": "closed",
                "referenceSource": reference,
                "customers": f"{sum(starts.values()):.0f}",
            }

    def _helper(self, key: object, name: str) -> str:
        if key not in self._helpers:
            taken = {*self._model.nodes, *self._helpers.values()}
            names = (name + f" {number}" * (number > 1) for number in range(1, len(taken) + 2))
            self._helpers[key] = next(each for each in names if each not in taken)
        return self._helpers[key]

    def _link(self, source: str, kind: int, target: str | None, new: int) -> str:
        """Connect two nodes, and return the one that comes first: a sink or a class switch where needed."""
        if target is None:
            self.sections[target := self._helper("sink", "Sink")] = [section("JobSink")]
        elif new != kind:
            self._switches[kind].add(new)
            self._switches[new].add(kind)
            switch = self._helper((target, new), f"As {self.classes[new]} to {target}")
            middle = sections.class_switch(self.classes, self.classes[new])
            self.sections[switch] = [sections.queue(self.classes), middle, sections.router(self.classes, {})]
            self.connections[switch, target], target = None, switch
        self.connections[source, target] = None
        return target

    def _router(self, label: str, ways: Mapping[int, list[tuple[str | None, int, float]]]) -> Element:
        strategies = {}
        for kind, routes in ways.items():
            targets: dict[str, float] = defaultdict(float)
            for target, new, chance in routes:
                targets[self._link(label, kind, target, new)] += chance
            strategies[self.classes[kind]] = sections.probabilities(targets)
        return sections.router(self.classes, strategies)

    def _add_sources(self) -> None:
        """JMT has one source for each class, so Poisson streams are merged."""
        model = self._model
        times: dict[str, dict[int, Time]] = defaultdict(dict)
        ways: dict[str, dict[int, list[tuple[str | None, int, float]]]] = defaultdict(dict)
        for kind in range(len(self.classes)):
            nodes = [each for each in model.nodes.values() if kind in model.arriving(each)]
            own = [time for each in nodes if (time := model.time(each, kind, "lambda", "arrival"))]
            if own[1:] and any(family != "exp" for family, _ in own):
                raise refusal("several streams of one class that are not Poisson", nodes[1].place)
            if nodes:
                alone = len(nodes) == 1 and "arrival" in model.type(nodes[0])
                label = self._sources[kind] = nodes[0].name if alone else self._helper("source", "Source")
                rates = [numbers[0] for _, numbers in own] if own[1:] else [1.0]
                times[label][kind] = ("exp", [sum(rates)]) if own[1:] else own[0]
                ways[label][kind] = [
                    (target, new, chance * rate / sum(rates))
                    for node, rate in zip(nodes, rates, strict=True)
                    for target, new, chance in (
                        model.routes(node, kind) if "arrival" in model.type(node) else [(node.name, kind, 1)]
                    )
                ]
        for label, given in times.items():
            source = sections.source({name: given.get(kind) for kind, name in enumerate(self.classes)})
            self.sections[label] = [source, section("ServiceTunnel"), self._router(label, ways[label])]

    def _add(self, node: Node) -> None:
        model, kind = self._model, self._model.type(node)
        first, middle = sections.queue(self.classes), section("ServiceTunnel")
        if "arrival" in kind:
            return
        if kind == "sink":
            self.sections[node.name] = [section("JobSink")]
        elif kind == "place" or kind.endswith("transition"):
            self.sections[node.name] = self._of_net(node)
        elif kind in ("fork", "round_robin_router", "shortest_queue_router"):
            self.sections[node.name] = [
                first,
                middle,
                self._fork(node) if kind == "fork" else self._chooser(node),
            ]
        else:
            kinds = model.kinds(model.nodes[model.word(node, "fork", "")] if kind == "join" else node)
            if kind == "join":
                first = sections.join(
                    {n: model.number(node, k, "quorum", math.inf) for k, n in enumerate(self.classes)}
                )
            elif kind in ("station", "mm1_loss"):
                first, middle = self._station(node)
            self.sections[node.name] = [
                first,
                middle,
                self._router(node.name, {k: model.routes(node, k) for k in kinds}),
            ]

    def _fork(self, node: Node) -> Element:
        parts: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
        for kind in self._model.kinds(node):
            for target, new, _ in self._model.routes(node, kind, copies=True):
                self._switches[new].add(kind)
                parts[self.classes[kind]][self._link(node.name, new, target, new)][self.classes[new]] += 1
        return sections.fork(self.classes, parts)

    def _chooser(self, node: Node) -> Element:
        """A router that takes turns or compares. In JMT it does so among all that it is connected to."""
        model = self._model
        targets = {
            tuple(self._link(node.name, kind, *route[:2]) for route in model.routes(node, kind, copies=True))
            for kind in model.kinds(node)
        }
        (first, *others), turns = targets, model.type(node) == "round_robin_router"
        shared = turns and model.kinds(node)[1:] and all(each.source is None for each in node.routes)
        limited = not turns and any(
            each not in model.nodes or model.setting(model.nodes[each], 0, "nu") for each in first
        )
        if others or len(set(first)) < len(first) or shared or limited:
            raise refusal(f"how {node.name} chooses among its targets", node.place)
        kind, name = (
            ("RoundRobinStrategy", "Round Robin")
            if turns
            else _COMPARED[model.word(node, "by", "length").casefold()]
        )
        return sections.router(
            self.classes, {each: strategy("RoutingStrategies", kind, name=name) for each in self.classes}
        )

    def _station(self, node: Node) -> tuple[Element, Element]:
        model, kinds = self._model, self._model.kinds(node)
        name, servers = model.word(node, "discipline", "FCFS").upper(), model.number(node, 0, "servers", 1)
        times, patience = (
            {
                each: model.time(node, kind, *names) if kind in kinds else None
                for kind, each in enumerate(self.classes)
            }
            for names in (("mu", "service"), ("patience",))
        )
        if (
            any(each.name.casefold() == "nu" and each.index for each in node.settings)
            or name not in _PUT | _SHARING
        ):
            raise refusal(f"the capacity for one class, or the polling, of {node.name}", node.place)
        ranked = name in ("HOL", "PR") or any(each.name.casefold() == "rank" for each in node.settings)
        for kind in kinds if ranked else ():
            if self._ranks.setdefault(kind, rank := model.number(node, kind, "rank", kind + 1)) != rank:
                raise refusal("stations that rank the classes differently", node.place)
        weights = {each: model.number(node, kind, "weight", 1) for kind, each in enumerate(self.classes)}
        more = sections.sharing(_SHARING[name], weights) if name in _SHARING else ()
        engine = "PSServer" if more else "PreemptiveServer" if name.endswith(("PR", "SRPT")) else "Server"
        put = f"{_PUT.get(name, 'Tail')}Strategy" + "Priority" * ranked
        size = model.number(node, 0, "nu", math.inf)
        self.measured.append(node.name)
        queue = sections.queue(
            self.classes, size, self._rule(node) if size < math.inf else "drop", put, patience
        )
        return queue, sections.server(engine, size if servers > size else servers, times, *more)

    def _rule(self, node: Node) -> str:
        """Our senders say what happens at a full node, and in JMT the node itself does."""
        model = self._model
        senders = [
            each
            for each in model.nodes.values()
            if each is not node and any(r.target == node.name for r in each.routes)
        ]
        rules = {model.word(each, "blocking", "loss").casefold() for each in senders} | (
            {"loss"} if model.arriving(node) else set()
        )
        blockers = any(
            model.word(each, "blocking", "loss").casefold() != "loss" for each in model.nodes.values()
        )
        indirect = blockers and any(
            "arrival" not in model.type(each) and not model.setting(each, 0, "mu", "service")
            for each in senders
        )
        if indirect or not (rules <= {"loss"} or rules == {"bas"}):
            raise refusal(
                f"the blocking at {node.name}, which must be BAS for all who send to it", node.place
            )
        return "BAS blocking" if rules == {"bas"} else "drop"

    def _of_net(self, node: Node) -> list[Element]:
        model = self._model
        if self.classes[1:] or not all(
            model.type(each).endswith(("place", "transition")) and not each.routes
            for each in model.nodes.values()
        ):
            raise refusal(f"{node.name} in a net that also has queues, routes or classes", node.place)
        if model.type(node) == "place":
            if tokens := model.number(node, 0, "tokens", 0):
                self.preload[node.name][self.classes[0]] = tokens
            return sections.place(self.classes[0])
        arcs = [
            {
                model.wiring.find(
                    str(getattr(each.index[0], "data", each.index[0])), each.place
                ).label: model.constant(node, each.value, 0, "arcs")
                for each in node.settings
                if each.name.casefold() == name
            }
            for name in ("input", "inhibit", "output")
        ]
        self.connections |= {(each, node.name): None for each in arcs[0] | arcs[1]} | {
            (node.name, each): None for each in arcs[2]
        }
        time = model.time(node, 0, "rate", "delay")
        if time is None and model.type(node) == "timed_transition":
            raise refusal(f"{node.name}, whose rate is 0", node.place)
        servers, priority, weight = (
            model.number(node, 0, each, 1) for each in ("servers", "priority", "weight")
        )
        return sections.transition(
            self.classes[0], arcs, time or ("det", [0]), servers, math.inf if time else priority - 1, weight
        )
