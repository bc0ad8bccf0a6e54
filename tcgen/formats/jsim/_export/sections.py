"""The sections of JMT's nodes."""

import math
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

from .declarations import Time
from .elements import STRATEGIES, array, built, count, null, section, strategy, value
from .times import distribution, service

_TAIL = "TailStrategy"
_ENTRY = "jmt.engine.random.EmpiricalEntry"


def _order(classes: Sequence[str], put: str) -> tuple[Element, Element]:
    getter = strategy("QueueGetStrategies", "FCFSstrategy")
    putters = {each: strategy("QueuePutStrategies", put) for each in classes}
    return getter, array(f"{STRATEGIES}QueuePutStrategy", "QueuePutStrategy", putters)


def queue(
    classes: Sequence[str],
    size: float = math.inf,
    rule: str = "drop",
    put: str = _TAIL,
    patience: Mapping[str, Time | None] | None = None,
) -> Element:
    rules = array(
        "java.lang.String", "dropStrategies", {each: value("dropStrategy", rule) for each in classes}
    )
    parameters = [count("size", size), rules, *_order(classes, put)]
    if patience and any(patience.values()):
        path = f"{STRATEGIES}ImpatienceStrategies."
        times = {
            name: built(f"{path}Reneging", "Reneging", *distribution(*time))
            if time
            else null(f"{path}Impatience", "Impatience")
            for name, time in patience.items()
        }
        parameters.append(array(f"{path}Impatience", "Impatience", times))
    return section("Queue", *parameters)


def _times(times: Mapping[str, Element]) -> Element:
    return array(f"{STRATEGIES}ServiceStrategy", "ServiceStrategy", times)


def source(times: Mapping[str, Time | None]) -> Element:
    absent = f"{STRATEGIES}ServiceStrategies.ServiceTimeStrategy", "ServiceTimeStrategy"
    return section(
        "RandomSource",
        _times({name: service(each) if each else null(*absent) for name, each in times.items()}),
    )


def server(kind: str, servers: float, times: Mapping[str, Time | None], *more: Element) -> Element:
    given = _times({name: service(each) for name, each in times.items()})
    if servers == math.inf:
        return section("Delay", given)
    visits = array(
        "java.lang.Integer", "numberOfVisits", {each: count("numberOfVisits", 1) for each in times}
    )
    return section(kind, count("maxJobs", servers), visits, given, *more)


def sharing(kind: str, weights: Mapping[str, float]) -> tuple[Element, Element]:
    return (
        array(
            f"{STRATEGIES}PSStrategy",
            "PSStrategy",
            {each: strategy("PSStrategies", kind) for each in weights},
        ),
        array(
            "java.lang.Double",
            "serviceWeights",
            {k: value("serviceWeight", float(each)) for k, each in weights.items()},
        ),
    )


def class_switch(classes: Sequence[str], new: str) -> Element:
    def row() -> Element:
        return array(
            "java.lang.Float", "row", {each: value("cell", float(each == new), "Float") for each in classes}
        )

    return section("ClassSwitch", array("java.lang.Object", "matrix", {each: row() for each in classes}))


def probabilities(targets: Mapping[str, float]) -> Element:
    entries = (
        built(_ENTRY, "EmpiricalEntry", value("stationName", to), value("probability", float(p)))
        for to, p in targets.items()
    )
    return strategy(
        "RoutingStrategies",
        "EmpiricalStrategy",
        array(_ENTRY, "EmpiricalEntryArray", entries),
        name="Probabilities",
    )


def router(classes: Sequence[str], strategies: Mapping[str, Element]) -> Element:
    given = {
        each: strategies[each]
        if each in strategies
        else strategy("RoutingStrategies", "RandomStrategy", name="Random")
        for each in classes
    }
    return section("Router", array(f"{STRATEGIES}RoutingStrategy", "RoutingStrategy", given))


