"""The blocks of a nearly decomposable model: the values of the sums that no fast class changes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tcgen._base import progress
from tcgen._base.errors import LimitError, Location, NotApplicableError
from tcgen._model.expr import FALSE, Component, Expr, all_of, any_of, as_number, total, where
from tcgen._model.interpreter import fire
from tcgen._model.model import Measure, Model, Reward, State
from tcgen._model.transitions import TransitionClass
from tcgen._model.trees import evaluate
from tcgen._numerics.null_space import null_space

from .._compiler import layout as at
from .._compiler.program import Program
from .._compiler.terms import constant_factor, linear_terms
from .._engine.machine import Machine, Stream
from .._estimators.long_run import grain_of

Key = tuple[int, ...]

MOST_BLOCKS, _MOST_MOVES, _MOST_COMPONENTS = 256, 200, 1000
_LEAST_GAP = 20.0


class Blocks:
    """A model's blocks, each with a state to start in, found by a short run in each.

    A block's key is the values of the invariant sums, and a move is a change of the key. `program` simulates
    the model without its moves. Its measures are the model's, then the rate of each move, and last the rate
    of any move that is not known. A slow firing that stays in its block is simulated like a fast one.
    """

    def __init__(self, model: Model, slow: float | None, random: Stream, budget: int) -> None:
        self._model, self._place = model, Location(model.name)
        fast, self._slow = self._by_speed(slow)
        self._sums = self._invariants(fast)
        self._changes = [self._change(each) for each in self._slow]
        self._stays = [all_of(part == 0 for part in change) for change in self._changes]
        self._inside = (*fast, *_restricted(self._slow, self._stays))
        constant = (change for change in self._changes if all(part.is_constant for part in change))
        self.moves: list[Key] = [
            m for m in dict.fromkeys(tuple(p.data for p in c) for c in constant) if any(m)
        ]
        self.starts: dict[Key, State] = {self._key(model.initial): model.initial}
        self.events = 0
        self._explore(random, budget)
        if len(self.starts) == 1:
            cause = "no slow transition was seen to lead to another block, as Courtois' method needs"
            raise NotApplicableError(
                cause, "Give another --slow, or simulate without --courtois.", self._place
            )
        leaving = replace(model, classes=_restricted(self._slow, [~stay for stay in self._stays]))

        def whole(reward: Reward) -> Reward:
            return Reward(leaving.reward_rate(reward), reward.counters)

        measures = [replace(m, reward=whole(m.reward), per=m.per and whole(m.per)) for m in model.measures]
        measures += [Measure("move", Reward(rate)) for rate in self._rates()]
        self.program = Program(replace(model, classes=self._inside, measures=tuple(measures)))

    def _by_speed(self, slow: float | None) -> tuple[list[TransitionClass], list[TransitionClass]]:
        """Split the classes into fast and slow.

        By default the line is at the widest gap between their rates, taken with one job in each queue.
        """
        classes = self._model.classes
        usual = {c: min(c.low + 1, c.high) for c in self._model.components}
        rates = [float(evaluate(each.rate, usual)) for each in classes]
        rates = [
            rate if 0 < rate < math.inf else abs(constant_factor(as_number(each.rate))[0]) or math.inf
            for rate, each in zip(rates, classes, strict=True)
        ]
        if slow is None:
            steps = np.unique([rate for rate in rates if rate < math.inf])
            gaps = steps[1:] / steps[:-1]
            if gaps.max(initial=0) < _LEAST_GAP:
                cause = (
                    f"no rates are {_LEAST_GAP:g} times as slow as all the rest, as Courtois' method needs"
                )
                raise NotApplicableError(
                    cause, "Draw the line with --slow RATE, or leave out --courtois.", self._place
                )
            slow = steps[gaps.argmax()]
        self.slow = float(slow)
        pairs = list(zip(classes, rates, strict=True))
        return [each for each, rate in pairs if rate > slow], [each for each, rate in pairs if rate <= slow]

    def _invariants(self, fast: Sequence[TransitionClass]) -> list[dict[Component, int]]:
        """A basis of the weighted sums of components in whose change by a fast class every term cancels."""
        components, position = self._model.components, self._model.position
        if len(components) > _MOST_COMPONENTS:
            cause = f"Courtois simulation is limited to {_MOST_COMPONENTS:,} components"
            raise LimitError(cause, "Leave out --courtois.", self._place)
        rows: list[dict[int, int]] = []
        for each in fast:
            by_term: dict[Expr, dict[int, int]] = {}
            for component, value in each.effect.values.items():
                for term, weight in linear_terms(value - component).items():
                    by_term.setdefault(term, {})[position[component]] = int(weight)
            rows += by_term.values()
        basis = null_space(rows, len(components))
        return [{components[column]: weight for column, weight in vector.items()} for vector in basis]

    def _change(self, transition: TransitionClass) -> list[Expr]:
        values = transition.effect.values
        return [
            total(w * (values[c] - c) for c, w in weights.items() if c in values) for weights in self._sums
        ]

    def _key(self, state: State) -> Key:
        position = self._model.position
        return tuple(sum(w * state[position[c]] for c, w in weights.items()) for weights in self._sums)

    def exits(self, state: State) -> list[tuple[Key, State, float]]:
        """The firings that lead from a state to another block, each with that block and its rate."""
        firings = filter(None, (fire(self._model, state, each) for each in self._slow))
        found = ((self._key(each.target), each.target, each.rate) for each in firings)
        return [each for each in found if each[0] != self._key(state)]

    def _rates(self) -> list[Expr]:
        """Return the rate of each known move between blocks, and that of all other moves together."""
        rates: list[list[Expr]] = [[] for _ in range(len(self.moves) + 1)]
        for each, change, stays in zip(self._slow, self._changes, self._stays, strict=True):
            makes = [
                all_of(part == step for part, step in zip(change, move, strict=True)) for move in self.moves
            ]
            for parts, condition in zip(rates, [*makes, ~any_of([stays, *makes])], strict=True):
                parts.append(where(condition, each.intensity, 0))
        return [total(parts) for parts in rates]

    def _explorer(self, random: Stream) -> Machine:
        """A machine that stops where a move is enabled whose flag, a component after the model's, is 0."""
        model = self._model
        flags = [Component("seen", 0, 1) for _ in range(len(self.moves) + 1)]
        news = any_of((rate != 0) & (flag == 0) for rate, flag in zip(self._rates(), flags, strict=True))
        initial = (*model.initial, *[0] * len(flags))
        scouting = Model(
            model.name, (*model.components, *flags), initial, self._inside, (), model.discrete, model.refusals
        )
        return Machine(Program(scouting, as_number(news)), random)

    def _explore(self, random: Stream, budget: int) -> None:
        machine, size = self._explorer(random), len(self._model.components)
        keys = list(self.starts)
        for key in keys:
            progress.status(f"finding blocks: {len(keys)}")
            state, seen = self.starts[key], set[Key]()
            left = min(32 * grain_of(machine.program), max(budget // len(keys), 100))
            while True:
                machine.start([*state, *(move in seen for move in self.moves), 0])
                before, status = machine.events, machine.run(left, high=1)
                left, self.events = left - (machine.events - before), self.events + machine.events - before
                state = tuple(machine.state[:size].tolist())
                if status != at.STOPPED:
                    break
                for target, entry, _ in self.exits(state):
                    seen.add(tuple(new - old for new, old in zip(target, key, strict=True)))
                    if target not in self.starts:
                        self.starts[target] = entry
                        keys.append(target)
                if len(keys) > MOST_BLOCKS or len(seen.union(self.moves)) > _MOST_MOVES:
                    limit = f"{MOST_BLOCKS} blocks, or {_MOST_MOVES} kinds of move"
                    cause = f"the slow transitions make more than {limit}"
                    raise LimitError(cause, "Lower --slow, or leave out --courtois.", self._place)
                if unknown := sorted(seen.difference(self.moves)):
                    self.moves += unknown
                    machine = self._explorer(machine.random)
            self.starts[key] = state


def _restricted(
    classes: Sequence[TransitionClass], conditions: Sequence[Expr]
) -> tuple[TransitionClass, ...]:
    pairs = zip(classes, conditions, strict=True)
    return tuple(replace(each, guard=each.guard & only) for each, only in pairs if only is not FALSE)
