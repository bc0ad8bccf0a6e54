"""Checking a model's qualitative properties: safety, progress, liveness and the shape of its chain."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tcgen._base.errors import InputError, LimitError, NotApplicableError, UnboundedError, suggest
from tcgen._base.text import counted
from tcgen._model.expr import Expr, as_condition
from tcgen._problem.problem import Problem
from tcgen._space.levels import qbd_structure
from tcgen._space.prefix import first_states

from .findings import Finding, Findings
from .search import Search

_OPTIONAL = ("all-fire", "live", "irreducible", "qbd")
_FIRST_STATES = 250_000


def check(
    problem: Problem,
    invariants: Iterable[str] = (),
    progress: Iterable[str] = (),
    require: Iterable[str] = (),
    allow_deadlock: bool = False,
    max_states: int | None = None,
) -> Findings:
    """Decide the model's qualitative properties; of a chain that is too large, as far as its first states do.

    `invariants` must hold in every state, and a condition of `progress` must be within reach from every
    state. These and the absence of deadlocks are required, and so is each other check named in `require`.
    """
    invariants, progress = list(invariants), list(progress)
    required = {name.strip().lower() for names in require for name in names.split(",")}
    for name in sorted(required - {*_OPTIONAL}):
        raise InputError(f"there is no check {name} to require", suggest(name, _OPTIONAL, "checks"))
    if max_states is not None and max_states < 1:
        raise InputError(f"{max_states} states cannot be searched", "Allow at least 1.")
    model = problem.model
    for text in (*invariants, *progress):  # a slip of the pen is reported before the long search
        _condition(problem, text)
    warnings, too_large = list(model.warnings), False
    try:
        space = problem.space(max_states)
        done = space.size
    except LimitError as error:
        space, done = first_states(problem.model, max_states or _FIRST_STATES)
        too_large = max_states is None and not isinstance(error, UnboundedError)
        reason = error.cause.partition(": stopped at")[0]
        if done < space.size:
            warnings.append(
                f"{reason}; only the {space.size:,} states nearest to the initial one were searched"
            )
    search, complete = Search(space, done), done == space.size
    shape, moves_on = (Finding("qbd", False, "the chain is finite"), False) if complete else _levels(problem)
    found = [
        replace(
            search.deadlock_free(problem.description.network is None, moves_on), required=not allow_deadlock
        ),
        *(replace(search.invariant(text, _condition(problem, text)), required=True) for text in invariants),
        *(replace(search.progress(text, _condition(problem, text)), required=True) for text in progress),
    ]
    for each in (*search.liveness(), search.irreducible(), shape):
        found.append(replace(each, required=each.name in required))
    if too_large and not complete:
        from .unlisted import decided

        conditions = {f"invariant {text}": _condition(problem, text) for text in invariants}
        found = decided(problem.model, found, conditions, problem.description.network is None)
    return Findings(problem.name, space.size, complete, found, warnings)


def _condition(problem: Problem, text: str) -> Expr:
    if problem.description.condition is None:
        cause = "this format has no way to write a condition"
        raise NotApplicableError(cause, "Convert the model to .qn.", problem.place)
    condition = problem.description.condition(text)
    if condition.type is not bool and (condition.type is float or condition.low < 0 or condition.high > 1):
        raise InputError(f"`{text}` is a number, but a condition is needed", "Compare it with something.")
    return as_condition(condition)


def _levels(problem: Problem) -> tuple[Finding, bool]:
    """Whether the chain is a QBD; and whether that shows that every state, however high, can be left."""
    try:
        levels = qbd_structure(problem.model)
    except (NotApplicableError, LimitError) as error:
        return Finding("qbd", None if isinstance(error, LimitError) else False, error.cause), False
    detail = (
        f"levels of {counted(levels.phases, 'phase')} repeat from {levels.component.name} = {levels.first} on"
    )
    degrees = np.diff(levels.space.starts)
    return Finding("qbd", True, detail), bool(degrees[levels.boundary].all() and degrees[levels.block].all())
