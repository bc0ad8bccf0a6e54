"""A resource as a finite capacity region: the nodes between its acquires and its releases."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement

from tcgen._network.network import Node
from tcgen._numerics.graphs import forward_order

from .declarations import Declarations, refusal

_COLUMNS = (
    ("classConstraint", "maxJobsPerClass"),
    ("classMemoryConstraint", "maxMemoryPerClass"),
    ("dropRules", "dropThisClass"),
    ("classWeight", "weight"),
    ("classSize", "size"),
)


def regions_of(
    model: Declarations, classes: Sequence[str], connections: Sequence[tuple[str, str]]
) -> list[Element]:
    found: list[Element] = []
    taken: set[str] = set()
    for pool in (each for each in model.nodes.values() if model.type(each) == "resource"):
        holders = [each for each in model.nodes.values() if model.word(each, "resource", "") == pool.name]
        doors, ends = (
            {each.name for each in holders if model.type(each) == kind} for kind in ("acquire", "release")
        )

        def onward(name: str, edge: set[str] = ends | doors) -> list[str]:
            return [target for source, target in connections if source == name and target not in edge]

        inside = [each for each in forward_order(sorted(doors), onward) if each not in doors]
        closed = all(
            source in (*inside, *doors) for source, target in connections if target in (*inside, *ends)
        )
        kinds = {model.type(model.nodes[each]) if each in model.nodes else "class switch" for each in inside}
        ends_inside = any(all(source != each for source, _ in connections) for each in inside)
        if (
            not (inside and closed and taken.isdisjoint(inside))
            or ends_inside
            or kinds & {"fork", "join", "acquire"}
        ):
            raise refusal(f"{pool.name}, whose holders are not the jobs in a region of its own", pool.place)
        if any(
            each in model.nodes and model.setting(model.nodes[each], k, "patience")
            for each in inside
            for k in range(len(classes))
        ):
            raise refusal(
                f"jobs that abandon while they hold {pool.name}, which JMT would not free", pool.place
            )
        taken |= set(inside)
        found.append(_region(model, pool, holders, classes, inside))
    return found


def _region(
    model: Declarations, pool: Node, holders: Sequence[Node], classes: Sequence[str], inside: Sequence[str]
) -> Element:
    def text(number: float) -> str:
        return "-1" if number == math.inf else f"{number:.0f}"

    rows = []
    for kind, name in enumerate(classes):
        own = [each for each in holders if kind in model.kinds(each)]
        units = {model.number(each, kind, "units", 1) for each in own} or {1}
        rooms = {
            model.number(each, kind, "nu", math.inf) for each in own if model.type(each) == "acquire"
        } or {0}
        if len(units) > 1 or rooms not in ({0}, {math.inf}):
            raise refusal(
                f"the limited wait for {pool.name}, or units of it that differ within a class", pool.place
            )
        rows.append(
            (
                name,
                text(model.number(pool, kind, "limit", math.inf)),
                "-1",
                str(rooms == {0}).lower(),
                text(*units),
                "1",
            )
        )
    region = Element("blockingRegion", name=pool.name, type="default")
    region.extend(Element("regionNode", nodeName=each) for each in inside)
    SubElement(region, "globalConstraint", maxJobs=text(model.number(pool, 0, "units", 0)))
    SubElement(region, "globalMemoryConstraint", maxMemory="-1")
    for at, (tag, attribute) in enumerate(_COLUMNS, 1):
        region.extend(Element(tag, {"jobClass": row[0], attribute: row[at]}) for row in rows)
    return region
