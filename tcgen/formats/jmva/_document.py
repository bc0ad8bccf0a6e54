"""From the elements of a `.jmva` file to its contents. Stored solutions are never read."""

import math
from collections.abc import Iterator

from tcgen._base import limits
from tcgen._base.errors import LimitError, suggest
from tcgen._network.names import Names

from .._faults import Faults
from .._markup import Element
from ._contents import Algorithm, Contents, JobClass, Station, WhatIf, WhatIfKind
from ._dialect import standardize

_STATIONS = ("delaystation", "listation", "ldstation", "prsstation", "holstation")
_WHAT_IFS: dict[str, WhatIfKind] = {
    "customer numbers": "Customer Numbers",
    "number of customers": "Customer Numbers",
    "arrival rates": "Arrival Rates",
    "population mix": "Population Mix",
    "service demands": "Service Demands",
}
_MOST_PAIRS = 10 * limits.NODES


def contents_of(root: Element) -> Contents:
    if root.tag != "model":
        raise root.error(f"the file holds <{root.tag}>, not a JMVA <model>", "Save the model from JMVA.")
    parameters, faults, (grid, warnings) = root.needed_child("parameters"), Faults(), standardize(root)
    if regions := [each for each in root.children if each.tag == "blockingregion"]:
        raise regions[0].error("a blocking region is no part of a JMVA model", "Remove it.")
    classes: Names[JobClass] = Names("class")
    stations: Names[Station] = Names("station")
    for element in _counted(parameters.needed_child("classes"), faults):
        with faults.part():
            classes.add(element.needed("name"), _job_class(element), element.place)
    listed = _counted(parameters.needed_child("stations"), faults)
    faults.finish()
    if len(listed) * len(classes) > _MOST_PAIRS:
        cause = f"stations times classes are more than the limit of {_MOST_PAIRS:,}"
        raise LimitError(cause, "Make the model smaller.", parameters.place)
    for element in listed:
        with faults.part():
            stations.add(element.needed("name"), _station(element, classes, faults), element.place)
    faults.finish()
    contents = Contents(classes.values(), stations.values(), grid=grid, warnings=warnings)
    _complete(contents)
    references = parameters.child("ReferenceStation")
    for element in references.children if references else ():
        with faults.part():
            job_class = classes.find(element.needed("name"), element.place)
            if job_class.closed:  # that of an open class may be "Arrival Process"
                job_class.reference = stations.find(element.needed("refStation"), element.place).name
    if description := root.child("description"):
        contents.description = description.text
    with faults.part():
        _algorithms(root.child("algParams"), contents)
    with faults.part():
        if what_if := root.child("whatIf"):
            contents.what_if = _what_if(what_if, classes, stations)
    faults.finish()
    return contents


def _counted(parent: Element, faults: Faults) -> list[Element]:
    if not parent.children:
        faults.add(f"<{parent.tag}> is empty", "A model needs a class and a station.", parent.place)
    elif parent.get("number") and parent.number(parent.get("number"), "number") != len(parent.children):
        cause = f"<{parent.tag}> announces {parent.get('number')} and lists {len(parent.children)}"
        faults.add(cause, "Correct the number, or the list.", parent.place)
    return parent.children


def _job_class(element: Element) -> JobClass:
    if element.tag not in ("closedclass", "openclass"):
        raise element.error(f"<{element.tag}> is no class", "Write closedclass or openclass.")
    name, closed = element.needed("name"), element.tag == "closedclass"
    what = "population" if closed else "rate"
    amount = element.number(element.needed(what), f"the {what} of {name}")
    priority = element.number(element.get("priority", "0"), f"the priority of {name}")
    return JobClass(name, closed, amount, int(priority), place=element.place)


