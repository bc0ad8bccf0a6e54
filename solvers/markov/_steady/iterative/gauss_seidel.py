"""Gauss-Seidel sweeps in both directions, with extrapolation.

It is the one to pick when probability drifts against the order of the states, or when memory is short: with
no room for extrapolation it takes two vectors.

Source: Stewart, "Introduction to the Numerical Solution of Markov Chains", chapter 3.
"""

import numpy as np

from tcgen._base import memory

from ..chain import Vector
from ..products.vectors import add_to, sizes
from .corrector import Convergence, Corrector
from .extrapolation import accelerate, vectors_for

_DEPTH = 4


class GaussSeidel(Corrector):
    name = "gauss-seidel"
    stall_limit = 300
    needs = (2, 0)

    def correct(self, residual: Vector, weights: Vector, convergence: Convergence) -> Vector:
        for depth in range(_DEPTH, 0, -1):
            if memory.fits(vectors_for(depth) * residual.nbytes):
                return accelerate(self._step, residual, weights, self.sweeper.leaving, convergence, depth)
        gain = np.zeros_like(residual)
        while not convergence.enough(*sizes(residual, weights)):
            self._step(residual, gain)
        return gain

    def _step(self, residual: Vector, gain: Vector) -> None:
        move = np.zeros_like(residual)
        for backward in (False, False, False, True):
            self.sweeper.relax(move, residual, backward)
        self.sweeper.spread(move, residual)
        add_to(gain, 1.0, move)
