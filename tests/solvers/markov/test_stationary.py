"""The algorithms for an irreducible chain, against exact arithmetic and closed forms."""

import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from exact_chains import exact_long_run, irreducible_edges

import tcgen
from tcgen._base import memory
from tcgen._base.errors import LimitError, NotConvergedError
from tcgen._problem.warm_start import Workspaces
from tcgen.solvers.markov._classes import limiting_vector
from tcgen.solvers.markov._steady import chain as chains
from tcgen.solvers.markov._steady import choice
from tcgen.solvers.markov._steady.chain import Chain, StoppingRule
from tcgen.solvers.markov._steady.choice import ALGORITHMS, stationary
from tcgen.solvers.markov._steady.direct import frontal as gth
from tcgen.solvers.markov._steady.direct.dissection import dissect
from tcgen.solvers.markov._steady.direct.small import eliminate_dense
from tcgen.solvers.markov._steady.iterative.krylov import Krylov
from tcgen.solvers.markov._steady.products.sweeps import Sweeper


def chain_of(size, edges):
    return Chain.of_entries(
        size,
        *(
            np.array(each, kind)
            for each, kind in zip(zip(*edges, strict=True), (int, int, float), strict=True)
        ),
    )


def queues(*shapes):
    """Independent queues, each (birth, death, capacity), and the product of their geometric laws."""
    matrix, law = scipy.sparse.csr_array((1, 1)), np.ones(1)
    for birth, death, capacity in shapes:
        own = scipy.sparse.diags_array(
            [[float(birth)] * capacity, [float(death)] * capacity], offsets=[1, -1]
        )
        shares = (birth / death) ** np.arange(capacity + 1.0)
        matrix, law = scipy.sparse.kronsum(own, matrix), np.kron(law, shares / shares.sum())
    return Chain.of(matrix), law


def assert_holds(found, law, tolerance=1e-6):
    assert np.all(found.low <= law * (1 + 1e-13)) and np.all(law * (1 - 1e-13) <= found.high)
    shown = law > 1e-230
    assert np.all((found.high - found.low)[shown] <= tolerance * law[shown])
    assert found.vector[shown] == pytest.approx(law[shown], rel=tolerance, abs=0)


@pytest.mark.parametrize(("size", "orders"), [(2, 12), (7, 12), (30, 12), (30, 2), (120, 5), (230, 12)])
def test_the_exact_answer_is_never_outside_the_bounds(size, orders):
    solved = dict.fromkeys(ALGORITHMS, 0)
    seeds = range(1 if size > 100 else 8)
    for seed in seeds:
        edges = irreducible_edges(seed, size, orders)
        exact = exact_long_run(size, edges)
        for algorithm in ALGORITHMS:
            try:
                found = stationary(chain_of(size, edges), StoppingRule(), algorithm)
            except NotConvergedError:
                continue
            solved[algorithm] += 1
            assert all(
                Fraction(a) <= p <= Fraction(b) for a, p, b in zip(found.low, exact, found.high, strict=True)
            )
            assert np.all(found.high - found.low <= 1e-6 * found.vector)
    assert solved["auto"] == solved["gth"] == len(seeds)
    assert orders > 5 or set(solved.values()) == {len(seeds)}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    "shapes",
    [
        [(0.9, 1, 30), (1.1, 1, 30)],
        [(1e-3, 1, 25), (1, 2, 8), (3, 1, 5)],
        [(1, 1.2, 12), (1e-8, 3e-8, 2), (2, 1, 12)],
    ],
    ids=["heavy", "tiny", "stiff"],
)
def test_each_algorithm_gives_every_probability_to_the_tolerance(algorithm, shapes):
    chain, law = queues(*shapes)
    found = stationary(chain, StoppingRule(), algorithm)
    assert algorithm in ("auto", found.algorithm)
    assert_holds(found, law)


def test_elimination_crosses_a_valley_deeper_than_any_double():
    half = 700
    up = np.append(np.full(half, 0.125), np.full(half, 8.0))
    found = stationary(Chain.of(scipy.sparse.diags_array([up, np.ones(2 * half)], offsets=[1, -1])))
    assert found.low[0] <= 7 / 16 <= found.high[0] and found.vector[-1] == pytest.approx(7 / 16, rel=1e-12)
    assert (found.low[half], found.vector[half]) == (0, 0) and 0 < found.high[half] < 1e-299


@pytest.mark.parametrize("algorithm", ["gauss-seidel", "krylov"])
def test_a_coupling_that_no_residual_shows_is_not_taken_for_convergence(algorithm):
    chain, _ = queues((1e-40, 3e-40, 1), (1, 2, 10))
    with pytest.raises(NotConvergedError, match=f"sweeps of {algorithm}"):
        stationary(chain, StoppingRule(), algorithm)


def test_auto_moves_on_when_an_algorithm_stalls(monkeypatch):
    chain, law = queues((0.95, 1, 40), (1, 1, 40))
    monkeypatch.setattr(choice, "_SMALL", 0)
    assert stationary(chain).algorithm == "krylov"
    monkeypatch.setattr(Krylov, "stall_limit", 0)
    assert stationary(chain).algorithm == "gth"
    monkeypatch.setattr(choice, "dissect", lambda *_: None)
    found = stationary(chain)
    assert found.algorithm == "multilevel"
    assert_holds(found, law)


def test_a_tolerance_below_the_bound_of_elimination_is_met_by_a_certificate():
    chain, law = queues((0.5, 1, 40), (0.75, 1, 40))
    assert_holds(stationary(chain, StoppingRule(1e-12)), law, 1e-12)


