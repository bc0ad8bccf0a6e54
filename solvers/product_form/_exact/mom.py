"""The class-oriented method of moments (Casale), in whole numbers of any size.

Chains are added one at a time and job by job. With M distinct queues, the state is the normalising constant
g(d) and the constants h_k(d) with one more copy of queue k, at the population less d, for every way d to take
at most M jobs out of the earlier chains. One more job of the current chain c gives

    n g(d) = Z_c g'(d) + Σ_k m_k D_kc h'_k(d)                           from the previous state g', h';
    h_k(d) - Σ_r D_kr h_k(d + r) = g(d) + D_kc h'_k(d)                  for |d| < M;
    Σ_k m_k D_kr h_k(d + r) = (N_r - d_r) g(d) - Z_r g(d + r)           for |d| < M and each earlier chain r.

The equations for h have a matrix that never changes. It is block triangular, with a block for each set of
chains that d takes from, so each block is inverted once.
"""

import itertools
import math
import random
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from tcgen._base import memory, progress

from .._arrays.closed import Closed, Means
from .._arrays.demands import Demands, Solution
from .._arrays.moments import by_replicas
from .._arrays.settings import Settings
from .._arrays.work import INSTEAD, require_time
from .._method import ProductFormMethod

#: The chains of the jobs that are taken out, in order, each as often as it loses one.
_Taken: TypeAlias = tuple[int, ...]
#: For each way to take jobs out: h_k for each queue, then g.
_State: TypeAlias = dict[_Taken, list[Any]]
#: Equal or missing demands can make a block singular. Each is then moved by less than 2^-80 of the smallest.
_NUDGE_BITS, _NOISE_BITS = 100, 20
_LARGEST_BLOCK = 160


def mom(network: Demands, time_limit: float = math.inf) -> Solution:
    """Solve exactly; the only rounding is that of the final ratios."""
    closed = Closed(network)
    closed.require_plain("mom")
    if not closed.queues.size:
        return closed.lift(closed.without_queues())
    for nudged in (False, True):
        time, size = _work(closed, nudged)
        require_time("mom", time, time_limit, closed)
        memory.require(size, "mom", INSTEAD)
        try:
            recursion = _Recursion(closed, nudged)
        except ZeroDivisionError:
            continue
        return closed.lift(recursion.means())
    raise AssertionError("demands in general position leave no block singular")


def _whole_numbers(closed: Closed, nudged: bool) -> tuple[list[list[int]], list[Fraction]]:
    """For each chain, its demands and then its delay as whole numbers, and the factor that made them so."""
    columns, factors, noise = [], [], random.Random(0)
    for column in np.vstack([closed.distinct[0], closed.think]).T.tolist():
        # The shortest decimal that gives the same float keeps the numbers small.
        exact = [Fraction(repr(number)) for number in column]
        factor = Fraction(math.lcm(*(x.denominator for x in exact)), math.gcd(*(x.numerator for x in exact)))
        factor *= 2 ** (_NUDGE_BITS * nudged)
        whole = [int(number * factor) for number in exact]
        columns.append(
            [number + nudged * noise.getrandbits(_NOISE_BITS) for number in whole[:-1]] + whole[-1:]
        )
        factors.append(factor)
    return columns, factors


