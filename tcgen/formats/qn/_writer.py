"""A network as `.qn` text."""

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import ClassVar

from tcgen._base import limits
from tcgen._base.errors import LimitError, Location, NotApplicableError
from tcgen._model.expr import Expr
from tcgen._network.job_measures import Statistic
from tcgen._network.network import Call, Given, Key, Network, Ref, Route, Setting

from .._notation import IF, OR, Notation, Text, tidy
from ._positions import with_positions

_WIDTH = 100
_PART = r"[^\W\d]\w*(\[(0|[1-9][0-9]{0,14})(, (0|[1-9][0-9]{0,14}))*\])?"
_PATH = re.compile(rf"{_PART}(\.{_PART})*")
_RESERVED = re.compile(
    r"(^|\.)(param|classes|initiali[sz]e|measure|include|time|submodel|external|export|end|in|if|then|else"
    r"|or|and|not|inf|infinity|true|false)\b",
    re.IGNORECASE,
)


def write(network: Network, heading: Sequence[str] = ()) -> str:
    """Return a network as text. Arrays and submodels stay expanded, and parameters become their values."""
    return with_positions(_Writer(Location(network.name)).network(network, heading), network.positions)


class _Writer(Notation):
    signs: ClassVar[dict[str, str]] = Notation.signs | {"eq": "==", "and": "and", "or": "or", "not": "not "}

    def __init__(self, place: Location) -> None:
        super().__init__()
        self._place = place

    def network(self, network: Network, heading: Sequence[str]) -> str:
        top = [f"# {line}" for line in heading] + ["time discrete"] * network.discrete
        if network.classes:
            top.append(f"classes {', '.join(map(self._name, network.classes))}")
        nodes = [
            _block(
                f"{self._name(node.name)}: {self._name(node.type, dotted=False)}",
                map(self._setting, node.settings),
                map(self._route, _merged(node.routes)),
            )
            for node in network.nodes
        ]
        links = [
            _block(
                f"({self._name(link.first)}, {self._name(link.second)}): {link.interface}",
                map(self._setting, link.settings),
            )
            for link in network.links
        ]
        entries = [f"{self.write(ref)} = {_number(value)}" for ref, value in network.initial]
        end = [_block("Initialize:", entries)] * bool(entries)
        end += [f"measure {self._name(each.name)} = {self.write(each.value)}" for each in network.measures]
        return "\n\n".join("\n".join(lines) for lines in (top, nodes, links, end) if lines) + "\n"

    def spell(self, node: Expr, args: Sequence[Text]) -> Text:
        if sum(len(arg.text) for arg in args) > limits.TEXT_BYTES:
            raise LimitError("an expression is too long to be written out", "Simplify it.", self._place)
        if isinstance(node, Ref):
            if not node.member:  # in quotes, a dot does not begin a member
                return Text(self._name(node.node, dotted=False) + self._indices(node.index))
            member = self._name(node.member, dotted=False)
            return Text(f"{self._name(node.node)}.{member}{self._indices(node.index)}")
        if isinstance(node, Statistic):
            return Text(node.data.replace(f"({node.of.data}", f"({self.spell(node.of, ()).text}", 1))
        if node.op == "if":
            return Text(f"if {args[0].at(OR)} then {args[1].at(OR)} else {args[2].text}", IF)
        if node.op == "exp":  # alone, it would be the distribution
            return Text(f"(1 * exp({args[0].text}))")
        if node.is_constant and node.data != node.data:
            return Text("(inf - inf)")
        return super().spell(node, args)

    def _name(self, name: str, dotted: bool = True) -> str:
        if _PATH.fullmatch(name) and not _RESERVED.search(name) and (dotted or "." not in name):
            return name
        if '"' in name or "\n" in name:
            cause = f".qn cannot express the name {name!r}, which holds a quotation mark or a line break"
            raise NotApplicableError(cause, "Rename it.", self._place)
        return f'"{name}"'

    def _key(self, key: Key | Ref) -> str:
        return (
            self._name(key) if isinstance(key, str) else self.write(key) if isinstance(key, Ref) else str(key)
        )

    def _indices(self, keys: Sequence[Key | Ref]) -> str:
        return f"[{', '.join(map(self._key, keys))}]" if keys else ""

    def _given(self, given: Given) -> str:
        match given:
            case str():
                return self._name(given)
            case tuple():
                return f"[{', '.join(map(self._given, given))}]"
            case Call(name, arguments):
                values = (
                    f'"{each}"' if isinstance(each, str) else self._given(each) for each in arguments.values()
                )
                return f"{name}({', '.join(map(' = '.join, zip(arguments, values, strict=True)))})"
            case Expr():
                return _number(given.data) if given.is_constant else self.write(given)
        return _number(given)

    def _setting(self, setting: Setting) -> str:
        indices = self._indices(setting.index)
        if setting.source is not None:
            indices = f"[{self._key(setting.source)} -> {indices[1:]}"
        return f"{setting.name}{indices} = {self._given(setting.value)}"

    def _route(self, route: Route) -> str:
        source = "" if route.source is None else f"{self._key(route.source)} -> "
        arrives_as = "" if route.arrives_as is None else f", {self._key(route.arrives_as)}"
        return f"t[{source}{self._name(route.target)}{arrives_as}] = {self._given(route.probability)}"


def _merged(routes: Iterable[Route]) -> list[Route]:
    """Add up routes that differ only in their probability, since each may be written only once."""
    found: dict[tuple[str, Key | None, Key | None], Route] = {}
    for route in routes:
        key = route.target, route.source, route.arrives_as
        chance = found[key].probability + route.probability if key in found else route.probability
        found[key] = Route(route.target, chance, route.source, route.arrives_as)
    return list(found.values())


def _number(value: float) -> str:
    """A decimal, or a fraction if that is much shorter."""
    if isinstance(value, int):
        return str(value).lower()
    if not math.isfinite(value):
        return "inf - inf" if value != value else str(value)
    text = repr(tidy(float(value))).removesuffix(".0")
    if len(text) > 16 and abs(value) < 1e6:
        fraction = Fraction(value).limit_denominator(10_000)
        if abs(fraction - value) <= 5e-16 * abs(value):
            return f"{fraction.numerator} / {fraction.denominator}"
    return text


def _block(head: str, *groups: Iterable[str]) -> str:
    """Write a declaration on one line if it fits, and otherwise each group on a line of its own."""
    listed = [list(group) for group in groups]
    whole = "   ".join(item for group in listed for item in group)
    if len(head) + len(whole) + 5 <= _WIDTH:
        return f"{head} ( {whole} )" if whole else head
    lines = [f"{head} ("]
    for group in listed:
        for index, item in enumerate(group):
            if index and len(lines[-1]) + len(item) + 3 <= _WIDTH:
                lines[-1] += f"   {item}"
            else:
                lines.append(f"    {item}")
    return "\n".join([*lines, ")"])
