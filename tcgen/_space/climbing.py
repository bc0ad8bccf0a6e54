"""Looking for a cycle of firings that makes a queue grow, without listing the states on the way.

From each state it takes a shortest way to more jobs in the components that may be unbounded. The search for
that way keeps only states in which some component has a new value, so its work is linear in the size of the
model. Source: serialised width-1 search, in Lipovetzky and Geffner, "Width and Serialization of Classical
Planning Problems".
"""

from collections.abc import Iterator, Set

import numpy as np
from numpy.typing import NDArray

from tcgen._kernels.jit import Code
from tcgen._kernels.layout import Layout
from tcgen._kernels.native import address_of, call, kernel
from tcgen._kernels.successors import compile_successors, room_for_successors
from tcgen._model.expr import Component, total
from tcgen._model.growth import endless_growth
from tcgen._model.model import Model
from tcgen._model.rules import parts_of

Words = NDArray[np.uint64]
Integers = NDArray[np.int64]

_ROSE, _STALLED, _FAULT = range(3)
# A proof is tried after each of these numbers of rises, on the last states of the path.
_RISES, _LAST_STATES = (8, 32, 256, 2048, 16384), 1024
_WIDE = 2**20 - 1
# The states of one search, the values of a component that it tells apart, and the components read in all.
_KEPT, _VALUES, _WORK = 8192, 509, 2**25


def growing_components(
    model: Model, layout: Layout, code: Code, candidates: Set[Component]
) -> list[Component]:
    """Those candidates that provably grow without end, if any are found. `code` has the successors."""
    changes = (
        (v - c for c, v in each.effect.values.items() if c in candidates) for each in parts_of(model.classes)
    )
    if not any(total(each).high > 0 for each in changes):
        return []
    if (found := _climbed(model, layout, code, candidates)) is None:
        wide = Layout.of(model, _WIDE)
        found = _climbed(model, wide, compile_successors(model, wide), candidates)
    return found or []


def further_growth(model: Model, known: Set[Component]) -> Iterator[Component]:
    """Yield other components that provably grow without end, while those before them do not."""
    layout, left = Layout.of(model, _WIDE), {each for each in model.components if not each.capped} - known
    code = compile_successors(model, layout)
    while left and (growing := _climbed(model, layout, code, left)):
        yield from growing
        left -= set(growing)


def _climbed(model: Model, layout: Layout, code: Code, candidates: Set[Component]) -> list[Component] | None:
    """As `growing_components`, or None if a state has no room in the layout or is at fault."""
    fields = np.array(
        [(*field, component in candidates) for component, field in layout.fields.items()], np.int64
    )
    path, tally = np.empty((_LAST_STATES, layout.words), np.uint64), np.array([1, _WORK, 0])
    path[0] = layout.pack(model.initial)
    kept, parents = np.empty((_KEPT, layout.words), np.uint64), np.empty(_KEPT, np.int64)
    rates = np.empty(room_for_successors(model))
    targets = np.empty((len(rates), layout.words), np.uint64)
    search = code.address("successors"), code.reals, kept, parents, targets, rates
    seen = np.zeros((len(fields), _VALUES), np.int32)
    for rises in _RISES:
        status = _climb(search, fields, seen, path, tally, rises)
        last = path[np.arange(max(tally[0] - _LAST_STATES, 0), tally[0]) % _LAST_STATES]
        states = [*map(tuple, layout.unpack(last).tolist())] if status != _STALLED else []
        if states and (growing := endless_growth(model, states, candidates)):
            return growing
        if status != _ROSE:
            return None if status == _FAULT else []
    return []


@kernel
def _note(state: Words, fields: Integers, seen: NDArray[np.int32], stamp: int) -> tuple[int, bool]:
    """The jobs in a state, and whether it has a value that the search with this stamp had not seen."""
    jobs, novel = 0, False
    for number in range(len(fields)):
        word, shift, bits, counts = fields[number]
        value = np.int64(state[word] >> np.uint64(shift)) & ((1 << bits) - 1)
        jobs += int(counts * value)
        novel |= seen[number, value % _VALUES] != stamp
        seen[number, value % _VALUES] = stamp
    return jobs, novel


@kernel
def _climb(
    search: tuple[int, NDArray[np.float64], Words, Integers, Words, NDArray[np.float64]],
    fields: Integers,
    seen: NDArray[np.int32],
    path: Words,
    tally: Integers,
    rises: int,
) -> int:
    """Extend the ring `path` up to so many rises. `tally` has its length, the work left and the rises."""
    successors, reals, kept, parents, targets, rates = search
    words = kept.shape[1]
    while tally[2] < rises:
        tally[2] += 1
        for word in range(words):
            kept[0, word] = path[(tally[0] - 1) % len(path), word]
        level = _note(kept[0], fields, seen, tally[2])[0]
        done, found, goal = 0, 1, 0
        while not goal:
            if done == found or tally[1] < 0:
                return _STALLED
            outputs = address_of(targets, 0), address_of(rates, 0)
            count = call(successors, (address_of(kept, done * words), address_of(reals, 0), *outputs))
            if count < 0:
                return _FAULT
            tally[1] -= count * len(fields) + len(rates)
            for number in range(count):
                jobs, novel = _note(targets[number], fields, seen, tally[2])
                if not goal and (jobs > level or (novel and found < len(kept) - 1)):
                    for word in range(words):
                        kept[found, word] = targets[number, word]
                    parents[found], goal = done, found * (jobs > level)
                    found += 1
            done += 1
        at, length = goal, 0
        while at:
            at, length = parents[at], length + 1
        tally[0] += length
        for back in range(min(length, len(path))):
            for word in range(words):
                path[(tally[0] - 1 - back) % len(path), word] = kept[goal, word]
            goal = parents[goal]
    return _ROSE
