"""Solving without a matrix, against closed forms and against the stored chain."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from combinations import combination
from networks import load

import tcgen
from tcgen._base import checkpoints, memory
from tcgen._kernels import team
from tcgen.solvers.markov._matrix_free import cut, sweeps
from tcgen.solvers.markov._matrix_free.certificate import Anchor, Certificate, jumps_to
from tcgen.solvers.markov._matrix_free.chain import ImplicitChain
from tcgen.solvers.markov._matrix_free.links import Links

LINE = """
param K = 4, room = 3
Q[i in 1..K]: station ( lambda = (i == 1) * 0.9  service = erlang(k = 2, mean = 0.5 + i / 20)  blocking = BAS
                        nu = room  t[Q[min(i + 1, K)]] = (i < K) )
"""
APART = "Q[i in 1..3]: station ( lambda = 1  mu = 1 + i  nu = 24 )"


def without_matrix(system, **options):
    return system.solve("ctmc", algorithm="matrix-free", **options)


def assert_agree(ours, stored):
    assert (ours.states, ours.transitions) == (stored.states, stored.transitions)
    assert ours.exact and ours.details["algorithm"] == "matrix-free"
    for own, other in zip(ours, stored, strict=True):
        if other.value is not None:
            assert own.interval == "bound" and own.low <= other.high and other.low <= own.high, own.key
            assert own.value == pytest.approx(other.value, rel=1e-6, abs=1e-12), own.key


def test_small_measures_keep_their_relative_accuracy():
    result = without_matrix(load(APART))
    assert not result.warnings
    for i in (1, 2, 3):
        weights = [Fraction(1, 1 + i) ** n for n in range(25)]
        loss, truth = result[f"Q[{i}].loss_rate"], weights[-1] / sum(weights)
        assert loss.low <= truth <= loss.high < loss.low * (1 + 1e-6)
    assert loss.value < 1e-14


@pytest.mark.parametrize("seed", range(200, 212))
def test_random_networks_agree_with_their_stored_chains(seed):
    system = load(str(combination(seed)))
    stored = system.solve("ctmc")
    if any("deadlock" in each or "closed classes" in each for each in stored.warnings):
        pytest.skip("only a stored chain is solved if it does not come back")
    assert_agree(without_matrix(system), stored)


def test_every_cut_gives_the_products_of_the_generator():
    space = load(LINE, K=3)._problem.space()
    numbering = ImplicitChain(space.model).packed.numbering
    generator, x = space.generator(), np.random.default_rng(0).random(space.size)
    for level in range(len(numbering.order) + 1):
        blocks = cut.Cut(numbering, level)
        states = [tuple(each) for each in numbering.layout.unpack(blocks[0 : space.size]).tolist()]
        places = {space.state(at): at for at in range(space.size)}
        order, sweeper = [places[each] for each in states], sweeps.Sweeper(Links(blocks))
        for incoming, truth in ((True, x @ generator), (False, generator @ x)):
            own = x[order]
            parts = sweeper.sums(own, incoming, lambda at, sums, leaving, own=own: sums - leaving * own[at])
            assert np.concatenate(parts) == pytest.approx(truth[order], abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_the_margins_hold_for_a_vector_that_is_wrong(seed):
    space = load(LINE, K=2)._problem.space()
    chain, draw = ImplicitChain(space.model), np.random.default_rng(seed)
    places = {space.state(at): at for at in range(space.size)}
    order = [places[chain.state(at)] for at in range(space.size)]
    generator = space.generator().toarray()[np.ix_(order, order)]
    truth = np.linalg.lstsq(np.vstack([generator.T, np.ones(space.size)]), np.eye(space.size + 1)[-1])[0]
    flows, anchor = -truth * generator.diagonal(), int(draw.integers(space.size))
    found = jumps_to(
        chain.sweeper, np.zeros(space.size), Anchor(anchor, flows.sum() / flows[anchor], False), 0, bool
    )
    jumps = next(each for each in found if each < math.inf)
    killed = generator / -generator.diagonal()[:, None] + np.eye(space.size)
    killed[:, anchor] = 0
    assert jumps >= np.linalg.solve(np.eye(space.size) - killed, np.ones(space.size)).max()
    x = truth * (1 + 10.0 ** -draw.integers(7, 10) * np.linspace(-1, 1, space.size))
    x[truth.argmin()] *= 1 + 1e-6
    rewards = np.vstack([np.eye(space.size), draw.random((5, space.size))])
    margins = Certificate(chain.sweeper, x, 0.0, jumps).margins(rewards @ x, rewards.max(axis=1))
    assert np.all(abs(rewards @ (x - truth)) <= margins) and margins.max() < 0.5


def test_distributions_agree_too():
    system = load(LINE)
    ours, stored = without_matrix(system, distributions=True), system.solve("ctmc", distributions=True)
    assert_agree(ours, stored)
    for own, other in zip(ours.curves, stored.curves, strict=True):
        assert np.all(np.array(own.low) <= other.high) and np.all(np.array(other.low) <= own.high)


@pytest.mark.parametrize("settings", [{}, {"accumulated": True}])
@pytest.mark.parametrize("text", [LINE, "time discrete\nQ: station ( lambda = 0.3  mu = 0.4  nu = 30 )"])
def test_measures_at_a_time_agree(text, settings):
    system, options = load(text), {"time": [0, 1, 12], **settings}
    assert_agree(without_matrix(system, **options), system.solve("ctmc", **options))


def test_transient_states_get_no_weight():
    warming = "On: component ( high = 3 )\nWarm: transition ( guard = On < 3  rate = 0.5  set[On] = On + 1 )"
    found = without_matrix(
        load(f"{warming}\nQ: station ( lambda = 1  mu = 2  nu = 9 )\nmeasure Cold = On < 3")
    )
    assert found["Cold"].low == 0 and found["Cold"].high < 1e-12
    assert found["Q.loss_rate"].value == pytest.approx(1 / 1023, rel=1e-7)


def test_a_chain_that_does_not_come_back_is_refused():
    fork = (
        "Way: component ( high = 2 )\nGo[i in 1..2]: transition ( guard = Way == 0  rate = i  set[Way] = i )"
    )
    with pytest.raises(tcgen.LimitError, match="never leaves the state"):
        without_matrix(load(fork + "\nmeasure M = Way"))
    with pytest.raises(tcgen.LimitError, match="several closed classes"):
        without_matrix(load(fork + "\nQ: station ( lambda = 1  mu = 2  nu = 9 )"))


@pytest.mark.parametrize("seed", range(4))
def test_a_stiff_chain_is_right_or_says_that_it_is_not_tight(seed):
    slow = 10.0 ** -random.Random(seed).uniform(3, 12)
    system = load(f"""
        Mode: component ( high = 1 )
        Flip: transition ( rate = {slow} * (1 + 2 * Mode)  set[Mode] = 1 - Mode )
        Q: station ( lambda = 1 + Mode  mu = 2  nu = 20 )
        measure Share = Mode
    """)
    try:
        result = without_matrix(system)
    except tcgen.NotConvergedError:
        return
    share = result["Share"]
    assert share.low <= 0.25 <= share.high
    assert share.high - share.low <= 2.5e-7 or "could not be proved" in result.warnings[0]


def test_the_result_is_the_same_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(sweeps, "_LEAST", 64)
    several = without_matrix(load(LINE)).records()
    monkeypatch.setattr(team, "threads", lambda: 1)
    assert without_matrix(load(LINE)).records() == several


def test_ctmc_and_exact_turn_to_it_when_the_chain_does_not_fit(monkeypatch):
    system = load(LINE, K=5, room=5)
    states = system.count_states()
    monkeypatch.setattr(memory, "available", lambda: 80 * states + 2**23)
    monkeypatch.setattr("tcgen.solvers.markov._lumping.BYTES_PER_STATE", 400)
    result = system.solve(exact=True, tolerance=1e-3)
    assert (result.states, result.details["algorithm"]) == (states, "matrix-free")
    assert result["Q[5].throughput"].value == pytest.approx(0.9 - result["Q[1].loss_rate"].value, rel=1e-4)


def test_a_chain_whose_vectors_do_not_fit_is_refused_with_its_size():
    with pytest.raises(tcgen.LimitError, match="solving 95,367,431,640,625 states, even without a matrix"):
        without_matrix(load("Q[i in 1..10]: station ( lambda = 1  mu = 1 + i  nu = 24 )"))


@pytest.mark.parametrize("stage", ["solving", "proving"])
def test_a_run_that_is_stopped_goes_on_from_its_checkpoint(tmp_path, monkeypatch, stage):
    class Killed(BaseException):
        pass

    def kill(text):
        seen.append(text.startswith(stage))
        if sum(seen) == (50 if stage == "solving" else 6):
            raise Killed

    monkeypatch.setattr(checkpoints, "_SECONDS", 0.0)
    monkeypatch.setattr(checkpoints, "_BYTES_A_SECOND", math.inf)
    system, seen = load(LINE), []
    whole = without_matrix(system, checkpoint="off")
    with pytest.raises(Killed), tcgen.on_progress(kill):
        without_matrix(system, checkpoint=tmp_path)
    assert "resumed" not in without_matrix(load(LINE, room=2), checkpoint=tmp_path).details
    resumed = without_matrix(system, checkpoint=tmp_path)
    assert resumed.details["resumed"] and resumed.details["sweeps"] < whole.details["sweeps"] - 20
    assert_agree(resumed, whole)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "damage", [lambda x: x[:-3], lambda x: x * np.nan, lambda x: -x, lambda x: x[::-1] ** 3]
)
def test_a_damaged_checkpoint_costs_only_time(tmp_path, monkeypatch, damage):
    monkeypatch.setattr(checkpoints, "_SECONDS", 0.0)
    monkeypatch.setattr(checkpoints, "_BYTES_A_SECOND", math.inf)
    monkeypatch.setattr(checkpoints.Checkpoints, "remove", lambda _: None)
    system = load(LINE, K=2)
    whole = without_matrix(system, checkpoint=tmp_path)
    for path in tmp_path.iterdir():
        damage(np.fromfile(path)).tofile(path)
    assert_agree(without_matrix(system, checkpoint=tmp_path), whole)
