"""A network cut in two: a submodel closed on itself, and the rest with one server in its place."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from tcgen._base.errors import InputError, Location, NotApplicableError, suggest
from tcgen._model.expr import Expr, as_expr
from tcgen._network.network import Network, Node, Ref, Route, Setting, UserMeasure, refs_in
from tcgen._network.outline import Outline

_SOURCES = ("lambda", "arrival", "bulk")
_SLACK = 1e-9


class Cut:
    """A network divided into a submodel and the rest.

    `wanted` names nodes, arrays of nodes, or submodel instances.

    Attributes
    ----------
    name
        The name of the flow-equivalent server.
    population
        The network's if it is closed, and else None.
    inflow
        The rate at which jobs enter the submodel of an open network.
    exits
        Each member's probability of sending a job out.
    """

    def __init__(self, network: Network, outline: Outline, wanted: Sequence[str]) -> None:
        self._network, self._place = network, Location(network.name)
        names = [name for text in wanted for name in _split(text)]
        chosen = {node.name for name in names for node in _matching(network, name)}
        self.members = {node.name: node for node in network.nodes if node.name in chosen}
        self.name = names[0] if len(names) == 1 and len(chosen) > 1 else "Submodel"
        while any(node.name.casefold() == self.name.casefold() for node in network.nodes):
            self.name += "_"
        self._names = {node.name.casefold(): node.name for node in network.nodes}
        self._check(outline)
        self.population = None if any(outline.arrivals.values()) else round(sum(outline.population.values()))
        self._routes = {name: self._constant(node) for name, node in self.members.items()}
        self.exits = {
            name: max(0, 1 - sum(p for route, p in routes if self._inside(route.target)))
            for name, routes in self._routes.items()
        }
        self._entries, self.inflow = self._ways_in(outline)
        #: The user's measures that read both sides.
        self.dropped = [m.name for m in network.measures if len(self._sides(m)) > 1]

    def closed(self, jobs: int) -> Network:
        """The submodel alone, where a job that leaves comes straight back in."""
        nodes = []
        for name, node in self.members.items():
            chances: dict[str, float] = {}
            inner = [(self._name(r.target), p) for r, p in self._routes[name] if self._inside(r.target)]
            for target, chance in (*inner, *((e, p * self.exits[name]) for e, p in self._entries.items())):
                chances[target] = chances.get(target, 0) + chance
            routes = [Route(target, chance) for target, chance in chances.items() if chance > _SLACK]
            settings = [each for each in node.settings if each.name.casefold() not in _SOURCES]
            nodes.append(replace(node, settings=settings, routes=routes))
        return replace(
            self._network,
            nodes=nodes,
            links=[link for link in self._network.links if self._inside(link.first)],
            initial=[(Ref(next(iter(self._entries)), "Length"), jobs)],
            measures=[m for m in self._network.measures if self._sides(m) == {True}],
        )

    def rest(self, rate: Expr) -> Network:
        """The network with a server of this rate for the submodel. Its routes keep every mean flow."""
        network, names = self._network, list(self.members)
        inner = np.zeros((len(names), len(names)))
        for row, routes in enumerate(self._routes.values()):
            for route, chance in routes:
                if self._inside(route.target):
                    inner[row, names.index(self._name(route.target))] += chance
        visits = np.linalg.lstsq(
            np.eye(len(names)) - inner.T, [self._entries.get(name, 0) for name in names]
        )[0]
        onward = [
            replace(route, probability=float(count * chance))
            for count, routes in zip(visits, self._routes.values(), strict=True)
            for route, chance in routes
            if not self._inside(route.target) and count > _SLACK
        ]
        senders = [node for name, node in self.members.items() if self.exits[name] > _SLACK]
        blocking = [each for node in senders for each in node.settings if each.name.casefold() == "blocking"]
        nodes = [Node(self.name, "station", [Setting("mu", rate), *blocking[:1]], _joined(onward))]
        for node in network.nodes:
            if node.name not in self.members:
                ways = [replace(r, target=self.name) if self._inside(r.target) else r for r in node.routes]
                nodes.append(replace(node, routes=_joined(ways)))
            elif sources := [each for each in node.settings if each.name.casefold() in _SOURCES]:
                nodes.append(
                    Node(f"{node.name} arrivals", "arrival", sources, [Route(self.name)], node.place)
                )
        jobs = sum(
            n for ref, n in network.initial if self._inside(ref.node) and ref.member.casefold() == "length"
        )
        return replace(
            network,
            nodes=nodes,
            links=[link for link in network.links if not self._inside(link.first)],
            initial=[
                *(two for two in network.initial if not self._inside(two[0].node)),
                (Ref(self.name, "Length"), jobs),
            ],
            measures=[m for m in network.measures if True not in self._sides(m)],
        )

    def refusal(self, cause: str, remedy: str = "Choose other nodes for --hybrid.") -> NotApplicableError:
        return NotApplicableError(
            f"no single server can stand for the submodel: {cause}", remedy, self._place
        )

    def _name(self, name: str) -> str:
        return name if name in self.members else self._names.get(name.casefold(), name)

    def _inside(self, name: str) -> bool:
        return self._name(name) in self.members

    def _check(self, outline: Outline) -> None:
        network = self._network
        if network.discrete or len(network.classes) > 1 or any(visit.job_class for visit in outline.routes):
            raise self.refusal("that needs continuous time and one class of jobs", "Leave out --hybrid.")
        whole = {name for c in outline.centres.values() for name in (c.name, c.server)
                 if c.name in self.members and c.server in self.members}  # fmt: skip
        for name in self.members.keys() - whole:
            raise self.refusal(f"{name} is neither a station nor a queue together with its server")
        for link in network.links:
            if self._inside(link.first) != self._inside(link.second):
                raise self.refusal(f"the interface ({link.first}, {link.second}) crosses its border")

    def _constant(self, node: Node) -> list[tuple[Route, float]]:
        chances = [as_expr(route.probability) for route in node.routes]
        if not all(chance.is_constant for chance in chances):
            raise self.refusal(f"{node.name} routes by probabilities that are no plain numbers")
        return [(route, float(chance.data)) for route, chance in zip(node.routes, chances, strict=True)]

    def _ways_in(self, outline: Outline) -> tuple[dict[str, float], float]:
        """The share of the entering jobs that each member gets, by the traffic equations, and their rate."""
        from scipy.sparse import coo_array, eye_array
        from scipy.sparse.linalg import splu

        number = {name: n for n, name in enumerate(outline.centres)}
        links = [
            (p, number[b.centre], number[a.centre]) for a, to in outline.routes.items() for b, p in to.items()
        ]
        chances, targets, sources = zip(*links, (0.0, 0, 0), strict=True)
        routing = coo_array((chances, (targets, sources)), shape=(len(number),) * 2).tocsc()
        given = np.zeros(len(number))
        for visit, amount in (outline.arrivals if self.population is None else outline.population).items():
            given[number[visit.centre]] += amount
        # With a tiny leak, the jobs of a closed network make a finite number of visits, in the right ratios.
        visits = splu((eye_array(len(number)) * (1 + 1e-11) - routing).tocsc()).solve(given)
        outside = np.array([name not in self.members for name in number])
        flows = routing @ (visits * outside) + given * (self.population is None)
        entries = {
            name: flows[n] for name, n in number.items() if not outside[n] and flows[n] > 1e-8 * visits.max()
        }
        if not entries or max(self.exits.values()) <= _SLACK:
            raise self.refusal("no jobs pass through it from the rest of the network")
        for name in entries:
            if outline.centres[name].capacity < (self.population or np.inf):
                raise self.refusal(f"jobs enter it at {name}, which can be full", f"Leave {name} out of it.")
        inflow = float(sum(entries.values()))
        return {name: float(flow / inflow) for name, flow in entries.items()}, inflow

    def _sides(self, measure: UserMeasure) -> set[bool]:
        """Whether each node that a measure reads is a member."""
        others = {each.name: each for each in self._network.measures}
        sides, pending = set(), [measure]
        while pending:
            for ref in refs_in(pending.pop().value):
                if ref.data in others:
                    pending.append(others.pop(ref.data))
                elif ref.member:
                    sides.add(self._inside(ref.node))
        return sides


def _split(text: str) -> list[str]:
    """Split a list of names at the commas that are not within brackets."""
    names = [""]
    for sign in text:
        if sign == "," and names[-1].count("[") == names[-1].count("]"):
            names.append("")
        else:
            names[-1] += sign
    return [name.strip() for name in names if name.strip()]


def _matching(network: Network, name: str) -> list[Node]:
    wanted = name.casefold()
    found = [node for node in network.nodes if node.name == name] or [
        node
        for node in network.nodes
        if node.name.casefold() == wanted or node.name.casefold().startswith((f"{wanted}.", f"{wanted}["))
    ]
    if not found:
        raise InputError(
            f"there is no node or submodel {name}", suggest(name, (n.name for n in network.nodes), "nodes")
        )
    return found


def _joined(routes: Iterable[Route]) -> list[Route]:
    """Merge routes, so that there is one for each target."""
    joined: dict[object, Route] = {}
    for route in routes:
        key = route.target, route.source, route.arrives_as
        earlier = joined[key].probability if key in joined else 0
        joined[key] = replace(route, probability=as_expr(route.probability) + earlier)
    return list(joined.values())
