"""Cutting the diagram at one level, which divides the states into blocks.

A block is the states that share their upper part, the prefix. Its lower parts, the suffixes, are those under
the node that the prefix leads to. A class acts alike on all blocks that have the same node, and in which
the parts of its expressions that read only the prefix have the same values.
"""

from collections.abc import Container, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._base import progress
from tcgen._kernels.evaluation import Evaluator
from tcgen._kernels.native import kernel
from tcgen._model.expr import Component, Expr, all_of, rebuild, total
from tcgen._model.transitions import TransitionClass
from tcgen._model.traversal import walk
from tcgen._space.diagram.numbering import Numbering, Numbers, Words

#: The mean size of a block that is sought, and the least and the most that are looked at.
_BEST, _LEAST, _MOST = 256, 24, 2**15
_CANDIDATES, _SAMPLE = 5, 2**16
#: The bytes that building takes for a link between blocks and for an entry of a pattern; and as many bytes
#: as are worth the time that one more group takes.
_LINK, _ENTRY, _GROUP = 40, 16, 4000
_CHUNK = 2**16
_MIX = np.uint64(0x9E3779B97F4A7C15)


class Groups(NamedTuple):
    """The blocks in which a class may fire, the group of each, and the first block of each group."""

    blocks: Numbers
    numbers: Numbers
    firsts: Numbers


class Cut:
    """The blocks of the states, and each state as its prefix and its suffix."""

    def __init__(self, numbering: Numbering, level: int) -> None:
        self.numbering, self.level = numbering, level
        self.model, self.layout, self.size = numbering.model, numbering.layout, numbering.size
        self.prefixes, self.nodes = numbering.paths(0, level)
        self.suffixes = numbering.paths(level, len(numbering.order))[0]
        #: The suffixes under each node, and where the first of them is.
        self.widths = numbering.sizes[level]
        self.suffix_starts = np.cumsum(self.widths) - self.widths
        #: The number of each block's first state.
        self.starts = np.concatenate([[0], np.cumsum(self.widths[self.nodes])])

    def __getitem__(self, states: slice) -> Words:
        """Return a range of the states, packed."""
        first, end, _ = states.indices(self.size)
        packed = np.empty((end - first, self.layout.words), np.uint64)
        block = int(self.starts.searchsorted(first, "right")) - 1
        _join(self.prefixes, self.suffixes, self.starts, self.nodes, self.suffix_starts, block, first, packed)
        return packed

    def block(self, number: int) -> Words:
        first = self.suffix_starts[self.nodes[number]]
        packed: Words = self.prefixes[number] | self.suffixes[first : first + self.widths[self.nodes[number]]]
        return packed

    def groups(self, transition: TransitionClass, among: Numbers | None = None) -> Groups:
        """Sort the blocks, or some of them, into groups on which a class acts alike."""
        upper = set(self.numbering.order[: self.level])
        changes = [value - component for component, value in transition.effect.values.items()]
        guard = transition.guard
        conditions = guard.args if guard.op == "and" else (guard,)
        early = {each: None for each in conditions if upper.issuperset(each.components)}
        inputs = _upper_parts(
            [*(each for each in conditions if each not in early), transition.rate, *changes], upper
        )
        evaluate = Evaluator(
            [all_of(early), *(part for each in inputs for part in _as_reals(each))], self.layout
        )
        among = np.arange(len(self.nodes)) if among is None else among
        kept, numbers, keys, firsts, known = [], [], [], [], 0
        for first in range(0, len(among), _CHUNK):
            blocks = among[first : first + _CHUNK]
            rows = evaluate(self.prefixes[blocks])
            blocks, rows = blocks[rows[:, 0] > 0], rows[rows[:, 0] > 0]
            rows[:, 0] = self.nodes[blocks]
            own, places = distinct(rows)
            kept.append(blocks)
            numbers.append(own + known)
            known += len(places)
            keys.append(rows[places])
            firsts.append(blocks[places])
        merged, places = distinct(np.concatenate(keys))
        return Groups(np.concatenate(kept), merged[np.concatenate(numbers)], np.concatenate(firsts)[places])


