"""The whole translation."""

import math
from collections.abc import Callable

from tcgen._base.text import listed
from tcgen._io.parameters import Overrides
from tcgen._network.network import Network, Ref, Setting

from .._drawing import Drawing, Station
from . import stations
from .capacities import capacity_of, rule_of
from .draft import Draft
from .entrances import Entrances
from .flows import Flows
from .forks import Forks
from .nets import Nets
from .regions import Region
from .routing import Routing

_ADD: dict[str, Callable[[Draft, Station], None]] = {
    "source": stations.add_source,
    "sink": stations.add_sink,
    "router": stations.add_router,
    "semaphore": stations.add_semaphore,
    "queue": stations.add_station,
    "delay": stations.add_station,
}
#: JMT's icons are smaller than ours.
_ZOOM = 1.5


def translate(drawing: Drawing, overrides: Overrides, root: str | None) -> tuple[Draft, list[Region]]:
    network = Network(drawing.name, classes=[*drawing.classes], root=root)
    _populate(drawing, overrides)
    draft = Draft(drawing, flows := Flows(drawing), overrides, network)
    idle = [
        each
        for each in drawing.stations.values()
        if each.kind not in ("place", "transition") and not flows.classes(each)
    ]
    drawing.warnings += [f"no job reaches {listed([each.name for each in idle])}"] * bool(idle)
    for station in (each for each in drawing.stations.values() if each.kind in _ADD and each not in idle):
        _ADD[station.kind](draft, station)
    entrances, forks = Entrances(draft), Forks(draft)
    nets = Nets(draft, entrances)
    _start(draft, nets)
    forks.connect(entrances)
    nets.connect()
    Routing(draft, entrances).connect()
    draft.write_routes()
    order = {name: number for number, name in enumerate(drawing.stations)}
    network.nodes.sort(key=lambda node: order.get(node.name, math.inf))
    drawn = {
        node.name: drawing.positions[node.name] for node in network.nodes if node.name in drawing.positions
    }
    network.positions = {name: (_pixel(x), _pixel(y)) for name, (x, y) in drawn.items()}
    return draft, entrances.regions


def _pixel(number: float) -> int:
    return round(max(min(number * _ZOOM, 999_999), -999_999))


def _populate(drawing: Drawing, overrides: Overrides) -> None:
    """A closed class starts at its reference station, unless the file spreads exactly its jobs."""
    for each in (each for each in drawing.classes.values() if each.closed):
        name = f"{each.name}.population"
        jobs = overrides.get(name, int(each.population)) or 0
        if not 0 <= jobs <= 10**9 or jobs % 1:
            raise each.element.error(f"{name} is {jobs:g}", "It must be a whole number from 0 to 10^9.")
        own = [key for key in drawing.preload if key[1] == each.name]
        if own and jobs == each.population:
            continue
        for key in own:
            del drawing.preload[key]
        if jobs:
            drawing.preload[drawing.station(each.element, "referenceSource"), each.name] = jobs


def _start(draft: Draft, nets: Nets) -> None:
    for (station, job_class, _), jobs in draft.flows.initial.items():
        entry = draft.entries[station, job_class]
        if nets.start(entry, jobs):
            continue
        fits = (rule_of(draft, station) == "wait" and station.kind != "place") or jobs <= capacity_of(
            draft, station
        )
        if station.holds_jobs and entry[0] == station.name and fits:
            draft.network.initial.append((Ref(station.name, "Length", (job_class,)), jobs))
            continue
        # They come in one by one, which the long run forgets.
        settings = Setting("mu", 1), Setting("blocking", "BAS")
        node = draft.helper(
            (station, "start"), f"{station.name} start", "station", station.element.place, *settings
        )
        draft.through(node, job_class, entry)
        draft.network.initial.append((Ref(node.name, "Length", (job_class,)), jobs))
