"""What the iterative algorithms have in common, and when one of them counts as stalled."""

import math
from collections.abc import Callable
from typing import ClassVar

from tcgen._base import progress

from ..chain import Vector
from ..products.sweeps import Sweeper


class StalledError(Exception):
    """An algorithm gains too little for its work. It never reaches the user."""


class Convergence:
    """Tells an iteration when to stop: at its target, or after `stall_limit` passes that gain no digit."""

    def __init__(
        self, name: str, sweeper: Sweeper, target: float, stall_limit: float, spent: Callable[[], bool]
    ) -> None:
        self.name, self.sweeper, self.target = name, sweeper, target
        self.stall_limit, self.spent = stall_limit, spent
        self.stalled = False
        self._first = self._last = self._mark = math.inf
        self._marked = sweeper.passes

    def enough(self, squares: float, largest: float) -> bool:
        """Say whether to stop, given the sum of squares and the largest entry of the weighted residual."""
        progress.status(f"solving by {self.name}: {self.sweeper.passes:,.0f} sweeps, residual {largest:.1e}")
        self._last = squares
        if self._first == math.inf:
            self._first = squares
            # A residual that is updated, not computed afresh, loses touch with the true one near here.
            self.target = max(self.target, 1e-11 * largest)
        if squares < self._mark / 100:
            self._mark, self._marked = squares, self.sweeper.passes
        if largest <= self.target and squares < math.inf:
            return True
        late = self.sweeper.passes > self._marked + self.stall_limit or self.spent()
        self.stalled = late or not squares < math.inf
        return self.stalled

    @property
    def gained(self) -> bool:
        return self._last < self._first or not self.stalled


class Corrector:
    """An approximate solver of dQ = -residual. No result rests on how well it does."""

    name: ClassVar[str]
    #: The passes that it may take for one digit before another algorithm gets its turn.
    stall_limit: ClassVar[int]
    #: Its memory, in vectors as long as the chain and in bytes a transition.
    needs: ClassVar[tuple[int, int]]

    def __init__(self, sweeper: Sweeper) -> None:
        self.sweeper = sweeper

    def prepare(self, spent: Callable[[], bool]) -> Vector | None:
        """Get ready, or stop early once all time is `spent`. It may return a solution to begin with."""
        return None

    def correct(self, residual: Vector, weights: Vector, convergence: Convergence) -> Vector:
        """Find d, until (residual + dQ) times `weights` has converged. It may overwrite `residual`."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of what it holds."""
