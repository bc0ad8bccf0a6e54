"""The pragmas of LQNS. Those that change the model are honoured, and all others are named in a warning."""

import math
from collections.abc import Mapping

from tcgen._base.text import listed
from tcgen._layered.model import Layered, Scheduling
from tcgen._layered.structure import messaged

_PROCESSORS: dict[str, Scheduling] = {
    "fcfs": "FCFS",
    "hol": "HOL",
    "ppr": "PR",
    "pri": "PR",
    "ps": "PS",
    "rand": "SIRO",
}


def apply(layered: Layered, pragmas: Mapping[str, str]) -> None:
    ignored = [
        name[:40] for name, value in pragmas.items() if not _honoured(layered, name.lower(), value.lower())
    ]
    if ignored:
        what = (
            f"the pragma {ignored[0]} is" if len(ignored) == 1 else f"the pragmas {listed(ignored, 20)} are"
        )
        layered.warnings.append(f"{what} ignored: the model is solved as written")


def _honoured(layered: Layered, name: str, value: str) -> bool:
    servers = [each for each in layered.tasks if not each.reference]
    if name == "task-scheduling" and value in ("inf", "fcfs", "hol"):
        for task in servers:
            task.scheduling, task.threads = (
                "HOL" if value == "hol" else "FCFS",
                math.inf if value == "inf" else task.threads,
            )
    elif name in ("processor-scheduling", "processor") and value in ("inf", *_PROCESSORS):
        for host in layered.processors:
            host.scheduling, host.cores = (
                _PROCESSORS.get(value, "FCFS"),
                math.inf if value == "inf" else host.cores,
            )
    elif name == "force-infinite" and value in ("none", "all", "fixed-rate", "multiservers"):
        for task in servers:
            if value in ("all", "fixed-rate" if task.threads == 1 else "multiservers"):
                task.threads = math.inf
    elif name == "queue-size" and value.isdecimal() and len(value) < 10:
        for entry in messaged(layered):
            entry.task.capacity = int(value) or entry.task.capacity
    else:
        return False
    return True
