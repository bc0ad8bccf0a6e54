"""What the classes conserve, such as the jobs of a closed network, and which states they can reach."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tcgen._model.expr import Expr, total
from tcgen._model.model import Model
from tcgen._numerics.null_space import null_space

from .branches import Case, Splitter
from .units import Table, Unit

_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Invariant:
    """In every reachable state the `shares` of the units, a table each, add up to `total`."""

    shares: dict[Unit, Table]
    total: float

    def allows(self, units: Sequence[Unit], states: Table) -> Table:
        """Which joint states of some units, a column each, the other units can complete."""
        rest = [share[unit.reached] for unit, share in self.shares.items() if unit not in units]
        lacking = self.total - self.held(units, states)
        least, most = sum(share.min() for share in rest), sum(share.max() for share in rest)
        return np.asarray((lacking >= least - _ROUNDING) & (lacking <= most + _ROUNDING))

    def held(self, units: Sequence[Unit], states: Table) -> Table:
        parts = (self.shares[unit][states[:, at]] for at, unit in enumerate(units) if unit in self.shares)
        return sum(parts, np.zeros(len(states)))


def sources(case: Case, unit: Unit) -> Table:
    """The reached states of a unit in which a case can happen."""
    if unit not in case.weights:
        return unit.reached
    return np.asarray(unit.reached[unit.tables[case.weights[unit]][unit.reached] != 0])


def narrow(units: Sequence[Unit], cases: Sequence[Case]) -> list[Case]:
    """Keep the states that each unit reaches if the others never hold it up, and the cases left possible."""
    moves: dict[Unit, dict[tuple[int | None, int], Case]] = {unit: {} for unit in units}
    for case in cases:
        for unit, target in case.targets.items():
            moves[unit][case.weights.get(unit), target] = case
    for unit in units:
        steps = np.full((len(moves[unit]), unit.size), -1)
        for row, ((_, target), case) in zip(steps, moves[unit].items(), strict=True):
            row[sources(case, unit)] = unit.tables[target][sources(case, unit)]
        unseen = np.zeros(unit.size + 1, np.bool_)
        unseen[unit.reached] = True
        front, found = np.array([unit.start]), []
        while len(front):
            unseen[front] = False
            found.append(front)
            front = np.unique(steps[:, front])
            front = front[unseen[front]]
        unit.reached = np.sort(np.concatenate(found))
    return [case for case in cases if all(len(sources(case, unit)) for unit in case.weights)]


def forbid_excess(model: Model, splitter: Splitter, cases: Sequence[Case]) -> None:
    """Rule out the states, and those of each case, that need more jobs than a closed population has.

    A closed network of nodes that lose jobs when full is closed only if they never are.
    """
    for shares in _populations(model, splitter):
        if any(_gain(case, shares) > 0 for case in cases):
            continue
        jobs = sum(share[unit.start] for unit, share in shares.items())
        for unit, share in shares.items():
            unit.reached = unit.reached[share[unit.reached] <= jobs]
        for case in cases:
            units = [unit for unit in case.weights | case.targets if unit in shares]
            least = [shares[unit][sources(case, unit)].min(initial=jobs + 1) for unit in units]
            for unit, own in zip(units, least, strict=True):
                fits = shares[unit] <= jobs - sum(least) + own
                if not fits[sources(case, unit)].all():
                    case.weights[unit] = unit.intern(np.where(fits, case.weight(unit), 0.0))


def _gain(case: Case, shares: dict[Unit, Table]) -> float:
    """The most by which a case can raise a sum."""
    steps = ((shares[unit], *_steps(case, unit)) for unit in case.targets if unit in shares)
    return float(sum((share[new] - share[old]).max(initial=-np.inf) for share, old, new in steps))


def _populations(model: Model, splitter: Splitter) -> Iterator[dict[Unit, Table]]:
    """The jobs in each unit: of all classes together, and of each."""
    lengths: dict[str | None, list[Expr]] = {}
    for measure in model.measures:
        if measure.name == "length" and measure.node:
            lengths.setdefault(measure.job_class, []).append(measure.reward.state)
    for parts in lengths.values():
        shares: dict[Unit, Table] = {}
        for scale, weights in splitter.terms(total(parts)):
            if len(weights) != 1:
                break
            ((unit, table),) = weights.items()
            shares[unit] = shares.get(unit, 0) + scale * unit.tables[table]
        else:
            if all(share[unit.reached].min() >= 0 for unit, share in shares.items()):
                yield shares


def _steps(case: Case, unit: Unit) -> tuple[Table, Table]:
    old = sources(case, unit)
    new = unit.tables[case.targets[unit]][old]
    return old[new >= 0], new[new >= 0]


def find_invariants(units: Sequence[Unit], cases: Sequence[Case]) -> list[Invariant]:
    """Return a sparse basis of the weighted sums of components that no case changes, over several units."""
    ends = np.cumsum([0, *(len(unit.components) for unit in units)]).tolist()

    def entries(unit: Unit, change: Table) -> dict[int, int]:
        return {column: int(step) for column, step in enumerate(change.tolist(), ends[unit.number]) if step}

    # The changes of a case are spanned by one of them, and by how each unit's changes differ from its first.
    rows: list[dict[int, int]] = []
    firsts: dict[tuple[Unit, int | None, int], dict[int, int] | None] = {}
    for case in cases:
        parts = []
        for unit, target in case.targets.items():
            key = unit, case.weights.get(unit), target
            if key not in firsts:
                old, new = _steps(case, unit)
                changes = np.unique(unit.states[new] - unit.states[old], axis=0)
                firsts[key] = entries(unit, changes[0]) if len(changes) else None
                rows += (entries(unit, change - changes[0]) for change in changes[1:])
            parts.append(firsts[key])
        if None not in parts:
            rows.append({column: step for part in parts if part for column, step in part.items()})
    invariants = []
    for vector in null_space(rows, ends[-1]):
        weights = np.zeros(ends[-1])
        weights[list(vector)] = [entry / vector[max(vector)] for entry in vector.values()]
        own = {unit: weights[ends[unit.number] : ends[unit.number + 1]] for unit in units}
        shares = {unit: unit.states @ part for unit, part in own.items() if part.any()}
        if len(shares) > 1:
            invariants.append(Invariant(shares, sum(share[unit.start] for unit, share in shares.items())))
    return invariants
