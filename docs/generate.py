"""Write what follows from the code: `python docs/generate.py`. A test holds the files to it."""

import inspect
import keyword
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from tcgen._base.files import write_text
from tcgen._base.plugins import installed
from tcgen._cli.main import application
from tcgen._network.attributes import EVERYDAY, REQUIRED, Attribute, attributes_of, spellings_of

ROOT = Path(__file__).parents[1]
TYPES = """# Node types, interfaces and distributions

This page is written by `python docs/generate.py` from the types' own declarations.
[The language](language.md) says how to use them, and [Networks](networks.md) what they do together.

| value | written as |
|---|---|
| count, number | a constant; a count is whole, or `inf` |
| expression, rate | an expression, which may read the state; a rate is not negative |
| timing | a rate, a `schedule` of rates, or a distribution; after `…_time`, a number is a mean |
| duration | a distribution, so that a rate is not mistaken for a mean |
| scheduled | a count, or a `schedule` of counts |
| text | text in quotes |
| node | the name of a node |
| list, matrix | `[1, 2]`, `[[1, 2], [3, 4]]` |

An attribute shown as `mu[class]` may be given for all classes (`mu`), for some (`mu[Web]`), or both.
"""
SECTIONS = {"node type": "Node types", "interface": "Interfaces", "distribution": "Distributions"}
COMMANDS = """# Commands

This page is written by `python docs/generate.py` from the commands' own help. Results go to the standard
output, and warnings and progress to the standard error. The exit status is 0 after an answer, 1 if a check or
a validation fails, 2 after a refusal, and 130 after Ctrl-C.
"""
STUB = """# Written by `python docs/generate.py` from the node types' own declarations.
# fmt: off
# ruff: noqa: E501

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Protocol, Self, TypeAlias

class _Frozen(Protocol):
    def ppf(self, q: Any, /) -> Any: ...

_Number: TypeAlias = float | str
_List: TypeAlias = Iterable[float] | str
_Time: TypeAlias = float | str | Iterable[float] | _Frozen

class NodeMethods:"""
ANNOTATIONS = {"timing": "_Time", "duration": "_Time", "list": "_List", "node": "str", "text": "str"}


def names_of(cls: type, name: str) -> list[str]:
    """The spellings of an attribute, with the everyday ones first."""
    own = attributes_of(cls)[name].names
    everyday = [word for word in EVERYDAY if spellings_of(cls).get(word) == name and word not in own]
    return [*everyday, *own]


def row(cls: type, name: str, spec: Attribute) -> str:
    index = f"[{spec.index}]" if spec.index else ""
    names = ", ".join(f"`{each}{index * (not at)}`" for at, each in enumerate(names_of(cls, name)))
    if spec.default is REQUIRED:
        default = "required"
    elif spec.default is None or (isinstance(spec.default, tuple) and not spec.default):
        default = ""
    else:
        default = f"`{'inf' if spec.default is math.inf else spec.default}`"
    value = ", ".join(f"`{choice}`" for choice in spec.choices) or spec.kind
    return f"| {names} | {value} | {default} | {spec.doc} |"


def node_types() -> Iterator[str]:
    yield TYPES
    for kind, heading in SECTIONS.items():
        yield f"## {heading}\n"
        for name in installed().names(kind):
            cls = installed().find(kind, name)
            yield f"### `{name}`\n\n{inspect.getdoc(cls)}\n"
            if specs := attributes_of(cls):
                yield "| attribute | value | default | meaning |\n|---|---|---|---|"
                yield "\n".join(row(cls, *each) for each in specs.items()) + "\n"


def commands() -> Iterator[str]:
    yield COMMANDS
    group: Any = typer.main.get_command(application([]))
    for name, command in group.commands.items():
        yield f"## `{name}`\n\n{inspect.cleandoc(command.help)}\n"
        yield "| argument | meaning | default |\n|---|---|---|"
        for each in command.params:
            flags = [*each.opts, *each.secondary_opts] if each.param_type_name == "option" else []
            written = " ".join(filter(None, [" / ".join(flags), each.metavar])) or each.name.upper()
            default = "" if each.default is None or isinstance(each.default, bool) else f"`{each.default}`"
            yield f"| `{written}` | {(each.help or '').replace('|', '/')} | {default} |"
        yield ""


def stub() -> Iterator[str]:
    yield STUB
    for node_type in installed().names("node type"):
        cls, keywords = installed().find("node type", node_type), []
        for name, spec in attributes_of(cls).items():
            value = ANNOTATIONS.get(spec.kind, "Any" if spec.kind in ("any", "matrix") else "_Number")
            value = f"Literal[{', '.join(map(repr, spec.choices))}]" if spec.choices else value
            by_key = f"Mapping[Any, {value}]"
            value = {None: value, "node": by_key}.get(spec.index, f"{value} | {by_key}")
            keywords += [f"{w}{'_' * keyword.iskeyword(w)}: {value} = ..." for w in names_of(cls, name)]
        keywords.append("t: Mapping[Any, _Number] = ...")
        yield f"    def {node_type}(self, name: str, /, *, {', '.join(keywords)}) -> Self:"
        yield f'        """{(inspect.getdoc(cls) or "").splitlines()[0]}"""'
    yield ""


FILES = {
    ROOT / "docs/reference/node-types.md": node_types,
    ROOT / "docs/reference/commands.md": commands,
    ROOT / "tcgen/_api/node_methods.pyi": stub,
}

if __name__ == "__main__":
    for path, lines in FILES.items():
        write_text(path, "\n".join(lines()))
