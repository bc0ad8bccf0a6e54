"""What Courtois' method leaves out: a block is entered in a state that another block has left behind.

Stays in each block are simulated from such states, for as long as the slow rates let a stay last. A long stay
is cut short, and the rest of it counts as equilibrium. Each round starts from where the one before ended,
until those states change no more.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._base import progress
from tcgen._model.model import State

from .._compiler import layout as at
from .._engine.machine import Machine, Stream
from .._output_analysis.batch_means import Floats
from .blocks import Blocks

GROUPS = 8
_MOST_ROUNDS, _MOST_STAYS, _FEWEST_STAYS = 30, 1600, 16


class Sojourns(NamedTuple):
    """By group and block: the rewards of the simulated stays, and the time by which they were cut short."""

    sums: Floats
    rest: Floats
    events: int

    def means(self, equilibrium: Floats, groups: Floats) -> Floats:
        """Each block's rewards over the stays of some groups, given its sums in equilibrium."""
        rest = np.tensordot(groups, self.rest, 1)[:, None] * equilibrium / equilibrium[:, :1]
        found = np.tensordot(groups, self.sums, 1) + rest
        return np.where(found[:, :1] > 0, found, equilibrium)


def simulate_sojourns(
    blocks: Blocks,
    shares_of: Callable[[Floats], Floats],
    moves: NDArray[np.int64],
    random: Stream,
    budget: int,
) -> Sojourns:
    """`shares_of` gives the blocks' probabilities from their sums, and `moves` are the rewards of leaving."""
    machine, choices = Machine(blocks.program, random), np.random.default_rng(random)
    numbers = {key: number for number, key in enumerate(blocks.starts)}
    effort = max(budget // (4 * len(numbers)), 1)
    stays = int(np.clip(_MOST_STAYS // len(numbers), _FEWEST_STAYS, None))
    pools, rows = zip(
        *(_equilibrium(machine, state, effort, stays) for state in blocks.starts.values()), strict=True
    )
    settled = np.array(rows)
    shares, leaving = shares_of(settled), settled[:, moves].sum(1) / settled[:, 0]
    # As many stays as the effort allows if they run their course, but enough to show their variance.
    counts = np.clip(leaving * settled[:, 0], _FEWEST_STAYS, stays).astype(int)
    history: list[list[Floats]] = []
    while len(history) < _MOST_ROUNDS and (len(history) < 3 or machine.events < 2 * budget):
        history.append([np.array(pool, float) for pool in pools])
        if len(history) > 3 and not any(map(_differ, history[-3], history[-1])):
            break
        progress.status("estimating the error of the decomposition")
        entries: list[list[tuple[State, float]]] = [[] for _ in numbers]
        for pool, share in zip(pools, shares, strict=True):
            for key, target, rate in (each for state in pool for each in blocks.exits(state)):
                if key in numbers and share > 0:
                    entries[numbers[key]].append((target, share * rate / len(pool)))
        sums, rest = np.zeros((GROUPS, *settled.shape)), np.zeros((GROUPS, len(numbers)))
        for block, own in enumerate(entries):
            if not own or not leaving[block]:
                continue
            weights = np.array([weight for _, weight in own])
            pools[block].clear()
            for stay, chosen in enumerate(choices.choice(len(own), counts[block], p=weights / weights.sum())):
                length = choices.exponential(1 / leaving[block])
                machine.start(own[chosen][0])
                status = machine.run(max(effort // _FEWEST_STAYS, 1), length, clock=machine.real_time)
                earned = blocks.program.rewards(machine.columns())
                if status != at.SPENT:  # the last state lasts to the end of the stay
                    earned += blocks.program.rewards(machine.values()) * max(length - earned[0], 0)
                sums[stay % GROUPS, block] += earned
                rest[stay % GROUPS, block] += max(length - earned[0], 0)
                pools[block].append(tuple(machine.state.tolist()))
    return Sojourns(sums, rest, machine.events)


def _differ(first: Floats, second: Floats) -> bool:
    """Whether the means of two samples of states differ by more than chance."""
    noise = np.sqrt(first.var(0) / len(first) + second.var(0) / len(second))
    return bool(np.any(abs(first.mean(0) - second.mean(0)) > 3 * noise))


def _equilibrium(machine: Machine, state: State, events: int, count: int) -> tuple[list[State], Floats]:
    """States at even times of a run within a block, and the run's sums."""
    machine.start(state)
    sums, states = machine.batch(max(events // 2, 1)), []
    for _ in range(count):
        machine.start(machine.state)
        machine.run(events, sums[0] / count, clock=machine.real_time)
        states.append(tuple(machine.state.tolist()))
    return states, 2 * sums
