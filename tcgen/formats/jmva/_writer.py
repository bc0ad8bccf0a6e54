"""A `.jmva` file, laid out as the Java Modelling Tools save one.

JMVA finds a class's entry by its position, so every station lists every class, in the same order.
"""

import math
import re
from collections.abc import Iterator, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from tcgen._base.errors import NotApplicableError
from tcgen._problem.result import Result

from .._notation import tidy
from ._contents import METHODS, Algorithm, Contents, Station
from ._what_if import Solved

_SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "JMTmodel.xsd",
}
_MEASURES = ("Number of Customers", "Throughput", "Residence time", "Utilization")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write(contents: Contents, solutions: Sequence[Solved] = ()) -> str:
    """The model, its algorithms and its what-if, and then the solutions at each of its values."""
    for name in (*(each.name for each in contents.classes), *(each.name for each in contents.stations)):
        if _NOT_XML.search(name) or name != name.strip() or not name:
            raise NotApplicableError(f".jmva cannot express the name {name!r}", "Rename it.")
    model = Element("model", _SCHEMA)
    if contents.description:
        SubElement(model, "description").text = _NOT_XML.sub(" ", contents.description)
    _parameters(SubElement(model, "parameters"), contents)
    _choices(SubElement(model, "algParams"), contents, solutions)
    if what_if := contents.what_if:
        element = SubElement(
            model, "whatIf", type=what_if.kind, values=";".join(map(_number, what_if.values))
        )
        for attribute, named in (("className", what_if.job_class), ("stationName", what_if.station)):
            if named:
                element.set(attribute, named.name)
    for index, solved in enumerate(solutions):
        _solutions(SubElement(model, "solutions"), index, solved)
    ElementTree.indent(model)
    return (
        f'<?xml version="1.0" encoding="UTF-8" standalone="no"?>\n{ElementTree.tostring(model, "unicode")}\n'
    )


def _choices(parent: Element, contents: Contents, solutions: Sequence[Solved]) -> None:
    """JMVA shows the solutions of the chosen algorithms, and takes each that is listed for chosen."""
    chosen, listed = contents.algorithm, [each for each in contents.listed if each.on and contents.compares]
    for algorithm, result in (pair for solved in solutions for pair in solved.results):
        if not algorithm.method and result:  # a method has taken the place of the file's algorithms
            chosen, listed = chosen._replace(name=_name_of(result.method, result.exact)), []
    SubElement(parent, "algType", _algorithm(chosen) | {"maxSamples": chosen.samples or "10000"})
    compared = SubElement(parent, "compareAlgs", value=str(bool(listed)).lower())
    for index, each in enumerate({_algorithm(each)["name"]: each for each in listed}.values()):
        SubElement(compared, "whatIfAlg", _algorithm(each), index=each.slot or str(index), value="1")


def _number(value: float) -> str:
    return repr(tidy(float(value))) if math.isfinite(value) else "NaN"


def _algorithm(algorithm: Algorithm) -> dict[str, str]:
    samples = {"maxSamples": algorithm.samples} if algorithm.samples else {}
    name = _name_of(algorithm.method) if algorithm.method else algorithm.name
    return {"name": name, "tolerance": _number(algorithm.tolerance), **samples}


def _parameters(parent: Element, contents: Contents) -> None:
    classes = SubElement(parent, "classes", number=str(len(contents.classes)))
    ranked = any(each.priority for each in contents.classes)  # older versions know no priorities
    for each in contents.classes:
        amount = (
            {"population": _number(each.amount).removesuffix(".0")}
            if each.closed
            else {"rate": _number(each.amount)}
        )
        attributes = {"name": each.name, **amount, **({"priority": str(each.priority)} if ranked else {})}
        SubElement(classes, "closedclass" if each.closed else "openclass", attributes)
    stations = SubElement(parent, "stations", number=str(len(contents.stations)))
    for station in contents.stations:
        _station(SubElement(stations, station.kind, name=station.name), station, contents)
    references = SubElement(parent, "ReferenceStation", number=str(len(contents.classes)))
    for each in contents.classes:
        name = contents.reference(each).name if each.closed else "Arrival Process"
        SubElement(references, "Class", name=each.name, refStation=name)


