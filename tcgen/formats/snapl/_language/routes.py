"""The validation of routes, by the three rules of section 4.2 of Donnelly's XSnap."""

from tcgen._base.errors import InputError, LimitError, Location
from tcgen._numerics.graphs import reachable
from tcgen.formats._faults import Faults

from .flows import Flows, reverse
from .system import Stop, System, Workload

MOST_ROUTES = 200_000


def flows_of(system: System) -> dict[Workload, Flows]:
    """For each workload, the stops that its jobs visit in the long run, with ENTRY and EXIT."""
    faults, found = Faults(), {}
    for workload in system.workloads:
        with faults.part():
            routes = _Routes(system, workload, faults)
            if routes.are_valid():
                found[workload] = routes.in_the_long_run()
    faults.finish()
    return found


def is_served(stop: Stop) -> bool:
    return stop.job_class is not None and stop.centre.service.time(stop.job_class) > 0


def too_many_routes(workload: Workload, place: Location) -> LimitError:
    cause = f"{workload.name} has more routes than the limit of {MOST_ROUTES:,}"
    return LimitError(cause, "Let a few centres stand for many.", place)


class _Routes:
    """Checks one workload's routes as written, so that a frequency may be varied down to 0."""

    def __init__(self, system: System, workload: Workload, faults: Faults) -> None:
        self._whole, self._workload, self._faults = system.whole, workload, faults
        self._valid = True
        if not workload.routes:
            cause = f"the workload {workload.name} has no routes"
            raise InputError(cause, f"Add ROUTE {workload.name} FROM ... TO ...;", workload.place)
        self._flows: Flows = {}
        self._mentions = {target: each.place for each in workload.routes.values() for target in each.targets}
        self._start = self._first_stop()
        queue = [self._start, *(stop for stop in workload.routes if stop.job_class)]
        for stop in queue:
            if stop not in self._flows:
                row = self._flows[stop] = {}
                branch = workload.branch(stop)
                for target, chance in branch.targets.items() if branch else ():
                    arrival = Stop(target.job_class or stop.job_class, target.centre)
                    row[arrival] = row.get(arrival, 0.0) + chance
                queue += row
                if len(queue) > MOST_ROUTES + len(workload.routes) + 1:
                    raise too_many_routes(workload, workload.place)
        self._exits = [stop for stop in self._flows if stop.centre is self._whole.exit]

    def _first_stop(self) -> Stop:
        workload, first = self._workload, next(iter(self._workload.classes))
        if workload.load.closed:
            stops = [*workload.routes, *self._mentions]
            return next((stop for stop in stops if stop.job_class), Stop(first, stops[0].centre))
        entries = [stop for stop in workload.routes if stop.centre is self._whole.entry]
        if not entries:
            cause = f"the open workload {workload.name} has no route from ENTRY"
            raise InputError(cause, "Add FROM ENTRY TO the first centre.", workload.place)
        return Stop(workload.load.enters_as or entries[0].job_class or first, self._whole.entry)

    def _refuse(self, stop: Stop, fault: str, remedy: str) -> None:
        branch = self._workload.branch(stop)
        place = (
            self._mentions.get(stop) or self._mentions.get(Stop(None, stop.centre)) or self._workload.place
        )
        subject = stop if stop.job_class else f"{self._workload.name} at {stop}"
        self._faults.add(f"{subject} {fault}", remedy, branch.place if branch else place)
        self._valid = False

    def are_valid(self) -> bool:
        """Check single routes first, since their faults would be reported again as those of paths."""
        for check in (self._check_borders, self._check_stops, self._check_paths):
            if self._valid:
                check()
        return self._valid

    def _check_borders(self) -> None:
        if not self._workload.load.closed:
            return
        remedy = "A workload with an MPL is closed: give it an ARRIVAL rate, or lead its jobs back."
        for stop, branch in self._workload.routes.items():
            if stop.centre is self._whole.entry:
                self._refuse(next(iter(branch.targets)), "is reached from ENTRY", remedy)
        for stop, targets in self._flows.items():
            if any(target.centre is self._whole.exit for target in targets):
                self._refuse(stop, "is routed to EXIT", remedy)

    def _check_stops(self) -> None:
        back = reverse(self._flows)
        unvisited = "is left but never visited", "Add a route to it, if only with FREQ 0, or remove its own."
        for stop, targets in self._flows.items():
            if not targets and stop.centre is not self._whole.exit:
                self._refuse(stop, "is visited but never left", "Add a route from it.")
            elif not back[stop] and (self._workload.load.closed or stop != self._start):
                self._refuse(stop, *unvisited)
        visited = {stop.centre for stop in self._flows}
        for stop in self._workload.routes:
            if stop.centre not in visited:
                self._refuse(stop, *unvisited)

    def _check_paths(self) -> None:
        start, closed = self._start, self._workload.load.closed
        if stop := _missed(self._flows, [start]):
            self._refuse(stop, f"cannot be reached from {start if closed else 'ENTRY'}", "Add a route to it.")
        elif stop := _missed(reverse(self._flows), [start] if closed else self._exits):
            self._refuse(stop, f"has no path {f'back to {start}' if closed else 'to EXIT'}", "Add a route.")

    def in_the_long_run(self) -> Flows:
        taken = {stop: {t: p for t, p in targets.items() if p} for stop, targets in self._flows.items()}
        back, reached = reverse(taken), reachable([self._start], taken)
        if self._workload.load.closed:
            ends = [self._start]
            while True:
                returning = reachable(ends, back)
                if not (beyond := [stop for stop in reached if stop not in returning]):
                    break
                ends = beyond[-1:]
                reached = reachable(ends, taken)
            trapped, goal = _missed(back, ends), str(ends[0])
        else:
            leaving = reachable(self._exits, back)
            trapped, goal = next((stop for stop in reversed(reached) if stop not in leaving), None), "EXIT"
        if trapped:
            self._refuse(trapped, f"has no path to {goal} whose frequencies are above 0", "Raise one.")
        elif not any(map(is_served, reached)):
            stop = next((stop for stop in reached if stop.centre is not self._whole.entry), self._start)
            self._refuse(stop, "is on a route on which no centre takes any time", "Give it a TIME somewhere.")
        return {stop: taken[stop] for stop in reached}


def _missed(flows: Flows, starts: list[Stop]) -> Stop | None:
    """Return a stop that the search does not reach; a real centre, if there is one."""
    reached = reachable(starts, flows)
    missed = [stop for stop in flows if stop not in reached]
    return min(missed, key=lambda stop: stop.centre.service.discipline in ("ENTRY", "EXIT"), default=None)
