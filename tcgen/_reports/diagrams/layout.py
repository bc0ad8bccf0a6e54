"""Boxes and arrows, laid out in ranks and written as SVG or DOT."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Literal

from tcgen._base.errors import InputError, LimitError, Location
from tcgen._base.files import write_text
from tcgen._base.text import printable
from tcgen._numerics.graphs import forward_order

from . import symbols
from .arrows import Point, Router

MOST_BOXES = 5000
_HEIGHT, _SYMBOL_HEIGHT, _MARGIN, _LETTER = 52, 116, 30, 7.4
_FILLS = {"box": "#e8f0fb", "round": "#fdf3dd", "bar": "#eceff1"}
_RADII = {"box": 7, "round": _HEIGHT // 2, "bar": 0}
_DASHES = ' stroke-dasharray="5 4"'
_HALO = 'stroke="white" stroke-width="5" paint-order="stroke"'


@dataclass(frozen=True)
class Box:
    """A node of a diagram. `name` identifies it and is its heading, and `note` is a second line.

    In a drawing, one that has a `symbol` is shown as that, with its text below.
    """

    name: str
    note: str = ""
    shape: Literal["box", "round", "bar"] = "box"
    symbol: str = ""


@dataclass(frozen=True)
class Arrow:
    """An edge of a diagram. A `dashed` one is no flow of jobs, and does not affect the ranks."""

    source: str
    target: str
    label: str = ""
    dashed: bool = False


@dataclass(frozen=True)
class Diagram:
    title: str
    boxes: Sequence[Box]
    arrows: Sequence[Arrow]
    downward: bool = False


def dot_string(text: str) -> str:
    """Text as a quoted DOT string that stays text."""
    return (
        '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;").replace("\n", "\\n") + '"'
    )


def write_diagram(diagram: Diagram, path: str | os.PathLike[str]) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in (".svg", ".dot", ".gv"):
        raise InputError(
            "the extension names no diagram format", "Use .svg or .dot.", Location(os.fspath(path))
        )
    write_text(path, to_svg(diagram) if suffix == ".svg" else to_dot(diagram))


def to_dot(diagram: Diagram) -> str:
    shapes = {"box": "box", "round": "ellipse", "bar": "rectangle"}
    lines = [f"digraph {dot_string(diagram.title)} {{", f"  rankdir={'TB' if diagram.downward else 'LR'}"]
    for box in diagram.boxes:
        label = dot_string(f"{box.name}\n{box.note}".strip())
        look = f'shape={shapes[box.shape]} style=filled fillcolor="{_FILLS[box.shape]}"'
        lines.append(f"  {dot_string(box.name)} [label={label} {look}]")
    for arrow in diagram.arrows:
        look = f"label={dot_string(arrow.label)}" + " style=dashed" * arrow.dashed
        lines.append(f"  {dot_string(arrow.source)} -> {dot_string(arrow.target)} [{look}]")
    return "\n".join([*lines, "}\n"])


def ranks(diagram: Diagram) -> list[list[str]]:
    """The boxes by rank, so that all arrows but those that close a cycle lead to a later one."""
    after: dict[str, list[str]] = {box.name: [] for box in diagram.boxes}
    before: dict[str, list[str]] = {box.name: [] for box in diagram.boxes}
    for arrow in diagram.arrows:
        if not arrow.dashed:
            after[arrow.source].append(arrow.target)
            before[arrow.target].append(arrow.source)
    order = forward_order(sorted(after, key=lambda name: bool(before[name])), after.__getitem__)
    rank: dict[str, int] = {}
    for name in order:
        rank[name] = max((rank[source] + 1 for source in before[name] if source in rank), default=0)
    for arrow in diagram.arrows:  # what hangs only on a dashed arrow stands beside its other end
        for own, other in ((arrow.source, arrow.target), (arrow.target, arrow.source)):
            if arrow.dashed and not before[own] and not after[own]:
                rank[own] = rank[other] + (not diagram.downward and own == arrow.target)
    rows: list[list[str]] = [[] for _ in range(max(rank.values(), default=0) + 1)]
    for name in after:
        rows[rank[name]].append(name)
    height: dict[str, float] = {}
    for row in rows:
        known = {name: [height[source] for source in before[name] if source in height] for name in row}
        row.sort(key=lambda name: sum(known[name]) / len(known[name]) if known[name] else len(row))
        height.update({name: index - (len(row) - 1) / 2 for index, name in enumerate(row)})
    return [row for row in rows if row]


def to_svg(diagram: Diagram, utilizations: Mapping[str, float] | None = None) -> str:
    if len(diagram.boxes) > MOST_BOXES:
        cause = f"the diagram has {len(diagram.boxes):,} boxes, and a drawing is limited to {MOST_BOXES:,}"
        raise LimitError(cause, "Write .dot instead.", Location(diagram.title))
    rows = ranks(diagram)
    width = (
        min(max((max(len(b.name), len(b.note) * 0.85) for b in diagram.boxes), default=0), 30) * _LETTER + 28
    )
    shown = {box.name: box.symbol for box in diagram.boxes if box.symbol}
    width = max(width - 20, 92) if shown else width
    height = _SYMBOL_HEIGHT if shown else _HEIGHT
    gap = min(max((len(arrow.label) for arrow in diagram.arrows), default=0), 24) * 6 + 50

    def turned(point: Point) -> Point:
        return (point[1], point[0]) if diagram.downward else point

    length, breadth = turned((width, height))
    step, across = (
        (length + 80, breadth + 40) if diagram.downward else (length + gap, breadth + (10 if shown else 44))
    )
    centres = {
        name: (number * step, (index - (len(row) - 1) / 2) * across)
        for number, row in enumerate(rows)
        for index, name in enumerate(row)
    }
    router = Router(centres.values(), (length / 2, breadth / 2), step)
    parts, labels, corners = [], [], [(0.0, 0.0)]
    for arrow in sorted(diagram.arrows, key=lambda a: abs(centres[a.source][0] - centres[a.target][0])):
        way = router.way(centres[arrow.source], centres[arrow.target])
        points = [turned(point) for point in way.points]
        if shown:
            first, last = (
                _rim(centres[name], shown[name], points[at])
                for name, at in ((arrow.source, 0), (arrow.target, -1))
            )
            points = [first, first, points[0], *points, points[-1], points[-1], last]
        corners += points
        start, *rest = (f"{x:.1f} {y:.1f}" for x, y in points)
        look = 'fill="none" stroke="#546e7a" marker-end="url(#tcgen-tip)"' + _DASHES * arrow.dashed
        parts.append(f'<path d="M{start} C{" ".join(rest)}" {look}/>')
        if arrow.label:
            x, y = turned(way.middle)
            labels.append(_text(x, y + 4, arrow.label, f'font-size="11" {_HALO}'))
    for box in diagram.boxes:
        x, y = turned(centres[box.name])
        corners += [(x - width / 2, y - height / 2), (x + width / 2, y + height / 2)]
        if box.symbol:
            parts.append(symbols.drawn(box.symbol, x, y, (utilizations or {}).get(box.name)))
            labels.append(_text(x, y + 40, box.name, f'font-size="13" font-weight="bold" {_HALO}'))
            labels.append(_text(x, y + 54, box.note, f'font-size="11" {_HALO}'))
            continue
        frame = f'x="{corners[-2][0]:.1f}" y="{corners[-2][1]:.1f}" width="{width:.1f}" height="{_HEIGHT}"'
        parts.append(f'<rect {frame} rx="{_RADII[box.shape]}" fill="{_FILLS[box.shape]}" stroke="#37474f"/>')
        parts.append(_text(x, y + (-3 if box.note else 4), box.name, 'font-size="13" font-weight="bold"'))
        parts.append(_text(x, y + 14, box.note, 'font-size="11"'))
    left, top = (min(values) - _MARGIN for values in zip(*corners, strict=True))
    right, bottom = (max(values) + _MARGIN for values in zip(*corners, strict=True))
    wide, high = f"{right - left:.0f}", f"{bottom - top:.0f}"
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{left:.0f} {top:.0f} {wide} {high}"',
            f' width="{wide}" height="{high}" font-family="sans-serif" text-anchor="middle"'
            ' style="background:white">',
            f"<title>{escape(printable(diagram.title))}</title>",
            '<defs><marker id="tcgen-tip" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="8"'
            ' markerHeight="8" orient="auto"><path d="M0 0L10 5L0 10z" fill="#546e7a"/></marker></defs>',
            *parts,
            *labels,
            "</svg>\n",
        ]
    )


def _rim(centre: Point, symbol: str, end: Point) -> Point:
    """Where an arrow meets a symbol, if it would meet the room around it at `end`."""
    across, down, half = end[0] - centre[0], end[1] - centre[1], symbols.half_width(symbol) + 2
    if abs(down) < _SYMBOL_HEIGHT / 2 - 1:
        return centre[0] + math.copysign(half, across), centre[1] + down
    return centre[0] + math.copysign(min(abs(across), 0.7 * half), across), centre[1] + math.copysign(
        22, down
    )


def _text(x: float, y: float, text: str, look: str) -> str:
    shown = text if len(text) <= 34 else f"{text[:33]}…"
    return f'<text x="{x:.1f}" y="{y:.1f}" fill="#1c2830" {look}>{escape(printable(shown))}</text>'
