"""The M/G/∞ queue from an empty start: its length at time t is Poisson, with the mean λ E[min(S, t)].

Source: Eick, Massey and Whitt, "The Physics of the Mt/G/∞ Queue".
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tcgen._network.outline import Obstacle, Outline
from tcgen._network.product_form_routes import Chain
from tcgen._problem.result import Value

from ._forms.base import Fate
from ._queues import Queue, refusal
from ._report import Flow, values_of

_CELLS = 2**14
#: Little's law says nothing about a moment.
_RATIOS = ("response_time", "waiting_time", "loss_probability")


def require_infinite_servers(outline: Outline, queues: Sequence[Queue]) -> None:
    """Refuse all but infinite-server stations that start empty, with Poisson arrivals from outside."""
    for queue in queues:
        alone = queue.is_poisson and all(each.outside for each in queue.streams) and not outline.population
        plain = queue.centre.capacity == math.inf and not (
            any(queue.setups) or any(queue.patiences) or queue.cycle
        )
        if not (alone and plain and queue.centre.servers == math.inf):
            reason = "is no M/G/∞ queue that starts empty"
            raise refusal(
                [Obstacle(queue.centre.name, reason, queue.centre.place)], "no closed form over time"
            )


def values_at(
    outline: Outline, chains: Sequence[Chain], queues: Sequence[Queue], time: float, thinned: int
) -> list[Value]:
    flows = []
    for each in (stream for queue in queues for stream in queue.streams):
        pace, cells = each.shape.mean / each.mean if each.mean else 1.0, _CELLS // thinned
        # Pieces of halving length keep the cells short where the tail changes, however late the time.
        pieces = max(math.ceil(math.log2(max(time / (each.mean or 1), 1))), 0) + 8
        held = 0.0
        for number in range(pieces if time else 0):
            step = time / 2**number / cells
            held += (
                step
                * each.shape.beyond_in_cells(step * pace, cells)[(number + 1 < pieces) * cells // 2 :].sum()
            )
        ended = 1 - float(each.shape.beyond(np.array(time * pace)))
        flows.append(
            (
                Flow(each.visit, each.rate, held, Fate(0.0), True),
                Flow(each.visit, each.rate * ended, 0, Fate(0.0), True),
            )
        )
    holding, leaving = (values_of(outline, chains, list(each)) for each in zip(*flows, strict=True))
    return [
        replace(flow if flow.name == "throughput" else state, time=time)
        for state, flow in zip(holding, leaving, strict=True)
        if state.name not in _RATIOS
    ]
