"""Conditions that hold only during an update, such as "a server is blocked, and its target has room".

A cascade tests one at every stage. Unless it is known that none holds beforehand, any subset of the stages
could fire, and the cases would be exponentially many. So all likely conditions are assumed never to hold,
and those that a case then makes true are dropped, until what is left is proved by induction.
"""

import math
from collections.abc import Sequence

from tcgen._model.expr import Expr, Local
from tcgen._model.interpreter import value_in
from tcgen._model.model import Model
from tcgen._model.traversal import walk
from tcgen._model.updates import expressions_of

from .branches import Case, Conditions, Splitter, TooManyCasesError
from .groups import ordered
from .invariants import sources
from .units import Table, Unit

_MOST_BOXES = 64


def likely_impossible(model: Model, splitter: Splitter) -> Conditions:
    """The conjunctions in updates that couple units and are false at the start."""
    tested = {expr: None for each in model.classes for line in each.update for expr in expressions_of(line)}
    found: Conditions = {}
    for condition in tested:
        if condition.op != "and" or any(isinstance(node, Local) for node in walk([condition])):
            continue
        if condition in splitter or value_in(model, model.initial, condition):
            continue
        try:
            cases = list(splitter.split(condition, {}).cut())
        except TooManyCasesError:
            continue
        units = ordered(map(splitter.unit_of, condition.components))
        if 0 < len(cases) <= _MOST_BOXES:
            found[condition] = [{unit: case.weight(unit) != 0 for unit in units} for case in cases]
    return found


def refuted(conditions: Conditions, cases: Sequence[Case]) -> set[Expr]:
    """The conditions that a case can turn from false to true."""
    readers: dict[Unit, list[Expr]] = {}
    for condition, boxes in conditions.items():
        for unit in boxes[0]:
            readers.setdefault(unit, []).append(condition)
    tested, found = set(), set()
    for case in cases:
        for condition in {c: None for unit in case.targets for c in readers.get(unit, ())}:
            boxes = conditions[condition]
            key = condition, *((case.weights.get(unit), case.targets.get(unit)) for unit in boxes[0])
            if key not in tested and any(_enters(case, box, boxes) for box in boxes):
                found.add(condition)
            tested.add(key)
    return found


def _enters(case: Case, goal: dict[Unit, Table], boxes: list[dict[Unit, Table]]) -> bool:
    """Say whether a case can lead into a box of states from outside all the boxes."""
    before = {}
    for unit, table in goal.items():
        old = sources(case, unit)
        new = unit.tables[case.targets[unit]][old] if unit in case.targets else old
        before[unit] = old[table[new] & (new >= 0)]
    inside = sum(math.prod(int(box[unit][old].sum()) for unit, old in before.items()) for box in boxes)
    return math.prod(map(len, before.values())) > inside
