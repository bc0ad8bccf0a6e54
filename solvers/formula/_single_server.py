"""Mean waits in the M/G/1 queue.

Source: Kleinrock, "Queueing Systems", volume 2, chapters 3 and 4.
"""

import math

from ._queues import Queue, Stream


def mean_wait(queue: Queue, own: Stream) -> float:
    """The mean time that a job of a stream spends at the queue beyond its own service time."""
    centre = queue.centre
    if centre.servers == math.inf:
        return 0.0
    if centre.discipline in ("PS", "LCFS_PR"):
        return own.mean * queue.load / (1 - queue.load)
    # Without priorities all have one rank, and Cobham's formula is that of Pollaczek and Khinchine.
    ranks = {s: centre.rank(s.job_class) if centre.discipline in ("HOL", "PR") else 0 for s in queue.streams}
    above = math.fsum(each.load for each, rank in ranks.items() if rank < ranks[own])
    level = [each for each, rank in ranks.items() if rank <= ranks[own]]
    preempts = centre.discipline == "PR"
    residual = math.fsum(each.residual for each in (level if preempts else queue.streams))
    wait = residual / (1 - above) / (1 - math.fsum(each.load for each in level))
    return wait + own.mean * above / (1 - above) * preempts
