"""A network from a table of service demands."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tcgen._base.errors import InputError
from tcgen._base.plugins import installed
from tcgen._io.reading import LoadedModel
from tcgen._problem.problem import Problem

from .system import System

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_NAME, _THINK = "demands", "Think"


def from_demands(
    demands: "ArrayLike",
    populations: "ArrayLike" = 0,
    *,
    rates: "ArrayLike" = 0,
    think: "ArrayLike" = 0,
    servers: "ArrayLike" = 1,
    stations: Sequence[str] | None = None,
    classes: Sequence[str] | None = None,
) -> System:
    """Build a product-form network from a table of service demands.

    A job visits, once each and in order, the stations at which its class has a demand. The stations share
    their servers among their jobs. A single number stands for every class or every station.

    Parameters
    ----------
    demands
        `demands[k][r]` is the service time D = V S that a job of class r needs in all at station k. A flat
        list is for one class.
    populations
        The number of jobs of each closed class.
    rates
        The arrival rate of each open class.
    think
        The think time of each class. It adds a delay station named Think.
    servers
        The number of servers at each station, which may be `math.inf`.
    stations, classes
        Their names; by default S1, S2, ... and C1, C2, ...

    Returns
    -------
    System
        The network, to which every method applies.

    Examples
    --------
    >>> result = tcgen.from_demands([1, 2], populations=2).solve()
    >>> round(result["S1.throughput"].value, 6)  # 3 / 7
    0.428571
    """
    from tcgen._network.network import Call, Network, Node, Ref, Route, Setting
    from tcgen._problem.networks import describe

    table = _table(demands)
    names, job_classes = (
        _names(stations, len(table), "stations", "S"),
        _names(classes, len(table[0]), "classes", "C"),
    )
    jobs, arrivals, delays = (
        _numbers(values, len(job_classes), what, "class")
        for values, what in ((populations, "populations"), (rates, "rates"), (think, "think"))
    )
    counts = _numbers(servers, len(names), "servers", "station")
    if any(delays):
        if _THINK.casefold() in map(str.casefold, names):
            raise InputError(f"`think` adds a station {_THINK}, and there is one already", "Rename yours.")
        table, names, counts = [delays, *table], [_THINK, *names], [math.inf, *counts]
    network = Network(_NAME, classes=job_classes)
    for name, count in zip(names, counts, strict=True):
        network.nodes.append(Node(name, "station", [Setting("discipline", "PS"), Setting("servers", count)]))
    for column, job_class in enumerate(job_classes):
        path = [(node, row[column]) for node, row in zip(network.nodes, table, strict=True) if row[column]]
        if not path:
            raise InputError(
                f"class {job_class} has no demand anywhere", "Give it one, or leave the class out."
            )
        if jobs[column] and arrivals[column]:
            raise InputError(
                f"class {job_class} has both a population and an arrival rate", "Make one of them 0."
            )
        first = path[0][0]
        for index, (node, demand) in enumerate(path, 1):
            node.settings.append(Setting("service", Call("exp", {"mean": demand}), (job_class,)))
            if index < len(path) or not arrivals[column]:
                node.routes.append(Route(path[index % len(path)][0].name, source=job_class))
        if arrivals[column]:
            first.settings.append(Setting("lambda", arrivals[column], (job_class,)))
        else:
            network.initial.append((Ref(first.name, "Length", (job_class,)), jobs[column]))
    if not any(jobs) and not any(arrivals):
        raise InputError("the network has no jobs", "Give `populations`, or arrival `rates`.")
    network.nodes = [node for node, row in zip(network.nodes, table, strict=True) if any(row)]
    return System(LoadedModel(Problem(_NAME, describe(network, installed()))))


def _table(demands: "ArrayLike") -> list[list[float]]:
    import numpy as np

    try:
        table = np.asarray(demands, float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim not in (1, 2) or not table.size:
        raise InputError(
            "`demands` is no table of numbers", "Give a row for each station, a column for each class."
        )
    rows = table.reshape(len(table), -1)
    return [_numbers(row, len(row), "demands", "class") for row in rows]


def _numbers(values: "ArrayLike", count: int, what: str, each: str) -> list[float]:
    import numpy as np

    try:
        numbers: list[float] = np.broadcast_to(np.asarray(values, float), count).tolist()
    except (TypeError, ValueError):
        raise InputError(
            f"`{what}` does not fit the demands", f"Give one number, or {count}: one a {each}."
        ) from None
    for number in numbers:
        if what == "servers" and not (number == math.inf or (number >= 1 and number.is_integer())):
            raise InputError(f"`servers` has the value {number:g}", "Give whole numbers from 1, or math.inf.")
        if what != "servers" and not 0 <= number < math.inf:
            raise InputError(f"`{what}` has the value {number:g}", "Give finite numbers of at least 0.")
    return numbers


def _names(given: Sequence[str] | None, count: int, what: str, prefix: str) -> list[str]:
    names = [f"{prefix}{number + 1}" for number in range(count)] if given is None else list(map(str, given))
    if len(names) != count or len({name.casefold() for name in names if name}) != count:
        raise InputError(f"`{what}` does not fit the demands", f"Give {count} different names.")
    return names
