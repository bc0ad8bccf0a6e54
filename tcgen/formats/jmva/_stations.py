"""A network whose routes give the visits that a `.jmva` file lists.

The file has no routes. With product form, all that have these visits give the same long-run measures.
"""

import math

from tcgen._base.errors import InputError
from tcgen._model.expr import as_expr, where
from tcgen._network.network import Call, Given, Network, Node, Ref, Route, Setting

from .._faults import Faults
from .._priorities import ranking
from ._contents import DISCIPLINES, Contents, JobClass, Station


def network_of(contents: Contents, file: str) -> Network:
    classes, faults = contents.classes, Faults()
    network = Network(file, classes=[each.name for each in classes])
    nodes: dict[Station, Node] = {}
    for station in contents.stations:
        with faults.part():
            nodes[station] = _node(station, [each for each in classes if station.serves(each.name)])
    faults.finish()
    for job_class in classes:
        path = [
            (node, each.visits[job_class.name]) for each, node in nodes.items() if each.serves(job_class.name)
        ]
        if not path and job_class.amount:
            cause = f"class {job_class.name} has no demand at any station"
            faults.add(cause, "Give it visits and a service time somewhere.", job_class.place)
        elif path and job_class.closed:
            _close(job_class.name, path)
            start = Ref(contents.reference(job_class).name, "Length", (job_class.name,), job_class.place)
            network.initial += [(start, job_class.amount)] * bool(job_class.amount)
        elif path:
            _open(job_class, path)
    faults.finish()
    network.nodes = list(nodes.values())
    return network


def _node(station: Station, visitors: list[JobClass]) -> Node:
    values: list[tuple[str, Given, tuple[str, ...]]] = []
    if station.kind in DISCIPLINES:
        levels = {each.name: each.priority for each in visitors}
        settings = ranking(DISCIPLINES[station.kind], levels, station.place)
    else:
        settings = [Setting("discipline", "PS")] * (station.kind != "delaystation")
    if station.servers != 1:
        values.append(("servers", station.servers, ()))
    most = sum(math.ceil(each.amount) if each.closed else math.inf for each in visitors)
    times = {each.name: _reachable(station, each.name, most) for each in visitors}
    longest = max(map(len, times.values()), default=1)
    speeds = [[s[0] / s[min(n, len(s) - 1)] for n in range(longest)] for s in times.values()]
    if all(math.isclose(a, b, rel_tol=1e-9) for row in speeds for a, b in zip(row, speeds[0], strict=True)):
        values += [("service", Call("exp", {"mean": s[0]}), (class_name,)) for class_name, s in times.items()]
        values += [("speeds", tuple(speeds[0]), ())] if longest > 1 else []
    else:  # classes that speed up differently have no product form, but still a Markov chain
        for class_name, means in times.items():
            rate = as_expr(1 / means[-1])
            for jobs in range(len(means) - 1, 0, -1):
                rate = where(Ref(station.name, "Length") <= jobs, 1 / means[jobs - 1], rate)
            values.append(("mu", rate, (class_name,)))
    if not visitors:
        values.append(("mu", 1, ()))
    settings += [Setting(*each, station.place) for each in values]
    return Node(station.name, "station", settings, place=station.place)


def _reachable(station: Station, class_name: str, most: float) -> list[float]:
    """The service times for as many jobs as can be present. JMVA pads its lists with zeros."""
    times = station.times[class_name][: max(1, int(min(most, len(station.times[class_name]))))]
    if 0 in times:
        cause = (
            f"the service time of {class_name} at {station.name} is 0 with {times.index(0) + 1} jobs present"
        )
        raise InputError(cause, "Give a time above 0 for every number that can be there.", station.place)
    while len(times) > 1 and times[-1] == times[-2]:
        times.pop()
    return times


def _route(node: Node, target: Node, chance: float, class_name: str) -> None:
    if chance > 0:
        node.routes.append(Route(target.name, chance, class_name, place=node.place))


def _close(class_name: str, path: list[tuple[Node, float]]) -> None:
    """Route a closed class around a ring, on which a job repeats each station to get its visits."""
    least = min(visits for _, visits in path)
    for (node, visits), (following, _) in zip(path, [*path[1:], path[0]], strict=True):
        _route(node, node, 1 - least / visits, class_name)
        _route(node, following, least / visits, class_name)


def _open(job_class: JobClass, path: list[tuple[Node, float]]) -> None:
    """Route an open class along a line, which jobs leave as the visits fall below 1.

    If no station sees every job, the jobs choose a station on arrival.
    """
    class_name = job_class.name
    path = sorted(path, key=lambda stop: -min(stop[1], 1))
    if path[0][1] < 1:
        repeats = max(1.0, math.fsum(visits for _, visits in path))
        for node, visits in path:
            node.settings.append(
                Setting("lambda", job_class.amount * visits / repeats, (class_name,), job_class.place)
            )
            _route(node, node, 1 - 1 / repeats, class_name)
        return
    path[0][0].settings.append(Setting("lambda", job_class.amount, (class_name,), job_class.place))
    for index, (node, visits) in enumerate(path, 1):
        _route(node, node, 1 - 1 / visits, class_name)
        if index < len(path):
            _route(node, path[index][0], min(path[index][1], 1) / visits, class_name)
