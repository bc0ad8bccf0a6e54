"""The reachable states by saturation: each node is closed under the classes below it before it is used.

Every path through such a node is the end of a reachable state. So a node with many paths proves that there
are as many states, long before all are found. Source: Ciardo, Lüttgen and Siminiceanu, "Saturation: An
Efficient Iteration Strategy for Symbolic State-Space Generation".
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from tcgen._base import progress
from tcgen._base.recursion import deep_stack
from tcgen._kernels.native import integers, kernel, on_integers
from tcgen._model.expr import Expr
from tcgen._model.model import Model, State

from . import nodes, relations
from .factors import Factor, compile_factors, factors_of, factors_of_test
from .nodes import CLOSURE, EMPTY, STACK, STATUS, TERMINAL, Memory, push
from .order import order_of
from .paths import Level, first_path, levels_of, paths
from .relations import FIRST, LAST, OWN, RELATION
from .tabulation import Edges, OutOfStepsError, Tabulator

#: The kernels recurse through the levels, on the stack of whatever thread calls them.
MOST_LEVELS = 400
# Work between two looks at Ctrl-C.
_SLICE = 2**23
# A step of the tabulator takes as long as so many operations here.
_STEP_WORK = 32
# A step of a class is its factor's record, and whether another step follows it.
_FACTOR, _MORE, _STEP = range(3)


class Saturation:
    """Finds out whether a model has more than `most` states, with room for about so much `work`.

    It also looks for a `witness`: a reachable state in which one of the `tests` holds, or with `none` one in
    which none does. No test may be constant.
    """

    def __init__(
        self, model: Model, most: int, work: int, tests: Sequence[Expr] = (), none: bool = False
    ) -> None:
        order = order_of(model)
        levels = {component: level for level, component in enumerate(order)}
        keyed = _keyed(factors_of(each, order, levels) for each in model.classes)
        asked = _keyed(factors_of_test(each, order, levels) for each in tests)
        factors = {key: factor for each in keyed + asked for key, factor in each.items()}
        #: The components in the order of the levels.
        self.order = order
        # A relation that is built whole presumes that no component outgrows the jobs of the initial state.
        jobs = sum(value - each.low for each, value in zip(model.components, model.initial, strict=True))
        tops = {each: each.high if each.capped else each.low + max(jobs, 1) for each in order}
        whole = _tabulated(factors, Tabulator(tops, work // _STEP_WORK))
        self._tops = list(tops.values()) if whole else []
        learned = {key: number for number, key in enumerate(key for key in factors if key not in whole)}
        self._code = compile_factors([factors[key] for key in learned], levels)
        table, records = [0] * nodes.HEADER, {}
        for key, factor in factors.items():
            records[key], (first, *_), last = len(table), factor.levels, factor.levels[-1]
            code = self._code.address(f"factor{learned[key]}") if key in learned else 0
            table += [first, last, len(factor.levels), code, EMPTY, EMPTY]
            table += [level in factor.levels for level in range(first, last + 1)]
        starts: list[list[int]] = [[] for _ in order]
        for keys in dict.fromkeys(map(tuple, keyed)):
            starts[factors[keys[0]].levels[0]].append(len(table))
            table += [each for key in keys for each in (records[key], key is not keys[-1])]
        self._tests = []
        for keys in dict.fromkeys(map(tuple, asked)):
            self._tests.append(len(table))
            table += [each for key in keys for each in (records[key], key is not keys[-1])]
        # For each level, the first steps of the classes that begin there.
        table[nodes.TOPS] = len(table)
        table += np.cumsum([len(table) + len(order) + 1, *map(len, starts)]).tolist()
        table += [each for own in starts for each in own]
        table[nodes.REALS], table[nodes.STATE] = len(table), len(table) + len(self._code.reals)
        table += [*self._code.reals.view(np.int64).tolist(), *[0] * len(order)]
        table[TERMINAL + 1], table[nodes.MOST] = 1, most
        self._initial = len(table), len(order)
        self._memory = _with_regions([*table, *(model.initial[model.position[each]] for each in order)], work)
        self._stack, self._done = int(self._memory[STACK]), 0
        for key, relation in whole.items():
            flat = [part for edges in relation for each in ((len(edges),), *edges) for part in each]
            self._memory[records[key] + RELATION] = _entered(self._memory, np.array(flat, np.int64))
        #: The number of states, once they are all found; and whether they are known to be more than the most.
        self.states: int | None = None
        self.exceeded = False
        self.witness: State | None = None
        self._levels, self._none = [levels[each] for each in model.components], none
        #: All states once they are found, and with `none` those that no test so far has held in.
        self._root = self._left = EMPTY

    def work_until(self, work: int) -> None:
        """Go on until so much work is done in all, or the answer is known, or the room is used up."""
        m = self._memory
        while self._done < work and self.states is None and m[STATUS] in (0, nodes.PAUSED):
            progress.status("counting the states")
            m[STATUS], m[STACK], m[nodes.WORK] = 0, self._stack, (share := min(_SLICE, work - self._done))
            if self._root == EMPTY:
                root = _reachable(m, *self._initial)
                if not m[STATUS] and self._outgrows(root):
                    m[STATUS] = nodes.FULL
                self._root = self._left = EMPTY if m[STATUS] else root
            self._test()
            self._done += share - int(m[nodes.WORK])
            self.states = None if m[STATUS] else paths(m, self._root)
            self.exceeded = m[STATUS] == nodes.EXCEEDED

    def levels(self) -> list[Level]:
        """Return the levels of the set of all states, once they are found."""
        return list(levels_of(self._memory, self._root))

    def _outgrows(self, root: int) -> bool:
        pairs = zip(self._tops, levels_of(self._memory, root), strict=False)
        return any(level.values.max() > top for top, level in pairs)

    def _test(self) -> None:
        m, found = self._memory, EMPTY
        while self._tests and self._left != EMPTY and found == EMPTY:
            part = _tested(m, self._tests[-1], self._left, self._none)
            if m[STATUS]:
                return
            self._tests.pop()
            self._left, found = (part, EMPTY) if self._none else (self._left, part)
        if (found := self._left if self._none else found) != EMPTY:
            path = first_path(m, found)
            self.witness = tuple(path[level] for level in self._levels)


def _keyed(products: Iterable[list[Factor]]) -> list[dict[Hashable, Factor]]:
    """Expressions are compared by identity, so a factor's key is made of theirs."""
    return [{(f.levels, id(f.guard), *map(id, f.values)): f for f in each} for each in products if each]


