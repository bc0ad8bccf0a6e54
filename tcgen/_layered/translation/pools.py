"""Threads or cores, with the queue of those who wait for one."""

import math
from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple, Protocol, TypeVar

from tcgen._base.errors import LimitError
from tcgen._model.construction.order import Keeper, Order
from tcgen._model.construction.step import Step
from tcgen._model.expr import Component, Expr, total, where

_S = TypeVar("_S", bound=Hashable)
# Each kind's departure can start every other kind, so the classes grow with the square of this.
_MOST_SORTS = 300
Declare = Callable[[str, float], Component]


class Stay(Protocol):
    """A location at which flows spend a time."""

    @property
    def size(self) -> Expr: ...

    def enter(self, step: Step) -> None: ...


class Sort(NamedTuple):
    """Waiting jobs that are alike. Those of a greater `priority` go first; `most` can wait at once."""

    title: str
    priority: int
    most: float
    #: Whether starting one can set off a choice that takes no time.
    immediate: bool = False


class _Line(Generic[_S]):
    """The sorts of one priority, in their order of arrival."""

    def __init__(self, keeper: Keeper, name: str, counts: dict[_S, Component], most: float) -> None:
        self.tokens = {sort: token for token, sort in enumerate(counts)}
        self.size = total(counts.values())
        self.order = Order(keeper, name, len(counts), most)


class Pool(Generic[_S]):
    """`size` servers for at most `offered` jobs. `begin` starts a job that has got a server.

    Without an `order`, the next job is drawn at random.
    """

    def __init__(
        self,
        keeper: Keeper,
        declare: Declare,
        name: str,
        size: tuple[float, float],
        sorts: dict[_S, Sort],
        begin: Callable[[_S, Step], None],
        order: bool = True,
    ) -> None:
        self._size, offered = size
        self._sorts, self._begin = sorts, begin
        self.waiting: dict[_S, Component] = {}
        self._lines: dict[int, _Line[_S]] = {}
        self._busy = declare(f"{name}Busy", self._size) if sorts and offered > self._size else None
        if self._busy is None:
            return
        if len(sorts) > _MOST_SORTS:
            cause = f"{len(sorts):,} kinds of jobs can wait for {keeper.label}; the limit is {_MOST_SORTS}"
            raise LimitError(cause, keeper.without_order, keeper.place)
        for sort, each in sorts.items():
            title = f"[{each.title}]" * (len(sorts) > 1)
            self.waiting[sort] = declare(f"{name}Waiting{title}", min(each.most, offered - self._size))
        levels = sorted({each.priority for each in sorts.values()}, reverse=True) if order else []
        for level in levels:
            counts = {sort: count for sort, count in self.waiting.items() if sorts[sort].priority == level}
            most = sum(count.high if count.capped else math.inf for count in counts.values())
            title = f"{name}Order" + str(level) * (len(levels) > 1)
            self._lines[level] = _Line(keeper, title, counts, min(most, offered - self._size))

    @property
    def length(self) -> Expr:
        return total(self.waiting.values())

    def ask(self, sort: _S, step: Step) -> None:
        """Begin a job, or let it wait."""
        if self._busy is None:
            self._begin(sort, step)
            return
        with step.when(self._busy >= self._size):
            self._line_up(sort, step)
            step.add(self.waiting[sort])
        with step.otherwise():
            step.add(self._busy)
            self._begin(sort, step)

    def _line_up(self, sort: _S, step: Step) -> None:
        if line := self._lines.get(self._sorts[sort].priority):
            line.order.append(line.tokens[sort], line.size, step)

    def release(self, step: Step) -> None:
        """Hand a server to the next job, if there is one."""
        if self._busy is None:
            return
        if not self._lines or any(each.immediate for each in self._sorts.values()):
            self._release_by_cases(self._busy, step)
            return
        ahead = total([])
        turns = []
        for line in self._lines.values():
            turns.append(step.let((ahead == 0) & (line.size > 0), "turn"))
            ahead += line.size
        with step.when(ahead == 0):
            step.add(self._busy, -1)
        for line, turn in zip(self._lines.values(), turns, strict=True):
            with step.when(turn):
                first = step.let(line.order[0], "first")
                line.order.remove(0, step)
                for sort, token in line.tokens.items():
                    with step.when(first == token):
                        self._start(sort, step)

    def _release_by_cases(self, busy: Component, step: Step) -> None:
        """One class for each next job, so that what follows from starting it is not conditional."""
        length = self.length
        cases: list[tuple[_S | None, Expr, str]] = [(None, where(length == 0, 1, 0), "")]
        for sort, count in self.waiting.items():
            priority = self._sorts[sort].priority
            if line := self._lines.get(priority):
                ahead = total(other.size for level, other in self._lines.items() if level > priority)
                chance = where((ahead == 0) & (count > 0) & (line.order[0] == line.tokens[sort]), 1, 0)
            else:
                chance = where(count > 0, count / length, 0)
            cases.append((sort, chance, f"then {self._sorts[sort].title}"))
        if (chosen := step.choose(cases)) is None:
            step.add(busy, -1)
            return
        if line := self._lines.get(self._sorts[chosen].priority):
            line.order.remove(0, step)
        self._start(chosen, step)

    def _start(self, sort: _S, step: Step) -> None:
        step.add(self.waiting[sort], -1)
        self._begin(sort, step)
