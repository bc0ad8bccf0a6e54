"""A network as a JSIMgraph file."""

import time
from collections.abc import Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from tcgen.extend.provisional import Conversion

from ._export.plan import Plan

_COLOURS = ("#FF0000FF", "#FFFF0000", "#FF00A000", "#FFFF00FF", "#FFFFA000", "#FF00C0C0")
_MEASURES = ("Number of Customers", "Response Time", "Utilization", "Throughput")
_SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation"
_ZOOM, _ACROSS, _GAP = 1.5, 7, 130


def write(conversion: Conversion) -> str:
    plan = Plan(conversion)
    name, stamp = "model.jsimg", time.strftime("%a %b %d %H:%M:%S UTC %Y", time.gmtime())
    root = Element("archive", {"name": name, "timestamp": stamp, _SCHEMA: "Archive.xsd"})
    given = {"disableStatisticStop": "false", "maxEvents": "-1", "maxSamples": "1000000", "polling": "1.0"}
    logs = {"logDecimalSeparator": ".", "logDelimiter": ",", "logPath": "", "logReplaceMode": "0"}
    sim = SubElement(root, "sim", {"name": name, **given, **logs, _SCHEMA: "SIMmodeldefinition.xsd"})
    sim.extend(Element("userClass", each) for each in plan.user_classes())
    for label, sections in plan.sections.items():
        SubElement(sim, "node", name=label).extend(sections)
    asked = [(label, kind) for label in plan.measured for kind in _MEASURES]
    for label, kind in [*asked, ("", "System Response Time"), ("", "System Throughput")]:
        subject = {"referenceNode": label, "referenceUserClass": "", "nodeType": "station" * bool(label)}
        title = "_".join(filter(None, (label, kind)))
        SubElement(
            sim, "measure", subject, name=title, type=kind, alpha="0.01", precision="0.03", verbose="false"
        )
    for source, target in plan.connections:
        SubElement(sim, "connection", source=source, target=target)
    sim.extend(plan.regions)
    if plan.preload:
        preload = SubElement(sim, "preload")
        for label, jobs in plan.preload.items():
            station = SubElement(preload, "stationPopulations", stationName=label)
            for job_class, count in jobs.items():
                SubElement(station, "classPopulation", refClass=job_class, population=f"{count:.0f}")
    _draw(SubElement(root, "jmodel", {_SCHEMA: "JModelGUI.xsd"}), plan, [*plan.sections])
    ElementTree.indent(root)
    return (
        f'<?xml version="1.0" encoding="UTF-8" standalone="no"?>\n{ElementTree.tostring(root, "unicode")}\n'
    )


def _draw(drawn: Element, plan: Plan, labels: Sequence[str]) -> None:
    """Nodes without a position stand in rows below the others."""
    for number, name in enumerate(plan.classes):
        SubElement(drawn, "userClass", name=name, color=_COLOURS[number % len(_COLOURS)])
    known = {name: (x / _ZOOM, y / _ZOOM) for name, (x, y) in plan.network.positions.items()}
    top = max((y + _GAP for _, y in known.values()), default=_GAP / 2)
    for number, label in enumerate([each for each in labels if each not in known]):
        known[label] = (number % _ACROSS + 0.5) * _GAP, top + number // _ACROSS * _GAP
    left, upper = (min(0, *side) for side in zip(*known.values(), strict=True))
    for label in labels:
        x, y = known[label][0] - left, known[label][1] - upper
        SubElement(
            SubElement(drawn, "station", name=label), "position", x=f"{x:.1f}", y=f"{y:.1f}", rotate="false"
        )
