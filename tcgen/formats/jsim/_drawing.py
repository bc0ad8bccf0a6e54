"""What a JSIM file says, before it is given a meaning."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tcgen._base import limits
from tcgen._base.errors import LimitError, Location, suggest

from .._markup import Element
from ._items import Item, item_of

Kind = Literal[
    "source", "sink", "place", "transition", "queue", "delay", "router", "fork", "join", "semaphore"
]

_SERVER = (
    "maxJobs numberOfVisits ServiceStrategy ServerStrategy serverPreemptive PreemptiveStrategy"
    " classParallelism serverNames serversPerServerType serverCompatibilities schedulingPolicy"
    " SwitchoverStrategy"
)
#: The parameters that each section may have. Those of a logger do not matter.
_SECTIONS = {
    "RandomSource": "ServiceStrategy",
    "JobSink": "",
    "Queue": "size drop dropStrategies FCFSstrategy LCFSstrategy QueuePutStrategy NetStrategy Impatience"
    " retrialDistributions maxRunning serverPreemptive",
    "Join": "JoinStrategy",
    "Semaphore": "SemaphoreStrategy",
    "Storage": "totalCapacity capacities dropRules getStrategy putStrategies",
    "Enabling": "enablingConditions inhibitingConditions",
    "Server": f"{_SERVER} delayOffTime setUpTime",
    "PreemptiveServer": _SERVER,
    "PSServer": f"{_SERVER} maxRunning PSStrategy serviceWeights PSPriorityUsed",
    **dict.fromkeys(
        ("ExhaustivePollingServer", "GatedPollingServer", "LimitedPollingServer"), f"{_SERVER} pollingKValue"
    ),
    "Delay": "ServiceStrategy ServerStrategy",
    "ServiceTunnel": "",
    "ClassSwitch": "matrix",
    "Timing": "modeNames numbersOfServers timingStrategies firingPriorities firingWeights",
    "Router": "RoutingStrategy",
    "Fork": "jobsPerLink block isSimplifiedFork ForkStrategy",
    "Linkage": "",
    "Firing": "firingOutcomes",
}
_KINDS: dict[str, Kind] = {
    "RandomSource": "source",
    "JobSink": "sink",
    "Storage": "place",
    "Enabling": "transition",
    "Fork": "fork",
    "Join": "join",
    "Semaphore": "semaphore",
    "Delay": "delay",
}
#: These matter only to the disciplines that are refused.
_UNUSED = ("classsoftdeadlines", "quantumsize", "quantumswitchovertime")
_MOST_CLASSES = 1000


@dataclass(eq=False)
class JobClass:
    name: str
    closed: bool
    population: float
    priority: float
    reference: str
    element: Element


@dataclass(eq=False)
class Station:
    """Any node. Its `targets` are in the order of the connections."""

    name: str
    kind: Kind
    sections: list[Item]
    element: Element
    classes: list[str]
    targets: list["Station"] = field(default_factory=list)

    def section(self, ending: str) -> Item | None:
        return next((each for each in self.sections if each.kind.endswith(ending)), None)

    def find(self, *names: str) -> Item | None:
        return next(filter(None, (each.find(*names) for each in self.sections)), None)

    def named(self, *names: str) -> Item:
        return self.find(*names) or self.sections[-1].named(*names)

    def of_class(self, job_class: str, *names: str) -> Item | None:
        """A class's entry in a parameter that has one for each."""
        array = self.find(*names)
        if array is None or not array.children:
            return None
        named = (each for each in array if each.job_class == job_class)
        found = next(named, None) if array.at(0).job_class else array.at(self.classes.index(job_class))
        return None if found is None or found.is_null else found

    def target(self, item: Item) -> "Station":
        """The connected node that a parameter names."""
        if found := next((each for each in self.targets if each.name == item.text), None):
            return found
        raise item.error(f"sends jobs to {item.text[:60]}, and has no connection to it", "Connect the two.")

    @property
    def holds_jobs(self) -> bool:
        return self.kind in ("queue", "delay", "place")


class Measure(NamedTuple):
    """A measure that the file asks for. A transition's mode stands in the place of the class."""

    name: str
    type: str
    node: str
    job_class: str
    of_region: bool
    alpha: float
    precision: float


@dataclass(eq=False)
class Drawing:
    name: str
    classes: dict[str, JobClass] = field(default_factory=dict)
    stations: dict[str, Station] = field(default_factory=dict)
    regions: list[Element] = field(default_factory=list)
    #: The jobs at the start, by station and class.
    preload: dict[tuple[Station, str], float] = field(default_factory=dict)
    measures: list[Measure] = field(default_factory=list)
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    what_if: Element | None = None
    warnings: list[str] = field(default_factory=list)

    def station(self, element: Element, attribute: str) -> Station:
        if (name := element.needed(attribute)) not in self.stations:
            raise element.error(f"there is no node {name[:60]}", suggest(name, self.stations, "nodes"))
        return self.stations[name]

    def job_class(self, element: Element, name: str) -> str:
        if name not in self.classes:
            raise element.error(f"there is no class {name[:60]}", suggest(name, self.classes, "classes"))
        return name


def children(parent: Element | None, tag: str) -> list[Element]:
    return [each for each in parent.children if each.tag == tag.casefold()] if parent else []


