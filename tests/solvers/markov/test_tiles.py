"""The tuned kernels against their plain versions: tiles against rows, and many threads against one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tcgen
from tcgen._kernels import team
from tcgen.solvers.markov._steady.chain import Chain
from tcgen.solvers.markov._steady.products import tiles
from tcgen.solvers.markov._steady.products.rows import RowSweeper
from tcgen.solvers.markov._steady.products.sweeps import Sweeper

RING = "Q[i in 1..6]: station ( mu = 1 + i / 4  t[Q[i % 6 + 1]] = 1 )  Initialize: ( Q[1].Length = 26 )"


@st.composite
def chains(draw):
    """Diagonals with gaps and few rates, so that entries join, and some scattered transitions."""
    size, random = draw(st.integers(2, 700)), np.random.default_rng(draw(st.integers(0, 99)))
    states = np.arange(size)
    pairs = [(states, (states + 1) % size), random.integers(size, size=(2, draw(st.integers(0, 2000))))]
    for shift in draw(st.lists(st.integers(-20, 20), max_size=6)):
        some = states[random.random(size) < 0.7]
        pairs.append((some, (some + shift) % size))
    sources, targets = np.concatenate(pairs, axis=1)
    plain = Chain.of_entries(size, sources, targets, np.ones(len(sources)))
    codes = random.integers(draw(st.integers(1, 3)), size=plain.transitions).astype(np.uint8)
    return Chain(plain.starts, plain.columns, codes, np.array([0.7, 30.0, 0.01]))


@pytest.fixture(scope="module")
def ring():
    space = tcgen.load("m.qn", text=RING)._problem.space()
    return Chain(space.starts, space.columns, space.codes, space.rates, space.packed)


def transitions(chain, names):
    ends = names[chain.sources()] * chain.size + names[chain.columns]
    return np.sort(ends * len(chain.rates) + chain.codes)


def assert_same_sweeps(tuned, plain):
    start = np.random.default_rng(0).random(tuned.size)
    assert np.allclose(tuned.holding, plain.holding, 1e-14, 0)
    for backward in (False, True):
        ours, theirs = np.array([[start, start]] * 2)
        tuned.push(*ours, backward)
        plain.push(*theirs, backward)
        assert np.allclose(ours[1], theirs[1], 1e-11, 0)
        assert np.allclose(ours[0], theirs[0], 0, 1e-11 * (theirs[1] / plain.holding).max())
    product = np.zeros_like(start)
    plain.spread(start, product)
    assert np.allclose(tuned.balance(start, 0 * start)[0], product, 0, 1e-11)


@given(chains())
def test_tiles_hold_each_transition_once_and_sweep_as_rows_do(chain):
    sweeper, names = Sweeper(chain), np.arange(chain.size)
    assert np.array_equal(transitions(sweeper.chain, names), transitions(chain, names))
    assert_same_sweeps(sweeper, RowSweeper(chain))


@pytest.mark.parametrize("words", [1, 2])
def test_sorted_levels_are_the_same_chain_in_fewer_entries(ring, words, monkeypatch):
    monkeypatch.setattr(tiles, "_SOME", 5000)
    keys = ring.keys if words == 1 else np.hstack([ring.keys & 0xFFF, ring.keys >> 12])
    sweeper, names = Sweeper(Chain(*ring.arrays, keys)), np.arange(ring.size)
    layout, vector = sweeper.tiles, names.astype(float)
    assert np.array_equal(transitions(sweeper.chain, names), transitions(ring, layout.places.astype(int)))
    assert np.array_equal(layout.restored(vector), layout.places)
    assert np.array_equal(layout.arranged(layout.restored(vector)), vector)
    assert len(layout.shifts) < ring.transitions / 3
    assert_same_sweeps(sweeper, RowSweeper(sweeper.chain))


def test_no_transition_joins_two_legs_that_may_run_side_by_side(ring):
    sweeper = Sweeper(ring)
    length, waits, together = sweeper.tiles.relay
    legs = np.sort([sweeper.chain.sources(), sweeper.chain.columns], axis=0) // (8 * length)
    earlier, later = legs[:, legs[0] != legs[1]]
    assert together and np.all(earlier < waits[later]) and np.all(waits <= np.arange(len(waits)))


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    results = []
    for count in (1, 3):
        monkeypatch.setattr(team, "threads", lambda count=count: count)
        results.append(tcgen.load("m.qn", text=RING).solve("ctmc"))
    assert results[0].measures == results[1].measures
    assert np.array_equal(results[0].probabilities, results[1].probabilities)


def test_a_fault_in_any_thread_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(team, "threads", lambda: 3)
    assert team.shared(divmod, [(n, 7) for n in range(50)]) == [divmod(n, 7) for n in range(50)]
    with pytest.raises(ZeroDivisionError):
        team.shared(divmod, [(1, n - 25) for n in range(50)])
