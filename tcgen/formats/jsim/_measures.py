"""The measures of a JSIM model, as JMT defines them, from those of our nodes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from tcgen._base.text import listed
from tcgen._network.network import Setting
from tcgen._problem.arithmetic import quotient, weighted_sum
from tcgen._problem.result import Value

from ._drawing import Measure, Station
from ._translation.draft import Draft, Quantity, Term
from ._translation.regions import Region

_SYSTEM = "System"
_NONE, _ZERO = Value("", None, None, None), Value("", None, None, 0.0)
#: The types that are one quantity, of a node or summed over all.
_SUMS: dict[str, Quantity] = {
    "number of customers": "jobs",
    "utilization": "busy",
    "effective utilization": "busy",
    "throughput": "out",
    "throughput per sink": "out",
    "drop rate": "dropped",
    "reneging rate": "reneged",
    "balking rate": "balked",
    "retrial rate": "retried",
    "retrial orbit size": "orbit",
    "fork join number of customers": "forked",
}
_OLDER = {"queue length": "number of customers", "customer number": "system number of customers"}
_OF_TIME = ("system response time", "system power", "response time per sink")


def _type(measure: Measure) -> str:
    kind = " ".join(measure.type.casefold().split())
    return _OLDER.get(kind, kind)


class Report:
    """Turns the values of a result into those of the drawing's nodes and of its measures."""

    def __init__(self, draft: Draft, regions: Sequence[Region]) -> None:
        self.draft, self.regions, drawing = draft, {each.name: each for each in regions}, draft.drawing
        self.chains, self.stations = draft.flows.chains(), drawing.stations
        self.sinks = [
            each for each in self.stations.values() if each.kind == "sink" and draft.flows.classes(each)
        ]
        self.has_places = any(each.kind == "place" for each in self.stations.values())
        #: Whether parts end at a sink, and whether a job can be lost once it has spent time.
        self.unjoined = any(station.kind == "sink" for station, _ in draft.flows.of_parts)
        holders = [each for each in self.stations.values() if each.holds_jobs]
        reneging = any(quantity == "reneged" and terms for (_, quantity), terms in draft.terms.items())
        dead_end = any(
            not after and stop.station.kind not in ("sink", "place")
            for stop, after in draft.flows.stops.items()
        )
        self.leaks = reneging or dead_end or not draft.lossy.isdisjoint(draft.flows.after(holders))
        self.asked: dict[str, Measure] = {}
        for each in drawing.measures:
            names = (each.name + f" {number}" * (number > 1) for number in range(1, len(self.asked) + 2))
            self.asked[next(name for name in names if name not in self.asked)] = each
        self.clocked = self._needs_clocks() and draft.parameter("clocked", 1, True) > 0
        for node in (
            each for each in draft.network.nodes if self.clocked and each.name in {s.name for s in self.sinks}
        ):
            node.settings.append(Setting("clocked", True))

    def ending(self, job_class: str) -> list[str]:
        """The classes in which the jobs of a chain end, or finish a cycle."""
        flows, classes = self.draft.flows, self.draft.drawing.classes
        ended = {
            term.job_class
            for (_, quantity), terms in self.draft.terms.items()
            if quantity == "ended"
            for term in terms
        }
        ended |= {each for sink in self.sinks for each in flows.classes(sink)}
        ended |= {name for name, each in classes.items() if each.closed and self._cycles(name)}
        return [each for each in self.chains[job_class] if each in ended]

    def _cycles(self, job_class: str) -> bool:
        reference = self.stations.get(self.draft.drawing.classes[job_class].reference)
        return reference is not None and (
            reference.kind == "transition"
            or any(
                stop.station is reference and any(e.job_class == job_class for e in following)
                for stop, following in self.draft.flows.stops.items()
            )
        )

    def _needs_clocks(self) -> bool:
        """Whether a time is asked for that Little's law cannot give."""
        classes, flows = self.draft.drawing.classes, self.draft.flows
        for each in (each for each in self.asked.values() if _type(each) in _OF_TIME):
            chain = self.chains.get(each.job_class, [*classes])
            apart = (
                each.node and sum(not set(chain).isdisjoint(flows.classes(sink)) for sink in self.sinks) > 1
            )
            several = each.job_class in classes and len(self.ending(each.job_class)) > 1
            if (self.leaks or apart or several) and not any(classes[name].closed for name in chain):
                return bool(self.sinks) and not (self.has_places or self.unjoined)
        return False

    def __call__(self, values: Sequence[Value]) -> tuple[list[Value], list[str]]:
        by_time: dict[float | None, list[Value]] = defaultdict(list)
        for each in values:
            by_time[each.time].append(each)
        found = [
            replace(each, time=time) for time, own in by_time.items() for each in _Values(self, own).all()
        ]
        missing = [
            each.name for each in found if each.node is None and each.value is None and each.time is None
        ]
        warnings = [f"there is no value for the file's {listed(missing)}"] * bool(missing)
        for asked in self.asked.values():
            if (
                _type(asked) in ("response time", "queue time", "residence time")
                and self.draft.terms[asked.node, "reneged"]
            ):
                warnings.append(
                    f"the times at {asked.node} include the jobs that renege; JMT leaves those out"
                )
        return found, warnings


