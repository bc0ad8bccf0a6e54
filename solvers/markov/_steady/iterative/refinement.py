"""Iterative refinement, until the proved bounds are tight.

The proof is the stopping rule, so slowness cannot pass for success.

A residual is measured against each state's own flow, plus a floor below which no measure cares. There are
three stages: a rough solution, which gives those flows; the certificate; and the accurate solution.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..chain import DEEPEST, UNIT, Enclosure, StoppingRule, Vector
from ..products.sweeps import Sweeper
from ..products.vectors import add_to, sizes
from .certificate import Certificate, DoubleDouble
from .corrector import Convergence, Corrector, StalledError

#: The vectors that it holds beside those of the sweeper and of a corrector.
VECTORS = 5
_OPENING_SWEEPS = 4
# The floor comes down in steps, because a solution says little about states far below its floor.
_DESCENT = 1e-6
# A start is dropped if some state is this much out of balance, measured against its own flow.
_FAR_OFF = 0.5
_FINEST, _LOWEST_FLOOR = 1e-28, 1e-265


@dataclass(frozen=True)
class Attempt:
    """One algorithm's attempt. It ends after `stall_limit` passes with no new digit, or once `spent`."""

    corrector: Corrector
    stall_limit: float
    spent: Callable[[], bool]


@dataclass
class _Workspace:
    """The anchor state and the vector of the last certificate, from which the next one can start."""

    certificate: tuple[int, Vector] | None = None


