"""The `.jmva` files that the tools of LQNS write.

A load-dependent station with one time has several servers. Each of any number of what-ifs sets one number of
the model, which may be written as a `$variable`, and all their combinations are solved.
"""

import math

from tcgen._base.errors import LimitError, suggest

from .._markup import Element

_OWN_TYPES = ("number of servers", "think time", "service time")
_TYPES = (*_OWN_TYPES, "service demands", "customer numbers", "arrival rates")
_MOST_POINTS = 10_000
Grid = dict[str, tuple[float, ...]]


def _type(what_if: Element) -> str:
    return " ".join(what_if.get("type").casefold().split())


def _within(element: Element) -> list[Element]:
    return [element, *(each for child in element.children for each in _within(child))]


def standardize(root: Element) -> tuple[Grid, list[str]]:
    """Rewrite the elements as JMVA has them. Return the values of each varied parameter, and any warnings."""
    parameters = root.needed_child("parameters")
    what_ifs, elements = [each for each in root.children if each.tag == "whatif"], _within(parameters)
    texts = (
        text
        for each in elements
        for text in (each.text, each.get("population"), each.get("rate"), each.get("servers"))
    )
    is_dialect = (
        what_ifs[1:]
        or any(_type(each) in _OWN_TYPES for each in what_ifs)
        or any(t.startswith("$") for t in texts)
    )
    for station in (each for each in elements if each.tag == "ldstation"):
        times = station.needed_child("servicetimes").children
        if (is_dialect or station.get("servers", "1") != "1") and not any(";" in each.text for each in times):
            station.tag = "listation"
    warnings = [
        f"the pragma {each.get('param')[:40]} is ignored" for each in root.children if each.tag == "pragma"
    ]
    if not is_dialect:
        return {}, warnings
    classes = {each.get("name"): each for each in parameters.needed_child("classes").children}
    if references := parameters.child("ReferenceStation"):
        unknown = [each for each in references.children if each.get("name") not in classes]
        warnings += [f"{each.get('name')[:60]} has a reference station, and is no class" for each in unknown]
        references.children = [each for each in references.children if each not in unknown]
    root.children = [each for each in root.children if each not in what_ifs]
    grid = dict(_varied(each, parameters, classes) for each in what_ifs)
    if math.prod(map(len, grid.values())) > _MOST_POINTS:
        raise LimitError(
            f"the what-ifs have more points than the limit of {_MOST_POINTS:,}", "Give fewer.", root.place
        )
    return grid, warnings


def _named(what_if: Element, named: dict[str, Element], name: str, kinds: str) -> Element:
    if name not in named:
        raise what_if.error(
            f"the what-if names {name[:60] or 'nothing'}, which the model lacks", suggest(name, named, kinds)
        )
    return named[name]


def _varied(
    what_if: Element, parameters: Element, classes: dict[str, Element]
) -> tuple[str, tuple[float, ...]]:
    """The parameter of a what-if with its values. A variable gets the first of them."""
    kind, job_class, name = _type(what_if), what_if.get("className"), what_if.get("stationName")
    if kind not in _TYPES:
        raise what_if.error(
            f"there is no what-if of {kind[:60]} among several", suggest(kind, _TYPES, "types")
        )
    texts = what_if.needed("values").removesuffix(";").split(";")
    values = tuple(what_if.number(each, "a value of the what-if") for each in texts)
    stations = {each.get("name"): each for each in parameters.needed_child("stations").children}
    if kind == "think time" and not name:
        name = next((key for key, each in stations.items() if each.tag == "delaystation"), "")
    if kind in ("customer numbers", "arrival rates", "number of servers"):
        attribute = {"c": "population", "a": "rate", "n": "servers"}[kind[0]]
        own = attribute == "servers"
        element = (
            _named(what_if, stations, name, "stations")
            if own
            else _named(what_if, classes, job_class, "classes")
        )
        if element.get(attribute).startswith("$"):
            element.attributes[attribute] = texts[0]
        return f"{name if own else job_class}.{attribute}", values
    times = _named(what_if, stations, name, "stations").needed_child("servicetimes").children
    time = _named(what_if, {each.get("customerclass"): each for each in times}, job_class, "classes")
    if time.text.startswith("$"):
        time.pieces = [texts[0]]
    return f"{name}.service[{job_class}]", values