class _Values:
    """The values at one time, or in the long run."""

    def __init__(self, report: Report, values: Sequence[Value]) -> None:
        self._report, self._values, self._terms = report, values, report.draft.terms
        self._own = {(each.node, each.name, each.job_class): each for each in values}
        self._by_class = {(each.node, each.name) for each in values if each.job_class}
        self._classes, self._steady = report.draft.drawing.classes, values[0].time is None

    def all(self) -> Iterator[Value]:
        by_node: dict[str | None, list[Value]] = defaultdict(list)
        for each in self._values:
            by_node[each.node].append(each)
        for station in self._report.stations.values():
            yield from _replaced(by_node[station.name], self._of_station(station))
        for region in self._report.regions.values():
            name = region.name + " (region)" * (region.name in self._report.stations)
            for kind, measure in (
                ("number of customers", "length"),
                ("throughput", "throughput"),
                ("response time", "response_time"),
                ("drop rate", "loss_rate"),
            ):
                yield replace(self._of_region(kind, region, None), name=measure, node=name)
        yield from _replaced(by_node[_SYSTEM], self._of_system())
        for name, asked in self._report.asked.items():
            yield replace(self._asked(asked), name=name, node=None, job_class=None)

    # ----- Sums of our measures

    def _term(self, term: Term, job_class: str | None) -> Value:
        node, measure = term.node, term.measure
        if term.job_class is not None:
            return (
                self._own.get((node, measure, term.of), _ZERO)
                if job_class in (None, term.job_class)
                else _ZERO
            )
        whole = self._own.get((node, measure, None), _ZERO)
        if job_class is None or len(self._classes) == 1:
            return whole
        return self._own.get(
            (node, measure, job_class),
            _ZERO if (node, measure) in self._by_class or whole is _ZERO else _NONE,
        )

    def _add(self, terms: Iterable[Term], job_class: str | None) -> Value:
        return weighted_sum((self._term(each, job_class), each.weight) for each in terms)

    def _sum(self, names: Iterable[str], job_class: str | None, *quantities: Quantity) -> Value:
        return self._add(
            (term for name in names for each in quantities for term in self._terms[name, each]), job_class
        )

    def _little(self, jobs: Value, flow: Value) -> Value:
        return quotient(jobs, flow) if self._steady else _NONE

    # ----- Nodes and regions

    def _is_plain(self, station: Station) -> bool:
        """Whether one of our nodes is all of it, so that its own times hold."""
        jobs, out = (
            self._terms[station.name, each]
            for each in ("forked" if station.kind == "fork" else "jobs", "out")
        )
        own = {term.node for term in (*jobs, *out)} <= {station.name} and station.kind != "place"
        return own and all(term.measure == "length" for term in jobs)

    def _time(self, station: Station, name: str, quantity: Quantity, job_class: str | None) -> Value:
        if station.section("Join") and quantity == "jobs":  # the time of a part, and not of a job
            joins, parts = self._terms[station.name, quantity], self._report.draft.flows.classes(station)
            known = len(joins) == 1 and (job_class is None or parts == [job_class])
            return self._own.get((joins[0].node, name, None), _NONE) if known else _NONE
        plain = self._is_plain(station) and (station.kind == "fork") == (quantity == "forked")
        if plain and (own := self._own.get((station.name, name, job_class))):
            return own
        flow = self._sum([station.name], job_class, "out", "reneged")
        return self._little(self._sum([station.name], job_class, quantity), flow)

    def _of_station(self, station: Station) -> Iterator[Value]:
        name = station.name
        jobs: Quantity = "forked" if station.kind == "fork" else "jobs"
        if station.kind == "transition":
            yield replace(self._firings(name, ""), name="throughput", node=name)
            return
        for job_class in (None, *self._report.draft.flows.classes(station)):
            found = {}
            if not self._is_plain(station) or station.find("matrix"):
                found["throughput"] = self._sum([name], job_class, "out")
            if not self._is_plain(station) and self._terms[name, jobs]:
                found["length"] = self._sum([name], job_class, jobs)
                found["response_time"] = self._time(station, "response_time", jobs, job_class)
                found["waiting_time"] = self._time(station, "waiting_time", "waiting", job_class)
            if any(term.node != name for each in ("dropped", "balked") for term in self._terms[name, each]):
                found["loss_rate"] = self._sum([name], job_class, "dropped", "balked")
            if station.kind == "place":
                found.pop("waiting_time", None)
            yield from (
                replace(each, name=measure, node=name, job_class=job_class) for measure, each in found.items()
            )

    def _firings(self, transition: str, mode: str) -> Value:
        nodes = (node for name, node in self._report.draft.firings[transition] if mode in ("", name))
        return self._add((Term(node, "throughput") for node in nodes), None)

    def _of_region(self, kind: str, region: Region, job_class: str | None) -> Value:
        inside = [each.name for each in region.stations]
        waiting, flow = (self._sum([region.key], job_class, each) for each in ("waiting", "out"))
        jobs = weighted_sum([(self._sum(inside, job_class, "jobs"), 1), (waiting, 1)])
        if kind in ("fcr capacity", "fcr total weight", "fcr memory", "fcr memory occupation"):
            return weighted_sum(
                (self._sum(inside, k, "jobs"), each) for k, each in region.amounts["memory" in kind].items()
            )
        return {
            "number of customers": jobs,
            "throughput": flow,
            "drop rate": self._sum([region.key], job_class, "dropped"),
            "queue time": self._little(waiting, flow),
            "response time": self._little(jobs, flow),
            "residence time": self._little(jobs, self._chain_flow(job_class)),
        }.get(kind, _NONE)

    # ----- The system

    def _jobs(self, job_class: str | None) -> Value:
        """The whole jobs in the network."""
        report, flows = self._report, self._report.draft.flows
        if job_class is None or len(self._classes) == 1:
            tokens = [
                t
                for s in report.stations.values()
                if s.kind == "place"
                for t in self._terms[s.name, "jobs"]
                if t.job_class
            ]
            unborn = [each._replace(weight=-each.weight) for each in report.draft.unborn]
            return self._add([Term(_SYSTEM, "length"), *tokens, *unborn], None)
        whole = [station for station, each in flows.of_wholes if each == job_class]
        outer = {stop.forks[0][0] for stop in flows.stops if stop.forks and stop.forks[0][1] == job_class}
        if any(
            (each, job_class) in flows.of_parts for each in whole if each.holds_jobs or each.kind == "fork"
        ):
            return _NONE
        regions = [each.key for each in report.regions.values() if not each.stations.isdisjoint(whole)]
        parts = (
            self._sum([each.name for each in whole if each.kind != "fork"], job_class, "jobs", "orbit"),
            self._sum([each.name for each in outer], job_class, "forked"),
            self._sum(regions, job_class, "waiting"),
        )
        return weighted_sum((each, 1) for each in parts)

    def _flow(self, job_class: str | None) -> Value:
        """The jobs that end with their work done, or pass their reference station."""
        if self._report.unjoined:
            return self._term(Term(_SYSTEM, "throughput"), job_class)
        cycles = (
            self._sum([each.reference], name, "out")
            for name, each in self._classes.items()
            if each.closed and job_class in (None, name)
        )
        return weighted_sum(
            (each, 1) for each in (self._sum(self._report.stations, job_class, "ended"), *cycles)
        )

    def _chain_flow(self, job_class: str | None) -> Value:
        chain = [None] if job_class is None else self._report.chains[job_class]
        return weighted_sum((self._flow(each), 1) for each in chain)

    def _response_time(self, job_class: str | None, sinks: Sequence[Station]) -> Value:
        """The time in the network of the jobs that end at some sinks, or finish a cycle."""
        report = self._report
        chain = [*self._classes] if job_class is None else report.chains[job_class]
        is_open = not any(self._classes[each].closed for each in chain)
        if report.clocked and is_open:
            flows = [self._own.get((each.name, "throughput", job_class), _ZERO).value or 0 for each in sinks]
            times = (self._own.get((each.name, "response_time", job_class)) for each in sinks)
            return (
                weighted_sum(zip(times, (each / sum(flows) for each in flows), strict=True))
                if any(flows)
                else _NONE
            )
        others = any(
            not set(chain).isdisjoint(report.draft.flows.classes(e)) for e in report.sinks if e not in sinks
        )
        if (
            others
            or (report.leaks and is_open)
            or (job_class is not None and report.ending(job_class) != [job_class])
        ):
            return _NONE
        if len(chain) == len(self._classes):
            own, flow = (self._own.get((_SYSTEM, each, None)) for each in ("response_time", "throughput"))
            # We leave out a job that goes straight from its source to a sink, and JMT does not.
            plain = flow and math.isclose(flow.value or 0, self._flow(None).value or 0, rel_tol=1e-6)
            plain = plain and is_open and not (report.has_places or report.draft.lossy or report.draft.unborn)
            return own if own and plain else self._little(self._jobs(None), self._flow(None))
        return self._little(weighted_sum((self._jobs(each), 1) for each in chain), self._flow(job_class))

    def _of_system(self) -> Iterator[Value]:
        for job_class in (None, *self._classes) if len(self._classes) > 1 else (None,):
            time = self._response_time(job_class, self._report.sinks)
            for name, value in (
                ("throughput", self._flow(job_class)),
                ("length", self._jobs(job_class)),
                ("response_time", time),
            ):
                if value.value is not None:
                    yield replace(value, name=name, node=_SYSTEM, job_class=job_class)

    def _asked(self, measure: Measure) -> Value:
        kind, job_class, report = _type(measure), measure.job_class or None, self._report
        if kind == "firing throughput":
            return self._firings(measure.node, measure.job_class)
        if job_class is not None and job_class not in self._classes:
            return _NONE
        if measure.node in report.regions and (measure.of_region or measure.node not in report.stations):
            return self._of_region(kind, report.regions[measure.node], job_class)
        if kind.startswith("system "):
            return self._asked_of_system(kind.removeprefix("system "), job_class)
        if (station := report.stations.get(measure.node)) is None:
            return _NONE
        if kind in _SUMS:
            return self._sum([station.name], job_class, _SUMS[kind])
        match kind:
            case "arrival rate" if station.kind != "join":
                return self._sum([station.name], job_class, "out", "dropped", "reneged", "balked")
            case "response time" | "fork join response time":
                return self._time(station, "response_time", "jobs" if kind[0] == "r" else "forked", job_class)
            case "queue time":
                return self._time(
                    station,
                    "waiting_time",
                    "jobs" if station.kind in ("place", "join") else "waiting",
                    job_class,
                )
            case "residence time":
                return self._little(self._sum([station.name], job_class, "jobs"), self._chain_flow(job_class))
            case "response time per sink":
                return self._response_time(job_class, [station])
        return _NONE

    def _asked_of_system(self, kind: str, job_class: str | None) -> Value:
        report = self._report
        match kind:
            case "number of customers":
                return self._jobs(job_class)
            case "throughput":
                return self._flow(job_class)
            case "response time":
                return self._response_time(job_class, report.sinks)
            case "power":
                return quotient(self._flow(job_class), self._response_time(job_class, report.sinks))
        everywhere = [*report.stations, *(each.key for each in report.regions.values())]
        return (
            self._sum(everywhere, job_class, _SUMS[kind])
            if kind.endswith(" rate") and kind in _SUMS
            else _NONE
        )


def _replaced(ours: Sequence[Value], theirs: Iterable[Value]) -> list[Value]:
    return [*{(each.name, each.job_class): each for each in (*ours, *theirs)}.values()]
