"""Long updates as a head and a list of stages, of which a firing visits only the first few.

When a job leaves a line of blocked servers, the update asks each station upstream whether it can now release
one. Each such stage has a trigger: a condition without which it does nothing. Between events no trigger
holds as a rule, and the engine keeps track of whether that is so. Then a stage needs a visit only if this
firing has written what its trigger reads. Like stages of different classes share one routine.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from tcgen._model.expr import Component, Expr, Local, all_of, any_of
from tcgen._model.model import Model
from tcgen._model.traversal import walk
from tcgen._model.trees import evaluate, substitute
from tcgen._model.updates import Assign, Count, Let, Statement, expressions_of

# The first stages stay in the head, since they are visited anyway. Fewer than the least are not worth a list.
_KEPT, _LEAST = 1, 3


class Stage(NamedTuple):
    """A run of statements that does nothing unless its trigger holds."""

    statements: Sequence[Statement]
    trigger: Expr
    reads: tuple[Component, ...]
    #: Whether the trigger looks like one that is false between events.
    at_rest: bool


class Cascades:
    """The updates of a model, split into heads and shared stages.

    `heads` has each class's first statements. `plans` has, for each class, the head's reach and then each
    stage's number and reach. The reach is the position, from 1, of the last stage whose trigger reads what
    this part writes.
    """

    def __init__(self, model: Model, updates: Sequence[Sequence[Statement]]) -> None:
        self.stages: list[Stage] = []
        self.heads: list[Sequence[Statement]] = []
        self.plans: list[list[int]] = []
        self._initial = dict(zip(model.components, model.initial, strict=True))
        self._known: dict[Any, Stage] = {}
        self._numbers: dict[int, int] = {}
        self._locals: dict[Any, Local] = {}
        for update in updates:
            self._add(update)
        #: Whether some stage would act in the present state.
        self.triggered = any_of(stage.trigger for stage in self.stages)

    def _add(self, update: Sequence[Statement]) -> None:
        stages: list[Stage] = []
        for piece in _pieces(update) if len(update) > 2 * (_KEPT + _LEAST) else ():
            if not (stage := self._stage(piece)).at_rest:
                break
            stages.append(stage)
        stages = stages[::-1][_KEPT:] if len(stages) >= _KEPT + _LEAST else []
        head = update[: len(update) - sum(len(stage.statements) for stage in stages)]
        last = {component: at for at, stage in enumerate(stages, 1) for component in stage.reads}

        def reach(statements: Sequence[Statement]) -> int:
            return max((last.get(s.component, 0) for s in statements if isinstance(s, Assign)), default=0)

        plan = [reach(head)] if stages else []
        for stage in stages:
            if self._numbers.setdefault(id(stage), len(self.stages)) == len(self.stages):
                self.stages.append(stage)
            plan += self._numbers[id(stage)], reach(stage.statements)
        self.heads.append(head)
        self.plans.append(plan)

    def _stage(self, piece: Sequence[Statement]) -> Stage:
        """Find or add the stage for a piece. Pieces are compared with their locals renamed."""
        names: dict[Expr, Expr] = {}
        key: list[Any] = []
        for each in piece:
            parts = [_swap(e, names) for e in expressions_of(each)]
            target = (
                each.component
                if isinstance(each, Assign)
                else each.counter
                if isinstance(each, Count)
                else None
            )
            key.append((type(each), target, *parts))
            if isinstance(each, Let):
                kind = len(names), each.local.type, each.local.low, each.local.high
                names[each.local] = self._locals.setdefault(kind, each.local)
        if (stage := self._known.get(tuple(key))) is None:
            trigger = _trigger(piece)
            at_rest = len(trigger.components) > 1 and not evaluate(trigger, self._initial)
            stage = self._known[tuple(key)] = Stage(piece, trigger, trigger.components, at_rest)
        return stage


def _swap(expr: Expr, values: dict[Expr, Expr]) -> Expr:
    return substitute(expr, values) if expr.args and values else values.get(expr, expr)


def _pieces(update: Sequence[Statement]) -> Iterator[Sequence[Statement]]:
    """Split an update, from its end, into the shortest runs that read no local of an earlier run."""
    needed: set[Expr] = set()
    end = len(update)
    for at in reversed(range(len(update))):
        statement = update[at]
        if isinstance(statement, Let):
            needed.discard(statement.local)
        needed.update(node for node in walk(expressions_of(statement)) if isinstance(node, Local))
        if not needed:
            yield update[at:end]
            end = at


def _trigger(piece: Sequence[Statement]) -> Expr:
    """Return the condition without which a piece does nothing.

    Until one statement has acted, all read the state in which the piece began.
    """
    values: dict[Expr, Expr] = {}
    conditions = []
    for statement in piece:
        if isinstance(statement, Let):
            values[statement.local] = _swap(statement.value, values)
        else:
            conditions.append(_swap(statement.when, values))
    parts = [dict.fromkeys(each.args if each.op == "and" else (each,)) for each in conditions]
    common = [part for part in (parts[0] if parts else ()) if all(part in others for others in parts)]
    return all_of(common) if common else any_of(conditions)
