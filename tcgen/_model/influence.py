"""Which components and measures can depend on which, going by what the transition classes read and write."""

from collections.abc import Iterable

from tcgen._numerics.graphs import reachable

from .expr import Component, Expr
from .model import Model
from .traversal import walk


def influenced_measures(model: Model, sources: Iterable[Component]) -> list[bool]:
    """Say for each measure whether the values of the `sources` can have any effect on it."""
    readers: dict[Component, list[Component]] = {component: [] for component in model.components}
    for each in model.classes:
        for written, value in each.effect.values.items():
            for read in _components((each.guard, each.rate, value)):
                readers[read].append(written)
    reached = reachable(sources, readers).keys()
    rewards = ([model.reward_rate(r) for r in (m.reward, m.per) if r is not None] for m in model.measures)
    return [not reached.isdisjoint(_components(each)) for each in rewards]


def _components(roots: Iterable[Expr]) -> list[Component]:
    return [node for node in walk(roots) if isinstance(node, Component)]
