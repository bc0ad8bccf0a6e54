"""The coefficients of PANACEA's expansions, from the normalising constants of small pseudo-networks.

With u_k independent and exponential of mean 1, z_r = Σ_k Γ_kr u_k, and f one of 1, u_k and u_k² / 2, the
integrals are

    E[f (1 + z_s)^-m exp(Σ_r K_r (log(1 + z_r) - z_r))].

Give z_r^j the order j - 1 in the exponent, and j in the factor before it. The term of order i is then (-1)^i
times a sum of positive multiples of E[f z^n] / n!, which is the normalising constant of a network with
demands Γ and n jobs; u_k adds a copy of queue k. Order i needs only the n with Σ_r ceil(n_r / 2) ≤ i.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._base import progress

from .._arrays.demands import Array

_Counts = NDArray[np.int8]


class Terms(NamedTuple):
    """Sizes of terms, by order along the first axis; their signs alternate. All but `plain` have one fewer.

    `first[i, k, s]` is for f = u_k and m = 1, `second` for f = u_k² / 2 and m = 2, and `totals[i, k]` for
    each of these f with m = 0.
    """

    plain: Array
    first: Array
    second: Array
    totals: Array


def population_count(chains: int, order: int) -> int:
    """How many pseudo-networks an expansion up to this order solves."""
    return sum(math.comb(chains, used) * 2**used * math.comb(order, used) for used in range(order + 1))


class _Populations:
    """All n with Σ ceil(n_r / 2) ≤ order, in lexical order, so that the place of each can be computed."""

    def __init__(self, chains: int, order: int) -> None:
        self.order = order
        rows: _Counts = np.zeros((1, 0), np.int8)
        left = np.array([order])
        for _ in range(chains):
            choices = 2 * left + 1
            counts = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
            rows = np.column_stack([np.repeat(rows, choices, axis=0), counts.astype(np.int8)])
            left = np.repeat(left, choices) - (counts + 1) // 2
        self.rows, self.used = rows, order - left
        # skipped[r, left, n]: the rows that agree before chain r, and have fewer than n jobs of it.
        self.skipped = np.zeros((chains, order + 1, 2 * order + 2), np.intp)
        for chain in range(chains):
            later = [population_count(chains - chain - 1, budget) for budget in range(order + 1)]
            for budget in range(order + 1):
                sizes = [later[budget - (count + 1) // 2] for count in range(2 * budget + 1)]
                self.skipped[chain, budget, 1 : 2 * budget + 2] = np.cumsum(sizes)

    def places(self, rows: _Counts) -> NDArray[np.intp]:
        places, left = np.zeros(len(rows), np.intp), np.full(len(rows), self.order)
        for skipped, counts in zip(self.skipped, np.ascontiguousarray(rows.T), strict=True):
            places += skipped[left, counts]
            left -= (counts + 1) >> 1
        return places

    def beside(self, rows: _Counts, chain: int, change: int) -> NDArray[np.intp]:
        changed = rows.copy()
        changed[:, chain] += change
        return self.places(changed)


def terms_of(demands: Array, copies: Array, populations: Array, order: int) -> Terms:
    """Compute the terms of the expansions. `demands` is Γ, with a row for each distinct queue."""
    queues, chains = demands.shape
    # With z_r in units of 1 / √K_r every number stays moderate, however large the populations.
    roots = np.sqrt(populations)
    lattice = _Populations(chains, order)
    plain, more = _constants(lattice, demands * roots, copies)
    occurs = np.flatnonzero((lattice.rows != 1).all(axis=1))
    rows, used = lattice.rows[occurs], lattice.used[occurs]
    weights = _weights(rows, roots, order)
    first, second = np.zeros((2, order, queues, chains))
    for chain in range(chains):
        progress.status(f"panacea: chain {chain + 1} of {chains}")
        factors = np.ones(len(rows))
        for power in range(order):
            fit = np.flatnonzero(used + power < order)
            places = lattice.beside(rows[fit], chain, power)
            scaled = (weights[fit, : order - power] * factors[fit, None]).T
            first[power:, :, chain] += scaled @ more[0, places]
            second[power:, :, chain] += (power + 1) * scaled @ more[1, places]
            factors *= (rows[:, chain] + (power + 1.0)) / roots[chain]
    return Terms(
        plain[occurs] @ weights, first, second, np.stack(list(weights[:, :order].T @ more[:, occurs]), -1)
    )


def _constants(lattice: _Populations, demands: Array, copies: Array) -> tuple[Array, Array]:
    """For each population: the normalising constant, and those with one and two more copies of each queue."""
    rows = lattice.rows
    plain, more = np.ones(len(rows)), np.ones((2, len(rows), len(demands)))
    sizes = rows.sum(axis=1)
    for jobs in range(1, 2 * lattice.order + 1):
        progress.status(f"panacea: pseudo-networks of {jobs} jobs")
        level = np.flatnonzero(sizes == jobs)
        counts, carried = rows[level], np.zeros((2, len(level), len(demands)))
        for chain in range(rows.shape[1]):
            has = np.flatnonzero(counts[:, chain])
            carried[:, has] += more[:, lattice.beside(counts[has], chain, -1)] * demands[:, chain]
        plain[level] = carried[0] @ copies / jobs
        more[:, level] = plain[level, None] + np.cumsum(carried, axis=0)
    return plain, more


def _weights(rows: _Counts, roots: Array, order: int) -> Array:
    """For each n and order: n! times the size of the coefficient of z^n in the exponential."""
    weights = np.zeros((len(rows), order + 1))
    weights[:, 0] = 1
    for counts, root in zip(rows.T, roots.tolist(), strict=True):
        # A permutation of n without a fixed point has the order n less its cycles, and K for each cycle.
        own = np.zeros((2 * order + 1, order + 1))
        own[0, 0] = 1
        for count in range(2, 2 * order + 1):
            own[count, 1:] = (count - 1) * (own[count - 1, :-1] / root + own[count - 2, :-1])
        has = np.flatnonzero(counts)
        before, factor, product = weights[has], own[counts[has]], np.zeros((len(has), order + 1))
        for part in range(1, order + 1):
            product[:, part:] += before[:, :-part] * factor[:, part, None]
        weights[has] = product
    return weights
