"""The generator as links between blocks, each of which is a multiple of one of a few patterns.

Each class is tried on one block of each of its groups. This is a matrix diagram of two levels, and in a model
of independent parts it is their Kronecker sum. Source: Ciardo and Miner, "A Data Structure for the Efficient
Kronecker Solution of GSPNs".
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._base import memory, progress
from tcgen._kernels.native import address_of, call, kernel
from tcgen._kernels.successors import compile_successors
from tcgen._model.transitions import TransitionClass
from tcgen._space.diagram.numbering import Words

from .._steady.chain import Vector
from .cut import Cut, distinct

#: The most bytes that a link and an entry take while they are built, and how many entries pass between
#: checks.
_LINK, _ENTRY, _CHECKED = 48, 64, 2**18
_WORK = "describing the transitions by blocks"


class Pattern(NamedTuple):
    """Transitions from the suffixes under one node to those under another, by their numbers there."""

    width: int
    target_width: int
    sources: NDArray[np.uint32]
    targets: NDArray[np.uint32]
    rates: Vector


class Links:
    """Link k leads from block `sources[k]` to `targets[k]`. No two have the same ends.

    Its rates are those of a pattern times a factor, which `terms[kinds[k]]` gives. A factor other than 1
    belongs to a pattern of ones, so the rates are those that the classes compute, to the last bit.
    """

    def __init__(self, cut: Cut) -> None:
        self.cut = cut
        self.patterns: list[Pattern] = []
        self._known: dict[tuple[int, int, bytes, bytes, bytes], int] = {}
        self._terms: dict[tuple[int, float], int] = {}
        self._unchecked = 0
        #: The most classes whose rates were added in one transition.
        self.most_merged = 1
        found = [np.empty((3, 0), np.uint32)]
        for number, each in enumerate(cut.model.classes, 1):
            if each.effect.values:
                title = f"describing the transitions: class {number:,} of {len(cut.model.classes):,}"
                found.append(np.concatenate([found[0], *self._links_of(each, title)], axis=1))
        memory.require(_LINK * sum(each.shape[1] for each in found), _WORK)
        self.sources, self.targets, self.kinds = self._merged(found)
        used = np.flatnonzero(np.bincount(self.kinds))
        every = list(self._terms)
        self.kinds = used.searchsorted(self.kinds).astype(np.uint32)
        kept = {old: new for new, old in enumerate(dict.fromkeys(every[each][0] for each in used))}
        self.terms = [(kept[every[each][0]], every[each][1]) for each in used]
        self.patterns = [self.patterns[each] for each in kept]
        entries = np.array([len(self.patterns[each].rates) for each, _ in self.terms], np.int64)
        self.transitions = int(entries @ np.bincount(self.kinds))
        del self._known, self._terms

    def _links_of(self, transition: TransitionClass, title: str) -> Iterator[NDArray[np.uint32]]:
        cut, numbering = self.cut, self.cut.numbering
        code = compile_successors(
            replace(cut.model, classes=(transition,), refusals=(), discrete=False), cut.layout
        )
        address, upper, groups = code.address("successors"), numbering.mask(cut.level), cut.groups(transition)
        members = groups.blocks[np.argsort(groups.numbers, kind="stable")]
        ends = np.cumsum(np.bincount(groups.numbers)).tolist()
        for first, begin, end in zip(groups.firsts.tolist(), [0, *ends], ends, strict=False):
            progress.status(title)
            states, blocks = cut.block(first), members[begin:end]
            sources, rates = np.empty(len(states), np.uint32), np.empty(len(states) + 1)
            targets = np.empty((len(states) + 1, cut.layout.words), np.uint64)
            if (count := _fire(address, code.reals, states, sources, targets, rates)) < 0:
                raise AssertionError(f"the diagram has missed a fault of {transition.title}")
            moves, places = distinct(targets[:count] & upper)
            for move, place in enumerate(places.tolist()):
                own = np.flatnonzero(moves == move)
                moved = cut.prefixes[blocks] + ((targets[place] & upper) - cut.prefixes[first])
                others = cut.starts.searchsorted(numbering.numbers(moved, 0, 0, cut.level))
                nodes, kinds = cut.nodes[others], np.empty(len(blocks), np.int64)
                for node in np.unique(nodes).tolist() if (nodes != nodes[0]).any() else [nodes[0]]:
                    suffixes = numbering.numbers(targets[own], node, cut.level, len(numbering.order))
                    pattern = Pattern(
                        len(states),
                        int(cut.widths[node]),
                        sources[own],
                        suffixes.astype(np.uint32),
                        rates[own],
                    )
                    kinds[nodes == node] = self._term(pattern)
                yield np.array([blocks, others, kinds], np.uint32)

    def _term(self, pattern: Pattern) -> int:
        width, target_width, sources, targets, rates = pattern
        factor = float(rates[0]) if (rates == rates[0]).all() else 1.0
        key = width, target_width, sources.tobytes(), targets.tobytes(), (rates / factor).tobytes()
        if key not in self._known:
            self._known[key] = len(self.patterns)
            arrays = np.frombuffer(key[2], np.uint32), np.frombuffer(key[3], np.uint32), np.frombuffer(key[4])
            self.patterns.append(Pattern(width, target_width, *arrays))
            self._unchecked += len(rates) + 16
            if self._unchecked > _CHECKED:
                memory.require(_ENTRY * self._unchecked, _WORK)
                self._unchecked = 0
        return self._terms.setdefault((self._known[key], factor), len(self._terms))

    def _merged(self, found: list[NDArray[np.uint32]]) -> tuple[Any, Any, Any]:
        """Sort the links, and add up those with the same ends."""
        ends = np.concatenate([each[0].astype(np.uint64) << np.uint64(32) | each[1] for each in found])
        kinds = np.concatenate([each[2] for each in found])
        found.clear()
        order = np.argsort(ends, kind="stable")
        ends, kinds = ends[order], kinds[order]
        del order
        firsts = np.flatnonzero(np.append(True, ends[1:] != ends[:-1])[: len(ends)])
        counts, ends, merged = np.diff(firsts, append=len(ends)), ends[firsts], kinds[firsts]
        terms = list(self._terms)
        for count in (np.flatnonzero(np.bincount(counts)[2:]) + 2).tolist():
            several = np.flatnonzero(counts == count)
            rows = np.column_stack([kinds[firsts[several] + at] for at in range(count)]).astype(np.int64)
            numbers, places = distinct(rows)
            sums = [self._term(self._sum([terms[each] for each in row])) for row in rows[places].tolist()]
            merged[several] = np.array(sums)[numbers]
        return (ends >> np.uint64(32)).astype(np.uint32), ends.astype(np.uint32), merged

    def _sum(self, terms: list[tuple[int, float]]) -> Pattern:
        progress.status(_WORK)
        parts = [self.patterns[each] for each, _ in terms]
        keys = np.concatenate([each.sources.astype(np.int64) << 32 | each.targets for each in parts])
        rates = np.concatenate([each.rates * factor for each, (_, factor) in zip(parts, terms, strict=True)])
        keys, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
        self.most_merged = max(self.most_merged, int(counts.max()))
        ends = (keys >> 32).astype(np.uint32), keys.astype(np.uint32)
        return Pattern(parts[0].width, parts[0].target_width, *ends, np.bincount(places, rates).astype(float))


@kernel
def _fire(address: int, reals: Vector, states: Words, sources: Any, targets: Words, rates: Vector) -> int:
    """List the firings of one class that change a state. Return their number, or -1 after a fault."""
    count, words = 0, states.shape[1]
    for state in range(len(states)):
        outputs = address_of(targets, count * words), address_of(rates, count)
        fired = call(
            address, (address_of(states, state * words), address_of(reals, 0), outputs[0], outputs[1])
        )
        if fired < 0:
            return -1
        changed = False
        for word in range(words):
            changed |= targets[count, word] != states[state, word]
        sources[count] = state
        count += fired * changed
    return count
