"""A queue and its server as a service centre of product-form theory."""

import math
from collections.abc import Callable

from tcgen.extend import UNBOUNDED, Centre, Job, Outline, Service, Timing, Visit
from tcgen.extend.provisional import Ref, as_expr, evaluate, flattened, refs_in

from .._outlines import add_obstacle, destinations, value_at
from .._queues import SimpleQueue
from .base import POLLING, ServerBase


def add_centre(outline: Outline, server: ServerBase, queue: SimpleQueue) -> None:
    if len(server.queues) > 1:
        add_obstacle(outline, server, "serves several queues")
    if server.failure:
        add_obstacle(outline, server, "has servers that fail")
    timings = {kind: server.timing_of(queue, kind) for kind in queue.kinds}
    if not all(timing.renews for timing in timings.values()):
        add_obstacle(outline, server, "has correlated service times")
    scales, speed = _speeds(outline, server, queue, timings)
    service = {}
    for kind, timing in timings.items():
        mean, scv = timing.moments()
        if not scales[kind] > 0:
            add_obstacle(outline, server, "has a service rate of 0")
        service[kind] = Service(
            mean / scales[kind] if scales[kind] > 0 else math.inf, scv, timing.phases == 1
        )
        visit = Visit(queue.label, kind)
        outline.routes[visit] = destinations(outline, server, Job(kind), visit)
        for edge in flattened(server.edges(Job(kind))):
            target = edge.target
            if not isinstance(target, SimpleQueue) or target is queue or server.blocking_on(edge) == "loss":
                continue
            if target.capacity(edge.job.kind) < target.wiring.most_jobs(target):
                add_obstacle(outline, server, f"is blocked when {target.label} is full")
    names = {kind: name for kind in queue.kinds if (name := queue.class_name(kind))}
    capacity = min((queue.capacity(kind) for kind in queue.kinds), default=UNBOUNDED)
    discipline = server.discipline
    if discipline in POLLING:
        add_obstacle(outline, server, "polls")
        discipline = "FCFS"
    ranks = {kind: server.rank_of(kind) for kind in queue.kinds}
    names_of_parts = queue.label, server.label
    outline.centres[queue.label] = Centre(
        *names_of_parts, discipline, server.servers, service, names, speed, capacity, queue.place, ranks
    )


def _speeds(
    outline: Outline, server: ServerBase, queue: SimpleQueue, timings: dict[int, Timing]
) -> tuple[dict[int, float], Callable[[int], float] | None]:
    """A constant factor on each class's rates, and the one for all that depends on the jobs present."""
    scales = {kind: server.value(timing.scale, kind) for kind, timing in timings.items()}
    pace = server.pace(Ref(queue.label, "Length"))
    if any(ref.node.casefold() == "job" for ref in refs_in(pace)):
        scales, pace = {kind: scale * server.value(pace, kind) for kind, scale in scales.items()}, as_expr(1)
    elif (
        len({id(timing.scale) for timing in timings.values()}) == 1
        and not any(
            ref.node.casefold() == "job" for timing in timings.values() for ref in refs_in(timing.scale)
        )
        and not next(iter(scales.values())).is_constant
    ):
        scales, pace = dict.fromkeys(scales, as_expr(1)), pace * next(iter(scales.values()))
    pace = server.value(pace)

    def is_own_length(ref: Ref) -> bool:
        whole = not ref.index or (len(queue.kinds) == 1 and queue.class_number(ref.index[0]) in queue.kinds)
        return ref.node == queue.label and ref.member.casefold() == "length" and whole

    if not all(scale.is_constant for scale in scales.values()) or not all(map(is_own_length, refs_in(pace))):
        add_obstacle(
            outline, server, "has a service rate that depends on more than the number of its own jobs"
        )
    constants = {kind: value_at(scale, 1) for kind, scale in scales.items()}
    if pace.is_constant:
        return {kind: scale * pace.data for kind, scale in constants.items()}, None
    refs = refs_in(pace)
    return constants, lambda jobs: float(evaluate(pace, dict.fromkeys(refs, jobs)))
