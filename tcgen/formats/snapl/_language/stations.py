"""A `System` as an ordinary network."""

import math

from tcgen._base.errors import InputError
from tcgen._network.network import Call, Given, Network, Node, Ref, Route, Setting
from tcgen.formats._priorities import ranking

from .flows import Flows, Shortcut, circling
from .routes import flows_of, is_served
from .system import Centre, JobClass, Stop, System, Workload
from .variables import shown

_DISCIPLINES = {"FCFS": "FCFS", "PS": "PS", "LCFS": "LCFS_PR"}
_SHORTEST, _LONGEST = 1e-100, 1e100


class Stations:
    """The `network`, the `flows` of each workload, and `warnings` of what the user may not expect.

    With `counters`, MICRO centres are routers, so that every method reports their throughput.
    """

    def __init__(self, system: System, *, counters: bool = True) -> None:
        self.flows = flows_of(system)
        self.network = Network(system.file, classes=[each.name for each in system.classes])
        self.warnings: list[str] = []
        self._system = system
        visitors: dict[Centre, list[JobClass]] = {centre: [] for centre in system.centres}
        for flows in self.flows.values():
            for job_class, centre in flows:
                if job_class and centre in visitors:
                    visitors[centre].append(job_class)
        self._nodes: dict[Centre, Node] = {}
        looping = self._looping() if counters else set()
        for centre, classes in visitors.items():
            if centre.service.discipline != "MICRO":
                self._nodes[centre] = self._station(centre, classes)
            elif counters and classes and centre not in looping:
                self._nodes[centre] = Node(centre.name, "random_router", place=centre.service.place)
        self.network.nodes += self._nodes.values()
        #: The MICRO centres that are visited, but are no nodes of the network.
        self.left_out = [centre for centre in visitors if centre in looping]
        for workload, flows in self.flows.items():
            self._connect(workload, flows)

    def _looping(self) -> set[Centre]:
        """The MICRO centres that a job can return to in no time, which a router must not be."""
        found = set()
        for flows in self.flows.values():
            instant = {stop: {} if is_served(stop) else targets for stop, targets in flows.items()}
            found |= {stop.centre for stop in circling(instant)}
        return {centre for centre in found if centre.service.discipline == "MICRO"}

    def _station(self, centre: Centre, visitors: list[JobClass]) -> Node:
        service, place = centre.service, centre.service.place
        times = {each: time for each in visitors if (time := service.time(each))}
        for each in visitors:
            if service.timeall is None and each not in service.times:
                self.warnings.append(f"{place}: {Stop(each, centre)} has no TIME, so it passes without delay")
        if not all(_SHORTEST <= value <= _LONGEST for value in (*times.values(), *service.speeds)):
            cause = f"a time or a speed of {centre.name} is not between {_SHORTEST} and {_LONGEST}"
            raise InputError(cause, "Choose another unit of time.", place)
        values: list[tuple[str, Given, tuple[str, ...]]] = []
        if service.timeall or not times:
            values.append(("service", Call("exp", {"mean": service.timeall or 1.0}, place), ()))
        else:
            values += [
                ("service", Call("exp", {"mean": t}, place), (each.name,)) for each, t in times.items()
            ]
        if service.speeds:
            values.append(("speeds", service.speeds, ()))
        if service.discipline == "DELAY":
            values.append(("servers", math.inf, ()))
        elif service.discipline in _DISCIPLINES:
            values.append(("discipline", _DISCIPLINES[service.discipline], ()))
        settings = [Setting(*each, place) for each in values]
        if service.discipline == "PRIORITY":
            levels = {each.name: each.workload.priority for each in times}
            settings += ranking("PR", levels, place, same_service=len(set(times.values())) < 2)
        return Node(centre.name, "station", settings, place=place)

    def _connect(self, workload: Workload, flows: Flows) -> None:
        whole, load, place = self._system.whole, workload.load, workload.place

        def is_kept(stop: Stop) -> bool:
            counts = stop.centre in self._nodes and stop.centre.service.discipline == "MICRO"
            return counts or is_served(stop) or stop.centre in (whole.entry, whole.exit)

        kept = Shortcut(flows, [stop for stop in flows if not is_kept(stop)], place).flows
        for stop, targets in kept.items():
            inside = {target: chance for target, chance in targets.items() if target.centre is not whole.exit}
            node, share = self._nodes.get(stop.centre), 1.0
            if stop.centre is whole.entry:
                share = math.fsum(inside.values())
                rate = Setting("lambda", load.arrival * share, (_name(stop),), place)
                node = Node(f"{workload.name}:ENTRY", "M_arrival", [rate], place=place)
                self.network.nodes.append(node)
            for target, chance in inside.items():
                assert node is not None
                change = None if target.job_class is stop.job_class else _name(target)
                node.routes.append(Route(target.centre.name, chance / share, _name(stop), change, node.place))
        if load.closed:
            home = min(filter(is_served, kept), key=lambda stop: stop.centre.service.discipline != "DELAY")
            self.network.initial.append(
                (Ref(home.centre.name, "Length", (_name(home),), place), load.population)
            )
        if len({level for level, chance in load.levels if chance}) > 1:
            mean = shown(load.population)
            self.warnings.append(f"{place}: {workload.name} is solved at the average of its MPL, {mean}")


def _name(stop: Stop) -> str:
    assert stop.job_class is not None
    return stop.job_class.name
