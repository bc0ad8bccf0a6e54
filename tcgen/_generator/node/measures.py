"""The measures that a node reports."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from tcgen._base.errors import Location
from tcgen._model.expr import Expr, as_expr, total
from tcgen._model.model import Measure, Reward
from tcgen._model.updates import Counter

from ..context import Context
from .base import NodeBase

Quantity: TypeAlias = Expr | float | Counter | Reward


def _sum(quantities: Iterable[Quantity]) -> Reward:
    states, counters = [], list[Counter]()
    for each in quantities:
        if isinstance(each, Counter):
            counters.append(each)
        elif isinstance(each, Reward):
            states.append(each.state)
            counters += each.counters
        else:
            states.append(as_expr(each))
    return Reward(total(states), tuple(counters))


class NodeMeasures(NodeBase):
    """The part of `NodeType` that counts events and declares measures."""

    def __init__(self, label: str, place: Location | None, wiring: Context[Any]) -> None:
        super().__init__(label, place, wiring)
        self._counters: dict[tuple[str, int | None], Counter] = {}

    def counter(self, name: str, kind: int | None = None) -> Counter:
        """This node's counter of that name, for one class or for all."""
        if (name, kind) not in self._counters:
            of_class = None if kind is None else self.class_name(kind)
            self._counters[name, kind] = Counter(
                f"{self.label}.{name}" + (f"[{of_class}]" if of_class else "")
            )
        return self._counters[name, kind]

    def measure(self, name: str, of: Quantity, per: Quantity | None = None, kind: int | None = None) -> None:
        """Report the mean of an expression, or how often a counter counts; or the ratio of two of them."""
        job_class = None if kind is None else self.class_name(kind)
        if kind is None or job_class:
            divisor = None if per is None else _sum([per])
            self._net.draft.measures.append(Measure(name, _sum([of]), divisor, self.label, job_class))

    def report(
        self,
        name: str,
        of: Mapping[int, Quantity],
        per: Mapping[int, Quantity] | None = None,
        whole: Expr | None = None,
    ) -> None:
        """Report a measure for each class, and in total: their sum, or `whole` if that is simpler."""
        self.measure(
            name, _sum(of.values()) if whole is None else whole, None if per is None else _sum(per.values())
        )
        for kind, quantity in of.items():
            self.measure(name, quantity, None if per is None else per[kind], kind)

    def holds(self, jobs: Expr, kind: int = 0) -> None:
        """Say how many jobs of a class it holds, for the measures of the whole system."""
        self._net.draft.held.append((self, kind, jobs))
