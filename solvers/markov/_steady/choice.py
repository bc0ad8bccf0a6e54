"""Choosing an algorithm, and the next one when that stalls."""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tcgen._base import memory
from tcgen._base.errors import InputError, LimitError, NotConvergedError, suggest

from .chain import Chain, Enclosure, StoppingRule
from .direct.dissection import DENSE, Plan, dissect
from .direct.frontal import eliminate
from .direct.small import eliminate_dense

if TYPE_CHECKING:
    from .products.tiles import Tiles

ALGORITHMS = ("auto", "gth", "lu", "gauss-seidel", "krylov", "multilevel")
# Up to this size, an order of elimination costs so little that it is sought before any iteration.
_SMALL = 20_000
_TINY = 1000
# Seconds of elimination that are spent: at once; in place of a slow iteration; and when all else has failed.
_AT_ONCE, _RATHER, _AT_LAST = 0.15, 60.0, 1800.0
# Transitions past which an order of elimination, or LU factors, are sought only as a last resort or never.
_MANY, _MOST_FOR_LU = 20_000_000, 3_000_000
# Summing the measures takes about this much of any bound.
_FINEST_WIDTH = 4e-12
_MOST_KEPT = 2**26
_USUAL_PASSES = 800
# A chain with levels as narrow as this is quick to eliminate, however long it is, and slow to iterate on.
_THIN = 32


@dataclass
class _Workspace:
    """The order of elimination, if one is worth using, and the tiles with the rate codes that they hold."""

    planned: bool = False
    plan: Plan | None = None
    tiles: "tuple[NDArray[Any], Tiles] | None" = None


def algorithm_named(name: Any) -> str:
    """Return the algorithm that the user has named, in its usual spelling, or refuse."""
    spelt = str(name).casefold().replace("_", "-")
    if spelt not in (known := (*ALGORITHMS, "matrix-free")):
        raise InputError(f"there is no algorithm {name}", suggest(spelt, known, "algorithms"))
    return spelt


def stationary(chain: Chain, rule: StoppingRule | None = None, algorithm: str = "auto") -> Enclosure:
    """The stationary vector of an irreducible chain, with proved bounds; by default on every probability.

    The bounds are wider than the rule asks only where rounding, or a probability too small to iterate on,
    leaves no choice.
    """
    rule = rule or StoppingRule()
    if chain.size == 1:
        return Enclosure(np.ones(1), np.ones(1), np.ones(1), "gth")
    if algorithm == "gth":
        if (plan := dissect(chain)) is None:
            cause = f"eliminating {chain.size:,} states does not fit in memory"
            raise LimitError(cause, "Leave out --with algorithm.")
        return eliminate(chain, plan, rule.among).widen(rule.spread)
    if algorithm == "auto":
        # A series of chains, which comes with guesses, makes up for loading the compiled elimination.
        tiny = chain.size <= (_TINY if rule.guess is None else DENSE)
        if (
            tiny
            and (found := eliminate_dense(chain, rule.among))
            and _tight(found.widen(rule.spread), chain, rule)
        ):
            return found
        kept = rule.workspaces.of(_Workspace)
        if not kept.planned:
            kept.plan, kept.planned = _quick_plan(chain), True
        if plan := kept.plan:
            return _eliminated(chain, plan, rule)
    return _Search(chain, rule, rule.guess).run(algorithm)


def _quick_plan(chain: Chain) -> Plan | None:
    if chain.size <= _SMALL:
        return dissect(chain, _AT_ONCE)
    return dissect(chain, _USUAL_PASSES * chain.sweep_cost) if chain.reach <= _THIN else None


def _tight(found: Enclosure, chain: Chain, rule: StoppingRule) -> bool:
    """Whether the bounds of elimination are as good as can be had, or as are wanted."""
    top = found.vector.argmax()
    least = 4 * rule.spread if rule.rate_error is None else _FINEST_WIDTH
    width = 1 - found.low[top] / found.high[top]
    return chain.size <= DENSE or rule.among is not None or width <= max(rule.tolerance, least)


def _eliminated(chain: Chain, plan: Plan, rule: StoppingRule) -> Enclosure:
    """Solve by elimination. On a large chain, try whether a certificate gives tighter bounds.

    The bound of elimination counts every rounding, so it grows with the chain.
    """
    kept = rule.workspaces.of(_Workspace)
    kept.plan, kept.planned = plan, True
    found = eliminate(chain, plan, rule.among).widen(rule.spread)
    if not _tight(found, chain, rule):
        rule.release = None
        with suppress(NotConvergedError, LimitError):
            other = _Search(chain, rule, found.vector).run("lu", 1)
            np.maximum(found.low, other.low, out=found.low)
            np.minimum(found.high, other.high, out=found.high)
    return found


