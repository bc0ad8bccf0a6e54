"""An update is a straight sequence of conditional statements. Each reads what the earlier ones left."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from tcgen._base.errors import InputError, Location, TcgenError

from .expr import FALSE, TRUE, ZERO, Component, Expr, Local, as_number, call, where
from .trees import substitute


@dataclass(frozen=True, eq=False)
class Counter:
    """Something that firings count, such as lost jobs. It is no part of the state.

    A `quiet` one only repeats what others count, and is left out when an update is shown.
    """

    name: str
    quiet: bool = False


@dataclass(frozen=True, eq=False, slots=True)
class Let:
    local: Local
    value: Expr


@dataclass(frozen=True, eq=False, slots=True)
class Assign:
    """A statement of an update: the `component` gets the `value`, if `when` holds."""

    component: Component
    value: Expr
    when: Expr = TRUE


@dataclass(frozen=True, eq=False, slots=True)
class Count:
    """A statement of an update: the `amount` is added to the `counter`, if `when` holds."""

    counter: Counter
    amount: Expr
    when: Expr = TRUE


@dataclass(frozen=True, eq=False, slots=True)
class Refuse:
    """The model is at fault if this is reached while `when` holds."""

    when: Expr
    cause: str
    remedy: str = ""
    place: Location | None = None
    error: type[TcgenError] = InputError


Statement: TypeAlias = Let | Assign | Count | Refuse


def expressions_of(statement: Statement) -> tuple[Expr, ...]:
    """What a statement evaluates."""
    match statement:
        case Let():
            return (statement.value,)
        case Assign():
            return statement.value, statement.when
        case Count():
            return statement.amount, statement.when
    return (statement.when,)


def simultaneous(values: Mapping[Component, Expr]) -> list[Statement]:
    """Statements for assignments that all read the old state, as those of PRISM do."""
    saved: list[Statement] = []
    assignments: list[Statement] = []
    written: set[Component] = set()
    for component, value in values.items():
        value = as_number(value)
        if value is component:
            continue
        if not written.isdisjoint(value.components):
            local = Local(f"new_{component.name}", value.type, value.low, value.high)
            saved.append(Let(local, value))
            value = local
        assignments.append(Assign(component, value))
        written.add(component)
    return saved + assignments


@dataclass(eq=False)
class Effect:
    """An update in closed form: every expression here reads the state before the firing.

    Subtrees are shared, so the size stays proportional to the length of the update.
    """

    values: dict[Component, Expr] = field(default_factory=dict)
    counts: dict[Counter, Expr] = field(default_factory=dict)
    refused: Expr = FALSE
    _now: dict[Expr, Expr] = field(default_factory=dict)

    @classmethod
    def of(cls, update: Iterable[Statement]) -> "Effect":
        effect = cls()
        for statement in update:
            effect.extend(statement)
        return effect

    def before(self, expr: Expr) -> Expr:
        """What `expr` is worth after the statements so far, in terms of the state before them."""
        return substitute(expr, self._now) if self._now and not expr.is_constant else expr

    def extend(self, statement: Statement) -> None:
        match statement:
            case Let(local, value):
                self._now[local] = self.before(value)
            case Count(counter, amount, when):
                added = where(self.before(when), self.before(amount), 0)
                self.counts[counter] = self.counts.get(counter, ZERO) + added
            case Refuse(when):
                self.refused |= self.before(when)
            case Assign(component, value, when):
                old, new, test = self._now.get(component, component), self.before(value), self.before(when)
                if new.type is not int:  # its known range has outgrown 64 bits on the way here
                    new = call("floor", new)
                change = new - old
                # A constant step stays an addition, which packed states and the search for growth both need.
                new = old + change * where(test, 1, 0) if change.is_constant else where(test, new, old)
                self._now[component] = self.values[component] = new
                if new is component:
                    del self.values[component]
