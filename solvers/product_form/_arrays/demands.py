"""A product-form network and its solution as plain arrays: the interface of every solver here.

    network = Demands.of([[0.2, 0.1], [0.5, 0.9]], populations=[3, 1.5], think=[4, 0], servers=[1, 2])
    solution = linearizer(network)
    solution.throughput, solution.lengths, solution.residence

Stations are rows and chains are columns. `mva` and the fixed-point approximations take all that `Demands`
can express; the other solvers refuse what they cannot take.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tcgen._problem.result import Interval

Array: TypeAlias = NDArray[np.float64]


class Stream(NamedTuple):
    """Jobs of one chain at a priority station. The lowest rank is served first; streams may share one."""

    chain: int
    rank: float
    visits: float
    service: float


class Priority(NamedTuple):
    """The streams of a priority station. Each chain's `visits * service` must add up to its demand."""

    streams: Sequence[Stream]
    preemptive: bool


@dataclass(frozen=True)
class Demands:
    """A product-form network as a table of service demands.

    `demands[k, r]` is the service that a job of chain r needs at station k in one cycle or passage.

    A chain is open if it has an arrival rate in `rates`, and otherwise has a population, which need not be
    whole. `servers` is infinite at a delay station, and `think` is each chain's further delay in a cycle.
    With n jobs present each server of station k works `speeds[k](n)` times as fast. `stations` and `chains`
    are names for messages.
    """

    demands: Array
    populations: Array
    rates: Array
    think: Array
    servers: Array
    speeds: Mapping[int, Callable[[int], float]] = field(default_factory=dict)
    priorities: Mapping[int, Priority] = field(default_factory=dict)
    stations: Sequence[str] = ()
    chains: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        demands: ArrayLike,
        populations: ArrayLike = 0,
        think: ArrayLike = 0,
        servers: ArrayLike = 1,
        rates: ArrayLike = 0,
        **more: Any,
    ) -> "Demands":
        """Make a network from lists or arrays. A single number stands for every chain or station."""
        table = np.asarray(demands, float)
        stations, chains = table.shape
        by_chain = (np.full(chains, values, float) for values in (populations, rates, think))
        return cls(
            table, next(by_chain), next(by_chain), next(by_chain), np.full(stations, servers, float), **more
        )

    def station(self, index: int) -> str:
        return self.stations[index] if index < len(self.stations) else f"station {index + 1}"

    def chain(self, index: int) -> str:
        return self.chains[index] if index < len(self.chains) else f"chain {index + 1}"


@dataclass
class Solution:
    """Each chain's cycles or passages in a unit of time, and its mean jobs and `busy` servers by station.

    The rest is there if the solver finds it. `streams` has the mean jobs of each stream at a station.
    `pairs[k, r]` is E[n(n - 1)] for the jobs of one chain, and `rising[k, i]` is E[(n + 1)...(n + i + 1)] for
    those of all; unknown entries are NaN. `low` and `high` enclose everything, in the sense of `interval`.
    """

    throughput: Array
    lengths: Array
    busy: Array
    streams: dict[int, Array] = field(default_factory=dict)
    distributions: dict[int, Array] = field(default_factory=dict)
    pairs: Array | None = None
    rising: Array | None = None
    low: "Solution | None" = None
    high: "Solution | None" = None
    interval: Interval = "none"
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def residence(self) -> Array:
        """The time that a job spends at each station in one cycle or passage; 0 for a chain without jobs."""
        times: Array = self.lengths / np.where(self.throughput > 0, self.throughput, np.inf)
        return times
