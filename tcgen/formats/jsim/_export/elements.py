"""Parameters as JMT stores them."""

import math
from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element, SubElement

STRATEGIES = "jmt.engine.NetStrategies."


def value(name: str, given: str | float, kind: str = "") -> Element:
    """A text, a truth value or a number. Infinity is -1."""
    kind = kind or {str: "String", bool: "Boolean", int: "Integer"}.get(type(given), "Double")
    element = Element("subParameter", classPath=f"java.lang.{kind}", name=name)
    if kind in ("Integer", "Long"):
        given = -1 if given == math.inf else int(given)
    SubElement(element, "value").text = str(given).lower() if kind == "Boolean" else str(given)
    return element


def count(name: str, given: float) -> Element:
    return value(name, given, "Integer")


def built(path: str, name: str, *arguments: Element) -> Element:
    element = Element("subParameter", classPath=path, name=name)
    element.extend(arguments)
    return element


def null(path: str, name: str) -> Element:
    SubElement(element := built(path, name), "value").text = "null"
    return element


def array(path: str, name: str, items: Iterable[Element] | Mapping[str, Element]) -> Element:
    """A list, or one item for each class."""
    element = Element("subParameter", array="true", classPath=path, name=name)
    for each in items:
        if isinstance(items, Mapping):
            SubElement(element, "refClass").text = str(each)
        element.append(items[each] if isinstance(items, Mapping) else each)  # type: ignore[arg-type, index]
    return element


def section(kind: str, *parameters: Element) -> Element:
    element = Element("section", className=kind)
    for each in parameters:
        each.tag = "parameter"
        element.append(each)
    return element


def strategy(group: str, kind: str, *arguments: Element, name: str = "") -> Element:
    return built(f"{STRATEGIES}{group}.{kind}", name or kind, *arguments)
