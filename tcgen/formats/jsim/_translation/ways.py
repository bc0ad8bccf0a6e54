"""Where each node of a drawing can send a job of a class."""

from collections.abc import Sequence
from typing import NamedTuple

from .._drawing import Drawing, Station
from .._items import Item

_BY_STATE = (
    "ShortestQueueLengthRoutingStrategy",
    "ShortestResponseTimeRoutingStrategy",
    "LeastUtilizationRoutingStrategy",
    "FastestServiceRoutingStrategy",
    "PowerOfKRoutingStrategy",
)
#: JMT stores probabilities with a few digits, and scales them to sum to 1.
_ROUNDING = 1e-3


class Way(NamedTuple):
    """A job goes to the `target` in a class. The `weight` is a probability, or counts turns or tokens."""

    target: Station
    job_class: str
    weight: float = 1.0


class Branch(NamedTuple):
    """The parts of a class for one target, with the probability of each number of them."""

    target: Station
    job_class: str
    numbers: dict[int, float]


class Mode(NamedTuple):
    """One way in which a transition fires. It is the `number`-th in the parameters of its `station`."""

    station: Station
    number: int
    name: str
    inputs: list[Way]
    inhibitors: list[Way]
    outputs: list[Way]


def strategy_of(station: Station, job_class: str) -> Item:
    if (found := station.of_class(job_class, "RoutingStrategy")) is None:
        raise station.sections[-1].error(
            f"gets jobs of {job_class}, and has no routing for them", "Give it one."
        )
    return found


def routed(drawing: Drawing, station: Station, job_class: str) -> list[Way]:
    """The targets of a router section. No closed class goes to a sink."""
    strategy, closed = strategy_of(station, job_class), drawing.classes[job_class].closed
    targets = [each for each in station.targets if not (closed and each.kind == "sink")]
    match strategy.kind:
        case "RandomStrategy":
            ways = [Way(each, job_class, 1 / len(targets)) for each in targets]
        case kind if kind in (*_BY_STATE, "RoundRobinStrategy"):
            ways = [Way(each, job_class) for each in targets]
        case "WeightedRoundRobinStrategy":
            weights = {station.target(each.at(0)): each.at(1).count() for each in strategy.at(0)}
            ways = [Way(each, job_class, weights[each]) for each in targets if weights.get(each)]
        case "EmpiricalStrategy":
            ways = drawn(drawing, station, job_class, strategy.at(0).children)
        case "LoadDependentRoutingStrategy":
            ranges = (drawn(drawing, station, job_class, each.at(1).children) for each in strategy.at(0))
            ways = [*{way.target: way for each in ranges for way in each}.values()]
        case "ClassSwitchRoutingStrategy":
            ways = _switching(drawing, station, job_class, strategy.at(0))
        case "DisabledRoutingStrategy" if not closed:
            note = f"{station.name} has no routing for {job_class}; as in JMT, its jobs get no further"
            drawing.warnings += [note] * (note not in drawing.warnings)
            return []
        case "DisabledRoutingStrategy":
            ways = []
        case _:
            raise strategy.unsupported(f"the routing {strategy.name or strategy.kind}")
    if not ways:
        raise strategy.error(f"gets jobs of {job_class}, and has no route for them", "Give it one in JMT.")
    return ways


def drawn(drawing: Drawing, station: Station, job_class: str, entries: Sequence[Item]) -> list[Way]:
    """The ways of a table of probabilities."""
    ways = [Way(station.target(e.at(0)), job_class, e.at(1).number()) for e in entries if e.at(1).number()]
    ways = [each for each in ways if not (drawing.classes[job_class].closed and each.target.kind == "sink")]
    total = sum(each.weight for each in ways)
    if ways and abs(total - 1) > _ROUNDING:
        note = (
            f"the routes of {job_class} at {station.name} sum to {total:g}; as in JMT, they are scaled to 1"
        )
        drawing.warnings += [note] * (note not in drawing.warnings)
    return [each._replace(weight=each.weight / total) if abs(total - 1) > 1e-15 else each for each in ways]


