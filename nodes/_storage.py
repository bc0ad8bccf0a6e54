"""Ways to keep jobs in components: as counts where their order does not matter, else as a sequence."""

from collections.abc import Sequence
from functools import partial

from tcgen.extend import Expr, NodeType, Step, total, where
from tcgen.extend.provisional import Keeper, Order, WiredNodeType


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
