"""Qualitative properties, decided on the graph of a chain or on its first states."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tcgen._base import memory
from tcgen._base.text import counted
from tcgen._model.expr import TRUE, Expr, any_of
from tcgen._model.rules import enabled, factors_in, rules_of
from tcgen._space.graph import strong_components
from tcgen._space.reach import Graph, Mask
from tcgen._space.space import StateSpace

from .findings import Finding, trace_to


class Search:
    """Decides qualitative properties on the graph of a chain, or of its first states.

    The states from `done` on are a frontier, beyond which anything may happen.

    So a failure that is reported is real in any case, and with a frontier a success needs its own proof.
    """

    def __init__(self, space: StateSpace, done: int) -> None:
        self._space, self._model = space, space.model
        self._graph = Graph(space.starts, space.columns)
        self._frontier = np.arange(space.size) >= done
        self._complete = done == space.size
        #: Each class with the condition that it fires. Those of a product count each for itself.
        self._parts = [
            (each.title if each is rule else f"{each.owner}: {rule.name} {each.name}", enabled(each) & whole)
            for rule in rules_of(self._model.classes)
            for whole in [enabled(rule)]
            for factor in factors_in(rule)
            for each in factor
            if each is rule or each.owner
        ]
        self._enabled = [condition for _, condition in self._parts]

    def _where(self, condition: Expr) -> Mask:
        return self._space.values([condition])[:, 0] > 0

    def _cut_off_from(self, states: Mask) -> Mask:
        return ~self._graph.leading_to(states | self._frontier)

    def _finding(self, name: str, bad: Mask, good: str, fault: str, proved: bool = False) -> Finding:
        """Report whether any state is `bad`, with a trace. `fault` is a format for their number."""
        if bad.any():
            states = ("" if self._complete else "at least ") + counted(int(bad.sum()), "state")
            return Finding(name, False, fault.replace("{}", states), trace_to(self._space, int(bad.argmax())))
        if self._complete or proved:
            return Finding(name, True, good)
        return Finding(name, None, "no counterexample among the states searched")

    @cached_property
    def _classes(self) -> tuple[NDArray[np.int32], int]:
        """For each state the number of its closed class, or -1; and how many there are."""
        labels, closed = strong_components(self._space)
        closed[labels[self._frontier]] = False
        return np.where(closed, np.cumsum(closed) - 1, -1).astype(np.int32)[labels], int(closed.sum())

    def _ever(self, conditions: list[Expr]) -> tuple[Mask, Mask]:
        """Whether each condition holds in some state; and, a row for each closed class, in one of that."""
        numbers, count = self._classes
        memory.require(count * len(conditions), "checking each closed class of the chain")
        anywhere, within = np.zeros(len(conditions), np.bool_), np.zeros((count, len(conditions)), np.bool_)
        for states, block in self._space.blocks(conditions):
            holds, own = block > 0, numbers[states]
            anywhere |= holds.any(axis=0)
            if count == 1:
                within[0] |= holds[own == 0].any(axis=0)
            elif count:
                rows, columns = np.nonzero(holds & (own >= 0)[:, None])
                within[own[rows], columns] = True
        return anywhere, within

    def deadlock_free(self, idling_is_progress: bool, moves_on: bool) -> Finding:
        """With `idling_is_progress`, a firing that changes nothing keeps a state from being a deadlock.

        `moves_on` says that every state beyond the frontier is known to have a transition.
        """
        stuck = (np.diff(self._space.starts) == 0) & ~self._frontier
        if stuck.any() and (idling_is_progress or self._space.size == 1):
            stuck &= ~self._where(any_of(self._enabled))
        lengths = self._by_node("length")
        if not stuck.any() and (found := self._stuck_nodes(lengths)):
            return found
        fault = "deadlock: nothing can change any more in {}"
        if stuck.any() and lengths:
            holding = stuck & self._where(any_of(length > 0 for length in lengths.values()))
            stuck, fault = (
                (holding, fault) if holding.any() else (stuck, "the network drains: it stays empty in {}")
            )
        proved = moves_on and not any(blocked.high > 0 for blocked in self._by_node("blocked").values())
        return self._finding("deadlock-free", stuck, "something can happen in every state", fault, proved)

    def _by_node(self, name: str) -> dict[str, Expr]:
        measures = (m for m in self._model.measures if m.name == name and m.job_class is None and not m.per)
        return {m.node: self._model.reward_rate(m.reward) for m in measures if m.node}

    def _stuck_nodes(self, lengths: dict[str, Expr]) -> Finding | None:
        """Nodes that hold blocked jobs for ever, while the rest of a network goes on."""
        blocked, served = self._by_node("blocked"), self._by_node("throughput")
        nodes = [node for node in lengths if node in blocked and node in served and blocked[node].high > 0]
        if not nodes or not self._classes[1]:
            return None
        _, moves = self._ever([(blocked[node] <= 0) | (served[node] > 0) for node in nodes])
        if moves.all():
            return None
        names = [
            node
            for node, moved in zip(nodes, moves[int(moves.all(axis=1).argmin())], strict=True)
            if not moved
        ]
        moving = self._where(any_of((blocked[node] <= 0) | (served[node] > 0) for node in names))
        fault = f"deadlock: {', '.join(names)} can stay blocked for ever, from {{}}"
        return self._finding("deadlock-free", self._cut_off_from(moving), "", fault)

    def invariant(self, text: str, condition: Expr) -> Finding:
        bad = ~self._where(condition)
        return self._finding(
            f"invariant {text}", bad, "true in every state", "false in {}", condition is TRUE
        )

    def progress(self, text: str, condition: Expr) -> Finding:
        bad = self._cut_off_from(self._where(condition))
        good, fault = "can be reached from every state", "cannot be reached from {}"
        return self._finding(f"progress {text}", bad, good, fault, condition is TRUE)

    def liveness(self) -> list[Finding]:
        """Whether each class fires at all, and whether those that do can always fire again."""
        titles = [title for title, _ in self._parts]
        fires, lasts = self._ever(self._enabled)
        never, mortal = np.flatnonzero(~fires), np.flatnonzero(fires & ~lasts.all(axis=0))
        used = Finding("all-fire", True, "each transition class is enabled in some state")
        if len(never):
            detail = f"never enabled{'' if self._complete else ' in the states searched'}"
            detail += f": {counted(len(never), 'class')} of {len(titles):,}"
            names = tuple(titles[each] for each in never)
            used = Finding("all-fire", False if self._complete else None, detail, classes=names)
        dead, fault = np.zeros(1, np.bool_), ""
        if len(mortal):
            dead = self._cut_off_from(self._where(self._enabled[mortal[0]]))
            fault = f"{counted(len(mortal), 'class')} can die; the first can never fire again from {{}}"
        live = self._finding("live", dead, "each class that fires can always fire again", fault)
        return [used, replace(live, classes=tuple(titles[each] for each in mortal))]

    def irreducible(self) -> Finding:
        numbers, count = self._classes
        bad = np.zeros(1, np.bool_) if numbers[0] == 0 else self._cut_off_from(np.arange(len(numbers)) == 0)
        fault = "the initial state cannot be reached again from {}"
        if self._complete:
            fault += (
                f"; {counted(count, 'closed class')}, {counted(int((numbers < 0).sum()), 'transient state')}"
            )
        return self._finding("irreducible", bad, "every state leads to every other", fault)
