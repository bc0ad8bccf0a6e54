"""Hand-built transition-class models, and a plain generator to hold the compiled one against."""

import numpy as np

from tcgen._model.expr import Component, as_expr
from tcgen._model.interpreter import firings
from tcgen._model.model import Measure, Model, Reward
from tcgen._model.transitions import TransitionClass
from tcgen._model.updates import simultaneous


def transition(guard, rate, values, name="t"):
    return TransitionClass(name, "", as_expr(guard), tuple(simultaneous(values)), as_expr(rate))


def birth_death(birth, death, capacity):
    """M/M/1/capacity with the measure `length`; a capacity of None makes it infinite."""
    x = Component("x", 0, capacity)
    classes = (
        transition(True if capacity is None else x < capacity, birth, {x: x + 1}, "birth"),
        transition(x > 0, death, {x: x - 1}, "death"),
    )
    return Model("birth_death", (x,), (0,), classes, (Measure("length", Reward(x)),))


def interpreted_chain(model):
    """States in breadth-first order and the dense generator, by the interpreter alone."""
    index, states, entries = {model.initial: 0}, [model.initial], []
    for source, state in enumerate(states):
        for firing in firings(model, state):
            if index.setdefault(firing.target, len(states)) == len(states):
                states.append(firing.target)
            if firing.target != state:
                entries.append((source, index[firing.target], firing.rate))
    generator = np.zeros((len(states), len(states)))
    for source, target, rate in entries:
        generator[source, target] += rate
        generator[source, source] -= rate
    return states, generator


def stationary(generator):
    """The stationary vector of a dense generator with one closed class."""
    system = np.array(generator, dtype=float).T
    system[-1] = 1
    return np.linalg.solve(system, np.eye(len(system))[-1])
