"""The fixed point of the groups' distributions."""

from collections.abc import Mapping, Sequence

import numpy as np

from tcgen._base import memory, progress
from tcgen._base.errors import NotConvergedError
from tcgen._numerics.anderson import Anderson
from tcgen._numerics.components import closed_classes

from .branches import Case, Tables
from .groups import Members, table_size
from .invariants import Invariant
from .local import GroupChain, Moves
from .messages import Messages, factors
from .units import Table, Unit

_HISTORY = 20


class Iteration:
    """The groups' chains, coupled through the messages in `values`."""

    def __init__(
        self,
        groups: Mapping[Members, Table],
        is_tree: bool,
        trees: Sequence[Case],
        invariants: Sequence[Invariant],
    ) -> None:
        self._messages = Messages(list(groups), is_tree)
        self._moves = self._gather(trees)
        self._sent: list[list[int]] = [[] for _ in groups]
        for number, message in enumerate(self._messages.listed):
            self._sent[message.group].append(number)
        self._offsets = np.cumsum([0, *(table_size(message.given) for message in self._messages.listed)])
        entries = sum(
            len(s) * (8 + len(moves)) for s, moves in zip(groups.values(), self._moves, strict=True)
        )
        memory.require(8 * (8 * entries + (4 * _HISTORY + 8) * int(self._offsets[-1])), "the method da")
        self.values = np.zeros(self._offsets[-1])
        self.locals = [self._local(number, *group) for number, group in enumerate(groups.items())]
        self._keep_reachable()
        #: The invariants that no single group can enforce.
        self.loose = [
            invariant
            for invariant in invariants
            if not any(invariant.shares.keys() <= set(group) for group in groups)
        ]
        self._means = Messages(list(groups), is_tree)
        self._known: list[Table] = []

    def _gather(self, trees: Sequence[Case]) -> list[Moves]:
        groups, holders = self._messages.groups, self._messages.holders
        moves: list[Moves] = [{} for _ in groups]
        for count, tree in enumerate(trees):
            progress.status(f"da: connecting the groups, class {count:,} of {len(trees):,}")
            for group in sorted({g for unit in (*tree.targets, *tree.pending) for g in holders[unit]}):
                members = groups[group]
                for case in tree.cut(frozenset(members)):
                    inside = factors(case.weights, members), factors(case.targets, members)
                    rates = moves[group].setdefault(inside, {})
                    outside = self._messages.into(group, case.weights)
                    rates[outside] = rates.get(outside, 0) + (case.rate or 0)
        return moves

    def _local(self, number: int, members: Members, states: Table) -> GroupChain:
        local = GroupChain(members, states)
        local.connect(self._moves[number], self._sent[number], self._messages.listed, self._offsets)
        return local

    def _keep_reachable(self) -> None:
        """Drop the joint states that a group cannot reach, whatever the others do."""
        from scipy.sparse.csgraph import breadth_first_order, reverse_cuthill_mckee

        starts = []
        for local in self.locals:
            local.p = (local.states == [unit.start for unit in local.members]).all(axis=1).astype(float)
            starts.append(int(local.p.argmax()))
        order = list(enumerate(zip(self.locals, starts, strict=True)))
        seen = [b""] * len(order)
        grown = True
        while grown:
            before = self.values != 0
            grown = False
            for number, (local, start) in order:
                if (live := (local.rates(self.values) > 0).tobytes()) != seen[number]:
                    seen[number], grown = live, True
                    local.p[breadth_first_order(local.matrix(self.values), start, True, False)] = 1
                local.send(self.values)
            order.reverse()
            grown |= bool((before != (self.values != 0)).any())
        for number, local in enumerate(self.locals):
            kept = np.flatnonzero(local.p)
            links = local.matrix(self.values)[kept][:, kept]
            rows, columns = links.nonzero()
            # Elimination costs the square of the band's width.
            rank = np.argsort(reverse_cuthill_mckee(links))
            if np.abs(rank[rows] - rank[columns]).max(initial=0) < np.abs(rows - columns).max(initial=0):
                kept = kept[np.argsort(rank)]
            self.locals[number] = self._local(number, local.members, local.states[kept])

    def run(self, tolerance: float, most: int) -> int:
        """Sweep until no group's distribution moves by more than `tolerance`, and return the sweeps."""
        history, least = Anderson(_HISTORY), np.inf
        change = np.inf
        for sweep in range(1, most + 1):
            before, old = self.values.copy(), [local.p.copy() for local in self.locals]
            for local in (*self.locals, *self.locals[-2:0:-1]):
                local.solve(self.values)
                local.send(self.values)
            if self.loose:
                self._hold_totals()
            moves = (np.abs(local.p - p).sum() for local, p in zip(self.locals, old, strict=True))
            change = max(moves, default=0)
            progress.status(f"da: sweep {sweep:,}, change {change:.1e}")
            if change <= tolerance and np.abs(self.values - before).max(initial=0) <= tolerance**0.5:
                self._drop_transient()
                return sweep
            image = self.values
            if (residual := float(np.linalg.norm(image - before))) > 2 * least:
                history.restart()
                least = np.inf
            least = min(least, residual)
            # Rates must keep their signs.
            limits = np.minimum(image / 4, image * 4), np.maximum(image / 4, image * 4)
            self.values = history.mixed(before, image).clip(*limits)
        cause = f"the method da has not converged in {most:,} sweeps: the last change was {change:.1e}"
        raise NotConvergedError(cause, "Allow more with --with sweeps=N, or use `tcgen simulate`.")

    def _drop_transient(self) -> None:
        """States that a group leaves for good keep a trace of probability, which would spoil ratios."""
        for local in (*self.locals, *reversed(self.locals)):
            if local.p.min() < 1e-15:
                local.p[(closed_classes(local.matrix(self.values))[0] < 0) & (local.p < 1e-15)] = 0
                local.send(self.values)

    def _home(self, unit: Unit) -> int:
        holders = self._messages.holders[unit]
        return holders[len(holders) // 2]

    def _hold_totals(self) -> None:
        """Tilt the distributions so that the loose invariants hold on average, by one linearised step."""
        held = [
            np.array([invariant.held(g.members, g.states) for invariant in self.loose]) for g in self.locals
        ]
        lacking = np.array([invariant.total for invariant in self.loose])
        slopes = np.zeros((len(lacking), len(lacking)))
        for row, invariant in enumerate(self.loose):
            for unit, share in invariant.shares.items():
                local, amounts = self.locals[self._home(unit)], held[self._home(unit)]
                own = share[local.column(unit)]
                lacking[row] -= local.p @ own
                slopes[row] += amounts @ (local.p * (own - local.p @ own))
        tilt = np.linalg.lstsq(slopes, lacking, rcond=1e-10)[0].clip(-0.5, 0.5)
        for local, amounts in zip(self.locals, held, strict=True):
            exponent = tilt @ amounts
            local.p *= np.exp(np.maximum(exponent - exponent.max(), -200))
            local.p /= local.p.sum()
            local.send(self.values)

    def disagreement(self) -> float:
        """The most by which two groups differ on the probability of some states of a unit."""
        gap = 0.0
        for unit, holders in self._messages.holders.items():
            groups = (self.locals[number] for number in holders)
            marginals = np.array([np.bincount(g.position((unit,)), g.p, len(unit.reached)) for g in groups])
            gap = max(gap, float(np.ptp(marginals, axis=0).sum()) / 2)
        return gap

    def mean(self, weights: Tables) -> float:
        """The mean of a product of tables at the fixed point."""
        if not weights:
            return 1.0
        wanted, listed = self._means.mean(weights), self._means.listed
        for group, given, own, children in listed[len(self._known) :]:
            local = self.locals[group]
            product = np.where(local.p > 0, local.weight(own), 0) * local.p
            for child in children:
                product *= self._known[child][local.position(listed[child].given)]
            sums, masses = (
                np.bincount(local.position(given), x, table_size(given)) for x in (product, local.p)
            )
            self._known.append(np.divide(sums, masses, np.zeros(len(sums)), where=masses > 0))
        return float(self._known[wanted][0])
