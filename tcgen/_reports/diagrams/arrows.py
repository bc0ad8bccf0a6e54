"""The way of each arrow of a diagram. None passes behind a box.

Coordinates are (along, across) the ranks. An arrow between neighbouring ranks is one curve in the gap between
them. A longer one goes through that gap to a lane outside all boxes: forward on one side, back on the other.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

Point = tuple[float, float]
_LANE, _CORNER = 16, 12


class Way(NamedTuple):
    """Cubic curves, as a start and three points for each; and where the label goes."""

    points: list[Point]
    middle: Point


class Router:
    """Routes arrows. `half` is half a box's size, and `step` the distance between two ranks."""

    def __init__(self, centres: Iterable[Point], half: Point, step: float) -> None:
        self._half, self._step = half, step
        self._extents: dict[float, Point] = {}
        for along, across in centres:
            low, high = self._extents.get(along, (across, across))
            self._extents[along] = min(low, across), max(high, across)
        #: For each side and rank, how far out the boxes and the lanes there reach.
        self._reach = {
            (side, round(along / step)): side * extent[side > 0] + half[1] + 12
            for along, extent in self._extents.items()
            for side in (-1, 1)
        }

    def way(self, source: Point, target: Point) -> Way:
        """Route one arrow. Ask for the short ones first, so that the long ones go around them."""
        (x, y), (u, v), (w, h) = source, target, self._half
        if source == target:
            return _curve((x + 14, y - h), (x + 40, y - h - 38), (x - 40, y - h - 38), (x - 14, y - h))
        if u == x:
            return _curve((x + w, y + 8), (x + w + 45, y + 8), (u + w + 45, v - 8), (u + w, v - 8))
        sign = 1 if u > x else -1
        if abs(u - x) < 1.5 * self._step:
            y, v = (y, v) if sign > 0 else (y + 14, v + 14)
            return _curve((x + sign * w, y), ((x + u) / 2, y), ((x + u) / 2, v), (u - sign * w, v))
        side = -sign
        first, last = sorted(round(along / self._step) for along in (x, u))
        keys = [(side, rank) for rank in range(first, last + 1)]
        out = max(self._reach[key] for key in keys) + _LANE
        self._reach.update(dict.fromkeys(keys, out))
        lane = side * out
        corners = [*self._to_lane(source, sign, side, lane), *self._to_lane(target, -sign, side, lane)[::-1]]
        return Way(_rounded(corners), ((x + u) / 2, lane))

    def _to_lane(self, box: Point, sign: int, side: int, lane: float) -> list[Point]:
        (x, y), (w, h) = box, self._half
        if y == self._extents[x][side > 0]:
            return [(x + sign * w / 2, y + side * h), (x + sign * w / 2, lane)]
        turn = x + sign * (w + 18)
        return [(x + sign * w, y + side * 14), (turn, y + side * 14), (turn, lane)]


def _curve(*points: Point) -> Way:
    a, b, c, d = points
    return Way(
        list(points), ((a[0] + 3 * b[0] + 3 * c[0] + d[0]) / 8, (a[1] + 3 * b[1] + 3 * c[1] + d[1]) / 8)
    )


def _rounded(corners: list[Point]) -> list[Point]:
    def towards(start: Point, end: Point) -> Point:
        share = min(0.5, _CORNER / math.dist(start, end))
        return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])

    points = corners[:1]
    for before, corner, after in zip(corners, corners[1:], corners[2:], strict=False):
        entry = towards(corner, before)
        points += [points[-1], entry, entry, corner, corner, towards(corner, after)]
    return [*points, points[-1], towards(corners[-1], points[-1]), corners[-1]]
