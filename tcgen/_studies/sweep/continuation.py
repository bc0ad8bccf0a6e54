"""What the finished points of a sweep can hand to the next: their chain, and a guess at its probabilities."""

import threading
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._base import memory
from tcgen._problem.problem import Problem
from tcgen._problem.warm_start import WarmStart, Workspaces

if TYPE_CHECKING:
    from tcgen._space.space import StateSpace

# Each further vector raises the order of the extrapolation, and also doubles the noise that it carries over.
_KEPT = 5
# No probability is guessed to differ from that at the nearest point by more than the exponential of this.
_BOLDEST = 5.0
# From further than this in the logarithm of the position, a guess is a worse start than none.
_FARTHEST = 0.75
_TINY = 1e-290


class _Solved(NamedTuple):
    line: tuple[float, ...]
    position: float
    logarithms: NDArray[np.float64]


class Continuation:
    """Hands what solved points have left to the next ones. A sweep's threads share it.

    A point is the `line` of its outer values, and its `position` along the inner variable.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._space: StateSpace | None = None
        self._workspaces = Workspaces()
        self._solved: list[_Solved] = []

    def warm_up(self, problem: Problem, line: tuple[float, ...], position: float) -> None:
        with self._lock:
            space, workspaces, solved = self._space, self._workspaces, self._solved
        if space is not None:
            problem.start_from(space, WarmStart(_extrapolated(solved, line, position), workspaces))

    def note(self, problem: Problem, line: tuple[float, ...], position: float, vector: Any) -> None:
        """Keep what a solved problem has, unless memory is short."""
        if (space := problem.generated) is None:
            return
        roomy = memory.fits(40 * space.transitions + 400 * space.size)
        with self._lock:
            if self._space is None or not _alike(self._space, space):
                self._space, self._solved = space if roomy else None, []
                self._workspaces = problem.warm_start.workspaces
            if roomy and vector is not None and len(vector) == space.size:
                latest = _Solved(line, position, np.log(np.maximum(vector, _TINY)))
                others = [each for each in self._solved if each[:2] != latest[:2]]
                self._solved = [*others[1 - _KEPT :], latest]


def _alike(a: "StateSpace", b: "StateSpace") -> bool:
    """Say whether two chains have the same states and transitions. Two threads may each generate one."""
    pairs = (a.packed, b.packed), (a.starts, b.starts), (a.columns, b.columns)
    return all(x is y or np.array_equal(x, y) for x, y in pairs)


def _extrapolated(solved: list[_Solved], line: tuple[float, ...], position: float) -> Any:
    """Guess the stationary vector by polynomial extrapolation, in the logarithms of both axes.

    That is exact where the probabilities are powers of a rate.
    """
    if not solved:
        return None
    known = [each for each in solved if each.line == line] or solved[-1:]
    places = np.array([position, *(each.position for each in known)])
    places = np.log(places) if places.min() > 0 else places
    offsets = places[1:] - places[0]
    if np.abs(offsets).min() > _FARTHEST:
        return None
    nearest = known[int(np.abs(offsets).argmin())].logarithms
    change = np.zeros_like(nearest)
    if len(set(offsets)) == len(known):
        for at, each in enumerate(known):
            others = np.delete(offsets, at)
            change += np.prod(others / (others - offsets[at])) * (each.logarithms - nearest)
    guess = np.exp(nearest + np.clip(change, -_BOLDEST, _BOLDEST, out=change), out=change)
    return guess / guess.sum()