def _switching(drawing: Drawing, station: Station, job_class: str, table: Item) -> list[Way]:
    entries = {each.at(0).text: each.at(2) for each in table}
    return [
        Way(way.target, new, way.weight * chance)
        for way in drawn(drawing, station, job_class, table.children)
        for new, chance in _scaled(
            {
                drawing.job_class(each.element, each.at(0).text): each.at(1).number()
                for each in entries[way.target.name]
            },
            job_class,
        )
    ]


def _scaled(row: dict[str, float], old: str) -> list[tuple[str, float]]:
    total = sum(row.values())
    return [(new, chance / total) for new, chance in row.items() if chance] or [(old, 1.0)]


def switched(station: Station, job_class: str) -> list[tuple[str, float]]:
    """The classes in which a job comes to the router section, each with its probability."""
    if (row := station.of_class(job_class, "matrix")) is None:
        return [(job_class, 1.0)]
    cells = {each.job_class: each for each in row}
    return _scaled(
        {new: (cells.get(new) or row.at(at)).number() for at, new in enumerate(station.classes)}, job_class
    )


def fork_strategy(station: Station, job_class: str) -> Item | None:
    """None for a plain fork."""
    plain = station.find("isSimplifiedFork")
    return None if plain is None or plain.flag() else station.of_class(job_class, "ForkStrategy")


def branches(drawing: Drawing, station: Station, job_class: str) -> list[Branch]:
    strategy, found = fork_strategy(station, job_class), []
    if strategy is None or strategy.kind == "CombFork":
        count = 1 if strategy else station.named("jobsPerLink").count()
        found = [Branch(each, job_class, {count: 1.0}) for each in station.targets]
    elif strategy.kind == "ProbabilitiesFork":
        for path in (each for each in strategy.at(0) if each.at(0).at(1).number()):
            chance, counts = (
                path.at(0).at(1).number(),
                {e.at(0).count(): e.at(1).number() for e in path.at(1)},
            )
            numbers = {
                count: chance * share / sum(counts.values()) for count, share in counts.items() if share
            }
            numbers[0] = numbers.get(0, 0) + 1 - chance
            found.append(Branch(station.target(path.at(0).at(0)), job_class, numbers))
    elif strategy.kind in ("ClassSwitchFork", "MultiBranchClassSwitchFork"):
        found = [
            Branch(
                station.target(path.at(0)), drawing.job_class(name.element, name.text), {count.count(): 1.0}
            )
            for path in strategy.at(0)
            for name, count in zip(path.at(1), path.at(2), strict=False)
        ]
    else:
        raise strategy.unsupported(f"the fork strategy {strategy.name or strategy.kind}")
    if not (found := [each for each in found if max(each.numbers)]):
        raise station.sections[-1].error(f"sends no parts for {job_class}", "Give it some in JMT.")
    return found


def modes_of(drawing: Drawing, station: Station) -> list[Mode]:
    def arcs(name: str, number: int) -> list[Way]:
        matrices, found = station.find(name), []
        for vector in matrices.at(number).at(0) if matrices else ():
            if (node := drawing.stations.get(vector.at(0).text)) is None:
                raise vector.error(f"has an arc of {vector.at(0).text[:60]}, which is no node", "Remove it.")
            # An inhibitor of -1 or of 0 is none.
            counts = zip(station.classes, (each.limit() for each in vector.at(1)), strict=False)
            found += [Way(node, job_class, count) for job_class, count in counts if 0 < count < float("inf")]
        return found

    names = ("enablingConditions", "inhibitingConditions", "firingOutcomes")
    modes = enumerate(station.named("modeNames"))
    found = [Mode(station, at, mode.text, *(arcs(name, at) for name in names)) for at, mode in modes]
    for way in (
        way for mode in found for way in (*mode.inputs, *mode.inhibitors) if way.target.kind != "place"
    ):
        raise station.sections[0].unsupported(f"an arc from {way.target.name}, which is no place")
    return found
