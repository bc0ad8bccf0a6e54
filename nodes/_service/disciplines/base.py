"""What a server asks of its discipline."""

from collections.abc import MutableMapping

from tcgen.extend import Component, Expr, Step
from tcgen.extend.provisional import FALSE

from ..base import ServerBase
from ..lanes import JobGroup, Lane
from ..seats import Seats


class Discipline:
    """Knows which jobs are in service, `serving`, and which wait."""

    #: Whether more jobs can be in service than servers are able to work, so that they share them.
    shares = False
    #: Whether a service begins only by `begin`.
    begins = False
    #: Where the jobs in service are kept, unless the lengths tell who they are.
    seats: Seats | None = None

    def __init__(self, server: ServerBase, lanes: list[Lane]) -> None:
        self.server = server
        self.lanes = lanes
        #: The lanes of each rank, highest first.
        self.ranks: dict[Lane, list[Lane]] = {}
        for lane in sorted(
            self.lanes, key=lambda x: (server.queues.index(x.queue), server.rank_of(x.job_class))
        ):
            self.ranks.setdefault(lane.rank, []).append(lane)
        self.serving: list[JobGroup] = []

    def waiting(self, lane: Lane) -> list[JobGroup]:
        """A lane's waiting jobs; those that came last are last."""
        raise NotImplementedError

    def arrived(self, lane: Lane, step: Step) -> None:
        """A job is about to be added to the lane's length."""

    def lined_up(self, lane: Lane, step: Step) -> None:
        """In a timed model, the job that has just `arrived` was there at the start."""

    def stirred(self, step: Step) -> None:
        """A job has come or gone, or a server has."""

    @property
    def can_begin(self) -> Expr:
        """In a timed model, the condition that `begin` has something to do."""
        return FALSE

    def begin(self, step: Step) -> None:
        """Begin one service, if a server is free and a job waits."""

    def preset(self, state: MutableMapping[Component, int]) -> None:
        """Line the initial jobs up, class by class."""

    def define(self) -> None:
        """Declare any transition classes of its own."""
