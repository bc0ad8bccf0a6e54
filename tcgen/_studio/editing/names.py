"""What each name in a text refers to, so that a change to one spares its namesakes."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal, TypeAlias

from tcgen._base.errors import InputError
from tcgen._base.plugins import Registry
from tcgen._base.text import printable
from tcgen._network.attributes import Attribute, attributes_of, spellings_of
from tcgen._network.names import Names

from .source import Assignment, Piece, Source

Kind: TypeAlias = Literal["parameter", "measure", "class", "node"]

_ANY: tuple[Kind, ...] = ("parameter", "measure", "class", "node")
_KEY: tuple[Kind, ...] = ("parameter", "class", "node")
_NODE: tuple[Kind, ...] = ("node",)
_RESERVED = re.compile(
    r"param|classes|initiali[sz]e|measure|include|time|submodel|external|export|end|in|if|then|else|or|and|not"
    r"|inf|infinity|true|false",
    re.IGNORECASE,
)
_PART = r"[^\W\d]\w*(\[\d+(, \d+)*\])?"
_LONGEST = 100


def spelled(name: str, whole: bool = False) -> str:
    """A name as a model must write it. Unless it is `whole`, it may be a path, such as `Shop.Q[2]`."""
    plain = re.fullmatch(r"[^\W\d]\w*" if whole else rf"{_PART}(\.{_PART})*", name)
    return name if plain and not any(map(_RESERVED.fullmatch, re.findall(r"\w+", name))) else f'"{name}"'


def attribute_of(registry: Registry, type_name: str, name: str) -> Attribute | None:
    if not registry.has("node type", type_name):
        return None
    kind = registry.find("node type", type_name)
    return attributes_of(kind).get(spellings_of(kind).get(name.casefold(), ""))


class Scope:
    """The names that the top level of a text declares. Pasted nodes take all other names from a `host`."""

    def __init__(self, source: Source, registry: Registry, host: Source | None = None) -> None:
        self._source, self._registry, source = source, registry, host or source
        heads: dict[Kind, list[Piece]] = {
            "parameter": source.items("param", "parameter"),
            "measure": [each.children[1] for each in source.all("measure")],
            "class": source.items("classes", "path"),
            "node": self._source.all("node"),
        }
        self._names: dict[Kind, Names[str]] = {kind: Names(kind) for kind in heads}
        for kind, pieces in heads.items():
            for name in dict.fromkeys(piece.head.plain for piece in pieces):
                self._names[kind].add(name, name)
        self.taken = {name.casefold() for names in self._names.values() for name in names}

    def require_new(self, name: str, old: str = "") -> str:
        """The spelling of a name that the user has chosen."""
        if not name or '"' in name or "\n" in name or printable(name) != name or len(name) > _LONGEST:
            raise InputError("this cannot be a name", f"Give 1 to {_LONGEST} signs, and no double quote.")
        if name.casefold() in self.taken and name.casefold() != old.casefold():
            raise InputError(f"the name {name} is in use", "Choose another.")
        return spelled(name, whole=True)

    def fresh(self, stem: str) -> str:
        """Reserve the first of Stem1, Stem2, ... that is free."""
        stem, number = stem.rstrip("0123456789"), 1
        while f"{stem}{number}".casefold() in self.taken:
            number += 1
        self.taken.add(f"{stem}{number}".casefold())
        return f"{stem}{number}"

    def uses(self, kind: Kind, name: str) -> list[Piece]:
        """The tokens that declare or mention it."""
        found = []
        for statement in self._source.statements:
            own = self._own(statement, kind) if statement.kind == "submodel" else []
            hidden = name.casefold() in map(str.casefold, own)
            for token, kinds in self._mentions(statement):
                word = token.plain
                if hidden and (kind == "node" or word != name or word in own):
                    continue
                if word.casefold() == name.casefold() and self._meaning(word, kinds) == (kind, name):
                    found.append(token)
        return found

    def _meaning(self, word: str, kinds: Iterable[Kind]) -> tuple[Kind, str] | None:
        exact = ((kind, self._names[kind].exactly(word)) for kind in kinds)
        loose = ((kind, self._names[kind].get(word)) for kind in kinds)
        return next(((kind, name) for kind, name in (*exact, *loose) if name is not None), None)

    def _own(self, submodel: Piece, kind: Kind) -> list[str]:
        """A submodel's own names. An external one that no instance binds means the node outside."""
        own = [each.head.plain for each in submodel.all("node")]
        own += [item.head.plain for each in submodel.all("param") for item in each.all("parameter")]
        for each in self._source.declarations if kind == "node" else ():
            if each.type.plain.casefold() == submodel.children[1].plain.casefold():
                own += [setting.name for setting in each.settings]
        return own

    def _mentions(self, statement: Piece) -> Iterator[tuple[Piece, tuple[Kind, ...]]]:
        """Each token that is a name, with the kinds that it can have there, the likeliest first."""
        stack: list[tuple[Piece, tuple[Kind, ...]]] = [(statement, _ANY)]
        while stack:
            piece, kinds = stack.pop()
            parts = piece.children
            match piece.kind:
                case "path":
                    yield piece.head, _NODE if len(parts) > 1 else kinds
                    stack += [(each, _KEY) for part in parts for each in part.all("indices")]
                case "parameter":
                    yield piece.head, ("parameter",)
                    stack += [(each, _ANY) for each in parts[2:]]
                case "external":
                    yield from ((each, _NODE) for each in parts[1::2])
                case "classes":
                    stack += [(each, ("class",)) for each in parts]
                case "measure":
                    stack += [(parts[1], ("measure",)), (parts[3], _ANY)]
                case "entry":
                    stack += [(parts[0], _NODE), (parts[2], _ANY)]
                case "link":
                    stack += [(each, _NODE if each.kind == "path" else _ANY) for each in parts]
                case "node":
                    stack.append((parts[0], _NODE))
                    for setting in (each for body in piece.all("body") for each in body.all("setting")):
                        stack += self._in_setting(parts[2].plain, Assignment(setting))
                case _:
                    stack += [(each, kinds if piece.kind == "indices" else _ANY) for each in parts]

    def _in_setting(self, type_name: str, setting: Assignment) -> list[tuple[Piece, tuple[Kind, ...]]]:
        spec = attribute_of(self._registry, type_name, setting.name)
        names_node = setting.is_route or (spec is not None and spec.index == "node")
        found = [(each, _NODE if names_node and not n else _KEY) for n, each in enumerate(setting.indices)]
        found += [(setting.source, _KEY)] if setting.source else []
        if spec is None or spec.kind != "word":
            found.append((setting.value, _NODE if spec and spec.kind == "node" else _ANY))
        return found
