"""The steps of a layered model that take no time: the start, and the slices of a phase without demand."""

import random
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from tcgen._base.errors import LimitError
from tcgen._model.construction.cascades import Immediate
from tcgen._model.construction.vanishing import eliminate
from tcgen._model.interpreter import fire
from tcgen._model.model import Model, State
from tcgen._model.transitions import TransitionClass

from ..model import Entry, Layered, Task
from .frames import Request
from .pools import Pool

# Steps that cannot be eliminated take this share of the shortest time in the model.
_INSTANT = 1e-8
# How many waiting requests can pass a task in one instant, and still be eliminated.
_LONGEST_RUSH = 8
_MOST_STEPS = 100_000


def started(
    model: Model, starts: Mapping[Task, Sequence[TransitionClass]], immediate: Sequence[TransitionClass]
) -> Model:
    """Return the model from the state in which each customer who does not think has reached a timed step."""
    state, draws, chosen = model.initial, random.Random(0), False

    def after(classes: Sequence[TransitionClass]) -> State | None:
        nonlocal chosen
        firings = [firing for each in classes if (firing := fire(model, state, each))]
        chosen |= len(firings) > 1
        return draws.choices(firings, [firing.rate for firing in firings])[0].target if firings else None

    steps = 0
    for task, classes in starts.items():
        left = int(task.threads)
        while left:
            before, state, left = state, after(classes) or state, left - 1
            while following := after(immediate):
                state, steps = following, steps + 1
                if steps > _MOST_STEPS:
                    cause = f"the start of {task.name} takes more than {_MOST_STEPS:,} steps without time"
                    raise LimitError(cause, "Give it a think time or a demand.", task.place)
            changed = [at for at, (old, new) in enumerate(zip(before, state, strict=True)) if old != new]
            # Once a customer only adds to one count, so will all the others.
            if len(changed) == 1 and not chosen and "Order" not in model.components[changed[0]].name:
                state, left = tuple(n + left * (at in changed) for at, n in enumerate(state)), 0
    return replace(model, initial=state, long_run_only="the customers begin with a random choice" * chosen)


def without_instants(
    model: Model,
    immediate: Sequence[TransitionClass],
    flat: Layered,
    pools: Mapping[Task, Pool[Request]],
    room: int,
) -> Model:
    """Eliminate the `immediate` classes; or make them fast, if one event can set off any number."""
    phases = [(entry, phase) for entry in flat.entries for phase in entry.phases]
    bursts = any(
        call.kind == "send" for _, p in phases if not (p.demand or p.deterministic) for call in p.calls
    )
    rushes = any(
        _can_be_instant(request.entry) and (len(pool.waiting) > 1 or count.high > _LONGEST_RUSH)
        for pool in pools.values()
        for request, count in pool.waiting.items()
    )
    if not bursts and not rushes:
        with suppress(LimitError):
            return eliminate(model, [Immediate(each, 0) for each in immediate], room)
    times = [p.demand / flat.slices(e, p) / e.task.processor.speed for e, p in phases]
    times += [phase.think for _, phase in phases] + [task.think for task in flat.tasks]
    times += [1 / entry.arrival_rate for entry in flat.entries if entry.arrival_rate]
    instant = _INSTANT * min(filter(None, times))
    fast = tuple(replace(each, rate=each.rate * (1 / instant)) for each in immediate)
    warning = (
        f"any number of slices without demand can follow each other, so each is given the time {instant:.3g}"
    )
    return replace(
        model, classes=(*model.classes, *fast), warnings=(*model.warnings, warning), approximate=True
    )


def _can_be_instant(entry: Entry) -> bool:
    phases = [each for number, each in enumerate(entry.phases) if entry.visits(number) == 1]
    certain = [c for p in phases if p.deterministic for c in p.calls if c.kind == "call"]
    return not any(p.demand or p.think for p in [*phases, *(c.target.phases[0] for c in certain)])
