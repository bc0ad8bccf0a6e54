"""Whether the exact chain of a layered model is small enough for `auto`."""

import math

from tcgen._base.errors import LimitError, UnboundedError
from tcgen._layered.expansion import expand
from tcgen._layered.model import LEAST_SCV, Layered
from tcgen._layered.translation.frames import frames_of, slots_of
from tcgen._problem.problem import Problem

MOST_STATES = 50_000
_MOST_LOCATIONS = 300
# What is bearable for a chain that is infinite: its stacks of calls, and the states of its customers.
_OPEN_LOCATIONS, _OPEN_STATES = 10, 50


def is_small(problem: Problem, layered: Layered) -> bool:
    """Say whether the chain of a layered model is small enough for `auto` to solve.

    Cheap counts come first. A chain that passes them is generated, up to the limit, and kept.
    """
    phases = [phase for entry in layered.entries for phase in entry.phases if phase.demand]
    if any(phase.scv < LEAST_SCV for phase in phases):
        return False
    size, entries = _log_states(layered), sum(entry.task.replicas for entry in layered.entries)
    if size > math.log(MOST_STATES) or entries > _MOST_LOCATIONS:
        return False
    try:
        flat = expand(layered).flat
        frames = frames_of(flat, _MOST_LOCATIONS, slots_of(flat)).frames
        if endless := [each.owner for each in problem.model.components if not each.capped]:
            # Two of one owner would be an order among jobs without end, which no truncation can hold.
            few = len(endless) == len(set(endless)) <= 2
            if not few or len(frames) > _OPEN_LOCATIONS or size > math.log(_OPEN_STATES):
                return False
        problem.space(MOST_STATES)
    except UnboundedError:
        return True
    except LimitError:
        return False
    return True


def _log_states(layered: Layered) -> float:
    """Estimate the logarithm of the fewest states: the ways to spread customers over phases and calls."""
    size = 0.0
    for task in (task for task in layered.tasks if task.reference):
        phases = [(entry, phase) for entry in task.entries for phase in entry.phases]
        places = bool(task.think) + sum(bool(phase.demand) + bool(phase.think) for _, phase in phases)
        places += sum(layered.fan(e, call).out for e, p in phases for call in p.calls if call.kind == "call")
        size += task.replicas * (
            math.lgamma(task.threads + places) - math.lgamma(task.threads + 1) - math.lgamma(places)
        )
    return size
