"""The shared numerical tools, each against an independent answer."""

from fractions import Fraction

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize

from tcgen._numerics.anderson import Anderson
from tcgen._numerics.components import closed_classes, components_of
from tcgen._numerics.graphs import reachable
from tcgen._numerics.gth import gth
from tcgen._numerics.newton import Newton
from tcgen._numerics.null_space import null_space
from tcgen.solvers.markov._band import eliminate, substitute, substitute_left

SEEDS = st.integers(0, 10**6)
GRAPHS = (
    st.integers(1, 12)
    .flatmap(
        lambda size: st.lists(st.lists(st.integers(0, size - 1), max_size=3), min_size=size, max_size=size)
    )
    .map(lambda rows: dict(enumerate(rows)))
)


@given(SEEDS, st.integers(1, 12))
def test_gth_balances_a_random_chain_whatever_its_diagonal(seed, size):
    random = np.random.default_rng(seed)
    rates = random.random((size, size)) * (random.random((size, size)) < 0.3) + np.roll(np.eye(size), 1, 1)
    expected = linalg.null_space((rates - np.diag(rates.sum(axis=1))).T, 1e-12)[:, 0]
    assert gth(rates)[0] == pytest.approx(expected / expected[0], rel=1e-9)


def test_gth_keeps_every_digit_of_a_tiny_probability():
    ratios, _ = gth(np.diag(np.full(24, 1e-12), 1) + np.diag(np.ones(24), -1))
    assert ratios == pytest.approx([float(Fraction(1e-12) ** n) for n in range(25)], rel=1e-14, abs=0)


@given(SEEDS, st.integers(1, 10), st.integers(0, 3), st.integers(0, 3))
def test_one_banded_elimination_solves_from_both_sides(seed, size, lower, upper):
    random = np.random.default_rng(seed)
    rates = np.triu(np.tril(random.random((size, size)), upper), -lower)
    leak, side = random.random((2, size)) + 0.01
    matrix = np.diag(rates.sum(axis=1) + leak) - rates
    band, (rows, columns) = np.zeros((size, lower + upper + 1)), rates.nonzero()
    band[rows, columns - rows + lower] = rates[rows, columns]
    sides, row = np.column_stack([leak, side]), side.copy()
    eliminate(band, lower, sides, 0, size)
    substitute(band, lower, sides, 0, size)
    substitute_left(band, lower, row)
    assert sides[:, 1] == pytest.approx(np.linalg.solve(matrix, side), rel=1e-9)
    assert row == pytest.approx(np.linalg.solve(matrix.T, side), rel=1e-9)


@given(GRAPHS)
def test_components_and_reachability_are_those_of_networkx(graph):
    other, found = networkx.DiGraph(graph), components_of(graph)
    assert set(map(frozenset, found)) == set(map(frozenset, networkx.strongly_connected_components(other)))
    position = {vertex: index for index, group in enumerate(found) for vertex in group}
    assert all(position[source] <= position[target] for source, target in other.edges)
    labels, count = closed_classes(networkx.to_scipy_sparse_array(other, list(graph)))
    closed = {frozenset(np.flatnonzero(labels == label).tolist()) for label in range(count)}
    assert closed == set(map(frozenset, networkx.attracting_components(other)))
    distances = networkx.single_source_shortest_path_length(other, 0)
    assert [distances[vertex] for vertex in reachable([0], graph)] == sorted(distances.values())


@given(st.lists(st.lists(st.integers(-2, 2), min_size=5, max_size=5), max_size=6))
def test_the_null_space_is_orthogonal_and_complete(rows):
    matrix = np.array([*rows, [0] * 5])
    basis = null_space(({column: n for column, n in enumerate(row) if n} for row in rows), 5)
    vectors = np.array([[0] * 5, *([vector.get(column, 0) for column in range(5)] for vector in basis)])
    assert not (matrix @ vectors.T).any()
    assert len(basis) == np.linalg.matrix_rank(vectors) == 5 - np.linalg.matrix_rank(matrix)


def test_the_null_space_tells_apart_what_floating_point_cannot():
    assert null_space([{0: 10**18, 1: 1}, {0: 10**18 + 1, 1: 1}], 2) == []


@given(SEEDS, st.integers(1, 6))
def test_anderson_solves_a_slow_linear_iteration_in_as_many_steps_as_it_has_unknowns(seed, size):
    random = np.random.default_rng(seed)
    matrix, offset = random.random((size, size)), random.random(size)
    matrix *= 0.999 / matrix.sum(axis=1, keepdims=True)
    history, x = Anderson(size), np.zeros(size)
    for _ in range(size + 3):
        x = history.mixed(x, matrix @ x + offset)
    assert x == pytest.approx(np.linalg.solve(np.eye(size) - matrix, offset), rel=1e-6)


@pytest.mark.parametrize("with_jacobian", [False, True])
@given(SEEDS)
def test_newton_finds_a_fixed_point_that_substitution_flees(with_jacobian, seed):
    random = np.random.default_rng(seed)
    slopes, offset = random.uniform(2, 20, 4), random.normal(size=4)

    def image(x):
        return offset - slopes * np.tanh(x)

    def step(x, residual, span):
        return residual / (1 / span + 1 + slopes / np.cosh(x) ** 2)

    found, done = Newton().solve(image, random.normal(size=4), 1e-10, 200, step if with_jacobian else None)
    roots = [optimize.brentq(lambda x, i=i: image(x)[i] - x, -30, 30, xtol=1e-13) for i in range(4)]
    assert done and found == pytest.approx(roots, abs=1e-9)


def test_newton_says_when_there_is_no_fixed_point():
    assert not Newton().solve(lambda x: x + 1 + x**2, np.zeros(1), 1e-8, 50)[1]
