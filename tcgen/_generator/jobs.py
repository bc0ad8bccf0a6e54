"""A job, as the operations of nodes pass it on."""

from typing import NamedTuple


class Job(NamedTuple):
    """A job on its way: its class's number from 0, and the local queue or priority (from 1) that it asks for.

    It is `new` until the first node has stored it, and `tagged` if its response time is being measured.
    """

    kind: int = 0
    port: int | None = None
    new: bool = False
    tagged: bool = False

    @property
    def plain(self) -> "Job":
        """The job without what tells it from others of its class."""
        return Job(self.kind, self.port)