def test_work_in_slices_gives_the_same_vector(monkeypatch):
    whole = [
        stationary(queues((1, 2, 20), (2, 3, 20))[0], None, name).vector for name in ("gth", "gauss-seidel")
    ]
    monkeypatch.setattr(chains, "_SLICE", 100)
    monkeypatch.setattr(gth, "_SLICE", 100)
    for name, vector in zip(("gth", "gauss-seidel"), whole, strict=True):
        assert np.array_equal(stationary(queues((1, 2, 20), (2, 3, 20))[0], None, name).vector, vector)


def test_gauss_seidel_needs_no_room_for_extrapolation(monkeypatch):
    chain, law = queues((1, 2, 20), (1, 3, 20))
    monkeypatch.setattr(memory, "fits", lambda size: size < 9.5 * 8 * chain.size)
    assert_holds(stationary(chain, None, "gauss-seidel"), law)
    with pytest.raises(LimitError, match="memory"):
        stationary(chain, None, "multilevel")


def test_multilevel_copes_with_blocks_of_very_different_sizes():
    """Blocks of one to 23 states, whose probabilities span 135 orders of magnitude."""
    text = """A: station ( mu = 1000  t[B] = 0.999999  t[C] = 0.000001 )  B: station ( mu = 900  t[A] = 1 )
        C: station ( mu = 0.002  t[D] = 0.5  t[A] = 0.5 )  D: station ( mu = 0.001  t[E] = 1 )
        E: station ( mu = 500  t[A] = 1 )  Initialize: ( A.Length = 22 )"""
    system = tcgen.load("m.qn", text=text)
    result, reference = system.solve("ctmc", algorithm="multilevel"), system.solve("mva")
    assert not result.warnings
    for node in "ABCDE":
        assert (
            result[f"{node}.length"].low <= reference[f"{node}.length"].value <= result[f"{node}.length"].high
        )


def test_a_long_thin_chain_is_eliminated_without_a_sweep(monkeypatch):
    monkeypatch.setattr(Sweeper, "relax", None)
    chain, law = queues((1, 1, 12_000), (1, 3, 2))
    assert_holds(stationary(chain), law)


@pytest.mark.parametrize("seed", range(6))
def test_elimination_in_a_band_gives_the_exact_answer(seed):
    edges = irreducible_edges(seed, 60, 12)
    found, exact = eliminate_dense(chain_of(60, edges)), exact_long_run(60, edges)
    assert all(Fraction(a) <= p <= Fraction(b) for a, p, b in zip(found.low, exact, found.high, strict=True))
    assert np.all(found.high - found.low < 1e-11 * found.vector)


@pytest.mark.parametrize("birth", [1e-3, 1e3])
def test_elimination_in_a_band_gives_up_what_doubles_cannot_hold(birth):
    chain = Chain.of(scipy.sparse.diags_array([[birth] * 150, [1.0] * 150], offsets=[1, -1]))
    assert eliminate_dense(chain) is None
    assert stationary(chain).vector.max() == pytest.approx(0.999, rel=1e-12)


def test_the_precise_residual_is_within_its_error_bound():
    edges = irreducible_edges(5, 40, 12)
    exact = exact_long_run(40, edges)
    head = np.array([float(p) for p in exact])
    tail = np.array([float(p - Fraction(h)) for p, h in zip(exact, head, strict=True)])
    truth, flows = [Fraction(0)] * 40, np.zeros(40)
    for source, target, rate in edges:
        flow = (Fraction(head[source]) + Fraction(tail[source])) * rate
        truth[source] -= flow
        truth[target] += flow
        flows[source] += flow
    product, errors = Sweeper(chain_of(40, edges)).balance(head, tail)
    assert all(abs(Fraction(p) - t) <= e for p, t, e in zip(product, truth, errors, strict=True))
    assert np.all(errors < 1e-29 * flows)


def test_dissection_keeps_the_fill_of_a_grid_low_even_with_a_hub():
    chain, _ = queues((1, 1, 99), (1, 1, 99))
    states = np.arange(chain.size)
    rows, columns = np.append(chain.sources(), states), np.append(chain.columns, 0 * states)
    for each in (chain, Chain.of_entries(chain.size, rows, columns, np.ones(len(rows)))):
        plan = dissect(each)
        assert sorted(plan.position) == list(states)
        assert plan.fill < 4 * chain.size * math.log2(chain.size)
    assert dissect(chain, 1e-4) is None


def test_a_guess_and_workspaces_from_a_neighbour_spare_work_but_prove_nothing(monkeypatch):
    sweeps, relax = [], Sweeper.relax
    monkeypatch.setattr(Sweeper, "relax", lambda *args, **more: sweeps.append(1) or relax(*args, **more))
    workspaces, counts = Workspaces(), []
    for birth, guessed in ((0.8, None), (0.8, 0.01), (0.801, 0.80099)):
        chain, law = queues((birth, 1, 15), (1, 1.2, 15), (1, 1, 6))
        guess = guessed and queues((guessed, 1, 15), (1, 1.2, 15), (1, 1, 6))[1]
        assert_holds(stationary(chain, StoppingRule(guess=guess, workspaces=workspaces), "krylov"), law)
        counts.append(len(sweeps) - sum(counts))
    alone, misled, helped = counts
    assert misled == alone and helped < alone / 2


def test_the_limit_from_a_start_vector_leaves_out_what_it_does_not_reach():
    rates = np.zeros((6, 6))
    rates[0, 1], rates[0, 2], rates[2, 3], rates[3, 2], rates[4, 5] = 1, 3, 1, 2, 1
    found = limiting_vector(rates, np.array([0.8, 0.2, 0, 0, 0, 0]))
    assert found == pytest.approx([0, 0.4, 0.4, 0.2, 0, 0], rel=1e-12)
