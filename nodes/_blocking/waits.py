"""Jobs that wait for room elsewhere: blocked after service, or waiting for a resource.

A waiter's inquiry tells which components decide it. Waiters that share such a component form a group, which
is served first come, first released. Releasing a job makes room in turn, so the groups are visited
downstream first. Each is visited once, whatever the number of paths to it, unless blocking forms a cycle.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

from tcgen.extend import Component, Expr, Step, any_of, total, where
from tcgen.extend.provisional import (
    ONE,
    TRUE,
    OutgrownError,
    Urgency,
    WiredNodeType,
    Wiring,
    as_expr,
    forward_order,
    variants,
)

from .._storage import RANKS_APART, WaitingRoom, order_at, take_least


@dataclass(eq=False)
class Waiter:
    """Jobs at one node that wait for the same thing. `go` moves one on, once it is no longer counted.

    Each of the `count` jobs adds 1 to all the `stored` components. At most `most` jobs wait at the node. In a
    timed model their records are in the `room`, and those of the lowest `rank` go first.
    """

    node: WiredNodeType
    count: Expr
    stored: tuple[Component, ...]
    most: float
    can_go: Expr
    go: Callable[[Step], None]
    room: WaitingRoom | None = None
    rank: float = 0
    group: "Group" = field(init=False)

    def join(self, step: Step) -> None:
        if self.room and (timed := self.node.wiring.timed):
            among_others = len(self.group.waiters) > 1
            self.room.enter(step, RANKS_APART * self.rank + timed.records.serial(step) if among_others else 0)
            timed.records.put_down(step)
        else:
            self.group.order.append(self.group.waiters.index(self), self.group.size, step)
        for component in self.stored:
            step.add(component)

    def leave(self, step: Step) -> None:
        """Stop counting a job. In a chain, the caller takes it out of the group's order."""
        if self.room:
            self.room.leave(step)
        for component in self.stored:
            step.add(component, -1)

    def places(self) -> list[tuple[int, Expr]]:
        """In a chain: each position in the group's order, and how many of these jobs are there."""
        group = self.group
        if len(group.waiters) == 1:
            return [(0, self.count)]
        own = group.waiters.index(self)
        return [
            (at, where((group.size > at) & (group.order[at] == own), 1, 0)) for at in range(group.order.room)
        ]


class Group:
    """Waiters that compete, with the order in which their jobs began to wait."""

    def __init__(self, waiters: list[Waiter], deciding: Component | None) -> None:
        self.waiters = waiters
        self.size = total(waiter.count for waiter in waiters)
        self.bound = sum({waiter.node: waiter.most for waiter in waiters}.values())
        name = f"WaitingFor({deciding.owner})" if deciding is not None else "Waiting"
        if not waiters[0].room:
            self.order = order_at(waiters[0].node, name, len(waiters), self.bound)
        self.any_can_go = any_of((waiter.count > 0) & waiter.can_go for waiter in waiters)
        for waiter in waiters:
            waiter.group = self

    def release(self, step: Step) -> None:
        """Let the first job go that can."""
        if pools := [waiter.room.pool for waiter in self.waiters if waiter.room]:
            take_least(step, pools, [waiter.can_go for waiter in self.waiters], partial(self._let_go, step))
            return
        with step.when(self.any_can_go if self._differ else (self.size > 0) & self.waiters[0].can_go):
            position, token = as_expr(0), self.order[0]
            if self._differ:
                for at in reversed(range(self.order.room)):
                    fits = any_of((self.order[at] == n) & each.can_go for n, each in enumerate(self.waiters))
                    position, token = where(fits, at, position), where(fits, self.order[at], token)
            position, token = step.let(position, "position"), step.let(token, "first")
            self.order.remove(position, step)
            for number in range(len(self.waiters)):
                with step.when(token == number):
                    self._let_go(step, number)

    def _let_go(self, step: Step, number: int) -> None:
        waiter = self.waiters[number]
        step.assume(waiter.can_go)
        waiter.leave(step)
        waiter.go(step)

    @property
    def _differ(self) -> bool:
        return any(waiter.can_go is not self.waiters[0].can_go for waiter in self.waiters)


@dataclass
class _Agenda:
    """The groups with room to offer in one update, each with the distinct freed places that may reach it."""

    holes: dict[Group, set[object]] = field(default_factory=dict)
    carried: set[object] | None = None
    probing: bool = False


