"""What the page needs to draw a text and to fill its forms."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

from tcgen._network.binding import SCHEDULE
from tcgen._network.everyday import is_time
from tcgen._network.network import Node, Ref

from .catalog import glyph_of, label_of
from .graph import Connection, Graph, constant
from .names import attribute_of
from .source import Assignment, Piece

_LONGEST_LABEL = 28


def drawing(graph: Graph) -> dict[str, Any]:
    source = graph.source
    jobs: dict[str, float] = {}
    for ref, count in graph.network.initial:
        if ref.member.casefold() in ("length", "") and (node := graph.nodes.get(ref.node)):
            jobs[node.name] = jobs.get(node.name, 0) + count
    for node in graph.nodes.values():
        for tokens in (constant(each.value) for each in node.settings if each.name.casefold() == "tokens"):
            jobs.setdefault(node.name, tokens or 0)
    shared = Counter(node.place for node in graph.nodes.values())
    edges: dict[tuple[str, str], list[Connection]] = {}
    for each in graph.connections:
        edges.setdefault((each.source, each.target), []).append(each)
    return {
        "nodes": [
            _node(graph, node) | {"jobs": jobs.get(node.name, 0), "shared": shared[node.place]}
            for node in graph.nodes.values()
        ],
        "edges": [_edge(graph, parts) for parts in edges.values()],
        "classes": graph.network.classes,
        "parameters": [
            {
                "name": each.head.plain,
                "text": _value(graph, each),
                "value": graph.parameters.get(each.head.plain),
            }
            for each in source.items("param", "parameter")
        ],
        "measures": [{"name": m.children[1].plain, "text": _value(graph, m)} for m in source.all("measure")],
        "starts": [
            {"node": node, "class": job_class, "text": _value(graph, entry)}
            for entry, node, job_class in graph.starts()
        ],
    }


def _value(graph: Graph, piece: Piece) -> str:
    return graph.source.of(piece.children[-1]) if len(piece.children) > 1 else ""


def _node(graph: Graph, node: Node) -> dict[str, Any]:
    plain = {each.name.casefold(): each.value for each in node.settings if not each.index}
    glyph, servers = glyph_of(graph.registry, node.type), constant(plain.get("servers", 1))
    arrivals = [each for each in node.settings if each.name.casefold() in ("lambda", "arrival")]
    found = {
        "name": node.name,
        "type": node.type,
        "glyph": "delay" if glyph == "station" and servers == math.inf else glyph,
        "x": graph.points[node.name][0],
        "y": graph.points[node.name][1],
        "several": servers is not None and 1 < servers < math.inf,
        "fed": glyph != "source" and any(constant(each.value) != 0 for each in arrivals),
        "note": _note(graph, node, plain),
    }
    if (declaration := graph.declaration(node)) is None:
        return found | {"file": Path(node.place.file).name if node.place else "", "settings": []}
    piece, text = declaration.piece, graph.source.of(declaration.piece)
    return found | {
        "declared": declaration.name,
        "base": declaration.path.head.plain,
        "submodel": declaration.submodel and declaration.submodel.children[1].plain,
        "lines": [piece.at[0], piece.at[0] + text.count("\n")],
        "text": text,
        "settings": [_setting(graph, node, each) for each in declaration.settings if not each.is_route],
    }


def _setting(graph: Graph, node: Node, setting: Assignment) -> dict[str, Any]:
    spec, value = attribute_of(graph.registry, node.type, setting.name), setting.value
    found: dict[str, Any] = {
        "attribute": spec.names[0] if spec else None,
        "name": setting.name,
        "index": setting.index,
        "text": graph.source.of(value),
    }
    if value.kind == "call" and (
        graph.registry.has("distribution", value.head.word) or value.head.word.casefold() == SCHEDULE
    ):
        arguments = {each.head.word: _value(graph, each) for each in value.all("keyword")}
        if arguments:
            found |= {"distribution": value.head.word, "arguments": arguments}
    if spec and is_time(setting.name) and found.get("distribution", SCHEDULE).casefold() == SCHEDULE:
        found |= {"distribution": "exp", "arguments": {"mean": found["text"]}}
    return found


def _note(graph: Graph, node: Node, plain: dict[str, Any]) -> str:
    """The few facts that tell a queue from its neighbours; for other nodes, their type."""
    facts = [str(plain["discipline"].data)] if isinstance(plain.get("discipline"), Ref) else []
    facts += [
        f"{name} {plain[name].data}"
        for name in ("resource", "fork", "timeout")
        if isinstance(plain.get(name), Ref)
    ]
    if (servers := constant(plain.get("servers"))) not in (None, 1, math.inf):
        facts.append(f"{servers:g} servers")
    if (room := constant(plain.get("nu"))) not in (None, math.inf):
        facts.append(f"room {room:g}")
    for name, sign in (("mu", "μ"), ("service", "μ"), ("lambda", "λ"), ("rate", "rate")):
        mean = constant(getattr(plain.get(name), "arguments", {}).get("mean"))
        if rate := constant(plain.get(name)):
            facts.append(f"{sign} {rate:.3g}")
        elif mean is not None and sign == "μ":
            facts.append(f"mean {mean:.4g}")
    if not facts and glyph_of(graph.registry, node.type) in ("station", "queue", "server", "source", "place"):
        return ""
    return " · ".join(facts[:3]) or label_of(graph.registry, node.type).lower()


def _edge(graph: Graph, parts: list[Connection]) -> dict[str, Any]:
    return {
        "source": parts[0].source,
        "target": parts[0].target,
        "dashed": all(each.dashed for each in parts),
        "parts": [
            {
                "kind": each.kind,
                "owner": each.owner,
                "name": each.name,
                "index": each.setting and each.setting.index,
                "class": each.job_class,
                "as": each.arrives_as,
                "text": each.setting and graph.source.of(each.setting.value),
                "number": each.number,
                "label": _label(graph, each),
            }
            for each in parts
        ],
    }


def _label(graph: Graph, part: Connection) -> str:
    if part.kind in ("link", "use"):
        return "blocking" if part.name.casefold() == "take" else part.name if part.kind == "link" else ""
    if part.number is not None:
        weight = "" if part.number == 1 else f"{part.number:.3g}"
    else:
        weight = re.sub(r"\s+", " ", graph.source.of(part.setting.value)) if part.setting else "…"
        weight = weight if len(weight) <= _LONGEST_LABEL else "…"
    if part.name in ("on_loss", "on_abandon"):
        return f"{part.name.replace('_', ' ')} {weight}".strip()
    if part.name in ("inhibit", "set"):
        return f"< {weight or 1}" if part.name == "inhibit" else "sets"
    return " ".join(filter(None, [weight, part.arrives_as and f"→ {part.arrives_as}"]))
