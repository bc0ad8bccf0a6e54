"""A model whose size is linear in the length of a chain of blocked servers.

One departure can release every server upstream, so the exact updates of a line grow with its square. Here
each release is a transition of its own, so fast that almost nothing else happens in the meantime.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from tcgen._generator.translation import translate
from tcgen._model.expr import Component
from tcgen._model.model import Model
from tcgen._problem.problem import Problem

# With no more nodes than this, the exact updates are short.
_MOST_EXACT = 6
_SPEED = 1e7
_RELEASE = "fast release"


def models_for(problem: Problem) -> Iterator[Model]:
    """The problem's model and the one with fast releases, as far as they apply, the better one first."""
    network = problem.description.network
    if network is None or network.discrete or problem.description.has_properties:
        yield problem.model
        return
    small = len(network.nodes) <= _MOST_EXACT
    if small:
        yield problem.model
    model, wiring = translate(network, problem.registry, cascades=False)
    releases = set(wiring.draft.releases)
    if releases and releases <= set(model.classes):
        rates = (each.rate.high for each in model.classes if each not in releases)
        speed = _SPEED * max((rate for rate in rates if rate < math.inf), default=1)
        classes = (
            replace(c, name=_RELEASE, rate=c.rate * speed) if c in releases else c for c in model.classes
        )
        yield replace(model, classes=tuple(classes))
    elif not small:
        yield problem.model if releases else model


def rivals(model: Model) -> Iterator[list[Component]]:
    """What each fast release reads and writes. The order of the waiters makes sense only with all of them."""
    for each in model.classes:
        if each.name == _RELEASE:
            yield [*each.guard.components, *each.effect.values]
