"""A server's attributes, and what its disciplines and its other parts may ask of it."""

from collections.abc import Sequence
from typing import Any

from tcgen.extend import UNBOUNDED, ByClass, Expr, Job, NodeType, Step, Timing, attribute, where
from tcgen.extend.provisional import Edge, Operand, Setting, WiredNodeType, as_expr

from .._blocking.takes import Takes
from .._queues import SimpleQueue

POLLING = ("exhaustive", "gated", "limited")

DISCIPLINES = ("FCFS", "PS", "LCFS_PR", "SIRO", "HOL", "PR", *POLLING)


class ServerAttributes:
    service: ByClass[Timing | None] = attribute(
        "the service rate, or the distribution of the service time",
        "timing",
        index="class or queue",
        names=("mu", "service"),
    )
    servers: float = attribute("the number of servers, or `inf`", "count", default=1, at_least=1)
    discipline: str = attribute("who is served", "word", default="FCFS", choices=DISCIPLINES)
    rank: ByClass[float | None] = attribute(
        "a class's priority under HOL and PR, by default its number; the lowest is served first, and classes"
        " of equal rank in their order of arrival",
        default=None,
        index="class",
    )
    blocking: str = attribute(
        "what its jobs do at a full target",
        "word",
        default="loss",
        choices=("loss", "BAS", "BBS", "RS", "RS_fixed"),
    )
    speed: Expr | None = attribute(
        "a factor on every service rate; it may depend on the state", "rate", default=None
    )
    speeds: Sequence[float] | None = attribute(
        "that factor with 1, 2, ... jobs present; the last holds from there on",
        "list",
        default=None,
        at_least=0,
    )
    limit: int = attribute(
        "the most jobs that `limited` polling serves in one visit", "count", default=1, at_least=1
    )
    switchover: ByClass[Timing | None] = attribute(
        "the time that polling takes from a queue or class to the next",
        "duration",
        default=None,
        index="class or queue",
    )
    failure: Timing | None = attribute("the time until a server fails", "duration", default=None)
    repair: Timing | None = attribute("the time to repair one", "duration", default=None)
    repairers: float = attribute("how many can be repaired at once", "count", default=UNBOUNDED, at_least=1)
    fails: str = attribute("when a server ages", "word", default="always", choices=("always", "working"))


class ServerBase(ServerAttributes, WiredNodeType):
    """A server with its queues, before it has any state."""

    #: The number of servers that are up and not blocked, from `connect` on.
    able: Expr

    def own_settings(self, settings: list[Setting]) -> list[Setting]:
        warn_of_bare_service(self, settings)
        return settings

    def __init__(self, *context: Any) -> None:
        super().__init__(*context)
        self.queues: list[SimpleQueue] = []

    def serve(self, queue: NodeType) -> None:
        assert isinstance(queue, SimpleQueue)
        self.queues.append(queue)
        self.local_classes = queue.local_classes

    def blocking_on(self, edge: Edge) -> str:
        """What a job does if the edge's target is full."""
        return "BAS" if self.shared(Takes).cover(self.label, edge) else self.blocking

    def timing_of(self, queue: SimpleQueue, job_class: int) -> Timing:
        timing = self.service.of(queue.label, job_class)
        if timing is None:
            name = queue.class_name(job_class) or queue.label
            raise self.error(f"has no service time for {name}, whose jobs reach it", f"Add mu[{name}] = ...")
        return timing

    def rank_of(self, job_class: int) -> float:
        rank = self.rank.of(job_class)
        return job_class + 1 if rank is None else rank

    def check(self) -> None:
        """Refuse the combinations of attributes that have no meaning."""
        if not self.queues:
            raise self.error("serves no queue", f"Give a queue the route t[{self.label}] = 1.")
        for key in {*self.service.special, *self.switchover.special} - {queue.label for queue in self.queues}:
            if isinstance(key, str):
                raise self.error(f"does not serve {key}", "Index it by one of its queues, or by a class.")
        if (self.failure is None) != (self.repair is None):
            raise self.error("needs both failure and repair", "Add the one that is missing.")
        switchovers = [self.switchover.common, *self.switchover.special.values()]
        if self.discipline not in POLLING and any(switchovers):
            raise self.error(
                "has a switchover but does not poll", f"Choose a discipline of {', '.join(POLLING)}."
            )
        if (self.rank.special or self.rank.common is not None) and self.discipline not in ("HOL", "PR"):
            raise self.error("has ranks but no priorities", "Choose the discipline HOL or PR.")
        if self.limit != 1 and (self.discipline != "limited" or self.limit == UNBOUNDED):
            raise self.error("has a limit, which must be finite and needs `limited` polling", "Correct it.")
        patiences = [queue.patience.of(job_class) for queue in self.queues for job_class in queue.kinds]
        if not all(each.renews for each in (self.failure, self.repair, *switchovers, *patiences) if each):
            cause = "has a MAP where independent times are needed (patience, switchover, failure or repair)"
            raise self.error(cause, "Use a phase-type distribution.")
        if not self.wiring.classes:
            self.edges(Job())

    def speed_factor(self, jobs: Expr) -> Expr:
        """The factor on its rates while `jobs` are in its queues."""
        factor: Operand = self.speeds[-1] if self.speeds else 1
        for count, speed in reversed(list(enumerate((self.speeds or ())[:-1], 1))):
            factor = where(jobs <= count, speed, factor)
        return as_expr(factor) if self.speed is None else self.speed * factor

    def wake(self, step: Step) -> None:
        """Note that a job has come or a server has come free, so that a service may begin."""
        raise NotImplementedError


def warn_of_bare_service(node: WiredNodeType, settings: list[Setting]) -> None:
    """`service = 5` is a rate, but reads like a time."""
    for each in settings:
        if each.name.casefold() == "service" and isinstance(each.value, int | float | Expr):
            rate = as_expr(each.value)
            if rate.is_constant and rate.data not in (0, 1) and ("", "service") not in node.wiring.warnings:
                node.wiring.warnings["", "service"] = (
                    f"service = {rate.data:g} at {node.label} is a rate. Write mu = {rate.data:g} if you "
                    f"mean that, or service = exp(mean = {rate.data:g}) for a time"
                )
