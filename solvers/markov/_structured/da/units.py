"""The units of a model. A unit is the components of one node, taken as one variable.

An expression that reads a single unit is stored as a table over its states.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tcgen._base.errors import LimitError
from tcgen._model.expr import Component, Expr
from tcgen._model.model import Model
from tcgen._model.semantics import apply
from tcgen._model.traversal import walk

Table: TypeAlias = NDArray[Any]

_MOST_STATES = 2**18
_ARRAY_OPERATORS: dict[str, Callable[..., Any]] = {
    "lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal,
    "eq": np.equal, "ne": np.not_equal, "and": np.logical_and, "or": np.logical_or,
    "add": np.add, "mul": np.multiply, "div": np.true_divide, "min": np.minimum, "max": np.maximum,
}  # fmt: skip


class Unit:
    """The components of one node, as one variable.

    Its states are numbered through every combination of its components' values.

    Equal tables share a number, by which they are compared. `reached` lists the states that can occur.
    """

    def __init__(self, number: int, name: str, sizes: Mapping[Component, int], start: Sequence[int]) -> None:
        self.number, self.name = number, name
        self.components, self._shape = tuple(sizes), tuple(sizes.values())
        self.size = math.prod(self._shape)
        lows = np.array([component.low for component in sizes])
        self.states = np.indices(self._shape).reshape(len(sizes), -1).T + lows
        self.start = int(np.ravel_multi_index(tuple(start - lows), self._shape))
        self.reached = np.arange(self.size)
        self.tables: list[Table] = []
        self._numbers: dict[bytes, int] = {}
        self._values: dict[Expr, Table] = dict(zip(self.components, self.states.T, strict=True))

    def intern(self, table: Table) -> int:
        number = self._numbers.setdefault(table.dtype.char.encode() + table.tobytes(), len(self.tables))
        if number == len(self.tables):
            self.tables.append(table)
        return number

    def values(self, expr: Expr) -> Table:
        """The value in each state of an expression that reads no other unit."""
        with np.errstate(all="ignore"):
            for node in walk([expr], skip=self._values):
                self._values[node] = self._compute(node)
        return self._values[expr]

    def _compute(self, node: Expr) -> Table:
        if node.is_constant:
            return np.broadcast_to(node.data, self.size)
        args = [self._values[arg] for arg in node.args]
        if node.op == "sum":
            return np.asarray(apply("sum", node.data, args))
        if node.op == "if":
            return np.where(*args)
        if node.op in _ARRAY_OPERATORS:
            args = [arg.astype(float) for arg in args] if node.type is float else args
            return np.asarray(reduce(_ARRAY_OPERATORS[node.op], args))
        scalar = np.frompyfunc(lambda *values: apply(node.op, node.data, values), len(args), 1)
        return np.asarray(scalar(*args), node.type)

    def targets(self, values: Mapping[Component, Expr]) -> Table:
        """The state that an update leads to from each state, or -1 if it leaves a component's range."""
        target, valid = np.zeros(self.size, np.int64), np.ones(self.size, np.bool_)
        for component, size in zip(self.components, self._shape, strict=True):
            offset = self.values(values.get(component, component)).astype(np.int64) - component.low
            valid &= (offset >= 0) & (offset < size)
            target = target * size + offset
        return np.where(valid, target, -1)


def units_of(model: Model) -> list[Unit]:
    """A unit for each node, or for each of its components if together they have too many states.

    A component with no capacity gets room for all that the model holds at the start.
    """
    start = dict(zip(model.components, model.initial, strict=True))
    population = max(1, sum(value - component.low for component, value in start.items()))
    nodes: dict[str, dict[Component, int]] = {}
    for c in model.components:
        nodes.setdefault(c.owner or c.name, {})[c] = (c.high - c.low if c.capped else population) + 1
    units: list[Unit] = []
    for node, sizes in nodes.items():
        whole = math.prod(sizes.values()) <= _MOST_STATES
        for name, part in ({node: sizes} if whole else {c.name: {c: sizes[c]} for c in sizes}).items():
            if max(part.values()) > _MOST_STATES:
                cause = f"{name} has more than {_MOST_STATES:,} values, too many for the method da"
                raise LimitError(cause, "Give it a smaller capacity, or use `tcgen simulate`.")
            units.append(Unit(len(units), name, part, [start[component] for component in part]))
    return units
