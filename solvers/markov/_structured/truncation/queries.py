"""Queries on an infinite chain.

Each operator's value has to settle as the cut widens. Only then are thresholds and arithmetic applied to the
values' intervals: a threshold that two cuts decide alike may still be decided wrongly.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tcgen._model.expr import LARGEST, ZERO, Component, Expr
from tcgen._model.interpreter import value_in
from tcgen._model.model import Model
from tcgen._model.queries import Operator, Query, Summary, is_plain, operators_in, without_marks
from tcgen._model.traversal import walk
from tcgen._model.trees import interval
from tcgen._problem.result import Result

from ..._time.bounds import Bounds
from ..._time.logic.answers import Ends, add_answers, formulas_of
from ..._time.logic.formulas import combine

# It marks the names of the parts, and no name in a file can have it.
_PREFIX = "\0"


class Operators:
    """The operators of some queries, each as a query of its own among the `parts`."""

    def __init__(self, queries: Sequence[Query], model: Model) -> None:
        self._model = model
        self._formulas = {query: formulas_of(query) for query in queries}
        found = (each for formulas in self._formulas.values() for f in formulas for each in operators_in(f))
        self._names: dict[Expr, str] = {each: f"{_PREFIX}{n}" for n, each in enumerate(dict.fromkeys(found))}
        self.operators = [each for each in self._names if isinstance(each, Operator)]
        self.parts = [Query(self._names[each], each, each.place) for each in self.operators]
        # These carry the faults and the listings.
        self.parts += [
            replace(each, formula=ZERO, position=sys.maxsize, name=_PREFIX + each.name) for each in queries
        ]

    def answered(self, result: Result, tolerance: float, at_end: bool) -> Result:
        """The result of the `parts`, with the queries' own values in their place."""
        known = {each.key: each for each in result.measures}
        infinite = {note.split()[0] for note in result.warnings if " is infinite" in note}

        def bounds(formula: Expr) -> Ends:
            formula = without_marks(formula, self._model)
            values: dict[Expr, Bounds] = {}
            for node in walk([formula]):
                if isinstance(node, Operator):
                    value = known[self._names[node]]
                    ends = (math.inf if value.key in infinite else node.low, node.high)
                    ends = ends if value.low is None or value.high is None else (value.low, value.high)
                    values[node] = Bounds(*np.clip(ends, node.low, node.high)[:, None])
                elif any(arg in values for arg in node.args):
                    values[node] = combine(
                        node, [values.get(arg) or self._initially(arg) for arg in node.args]
                    )
            low, high = values.get(formula) or self._initially(formula)
            return float(low[0]), float(high[0])

        result = replace(
            result,
            measures=[each for each in result.measures if not each.key.startswith(_PREFIX)],
            warnings=[note for note in result.warnings if _PREFIX not in note],
            details={key.removeprefix(_PREFIX): value for key, value in result.details.items()},
        )
        add_answers(result, self._formulas, bounds, tolerance, at_end)
        result.measures = [replace(v, interval="estimate") if v.interval == "bound" else v for v in result]
        return result

    def _initially(self, expr: Expr) -> Bounds:
        return Bounds(*np.full((2, 1), float(value_in(self._model, self._model.initial, expr))))

    def filters_past(self, caps: dict[Component, int]) -> bool:
        """Whether a filter may select states that lie past the cut."""
        asked = (each.question for each in self.operators)
        selections = [without_marks(each.states, self._model) for each in asked if isinstance(each, Summary)]
        return any(
            not is_plain(states) or interval(states, {queue: (cap + 1, LARGEST)})[1]
            for states in selections
            for queue, cap in caps.items()
        )
