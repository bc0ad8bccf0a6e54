"""Sparse LU factors (SuperLU), applied again and again.

Its minimum-degree order suits chains that are shaped like trees, which nested dissection cuts badly.
"""

import threading
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any

import numpy as np

from tcgen._base import progress

from ..chain import Vector
from ..products.rows import RowSweeper
from ..products.sweeps import Sweeper
from .corrector import Convergence, Corrector, StalledError
from .extrapolation import accelerate


def leaking(sweeper: Sweeper | RowSweeper) -> Any:
    """The transpose of I - P for the jump chain, made regular by a leak just above the rounding errors."""
    import scipy.sparse

    chain = sweeper.chain
    chances = chain.rates[chain.codes] * np.repeat(sweeper.holding, np.diff(chain.starts))
    arrays = chances, chain.columns.astype(np.int32), chain.starts.astype(np.int32)
    jumps = scipy.sparse.csc_array(arrays, shape=(chain.size, chain.size))
    jumps.sort_indices()
    return (1 + 1e-13) * scipy.sparse.eye_array(chain.size, format="csc") - jumps


class Lu(Corrector):
    name = "lu"
    stall_limit = 200
    needs = (16, 400)

    def __init__(self, sweeper: Sweeper) -> None:
        super().__init__(sweeper)
        self._requests: SimpleQueue[tuple[Vector, Future[Vector]] | None] = SimpleQueue()
        # SuperLU cannot be interrupted, so it gets a thread, which must also be the one to free its memory.
        threading.Thread(target=self._serve, daemon=True).start()

    def correct(self, residual: Vector, weights: Vector, convergence: Convergence) -> Vector:
        return accelerate(self._step, residual, weights, self.sweeper.leaving, convergence, 3)

    def close(self) -> None:
        self._requests.put(None)

    def _step(self, residual: Vector, gain: Vector) -> None:
        answer: Future[Vector] = Future()
        self._requests.put((residual, answer))
        while True:
            try:
                move = answer.result(0.2) * self.sweeper.holding
                break
            except TimeoutError:
                progress.status("solving by lu: factorising")
        gain += move
        self.sweeper.spread(move, residual)
        self.sweeper.passes += 9

    def _serve(self) -> None:
        factors = None
        while (request := self._requests.get()) is not None:
            try:
                if factors is None:
                    from scipy.sparse.linalg import splu

                    factors = splu(
                        leaking(self.sweeper), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
                    )
                request[1].set_result(factors.solve(request[0]))
            except (MemoryError, RuntimeError, SystemError):  # how SuperLU reports no room or a zero pivot
                request[1].set_exception(StalledError())
            except Exception as error:
                request[1].set_exception(error)