class Waits:
    """All the waiters of a network."""

    def __init__(self, wiring: Wiring) -> None:
        self._waiters: list[Waiter] = []
        self._groups: dict[Component, Group] = {}
        wiring.draft.on_connected.append(self._form_groups)
        self._draft = wiring.draft
        if wiring.timed:
            wiring.draft.on_defined.append(self._react)
        elif wiring.draft.cascades:
            wiring.draft.on_room.append(self._made_room)
        else:
            wiring.draft.on_defined.append(self._release_apart)

    def add(self, waiter: Waiter) -> Waiter:
        """Register a waiter, during `connect`."""
        self._waiters.append(waiter)
        return waiter

    def _form_groups(self) -> None:
        deciders = {waiter: waiter.can_go.components for waiter in self._waiters}
        watching: dict[Component, list[Waiter]] = {}
        for waiter, components in deciders.items():
            for component in components:
                watching.setdefault(component, []).append(waiter)
        rank = {waiter: index for index, waiter in enumerate(self._waiters)}
        for waiter in self._waiters:
            if not hasattr(waiter, "group"):
                rivals = forward_order(
                    [waiter], lambda each: [w for c in deciders[each] for w in watching[c]]
                )
                group = Group(sorted(rivals, key=rank.__getitem__), next(iter(deciders[waiter]), None))
                self._groups.update({component: group for each in rivals for component in deciders[each]})

    def _react(self) -> None:
        for group in dict.fromkeys(waiter.group for waiter in self._waiters):
            group.waiters[0].node.reaction("release", group.any_can_go, group.release, Urgency.RELEASE)

    def _release_apart(self) -> None:
        for group in dict.fromkeys(self._groups.values()):
            classes = self._draft.classes_of(
                group.waiters[0].node, "release", group.any_can_go, ONE, group.release
            )
            self._draft.classes += classes
            self._draft.releases += classes

    def _made_room(self, component: Component, step: Step, places: int) -> None:
        if step.live and (group := self._groups.get(component)):
            agenda: _Agenda = step.notes.setdefault(self, _Agenda())
            holes = agenda.holes.setdefault(group, set())
            if agenda.carried is not None and places == 1:
                # The place that a released job leaves is the place that it took, moved upstream.
                holes.update(agenda.carried)
            else:
                holes.update(object() for _ in range(min(places, group.order.room)))
            if agenda.carried is None and not agenda.probing:
                step.later(self._settle)

    @cached_property
    def _rank(self) -> dict[Group, int]:
        def upstream(group: Group) -> list[Group]:
            agenda = _Agenda(probing=True)

            def probe(step: Step) -> None:
                step.notes[self] = agenda
                group.release(step)

            list(variants(probe, TRUE, None))
            return list(agenda.holes)

        return {group: rank for rank, group in enumerate(forward_order(self._groups.values(), upstream))}

    def _settle(self, step: Step) -> None:
        agenda: _Agenda = step.notes[self]
        rank, pending = self._rank, agenda.holes
        # A sweep is repeated for a job that moves against the order, and no job moves twice.
        repeats: dict[Group, int] = {}
        short: dict[Group, None] = {}
        sweeps = 0
        while pending and sweeps <= sum(repeats.values()):
            sweeps += 1
            again: dict[Group, set[object]] = {}
            queue = sorted((rank[group], group) for group in pending)
            while queue:
                _, group = heapq.heappop(queue)
                agenda.carried, agenda.holes = pending.pop(group), {}
                for _ in range(min(len(agenda.carried), group.order.room)):
                    group.release(step)
                if len(agenda.carried) >= group.order.room < group.bound:
                    short[group] = None
                for other, holes in agenda.holes.items():
                    if rank[other] <= rank[group]:
                        repeats[group] = group.order.room
                    elif other not in pending:
                        heapq.heappush(queue, (rank[other], other))
                    (pending if rank[other] > rank[group] else again).setdefault(other, set()).update(holes)
            pending = again
        agenda.carried, agenda.holes = None, {}
        for group in [*pending, *short] if short or any(g.order.room < g.bound for g in repeats) else ():
            with step.when(group.any_can_go):
                node = group.waiters[0].node
                cause = f"one event releases more than {group.order.room:,} jobs at {node.label}"
                step.refuse(cause, "Give it a capacity (nu).", node.place, OutgrownError)
