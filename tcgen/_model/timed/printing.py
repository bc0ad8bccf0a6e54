"""The updates of a timed model as text."""

from ..expr import Expr
from ..notation import show
from ..printing import show_statement
from ..updates import Count
from .statements import If, Operation, Update


def show_timed_update(update: Update) -> list[str]:
    """An update, with a line for each statement, and each branch indented."""
    lines: list[str] = []
    for each in update:
        if isinstance(each, If):
            for head, body in ((f"if {show(each.condition)}:", each.then), ("else:", each.otherwise)):
                if body:
                    lines += [head, *(f"  {line}" for line in show_timed_update(body) or ["nothing"])]
        elif isinstance(each, Operation):
            lines.append(_operation(each))
        elif not (isinstance(each, Count) and each.counter.quiet):
            lines.append(show_statement(each))
    return lines


def _operation(operation: Operation) -> str:
    subjects = operation.subject if isinstance(operation.subject, tuple) else (operation.subject,)
    names = [show(each) if isinstance(each, Expr) else each.name for each in subjects if each is not None]
    operands = [f"({', '.join(map(show, operation.operands))})"] * bool(operation.operands)
    text = " ".join([operation.code, *names, *operands])
    return text if operation.result is None else f"let {operation.result.name} = {text}"
