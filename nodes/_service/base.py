"""A server's attributes, and what its disciplines and its other parts may ask of it."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from tcgen.extend import UNBOUNDED, ByClass, Expr, Job, NodeType, Step, Timing, attribute, total, where
from tcgen.extend.provisional import Edge, Operand, Scheduled, Setting, WiredNodeType, as_expr

from .._blocking.takes import Takes
from .._queues import SimpleQueue
from .crews import Crew, ServerGroup

POLLING = ("exhaustive", "gated", "limited")

SHARING = ("PS", "DPS", "GPS")
PREEMPTIVE = ("PR", "LCFS_PR", "SRPT")
BY_SIZE = ("SJF", "LJF", "SRPT")
BY_MEAN = ("SEPT", "LEPT")
DISCIPLINES = (
    "FCFS",
    "PS",
    "LCFS_PR",
    "SIRO",
    "HOL",
    "PR",
    *POLLING,
    "LCFS",
    *BY_SIZE,
    *BY_MEAN,
    "DPS",
    "GPS",
)
LARGEST_BATCH = 200


class ServerAttributes:
    service: ByClass[Timing | None] = attribute(
        "the service rate, or the distribution of the service time",
        "timing",
        index="class or queue",
        names=("mu", "service"),
    )
    staff: float | Scheduled = attribute(
        "the number of servers, or `inf`, or a schedule",
        "scheduled",
        default=1,
        at_least=1,
        names=("servers",),
    )
    discipline: str = attribute("who is served", "word", default="FCFS", choices=DISCIPLINES)
    rank: ByClass[float | None] = attribute(
        "a class's priority, under HOL and PR by default its number; the lowest is served first."
        " Within a rank, LCFS, LCFS_PR, SIRO, SJF and LJF go by their own rule, and the others by arrival",
        default=None,
        index="class",
    )
    weight: ByClass[float | None] = attribute(
        "the weight of each job of a class under DPS, and of the class as a whole under GPS; by default 1",
        default=None,
        at_least=0,
        index="class",
    )
    preemption: str = attribute(
        "whether a preempted job goes on where it stopped, begins the same time again, or draws a new one",
        "word",
        default="resume",
        choices=("resume", "restart", "resample"),
    )
    batch: Sequence[float] | None = attribute(
        "the least and the most jobs of one class that a server serves at once",
        "list",
        default=None,
        at_least=1,
    )
    setup: ByClass[Timing | None] = attribute(
        "the time for which a server gets ready for a job", "duration", default=None, index="class"
    )
    setup_after: str = attribute(
        "what makes a set-up necessary: having been idle, a change of class, or either",
        "word",
        default="idle",
        choices=("idle", "change", "either"),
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
    rate_at: str = attribute(
        "whether a rate that depends on the state follows it `always`, or stays as at a service's `start`",
        "word",
        default="always",
        choices=("always", "start"),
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
        #: The nodes that add servers of their own.
        self.groups: list[ServerGroup] = []

    @cached_property
    def crews(self) -> list[Crew]:
        """Its own servers, and then those of each group; from the end of `prepare` on."""
        return [
            Crew(self, self.staff, self.service),
            *(Crew(each, each.staff, each.service) for each in self.groups),
        ]

    @cached_property
    def servers(self) -> float:
        """The most servers that it ever has."""
        return sum(crew.servers for crew in self.crews)

    @property
    def sizes(self) -> range:
        """The numbers of jobs that one service can take."""
        return range(int(self.batch[0]), int(self.batch[-1]) + 1) if self.batch else range(1, 2)

    @property
    def has_ranks(self) -> bool:
        return bool(self.rank.special) or self.rank.common is not None

    @property
    def has_setup(self) -> bool:
        return any((self.setup.common, *self.setup.special.values()))

    def prepare(self) -> None:
        self.wiring.prefers_jobs |= bool(
            self.discipline in BY_SIZE or self.preemption == "restart" or self.batch
        )
        self.wiring.prefers_jobs |= self.rate_at == "start" or (
            self.discipline == "LCFS_PR" and self.has_ranks
        )

    def serve(self, queue: NodeType) -> None:
        assert isinstance(queue, SimpleQueue)
        self.queues.append(queue)
        self.local_classes = queue.local_classes

    def blocking_on(self, edge: Edge) -> str:
        """What a job does if the edge's target is full."""
        return "BAS" if self.shared(Takes).cover(self.label, edge) else self.blocking

    def timing_of(self, queue: SimpleQueue, job_class: int) -> Timing:
        """The service time of a class, at the first servers that have one for it."""
        timing = next(filter(None, (crew.timing_of(queue, job_class) for crew in self.crews)), None)
        if timing is None:
            name = queue.class_name(job_class) or queue.label
            raise self.error(f"has no service time for {name}, whose jobs reach it", f"Add mu[{name}] = ...")
        return timing

    def rank_of(self, job_class: int) -> float:
        if self.discipline in BY_MEAN and job_class in self.queues[0].kinds:
            mean = self.timing_of(self.queues[0], job_class).moments()[0] / self.pace(
                self.queues[0], job_class
            )
            return float(f"{mean:.12g}") * (1 if self.discipline == "SEPT" else -1)
        rank = self.rank.of(job_class)
        return job_class + 1 if rank is None else rank

    def pace(self, queue: SimpleQueue, job_class: int) -> float:
        """The constant scale of a service time, for a discipline that compares times."""
        scale = self.value(self.timing_of(queue, job_class).scale, job_class)
        if not (scale.is_constant and scale.data > 0):
            cause = f"is {self.discipline}, which compares service times, and one has no fixed rate above 0"
            raise self.error(cause, "Give each class a constant rate, and use `speed` for what varies.")
        return float(scale.data)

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
        if self.has_ranks and self.discipline not in ("HOL", "PR", "LCFS", "LCFS_PR", "SIRO", "SJF", "LJF"):
            raise self.error("has ranks but no priorities", "Choose the discipline HOL or PR.")
        if self.limit != 1 and (self.discipline != "limited" or self.limit == UNBOUNDED):
            raise self.error("has a limit, which must be finite and needs `limited` polling", "Correct it.")
        patiences = [queue.patience.of(job_class) for queue in self.queues for job_class in queue.kinds]
        setups = [self.setup.common, *self.setup.special.values()]
        if not all(
            each.renews for each in (self.failure, self.repair, *switchovers, *patiences, *setups) if each
        ):
            times = "patience, setup, switchover, failure or repair"
            cause = f"has a MAP where independent times are needed ({times})"
            raise self.error(cause, "Use a phase-type distribution.")
        for broken, cause, remedy in self._rules():
            if broken:
                raise self.error(cause, remedy)
        if not self.wiring.classes:
            self.edges(Job())

    def _rules(self) -> Iterator[tuple[object, str, str]]:
        """For each combination that has no meaning: whether it is given, the cause and the remedy."""
        name, weights = self.discipline, [self.weight.common, *self.weight.special.values()]
        in_line = name not in (*SHARING, *PREEMPTIVE, *POLLING)
        timings = [self.timing_of(queue, job_class) for queue in self.queues for job_class in queue.kinds]
        traced = any(each.general and not each.general.renews for each in timings)
        yield 0 in weights, "has a weight of 0", "Give it a weight above 0."
        yield (
            any(weights) and name not in ("DPS", "GPS"),
            "has weights but does not share by them",
            "Choose DPS or GPS.",
        )
        yield (
            self.preemption != "resume" and name not in PREEMPTIVE,
            "preempts no job",
            "Choose PR, LCFS_PR or SRPT.",
        )
        yield (
            self.preemption != "resume" and self.failure,
            "has servers that fail, after which a job resumes",
            "Remove `preemption`.",
        )
        yield self.setup_after != "idle" and not self.has_setup, "has no set-up time", "Add setup = ..."
        for given, what in (
            (self.batch, "batches"),
            (self.has_setup, "a set-up time"),
            (self.groups, "a server_group"),
        ):
            yield given and not in_line, f"has {what}, which {name} cannot have", "Choose FCFS or HOL."
            yield given and self.blocking == "BBS", f"has {what}, which cannot go with BBS", "Choose BAS."
        if self.batch:
            whole = len(self.batch) <= 2 and not any(size % 1 for size in self.batch) and self.sizes
            yield (
                not whole,
                "has a batch that is not [least, most]",
                "Write whole numbers, as in batch = [2, 5].",
            )
            yield (
                self.batch[-1] > LARGEST_BATCH,
                f"has batches larger than the limit of {LARGEST_BATCH}",
                "Count in lots.",
            )
            room = min((queue.capacity(k) for queue in self.queues for k in queue.kinds), default=UNBOUNDED)
            yield (
                self.batch[0] > room,
                f"needs {self.batch[0]:g} jobs to start, and holds {room:g}",
                "Raise nu.",
            )
            yield (
                name not in ("FCFS", "HOL", *BY_MEAN),
                f"has batches, which {name} cannot have",
                "Choose FCFS or HOL.",
            )
            yield "RS" in self.blocking, "has batches, which cannot be served again", "Choose BAS."
        yield (
            self.groups and self.failure,
            "has a server_group and servers that fail",
            "Remove one of the two.",
        )
        yield (
            self.groups and (name in (*BY_SIZE, *BY_MEAN) or traced),
            "has a server_group, so a job has no one size",
            "Use FCFS or HOL, and no trace.",
        )
        yield (
            name in (*BY_SIZE, *BY_MEAN, "LCFS") and self.queues[1:],
            f"serves several queues, and {name} has no order between them",
            "Use classes in one queue.",
        )
        unknown = self.wiring.network.discrete or not all(each.renews for each in timings)
        yield (
            name in BY_SIZE and unknown,
            f"is {name}, which needs times that are drawn beforehand",
            "Use no MAP, and continuous time.",
        )
        yield (
            self.rate_at == "start" and (unknown or traced or name in (*BY_SIZE, *PREEMPTIVE)),
            "keeps the rate of a service's start, and so must draw its time then",
            "Use no MAP, trace, preemption or discipline by size.",
        )
        yield name == "SRPT" and self.blocking == "BBS", "is SRPT, which cannot go with BBS", "Choose BAS."
        yield (
            self.failure and self.servers > 1 and isinstance(self.staff, Scheduled),
            "has servers that fail and also follow a schedule",
            "Give each server a station, or remove one of the two.",
        )

    def speed_factor(self, jobs: Expr) -> Expr:
        """The factor on its rates while `jobs` are in its queues."""
        factor: Operand = self.speeds[-1] if self.speeds else 1
        for count, speed in reversed(list(enumerate((self.speeds or ())[:-1], 1))):
            factor = where(jobs <= count, speed, factor)
        return as_expr(factor) if self.speed is None else self.speed * factor

    def scale_of(self, timing: Timing, job_class: int) -> Expr:
        """How fast a service time passes in the present state."""
        jobs = total(each.length for each in self.queues if self.speeds)
        return self.value(timing.scale * self.speed_factor(jobs), job_class)

    def stir(self, step: Step) -> None:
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
