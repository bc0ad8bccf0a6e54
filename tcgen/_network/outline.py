"""A network in the terms of product-form theory: centres, arrivals and routes.

Each node type says what it contributes, in `NodeType.outline`. What the outline cannot express is listed
as an obstacle and left out, so that the rest still describes the nearest network that it can express.
"""

import enum
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from tcgen._base.errors import Location
from tcgen._times.timing import Timing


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
    """A service centre of product-form theory: a queue with its servers.

    Attributes
    ----------
    name, server
        The nodes that report its measures. Of separate mini nodes, the server reports throughput and
        utilization, and the queue the rest.
    discipline, servers, capacity
        As for a `station`.
    service
        The service time of each class that reaches it.
    class_names
        The name of each class; empty if it reports no measures by class.
    speed
        With n jobs present, each server works `speed(n)` times as fast.
    place
        Where the model declares it.
    ranks
        Under a discipline with priorities, the lowest rank is served first.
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
        """Return the rank of a job class.

        Parameters
        ----------
        job_class
            Its number from 0.

        Returns
        -------
        float
            Its entry in `ranks`, or else its number.

        Examples
        --------
        >>> centre = Centre("Q", "Q", "HOL", 1, {0: Service(1), 1: Service(2)}, ranks={1: -1})
        >>> centre.rank(0), centre.rank(1)
        (0, -1)
        """
        return self.ranks.get(job_class, job_class)


class Obstacle(NamedTuple):
    """Something that rules out product form; `reason` continues a sentence that begins with the node.

    If it `keeps_loads`, the traffic equations still give the work that comes to each centre. If it is
    `described`, the outline has all the facts of it, and a closed form may allow for them.
    """

    node: str
    reason: str
    place: Location | None = None
    keeps_loads: bool = False
    described: bool = False


class Time(NamedTuple):
    """Independent times with the shape of a timing, stretched to a mean."""

    mean: float
    timing: Timing


class Source(NamedTuple):
    """A stream of arrivals. `sizes` are the chances of 1, 2, ... jobs in one, which all go to one target."""

    gap: Time
    sizes: Sequence[float]
    targets: Mapping[Visit, float]


class Cycle(NamedTuple):
    """How a server polls: its `stops` in their order, each with the time from it to the next."""

    discipline: str
    stops: Mapping[Visit, Time]


class Overflow(enum.Enum):
    """What a job does that finds a centre full: it leaves, or goes on as if it had been served."""

    LEAVES = enum.auto()
    SKIPS = enum.auto()


@dataclass
class Outline:
    """A network in the terms of product-form theory. Each node adds to it in `NodeType.outline`.

    Attributes
    ----------
    centres
        The service centres by their names.
    arrivals, population
        The Poisson rate from outside, and the jobs at the start, for each centre and class.
    routes
        The routing probabilities. What they leave short of 1 leaves the network.
    obstacles
        What rules out product form.
    """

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
    #: The shape of each service time. Its mean is that of the centre's `service`.
    service_times: dict[Visit, Timing] = field(default_factory=dict)
    sources: list[Source] = field(default_factory=list)
    #: How long a job waits before it leaves the network; and the set-up of a server that has been idle.
    patiences: dict[Visit, Time] = field(default_factory=dict)
    setups: dict[Visit, Time] = field(default_factory=dict)
    #: By the name of a server.
    cycles: dict[str, Cycle] = field(default_factory=dict)
    #: It has no entry where a class has a capacity of its own, or overflows in another way.
    overflows: dict[Visit, Overflow] = field(default_factory=dict)