def signed(element: Element, name: str, default: str = "") -> float:
    text = element.get(name, default) or element.needed(name)
    value = element.number(text.removeprefix("-"), f"the {name} of <{element.tag}>")
    return -value if text.startswith("-") else value


def drawing_of(root: Element, file: str) -> Drawing:
    if root.tag not in ("archive", "sim"):
        raise root.error(
            f"the file holds <{root.tag}>, and no JSIM model", "Save it from JSIMgraph or JSIMwiz."
        )
    sim, drawing = root if root.tag == "sim" else root.needed_child("sim"), Drawing(file)
    known = ("userclass", "node", "measure", "connection", "blockingregion", "preload", "parametric")
    for each in (each for each in sim.children if each.tag not in known):
        raise each.error(f"<{each.tag}> is not supported in <sim>", suggest(each.tag, known, "elements"))
    for tag, most in (("userClass", _MOST_CLASSES), ("node", limits.NODES)):
        if len(children(sim, tag)) > most:
            raise LimitError(
                f"there are more <{tag}> than the limit of {most:,}", "Merge some.", Location(file)
            )
        if not children(sim, tag):
            raise sim.error(f"the model has no <{tag}>", "Finish it in JMT.")
    for each in children(sim, "userClass"):
        _add_class(each, drawing)
    for each in children(sim, "node"):
        _add_station(each, drawing)
    for each in children(sim, "connection"):
        source, target = drawing.station(each, "source"), drawing.station(each, "target")
        source.targets += [target] * (target not in source.targets)
    for each in children(sim.child("preload"), "stationPopulations"):
        for jobs in (jobs for jobs in children(each, "classPopulation") if signed(jobs, "population") > 0):
            key = drawing.station(each, "stationName"), drawing.job_class(jobs, jobs.needed("refClass"))
            drawing.preload[key] = signed(jobs, "population")
    drawing.regions, drawing.measures = (
        children(sim, "blockingRegion"),
        [*map(_measure, children(sim, "measure"))],
    )
    drawn = root.child("jmodel")
    for each in children(drawn, "station"):
        if (point := each.child("position")) is not None:
            drawing.positions[each.get("name")] = signed(point, "x"), signed(point, "y")
    analyses = (each for parent in (root, sim, drawn) for each in children(parent, "parametric"))
    drawing.what_if = next((each for each in analyses if each.get("enabled").casefold() != "false"), None)
    return drawing


def _add_class(element: Element, drawing: Drawing) -> None:
    name, kind = element.needed("name"), element.get("type", "open").casefold()
    if name in drawing.classes or kind not in ("open", "closed"):
        raise element.error(f"the class {name} is declared twice, or neither open nor closed", "Correct it.")
    population = element.number(element.get("customers", "0"), f"the population of {name}")
    drawing.classes[name] = JobClass(
        name,
        kind == "closed",
        population,
        signed(element, "priority", "0"),
        element.get("referenceSource"),
        element,
    )


def _add_station(element: Element, drawing: Drawing) -> None:
    name = element.needed("name")
    if name in drawing.stations:
        raise element.error(f"the node {name} is declared twice", "Rename one.")
    for each in (each for each in element.children if each.tag not in ("section", *_UNUSED)):
        raise each.error(f"{name} has <{each.tag}>, which is not supported", "Remove it.")
    if not (sections := [item_of(each, name) for each in children(element, "section")]):
        raise element.error(f"{name} has no <section>", "Save the model again in JMT.")
    for section in (each for each in sections if each.kind != "LogTunnel"):
        if section.kind not in _SECTIONS:
            raise section.unsupported(f"a section {section.kind[:40]}", "Replace the node.")
        known = _SECTIONS[section.kind].casefold().split()
        for item in (
            item for item in section if item.name.casefold() not in known and "GetStrategy" not in item.kind
        ):
            if not item.is_blank:
                raise item.unsupported(f"the parameter {item.name[:40]}")
            drawing.warnings.append(
                f"the parameter {item.name[:40]} is unknown; where it is empty, it is ignored"
            )
    kinds = [each.kind for each in sections]
    plain: Kind = "queue" if any(each.endswith("Server") for each in kinds) else "router"
    kind = next((kind for section, kind in _KINDS.items() if section in kinds), plain)
    drawing.stations[name] = Station(name, kind, sections, element, [*drawing.classes])


def _measure(element: Element) -> Measure:
    kind, node, job_class = (
        element.needed("type"),
        element.get("referenceNode"),
        element.get("referenceUserClass"),
    )
    alpha, precision = (element.number(element.get(name, default), name) for name, default in _ACCURACY)
    # Some versions store the confidence level in place of its complement.
    alpha = min(alpha, 1 - alpha) if 0 < alpha < 1 else math.nan
    if not (alpha > 0 and precision > 0):
        raise element.error(
            "a measure needs an alpha between 0 and 1, and a precision above 0", "Correct it."
        )
    name = element.get("name") or "_".join(filter(None, (node, job_class, kind)))
    return Measure(
        name, kind, node, job_class, element.get("nodeType").casefold() == "region", alpha, precision
    )


_ACCURACY = (("alpha", "0.01"), ("precision", "0.03"))
