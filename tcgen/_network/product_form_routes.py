"""The chains of a network, and how often the jobs of each make each visit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tcgen._base.errors import NotApplicableError
from tcgen._model.model import NO_REMAINDER
from tcgen._model.semantics import written_sum
from tcgen._numerics.graphs import reachable
from tcgen._numerics.gth import gth

from .outline import Outline, Visit

_OUTSIDE = Visit("", -1)
_DENSE = 200
_Graph = Mapping[Visit, Mapping[Visit, float]]


@dataclass(frozen=True)
class Chain:
    """Jobs that can make the same visits: a closed chain has a `population`, an open one an arrival `rate`.

    `visits` counts each visit for one passage through the network from any of its `entries` if the chain is
    open, and otherwise for one return to `reference`, the first visit at which it has jobs at the start.
    Its jobs may make the `transient` visits before they settle on these.
    """

    visits: Mapping[Visit, float]
    reference: Visit
    population: float = 0.0
    rate: float = 0.0
    entries: tuple[Visit, ...] = ()
    transient: tuple[Visit, ...] = ()


def chains_of(outline: Outline) -> list[Chain]:
    """The closed chains, then the open ones. Visits that no job makes in the long run belong to none."""
    arrivals = {visit: rate for visit, rate in outline.arrivals.items() if rate > 0}
    starts = {visit: jobs for visit, jobs in outline.population.items() if jobs > 0}
    ahead = _routes(outline, [*arrivals, *starts])
    behind: dict[Visit, dict[Visit, float]] = {visit: {} for visit in ahead}
    for visit, targets in ahead.items():
        for target, probability in targets.items():
            behind[target][visit] = probability
    fed, leaving = reachable(arrivals, ahead), reachable([_OUTSIDE], behind)
    if trapped := [visit for visit in fed if visit not in leaving]:
        cause = "receives arriving jobs that can never leave the network, so they pile up without end"
        raise _broken(
            outline, trapped[-1], cause, "Let the routing probabilities of some node sum to under 1."
        )
    fed.pop(_OUTSIDE, None)
    closed = _closed(outline, ahead, behind, {v: n for v, n in starts.items() if v not in fed}, fed)
    return [*closed, *_open(ahead, behind, arrivals, fed)]


def _routes(outline: Outline, sources: list[Visit]) -> dict[Visit, dict[Visit, float]]:
    """The routes that jobs can come to, with the way out as a route to `_OUTSIDE`."""
    graph: dict[Visit, dict[Visit, float]] = {_OUTSIDE: {}}
    while sources:
        if (visit := sources.pop()) not in graph:
            graph[visit] = {target: p for target, p in outline.routes.get(visit, {}).items() if p > 0}
            sources.extend(graph[visit])
            if (short := written_sum([1, *(-chance for chance in graph[visit].values())])) > NO_REMAINDER:
                graph[visit][_OUTSIDE] = short
    return graph


def _closed(
    outline: Outline, ahead: _Graph, behind: _Graph, starts: Mapping[Visit, float], fed: Mapping[Visit, None]
) -> list[Chain]:
    ends: list[dict[Visit, None]] = []
    jobs: list[list[float]] = []
    fate: dict[Visit, int] = {}
    for start, count in starts.items():
        if start not in fate:
            reached = reachable([start], ahead)
            end = _final(ahead, behind, start)
            if _OUTSIDE in reached and not any(visit in fed for visit in reached):
                leak = next(visit for visit in reached if _OUTSIDE in ahead[visit])
                cause = (
                    f"has routing probabilities that sum to {1 - ahead[leak][_OUTSIDE]:.9g}, so the jobs that"
                    f" start at {start.centre} leave the network and none replace them"
                )
                raise _broken(outline, leak, cause, "Make them sum to 1, or add arrivals.")
            if not reached.keys() <= reachable(end, behind).keys():
                cause = "starts with jobs whose routes divide for good, so the populations are left to chance"
                raise _broken(outline, start, cause, "Join the routes again, or use --method ctmc.")
            if _OUTSIDE in end:
                continue
            number = fate.get(next(iter(end)), len(ends))
            if number == len(ends):
                ends.append(end)
                jobs.append([])
            fate.update(dict.fromkeys(reached, number))
        jobs[fate[start]].append(count)
    chains = []
    transient: list[list[Visit]] = [[] for _ in ends]
    for visit, number in fate.items():
        if visit not in ends[number]:
            transient[number].append(visit)
    for end, counts, before in zip(ends, jobs, transient, strict=True):
        reference = next((visit for visit in starts if visit in end), next(iter(end)))
        visits = _ratios(ahead, [reference, *(visit for visit in end if visit != reference)])
        chains.append(Chain(visits, reference, population=math.fsum(counts), transient=tuple(before)))
    return chains


def _final(ahead: _Graph, behind: _Graph, visit: Visit) -> dict[Visit, None]:
    """A set of visits that jobs can come to from this one, and then never leave."""
    while True:
        reached, returning = reachable([visit], ahead), reachable([visit], behind)
        if not (beyond := [each for each in reached if each not in returning]):
            return reached
        visit = beyond[-1]


def _open(
    ahead: _Graph, behind: _Graph, arrivals: Mapping[Visit, float], fed: Mapping[Visit, None]
) -> list[Chain]:
    inside = [
        {visit: {v: p for v, p in graph[visit].items() if v in fed} for visit in fed}
        for graph in (ahead, behind)
    ]
    chains: list[Chain] = []
    placed: set[Visit] = set()
    for entry in arrivals:
        if entry not in placed:
            members = reachable([entry], *inside)
            placed.update(members)
            rate = math.fsum(arrivals.get(visit, 0.0) for visit in members)
            entries = {visit: arrivals[visit] / rate for visit in members if visit in arrivals}
            visits = _ratios({_OUTSIDE: entries} | {v: ahead[v] for v in members}, [_OUTSIDE, *members])
            del visits[_OUTSIDE]
            chains.append(Chain(visits, entry, rate=rate, entries=tuple(entries)))
    return chains


def _ratios(graph: _Graph, visits: list[Visit]) -> dict[Visit, float]:
    """The solution of v = vP in which the first visit counts 1."""
    number = {visit: index for index, visit in enumerate(visits)}
    edges = [(number[v], number[t], p) for v in visits for t, p in graph[v].items() if t != v]
    if not edges:
        return {visits[0]: 1.0}
    sources, targets, weights = map(np.array, zip(*edges, strict=True))
    solver = _eliminate if len(visits) <= _DENSE else _factorise
    return dict(zip(visits, solver(len(visits), sources, targets, weights).tolist(), strict=True))


def _eliminate(
    size: int, sources: NDArray[np.intp], targets: NDArray[np.intp], weights: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Solve for the visit ratios by GTH, which keeps rare visits accurate and needs no scipy."""
    matrix = np.zeros((size, size))
    matrix[sources, targets] = weights
    return gth(matrix)[0]


def _factorise(
    size: int, sources: NDArray[np.intp], targets: NDArray[np.intp], weights: NDArray[np.float64]
) -> NDArray[np.float64]:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    inflow = sparse.csc_array((weights, (targets, sources)), shape=(size, size))
    balance = (sparse.diags_array(np.bincount(sources, weights, size)) - inflow).tocsc()[1:, 1:]
    given = inflow[1:, [0]].toarray().ravel()
    return np.concatenate([[1.0], splu(balance).solve(given)])


def _broken(outline: Outline, visit: Visit, cause: str, remedy: str) -> NotApplicableError:
    centre = outline.centres[visit.centre]
    name = centre.class_names.get(visit.job_class)
    subject = f"{centre.name}, for class {name}," if name else centre.name
    return NotApplicableError(f"{subject} {cause}", remedy, centre.place)
