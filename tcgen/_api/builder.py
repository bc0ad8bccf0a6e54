"""Building a network in Python."""

import math
import numbers
import re
from collections.abc import Container, Iterable, Mapping
from typing import Any, Self

from tcgen._base.errors import InputError
from tcgen._base.plugins import Plugin, installed
from tcgen._network.attributes import attributes_of, spellings_of

from .node_methods import NodeMethods
from .system import System, load
from .times import time_text

_NEEDS_QUOTES = re.compile(r"[^\W\d]\w*(?:-[^\W\d]\w*| (?!in\b)\w+)+(?:-\d+)?|[^\W\d]\w+-\d+")
#: The attributes of the built-in types that name a node.
_NODES = ("resource", "fork", "timeout", "at")


class Network(NodeMethods):
    """A network under construction. It writes `.qn` text, so it has that language's types and checks.

    A value is a number, a list, or text in that language: `"erlang(k = 2, mean = 1)"`, `"PS"`, `"3 / (1 +
    Q.Length)"`. A dictionary gives an indexed attribute: `mu={"Web": 2}`, `t={"Disk": 0.4}`, `t={"Web ->
    Disk, Batch": 1}`. `lambda_` stands for `lambda`. A time may also be a frozen distribution of
    `scipy.stats`, or an array of samples.

    Each node type is a method too, whose keywords an editor completes and a type checker checks:
    `network.station("Cpu", service_time=0.2)`.

    Parameters
    ----------
    name
        The name of the model in results and errors.
    classes
        The names of the job classes.
    discrete
        If true, time advances in steps, and rates are probabilities.
    """

    def __init__(self, name: str = "network", classes: Iterable[str] = (), discrete: bool = False) -> None:
        self._name = name
        self._lines = ["time discrete"] * discrete
        if names := ", ".join(map(_name, classes)):
            self._add(f"classes {names}")

    def __str__(self) -> str:
        """The `.qn` text. An error's line number refers to it."""
        return "".join(f"{line}\n" for line in self._lines)

    def parameter(self, name: str, value: Any) -> Self:
        """Declare a parameter, which values can name and sweeps can vary.

        Parameters
        ----------
        name
            The parameter's name.
        value
            Its default value.

        Returns
        -------
        Self
            The network itself.

        Examples
        --------
        >>> print(tcgen.Network().parameter("rate", 0.5), end="")
        param rate = 0.5
        """
        return self._add(f"param {name} = {_text(value)}")

    def add(self, name: str, node_type: str, /, **attributes: Any) -> Self:
        """Declare a node.

        Parameters
        ----------
        name
            The node's name.
        node_type
            The name of its type, such as `station`.
        **attributes
            The values of its attributes, and its routes as `t`.

        Returns
        -------
        Self
            The network itself.

        Examples
        --------
        >>> print(tcgen.Network().add("Cpu", "station", lambda_=1, mu=4, t={"Disk": 0.4}), end="")
        Cpu: station ( lambda = 1, mu = 4, t[Disk] = 0.4 )
        """
        return self._add(f"{_name(name)}: {node_type} {_body(attributes, _times_of(node_type))}")

    def link(self, first: str, second: str, interface: str, /, **attributes: Any) -> Self:
        """Declare `(first, second): interface`, by which the first node may act on the second.

        Parameters
        ----------
        first, second
            The names of the two nodes.
        interface
            The name of the interface type, such as `take`.
        **attributes
            The values of its attributes.

        Returns
        -------
        Self
            The network itself.

        Examples
        --------
        >>> print(tcgen.Network().link("Disk", "Cpu", "take"), end="")
        (Disk, Cpu): take
        """
        body = f" {_body(attributes)}" if attributes else ""
        return self._add(f"({_name(first)}, {_name(second)}): {interface}{body}")

    def initialize(self, values: Mapping[str, Any]) -> Self:
        """Set the initial state.

        Parameters
        ----------
        values
            The value of each part of the state that does not start at its default.

        Returns
        -------
        Self
            The network itself.

        Examples
        --------
        >>> print(tcgen.Network().initialize({"Cpu.Length[Web]": 2}), end="")
        Initialize: ( Cpu.Length[Web] = 2 )
        """
        settings = ", ".join(f"{_path(name)} = {_text(value)}" for name, value in values.items())
        return self._add(f"Initialize: ( {settings} )")

    def measure(self, name: str, expression: str) -> Self:
        """Report the mean of an expression, or the probability of a condition.

        Parameters
        ----------
        name
            The measure's key in a result.
        expression
            Text in the `.qn` language.

        Returns
        -------
        Self
            The network itself.

        Examples
        --------
        >>> print(tcgen.Network().measure("Idle", "Cpu.Length == 0"), end="")
        measure Idle = Cpu.Length == 0
        """
        return self._add(f"measure {_name(name)} = {expression}")

    def build(self, plugins: Iterable[Plugin] = (), **parameters: Any) -> System:
        """Check the network, and return it ready to be solved.

        Parameters
        ----------
        plugins
            Python files, modules or classes that define further types.
        **parameters
            Values that replace the parameters' defaults.

        Returns
        -------
        System
            The checked model. An error's line number refers to `str(network)`.

        Examples
        --------
        >>> system = tcgen.Network().add("Q", "station", lambda_=3, mu=4).build()
        >>> round(system.solve()["Q.length"].value, 6)
        3.0
        """
        return load(f"{self._name}.qn", parameters, plugins=plugins, text=str(self))

    def _add(self, line: str) -> Self:
        from tcgen.formats.qn._syntax import parse

        if len(parse("\n" * len(self._lines) + line, f"{self._name}.qn").children) != 1 or "\n" in line:
            raise InputError(f"{line!r} is not one statement on one line", "Check the names and the values.")
        self._lines.append(line)
        return self


def _name(name: str) -> str:
    """Put a name in quotes if it is plain words with hyphens or spaces between them, as `api-gateway` is."""
    return f'"{name}"' if _NEEDS_QUOTES.fullmatch(name) else name


def _path(path: str) -> str:
    node, dot, member = path.partition(".")
    return _name(node) + dot + member


def _index(key: Any) -> str:
    """The index of an attribute, whose names may be joined by an arrow and a comma."""
    return (
        "".join(map(_name, re.split(r"(\s*->\s*|\s*,\s*)", key)))
        if isinstance(key, str) and "[" not in key
        else str(key)
    )


def _times_of(node_type: str) -> set[str]:
    """The spellings of a type's attributes that take a time."""
    if not installed().has("node type", node_type):
        return {"service", "service_time", "arrival", "interarrival_time"}
    kind = installed().find("node type", node_type)
    return {
        word
        for word, name in spellings_of(kind).items()
        if attributes_of(kind)[name].kind in ("timing", "duration")
    }


def _body(attributes: Mapping[str, Any], times: Container[str] = ()) -> str:
    settings = []
    for keyword, value in attributes.items():
        name = keyword.removesuffix("_")
        entries = (
            {f"[{_index(key)}]": each for key, each in value.items()}
            if isinstance(value, Mapping)
            else {"": value}
        )
        for index, each in entries.items():
            text = time_text(each, name, name.casefold() in times) or _text(each)
            settings.append(f"{name}{index} = {_name(text) if name.casefold() in _NODES else text}")
    return f"( {', '.join(settings)} )"


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real) and not math.isnan(value):
        return repr(float(value))
    if isinstance(value, Iterable):
        return f"[{', '.join(map(_text, value))}]"
    raise InputError(f"{value!r} cannot be the value of an attribute", "Give a number, a list or text.")