def _station(element: Element, station: Station, contents: Contents) -> None:
    if station.kind != "delaystation":
        element.set("servers", str(round(station.servers)))
    times, visits = SubElement(element, "servicetimes"), SubElement(element, "visits")
    tag = "servicetimes" if station.kind == "ldstation" else "servicetime"
    population = sum(math.ceil(each.amount) for each in contents.classes if each.closed)
    for class_name in (each.name for each in contents.classes):
        listed = station.times[class_name]
        if station.kind == "ldstation" and population <= 10**6:  # JMVA would pad the list with zeros
            listed = listed + listed[-1:] * (population - len(listed))
        SubElement(times, tag, customerclass=class_name).text = ";".join(map(_number, listed))
        SubElement(visits, "visit", customerclass=class_name).text = _number(station.visits[class_name])


def _solutions(element: Element, index: int, solved: Solved) -> None:
    element.set("algCount", str(len(solved.results)))
    if solved.value is not None:
        element.attrib |= {"iteration": str(index), "iterationValue": _number(solved.value)}
    element.set("ok", str(all(result is not None for _, result in solved.results)).lower())
    element.set("solutionMethod", "analytical" if solved.value is None else "analytical whatif")
    for algorithm, result in solved.results:
        iterations = result.details.get("iterations", 0) if result else 0
        name = _name_of(result.method, result.exact) if result else _name_of(algorithm.method or "mva")
        block = SubElement(element, "algorithm", iterations=str(iterations), name=name)
        rows = _rows(solved.contents, result)
        for station in solved.contents.stations:
            at_station = SubElement(block, "stationresults", station=station.name)
            for each in solved.contents.classes:
                of_class = SubElement(at_station, "classresults", customerclass=each.name)
                for kind, value in zip(_MEASURES, next(rows), strict=True):
                    successful = str(math.isfinite(value)).lower()
                    SubElement(
                        of_class, "measure", meanValue=_number(value), measureType=kind, successful=successful
                    )
        constant = result.details.get("log_normalising_constant") if result else None
        scaled = any(
            solved.contents.reference(c).visits[c.name] != 1 for c in solved.contents.classes if c.closed
        )
        SubElement(block, "normconst", logValue=_number(math.nan if constant is None or scaled else constant))


def _name_of(method: str, exact: bool = True) -> str:
    """Return JMVA's name for a method. It knows every other exact result as one of MVA."""
    name = next((name for name, own in METHODS.items() if own == method), "MVA" if exact else None)
    if name is None:
        cause = f"JMVA has no algorithm like the method {method}, and would discard its solutions"
        raise NotApplicableError(cause, "Write .csv or .json, or use another --method.")
    return name


def _rows(contents: Contents, result: Result | None) -> Iterator[tuple[float, ...]]:
    """The four measures of each class at each station. A residence time covers all the visits listed."""
    values = {(v.node, v.name, v.job_class): v.value or 0.0 for v in result or ()}
    rates = {}
    for each in contents.classes:
        served = next((station for station in contents.stations if station.serves(each.name)), None)
        rates[each] = (
            values.get((served.name, "throughput", each.name), 0) / served.visits[each.name] if served else 0
        )
    for station in contents.stations:
        for each, rate in rates.items():
            length, busy = (
                values.get((station.name, name, each.name), 0.0) for name in ("length", "utilization")
            )
            busy *= station.servers if station.servers < math.inf else 1  # JMVA counts the busy servers
            row = length, rate * station.visits[each.name], length / rate if rate else 0.0, busy
            yield row if result else (math.nan,) * len(row)
