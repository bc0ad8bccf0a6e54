"""The firing of any class of a small model as one piece of code without a branch.

A call to the chosen class's routine is a jump that the processor cannot predict, and costs as much as all
the rest of an event. Here the constant part of each change comes from a table, and the other parts are
computed for all classes and then masked.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._model.expr import FALSE, Component, Expr
from tcgen._model.transitions import TransitionClass
from tcgen._model.traversal import walk
from tcgen._model.updates import Counter

from . import layout as at
from .routines import Routine

# Past this many operations on the state, the jump is cheaper.
_MOST_OPERATIONS = 240


class _Change(NamedTuple):
    """What each class adds to one slot: the constants, and the others by the class's number."""

    slot: int
    component: Component | None
    constants: list[float]
    varying: dict[int, Expr]


class BranchlessFiring:
    """The code that fires any class of a small model without a branch.

    `counters` has the slot of each counter that a measure reads.
    """

    def __init__(
        self, classes: Sequence[TransitionClass], slots: Mapping[Expr, int], counters: Mapping[Counter, int]
    ) -> None:
        self._classes = classes
        amounts: dict[Component | Counter, dict[int, Expr]] = {}
        for number, each in enumerate(classes):
            for component, value in each.effect.values.items():
                amounts.setdefault(component, {})[number] = value - component
            for counter, amount in each.effect.counts.items():
                if counter in counters:
                    amounts.setdefault(counter, {})[number] = amount
        self._changes = [
            _Change(
                slots[target] if isinstance(target, Component) else counters[target],
                target if isinstance(target, Component) else None,
                [its[n].data if n in its and its[n].is_constant else 0 for n in range(len(classes))],
                {n: amount for n, amount in its.items() if not amount.is_constant},
            )
            for target, its in amounts.items()
        ]

    @property
    def pays(self) -> bool:
        varying = [amount for change in self._changes for amount in change.varying.values()]
        if any(a.type is float for c in self._changes if c.component is not None for a in c.varying.values()):
            return False
        nodes = walk([*varying, *(each.effect.refused for each in self._classes)])
        operations = 6 * len(self._changes) + 3 * len(varying) + sum(bool(node.args) for node in nodes)
        return operations <= _MOST_OPERATIONS

    @property
    def table(self) -> NDArray[np.int64]:
        """The constant part of each class's change, by slot: integers for components, reals for counters."""
        rows = (np.array(c.constants, float if c.component is None else np.int64) for c in self._changes)
        return np.concatenate([np.zeros(0, np.int64), *(row.view(np.int64) for row in rows)])

    def write(self, code: Routine, chosen: str, table: int) -> None:
        """Fire the `chosen` class. If that would be a fault, change nothing and return MISFIRE."""

        def is_chosen(number: int) -> str:
            return code.pure(f"icmp eq i64 {chosen}, {number}")

        faulty, stores, column = "false", [], code.element("i64", "%m", chosen)
        for number, each in enumerate(self._classes):
            if each.effect.refused is not FALSE:
                refused = code.emit(f"and i1 {is_chosen(number)}, {code.value(each.effect.refused)}")
                faulty = code.emit(f"or i1 {faulty}, {refused}")
        for row, (slot, component, constants, varying) in enumerate(self._changes):
            kind, add = ("double", "fadd") if component is None else ("i64", "add")
            parts = []
            for number, amount in varying.items():
                if component is None:
                    parts.append(code.masked(is_chosen(number), code.real(amount)))
                else:
                    mask = code.mask(is_chosen(number))
                    parts.append(code.emit(f"and i64 {code.value(amount)}, {mask}"))
            if any(constants):
                entry = code.element("i64", column, table + row * len(constants))
                parts.append(code.emit(f"load {kind}, ptr {entry}"))
            new = code.emit(f"load {kind}, ptr {code.fixed(slot)}")
            for part in parts:
                new = code.emit(f"{add} {kind} {new}, {part}")
            if component is not None:
                faulty = code.emit(f"or i1 {faulty}, {code.outside(component, new)}")
            stores.append(f"store {kind} {new}, ptr {code.fixed(slot)}")
        code.do(f"store i64 {chosen}, ptr {code.fixed(at.FIRED)}")
        code.leave_if(faulty, at.MISFIRE)
        for store in stores:
            code.do(store)
