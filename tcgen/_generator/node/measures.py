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
        """Return one of this node's counters. The same name and class give the same counter.

        Parameters
        ----------
        name
            What it counts.
        kind
            The job class for which it counts; None for all.

        Returns
        -------
        Counter
            The counter, for `step.count` and `measure`.

        Examples
        --------
        >>> node_in("classes Web  Q: station ( lambda = 1  mu = 2 )").counter("retries", 0).name
        'Q.retries[Web]'
        """
        if (name, kind) not in self._counters:
            of_class = None if kind is None else self.class_name(kind)
            self._counters[name, kind] = Counter(
                f"{self.label}.{name}" + (f"[{of_class}]" if of_class else "")
            )
        return self._counters[name, kind]

    def measure(self, name: str, of: Quantity, per: Quantity | None = None, kind: int | None = None) -> None:
        """Declare a measure, in `define`.

        Parameters
        ----------
        name
            It is reported as `Node.name`.
        of
            An expression, whose mean is reported; or a counter, whose rate is; or a `Reward` with both.
        per
            A second such quantity, by which the first is divided.
        kind
            The job class that it is reported for; None for the whole node.

        Examples
        --------
        >>> class Clock(NodeType):
        ...     name = "clock"
        ...
        ...     def define(self):
        ...         self.transition("ticks", True, 3, lambda step: step.count(self.counter("ticks")))
        ...         self.measure("frequency", self.counter("ticks"))
        >>> round(tcgen.load("m.qn", text="C: clock ( )", plugins=[Clock]).solve()["C.frequency"].value, 6)
        3.0
        """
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
        """Declare a measure for each job class, and in total.

        Parameters
        ----------
        name
            It is reported as `Node.name[Class]` and `Node.name`.
        of
            The quantity for each class, as for `measure`.
        per
            The divisor for each class.
        whole
            The total, if that has a simpler form than the sum over the classes.

        Examples
        --------
        >>> class Tariff(NodeType):
        ...     name = "tariff"
        ...
        ...     def define(self):
        ...         self.report("price", {0: 2, 1: 5})
        >>> result = tcgen.load("m.qn", text="classes A, B  T: tariff ( )", plugins=[Tariff]).solve()
        >>> {value.key: round(value.value, 6) for value in result}
        {'T.price': 7.0, 'T.price[A]': 2.0, 'T.price[B]': 5.0}
        """
        self.measure(
            name, _sum(of.values()) if whole is None else whole, None if per is None else _sum(per.values())
        )
        for kind, quantity in of.items():
            self.measure(name, quantity, None if per is None else per[kind], kind)

    def holds(self, jobs: Expr, kind: int = 0) -> None:
        """Say how many jobs of a class the node holds, so that they count for the `System`.

        Parameters
        ----------
        jobs
            Their number.
        kind
            Their job class.

        Examples
        --------
        >>> class Shelf(NodeType):
        ...     name = "shelf"
        ...
        ...     def declare(self):
        ...         self.holds(self.component("Jobs", up_to=5, initial=2))
        >>> round(tcgen.load("m.qn", text="S: shelf ( )", plugins=[Shelf]).solve()["System.length"].value, 6)
        2.0
        """
        self._net.draft.held.append((self, kind, jobs))
