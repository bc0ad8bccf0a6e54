"""Service disciplines. Each keeps the smallest state from which it knows who is being served."""

from tcgen.extend import UNBOUNDED

from ..base import BY_SIZE, POLLING, PREEMPTIVE, SHARING, ServerBase
from ..lanes import Lane
from .base import Discipline
from .nonpreemptive import NonPreemptive
from .polling import Polling
from .pooled import AllAtOnce, Pooled
from .preemptive import PreemptiveLcfs, PreemptivePriority
from .preemptive_jobs import PreemptiveJobs


def discipline_of(server: ServerBase, lanes: list[Lane]) -> Discipline:
    """The discipline that a server names, in its simplest form for the jobs that reach it."""
    name, timed = server.discipline, server.wiring.timed is not None
    impatient = any(lane.patience for lane in lanes)
    aging = any(lane.patience and (lane.patience.phases > 1 or lane.patience.general) for lane in lanes)
    if server.rate_at == "start":
        server.wiring.draft.needs_jobs(server, "keeps the rate of each service's start")
    if name == "LCFS_PR" and server.has_ranks:
        server.wiring.draft.needs_jobs(server, "is LCFS_PR with ranks")
    if name in POLLING:
        if server.servers != 1:
            raise server.error(
                f"polls with {server.servers:g} servers", "A polling discipline has one server."
            )
        return Polling(server, lanes) if lanes else Pooled(server, lanes)
    if not lanes:
        return Pooled(server, lanes)
    if server.batch or server.has_setup or server.groups:
        _require_no_sizes(server)
        return NonPreemptive(server, lanes)
    if server.servers == UNBOUNDED or name in SHARING:
        if impatient and server.servers < UNBOUNDED:
            raise server.error(f"has a patience, but under {name} no job waits", "Remove it, or choose FCFS.")
        return (AllAtOnce if timed else Pooled)(server, lanes)
    _require_no_sizes(server)
    if name in PREEMPTIVE:
        if aging:
            cause = f"has a patience with phases, which has no clear meaning for a job that {name} preempts"
            raise server.error(cause, "Make it exponential.")
        if timed:
            return PreemptiveJobs(server, lanes)
        alike = len(lanes) == 1 and len(lanes[0].stages) == 1
        return (PreemptiveLcfs if name == "LCFS_PR" and not alike else PreemptivePriority)(server, lanes)
    # A job that comes to a broken server must be known not to have begun, if anything can tell.
    tells = server.failure is not None and (impatient or (server.servers > 1 and len(lanes[0].stages) > 1))
    return (NonPreemptive if timed or len(lanes) > 1 or aging or tells else Pooled)(server, lanes)


def _require_no_sizes(server: ServerBase) -> None:
    if server.discipline in BY_SIZE:
        server.wiring.draft.needs_jobs(server, f"is {server.discipline}, which goes by each job's own size")
    if server.preemption == "restart":
        server.wiring.draft.needs_jobs(server, "restarts a preempted job with the same size")
