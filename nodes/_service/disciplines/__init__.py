"""Service disciplines. Each keeps the smallest state from which it knows who is being served."""

from tcgen.extend import UNBOUNDED

from ..base import POLLING, ServerBase
from ..lanes import Lane
from .base import Discipline
from .nonpreemptive import NonPreemptive
from .polling import Polling
from .pooled import Pooled
from .preemptive import PreemptiveLcfs, PreemptivePriority


def discipline_of(server: ServerBase, lanes: list[Lane]) -> Discipline:
    """The discipline that a server names, in its simplest form for the jobs that reach it."""
    name = server.discipline
    impatient = any(lane.patience for lane in lanes)
    aging = any(lane.patience and lane.patience.phases > 1 for lane in lanes)
    if name in POLLING:
        if server.servers != 1:
            raise server.error(
                f"polls with {server.servers:g} servers", "A polling discipline has one server."
            )
        return Polling(server, lanes) if lanes else Pooled(server, lanes)
    if server.servers == UNBOUNDED or not lanes:
        return Pooled(server, lanes)
    if name == "PS":
        if impatient:
            raise server.error("has a patience, but under PS no job waits", "Remove it, or choose FCFS.")
        return Pooled(server, lanes)
    if name in ("PR", "LCFS_PR"):
        if aging:
            cause = f"has a patience with phases, which has no clear meaning for a job that {name} preempts"
            raise server.error(cause, "Make it exponential.")
        alike = len(lanes) == 1 and len(lanes[0].stages) == 1
        return (
            PreemptiveLcfs(server, lanes)
            if name == "LCFS_PR" and not alike
            else PreemptivePriority(server, lanes)
        )
    # A job that comes to a broken server must be known not to have begun, if anything can tell.
    tells = server.failure is not None and (impatient or (server.servers > 1 and len(lanes[0].stages) > 1))
    return NonPreemptive(server, lanes) if len(lanes) > 1 or aging or tells else Pooled(server, lanes)
