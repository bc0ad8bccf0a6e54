"""Deadlocks and invariants of a finite chain that is too large to list, decided in a decision diagram."""

from collections.abc import Mapping
from dataclasses import replace

from tcgen._base.errors import LimitError
from tcgen._model.expr import Expr, any_of
from tcgen._model.model import Model
from tcgen._model.printing import show_state
from tcgen._space.diagram.factors import fires
from tcgen._space.diagram.questions import reachable_states, state_without

from .findings import Finding

_DEADLOCK = "deadlock-free"


def decided(
    model: Model, found: list[Finding], invariants: Mapping[str, Expr], idling_is_progress: bool
) -> list[Finding]:
    """Return the findings, with those decided that the listed states left open. There is no trace to them."""
    try:
        states = reachable_states(model)
    except LimitError:  # an ordered queue has outgrown its room
        states = None
    if states is None:
        return found
    moves = [
        fires(each) & (idling_is_progress or any_of(new != old for old, new in each.effect.values.items()))
        for each in model.classes
    ]
    questions = {name: ([each], "true in", "false in") for name, each in invariants.items()}
    questions[_DEADLOCK] = moves, "something can happen in", "deadlock: nothing can change any more in"
    # Some nodes may stay blocked for ever while others go on, which no single state shows.
    blocks = any(m.name == "blocked" and model.reward_rate(m.reward).high > 0 for m in model.measures)

    def answered(finding: Finding) -> Finding:
        if finding.holds is not None or finding.name not in questions:
            return finding
        conditions, good, bad = questions[finding.name]
        is_decided, state = state_without(model, conditions)
        if state is not None:
            return replace(finding, holds=False, detail=f"{bad} {show_state(model, state)}")
        if not is_decided or (blocks and finding.name == _DEADLOCK):
            return finding
        return replace(finding, holds=True, detail=f"{good} all {states:,} states of the decision diagram")

    return [answered(each) for each in found]
