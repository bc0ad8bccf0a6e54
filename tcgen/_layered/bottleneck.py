"""Which task or processor limits a layered model."""

import math
from collections.abc import Mapping

from tcgen._numerics.graphs import forward_order

from .measures import node_names
from .model import Layered, Processor, Task
from .structure import awaited

# A server that is nearly as busy as its client is what keeps the client busy.
_NEARLY = 0.9


def bottleneck(layered: Layered, utilization: Mapping[str | None, float | None]) -> dict[str, str]:
    """The busiest server, or the lowest nearly as busy one that it waits for, as details of a result.

    It is `software` if it is a task, so that more threads would help, and `hardware` if it is a processor.
    """
    names = node_names(layered)
    servers: list[Task | Processor] = [each for each in layered.processors if each.cores < math.inf]
    servers += [task for task in layered.tasks if task.threads < math.inf and not task.reference]
    load = {server: utilization.get(names[server]) or 0.0 for server in servers}
    if not any(load.values()):
        return {}
    found = max(servers, key=load.__getitem__)
    least = _NEARLY * load[found]
    while isinstance(found, Task):
        below = max(_below(found), key=lambda server: load.get(server, 0))
        if load.get(below, 0) < least:
            break
        found = below
    kind = "software" if isinstance(found, Task) else "hardware"
    return {"bottleneck": names[found], "bottleneck_kind": kind}


def _below(task: Task) -> list[Task | Processor]:
    tasks = forward_order([task], awaited)
    return [*(each.processor for each in tasks), *tasks[1:]]
