"""Recognising a network whose queues do not affect each other."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from tcgen._base.errors import NotApplicableError
from tcgen._network.outline import Centre, Obstacle, Outline, Visit
from tcgen._network.product_form import describe, recognise
from tcgen._times.general import GeneralTime
from tcgen._times.phases import time_of

_DISCIPLINES = ("FCFS", "LCFS", "SIRO", "PS", "LCFS_PR", "HOL", "PR")


class Stream(NamedTuple):
    """The Poisson arrivals of one class. Its service time is the `shape`, stretched to the `mean`."""

    job_class: int
    rate: float
    mean: float
    shape: GeneralTime

    @property
    def load(self) -> float:
        return self.rate * self.mean

    @property
    def residual(self) -> float:
        """The mean work that an arrival finds left of a job of this class in service."""
        return self.load * self.mean * (1 + self.shape.scv) / 2


@dataclass(frozen=True)
class Queue:
    """A centre whose jobs all come from outside, and then leave."""

    centre: Centre
    streams: tuple[Stream, ...]

    @property
    def load(self) -> float:
        return math.fsum(each.load for each in self.streams)


def queues_of(outline: Outline) -> list[Queue]:
    """The queues of a network, or a refusal that names the node at fault."""
    obstacles = [*outline.obstacles]
    for visit, targets in outline.routes.items():
        if any(targets.values()):
            obstacles.append(Obstacle(visit.centre, "sends its jobs on", outline.centres[visit.centre].place))
    for name, centre in outline.centres.items():
        for has, what in (
            (centre.capacity < math.inf, "has a capacity"),
            (any(Visit(name, k) not in outline.service_times for k in centre.service), "gives only moments"),
            (centre.discipline not in _DISCIPLINES and centre.servers == 1, f"is {centre.discipline}"),
            (centre.speed is not None, "has a speed that depends on its length"),
            (centre.servers not in (1, math.inf), "has several servers"),
        ):
            obstacles += [Obstacle(name, what, centre.place)] * has
    if not obstacles and not any(outline.arrivals.values()):
        obstacles.append(Obstacle("the network", "has no arrivals at a station"))
    if obstacles:
        cause = f"no closed form is known: {describe(obstacles)}"
        raise NotApplicableError(cause, "Leave out --method.", obstacles[0].place)
    recognise(outline, nearest=True)  # it refuses an unstable queue
    return [
        Queue(
            centre,
            tuple(
                Stream(job_class, rate, service.mean, time_of(outline.service_times[Visit(name, job_class)]))
                for job_class, service in centre.service.items()
                if (rate := outline.arrivals.get(Visit(name, job_class)))
            ),
        )
        for name, centre in outline.centres.items()
    ]
