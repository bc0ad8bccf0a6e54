"""The parameters of a section. JMT stores each as the name of a Java class and the arguments to build it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from tcgen._base.errors import InputError

from .._markup import Element


@dataclass(eq=False)
class Item:
    """A section or a parameter of the `owner` node: its Java class `kind`, its `name`, and what it holds."""

    kind: str
    name: str
    text: str
    children: list["Item"]
    job_class: str
    owner: str
    element: Element

    def __iter__(self) -> Iterator["Item"]:
        return iter(self.children)

    @property
    def is_null(self) -> bool:
        return self.text == "null"

    @property
    def is_blank(self) -> bool:
        """Whether it holds only zeros and the like, apart from the names of nodes."""
        empty = self.text in ("0", "0.0", "-1", "false", "null") or self.name == "stationName"
        return empty or (not self.text and bool(self.children) and all(each.is_blank for each in self))

    def error(self, cause: str, remedy: str) -> InputError:
        return self.element.error(f"{self.owner} {cause}", remedy)

    def unsupported(self, what: str, remedy: str = "Change it in JMT.") -> InputError:
        return self.error(f"has {what}, which is not supported", remedy)

    def find(self, *names: str) -> "Item | None":
        wanted = [each.casefold() for each in names]
        return next((each for each in self if each.name.casefold() in wanted and not each.is_null), None)

    def named(self, *names: str) -> "Item":
        if (found := self.find(*names)) is None:
            raise self.error(f"lacks the parameter {names[0]}", "Save the model again in JMT.")
        return found

    def at(self, number: int) -> "Item":
        if number >= len(self.children):
            raise self.error(
                f"has too few values in {self.name or self.kind}", "Save the model again in JMT."
            )
        return self.children[number]

    def number(self, signed: bool = False) -> float:
        negative = signed and self.text.startswith("-")
        value = self.element.number(self.text[negative:], f"the {self.name} of {self.owner}")
        return -value if negative else value

    def count(self) -> int:
        if (value := self.number()) % 1 or value > 10**9:
            raise self.error(f"has the {self.name} {value:g}", "It must be a whole number up to 10^9.")
        return int(value)

    def limit(self) -> float:
        """A count, or infinity for what JMT writes as -1."""
        return math.inf if self.number(signed=True) < 0 else self.count()

    def flag(self) -> bool:
        return self.text.casefold() == "true"


def item_of(element: Element, owner: str, job_class: str = "") -> Item:
    children, text, next_class = [], "", ""
    for child in element.children:
        if child.tag == "refclass":
            next_class = child.text
        elif child.tag == "value":
            text = child.text
        elif child.tag in ("parameter", "subparameter"):
            children.append(item_of(child, owner, next_class))
        else:
            raise child.error(f"{owner} has <{child.tag}> among its parameters", "Remove it.")
    kind = (element.get("classPath") or element.get("className")).rpartition(".")[2]
    return Item(kind, element.get("name"), text, children, job_class, owner, element)
