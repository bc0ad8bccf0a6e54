"""The small chain of one group, whose rates are averaged over the units outside it."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from tcgen._base import memory

from ..._band import eliminate, substitute_left
from . import kernels
from .groups import Members, table_size
from .messages import Factors, Message
from .units import Table, Unit

#: For the weights and the targets inside a group: the sum of the rates that go with each set of messages.
Moves: TypeAlias = dict[tuple[Factors, Factors], dict[tuple[int, ...], float]]

# Multiplications: of an elimination that beats iterating, and of one that is taken if iterating fails.
_CHEAP, _AFFORDABLE = 3e7, 1e9
_SWEEPS, _ITERATIONS = 4, 300
_LEAK = 1e-30


class GroupChain:
    """A group's `states`, a column for each member, with their probabilities `p`.

    All messages lie in one array `values`, the n-th from `offsets[n]` on. For the kernels, a row names a
    range of entries (states with their weights) and a range of factors. A factor is the offset of a message
    and the row of `index` that holds each state's position in it.
    """

    def __init__(self, members: Members, states: Table) -> None:
        self.members, self.states = members, states
        self.p = np.full(len(states), 1 / len(states))
        self._iterates = True
        self._positions: dict[Members, Table] = {}

    def column(self, unit: Unit) -> Table:
        return self.states[:, self.members.index(unit)]

    def position(self, given: Members) -> Table:
        """For each state, where it stands in a table over some of the members."""
        if given not in self._positions:
            self._positions[given] = np.zeros(len(self.states), np.int64)
            for unit in given:
                rank = unit.reached.searchsorted(self.column(unit))
                self._positions[given] = self._positions[given] * len(unit.reached) + rank
        return self._positions[given]

    def weight(self, weights: Factors) -> Table:
        product = np.ones(len(self.states))
        for unit, table in weights:
            own = unit.tables[table][self.column(unit)]
            product = np.multiply(product, own, np.zeros(len(own)), where=(product != 0) & (own != 0))
        return product

    def _entries(self, weights: Factors) -> tuple[Table, Table]:
        weight = self.weight(weights)
        states = np.flatnonzero(np.isfinite(weight) & (weight != 0))
        return states, weight[states]

    def _targets(self, sources: Table, targets: Factors, order: Table) -> Table:
        """The state that each source leads to, or -1 if the group has no such state."""
        keys, tables = self.position(self.members), dict(targets)
        wanted, valid = np.zeros(len(sources), np.int64), np.ones(len(sources), np.bool_)
        for unit in self.members:
            new = self.column(unit)[sources]
            new = unit.tables[tables[unit]][new] if unit in tables else new
            rank = unit.reached.searchsorted(new).clip(max=len(unit.reached) - 1)
            valid &= unit.reached[rank] == new
            wanted = wanted * len(unit.reached) + rank
        found = order[keys.searchsorted(wanted, sorter=order).clip(max=len(keys) - 1)]
        return np.where(valid & (keys[found] == wanted), found, -1)

    def connect(self, moves: Moves, sent: Sequence[int], messages: Sequence[Message], offsets: Table) -> None:
        """Lay out the group's transitions, and the messages that it sends, for the kernels."""
        tables: dict[Members, int] = {(): 0}
        factors: list[tuple[int, int]] = []

        def named(numbers: tuple[int, ...]) -> tuple[int, int]:
            factors.extend((offsets[n], tables.setdefault(messages[n].given, len(tables))) for n in numbers)
            return len(factors) - len(numbers), len(factors)

        order = np.argsort(self.position(self.members))
        nothing = np.zeros(0, np.int64)
        scales: list[float] = []
        edges, rows, end = [(nothing, np.zeros(0), nothing)], [], 0
        for (weights, targets), rates in moves.items():
            sources, weight = self._entries(weights)
            edges.append((sources, weight, self._targets(sources, targets, order)))
            end += len(sources)
            rows += [(end - len(sources), end, *named(numbers)) for numbers in rates]
            scales += rates.values()
        self.sources, self._weights, self.targets = map(np.concatenate, zip(*edges, strict=True))
        self._rows, self._scales = np.array(rows, np.int64).reshape(-1, 4), np.array(scales, float)

        entries, end = [(nothing, np.zeros(0))], 0
        ranges: dict[Factors, tuple[int, int]] = {}
        outgoing = []
        for number in sent:
            _, given, weights, children = messages[number]
            if weights not in ranges:
                entries.append(self._entries(weights))
                ranges[weights] = end, end + len(entries[-1][0])
                end = ranges[weights][1]
            place = offsets[number], tables.setdefault(given, len(tables)), table_size(given)
            outgoing.append((*ranges[weights], *named(children), *place))
        self._sent = np.array(sorted(outgoing, key=lambda row: row[5]), np.int64).reshape(-1, 7)
        self._sent_entries = tuple(map(np.concatenate, zip(*entries, strict=True)))
        self._factors = np.array(factors, np.int64).reshape(-1, 2)
        self._index = np.array([self.position(given) for given in tables])

        inside = np.flatnonzero((self.targets >= 0) & (self.targets != self.sources))
        self._inside = inside[np.argsort(self.targets[inside], kind="stable")]
        self._from, self._to = self.sources[self._inside], self.targets[self._inside]
        self._band = int(np.abs(self._from - self._to).max(initial=0))

    def rates(self, values: Table) -> Table:
        """The rate of each edge from `sources` to `targets`."""
        out = np.empty(len(self.sources))
        kernels.average(self._rows, self._scales, self._factors, self.sources, self._index, values, out)
        return np.asarray(np.maximum(out * self._weights, 0))

    def matrix(self, values: Table) -> Any:
        """The positive rates between different states, as a sparse matrix."""
        import scipy.sparse

        rates = self.rates(values)[self._inside]
        live = rates > 0
        return scipy.sparse.csr_array((rates[live], (self._from[live], self._to[live])), (len(self.p),) * 2)

    def send(self, values: Table) -> None:
        """Aggregate `p` into the messages that this group sends."""
        states, weights = self._sent_entries
        kernels.condition(self._sent, self._factors, states, weights, self._index, self.p, values)

    def solve(self, values: Table) -> None:
        """Bring `p` into balance with the messages that this group receives."""
        rates = self.rates(values)[self._inside]
        work = len(self.p) * self._band**2
        if work > _CHEAP and self._iterates:
            self._iterates = (
                self._iterate(rates) or work > _AFFORDABLE or not memory.fits(16 * work // self._band)
            )
        if work <= _CHEAP or not self._iterates:
            leak = _LEAK * float(rates.max(initial=0)) or 1.0
            # The distribution after an exponential time of so tiny a rate is the limit from p, even if the
            # chain is reducible.
            size = len(self.p)
            band = kernels.fill_band(self._from, self._to, rates, self._band, size)
            eliminate(band, self._band, np.full((size, 1), leak), 0, size)
            self.p *= leak
            substitute_left(band, self._band, self.p)
        self.p /= self.p.sum()

    def _iterate(self, rates: Table) -> bool:
        """Remove most of the imbalance by BiCGSTAB over Gauss-Seidel sweeps, and say whether that worked."""
        from scipy.sparse.linalg import LinearOperator, bicgstab

        size = len(self.p)
        starts, exits = self._to.searchsorted(np.arange(size + 1)), np.bincount(self._from, rates, size)
        if (exits[self._to[rates > 0]] == 0).any():  # a state that absorbs has no balance
            return False
        stays = np.divide(1, exits, np.zeros(size), where=exits > 0)

        def swept(vector: Table, times: int = 1) -> Table:
            vector = vector.copy()
            for _ in range(times):
                kernels.relax(starts, self._from, rates, stays, vector)
            return vector

        p = swept(self.p, _SWEEPS)
        residual, failed = swept(p) - p, 0
        if (norm := np.abs(residual).sum()) > 1e-12:
            operator = LinearOperator((size, size), lambda vector: vector - swept(vector), dtype=float)
            correction, failed = bicgstab(operator, residual / norm, rtol=1e-5, maxiter=_ITERATIONS)
            if np.isfinite(correction).all():
                p = swept(np.maximum(p + norm * correction, p * 1e-6), _SWEEPS)
        self.p = p
        return not failed
