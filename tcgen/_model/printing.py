"""Updates and states as text, for listings and messages."""

from collections.abc import Sequence
from typing import Protocol

from .expr import ONE, TRUE, Component
from .notation import show, show_number
from .updates import Assign, Count, Let, Statement


def show_statement(statement: Statement) -> str:
    """What a statement does, without its condition."""
    match statement:
        case Let(local, value):
            return f"let {local.name} = {show(value)}"
        case Count(counter, amount):
            return f"count {counter.name}" + ("" if amount is ONE else f" by {show(amount)}")
        case Assign(component, value):
            change = value - component
            if component.flag:
                return f"{component.name} = {show(value > 0)}"
            if value.op == "sum" and component not in set(change.components):
                sign, change = ("-", -change) if change.high <= 0 else ("+", change)
                return f"{component.name} {sign}= {show(change)}"
            return f"{component.name} = {show(value)}"
    return f"refuse: {statement.cause}"


def show_update(update: Sequence[Statement]) -> list[str]:
    """An update, one line for each run of statements under the same condition."""
    lines: list[str] = []
    open_condition = None
    for statement in update:
        if isinstance(statement, Count) and statement.counter.quiet:
            continue
        when = TRUE if isinstance(statement, Let) else statement.when
        if when is open_condition and when is not TRUE:
            lines[-1] += f"; {show_statement(statement)}"
        else:
            lines.append(("" if when is TRUE else f"if {show(when)}: ") + show_statement(statement))
        changes_it = isinstance(statement, Assign) and statement.component in set(when.components)
        open_condition = None if changes_it else when
    return lines


class _HasComponents(Protocol):
    @property
    def components(self) -> tuple[Component, ...]: ...


def show_state(model: _HasComponents, state: Sequence[int]) -> str:
    """A state for a message: "the state (x = 1, y = 0)". In a large one, zeros are left out."""
    pairs = list(zip(model.components, state, strict=True))
    if not pairs:
        return "the only state"
    shown = pairs if len(pairs) <= 8 else [pair for pair in pairs if pair[1]]
    parts = [f"{c.name} = {show_number(bool(value) if c.flag else int(value))}" for c, value in shown[:30]]
    if len(shown) > 30:
        parts.append("...")
    elif len(shown) < len(pairs):
        parts.append("all else 0" if shown else "all 0")
    return f"the state ({', '.join(parts)})"