def _work(closed: Closed, nudged: bool) -> tuple[float, float]:
    """Roughly the seconds and the bytes."""
    queues, chains = closed.distinct[0].shape
    block = queues * math.comb(queues, min(chains - 1, queues // 2))
    if block > _LARGEST_BLOCK or math.comb(queues + chains - 1, queues) > 1e6:
        return math.inf, math.inf
    columns = _whole_numbers(closed, nudged)[0]
    widths = [max(column).bit_length() + 2 for column in columns]
    width = max(widths) / 64
    blocks = sum(math.comb(chains - 1, size) for size in range(1, min(queues, chains - 1) + 1))
    time, words, unknowns = blocks * block**4 * width * 3e-9, 0.0, 0
    for earlier, chain in enumerate(np.argsort(-closed.populations, kind="stable").tolist()):
        jobs = closed.populations[chain]
        grown = jobs * (widths[chain] + (math.log2(jobs) if columns[chain][-1] else 0)) / 64
        unknowns = queues * math.comb(queues + earlier, queues)
        row = queues * math.comb(queues, min(earlier, queues // 2))
        each = 1.5e-6 + row * (2e-8 + (words + grown / 2) * (1 + width * row / 8) * 5e-10)
        time, words = time + jobs * unknowns * each, words + grown
    return 4 * time, 4.0 * unknowns * (8 * words + 100)


class _Recursion:
    """The recursion over chains and jobs.

    Chains are numbered by falling population, because the first have the smallest systems.
    """

    def __init__(self, closed: Closed, nudged: bool) -> None:
        import flint

        self.closed, self.flint = closed, flint
        self.order = np.argsort(-closed.populations, kind="stable").tolist()
        columns, factors = _whole_numbers(closed, nudged)
        self.factors = [factors[chain] for chain in self.order]
        self.demands = [columns[chain][:-1] for chain in self.order]
        self.think = [columns[chain][-1] for chain in self.order]
        self.populations = [int(closed.populations[chain]) for chain in self.order]
        self.copies = [int(count) for count in closed.distinct[1]]
        self.queues = len(self.copies)
        self.blocks = {support: self._block(support) for support in self._supports(len(self.order) - 1)}

    def _supports(self, chains: int) -> Iterator[_Taken]:
        """The sets of chains that jobs are taken from, in the order in which their blocks are solved."""
        for size in range(min(chains, self.queues), -1, -1):
            yield from itertools.combinations(range(chains), size)

    def _block(self, support: _Taken) -> tuple[list[_Taken], Any, Any]:
        """The ways to take jobs from just these chains, and their block's inverse with its divisor."""
        queues = self.queues
        ways = [
            tuple(sorted(support + more))
            for extra in range(queues - len(support) + 1)
            for more in itertools.combinations_with_replacement(support, extra)
        ]
        place = {way: queues * index for index, way in enumerate(ways)}
        matrix = self.flint.fmpz_mat(queues * len(ways), queues * len(ways))
        row = 0
        for way in ways:
            for queue in range(queues if len(way) < queues else 0):
                matrix[row, place[way] + queue] = 1
                for chain in support:
                    matrix[row, place[_with(way, chain)] + queue] = -self.demands[chain][queue]
                row += 1
            for chain in support:
                for queue in range(queues):
                    matrix[row, place[way] + queue] = self.copies[queue] * self.demands[chain][queue]
                row += 1
        return ways, *self._inverse(matrix)

    def _inverse(self, matrix: Any) -> tuple[Any, Any]:
        """Invert a block. A large one is done a few columns at a time, so that Ctrl-C is seen."""
        size = matrix.nrows()
        count, columns = max(1, 100_000 // size**2), []
        for first in range(0, size, count):
            progress.status(f"mom: inverting a block of {size} equations")
            units = [[int(row == c) for c in range(first, min(first + count, size))] for row in range(size)]
            columns += matrix.solve(self.flint.fmpz_mat(units)).transpose().tolist()
        rational: Any = self.flint.fmpq_mat(columns)
        inverse, divisor = rational.transpose().numer_denom()
        return inverse, divisor

    def _step(self, before: _State, chain: int, jobs: int) -> _State:
        """The state at this many jobs of the chain. With a delay it is scaled by jobs!, to stay whole."""
        queues, demands, think = self.queues, self.demands[chain], self.think[chain]
        weights = [copies * demand for copies, demand in zip(self.copies, demands, strict=True)] + [think]
        scale, rest = (jobs, 1) if think else (1, jobs)
        constants = {
            way: sum(w * x for w, x in zip(weights, row, strict=True)) // rest for way, row in before.items()
        }
        state: _State = {}
        for support in self._supports(chain):
            ways, inverse, divisor = self.blocks[support]
            others = [other for other in range(chain) if other not in support]
            given = []
            for way in ways:
                if len(way) < queues:
                    known = [(self.demands[other], state[_with(way, other)]) for other in others]
                    for queue in range(queues):
                        start = constants[way] + scale * demands[queue] * before[way][queue]
                        given.append(sum((its[queue] * row[queue] for its, row in known), start))
                for other in support:
                    index = way.index(other)
                    less = way[:index] + way[index + 1 :]
                    left = self.populations[other] - less.count(other)
                    given.append(left * constants[less] - self.think[other] * constants[way])
            solved = ((inverse * self.flint.fmpz_mat(len(given), 1, given)) / divisor).entries()
            for index, way in enumerate(ways):
                state[way] = [*solved[index * queues : (index + 1) * queues], constants[way]]
        return state

    def means(self) -> Means:
        queues, zero = self.queues, self.flint.fmpz(0)
        state: _State = {(): [zero + 1] * (queues + 1)}
        done, log_scale = 0, 0.0
        for chain, population in enumerate(self.populations):
            recent = [state]
            for jobs in range(1, population + 1):
                progress.status(f"mom: {done + jobs:,} of {sum(self.populations):,} jobs")
                keep = queues if chain + 1 < len(self.populations) else 1
                recent = [self._step(recent[0], chain, jobs), *recent[:keep]]
            done += population
            factor = self.factors[chain]
            log_scale += population * (math.log(factor.numerator) - math.log(factor.denominator))
            log_scale += math.lgamma(population + 1) if self.think[chain] else 0
            state = {}
            for taken in range(keep + 1):
                scale = math.perm(population, taken) if self.think[chain] else taken <= population
                for way, row in recent[min(taken, population)].items():
                    if len(way) + taken <= queues:
                        state[way + (chain,) * taken] = [int(scale) * value for value in row]
        constant = int(state[()][-1])
        ratios = np.empty((queues + 1, len(self.order)))
        for chain, (column, factor) in enumerate(zip(self.order, self.factors, strict=True)):
            ratios[:, column] = [
                int(x) * factor.numerator / (constant * factor.denominator) for x in state[(chain,)]
            ]
        means = Means(ratios[-1], self.closed.spread(self.closed.distinct[0] * ratios[:-1]))
        if not self.closed.load.any():
            means.details["log_normalising_constant"] = math.log(constant) - log_scale
        return means


def _with(way: _Taken, chain: int) -> _Taken:
    return tuple(sorted((*way, chain)))


class Mom(ProductFormMethod):
    """The method to pick for many chains at very few distinct queues, or for a result without rounding."""

    name = "mom"
    settings = ProductFormMethod.exact_settings

    def seconds(self, closed: Closed, settings: Settings) -> float | None:
        if (
            closed.rates
            or closed.streams
            or settings.spread
            or not closed.queues.size
            or closed.lattice < 1e7
        ):
            return None
        return _work(closed, nudged=not closed.distinct[0].all())[0]

    def run(self, network: Demands, settings: Settings) -> Solution:
        return by_replicas(lambda demands: mom(demands, settings.time_limit), network, settings.moments)
