"""Transitions that were enabled all along but so slow that a run has hardly seen them.

Batches cannot show what never happened: a source that changes its mode once in 10^9 looks like a steady one.
So each such class is fired once by force, and a short run from there shows which measures it would move.
"""

from typing import NamedTuple

import numpy as np

from tcgen._model.expr import ONE, as_number
from tcgen._model.influence import influenced_measures
from tcgen._model.interpreter import fire
from tcgen._model.model import Model, State
from tcgen._model.transitions import TransitionClass
from tcgen._model.trees import evaluate

from .._compiler.program import Program
from .._compiler.terms import constant_factor
from .._engine.machine import Machine, Stream
from .batch_means import Flags, Floats

# A class is seldom if the whole run is expected to fire it less often than this.
_OFTEN = 30
_STATES, _MOST_EVALUATED, _MOST_PROBED = 16, 256, 8
_PROBES_A_RUN, _LONGEST_PROBE = 512, 2**17
# In standard deviations: what chance does not explain.
_CLEAR = 6


class SlowTransition(NamedTuple):
    """A class that a run is `expected` to fire only a few times, and a state to which it leads."""

    transition: TransitionClass
    expected: float
    target: State
    #: The components that it changes, and that the run has hardly ever seen change.
    modes: tuple[int, ...]


def slow_transitions_of(model: Model, states: Floats, time: float) -> list[SlowTransition]:
    """Find the slowest few classes, judged by a sample of the `states` of a run of this `time`."""
    factors = ((each, *constant_factor(as_number(each.rate))) for each in model.classes)
    slow = [
        (weight, each) for each, weight, shape in factors if shape is not ONE or weight * time < 8 * _OFTEN
    ]
    slow.sort(key=lambda pair: pair[0])
    sample = [tuple(row) for row in states[:: -(-len(states) // _STATES)].astype(np.int64).tolist()]
    values = [dict(zip(model.components, state, strict=True)) for state in sample] if slow else []
    found, resting = [], np.count_nonzero(np.diff(states, axis=0), axis=0) < min(_OFTEN, len(states) / 4)
    for _, each in slow[:_MOST_EVALUATED]:
        rates = [evaluate(each.intensity, its) for its in values]
        if 0 < (expected := time * sum(rates) / len(rates)) < _OFTEN:
            state = sample[int(np.argmax(rates))]
            if (firing := fire(model, state, each)) and firing.target != state:
                changed = np.flatnonzero((np.array(state) != firing.target) & resting)
                found.append(SlowTransition(each, expected, firing.target, tuple(changed.tolist())))
    return sorted(found, key=lambda each: each.expected)[:_MOST_PROBED]


def affected_measures(
    program: Program, seldom: SlowTransition, sums: Floats, events: int, random: Stream
) -> Flags:
    """The measures whose intervals a class puts in doubt. `sums` are the batches of a run of `events`.

    Its effect either outlasts the probe, and then nothing is known of its size, or it is a single deviation,
    which counts as often as the class should fire.
    """
    size = max(1, min(events // _PROBES_A_RUN, _LONGEST_PROBE))
    machine, probes = Machine(program, random), []
    for start in (seldom.target, machine.state):
        machine.start(start)
        probes.append(machine.batch(size))
    # A mode that outlasts the probes may hold for most of all time, and shift a measure by less than so
    # short a probe can see. So the classes decide what it may move.
    lasting = [program.model.components[at] for at in seldom.modes if machine.state[at] == seldom.target[at]]
    in_doubt = np.array(influenced_measures(program.model, lasting)) if lasting else False
    with np.errstate(all="ignore"):
        value = sums[:, program.above].sum(0) / sums[:, program.below].sum(0)
        usual, (first, second) = (
            rows[:, program.above] - value * rows[:, program.below] for rows in (sums, np.array(probes))
        )
        error = np.sqrt((usual**2).sum(0))
        noise = _CLEAR * error * np.sqrt(size / events) + 1e-9 * np.abs(probes[0][program.above])
        missed = (np.abs(first) > noise) & (seldom.expected * np.abs(first) > error)
        return np.asarray((np.abs(second) > noise) | missed | in_doubt)