class _Search:
    """Tries the iterative algorithms in turn on one approximate solution, until one meets the rule."""

    def __init__(self, chain: Chain, rule: StoppingRule, start: Any) -> None:
        # A chain that is eliminated at once never loads these modules.
        from .iterative import gauss_seidel, krylov, lu, multilevel, refinement
        from .products import sweeps, tiles

        kinds = krylov.Krylov, multilevel.Multilevel, gauss_seidel.GaussSeidel, lu.Lu
        self.kinds = {kind.name: kind for kind in kinds}
        self.chain, self.rule = chain, rule
        # Refuse at once if even the leanest way cannot fit, and not after the tiles have been built.
        freed = sum(each.nbytes for each in chain.arrays[:3]) if rule.release else 0
        work = f"solving {chain.size:,} states"
        memory.require(self._bytes("gauss-seidel") + 24 * chain.size + chain.transitions - freed, work)
        codes, known = rule.workspaces.of(_Workspace).tiles or (None, None)
        if codes is None or known is None or not np.array_equal(codes, chain.codes):
            known = tiles.Tiles.of(chain)
        self.sweeper = sweeps.Sweeper(chain, known)
        # Only elimination, and the next chain of a series, have a use for the rows from here on.
        roomy = chain.transitions <= _MOST_KEPT and memory.fits(self._bytes("multilevel"))
        self.has_rows = roomy or not rule.release
        if self.has_rows:
            rule.workspaces.of(_Workspace).tiles = chain.codes, known
        elif rule.release:
            rule.release()
        memory.require(self._bytes("gauss-seidel") + 8 * chain.size, work)
        self.refinement = refinement.Refinement(self.sweeper, rule, start)
        self.tried: dict[str, None] = {}

    def run(self, algorithm: str, stall_factor: float = 30) -> Enclosure:
        if algorithm == "auto":
            attempts = self._attempts()
        else:
            memory.require(
                self._bytes(algorithm), f"the algorithm {algorithm}", "Leave out --with algorithm."
            )
            attempts = iter([self._attempt(algorithm, stall_factor)])
        if found := next(filter(None, attempts), None):
            return found
        cause = f"no convergence on {self.chain.size:,} states after {self.sweeper.passes:,.0f} sweeps"
        remedy = "Use `tcgen simulate`, or --method courtois if some rates are far slower than the rest."
        raise NotConvergedError(
            f"{cause} of {', '.join(self.tried)}",
            remedy if algorithm == "auto" else "Leave out --with algorithm.",
        )

    def _attempts(self) -> Iterator[Enclosure | None]:
        chain, spent = self.chain, self._elimination_is_due
        for stall_factor in (1, 8):
            yield from (
                self._attempt(name, stall_factor, spent) for name in ("krylov", "multilevel", "gauss-seidel")
            )
        if self.has_rows and (plan := self._plan or dissect(chain, _AT_LAST)):
            yield _eliminated(chain, plan, self.rule)
        if chain.transitions <= _MOST_FOR_LU:
            yield self._attempt("lu", 1)
        if self.refinement.depth < 1e-3:  # give up on the tiny measures, which then get wide bounds
            self.refinement.depth = self.refinement.deepest = 0.1
            yield from (self._attempt(name, 8) for name in ("krylov", "multilevel"))

    @cached_property
    def _plan(self) -> Plan | None:
        if not self.has_rows or self.chain.transitions > _MANY:
            return None
        return dissect(self.chain, _RATHER + 3000 * self.chain.sweep_cost)

    def _elimination_is_due(self) -> bool:
        """Say whether iterating has cost as much as elimination would.

        Changing over at that point never costs more than twice the better of the two.
        """
        usual = self.sweeper.passes < _USUAL_PASSES and len(self.tried) < 2
        if usual or self._plan is None:
            return False
        return self._plan.seconds < max(self.sweeper.passes, 2 * _USUAL_PASSES) * self.chain.sweep_cost

    def _bytes(self, name: str) -> int:
        from .iterative.refinement import VECTORS

        vectors, each = self.kinds[name].needs
        # The solution is there already.
        return 8 * (VECTORS - 1 + vectors) * self.chain.size + each * self.chain.transitions

    def _attempt(self, name: str, stall_factor: float, spent: Callable[[], bool] = bool) -> Enclosure | None:
        from .iterative.corrector import StalledError
        from .iterative.refinement import Attempt

        if not memory.fits(self._bytes(name)):
            return None
        self.tried[name] = None
        if spent():
            return None
        with closing(self.kinds[name](self.sweeper)) as corrector, suppress(StalledError):
            turn = Attempt(corrector, stall_factor * corrector.stall_limit, spent)
            return self.refinement.run(turn).given(self.rule.among)
        return None
