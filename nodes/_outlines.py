"""The arrivals and the routes in a network's outline for product-form methods."""

from collections.abc import Sequence

from tcgen.extend import Expr, Job, Obstacle, Outline, Timing, Visit
from tcgen.extend.provisional import RoutingNode, Source, Time, WiredNodeType, evaluate, flattened, refs_in


def add_obstacle(
    outline: Outline, node: RoutingNode, reason: str, keeps_loads: bool = False, described: bool = False
) -> None:
    obstacle = Obstacle(node.label, reason, node.place, keeps_loads, described)
    if obstacle not in outline.obstacles[-8:]:
        outline.obstacles.append(obstacle)


def steady_time(node: WiredNodeType, timing: Timing | None, job_class: int) -> Time | None:
    """The time of a class, unless there is none, or it depends on the state or on the times before."""
    if timing is None or not timing.renews or (timing.general and not timing.general.renews):
        return None
    scale = node.value(timing.scale, job_class)
    return Time(timing.moments()[0] / scale.data, timing) if scale.is_constant and scale.data > 0 else None


def value_at(expr: Expr, value: int) -> float:
    """Evaluate an expression with every part of the state that it reads set to one value."""
    return float(evaluate(expr, dict.fromkeys(refs_in(expr), value)))


def _pass(outline: Outline, node: RoutingNode, job: Job, source: Visit | None, jobs: float) -> None:
    sources = outline.passing.setdefault((node.label, node.class_name(job.kind)), {})
    sources[source] = sources.get(source, 0) + jobs


def destinations(
    outline: Outline, node: RoutingNode, job: Job, source: Visit | None, jobs: float = 1.0
) -> dict[Visit, float]:
    """Return how many of some `jobs` go to each centre next.

    The jobs have ended the visit `source`, or come from outside. A node that is no centre passes them on in
    equal parts.
    """
    found: dict[Visit, float] = {}
    stack = [(edge, jobs, 0) for edge in flattened(node.edges(job))]
    while stack:
        edge, share, depth = stack.pop()
        if not edge.probability.is_constant:
            add_obstacle(outline, node, "routes by probabilities that depend on the state")
        chance = share * value_at(edge.probability, 0)
        for router, passing in edge.via:
            _pass(outline, router, passing, source, chance)
        if edge.target is not None and getattr(edge.target, "is_centre", False):
            visit = Visit(edge.target.label, edge.job.kind)
            found[visit] = found.get(visit, 0) + chance
        elif edge.target is not None and depth < 20:
            # A join lets only the jobs of its first local queue go on, and here all must.
            first = edge.job._replace(port=edge.job.port and 1)
            onward = flattened(list(edge.target.onward(edge.job)) or list(edge.target.onward(first)))
            whole = sum(value_at(each.probability, 0) for each in onward) or 1
            stack += [(each, chance / whole, depth + 1) for each in onward]
    return dict(reversed(found.items()))


def add_arrivals(
    outline: Outline, node: WiredNodeType, job_class: int, timing: Timing, sizes: Sequence[float]
) -> None:
    scale, size = node.value(timing.scale, job_class), sum(n * chance for n, chance in enumerate(sizes, 1))
    if timing.phases > 1 or timing.general:
        add_obstacle(outline, node, "has arrivals that are not Poisson", True, described=timing.renews)
    if not scale.is_constant:
        add_obstacle(outline, node, "has an arrival rate that depends on the state")
    if sizes[0] < 1:
        add_obstacle(outline, node, "has bulk arrivals", keeps_loads=True, described=True)
    if timing.general and not timing.general.renews:
        add_obstacle(outline, node, "replays a trace")
    rate = value_at(scale, 0) * size / (timing.moments()[0] or 1)
    if node.wiring.next_part(node) is None:
        _pass(outline, node, Job(job_class), None, rate)
    parts = destinations(outline, node, Job(job_class), None, rate)
    for visit, part in parts.items():
        outline.arrivals[visit] = outline.arrivals.get(visit, 0) + part
    if rate > 0:
        shares = {visit: part / rate for visit, part in parts.items() if part}
        outline.sources.append(Source(Time(size / rate, timing), sizes, shares))
