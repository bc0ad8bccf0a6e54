"""How the servers are shared out among the jobs in service."""

from collections.abc import Mapping

from tcgen.extend import Expr, minimum, total, where
from tcgen.extend.provisional import ONE

from .base import ServerBase
from .lanes import Lane


def weighted_shares(server: ServerBase, running: Mapping[Lane, Expr]) -> dict[Lane, Expr]:
    """The share of a server that one job of each lane has, under DPS or GPS.

    A class gets servers in proportion to its weight: that of all its jobs under DPS, and its own under GPS.
    No job can use more than one, and what a class cannot use goes to the others.
    """
    of_class: dict[tuple[object, int], list[Lane]] = {}
    for lane in running:
        of_class.setdefault((lane.queue, lane.job_class), []).append(lane)
    jobs = [total(running[lane] for lane in lanes) for lanes in of_class.values()]
    weights = [
        (server.weight.of(job_class) or 1) * (count if server.discipline == "DPS" else where(count > 0, 1, 0))
        for (_, job_class), count in zip(of_class, jobs, strict=True)
    ]
    level = server.able / total(weights)
    # Each round fills at least one more class, or changes nothing.
    for _ in range(len(jobs) - 1 if server.servers > 1 else 0):
        full = [count <= level * weight for count, weight in zip(jobs, weights, strict=True)]
        taken = total(where(flag, count, 0) for flag, count in zip(full, jobs, strict=True))
        rest = total(where(flag, 0, weight) for flag, weight in zip(full, weights, strict=True))
        level = where(rest > 0, (server.able - taken) / rest, level)
    shares: dict[Lane, Expr] = {}
    for ((_, job_class), lanes), count in zip(of_class.items(), jobs, strict=True):
        share = level * (server.weight.of(job_class) or 1) / (ONE if server.discipline == "DPS" else count)
        shares |= dict.fromkeys(
            lanes, where(count > 0, minimum(share, ONE) if server.servers > 1 else share, 0)
        )
    return shares
