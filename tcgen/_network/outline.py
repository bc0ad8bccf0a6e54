"""A network in the terms of product-form theory: centres, arrivals and routes.

Each node type says what it contributes, in `NodeType.outline`. What the outline cannot express is listed
as an obstacle and left out, so that the rest still describes the nearest network that it can express.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from tcgen._base.errors import Location


class Service(NamedTuple):
    """The mean and the squared coefficient of variation of a service time."""

    mean: float
    scv: float = 1.0
    exponential: bool = True


class Visit(NamedTuple):
    """A centre, by its name, and a class there, by its number from 0."""

    centre: str
    job_class: int


@dataclass
class Centre:
    """A queue with its servers. `service` has the classes that reach it.

    A `station` reports all measures under `name`. Of separate mini nodes, the queue is `name`, and
    `server` reports throughput and utilization. With n jobs present each server works `speed(n)` times
    as fast. `class_names` is empty where the centre reports no measures for each class. Under a discipline
    with priorities the lowest of the `ranks` is served first; by default a class's rank is its number.
    """

    name: str
    server: str
    discipline: str
    servers: float
    service: dict[int, Service]
    class_names: dict[int, str] = field(default_factory=dict)
    speed: Callable[[int], float] | None = None
    capacity: float = float("inf")
    place: Location | None = None
    ranks: dict[int, float] = field(default_factory=dict)

    def rank(self, job_class: int) -> float:
        return self.ranks.get(job_class, job_class)


class Obstacle(NamedTuple):
    """Something that rules out product form; `reason` continues a sentence that begins with the node."""

    node: str
    reason: str
    place: Location | None = None


@dataclass
class Outline:
    """What the probabilities of a visit's `routes` leave short of 1 leaves the network."""

    centres: dict[str, Centre] = field(default_factory=dict)
    arrivals: dict[Visit, float] = field(default_factory=dict)
    routes: dict[Visit, dict[Visit, float]] = field(default_factory=dict)
    population: dict[Visit, float] = field(default_factory=dict)
    obstacles: list[Obstacle] = field(default_factory=list)
    #: For a node that holds no jobs, and the name of a class: how many such jobs pass it for each job that
    #: ends a visit, and under None how many arrivals pass it in a unit of time.
    passing: dict[tuple[str, str | None], dict[Visit | None, float]] = field(default_factory=dict)
    #: The node name under which the whole network reports.
    system: str = "System"
