"""Where the nodes stand."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from tcgen._reports.diagrams.layout import Arrow, Box, Diagram, ranks

Point: TypeAlias = tuple[int, int]

COLUMN, ROW, FARTHEST = 180, 120, 999_999
_MOST_SPRUNG, _CELL = 120, (140, 100)


def automatic(names: Sequence[str], arrows: Sequence[Arrow]) -> dict[str, Point]:
    """Lay the nodes out from left to right along the flow of jobs, or by springs if there is no flow."""
    if 7 < len(names) <= _MOST_SPRUNG and 2 * sum(arrow.dashed for arrow in arrows) > len(arrows):
        return dict(_sprung(tuple(names), tuple(arrows)))
    flowing = {end for arrow in arrows if not arrow.dashed for end in (arrow.source, arrow.target)}
    users: dict[str, list[str]] = {}
    for arrow in arrows:
        for own, other in ((arrow.source, arrow.target), (arrow.target, arrow.source)):
            if own not in flowing and other in flowing:
                users.setdefault(own, []).append(other)
    rest = [name for name in names if name not in users]
    points = _ranked(rest, [each for each in arrows if each.source not in users and each.target not in users])
    # A resource stands above the middle of the nodes that use it, so that its links cross no others.
    for name, others in users.items():
        across, top = [points[each][0] for each in others], min(points[each][1] for each in others)
        x, y = (min(across) + max(across)) // 2, top - ROW
        while free((x, y), list(points.values())) != (x, y):
            y -= ROW // 2
        points[name] = x, y
    return {name: points[name] for name in names}


@functools.lru_cache(maxsize=8)
def _sprung(names: tuple[str, ...], arrows: tuple[Arrow, ...]) -> dict[str, Point]:
    """Kamada and Kawai's layout, with its long side level, on a grid that leaves room for the names."""
    import networkx
    import numpy as np
    from scipy.optimize import linear_sum_assignment

    graph = networkx.Graph()
    graph.add_nodes_from(names)
    graph.add_edges_from((arrow.source, arrow.target) for arrow in arrows)
    steps = dict(networkx.all_pairs_shortest_path_length(graph))
    longest = max(max(row.values()) for row in steps.values())
    distances = {a: {b: steps[a].get(b, longest / 2 + 1) for b in names} for a in names}
    found = networkx.kamada_kawai_layout(graph, dist=distances, weight=None)
    points = np.array([found[name] for name in names])
    edge = np.mean([np.hypot(*(found[a] - found[b])) for a, b in graph.edges if a != b] or [1.0])
    points = (points - points.mean(0)) @ np.linalg.svd(points - points.mean(0))[2].T * (1.2 / edge)
    points *= np.where(points[0] > 0, -1, 1)  # the first node stands on the left
    low, high = np.floor(points.min(0)) - 2, np.ceil(points.max(0)) + 3
    cells = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
    chosen = cells[linear_sum_assignment(((points[:, None] - cells) ** 2).sum(2))[1]]
    chosen -= chosen.min(0)
    return {name: (int(x) * _CELL[0], int(y) * _CELL[1]) for name, (x, y) in zip(names, chosen, strict=True)}


def _ranked(names: Sequence[str], arrows: Sequence[Arrow]) -> dict[str, Point]:
    """Lay the nodes out by rank. A long network wraps into bands, and a tall rank into columns."""
    rows = ranks(Diagram("", [Box(name) for name in names], arrows))
    tallest = max(8, round(math.sqrt(len(names))))
    columns = [row[first : first + tallest] for row in rows for first in range(0, len(row), tallest)]
    height = max(map(len, columns), default=1)
    across = len(columns)
    if across > 6:
        bands = math.ceil(across / max(5, math.sqrt(across * (height + 0.5) * 1.4)))
        across = math.ceil(across / bands)
    points, top = {}, 0
    for first in range(0, len(columns), across or 1):
        band = columns[first : first + across]
        height = max(map(len, band))
        for number, column in enumerate(band):
            for index, name in enumerate(column):
                points[name] = number * COLUMN, top + index * ROW + (height - len(column)) * ROW // 2
        top += height * ROW + ROW // 2
    return {name: points[name] for name in names}


def completed(names: Sequence[str], arrows: Sequence[Arrow], saved: Mapping[str, Point]) -> dict[str, Point]:
    """A position for every node. One that has none stands after a node that leads to it."""
    points = {name: saved[name] for name in names if name in saved}
    missing = [name for name in names if name not in saved]
    if len(missing) == 1 and len(left := saved.keys() - points.keys()) == 1:  # renamed in the text
        return {name: saved[name if name in points else left.pop()] for name in names}
    if len(missing) > max(len(points), 2) or not points:
        return automatic(names, arrows)
    before = {arrow.target: arrow.source for arrow in arrows}
    for name in missing:
        if before.get(name) in points:
            x, y = points[before[name]]
            points[name] = free((x + COLUMN, y), list(points.values()))
        else:
            points[name] = min(x for x, _ in points.values()), max(y for _, y in points.values()) + ROW
    return {name: points[name] for name in names}


def free(wanted: Point, taken: Sequence[Point]) -> Point:
    """The first place from `wanted` downwards where a node has room."""
    x, y = wanted
    for other in sorted(v for u, v in taken if abs(u - x) < COLUMN * 0.6):
        if abs(other - y) < ROW * 0.75:
            y = other + ROW
    return x, y