class Refinement:
    """An approximate solution that one algorithm after another may improve."""

    def __init__(self, sweeper: Sweeper, rule: StoppingRule, start: Vector | None = None) -> None:
        self.sweeper, self.rule = sweeper, rule
        #: The probability that all floors together stand for, and the least that it may become.
        self.depth, self.deepest = 0.1, DEEPEST
        self._earlier = rule.workspaces.of(_Workspace).certificate
        self._may_taper, self._tapering = True, False
        self._stays = float(np.reciprocal(sweeper.leaving).sum())
        #: Whether x still rests on the given start, which may be so far off that it misleads.
        self.guessed = start is not None
        if start is None:
            self.begin_anew()
        else:
            self.x = sweeper.tiles.arranged(start)
            self.depth = max(min(rule.least(start), self.depth), DEEPEST)

    def begin_anew(self) -> None:
        """Start from where the flow out of the first state goes in a few sweeps."""
        flow, self.x = np.zeros(self.sweeper.size), np.zeros(self.sweeper.size)
        flow[0], self.depth, self.guessed, self._earlier = 1, 0.1, False, None
        for number in range(_OPENING_SWEEPS):
            self.sweeper.relax(self.x, flow, backward=number % 2 == 1)

    def run(self, turn: Attempt) -> Enclosure:
        """Bounds as tight as the rule asks, or as rounding permits. Raises `StalledError`."""
        with np.errstate(all="ignore"):
            if (start := turn.corrector.prepare(turn.spent)) is not None:
                self.guessed = False
                self.x, self.depth = start, max(min(float(start.min()), self.depth), self.deepest)
            while True:
                self._tapering = False
                try:
                    found = self._finish(turn, self._certify(turn, self._settle(turn)))
                except StalledError:
                    if self.guessed:
                        self.begin_anew()
                    elif self._tapering:  # the floor may have fallen away faster than the true flows
                        self._may_taper = False
                    else:
                        if start is not None:  # the next algorithm need not follow this one to every depth
                            self.depth = 0.1
                        raise
                    continue
                # The rough solution of a stiff chain may have hidden how small a measure is.
                if self.rule.shortfall(found) <= 1 or not self._descend(found.vector):
                    return found
                del found

    def _floor(self) -> float:
        return max(self.depth / self._stays, _LOWEST_FLOOR)

    def _descend(self, vector: Vector) -> bool:
        wanted = max(self.rule.least(vector), self.deepest)
        if wanted > self.depth / 30:
            return False
        self.depth = max(wanted, self.depth * _DESCENT)
        return True

    def _settle(self, turn: Attempt) -> Vector:
        """Bring x near enough to give the flows, and return their inverses as weights."""
        leaving, x = self.sweeper.leaving, self.x
        best, idle = math.inf, 0
        while True:
            np.maximum(x, 0, out=x)
            x /= x.sum()
            weights = x * leaving
            # The mean number of jumps between two visits to the busiest state.
            cycle = float(weights.sum() / weights.max())
            weights += self._floor()
            np.reciprocal(weights, out=weights)
            residual = np.zeros_like(x)
            self.sweeper.spread(x, residual)
            largest, target = sizes(residual, weights)[1], max(0.01 / cycle, 1e-11)
            if largest <= target:
                if self.guessed or not self._descend(self.sweeper.tiles.restored(x)):
                    self.guessed = False
                    return self._tapered(residual, weights) if self._may_taper else weights
                best, idle = math.inf, 0
                continue
            if self.guessed and not largest < _FAR_OFF:
                raise StalledError
            best, idle = (largest, 0) if largest < best / 2 else (best, idle + 1)
            if idle > 8 or not largest < math.inf:
                raise StalledError
            change, stalled = self._correct(turn, residual, weights, target / 8)
            add_to(change, 1.0, x)
            # Any multiple of the solution is one, and a corrector may arrive at a negative multiple.
            if 0 < abs(mass := change.sum()) < math.inf:
                np.divide(change, mass, out=x)
            del change, residual, weights
            if stalled:
                raise StalledError

    def _tapered(self, residual: Vector, weights: Vector) -> Vector:
        """Weights whose floor falls away with the root of the flow.

        Under a flat floor the certificate must carry flow from the farthest state all the way back, a step
        a sweep. Under this one, what is far away is too small to matter.
        """
        for _ in range(2):  # these smooth the far states, where the iteration has left only noise
            self.sweeper.relax(self.x)
        flows, floor = np.abs(self.x * self.sweeper.leaving, out=residual), self._floor()
        np.clip(flows / floor, max(1e-250, (_LOWEST_FLOOR / floor) ** 2), 1, out=weights)
        np.sqrt(weights, out=weights)
        self._tapering = bool(weights.min() < 1e-2)
        weights *= floor
        weights += flows
        return np.reciprocal(weights, out=weights)

    def _certify(self, turn: Attempt, weights: Vector) -> Certificate:
        """Solve zQ = -1/weights roughly, with the anchor taking up what all other states give."""
        anchor = int(np.argmax(self.x * self.sweeper.leaving))
        z = DoubleDouble(np.zeros_like(weights), np.zeros_like(weights))
        product, best = np.zeros_like(weights), math.inf
        old, old_z = self._earlier or (anchor, None)
        self._earlier = None
        if old_z is not None and weights[old] < 2 * weights[anchor]:
            anchor = old
            self.sweeper.spread(old_z, product)
            if sizes(product, weights)[1] < 4 * weights[anchor] * np.sum(1 / weights):
                z.head[:] = old_z
            else:
                product[:] = 0
        while True:
            product += 1 / weights
            product[anchor] = 0
            product[anchor] = -product.sum()
            self._improve(turn, z, product, weights, 0.4)
            product, errors = self.sweeper.balance(z.head, z.tail)
            errors += product
            errors[anchor] = -1 / weights[anchor]
            worst = float((errors * weights).max())
            if worst < -0.3:
                if self.rule.guess is not None:
                    # Without its share of this chain's solution, which the next chain does not have.
                    self.rule.workspaces.of(_Workspace).certificate = (
                        anchor,
                        z.head - z.head.sum() / self.x.sum() * self.x,
                    )
                return Certificate(
                    self.sweeper.tiles, anchor, z.head, np.divide(-1 - 4 * UNIT, errors, out=errors)
                )
            del errors
            if not worst + 1 < best / 2:
                raise StalledError
            best = worst + 1

    def _finish(self, turn: Attempt, proof: Certificate) -> Enclosure:
        x = DoubleDouble(self.x, np.zeros_like(self.x))
        target = self.rule.tolerance / 4 / proof.growth(x.head)
        last = widest = math.inf
        while True:
            residual, errors = self.sweeper.balance(x.head, x.tail)
            errors += np.abs(residual)
            largest = sizes(errors, proof.weights)[1]
            del errors
            if largest <= max(target, _FINEST):
                del residual
                found = proof.enclose(x.head, *self._allowing_for_rates(proof, largest), turn.corrector.name)
                shortfall = math.inf
                if found is not None:
                    shortfall = self.rule.shortfall(found)
                    # Once the residual's share of the width is gone, the rest is rounding.
                    rounding = largest * proof.growth(x.head) < UNIT and not shortfall < widest / 2
                    if shortfall <= 1 or rounding or largest <= _FINEST:
                        return found
                elif largest <= _FINEST:
                    raise StalledError
                widest, target = shortfall, largest / min(5 * shortfall, 1e6)
                del found
                residual = self.sweeper.balance(x.head, x.tail)[0]
            elif not largest < last / 2:
                raise StalledError
            last = largest
            self._improve(turn, x, residual, proof.weights, max(target, _FINEST) / 1.5)
            del residual

    def _allowing_for_rates(self, proof: Certificate, residual: float) -> tuple[float, float]:
        """A weighted residual and a spread that hold for the true rates, which were rounded to the stored.

        The rule's spread grows with the number of states. Where that is too much, the errors of the rates
        can be charged to the residuals of x and z, unless the chain is stiff.
        """
        error, spread = self.rule.rate_error, self.rule.spread
        if error is not None and spread > self.rule.tolerance / 8:
            of_x, of_z = (
                1.01 * error * sizes(self.sweeper.traffic(each), proof.weights)[1]
                for each in (self.x, proof.z)
            )
            if of_z < 0.01 and 3 * of_x * proof.growth(self.x) < spread:
                return 1.02 * (residual + of_x), 0.0
        return residual, spread

    def _improve(
        self, turn: Attempt, vector: DoubleDouble, residual: Vector, weights: Vector, target: float
    ) -> None:
        change, stalled = self._correct(turn, residual, weights, target)
        vector.add(change)
        if stalled:
            raise StalledError

    def _correct(
        self, turn: Attempt, residual: Vector, weights: Vector, target: float
    ) -> tuple[Vector, bool]:
        convergence = Convergence(turn.corrector.name, self.sweeper, target, turn.stall_limit, turn.spent)
        change = turn.corrector.correct(residual, weights, convergence)
        if not (convergence.gained and math.isfinite(change.sum())):
            raise StalledError
        return change, convergence.stalled
