"""The long-run measures of chains with slightly other rates, from one Poisson equation for each reward.

If Qh = πr - r, the mean of r' under the generator Q' is πr' + π(Q' - Q)h, to first order. Source: Schweitzer,
"Perturbation theory and finite Markov chains".
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tcgen._base.errors import NotApplicableError, NotConvergedError, TcgenError
from tcgen._methods.options import Options
from tcgen._model.expr import Expr
from tcgen._model.model import Model
from tcgen._problem.problem import Problem
from tcgen._space.graph import strong_components
from tcgen._space.rerate import rerated
from tcgen._space.space import StateSpace

from ._long_run import long_run
from ._steady.chain import Vector

_MOST_STATES, _MOST_FACTORED = 5_000_000, 5000
_TOLERANCE = 1e-10


def first_order(
    problem: Problem, neighbours: Sequence[Problem], keys: Sequence[str]
) -> list[dict[str, float] | None]:
    """Return the measures with these keys for each neighbour; None for one whose transitions differ."""
    space = problem.space(_MOST_STATES)
    if problem.description.periodic or strong_components(space)[1].sum() != 1 or space.size == 1:
        raise NotApplicableError("the chain has no single closed class", "")
    vector = long_run(problem, space, Options(tolerance=_TOLERANCE)).probabilities
    rates, sources = space.rates[space.codes], np.repeat(np.arange(space.size), np.diff(space.starts))
    solve = _poisson_solver(space, vector)
    potentials = [solve(vector @ reward - reward) for reward in space.values(_rewards(space.model, keys)).T]
    found: list[dict[str, float] | None] = []
    for each in neighbours:
        found.append(None)
        with suppress(TcgenError):
            if (other := rerated(space, each.model)) is not None:
                flows = vector[sources] * (other.rates[other.codes] - rates)
                change = np.bincount(space.columns, flows, space.size) - np.bincount(
                    sources, flows, space.size
                )
                means = iter(
                    vector @ other.values(_rewards(other.model, keys)) + [change @ h for h in potentials]
                )
                with np.errstate(all="ignore"):
                    found[-1] = {
                        m.key: float(next(means) / (next(means) if m.per else 1))
                        for m in other.model.measures
                        if m.key in keys
                    }
    return found


def _rewards(model: Model, keys: Sequence[str]) -> list[Expr]:
    return [model.reward_rate(r) for m in model.measures if m.key in keys for r in (m.reward, m.per) if r]


def _poisson_solver(space: StateSpace, vector: Vector) -> Callable[[Vector], Vector]:
    """Return a function that solves Qh = b, with h = 0 in the likeliest state."""
    import scipy.sparse
    from scipy.sparse import linalg

    others = np.arange(space.size) != vector.argmax()
    matrix = space.generator()[others][:, others].tocsc()
    inner: Callable[[Vector], Any]
    if space.size <= _MOST_FACTORED or space.transitions < 4 * space.size <= 400 * _MOST_FACTORED:
        inner = linalg.splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
    else:
        # A triangle that is factored in its own order has no fill, and its solver is a Gauss-Seidel sweep.
        halves = (scipy.sparse.tril(matrix, format="csc"), scipy.sparse.triu(matrix, format="csc"))
        lower, upper = (linalg.splu(each, permc_spec="NATURAL", diag_pivot_thresh=0).solve for each in halves)
        diagonal = matrix.diagonal()
        sweeps = linalg.LinearOperator(matrix.shape, lambda b: upper(diagonal * lower(b)), dtype=float)

        def inner(right: Vector) -> Any:
            found, failed = linalg.lgmres(matrix, right, rtol=1e-8, M=sweeps, maxiter=100)
            if failed:
                raise NotConvergedError("the Poisson equation did not converge", "")
            return found

    def solve(right: Vector) -> Vector:
        potential = np.zeros(space.size)
        potential[others] = inner(right[others])
        return potential

    return solve
