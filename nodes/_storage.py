"""Ways to keep jobs: for a chain as counts or as a sequence, and in a timed model in pools."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from tcgen.extend import Expr, NodeType, Step, Timing, minimum, total, where
from tcgen.extend.provisional import (
    HAND,
    ZERO,
    Action,
    Keeper,
    Operand,
    Order,
    Pool,
    Turn,
    WiredNodeType,
    as_expr,
)

#: The keys of two ranks are this far apart, which no count of arrivals reaches.
RANKS_APART = 2.0**43


def indexed(name: str, *indices: object) -> str:
    """Return `name[a,b]`, without the indices that are None or empty."""
    shown = [str(index) for index in indices if index is not None and index != ""]
    return f"{name}[{','.join(shown)}]" if shown else name


class Tally:
    """How many things are of each sort, at most `room` in all. A single thing takes one component."""

    def __init__(self, node: NodeType, name: str, sorts: Sequence[str], room: float) -> None:
        self._single = node.component(name, len(sorts), private=True) if room == 1 and sorts else None
        names = [] if self._single is not None else [indexed(name, sort) for sort in sorts]
        self._counts = [node.component(each, room, private=True) for each in names]

    def count(self, sort: int) -> Expr:
        return self._counts[sort] if self._single is None else where(self._single == sort + 1, 1, 0)

    @property
    def total(self) -> Expr:
        return total(self._counts) if self._single is None else where(self._single > 0, 1, 0)

    def move(self, old: int | None, new: int | None, step: Step) -> None:
        """Change one thing's sort. From None it is added, and to None it is removed."""
        if old == new:
            return
        if self._single is not None:
            step.set(self._single, 0 if new is None else new + 1)
            return
        for sort, change in ((old, -1), (new, 1)):
            if sort is not None:
                step.add(self._counts[sort], change)


class Stages:
    """Which stage each of `members` things is in. Stage 0 is not stored, so joining needs no action."""

    def __init__(self, node: NodeType, name: str, stages: Sequence[str], members: Expr, room: float) -> None:
        self._later = Tally(node, name, stages[1:], room)
        self._members, self._alone = members, room == 1 and len(stages) > 1

    def count(self, stage: int) -> Expr:
        if stage:
            return self._later.count(stage - 1)
        if self._alone:
            return where((self._members > 0) & (self._later.total == 0), 1, 0)
        return self._members - self._later.total

    def move(self, old: int, new: int, step: Step) -> None:
        """Change one thing's stage. Move it to stage 0 before it stops being a member."""
        self._later.move(old - 1 if old else None, new - 1 if new else None, step)


def order_at(node: WiredNodeType, name: str, sorts: int, bound: float, at_start: int = 0) -> Order:
    """A sequence of at most `bound` tokens in private components of a node."""
    keeper = Keeper(node.label, node.place, node.wiring.draft.room, partial(node.component, private=True))
    return Order(keeper, name, sorts, bound, at_start)


def take_least(
    step: Step, pools: Sequence[Pool], allowed: Sequence[Expr], then: Callable[[int], None]
) -> None:
    """Take in hand the job with the least key, among the pools that are allowed; one of them must have a job.

    `then` is given the number of its pool, from which it has not yet been removed.
    """
    best = least_of(step, pools, allowed)[0] if len(pools) > 1 else ZERO
    for number, pool in enumerate(pools):
        with step.when(best == number):
            step.set(HAND, pool.find(step))
            then(number)


def least_of(step: Step, pools: Sequence[Pool], allowed: Sequence[Expr]) -> tuple[Expr, Expr]:
    """The number of the allowed pool whose first job has the least key, and that key."""
    best, least = ZERO, as_expr(math.inf)
    for number, (pool, may) in enumerate(zip(pools, allowed, strict=True)):
        key = where(may, pool.key(step, pool.find(step)), math.inf)
        best, least = (
            step.let(where(key < least, number, best), "best"),
            step.let(minimum(key, least), "least"),
        )
    return best, least


class WaitingRoom:
    """In a timed model, the waiting jobs of one class at a node, with their patience running."""

    def __init__(
        self, node: WiredNodeType, job_class: int, patience: Timing | None = None, title: str = ""
    ) -> None:
        timed, name = node.wiring.timed, node.class_name(job_class)
        assert timed is not None
        self._node, self._timed, self._job_class, self._timing = node, timed, job_class, patience
        self.pool = timed.pool(node, title or indexed("Waiting", name))
        self._patience = patience and timed.countdown(
            node, indexed("Patience", name), patience, layer="patience"
        )
        traced = patience and patience.general and not patience.general.renews
        self._drawn = timed.field("patience left", float) if traced else None

    def offered(self, step: Step) -> None:
        """A job has come, and may yet be turned away. Each takes its own value of a trace."""
        if self._patience and self._drawn:
            self._drawn.set(step, self._patience.draw(step))

    def enter(self, step: Step, key: Operand = 0) -> None:
        self.pool.put(step, key)
        if self._patience:
            self._patience.start(step, self._drawn.get(step) if self._drawn else None)

    def leave(self, step: Step) -> None:
        self.pool.remove(step)
        if self._patience:
            self._patience.stop(step)

    def define(self, abandon: Action) -> None:
        """Say what a job does whose patience has run out. The action must `leave`."""
        if self._patience and self._timing:
            name = indexed("abandonment", self._node.class_name(self._job_class))
            speed = self._node.value(self._timing.scale, self._job_class)
            self._timed.add_countdown(self._node, name, self._patience, speed, abandon, Turn.PATIENCE)
