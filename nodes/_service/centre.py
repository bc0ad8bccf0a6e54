"""A queue and its server as a service centre of product-form theory."""

import math
from collections.abc import Callable

from tcgen.extend import UNBOUNDED, Centre, Job, Outline, Service, Timing, Visit
from tcgen.extend.provisional import Cycle, Edge, Overflow, Ref, as_expr, evaluate, flattened, refs_in

from .._outlines import add_obstacle, destinations, steady_time, value_at
from .._queues import SimpleQueue
from .base import BY_MEAN, BY_SIZE, POLLING, SHARING, ServerBase


def add_centre(outline: Outline, server: ServerBase, queue: SimpleQueue) -> None:
    if len(server.queues) > 1:
        add_obstacle(outline, server, "serves several queues", described=server.discipline in POLLING)
    if server.failure:
        add_obstacle(outline, server, "has servers that fail")
    timings = {job_class: server.timing_of(queue, job_class) for job_class in queue.kinds}
    for has, what in (
        (server.batch, "serves in batches"),
        (server.rate_at == "start", "keeps the rate of each service's start"),
        (server.has_ranks and server.discipline not in ("HOL", "PR"), f"is {server.discipline} with ranks"),
        (server.groups, "has servers that are not alike"),
        (server.crews[0].is_scheduled, "has servers that follow a schedule"),
        (server.preemption != "resume", "does not resume a preempted job"),
        (any(each.general and not each.general.renews for each in timings.values()), "replays a trace"),
    ):
        if has:
            add_obstacle(outline, server, what)
    if server.has_setup:
        _add_setups(outline, server, queue)
    if not all(timing.renews for timing in timings.values()):
        add_obstacle(outline, server, "has correlated service times", keeps_loads=True)
    scales, speed = _speeds(outline, server, queue, timings)
    service = {}
    for job_class, timing in timings.items():
        mean, scv = timing.moments()
        if not scales[job_class] > 0:
            add_obstacle(outline, server, "has a service rate of 0")
        service[job_class] = Service(
            mean / scales[job_class] if scales[job_class] > 0 else math.inf,
            scv,
            timing.phases == 1 and not timing.general,
        )
        visit = Visit(queue.label, job_class)
        outline.service_times[visit] = timing
        outline.routes[visit] = destinations(outline, server, Job(job_class), visit)
        _add_overflow(outline, server, queue, Job(job_class))
        for edge in flattened(server.edges(Job(job_class))):
            target = edge.target
            if not isinstance(target, SimpleQueue) or target is queue or server.blocking_on(edge) == "loss":
                continue
            if target.capacity(edge.job.kind) < target.wiring.most_jobs(target):
                add_obstacle(outline, server, f"is blocked when {target.label} is full")
    names = {job_class: name for job_class in queue.kinds if (name := queue.class_name(job_class))}
    capacity = min((queue.capacity(job_class) for job_class in queue.kinds), default=UNBOUNDED)
    discipline = server.discipline
    if discipline in POLLING:
        _add_cycle(outline, server)
        discipline = "FCFS"
    unlike = len(queue.kinds) > 1 and discipline in ("DPS", "GPS")
    if (unlike or discipline in BY_SIZE) and server.servers < UNBOUNDED:
        add_obstacle(outline, server, f"is {discipline}, which has no product form", keeps_loads=True)
    discipline = "HOL" if discipline in BY_MEAN else "PS" if discipline in SHARING else discipline
    ranks = {job_class: server.rank_of(job_class) for job_class in queue.kinds}
    names_of_parts = queue.label, server.label
    outline.centres[queue.label] = Centre(
        *names_of_parts, discipline, server.servers, service, names, speed, capacity, queue.place, ranks
    )


def _add_setups(outline: Outline, server: ServerBase, queue: SimpleQueue) -> None:
    times = {Visit(queue.label, k): steady_time(server, server.setup.of(k), k) for k in queue.kinds}
    outline.setups |= {visit: time for visit, time in times.items() if time}
    described = all(times.values()) and server.setup_after == "idle"
    add_obstacle(outline, server, "has a set-up time", described=described)


def _add_cycle(outline: Outline, server: ServerBase) -> None:
    stops = [Visit(queue.label, job_class) for queue in server.queues for job_class in queue.kinds]
    times = {each: steady_time(server, server.switchover.of(*each), each.job_class) for each in stops}
    outline.cycles[server.label] = Cycle(server.discipline, {v: time for v, time in times.items() if time})
    add_obstacle(outline, server, "polls", described=all(times.values()) and server.limit == 1)


def _add_overflow(outline: Outline, server: ServerBase, queue: SimpleQueue, job: Job) -> None:
    def ways(edges: list[Edge]) -> set[object]:
        routes = (each for each in flattened(edges) if each.target is not None or each.via)
        return {(each.target, each.job.kind, each.via, repr(each.probability)) for each in routes}

    if queue.nu.special:
        return
    if not queue.on_loss:
        outline.overflows[Visit(queue.label, job.kind)] = Overflow.LEAVES
    elif ways(queue.detours(queue.on_loss, job)) == ways(server.edges(job)):
        outline.overflows[Visit(queue.label, job.kind)] = Overflow.SKIPS


def _speeds(
    outline: Outline, server: ServerBase, queue: SimpleQueue, timings: dict[int, Timing]
) -> tuple[dict[int, float], Callable[[int], float] | None]:
    """A constant factor on each class's rates, and the one for all that depends on the jobs present."""
    scales = {job_class: server.value(timing.scale, job_class) for job_class, timing in timings.items()}
    speed_factor = server.speed_factor(Ref(queue.label, "Length"))
    if any(ref.node.casefold() == "job" for ref in refs_in(speed_factor)):
        scales, speed_factor = (
            {job_class: scale * server.value(speed_factor, job_class) for job_class, scale in scales.items()},
            as_expr(1),
        )
    elif (
        len({id(timing.scale) for timing in timings.values()}) == 1
        and not any(
            ref.node.casefold() == "job" for timing in timings.values() for ref in refs_in(timing.scale)
        )
        and not next(iter(scales.values())).is_constant
    ):
        scales, speed_factor = dict.fromkeys(scales, as_expr(1)), speed_factor * next(iter(scales.values()))
    speed_factor = server.value(speed_factor)

    def is_own_length(ref: Ref) -> bool:
        whole = not ref.index or (len(queue.kinds) == 1 and queue.class_number(ref.index[0]) in queue.kinds)
        return ref.node == queue.label and ref.member.casefold() == "length" and whole

    if not all(scale.is_constant for scale in scales.values()) or not all(
        map(is_own_length, refs_in(speed_factor))
    ):
        add_obstacle(
            outline, server, "has a service rate that depends on more than the number of its own jobs"
        )
    constants = {job_class: value_at(scale, 1) for job_class, scale in scales.items()}
    if speed_factor.is_constant:
        return {job_class: scale * speed_factor.data for job_class, scale in constants.items()}, None
    refs = refs_in(speed_factor)
    return constants, lambda jobs: float(evaluate(speed_factor, dict.fromkeys(refs, jobs)))
