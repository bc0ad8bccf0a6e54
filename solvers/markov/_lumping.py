"""Choosing between a model's own chain and the lumped one."""

import time
from dataclasses import replace

from tcgen._base import memory
from tcgen._base.errors import LimitError
from tcgen._methods.options import Options
from tcgen._model.model import Model, conceivable_states
from tcgen._model.symmetry.lumping import LumpedModel, lumped
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen._space.explore import TooManyStatesError, explore
from tcgen._space.graph import strong_components
from tcgen._space.prefix import first_states
from tcgen._space.space import StateSpace, states_in_orbits

#: A chain of so many states is solved as it is.
_FEW_STATES = 2**16
#: The first states of a lumped chain must stand for so many times as many.
_SAMPLE, _LEAST_GAIN = 2048, 1.5
#: The least that a long-run solution takes for each state.
BYTES_PER_STATE = 88


def smallest_chain(problem: Problem, options: Options, most: int | None) -> StateSpace:
    """Return the lumped chain if that answers the question and is worth it, and else the model's own."""
    given = problem.description
    of_members = options.distributions or options.response_times or given.job_measures or given.queries
    if of_members or not options.may_lump or problem._rerated() is not None:
        return problem.space(most)
    began, model = time.perf_counter(), problem.model
    if model.timetable or conceivable_states(model) <= _FEW_STATES:
        return problem.space(most)
    if (smaller := lumped(model)) is None:
        return problem.space(most)
    try:
        return problem.space(_FEW_STATES)  # which also tells a chain that is infinite
    except TooManyStatesError:
        pass
    sample = first_states(smaller, _SAMPLE)[0]
    if states_in_orbits(sample) < _LEAST_GAIN * sample.size:  # as of members that always move together
        return problem.space(most)

    def generate(roomy: Model) -> StateSpace:
        return explore(smaller if roomy is model else lumped(roomy) or roomy, most)

    space = problem.with_room(generate)
    space.seconds["generate"] = time.perf_counter() - began - space.seconds["compile"]
    if options.times or not isinstance(space.model, LumpedModel) or len(strong_components(space)[1]) == 1:
        return space
    if states_in_orbits(space) > (most or memory.available() // BYTES_PER_STATE):
        return space
    try:
        return problem.space(most)  # only this chain says which members get stuck, and how
    except LimitError:
        return space


def with_families(result: Result, model: Model) -> Result:
    """Name the members that were lumped. The probabilities of orbits are none of the model's states."""
    if not isinstance(model, LumpedModel):
        return result
    names = [[", ".join(each.name for each in member) for member in family] for family in model.families]
    return replace(result, details={**result.details, "lumped": names}, probabilities=None)
