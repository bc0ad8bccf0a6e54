import math

import numpy as np
import pytest
from small_models import birth_death, interpreted_chain, transition

import tcgen
from tcgen import InputError, LimitError
from tcgen._base import memory
from tcgen._base.errors import UnboundedError
from tcgen._model.expr import Component, total, where
from tcgen._model.model import Model
from tcgen._space.explore import explore


def ring(stations, jobs, capacity=None):
    queues = [Component(f"q{i}", 0, capacity) for i in range(stations)]
    pairs = zip(queues, queues[1:] + queues[:1], strict=True)
    classes = tuple(transition(a > 0, 1 + i, {a: a - 1, b: b + 1}) for i, (a, b) in enumerate(pairs))
    return Model("ring", tuple(queues), (jobs,) + (0,) * (stations - 1), classes)


def assert_same_as_interpreted(model):
    space = explore(model)
    states, generator = interpreted_chain(model)
    assert [space.state(i) for i in range(space.size)] == states
    np.testing.assert_allclose(space.generator().toarray(), generator, rtol=1e-13)
    assert space.transitions == np.count_nonzero(generator > 0)


@pytest.mark.parametrize(("stations", "jobs"), [(8, 14), (150, 2), (2, 70_000)])
def test_a_ring_has_the_binomial_number_of_states(stations, jobs):
    assert explore(ring(stations, jobs)).size == math.comb(stations + jobs - 1, jobs)


def test_states_of_many_words():
    assert_same_as_interpreted(ring(7, 3, capacity=2**40))


def test_classes_with_one_target_are_merged_and_self_loops_dropped():
    x = Component("x", -2, 2)
    moves = [(x < 2, 1.5, {x: x + 1}), (x < 1, 0.25, {x: x + 1}), (True, 7, {x: 0}), (True, x * x, {x: -x})]
    assert_same_as_interpreted(Model("m", (x,), (1,), tuple(transition(*move) for move in moves)))


def test_assignments_are_simultaneous():
    x, y = Component("x", 0, 3), Component("y", 0, 3)
    space = explore(Model("swap", (x, y), (1, 2), (transition(True, 1, {x: y, y: x}),)))
    assert [space.state(i) for i in range(space.size)] == [(1, 2), (2, 1)]


@pytest.mark.parametrize(("capacity", "dtype"), [(200, np.uint8), (300, np.uint16), (70_000, np.uint32)])
def test_rate_codes_widen_with_the_number_of_rates(capacity, dtype):
    x = Component("x", 0, capacity)
    space = explore(Model("m", (x,), (0,), (transition(x < capacity, 1 + x / 3, {x: x + 1}),)))
    assert space.codes.dtype == dtype
    np.testing.assert_array_equal(space.rates[space.codes], 1 + np.arange(capacity) / 3)


def test_a_component_without_a_capacity_is_widened_and_never_wraps():
    x, y = Component("x"), Component("y")
    classes = (transition(x + y < 700, 1, {x: x + 1}), transition(x > 690, 1, {x: x - 1, y: y + 1}))
    assert_same_as_interpreted(Model("m", (x, y), (0, 0), classes))


def test_endless_growth_is_refused_at_once_by_name():
    with pytest.raises(UnboundedError, match=r"x can grow without end.*simulate"):
        explore(birth_death(1, 2, None))


def test_growth_through_a_cycle_of_phases_at_a_falling_rate_is_found():
    x, phase = Component("x"), Component("phase", 0, 3)
    step = transition(True, 1 / (1 + x), {phase: (phase + 1) % 4, x: x + where(phase == 3, 1, 0)})
    with pytest.raises(UnboundedError):
        explore(Model("m", (x, phase), (0, 0), (step,)))


def test_a_rate_that_falls_to_zero_bounds_a_queue():
    x = Component("x")
    assert explore(Model("m", (x,), (0,), (transition(True, 5000 - x, {x: x + 1}),))).size == 5001


def test_faults_name_the_class_and_the_state():
    x = Component("x", 0, 3)
    with pytest.raises(InputError, match=r"up sets x to 4, outside 0\.\.3, in the state \(x = 3\)"):
        explore(Model("m", (x,), (0,), (transition(True, 1, {x: x + 1}, "up"),)))
    with pytest.raises(InputError, match=r"up has the rate -0.5 in the state \(x = 2\)"):
        explore(Model("m", (x,), (0,), (transition(x < 3, 1.5 - x, {x: x + 1}, "up"),)))
    twice = (transition(x < 3, 0.5, {x: x + 1}), transition(x > 1, 0.6, {x: 0}))
    with pytest.raises(InputError, match=r"sum to more than 1, in the state \(x = 2\)"):
        explore(Model("m", (x,), (0,), twice, discrete=True))


def test_it_stops_with_the_count_so_far_before_memory_runs_out():
    with memory.capped(1), pytest.raises(LimitError, match=r"stopped at [\d,]+ states.*simulate"):
        explore(ring(12, 40))


@pytest.mark.parametrize("rate", ["2", "2 + sum(j in 1..4, Q[j].Length / 13 ^ j)"])
def test_two_threads_find_the_same_chain_as_one(monkeypatch, rate):
    # The components outgrow their fields, two classes share a target, and there may be many rates.
    text = f"""Q[i in 1..4]: station ( lambda = Q[i].Length < 11  mu = {rate}  patience = exp(rate = 1) )"""
    spaces = []
    monkeypatch.setattr("tcgen._space.explore._WIDE", 20)
    monkeypatch.setattr("tcgen._space.explore._CHUNK", 700)
    for count in (1, 2):
        monkeypatch.setattr("tcgen._kernels.team.threads", lambda count=count: count)
        spaces.append(tcgen.load("m.qn", text=text)._problem.space())
    one, two = spaces
    assert one.size == 12**4
    for name in ("packed", "starts", "columns", "codes", "rates"):
        np.testing.assert_array_equal(getattr(one, name), getattr(two, name))


def test_paths_are_shortest():
    space = explore(ring(4, 3))
    queues = space.model.components
    distance = space.values([total(i * queue for i, queue in enumerate(queues))])[:, 0]
    for index in range(space.size):
        assert len(space.trace(space.path(index))) == distance[index]
