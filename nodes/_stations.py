"""Complete nodes. They only wire mini nodes together, and have no semantics of their own."""

from dataclasses import replace
from typing import Any, ClassVar

from tcgen.extend import UNBOUNDED, ByClass, Centre, Expr, NodeType, Timing, attribute
from tcgen.extend.provisional import ZERO, Node, Setting, WiredNodeType, attributes_of, shown_as

from ._arrival import Arrival, ArrivalAttributes
from ._queues import OrderedQueue, QueueAttributes
from ._service.base import ServerAttributes, warn_of_bare_service
from ._service.server import Server

_MOST_PRIORITIES = 100
#: A chain that stores more orders of waiting jobs than this is worth avoiding.
_MANY_ORDERS = 2**16


def _wired(
    node: WiredNodeType, arrival: dict[str, Any], queue: dict[str, Any], server: dict[str, Any]
) -> list[NodeType]:
    """A queue, its server, and arrivals for each class that has a rate."""
    servers = node.part(Server, **server)
    room = node.part(OrderedQueue, servers, **queue)
    room.attach(servers)
    given: ByClass[Timing | None] = arrival["arrival"]
    ordinary = range(len(node.local_classes or node.wiring.network.classes) or 1)
    streams = ByClass(None, dict.fromkeys(ordinary, given.common) | given.special)
    if not any(streams.special.values()):
        return [room, servers]
    return [room, node.part(Arrival, room, **{**arrival, "arrival": streams}), servers]


def _exponential(rates: ByClass[Expr | None]) -> ByClass[Timing | None]:
    def timing(rate: Expr | None) -> Timing | None:
        return None if rate is None else Timing(scale=rate)

    return ByClass(timing(rates.common), {key: timing(rate) for key, rate in rates.special.items()})


@shown_as("Stations", "station", "Station", shape="box")
class Station(QueueAttributes, ArrivalAttributes, ServerAttributes, WiredNodeType):
    """The everyday node: an `arrival`, an `ordered_queue` and a `server` under one name.

    A `lambda` without an index is the arrival rate of each class.
    """

    name = "station"

    def own_settings(self, settings: list[Setting]) -> list[Setting]:
        warn_of_bare_service(self, settings)
        return settings

    def parts(self) -> list[NodeType]:
        groups = (ArrivalAttributes, QueueAttributes, ServerAttributes)
        arrival, queue, server = (
            {name: getattr(self, name) for name in attributes_of(each)} for each in groups
        )
        if (self.bulk.common or self.bulk.special) and not (self.arrival.common or self.arrival.special):
            raise self.error("has a bulk but no arrivals", "Add lambda = ...")
        return _wired(self, arrival, queue, server)

    @classmethod
    def without_order(cls, declaration: Node, centre: Centre) -> Node:
        settings = declaration.settings
        shared = not any(setting.name.casefold() == "nu" and setting.index for setting in settings)
        waiting = min(centre.capacity - centre.servers, 64) if centre.capacity > centre.servers else 0
        if centre.discipline != "FCFS" or not shared or len(centre.service) ** waiting <= _MANY_ORDERS:
            return declaration
        others = [setting for setting in settings if setting.name.casefold() != "discipline"]
        return replace(
            declaration, settings=[*others, Setting("discipline", "SIRO", place=declaration.place)]
        )


@shown_as("Parts", "station", "Q", shape="box", label="M/M/1 queue")
class MM1Loss(WiredNodeType):
    """Poisson arrivals, a queue and one exponential FCFS server. A job sent to a full node is lost."""

    name = "MM1_loss"
    mu: ByClass[Expr | None] = attribute("the service rate", "rate", index="class")
    nu: ByClass[float] = attribute(
        "the capacity, the job in service included", "count", default=UNBOUNDED, at_least=1, index="class"
    )
    rate: ByClass[Expr | None] = attribute(
        "the arrival rate", "rate", default=ZERO, index="class", names=("lambda",)
    )

    def parts(self) -> list[NodeType]:
        return _wired(
            self, {"arrival": _exponential(self.rate)}, {"nu": self.nu}, {"service": _exponential(self.mu)}
        )


class _Priorities(WiredNodeType):
    discipline: ClassVar[str]
    priorities: int = attribute("the number of priorities; 1 is the highest", "count", at_least=1)
    mu: ByClass[Expr | None] = attribute("the service rate", "rate", index="class")
    nu: ByClass[float] = attribute(
        "the capacity of each priority's own queue", "count", default=UNBOUNDED, at_least=1, index="class"
    )
    rate: ByClass[Expr | None] = attribute(
        "the arrival rate of each priority", "rate", default=ZERO, index="class", names=("lambda",)
    )

    def class_number(self, key: Any, place: Any = None) -> int:
        self._name_classes()
        return super().class_number(key, place)

    def _name_classes(self) -> None:
        if self.priorities > _MOST_PRIORITIES:
            raise self.error(f"has more priorities than the limit of {_MOST_PRIORITIES}", "Merge some.")
        if len(self.wiring.classes) not in (0, self.priorities):
            cause = f"has {self.priorities} priorities, but the model has {len(self.wiring.classes)} classes"
            raise self.error(cause, f"Make them equal, or use a station with discipline = {self.discipline}.")
        self.local_classes = [str(number + 1) for number in range(self.priorities)]

    def parts(self) -> list[NodeType]:
        self._name_classes()
        nu = ByClass(UNBOUNDED, {job_class: self.nu.of(job_class) for job_class in range(self.priorities)})
        server = {"service": _exponential(self.mu), "discipline": self.discipline}
        return _wired(self, {"arrival": _exponential(self.rate)}, {"nu": nu}, server)


@shown_as("Parts", "station", "Q", shape="box", label="M/M/1, preemptive")
class MM1PreemptiveLoss(_Priorities):
    """Like `MM1_loss`, with a queue for each priority. A job interrupts the service of a lower one.

    Its classes are named 1, 2, ...; a route chooses one as `t[Node, 2]`.
    """

    name = "MM1_PR_loss"
    discipline = "PR"


@shown_as("Parts", "station", "Q", shape="box", label="M/M/1, priorities")
class MM1HeadOfLineLoss(_Priorities):
    """Like `MM1_PR_loss`, but a service is never interrupted."""

    name = "MM1_HOL_loss"
    discipline = "HOL"


@shown_as("Parts", "source", "Source", shape="round", label="Poisson source")
class PoissonArrival(WiredNodeType):
    """A Poisson source. A `lambda` without an index is one stream of the first class."""

    name = "M_arrival"
    rate: ByClass[Expr | None] = attribute("the arrival rate", "rate", index="class", names=("lambda",))

    def parts(self) -> list[NodeType]:
        return self.part(Arrival, arrival=_exponential(self.rate)).parts()


@shown_as("Parts", "server", "Server", shape="box", label="Exponential server")
class ExponentialServer(WiredNodeType):
    """One exponential FCFS server for the queue that routes to it. A job sent to a full node is lost."""

    name = "M_FCFS_loss_server"
    mu: ByClass[Expr | None] = attribute("the service rate", "rate", index="class")

    def parts(self) -> list[NodeType]:
        return [self.part(Server, service=_exponential(self.mu))]
