"""Servers that are alike, and the node that adds further ones to a station."""

from tcgen.extend import (
    ByClass,
    Component,
    Expr,
    NodeType,
    Outline,
    Step,
    Timing,
    attribute,
    maximum,
    minimum,
)
from tcgen.extend.provisional import ZERO, Scheduled, WiredNodeType, as_expr, evaluate, shown_as

from .._queues import SimpleQueue


class Crew:
    """Servers that are alike: the same service times, and the same hours. Their `node` reports on them."""

    def __init__(
        self, node: WiredNodeType, staff: float | Scheduled, service: ByClass[Timing | None]
    ) -> None:
        self.node, self._staff, self._service = node, staff, service
        #: The most that are ever on duty.
        self.servers = max(staff.schedule.values) if isinstance(staff, Scheduled) else staff
        self.on_duty: Expr = as_expr(self.servers)
        #: Those that are on duty, up and not blocked, and those that are blocked; the server fills these in.
        self.able = self.blocked = ZERO

    @property
    def is_scheduled(self) -> bool:
        return isinstance(self._staff, Scheduled)

    def timing_of(self, queue: NodeType, job_class: int) -> Timing | None:
        """The service time of a class; None if these servers do not serve it."""
        return self._service.of(queue.label, job_class)

    def declare(self) -> None:
        if isinstance(self._staff, Scheduled):
            self._planned = self.node.value(self._staff)
            first = evaluate(self._planned, self.node.wiring.draft.state)
            self.on_duty = self.node.component("OnDuty", self.servers, first, private=True)
        self.node.publish("OnDuty", self.on_duty)

    def change_shift(self, occupied: Expr, step: Step) -> None:
        """Follow the schedule, except that the `occupied` servers finish their jobs."""
        if isinstance(self.on_duty, Component):
            step.set(self.on_duty, maximum(self._planned, minimum(self.on_duty, occupied)))

    def free_one(self, step: Step) -> None:
        """A server has let go of its job. It goes home if more are on duty than the schedule has."""
        if isinstance(self.on_duty, Component):
            with step.when(self.on_duty > self._planned):
                step.add(self.on_duty, -1)


@shown_as("Parts", "server", "Servers", shape="box", label="Group of servers")
class ServerGroup(WiredNodeType):
    """Further servers at a station, with their own times and hours. They serve only the classes with a `mu`.

    So do the station's own servers then. A job takes the first free server that may serve it: the station's,
    and then the groups' in the order of their declaration.
    """

    name = "server_group"
    routes_jobs = False
    at: str = attribute("the station", "node")
    service: ByClass[Timing | None] = attribute(
        "the service rate, or the distribution of the service time",
        "timing",
        index="class",
        names=("mu", "service"),
    )
    staff: float | Scheduled = attribute(
        "the number of servers, or a schedule", "scheduled", default=1, at_least=1, names=("servers",)
    )

    def prepare(self) -> None:
        node = self.find(self.at)
        server = node.server if isinstance(node, SimpleQueue) else node
        groups = getattr(server, "groups", None)
        if groups is None:
            raise self.error(f"is at {node.label}, which has no servers", "Name a station, or a server.")
        groups.append(self)

    def outline(self, outline: Outline) -> None:
        """Add nothing: the station says that its servers are unlike."""
