"""Running the timed model of any network, and holding its estimates to known values."""

from dataclasses import replace

import numpy as np
from networks import load

from tcgen._methods.simulation import SimulationOptions, simulate
from tcgen._problem.problem import Problem


def with_jobs(problem, **options):
    """Simulate the timed model, even where the Markov model would be taken."""
    timed = Problem(problem.name, replace(problem.description, prefers_jobs=True), problem.registry)
    return simulate(timed, SimulationOptions(**{"seed": 1, "events": 1_000_000, **options}))


def run(text, **options):
    return with_jobs(load(text)._problem, **options)


def visits(text, **options):
    """The result, and the rows of its log."""
    rows = []
    return run(text, on_visits=rows.extend, **{"events": 100_000, **options}), rows


def misses(value, true):
    """Whether a value is off by more than its interval is wide, which is four standard errors."""
    return abs(value.value - true) > value.high - value.low + 1e-9 * abs(true) + 1e-12


def assert_near(result, expected, within=0.05):
    """Each value must agree with its own interval, and that must be narrow enough to show a fault."""
    for key, true in expected.items():
        value = result[key]
        assert value.low is not None, (key, result.warnings)
        assert not misses(value, true), (key, value, true)
        assert value.high - value.low <= 2 * within * abs(true) + 1e-12, (key, value)


def assert_alike(sampled, exact):
    """Hold a simulation to an exact result. With so many measures, each may be off by six standard errors."""
    truth = {value.key: value.value for value in exact if value.value is not None}
    judged = [value for value in sampled if value.low is not None and value.key in truth]
    for value in judged:
        room = 1.5 * (value.high - value.low) + 1e-5 * abs(truth[value.key]) + 1e-9
        assert abs(value.value - truth[value.key]) <= room, (value, truth[value.key])
    return len(judged)


def write_log(path, **columns):
    rows = np.column_stack(list(columns.values())).tolist()
    path.write_text("\n".join([",".join(columns), *(",".join(map(repr, row)) for row in rows)]))
