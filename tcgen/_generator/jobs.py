"""A job, as the operations of nodes pass it on."""

from typing import NamedTuple


class Job(NamedTuple):
    """A job on its way from node to node.

    Attributes
    ----------
    kind
        The number of its job class, from 0.
    port
        The local queue or the priority, from 1, that its route asks for.
    new
        True until the first node has stored it.
    tagged
        Whether its response time is being measured.
    """

    kind: int = 0
    port: int | None = None
    new: bool = False
    tagged: bool = False

    @property
    def plain(self) -> "Job":
        """The job without what tells it from others of its class."""
        return Job(self.kind, self.port)
