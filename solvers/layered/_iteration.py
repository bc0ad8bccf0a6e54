"""The fixed point of a layered model: waits, service times and flows that agree with each other."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tcgen._base import progress
from tcgen._base.errors import NotApplicableError, NotConvergedError, TcgenError
from tcgen._layered.model import Task
from tcgen._methods.demand_solver import DemandSolver
from tcgen._numerics.newton import Newton

from . import _conservation, _submodels
from ._interlock import Interlock, Shares
from ._load import Load
from ._miniatures.parts import Miniature, miniatures
from ._streams import Array, Streams, ratio
from ._waits import Waits

# The factors of the submodels hardly depend on the surrogate delays, so a rough solution serves for those.
_ROUGH = 1e-3
#: The number and the damping of the substitutions before each attempt by Newton's method, and its steps.
_APPROACHES, _STEPS_AN_ATTEMPT = ((6, 0.7), (40, 0.4), (150, 0.3), (400, 0.2)), 25
#: The logarithm of a wait, over its floor, that stands for one without end.
_ENDLESS = 50.0


@dataclass(frozen=True)
class Settings:
    """The settings of the method `layers`.

    `solver_for(chains)` gives the solver of a submodel, and `whole` says that it needs whole populations.
    `states` is the most that the chains of the miniatures may have together.
    """

    solver_for: Callable[[int], DemandSolver]
    whole: bool
    variance: bool
    interlock: bool
    tolerance: float
    iterations: int
    states: int


class Iteration:
    """The fixed-point iteration. Its unknowns are the logarithms of the waits plus a small floor."""

    def __init__(self, net: Streams, settings: Settings) -> None:
        self._net, self._settings, self.newton = net, settings, Newton(_report)
        self._interlock, self._waits = Interlock(net, settings.interlock), Waits(net, settings.variance)
        self._factors, self._conserving = np.ones(len(net.all)), settings.interlock
        # From the miniatures: what the formulas miss, in typical services; the exact waits; and `Load.bias`.
        self._missed, self._known = np.zeros(len(net.all)), np.full(len(net.all), np.nan)
        self._bias = np.zeros(net.outside + 1)
        self.miniatures: list[Miniature] = []
        # Customers who only wait for later phases would have no time at all without any waits.
        self._start = start = Load(net, np.where(net.queues[net.station], 0.01 * _scale(net), 0.0))
        self._floor = np.maximum(0.2 * start.typical[net.queued], 1e-100)

    def solve(self) -> Load:
        net, settings = self._net, self._settings
        self._refuse_overload()
        if not net.queued.size:
            return self._start
        x, done = self._settle(self._unknowns(self._start), _ROUGH)
        if done:
            self._solve_submodels(self._load(x))
            x, done = self._settle(x, _ROUGH if settings.states else settings.tolerance)
        if done and settings.states:
            self.miniatures = [*miniatures(self._load(x), settings.states)]
            for each in self.miniatures:
                self._correct(each)
            x, done = self._settle(x, settings.tolerance)
        load = self._load(x)
        if not done or (load.busy > net.servers * (1 + 1e-6 + 100 * settings.tolerance)).any():
            raise self._failure(load)
        return load

    def varied(self, load: Load, longer: float = 1.0, corrected: bool = True) -> Load | None:
        """The solution, if any, with the waits by formula so much `longer`, or not `corrected`."""
        if not np.isnan(self._known[self._net.queued]).any() or (longer == 1 and not self._missed.any()):
            return load
        other = copy.copy(self)
        other.newton = Newton(_report)
        other._factors, other._missed = self._factors * longer, self._missed * corrected
        x, done = other._settle(self._unknowns(load), _ROUGH)
        return other._load(x) if done else None

    def _unknowns(self, load: Load) -> Array:
        unknowns: Array = np.log(self._floor + load.waits[self._net.queued])
        return unknowns

    def _solve_submodels(self, load: Load) -> None:
        shares, settings = self._interlock.shares(load).of_tasks, self._settings
        self._factors = _submodels.factors(load, shares, settings.solver_for, settings.whole)

    def _correct(self, miniature: Miniature) -> None:
        """Add what the formulas miss in a miniature."""
        load, streams = miniature.load, miniature.streams
        self._bias[miniature.phases] = load.bias[:-1]
        if miniature.faithful:
            self._known[streams] = load.waits
            return
        small = Iteration(load.net, self._settings)
        small._solve_submodels(load)
        found = small._in_order(load, small._interlock.shares(load))
        missed = load.waits - found
        missed = ratio(np.sign(missed) * np.maximum(np.abs(missed) - miniature.cut * found, 0), load.typical)
        # The queues of messages are cut off, so their waits are only known to be no shorter.
        self._missed[streams] = np.where(load.net.awaited, missed, np.maximum(missed, 0))

    def _in_order(self, load: Load, shares: Shares) -> Array:
        waits = self._factors * self._waits.in_order(load, shares)
        if self._conserving:
            waits *= _conservation.when_full(load)
        return np.maximum(waits + self._missed * load.typical, 0)

    def _settle(self, x: Array, tolerance: float) -> tuple[Array, bool]:
        """Find the fixed point, by rounds of damped substitution and then Newton's method.

        Newton's steps can go astray, or circle about the kink of a limit. Substitution then gets nearer.
        """
        for count, damping in _APPROACHES:
            x = self._substitute(x, count, damping)
            left, last = self._settings.iterations - self.newton.steps, count == _APPROACHES[-1][0]
            found, done = self.newton.solve(
                self._next, x, tolerance, left if last else min(_STEPS_AN_ATTEMPT, left)
            )
            if done and (found - np.log(self._floor)).max() < _ENDLESS:
                return found, True
            if self.newton.steps >= self._settings.iterations:
                break
            self._conserving &= count < _APPROACHES[-2][0]
        return x, False

    def _substitute(self, x: Array, count: int, damping: float) -> Array:
        """Take damped substitution steps. An unknown that oscillates is damped more."""
        weights, before = np.full_like(x, damping), np.zeros_like(x)
        for _ in range(count):
            step = np.nan_to_num(np.clip(self._next(x) - x, -2, 2))
            if np.abs(step).max() < 0.05 and count == _APPROACHES[0][0]:
                break
            weights = np.where(step * before < 0, weights / 2, np.minimum(weights * 1.05, damping))
            x, before = np.minimum(x + weights * step, np.log(self._floor) + _ENDLESS), step
        return x

    def _load(self, x: Array) -> Load:
        waits = np.zeros(len(self._net.all))
        waits[self._net.queued] = np.maximum(np.exp(x) - self._floor, 0)
        return Load(self._net, waits, self._bias)

    def _next(self, x: Array) -> Array:
        load = self._load(x)
        shares = self._interlock.shares(load)
        waits = self._in_order(load, shares)
        if self._conserving:
            waits = _conservation.without_idling(load, waits)
        waits = self._waits.by_priority(load, shares, _conservation.within_capacity(load, waits))
        waits = np.where(np.isnan(self._known), waits, self._known)
        following: Array = np.log(waits[self._net.queued] + self._floor)
        return following

    def _refuse_overload(self) -> None:
        """Refuse a model whose open arrivals alone would saturate a station, even with no waiting."""
        net = self._net
        service = Load(net, np.zeros(len(net.all))).service
        loads = net.by_station(net.runs[net.source, -1] * net.gain * service) / net.servers
        for index in np.flatnonzero(loads >= 1)[::-1].tolist():
            station = net.stations[index]
            cause = f"{station.name} is unstable: its arrivals would load it to {loads[index]:.0%}"
            raise NotApplicableError(cause, "Lower the arrival rate.", station.place)

    def _failure(self, load: Load) -> TcgenError:
        net = self._net
        loads = np.nan_to_num(load.busy / net.servers) * (net.offered == np.inf)
        if loads.max() > 0.9999:
            station = net.stations[int(loads.argmax())]
            what = "threads" if isinstance(station, Task) else "cores"
            cause = (
                f"layers did not converge: the queue at {station.name} keeps growing, so it seems unstable"
            )
            return NotConvergedError(cause, f"Give it more {what}, or send it fewer messages.", station.place)
        cause = (
            f"layers did not reach the tolerance {self._settings.tolerance:g} in {self.newton.steps} steps"
        )
        return NotConvergedError(cause, "Raise --tolerance or --with iterations=N, or use `tcgen simulate`.")


def _scale(net: Streams) -> float:
    """The shortest time in the model."""
    times = np.concatenate([net.slice, net.think, net.pause])
    return float(times[times > 0].min(initial=np.inf)) if times.any() else 0.0


def _report(steps: int, residual: float) -> None:
    progress.status(f"layers: step {steps}, residual {residual:.1e}")