def _station(element: Element, classes: Names[JobClass], faults: Faults) -> Station:
    if element.tag not in _STATIONS:
        raise element.error(f"<{element.tag}> is no station", suggest(element.tag, _STATIONS, "kinds"))
    name = element.needed("name")
    station = Station(name, element.tag, place=element.place)
    if element.tag == "delaystation":
        station.servers = math.inf
    elif element.tag != "ldstation":  # whose times already say what its servers do
        station.servers = element.number(element.get("servers", "1"), f"the number of servers of {name}")
    for class_name, entry in _by_class(element.needed_child("servicetimes"), classes, faults):
        texts = entry.text.removesuffix(";").split(";") if element.tag == "ldstation" else [entry.text]
        with faults.part():
            station.times[class_name] = [
                entry.number(t, f"the service time of {class_name} at {name}") for t in texts
            ]
    for class_name, entry in _by_class(element.needed_child("visits"), classes, faults):
        with faults.part():
            station.visits[class_name] = entry.number(
                entry.text, f"the number of visits of {class_name} to {name}"
            )
    return station


def _complete(contents: Contents) -> None:
    """Give no visits to a class that a station leaves out, and refuse one with half an entry."""
    faults = Faults()
    for station in contents.stations:
        for class_name in (each.name for each in contents.classes):
            if class_name not in station.times and station.visits.get(class_name):
                faults.add(
                    f"{class_name} visits {station.name} but has no service time", "Add it.", station.place
                )
            if class_name not in station.visits and any(station.times.get(class_name, ())):
                cause = f"{class_name} has a service time at {station.name} but no visits"
                faults.add(cause, "Add them, if only as 0.", station.place)
            station.times.setdefault(class_name, [0.0])
            station.visits.setdefault(class_name, 0.0)
    faults.finish()


def _by_class(parent: Element, classes: Names[JobClass], faults: Faults) -> Iterator[tuple[str, Element]]:
    entries: dict[str, Element] = {}
    for entry in parent.children:
        with faults.part():
            class_name = classes.find(entry.needed("customerclass"), entry.place).name
            if entries.setdefault(class_name, entry) is not entry:
                raise entry.error(f"<{parent.tag}> lists {class_name} twice", "Remove one.")
    return iter(entries.items())


def _algorithms(element: Element | None, contents: Contents) -> None:
    def is_on(entry: Element) -> bool:
        """Current versions list only the algorithms that are chosen, and give them no value."""
        return entry.get("value", "true").casefold() in ("true", "1")

    def algorithm(entry: Element) -> Algorithm:
        tolerance = entry.number("".join(entry.get("tolerance", "1e-7").split()), "the tolerance")
        name = " ".join(entry.needed("name").split())
        return Algorithm(name, tolerance, is_on(entry), entry.get("index"), entry.get("maxSamples"))

    if element and (chosen := element.child("algType")):
        contents.algorithm = algorithm(chosen)
    if element and (compared := element.child("compareAlgs")):
        contents.listed, contents.compares = list(map(algorithm, compared.children)), is_on(compared)


def _what_if(element: Element, classes: Names[JobClass], stations: Names[Station]) -> WhatIf:
    text = " ".join(element.needed("type").split())
    if (kind := _WHAT_IFS.get(text.casefold())) is None:
        raise element.error(f"there is no what-if of {text}", suggest(text, _WHAT_IFS.values(), "types"))
    texts = element.needed("values").removesuffix(";").split(";")
    values = tuple(element.number(each, "a value of the what-if") for each in texts)
    chosen = classes.find(element.get("className"), element.place) if element.get("className") else None
    if kind == "Service Demands":
        station = stations.find(element.needed("stationName"), element.place)
        if station.kind == "ldstation":
            raise element.error(
                f"the load-dependent {station.name} has no one demand to vary", "Name another."
            )
        return WhatIf(kind, values, chosen, station)
    closed = kind != "Arrival Rates"
    alike = [each for each in classes.values() if each.closed == closed]
    if not alike or (chosen and chosen not in alike):
        raise element.error(
            f"a what-if of {kind} needs a class that is {'closed' if closed else 'open'}", "Name one."
        )
    if kind == "Population Mix" and not (chosen and len(alike) == 2 and max(values) <= 1 + 1e-9):
        remedy = "It needs exactly two closed classes, the className of one, and shares from 0 to 1."
        raise element.error("this is no possible Population Mix", remedy)
    return WhatIf(kind, values, chosen)
