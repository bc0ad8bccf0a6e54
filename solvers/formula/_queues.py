"""Recognising an open network whose queues can be solved one by one.

Every stream between two queues must be Poisson. It is if it comes from quasi-reversible queues, which Poisson
streams feed. Source: Kelly, "Reversibility and Stochastic Networks", chapter 3.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from tcgen._base.errors import NotApplicableError
from tcgen._network.outline import Centre, Cycle, Obstacle, Outline, Overflow, Time, Visit
from tcgen._network.product_form import describe
from tcgen._network.product_form_routes import Chain, chains_of
from tcgen._times.general import GeneralTime
from tcgen._times.phases import time_of


class Stream(NamedTuple):
    """Jobs that come to a queue at a `rate`. Their service time is the `shape`, stretched to the `mean`.

    The arrivals are Poisson, unless the stream has a `share` of those with a `gap` between them. On average a
    job has `ahead` others in front of it in its own bulk, and a bulk has `size` jobs.
    """

    visit: Visit
    rate: float
    mean: float
    shape: GeneralTime
    outside: bool = False
    gap: Time | None = None
    share: float = 1.0
    size: float = 1.0
    ahead: float = 0.0

    @property
    def load(self) -> float:
        return self.rate * self.mean

    @property
    def residual(self) -> float:
        """The mean work that an arrival finds left of a job of this stream in service."""
        return self.load * self.mean * (1 + self.shape.scv) / 2


@dataclass(eq=False)
class Queue:
    """A server with all that comes to it. `centre` is the first of its queues; only polling has more."""

    centre: Centre
    cycle: Cycle | None
    streams: list[Stream] = field(default_factory=list)
    #: The distinct times of its classes; a class without one has None.
    patiences: list[Time | None] = field(default_factory=list)
    setups: list[Time | None] = field(default_factory=list)

    @property
    def load(self) -> float:
        return math.fsum(each.load for each in self.streams)

    @property
    def rate(self) -> float:
        return math.fsum(each.rate for each in self.streams)

    @property
    def is_poisson(self) -> bool:
        return not any(each.gap or each.ahead for each in self.streams)

    @property
    def is_exponential(self) -> bool:
        """Whether all jobs have the same exponential service time."""
        first = self.streams[0].mean
        plain = all(self.centre.service[each.visit.job_class].exponential for each in self.streams)
        return (
            plain
            and first > 0
            and all(math.isclose(each.mean, first, rel_tol=1e-12) for each in self.streams)
        )

    @property
    def loses(self) -> bool:
        """Whether it is a loss station, which has no room but its servers."""
        return self.centre.capacity <= self.centre.servers and self.centre.capacity < math.inf

    def rank(self, stream: Stream) -> float:
        return self.centre.rank(stream.visit.job_class) if self.centre.discipline in ("HOL", "PR") else 0

    @property
    def is_fcfs(self) -> bool:
        return self.centre.discipline in ("FCFS", "HOL", "PR") and len(set(map(self.rank, self.streams))) == 1

    @property
    def is_symmetric(self) -> bool:
        """Whether its length does not depend on the shape of the service times."""
        centre = self.centre
        stack = centre.discipline == "LCFS_PR" and centre.servers == 1
        return centre.servers == math.inf or centre.discipline == "PS" or stack or self.loses


def refusal(obstacles: Sequence[Obstacle], start: str = "no closed form is known") -> NotApplicableError:
    return NotApplicableError(f"{start}: {describe(obstacles)}", "Leave out --method.", obstacles[0].place)


def queues_of(outline: Outline) -> tuple[list[Queue], list[Chain]]:
    """The queues that jobs come to, and the chains of the routes; or a refusal that names the fault."""
    obstacles = [each for each in outline.obstacles if not each.described]
    for name, centre in outline.centres.items():
        obstacles += [Obstacle(name, each, centre.place) for each in _unknown(outline, centre)]
    if obstacles:
        raise refusal(obstacles)
    chains = chains_of(outline)
    if not chains or not all(each.rate for each in chains):
        raise refusal([Obstacle("the network", "is not open")])
    queues: dict[str, Queue] = {}
    for stream in _streams(outline, chains):
        centre = outline.centres[stream.visit.centre]
        queue = queues.setdefault(centre.server, Queue(centre, outline.cycles.get(centre.server)))
        queue.streams.append(stream)
        for known, times in ((queue.patiences, outline.patiences), (queue.setups, outline.setups)):
            known += [times.get(stream.visit)] * (times.get(stream.visit) not in known)
    for queue in queues.values():
        if reason := next(_dependences(outline, queue), ""):
            raise refusal([Obstacle(queue.centre.name, reason, queue.centre.place)])
    return list(queues.values()), chains


def _unknown(outline: Outline, centre: Centre) -> Iterator[str]:
    visits = [Visit(centre.name, each) for each in centre.service]
    if any(each not in outline.service_times for each in visits):
        yield "gives only moments"
    if centre.speed is not None:
        yield "has a speed that depends on its length"
    if centre.capacity < math.inf and centre.server in outline.cycles:
        yield "has a capacity"
    elif centre.servers < centre.capacity < math.inf:
        yield "has a limited waiting room"
    elif centre.capacity < math.inf and any(each not in outline.overflows for each in visits):
        yield "has an overflow, or a capacity for one class"


def _streams(outline: Outline, chains: Sequence[Chain]) -> Iterator[Stream]:
    def stream(visit: Visit, rate: float) -> Stream:
        mean = outline.centres[visit.centre].service[visit.job_class].mean
        return Stream(visit, rate, mean, time_of(outline.service_times[visit]))

    for gap, sizes, targets in outline.sources:
        size = math.fsum(n * chance for n, chance in enumerate(sizes, 1))
        ahead = math.fsum(n * (n - 1) * chance for n, chance in enumerate(sizes, 1)) / 2 / size
        renewal = gap if gap.timing.general or gap.timing.phases > 1 else None
        for visit, share in targets.items():
            own = stream(visit, share * size / gap.mean)
            yield own._replace(outside=True, gap=renewal, share=share, size=size, ahead=ahead)
    inflows: dict[Visit, float] = {}
    for chain in chains:
        for visit, ratio in chain.visits.items():
            for target, chance in outline.routes.get(visit, {}).items():
                inflows[target] = inflows.get(target, 0) + chain.rate * ratio * chance
    yield from (stream(visit, rate) for visit, rate in inflows.items() if rate)


def _dependences(outline: Outline, queue: Queue) -> Iterator[str]:
    """Why the streams that a queue sends on may not be Poisson."""
    visits, centre = dict.fromkeys(each.visit for each in queue.streams), queue.centre
    targets = [target for each in visits for target, chance in outline.routes.get(each, {}).items() if chance]
    if not targets:
        return
    if queue.cycle or any(queue.patiences) or any(queue.setups) or not queue.is_poisson:
        yield "sends its jobs on, and they do not leave it as a Poisson stream"
    alike = queue.is_fcfs or (len(visits) == 1 and centre.discipline in ("SIRO", "LCFS", "LCFS_PR"))
    if not (queue.is_symmetric or (alike and queue.is_exponential)):
        yield f"is {centre.discipline} and sends its jobs on, which do not leave it as a Poisson stream"
    if queue.loses and any(outline.overflows[each] is not Overflow.SKIPS for each in visits):
        yield "sends on only the jobs that it does not lose"
    if queue.loses and any(outline.centres[each.centre].capacity < math.inf for each in targets):
        yield "sends the jobs that it turns away to another loss station"