def _tabulated(factors: Mapping[Hashable, Factor], tabulator: Tabulator) -> dict[Hashable, list[Edges]]:
    """The relations of the wide factors, as far as the tabulator's steps go."""
    relations = {}
    with deep_stack(), suppress(OutOfStepsError):
        for key, factor in factors.items():
            if tabulator.suits(factor):
                progress.status("counting the states")
                relations[key] = tabulator.relation(factor)
    return relations


@kernel
def _entered(memory: Memory, flat: Memory) -> int:
    """Enter nodes, each given as its number of edges and their values and children. Return the last."""
    m, at, made = integers(memory[nodes.ADDRESS]), 0, [EMPTY]
    while at < len(flat):
        base, end = m[STACK], at + 1 + 2 * flat[at]
        for edge in range(at + 1, end, 2):
            push(m, flat[edge], TERMINAL if flat[edge + 1] < 0 else made[flat[edge + 1] + 1])
        made.append(nodes.node_of(m, base))
        at = end
    return made[-1]


def _with_regions(table: list[int], work: int) -> Memory:
    """The memory that begins with this table. Only what is written to takes room."""
    slots = 1 << max(work // 16, 2**12).bit_length() - 1
    ends = np.cumsum([len(table), 16 * slots, 4 * slots, 2 * slots, 4 * slots]).tolist()
    memory = np.zeros(ends[-1], np.int64)
    memory[: len(table)] = table
    memory[nodes.FREE : nodes.MOST] = (
        *ends[:2],
        *ends[1:3],
        ends[2],
        2 * slots - 1,
        slots * 3 // 2,
        ends[3],
        slots - 1,
    )
    memory[nodes.ADDRESS] = memory.ctypes.data
    return memory


@on_integers
def _image(m: Memory, step: int, level: int, node: int, relation: int) -> int:
    """The image of a set under a class, from one of its steps on; with the step 0, the closure of the set.

    The children of the set and of the result are closed. `relation` is what is left of that of the step.
    """
    if node == EMPTY:
        return EMPTY
    found = nodes.recalled(m, step or CLOSURE, node, relation)
    if found >= 0:
        return found
    zero = m[EMPTY]
    if not step:
        first, end = m[m[nodes.TOPS] + level], m[m[nodes.TOPS] + level + 1]
        found, at, idle = node, first, 0
        while idle < end - first and not m[STATUS]:
            more = nodes.merged(m, nodes.UNION, found, _image(m, m[at], level, found, zero))
            if more == found:
                at, idle = first + (at + 1 - first) % (end - first), idle + 1
            else:
                found, idle = more, 0
            if m[found + 1] > m[nodes.MOST] and not m[STATUS]:
                m[STATUS] = nodes.EXCEEDED
        nodes.remembered(m, CLOSURE, found, relation, found)
        return nodes.remembered(m, CLOSURE, node, relation, found)
    factor, rest = m[step + _FACTOR], relation
    if level == m[factor + FIRST]:
        rest = relations.relation_for(m, factor, node)
    own, last = (
        level >= m[factor + FIRST] and m[factor + OWN + level - m[factor + FIRST]],
        level == m[factor + LAST],
    )
    base = m[STACK]
    for at in range(node + 2, node + 2 + 2 * m[node], 2):
        targets = nodes.child_at(m, rest, m[at]) if own else EMPTY
        for number in range(m[targets] if own else 1):
            value, onward = (
                (m[targets + 2 + 2 * number], m[targets + 3 + 2 * number]) if own else (m[at], rest)
            )
            child = m[at + 1]
            if not last or m[step + _MORE]:
                child = _image(m, step + _STEP * last, level + 1, child, zero if last else onward)
                child = _image(m, zero, level + 1, child, zero)
            push(m, value, child)
    return nodes.remembered(m, step, node, relation, nodes.gathered(m, base))


@kernel
def _reachable(memory: Memory, initial: int, levels: int) -> int:
    """The set of the states that the one at an offset leads to."""
    m, node = integers(memory[nodes.ADDRESS]), TERMINAL
    for level in range(levels - 1, -1, -1):
        base = m[STACK]
        push(m, m[initial + level], node)
        node = _image(m, 0, level, nodes.node_of(m, base), EMPTY)
    return node


@on_integers
def _subset(m: Memory, step: int, level: int, node: int, relation: int) -> int:
    """The part of a set in which a test holds, from one of its steps on."""
    found = nodes.recalled(m, step, node, relation)
    if found >= 0:
        return found
    factor, rest, zero, base = m[step + _FACTOR], relation, m[EMPTY], m[STACK]
    if level == m[factor + FIRST]:
        rest = relations.relation_for(m, factor, node)
    own = level >= m[factor + FIRST] and m[factor + OWN + level - m[factor + FIRST]]
    last = level == m[factor + LAST]
    for at in range(node + 2, node + 2 + 2 * m[node], 2):
        onward, child = rest, m[at + 1]
        if own:
            onward = nodes.child_at(m, nodes.child_at(m, rest, m[at]), m[at])
            if onward == EMPTY:
                continue
        if not last or m[step + _MORE]:
            child = _subset(m, step + _STEP * last, level + 1, child, zero if last else onward)
        push(m, m[at], child)
    return nodes.remembered(m, step, node, relation, nodes.node_of(m, base))


@kernel
def _tested(memory: Memory, step: int, node: int, fails: bool) -> int:
    """The part of a set in which a test holds, or in which it `fails`."""
    m = integers(memory[nodes.ADDRESS])
    part = _subset(m, step, m[EMPTY], node, m[EMPTY])
    return nodes.merged(m, nodes.DIFFERENCE, node, part) if fails else part
