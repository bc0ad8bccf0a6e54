"""From a program to a network: each class is followed along its routes, and checked where it goes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from tcgen._base.errors import InputError, Location, suggest
from tcgen._network.network import Network, Node, Ref, Route, Setting
from tcgen._numerics.components import components_of

from .._faults import Faults
from ._statements import Entry, Nodes, Program, Table
from ._symbols import Symbols

#: Probabilities that are written out, such as .3333333, may miss a sum of 1 by this much.
_SLACK = 1e-6


class Stop(NamedTuple):
    """A job class at a node."""

    node: str
    job_class: int


class Stations:
    """Builds the `network`. Errors that do not depend on each other are raised together."""

    def __init__(self, program: Program, symbols: Symbols, file: str) -> None:
        self._program, self._symbols, self._file = program, symbols, file
        self._faults = Faults()
        self._places = {each.text: each.place for each in symbols.nodes.values()}
        self._routes = self._routing()
        self._rates, self._arrivals = self._by_stop(program.rates), self._by_stop(program.arrivals)
        self._disciplines: dict[str, str] = {}
        for nodes, discipline in program.disciplines:
            with self._faults.part():
                self._disciplines |= dict.fromkeys(symbols.resolve(nodes), discipline)
        self._degrees = {
            job_class: e for job_class, e in dict(self._by_class(program.degrees, 1)).items() if e.value
        }
        self._faults.finish()

    def network(self) -> Network:
        self._check_nodes()
        starts = self._starts()
        closed, opened = self._reach(starts), self._reach(list(self._arrivals))
        visited: dict[str, dict[int, Stop]] = {name: {} for name in self._places}
        for stop in closed | opened:
            visited[stop.node][stop.job_class] = stop
            self._check_stop(stop, stop in closed, stop in opened)
        self._faults.finish()
        nodes = [self._node(name, sorted(stops.values())) for name, stops in visited.items()]
        network = Network(
            self._file, nodes, [str(job_class + 1) for job_class in range(self._program.classes)]
        )
        for node, job_class in starts:
            degree = self._degrees[job_class]
            network.initial.append((Ref(node, "Length", (job_class,), degree.place), degree.value))
        return network

    def _by_class(self, table: Table, repeats: int) -> Iterator[tuple[int, Entry]]:
        for entry in table:
            self._program.spend(repeats * len(entry.classes(self._program.classes)), entry.place)
            yield from ((job_class, entry) for job_class in entry.classes(self._program.classes))

    def _by_stop(self, statements: list[tuple[Nodes, Table]]) -> dict[Stop, Entry]:
        found: dict[Stop, Entry] = {}
        for nodes, table in statements:
            with self._faults.part():
                names = self._symbols.resolve(nodes)
                found |= {
                    Stop(n, job_class): e for job_class, e in self._by_class(table, len(names)) for n in names
                }
        return {stop: entry for stop, entry in found.items() if entry.value}

    def _routing(self) -> dict[Stop, dict[Stop, Entry]]:
        routes: dict[Stop, dict[Stop, Entry]] = {}
        for first, second, table in self._program.routes:
            with self._faults.part():
                sources, targets = self._symbols.resolve(first), self._symbols.resolve(second)
                for job_class, entry in self._by_class(table, len(sources) * len(targets)):
                    self._check_hop(job_class, entry)
                    onward = {Stop(target, entry.to or job_class): entry for target in targets}
                    for source in sources:
                        routes.setdefault(Stop(source, job_class), {}).update(onward)
        return {stop: {to: e for to, e in onward.items() if e.value} for stop, onward in routes.items()}

    def _check_hop(self, job_class: int, entry: Entry) -> None:
        if entry.to is not None and entry.to != job_class and entry.value:
            self._program.spend(len(self._program.hops), entry.place)
            if not any({job_class, entry.to} <= group for group in self._program.hops):
                cause = f"class {job_class} hops to class {entry.to}, which no CLASS TRANSITION allows"
                raise InputError(cause, f"Add CLASS TRANSITION {{{job_class}, {entry.to}}};", entry.place)

    def _check_nodes(self) -> None:
        """Refuse a node that lacks something. PML declares no nodes, so a misspelt name shows this way."""
        routed = {stop.node for source, onward in self._routes.items() for stop in (source, *onward)}
        routed |= {stop.node for stop in self._arrivals}
        whole = [name for name in self._places if name in routed and name in self._disciplines]
        for name, place in self._places.items():
            if name not in routed or name not in self._disciplines:
                lacks, remedy = ("is on no route", "Route jobs to it, or remove it.")
                if name in routed:
                    lacks, remedy = "has no discipline", f"Add {name} PS; or IS, FCFS or LCFS."
                nearest = suggest(name, whole)
                self._faults.add(f"{name} {lacks}", remedy + f" {nearest}" * nearest.endswith("?"), place)
        if not self._degrees and not self._arrivals:
            self._faults.add("the model has no jobs", "Add DEGREE or ARRIVAL.", Location(self._file, 1, 1))
        self._faults.finish()

    def _starts(self) -> list[Stop]:
        """Where the jobs of each closed class begin: on the loop that they never leave, at terminals if any.

        A statement for all classes also gives routes to those that never come to its nodes.
        """
        stops = [stop for stop, onward in self._routes.items() if onward]
        graph = {stop: [to for to in self._routes[stop] if self._routes.get(to)] for stop in stops}
        choices: dict[int, list[tuple[tuple[bool, ...], Stop]]] = {
            job_class: [] for job_class in self._degrees
        }
        for group in components_of(graph):
            members, targets = set(group), {to for stop in group for to in self._routes[stop]}
            faults = not targets & members, not targets <= members, not members <= self._rates.keys()
            firsts: dict[int, Stop] = {}
            for stop in sorted(
                group, key=lambda stop: (self._disciplines[stop.node] != "IS", self._places[stop.node])
            ):
                firsts.setdefault(stop.job_class, stop)
            for job_class in firsts.keys() & choices.keys():
                choices[job_class].append((faults, firsts[job_class]))
        for job_class, found in choices.items():
            found.sort()
            place = self._degrees[job_class].place
            if not found:
                self._faults.add(
                    f"class {job_class} has jobs but no routes", "Give it some, or a DEGREE of 0.", place
                )
            elif len(found) > 1 and not any(found[1][0]):
                through = f"{found[0][1].node} and {found[1][1].node}"
                cause = f"class {job_class} has two separate loops, through {through}"
                self._faults.add(cause, "Join them, or give each a class of its own.", place)
        return [found[0][1] for found in choices.values() if found]

    def _reach(self, starts: list[Stop]) -> dict[Stop, None]:
        found, queue = dict.fromkeys(starts), list(starts)
        for stop in queue:
            fresh = [to for to in self._routes.get(stop, ()) if to not in found]
            found |= dict.fromkeys(fresh)
            queue += fresh
        return found

    def _check_stop(self, stop: Stop, closed: bool, opened: bool) -> None:
        (node, job_class), onward = stop, list(self._routes.get(stop, {}).values())
        chance = math.fsum(entry.value for entry in onward)
        if stop not in self._rates:
            cause = f"class {job_class} comes to {node}, which has no service rate for it"
            self._faults.add(cause, f"Add {node} {{({job_class}) rate}};", self._places[node])
        if closed and opened:
            cause = f"class {job_class} at {node} has jobs of both a DEGREE and an ARRIVAL"
            self._faults.add(cause, "A class is closed or open: remove one.", self._places[node])
        elif chance > 1 + _SLACK or (closed and chance < 1 - _SLACK):
            cause = f"the routing probabilities of class {job_class} at {node} sum to {chance:.9g}"
            remedy = "Make them sum to 1." if closed else "Make them sum to at most 1."
            self._faults.add(cause, remedy, onward[-1].place if onward else self._places[node])

    def _node(self, name: str, stops: list[Stop]) -> Node:
        """Declare a station. A value that all its classes share is given once."""
        place, discipline = self._places[name], self._disciplines[name]
        node = Node(name, "station", place=place)
        setting = ("servers", math.inf) if discipline == "IS" else ("discipline", discipline)
        node.settings.append(Setting(setting[0], setting[1], place=place))
        rates = {stop.job_class: self._rates[stop].value for stop in stops}
        if len(set(rates.values())) > 1:
            node.settings += [Setting("mu", rate, (job_class,), place) for job_class, rate in rates.items()]
        else:
            node.settings.append(Setting("mu", next(iter(rates.values()), 1), place=place))
        routes: dict[int, list[tuple[str, float, str | None]]] = {}
        for stop in stops:
            if arrival := self._arrivals.get(stop):
                node.settings.append(Setting("lambda", arrival.value, (stop.job_class,), arrival.place))
            onward = self._routes.get(stop, {})
            whole = math.fsum(entry.value for entry in onward.values())
            scale = whole if abs(whole - 1) <= _SLACK else 1
            routes[stop.job_class] = [
                (to.node, entry.value / scale, None if to.job_class == stop.job_class else str(to.job_class))
                for to, entry in onward.items()
            ]
        alike = len(set(map(tuple, routes.values()))) == 1
        for job_class, listed in list(routes.items())[: 1 if alike else None]:
            node.routes += [Route(to, p, None if alike else job_class, hop, place) for to, p, hop in listed]
        return node