def fork(classes: Sequence[str], parts: Mapping[str, Mapping[str, Mapping[str, int]]]) -> Element:
    """`parts` has, by the class of a job and by target, the parts of each class."""
    path = f"{STRATEGIES}ForkStrategies.ClassJobNum"

    def branches(own: Mapping[str, Mapping[str, int]]) -> Element:
        entries = (
            built(
                path,
                "OutPathEntry",
                value("stationName", target),
                array("java.lang.String", "Classes", (value("class", each) for each in classes)),
                array(
                    "java.lang.String",
                    "Numbers",
                    (value("numberOfJobs", str(numbers.get(each, 0))) for each in classes),
                ),
            )
            for target, numbers in own.items()
        )
        listed = array(path, "ClassJobNumArray", entries)
        return strategy(
            "ForkStrategies", "MultiBranchClassSwitchFork", listed, name="Multi-Branch Class Switch"
        )

    given = array(
        f"{STRATEGIES}ForkStrategy", "ForkStrategy", {each: branches(parts.get(each, {})) for each in classes}
    )
    return section(
        "Fork", count("jobsPerLink", 1), count("block", math.inf), value("isSimplifiedFork", False), given
    )


def join(quorums: Mapping[str, float]) -> Element:
    given = {
        name: strategy("JoinStrategies", kind, count("numRequired", quorum), name=title)
        for name, quorum in quorums.items()
        for kind, title in [
            ("NormalJoin", "Standard Join") if quorum == math.inf else ("PartialJoin", "Quorum")
        ]
    }
    return section("Join", array(f"{STRATEGIES}JoinStrategy", "JoinStrategy", given))


def place(job_class: str) -> list[Element]:
    getter, putters = _order([job_class], _TAIL)
    getter.set("name", "getStrategy")
    putters.set("name", "putStrategies")
    storage = section(
        "Storage",
        count("totalCapacity", math.inf),
        array("java.lang.Integer", "capacities", {job_class: count("capacity", math.inf)}),
        array("java.lang.String", "dropRules", {job_class: value("dropRule", "drop")}),
        getter,
        putters,
    )
    return [storage, section("ServiceTunnel"), section("Linkage")]


def transition(
    job_class: str,
    arcs: Sequence[Mapping[str, float]],
    time: Time,
    servers: float,
    priority: float,
    weight: float,
) -> list[Element]:
    """`arcs` are the inputs, the inhibitors and the outputs."""
    path = f"{STRATEGIES}TransitionUtilities.Transition"

    def matrix(word: str, noun: str, places: Mapping[str, float], weights: Mapping[str, float]) -> Element:
        vectors = (
            built(
                f"{path}Vector",
                f"{word}Vector",
                value("stationName", each),
                array(
                    "java.lang.Integer",
                    f"{word}Entries",
                    {job_class: count(f"{word}Entry", weights.get(each, 0))},
                ),
            )
            for each in places
        )
        one = built(f"{path}Matrix", word + noun, array(f"{path}Vector", f"{word}Vectors", vectors))
        return array(f"{path}Matrix", f"{word}{noun}s", [one])

    read, timing = {**arcs[0], **arcs[1]}, service(time)
    timing.set("name", "timingStrategy")
    return [
        section(
            "Enabling",
            matrix("enabling", "Condition", read, arcs[0]),
            matrix("inhibiting", "Condition", read, arcs[1]),
        ),
        section(
            "Timing",
            array("java.lang.String", "modeNames", [value("modeName", "Mode1")]),
            array("java.lang.Integer", "numbersOfServers", [count("numberOfServers", servers)]),
            array(f"{STRATEGIES}ServiceStrategy", "timingStrategies", [timing]),
            array("java.lang.Integer", "firingPriorities", [count("firingPriority", priority)]),
            array("java.lang.Double", "firingWeights", [value("firingWeight", float(weight))]),
        ),
        section("Firing", matrix("firing", "Outcome", arcs[2], arcs[2])),
    ]
