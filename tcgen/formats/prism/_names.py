"""What the names of one file stand for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from lark import Token

from tcgen._base.errors import InputError, Location
from tcgen._io.parameters import Overrides
from tcgen._model.expr import Expr

from .._parsing import location_of
from ._faults import Faults
from ._syntax import Syntax, parts, unquoted

TYPE_NAMES = {int: "an integer", float: "a real number", bool: "true or false"}
_DECLARED = {"int": int, "double": float, "rate": float, "prob": float, "bool": bool}


class Typed(NamedTuple):
    """An expression with its type by PRISM's rules, which simplification must not change."""

    expr: Expr
    type: type


class Constant(NamedTuple):
    name: Token
    type: type
    definition: Syntax | None


@dataclass
class Names:
    """A file's declarations. `outside` gives the meaning of the names that it does not declare."""

    file: str
    overrides: Overrides
    outside: Callable[[Token, Location], Typed | None] = lambda _name, _place: None
    faults: Faults = field(default_factory=Faults)
    constants: dict[str, Constant] = field(default_factory=dict)
    formulas: dict[str, Syntax] = field(default_factory=dict)
    labels: dict[str, Syntax] = field(default_factory=dict)
    #: The variables, and the constants that have been evaluated.
    values: dict[str, Typed] = field(default_factory=dict)
    declared: dict[str, Location] = field(default_factory=dict)

    def declare(self, name: str, at: Syntax, remedy: str = "Give one of them another name.") -> None:
        place = location_of(at, self.file)
        if first := self.declared.get(name):
            where = f"line {first.line}" if first.file == self.file else str(first)
            raise InputError(f"{name} is declared twice, here and at {where}", remedy, place)
        self.declared[name] = place

    def collect(self, tree: Syntax) -> None:
        """Note the constants, formulas and labels, so that each may be used before it is declared."""
        for each in parts(tree, "constant", "formula", "label"):
            words = [word for word in each.children if isinstance(word, Token)]
            name = next(word for word in words if word.type in ("NAME", "STRING"))
            definition = next(iter(parts(each)), None)
            if each.data == "label":
                if unquoted(name) in ("init", "deadlock"):
                    place = location_of(name, self.file)
                    raise InputError(f"the label {name} is built in", "Choose another name.", place)
                self.declare(f'"{unquoted(name)}"', name)
                self.labels[unquoted(name)] = definition
                continue
            self.declare(str(name), name)
            if each.data == "formula":
                self.formulas[str(name)] = definition
            else:
                kind = next((_DECLARED[w] for w in words if w is not name and w in _DECLARED), int)
                self.constants[str(name)] = Constant(name, kind, definition)
                self.overrides.get(str(name))

    def undefined(self, name: Token) -> InputError:
        missing = [
            f"--set {each}=VALUE"
            for each, constant in self.constants.items()
            if constant.definition is None and self.overrides.get(each) is None
        ]
        remedy = f"Give {'it one' if len(missing) == 1 else 'values'} with {' '.join(missing[:20])}."
        return InputError(f"the constant {name} has no value", remedy, location_of(name, self.file))
