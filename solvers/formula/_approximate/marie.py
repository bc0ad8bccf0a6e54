"""The method `marie`: a closed network with general times, as a product-form network with fitted rates.

Each station is solved by itself, with the arrival rates that the rest of the network gives it at each length.
Its throughput at each length then becomes its rate in that network. Source: Marie, "An Approximate Analytical
Method for General Queueing Networks".
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from tcgen._base import progress
from tcgen._base.errors import LimitError, NotConvergedError
from tcgen._network.outline import Obstacle, Outline
from tcgen._network.product_form import ProductForm
from tcgen._times.general import Array

from .._forms.base import Fate
from .._report import Flow
from .method import TwoMoments, is_symmetric, mixture, visit_of

_MOST_JOBS, _MOST_STAGES, _MOST_PHASES = 1000, 20, 120
_ITERATIONS, _TOLERANCE = 200, 1e-7


class Marie(TwoMoments):
    """The approximation to pick for one closed chain at FCFS stations with general times."""

    name = "marie"
    is_open = False

    def flows(self, outline: Outline, network: ProductForm) -> list[Flow]:
        stations, jobs = [each for each in network.stations if each.flows], network.chains[0].population
        if len(network.chains) > 1 or jobs % 1 or len(stations) < 2:
            self._require(
                [Obstacle("the network", "is no single chain of whole jobs through several stations")]
            )
        if jobs > _MOST_JOBS:
            raise LimitError(f"marie takes up to {_MOST_JOBS:,} jobs", "Use --method residual-mva.")
        times = [mixture(each.centre, {f.job_class: f.visits for f in each.flows}) for each in stations]
        self._require(
            [
                Obstacle(s.centre.name, "takes no time", s.centre.place)
                for s, t in zip(stations, times, strict=True)
                if not t.mean
            ]
        )
        lengths = np.arange(int(jobs) + 1)
        rates = np.array(
            [np.minimum(lengths[1:], s.centre.servers) / t.mean for s, t in zip(stations, times, strict=True)]
        )
        general = {
            at: _Isolated(int(each.centre.servers), time.mean, time.scv)
            for at, (each, time) in enumerate(zip(stations, times, strict=True))
            if not is_symmetric(each) and each.centre.servers < _MOST_PHASES and not math.isclose(time.scv, 1)
        }
        visits = np.array([each.weight for each in times])
        for iteration in range(_ITERATIONS):
            progress.status(f"marie: iteration {iteration + 1}")
            own = np.pad(np.cumsum(np.log(visits[:, None] / rates), axis=1), ((0, 0), (1, 0)))
            others, before = _complements(own), rates.copy()
            for at, queue in general.items():
                rates[at] = queue.throughputs(visits[at] * np.exp(-np.diff(others[at]))[::-1])
            if np.allclose(rates, before, _TOLERANCE, 0):
                break
        else:
            raise NotConvergedError(
                f"marie did not settle in {_ITERATIONS} iterations", "Use `tcgen simulate`."
            )
        chances = own + others[:, ::-1]
        chances = np.exp(chances - np.logaddexp.reduce(chances, axis=1, keepdims=True))
        cycles, flows = float(chances[0, 1:] @ before[0]) / visits[0], []
        for station, time, length in zip(stations, times, chances @ lengths, strict=True):
            wait = max(length / (cycles * time.weight) - time.mean, 0)
            for each in station.flows:
                fate = Fate(wait * each.service / time.mean if is_symmetric(station) else wait)
                flows.append(
                    Flow(visit_of(station, each.job_class), cycles * each.visits, each.service, fate)
                )
        return flows


def _convolved(first: Array, second: Array) -> Array:
    """The convolution of two sequences, all in logarithms."""
    padded = np.append(np.full(len(second) - 1, -np.inf), second)
    terms = np.lib.stride_tricks.sliding_window_view(padded, len(first))[:, ::-1] + first
    top = terms.max(axis=1)
    return np.asarray(top + np.log(np.exp(terms - top[:, None]).sum(axis=1)))


def _complements(own: Array) -> Array:
    """For each station, the logarithms of the normalising constants of the network without it."""
    earlier = list(itertools.accumulate(own[:-1], _convolved))
    later = list(itertools.accumulate(own[:0:-1], _convolved))[::-1]
    return np.array([later[0], *map(_convolved, earlier, later[1:]), earlier[-1]])


def _coxian(mean: float, scv: float, most: int) -> tuple[Sequence[float], Sequence[float]]:
    """The rates of at most so many stages with these moments, and the chances of going on after each."""
    if scv >= 0.5:
        return [2 / mean, 1 / (mean * scv)], [0.5 / scv, 0]
    stages = min(math.ceil(1 / max(scv, 1 / most) - 1e-9), most)
    scv = max(scv, 1 / stages)
    skips = (stages * scv - math.sqrt(max(stages * (1 + scv) - stages**2 * scv, 0))) / (1 + scv)
    return [(stages - skips) / mean] * stages, [*[1.0] * (stages - 2), 1 - skips, 0]


class _Isolated:
    """A queue with Coxian services, whose arrival rate depends on its length."""

    def __init__(self, servers: int, mean: float, scv: float) -> None:
        most = max(
            k for k in range(2, _MOST_STAGES + 1) if math.comb(servers + k - 1, servers) <= _MOST_PHASES
        )
        rates, onward = _coxian(mean, scv, most)
        levels = [
            list(itertools.combinations_with_replacement(range(len(rates)), n)) for n in range(servers + 1)
        ]
        numbers = {state: number for level in levels for number, state in enumerate(level)}
        #: By the busy servers: the rates between stages, those that end a service, and where a start leads.
        self._moves = [np.zeros((len(level),) * 2) for level in levels]
        self._ends = [np.zeros((len(level), len(levels[max(n - 1, 0)]))) for n, level in enumerate(levels)]
        self._starts = [
            np.eye(len(levels[n + 1]))[[numbers[0, *each] for each in levels[n]]] for n in range(servers)
        ]
        for state, number in numbers.items():
            for at, stage in enumerate(state):
                rest = state[:at] + state[at + 1 :]
                self._ends[len(state)][number, numbers[rest]] += rates[stage] * (1 - onward[stage])
                if onward[stage]:
                    self._moves[len(state)][number, numbers[tuple(sorted((*rest, stage + 1)))]] += (
                        rates[stage] * onward[stage]
                    )

    def throughputs(self, arrivals: Array) -> Array:
        """Its throughput at each length from 1, given the arrival rate at each from 0."""
        servers, ratios = len(self._starts), []
        returns: Array | float = 0.0
        for length in range(len(arrivals), 0, -1):
            busy = min(length, servers)
            down = self._ends[busy] if length <= servers else self._ends[busy] @ self._starts[-1]
            matrix = -(self._moves[busy] + returns)
            np.fill_diagonal(matrix, 0)
            np.fill_diagonal(matrix, down.sum(1) - matrix.sum(1))
            stays = np.linalg.inv(matrix)
            ratios.append((self._starts[length - 1] @ stays if length <= servers else stays, down.sum(1)))
            returns = arrivals[length - 1] * ratios[-1][0] @ down
        chances, found = np.ones(1), []
        for ratio, ending in reversed(ratios):
            chances = chances @ ratio
            chances /= chances.sum()
            found.append(chances @ ending)
        return np.array(found)
