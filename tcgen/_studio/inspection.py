"""What a worker process finds out about a text without running it."""

from contextlib import suppress
from typing import Any

from tcgen._base.errors import NotApplicableError
from tcgen._base.plugins import installed
from tcgen._generator.wiring import Wiring
from tcgen._io.model_file import ModelFile
from tcgen._io.reading import read
from tcgen._problem.problem import Problem
from tcgen._reports.diagrams.layout import Diagram, ranks
from tcgen._reports.diagrams.network import diagram_of
from tcgen._reports.listing import describe, shown_model

from .editing.graph import MOST_NODES
from .jobs import Job

_MOST_CLASSES = 5000
_COLUMN, _ROW = 230, 130


def _problem(job: Job) -> Problem:
    registry = installed().extended(job.plugins)
    return read(ModelFile(job.name, job.parameters, job.properties, registry, job.text, job.root)).problem


def check(job: Job) -> dict[str, Any]:
    """Raise the text's first error. Otherwise: its parameters, and each class's path or else a diagram."""
    problem = _problem(job)
    found: dict[str, Any] = {"parameters": dict(problem.description.parameters)}
    network = problem.description.network
    if network is not None and len(network.nodes) <= MOST_NODES:
        found |= _paths(Wiring(network, problem.registry))
    if not job.name.lower().endswith(".qn"):
        with suppress(NotApplicableError):
            diagram = diagram_of(problem)
            found |= {"drawing": _drawing(diagram)} if len(diagram.boxes) <= MOST_NODES else {}
    return found


def translate(job: Job) -> dict[str, Any]:
    """The components and the transition classes. Some errors show only when these are made."""
    document = describe(shown_model(_problem(job)))
    counts = {name: len(document[name]) for name in ("components", "classes")}
    shown = {name: document[name][:_MOST_CLASSES] for name in counts}
    return shown | {"counts": counts, "time": document["time"], "warnings": document["warnings"]}


def _paths(wiring: Wiring) -> dict[str, Any]:
    """For each class the nodes and the arrows that its jobs can take; and the nodes from which jobs leave."""
    paths: dict[str, dict[str, list[Any]]] = {name: {"nodes": [], "edges": []} for name in wiring.classes}
    exits: dict[str, list[str]] = {}
    for (node, job), onward in wiring.flows.items():
        name = wiring.classes[job.kind] if job.kind < len(wiring.classes) else ""
        if name:
            paths[name]["nodes"].append(node.label)
            # The parts of a station have its name, and the last of them has its routes.
            paths[name]["edges"] += [[node.label, target.label] for target, _ in onward if node._next is None]
        if any(edge.target is None for edge in node.onward(job)) and node.conserves_jobs:
            exits.setdefault(node.label, []).append(name)
    return {"paths": paths, "exits": exits}


def _drawing(diagram: Diagram) -> dict[str, Any]:
    """A diagram in the form that the canvas draws."""
    rows = ranks(diagram)
    hosts = {arrow.target: arrow.source for arrow in diagram.arrows if arrow.dashed}
    for row in rows:  # a processor stands beside its task
        places = {name: number for number, name in enumerate(row)}
        row.sort(key=lambda name: places.get(hosts.get(name, ""), places[name] - 0.5))
    points = {
        name: ((index - (len(row) - 1) / 2) * _COLUMN, number * _ROW)
        for number, row in enumerate(rows)
        for index, name in enumerate(row)
    }
    nodes = [
        {
            "name": box.name,
            "note": box.note,
            "glyph": box.shape,
            "x": points[box.name][0],
            "y": points[box.name][1],
        }
        for box in diagram.boxes
    ]
    edges: dict[tuple[str, str], dict[str, Any]] = {}
    for arrow in diagram.arrows:
        fresh = {"source": arrow.source, "target": arrow.target, "dashed": arrow.dashed, "parts": []}
        edges.setdefault((arrow.source, arrow.target), fresh)["parts"].append(
            {"label": arrow.label, "class": ""}
        )
    return {"nodes": nodes, "edges": list(edges.values()), "downward": True}
