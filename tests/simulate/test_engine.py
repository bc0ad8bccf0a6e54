"""The three event loops, against the interpreter, each other and exact chains."""

import numpy as np
import pytest
from hypothesis import given, settings
from job_level import networks, text_of
from networks import load, measures, model_of

from tcgen import InputError
from tcgen._model.interpreter import fire, value_in
from tcgen.simulate._compiler.program import Program
from tcgen.simulate._engine.machine import Machine, stream

LOOPS = {"fused": {"small": True}, "plain": {"small": True, "fuse": False}, "tracking": {"small": False}}
LINE = """Q[i in 1..{last}]: station ( lambda = 3 * (i == 1)  mu = 1 + i % 2  nu = 1
                                       blocking = BAS  t[Q[i + 1]] = 1 )
          Q[{last} + 1]: station ( mu = 0.5  nu = 1 )"""


def machine(model, loop, seed=1):
    return Machine(Program(model, **LOOPS[loop]), stream(seed, 0))


def follows_the_interpreter(model, loop, events):
    """Each event leads where the interpreter says, and the rewards are the sums over those events."""
    run, earned = machine(model, loop), np.zeros(len(model.measures))
    for _ in range(events):
        state, began, before = tuple(run.state.tolist()), run.clock, run.events
        run.run(1)
        if run.events == before:
            break
        firing = fire(model, state, run.fired)
        assert tuple(run.state.tolist()) == firing.target
        for number, measure in enumerate(model.measures):
            earned[number] += value_in(model, state, measure.reward.state) * (run.clock - began)
            earned[number] += sum(firing.counts.get(counter, 0) for counter in measure.reward.counters)
    assert run.program.rewards(run.columns())[run.program.above] == pytest.approx(earned, abs=1e-9)


@pytest.mark.parametrize("loop", ["fused", "tracking"])
@settings(max_examples=8)
@given(stations=networks(most_stations=2))
def test_events_on_random_networks_are_the_interpreters(loop, stations):
    follows_the_interpreter(model_of(text_of(stations)), loop, 40)


def test_a_long_cascade_of_blocked_servers_is_the_interpreters():
    follows_the_interpreter(model_of(LINE.format(last=11)), "tracking", 300)


@pytest.mark.parametrize(
    "text",
    [
        LINE.format(last=2),
        "Q: station ( arrival = mmpp(Q = [[-1, 1], [2, -2]], rates = [1, 4])  mu = 2  nu = 5 )",
        "classes A, B  Q: station ( lambda = 1  mu[A] = 2  mu[B] = 3  nu = 6 )",
    ],
)
def test_the_fused_loop_repeats_the_plain_one_bit_for_bit(text):
    model = model_of(text)
    fused, plain = machine(model, "fused"), machine(model, "plain")
    assert (fused.program.fused, plain.program.fused) == (True, False)
    assert fused.batch(50_000).tolist() == plain.batch(50_000).tolist()
    assert fused.state.tolist() == plain.state.tolist()


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize(
    "text",
    [
        """A: station ( lambda = 40  mu = 9  servers = 6  nu = 9  t[B] = 0.01  t[C] = 0.02  t[A] = 0.1 )
           B: station ( mu = 0.3 / (1 + C.Length)  nu = 2 )  C: station ( mu = 1000  nu = 1 )""",
        LINE.format(last=5),
    ],
)
def test_each_loop_draws_events_at_their_rates(loop, text):
    model, exact = model_of(text), measures(text)
    run = machine(model, loop)
    sums = run.batch(2_000_000)
    for measure, value in zip(model.measures, sums[run.program.above] / sums[run.program.below], strict=True):
        assert value == pytest.approx(exact[measure.key], rel=0.04, abs=6e-4), measure.key


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X: component ( high = 3 )  Up: transition ( rate = 1  set[X] = X + 1 )", r"sets X to 4.*X = 3"),
        ("Q: station ( lambda = 1  mu = 3 - Q.Length )", r"rate -1.*Length = 4"),
        (
            "X: component ( high = 9 initial = 6 )  Cut: transition ( rate = 1  set[X] = X / 2 )",
            r"whole.*X = 3",
        ),
        ("time discrete  Q: station ( lambda = 0.5  mu = 0.3  servers = 2  nu = 3 )", r"more than 1.*= 2"),
    ],
)
def test_a_fault_is_explained_with_its_state(loop, text, cause):
    with pytest.raises(InputError, match=cause):
        machine(model_of(text), loop).run(100_000)


def test_a_conserved_sum_does_not_drift_and_memory_does_not_grow():
    ring = """Q[i in 1..40]: station ( mu = 1 + i / 7  t[Q[i % 40 + 1]] = 1 )
              Initialize: ( Q[i in 1..40].Length = 1 )"""
    run = machine(model_of(ring), "tracking")
    size = run._memory.nbytes
    sums = run.batch(3_000_000)
    whole = [m.key for m in run.program.model.measures].index("System.length")
    assert sums[run.program.above[whole]] / sums[0] == pytest.approx(40, rel=1e-12)
    assert run._memory.nbytes == size


def test_a_ring_of_1e40_states_has_the_throughput_of_its_formula():
    ring = """Q[i in 1..60]: station ( mu = 2  t[Q[i % 60 + 1]] = 1 )
              Initialize: ( Q[i in 1..60].Length = 2 )"""
    found = load(ring).simulate(seed=1, events=3_000_000)
    assert found["Q[7].throughput"].value == pytest.approx(2 * 120 / 179, rel=0.01)
    assert (found["System.length"].low, found["System.length"].high) == (120, 120)
