"""Solving a program's model when a statistic is asked for, and only if the model has changed."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from tcgen._base.errors import LimitError, NotApplicableError
from tcgen._base.plugins import Registry
from tcgen._methods.dispatch import solve
from tcgen._methods.options import Options
from tcgen._problem.networks import describe
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .._language.stations import Stations
from .._language.system import System
from .statistics import Statistics

_MOST_WARNINGS = 20
#: Mean value analysis that would take more seconds than this leaves the choice to `auto`.
_QUICK = 1.0
#: With priorities, a chain of up to this many states takes the place of the approximation.
_SMALL_CHAIN = 50_000


class Solver:
    """Solves a program's model on demand.

    `methods` counts the solutions by their method, and `approximate` has those that gave no exact one.

    `error` is the largest relative distance from a queue length or a throughput to an end of its interval.
    `charge` is called before each solution.
    """

    def __init__(
        self,
        system: System,
        registry: Registry,
        method: str | None,
        options: Options,
        charge: Callable[[], None],
    ) -> None:
        if method is not None and method.casefold() != "auto":
            registry.find("method", method)
        self._system, self._registry, self._charge = system, registry, charge
        self._method, self._options = method, options
        self._revision = -1
        self._solved: tuple[object, Statistics] | None = None
        self.methods: Counter[str] = Counter()
        self.approximate: set[str] = set()
        self.error = 0.0
        self.warnings: dict[str, None] = {}

    def statistics(self) -> Statistics:
        if self._revision != self._system.revision:
            fingerprint = self._system.fingerprint()
            if self._solved is None or self._solved[0] != fingerprint:
                self._solved = fingerprint, self._statistics()
            self._revision = self._system.revision
        assert self._solved is not None
        return self._solved[1]

    def _statistics(self) -> Statistics:
        self._charge()
        stations = Stations(self._system, counters=False)
        if not any(each.load.population or each.load.arrival for each in self._system.workloads):
            return Statistics(self._system, stations.flows, [])
        result = self._solve(
            Problem(self._system.file, describe(stations.network, self._registry), self._registry)
        )
        self.methods[result.method] += 1
        if not result.exact:
            self.approximate.add(result.method)
        for each in result:
            if each.name in ("length", "throughput") and each.value and None not in (each.low, each.high):
                ends = (abs((end or 0.0) / each.value - 1) for end in (each.low, each.high))
                self.error = max(self.error, *ends)
        for warning in (*stations.warnings, *result.warnings):
            full = len(self.warnings) >= _MOST_WARNINGS and warning not in self.warnings
            self.warnings["further warnings are left out" if full else warning] = None
        return Statistics(self._system, stations.flows, result.measures)

    def _solve(self, problem: Problem) -> Result:
        """Solve by MVA if that is quick. A program solves many models, so it avoids large chains."""
        if self._method is not None or self._options.settings:
            return solve(problem, self._method or "auto", self._options, may_simulate=False)
        try:
            result = solve(problem, "mva", replace(self._options, settings={"seconds": _QUICK}))
        except (LimitError, NotApplicableError):
            return solve(problem, "auto", self._options, may_simulate=False)
        loads = [workload.load for workload in self._system.workloads]
        if not result.exact and all(load.closed and load.population % 1 == 0 for load in loads):
            with suppress(LimitError):
                problem.space(_SMALL_CHAIN)
                return solve(problem, "ctmc", self._options)
        return result
