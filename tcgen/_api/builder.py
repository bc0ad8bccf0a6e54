"""Building a network in Python."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, Self

from tcgen._base.errors import InputError
from tcgen._base.plugins import Plugin

from .system import System, load


class Network:
    """A network under construction. It writes `.qn` text, so it has that language's types and checks.

    A value is a number, a list, or text in that language: `"erlang(k = 2, mean = 1)"`, `"PS"`, `"3 / (1 +
    Q.Length)"`. A dictionary gives an indexed attribute: `mu={"Web": 2}`, `t={"Disk": 0.4}`, `t={"Web ->
    Disk, Batch": 1}`. `lambda_` stands for `lambda`.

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
        if names := ", ".join(classes):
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
        return self._add(f"{name}: {node_type} {_body(attributes)}")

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
        return self._add(
            f"({first}, {second}): {interface} {_body(attributes) if attributes else ''}".rstrip()
        )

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
        return self._add(
            f"Initialize: ( {', '.join(f'{name} = {_text(value)}' for name, value in values.items())} )"
        )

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
        return self._add(f"measure {name} = {expression}")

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


def _body(attributes: Mapping[str, Any]) -> str:
    settings = []
    for name, value in attributes.items():
        entries = (
            {f"[{key}]": each for key, each in value.items()} if isinstance(value, Mapping) else {"": value}
        )
        settings += [f"{name.removesuffix('_')}{index} = {_text(each)}" for index, each in entries.items()]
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