def best_cut(numbering: Numbering) -> Cut:
    """Return the cut whose links and patterns take least memory, going by a sample of the blocks."""
    paths = numbering.paths_to()
    # Of levels that divide the states alike, the first has the fewest nodes.
    means = {at: numbering.size / count for at, count in enumerate(paths) if not at or count > paths[at - 1]}
    nearest = sorted(means, key=lambda at: abs(np.log(means[at] / _BEST)))
    levels = [at for at in nearest if _LEAST <= means[at] <= _MOST][:_CANDIDATES] or nearest[:1]
    best, least = None, np.inf
    for level in levels:
        if len(levels) > 1 and _LINK * paths[level] + _ENTRY * numbering.sizes[level].sum() > least:
            continue
        progress.status("choosing the blocks")
        cut = Cut(numbering, level)
        if (cost := _cost(cut, least) if len(levels) > 1 else 0) < least:
            best, least = cut, cost
    assert best is not None
    return best


def _cost(cut: Cut, limit: float) -> float:
    count, cost = len(cut.nodes), 0.0
    sample = np.random.default_rng(0).integers(count, size=_SAMPLE) if count > _SAMPLE else np.arange(count)
    for each in cut.model.classes:
        if each.effect.values and cost < limit:
            groups = cut.groups(each, sample)
            cost += _LINK * len(groups.blocks) * count / len(sample)
            # Each group that was met once stands for more that were not met.
            unseen = (np.bincount(groups.numbers) == 1) * (count / len(sample) - 1)
            cost += float((1 + unseen) @ (_GROUP + _ENTRY * cut.widths[cut.nodes[groups.firsts]]))
    return cost


def _upper_parts(roots: Sequence[Expr], upper: Container[Component]) -> list[Expr]:
    """The largest parts of some expressions that read only upper components."""
    reads_upper: set[Expr] = set()
    reads_lower: set[Expr] = set()
    parts: dict[Expr, None] = {}
    for node in walk(roots):
        if isinstance(node, Component):
            (reads_upper if node in upper else reads_lower).add(node)
        for readers in (reads_upper, reads_lower):
            if not readers.isdisjoint(node.args):
                readers.add(node)
        own = [at for at, each in enumerate(node.args) if each in reads_upper and each not in reads_lower]
        if not own or node not in reads_lower:
            continue
        if node.op == "sum":
            parts[total(node.data[0][at] * node.args[at] for at in own)] = None
        elif node.op in ("and", "or", "min", "max"):
            parts[rebuild(node, [node.args[at] for at in own])] = None
        else:  # reals are added one by one, so the roundings depend on each
            parts.update(dict.fromkeys(node.args[at] for at in own))
    return list(parts | {each: None for each in roots if each in reads_upper and each not in reads_lower})


def _as_reals(expr: Expr) -> Iterator[Expr]:
    """Expressions whose values, even as reals, tell those of this one apart."""
    yield from (
        (expr // 2**31, expr % 2**31) if expr.type is int and max(-expr.low, expr.high) > 2**53 else [expr]
    )


def distinct(rows: NDArray[Any]) -> tuple[Numbers, Numbers]:
    """Number the distinct rows of 64-bit entries. Return each row's number, and where each first occurs."""
    numbers, firsts = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    table = np.zeros(2 << len(rows).bit_length(), np.uint32)
    return numbers, firsts[
        : _number(np.ascontiguousarray(rows).view(np.uint64), table, numbers, firsts)
    ].copy()


@kernel
def _number(rows: Words, table: NDArray[np.uint32], numbers: Numbers, firsts: Numbers) -> int:
    count, mask = 0, len(table) - 1
    for row in range(len(rows)):
        digest = np.uint64(0)
        for column in range(rows.shape[1]):
            digest = (digest ^ rows[row, column]) * _MIX
            digest ^= digest >> np.uint64(32)
        slot = np.int64(digest * _MIX >> np.uint64(32)) & mask
        while table[slot]:
            same = True
            for column in range(rows.shape[1]):
                same &= rows[firsts[table[slot] - 1], column] == rows[row, column]
            if same:
                break
            slot = (slot + 1) & mask
        if not table[slot]:
            firsts[count] = row
            count += 1
            table[slot] = count
        numbers[row] = table[slot] - 1
    return count


@kernel
def _join(
    prefixes: Words,
    suffixes: Words,
    starts: Any,
    nodes: Any,
    suffix_starts: Any,
    block: int,
    first: int,
    packed: Words,
) -> None:
    for row in range(len(packed)):
        block += first + row == starts[block + 1]
        suffix = suffix_starts[nodes[block]] + first + row - starts[block]
        for word in range(packed.shape[1]):
            packed[row, word] = prefixes[block, word] | suffixes[suffix, word]
