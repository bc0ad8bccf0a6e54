"""The chain of a model that differs from a generated one in its rates alone.

Nothing is assumed about the two models. The new successor function runs over the stored states, and must give
each stored row, target by target. So the outcome is the chain that generating would give, or none.
"""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from tcgen._base import memory, progress
from tcgen._kernels.layout import Layout
from tcgen._kernels.native import address_of, call, inline, kernel
from tcgen._kernels.successors import compile_successors, room_for_successors
from tcgen._model.model import Model

from .space import StateSpace

_SAME, _DIFFERS, _NEEDS_RATES = range(3)
# Class evaluations between two looks at Ctrl-C.
_SLICE = 2**22
_u: Any = np.uint64
_ONE, _HALF, _MIX = _u(1), _u(32), _u(0x9E3779B97F4A7C15)


def rerated(known: StateSpace, model: Model) -> StateSpace | None:
    """The chain of `model`, sharing all but its rates with `known`; None if anything else differs."""
    began = time.perf_counter()
    old, new = ([(c.name, c.low, c.high, c.capped) for c in each.components] for each in (known.model, model))
    if old != new or model.initial != known.model.initial:
        return None
    widths = (field.bits for field in known.layout.fields.values())
    layout = Layout(dict(zip(model.components, widths, strict=True)))
    code = compile_successors(model, layout)
    compiled = time.perf_counter()
    widest = room_for_successors(model)
    step, states = max(1, _SLICE // widest), known.packed.ravel()
    scratch = np.empty(widest * layout.words, np.uint64), np.empty(widest)
    for room in (2**8, 2**16, max(known.transitions, 2**17)):
        dtype = np.min_scalar_type(room - 1)
        if not memory.fits(known.transitions * dtype.itemsize + 24 * room):
            return None
        codes, rates = np.empty(known.transitions, dtype), np.empty(room)
        table, tally = np.zeros(2 << (room - 1).bit_length(), np.uint32), np.zeros(2, np.uint64)
        status = _SAME
        for first in range(0, known.size, step):
            progress.status(f"new rates: {first:,} of {known.size:,} states")
            status = _rerate(
                code.address("successors"), code.reals, (layout.words, first, min(first + step, known.size)),
                states, known.starts, known.columns, codes, rates, table, tally,
                *scratch, scratch[1].view(np.uint64),
            )  # fmt: skip
            if status != _SAME:
                break
        if status == _DIFFERS:
            return None
        if status == _SAME:
            seconds = {"compile": compiled - began, "generate": time.perf_counter() - compiled}
            rates, merged = rates[: int(tally[0])], int(tally[1])
            return replace(
                known, model=model, layout=layout, codes=codes, rates=rates, seconds=seconds, merged=merged
            )
    return None


@inline
def _equal(states: Any, state: Any, targets: Any, target: Any, words: Any) -> Any:
    differs = states[state * words] ^ targets[target * words]
    for word in range(_ONE, words):
        differs |= states[state * words + word] ^ targets[target * words + word]
    return differs == 0


@kernel
def _rerate(
    successors: int,
    reals: Any,
    shape: tuple[int, int, int],
    states: Any,
    starts: Any,
    columns: Any,
    codes: Any,
    rates: Any,
    table: Any,
    tally: Any,
    targets: Any,
    row: Any,
    row_bits: Any,
) -> int:
    """Fill in the codes of some rows; `shape` is (words a state, first row, end).

    `tally` counts the distinct rates and the rates added up. `row_bits` is the scratch `row` as integers.
    """
    words, slots = _u(shape[0]), _u(len(table))
    for state in range(_u(shape[1]), _u(shape[2])):
        source = address_of(states, state * words)
        count = call(successors, (source, address_of(reals, 0), address_of(targets, 0), address_of(row, 0)))
        if count < 0:
            return _DIFFERS
        first, seen = _u(starts[state]), _u(0)
        length = _u(starts[state + _ONE]) - first
        for at in range(_u(count)):
            if seen < length and _equal(states, _u(columns[first + seen]), targets, at, words):
                row[seen] = row[at]
                seen += _ONE
            elif not _equal(states, state, targets, at, words):
                earlier = _u(0)
                while earlier < seen and not _equal(states, _u(columns[first + earlier]), targets, at, words):
                    earlier += _ONE
                if earlier == seen:
                    return _DIFFERS
                row[earlier] += row[at]
                tally[1] += _ONE
        if seen < length:
            return _DIFFERS
        for at in range(length):
            slot = (row_bits[at] * _MIX >> _HALF) * slots >> _HALF
            while table[slot] != 0 and rates[_u(table[slot]) - _ONE] != row[at]:
                slot = (slot + _ONE) & (slots - _ONE)
            if table[slot] == 0:
                if tally[0] == _u(len(rates)):
                    return _NEEDS_RATES
                rates[tally[0]] = row[at]
                tally[0] += _ONE
                table[slot] = tally[0]
            codes[first + at] = _u(table[slot]) - _ONE
    return _SAME
