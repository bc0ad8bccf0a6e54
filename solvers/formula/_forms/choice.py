"""Which closed form solves a queue."""

import math

from tcgen._network.outline import Obstacle
from tcgen._network.product_form import check_stable

from .._queues import Queue, refusal
from .abandonment import ErlangA
from .base import ClosedForm
from .multi_server import ErlangB, ErlangC, InfiniteServer, RenewalLoss, RenewalQueue
from .polling import Polling
from .single_server import SingleServer

_MOST_SERVERS = 1_000_000
_NONPREEMPTIVE = ("FCFS", "LCFS", "SIRO", "HOL")


def form_of(queue: Queue) -> ClosedForm:
    """The closed form of a queue, or a refusal. An unstable queue is refused for good."""
    centre = queue.centre
    if not (queue.loses or any(queue.patiences)):
        check_stable(
            centre,
            queue.load,
            steady=not any(each.shape.scv for each in queue.streams) and not queue.is_poisson,
        )
    form = _choice(queue)
    if isinstance(form, str):
        raise refusal([Obstacle(centre.name, form, centre.place)])
    return form(queue)


def _choice(queue: Queue) -> type[ClosedForm] | str:
    """The form, or else what rules them out."""
    centre, streams, setup = queue.centre, queue.streams, any(queue.setups)
    bulks, renewal = any(each.ahead for each in streams), any(each.gap for each in streams)
    if _MOST_SERVERS < min(centre.servers, centre.capacity) < math.inf:
        return f"has more than {_MOST_SERVERS:,} servers"
    if any(queue.patiences):
        plain = queue.is_poisson and queue.is_exponential and queue.is_fcfs and len(queue.patiences) == 1
        waits = centre.servers < math.inf == centre.capacity and not (setup or queue.cycle)
        return ErlangA if plain and waits else "has jobs that abandon it, and is no M/M/c queue under FCFS"
    if queue.cycle:
        alone = centre.servers == 1 and queue.is_poisson
        return Polling if alone and Polling.solves(queue) else "polls in a way that has no closed form"
    if setup and not (centre.servers == 1 and queue.is_fcfs and len(queue.setups) == 1 and not renewal):
        return "has a set-up time, and is no M/G/1 queue under FCFS"
    if queue.loses:
        if setup or bulks or (renewal and not (len(streams) == 1 and queue.is_exponential)):
            return "is a loss station, but neither M/G/c/c nor GI/M/c/c"
        return RenewalLoss if renewal else ErlangB
    if centre.servers == math.inf:
        return InfiniteServer
    if renewal:
        plain = len(streams) == 1 and not bulks and queue.is_exponential
        return RenewalQueue if plain else "has arrivals that are not Poisson, and is no GI/M/c queue"
    in_line = (
        centre.discipline in _NONPREEMPTIVE or len({each.visit for each in streams}) == 1 or queue.is_fcfs
    )
    if not bulks and not setup and (queue.is_symmetric or (queue.is_exponential and in_line)):
        return ErlangC
    if centre.servers > 1:
        return "has several servers, and is no M/M/c queue"
    ordered = centre.discipline in ("FCFS", "HOL", "PR") or (
        centre.discipline in _NONPREEMPTIVE and len(streams) == 1
    )
    return SingleServer if ordered or not bulks else f"is {centre.discipline}, and has bulk arrivals"
