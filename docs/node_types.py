"""Write node-types.md from the registered types: `python docs/node_types.py`. A test holds the page to it."""

import inspect
import math
from collections.abc import Iterator
from pathlib import Path

from tcgen._base.files import write_text
from tcgen._base.plugins import installed
from tcgen._network.attributes import REQUIRED, Attribute, attributes_of

PAGE = Path(__file__).with_name("node-types.md")
HEAD = """# Node types, interfaces and distributions

This page is written by `python docs/node_types.py` from the types' own declarations.
[The language](language.md) says how to use them, and [Networks](networks.md) what they do together.

| value | written as |
|---|---|
| count, number | a constant; a count is whole, or `inf` |
| expression, rate | an expression, which may read the state; a rate is not negative |
| timing | a rate, a `schedule` of rates, or a distribution |
| duration | a distribution, so that a rate is not mistaken for a mean |
| scheduled | a count, or a `schedule` of counts |
| text | text in quotes |
| node | the name of a node |
| list, matrix | `[1, 2]`, `[[1, 2], [3, 4]]` |

An attribute shown as `mu[class]` may be given for all classes (`mu`), for some (`mu[Web]`), or both.
"""
SECTIONS = {"node type": "Node types", "interface": "Interfaces", "distribution": "Distributions"}


def row(spec: Attribute) -> str:
    index = f"[{spec.index}]" if spec.index else ""
    names = " or ".join(f"`{name}{index}`" for name in spec.names)
    if spec.default is REQUIRED:
        default = "required"
    elif spec.default is None or (isinstance(spec.default, tuple) and not spec.default):
        default = ""
    else:
        default = f"`{'inf' if spec.default is math.inf else spec.default}`"
    value = ", ".join(f"`{choice}`" for choice in spec.choices) or spec.kind
    return f"| {names} | {value} | {default} | {spec.doc} |"


def lines() -> Iterator[str]:
    yield HEAD
    for kind, heading in SECTIONS.items():
        yield f"## {heading}\n"
        for name in installed().names(kind):
            cls = installed().find(kind, name)
            yield f"### `{name}`\n\n{inspect.getdoc(cls)}\n"
            if specs := attributes_of(cls).values():
                yield "| attribute | value | default | meaning |\n|---|---|---|---|"
                yield "\n".join(map(row, specs)) + "\n"


if __name__ == "__main__":
    write_text(PAGE, "\n".join(lines()))
