"""The statistics of section 5.7 of Donnelly's XSnap, from the measures that any method gives."""

import math
from collections.abc import Sequence
from functools import cache

from tcgen._numerics.graphs import reachable
from tcgen._problem.result import Value

from .._language.flows import Flows, Shortcut
from .._language.routes import is_served
from .._language.selectors import Site
from .._language.system import Centre, JobClass, Stop, Submodel, System, Workload

TITLES = {
    "QUEUE": "Average Queue Length",
    "QTIME": "Average Queue Time",
    "WAIT": "Average Waiting Time",
    "CYCLE": "Average Cycle Time",
    "RATE": "Average Throughput Rate",
    "UTIL": "Average Utilisation",
    "RES": "Average Residence Time",
}


class Statistics:
    """The statistics of one solution, which hold until the system changes."""

    def __init__(self, system: System, flows: dict[Workload, Flows], measures: Sequence[Value]) -> None:
        self._system, self._flows = system, flows
        self._measures = {
            (each.name, each.node, each.job_class): math.nan if each.value is None else each.value
            for each in measures
        }
        self._rates, self._visits = cache(self._all_rates), cache(self._visits_inside)
        self._closed_jobs = cache(self._closed_jobs_at)

    def total(self, statistic: str, classes: Sequence[JobClass], sites: Sequence[Site]) -> float:
        """The sum of what is defined, over the classes where they visit."""
        pairs = [(job_class, site) for job_class in classes for site in sites]
        visiting = [pair for pair in pairs if self._rate(*pair)]
        values = [
            value for pair in visiting or pairs if not math.isnan(value := self.value(statistic, *pair))
        ]
        return math.fsum(values) if values else math.nan

    def value(self, statistic: str, job_class: JobClass, site: Site) -> float:
        load, rate = job_class.workload.load, self._rate(job_class, site)
        if statistic == "RATE":
            return rate
        if statistic == "UTIL":
            return self._utilisation(job_class, site) if isinstance(site, Centre) else math.nan
        if statistic == "QTIME":
            return self._queueing(job_class, site) if rate else 0.0
        length = self._length(job_class, site) if rate else 0.0
        if statistic == "QUEUE":
            return length
        if statistic == "WAIT":
            return length / rate if rate else 0.0
        if statistic == "RES":
            return length / load.arrival if load.arrival else math.nan
        if not load.closed:
            return math.nan
        if not rate or isinstance(site, Submodel) or length <= load.population / 2:
            return max(load.population - length, 0.0) / rate if rate else 0.0
        # Adding up the jobs elsewhere keeps the digits that subtracting from the population would lose.
        here = Stop(job_class, site)
        return math.fsum(self._of("length", s) for s in self._flows[job_class.workload] if s != here) / rate

    def _of(self, measure: str, stop: Stop) -> float:
        assert stop.job_class is not None
        return self._measures.get((measure, stop.centre.name, stop.job_class.name), 0.0)

    def _rate(self, job_class: JobClass, site: Site) -> float:
        centre = site if isinstance(site, Centre) else site.entry
        return self._rates(job_class.workload).get(Stop(job_class, centre), 0.0)

    def _all_rates(self, workload: Workload) -> dict[Stop, float]:
        flows, whole = self._flows[workload], self._system.whole
        known = {stop: self._of("throughput", stop) for stop in flows if is_served(stop)}
        known |= {stop: workload.load.arrival for stop in flows if stop.centre is whole.entry}
        passing = [stop for stop in flows if stop not in known and stop.centre is not whole.exit]
        return Shortcut(flows, passing, workload.place).rates(known)

    def _visits_inside(self, job_class: JobClass, submodel: Submodel) -> list[tuple[JobClass, Centre, float]]:
        """Where a job that enters in this class is served before it leaves, and how often."""
        flows, entry = self._flows[job_class.workload], Stop(job_class, submodel.entry)
        ending = {stop: {} if stop.centre is submodel.exit else targets for stop, targets in flows.items()}
        inner = {stop: ending[stop] for stop in reachable([entry], ending)}
        between = [stop for stop in inner if stop != entry and stop.centre is not submodel.exit]
        visits = Shortcut(inner, between, job_class.workload.place).rates({entry: 1.0})
        return [(s.job_class, s.centre, count) for s, count in visits.items() if s.job_class and is_served(s)]

    def _length(self, job_class: JobClass, site: Site) -> float:
        """Return a class's mean jobs at a site. In a submodel, a job counts for the class it came in."""
        if isinstance(site, Centre):
            return self._of("length", Stop(job_class, site))
        inside = self._visits(job_class, site)
        stay = math.fsum(count * self.value("WAIT", each, centre) for each, centre, count in inside)
        return stay * self._rate(job_class, site)

    def _queueing(self, job_class: JobClass, site: Site) -> float:
        """The time beyond that which a job needs if it is alone."""
        if isinstance(site, Submodel):
            inside = self._visits(job_class, site)
            return math.fsum(count * self.value("QTIME", each, centre) for each, centre, count in inside)
        if len(set(site.service.speeds)) < 2:
            return self._of("waiting_time", Stop(job_class, site))
        wait, alone = (
            self.value("WAIT", job_class, site),
            site.service.time(job_class) / site.service.speeds[0],
        )
        return 0.0 if math.isclose(wait, alone, rel_tol=1e-12) else wait - alone

    def _utilisation(self, job_class: JobClass, centre: Centre) -> float:
        service = centre.service
        if service.discipline != "DELAY":
            return self._rate(job_class, centre) * service.time(job_class) / max(service.speeds, default=1.0)
        if not job_class.workload.load.closed:
            return math.nan
        length = self._length(job_class, centre)
        return length / self._closed_jobs(centre) if length else 0.0

    def _closed_jobs_at(self, centre: Centre) -> float:
        return math.fsum(self._length(c, centre) for c in self._system.classes if c.workload.load.closed)
