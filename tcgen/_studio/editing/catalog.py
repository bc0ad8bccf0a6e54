"""The palette and the forms, made from the declarations of all registered types."""

import inspect
from typing import Any

from tcgen._base.plugins import Registry
from tcgen._methods.simulation import SIMULATE
from tcgen._network.appearance import appearance_of
from tcgen._network.attributes import REQUIRED, Attribute, attributes_of

_GROUPS = ("Stations", "More", "Routing", "Resources", "Parts", "Petri nets", "By hand")
_STARTS = {"duration": "exp(mean = 1)", "list": "[1]", "matrix": "[[1]]"}


def glyph_of(registry: Registry, type_name: str) -> str:
    known = registry.has("node type", type_name)
    return appearance_of(registry.find("node type", type_name)).symbol if known else "other"


def stem_of(registry: Registry, type_name: str) -> str:
    """The beginning of the name of a new node."""
    if stem := appearance_of(registry.find("node type", type_name)).stem:
        return stem
    stem = "".join(word[:1].upper() + word[1:] for word in type_name.split("_"))
    return stem if stem.isidentifier() else "Node"


def first_values(kind: type) -> dict[str, str]:
    """A value for each attribute that has no default, unless only the user can choose it."""
    found = {}
    for spec in attributes_of(kind).values():
        if spec.default is REQUIRED and spec.kind != "node" and spec.index != "node":
            least = 2 if spec.names[0] in ("Multiplier", "priorities") else max(spec.at_least, 1)
            found[spec.names[0]] = spec.choices[0] if spec.choices else _STARTS.get(spec.kind, f"{least:g}")
    return found | dict(appearance_of(kind).example)


def catalog(registry: Registry) -> dict[str, Any]:
    types = [_described(registry.find("node type", name)) for name in registry.names("node type")]
    palette = []
    for each in types:
        appearance = appearance_of(registry.find("node type", each["name"]))
        group, glyph = appearance.group, appearance.symbol
        entry = {
            "type": each["name"],
            "label": each["name"],
            "group": group,
            "glyph": glyph,
            "doc": each["doc"],
        }
        palette.append(entry | ({"settings": {"lambda": "0.5"}} if glyph == "source" else {}))
        if each["name"] == "station":
            doc = "A station with a server for every job, such as users who think."
            delay = {"label": "delay", "glyph": "delay", "doc": doc, "stem": "Delay"}
            palette.append(entry | delay | {"settings": {"servers": "inf"}})
    kinds = [registry.find("distribution", name) for name in registry.names("distribution")]
    return {
        "types": types,
        "palette": sorted(palette, key=lambda entry: (*_GROUPS, entry["group"]).index(entry["group"])),
        "distributions": [_described(k) | {"example": first_values(k)} for k in kinds],
        "methods": [name for name in registry.names("method") if name != SIMULATE],
    }


def _described(kind: Any) -> dict[str, Any]:
    return {
        "name": kind.name,
        "doc": " ".join(inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0].replace("`", "").split()),
        "routes": getattr(kind, "routes_jobs", False),
        "attributes": [_attribute(spec) for spec in attributes_of(kind).values()],
    }


def _attribute(spec: Attribute) -> dict[str, Any]:
    default = spec.default
    return {
        "name": spec.names[0],
        "names": spec.names,
        "doc": spec.doc.replace("`", ""),
        "kind": spec.kind,
        "required": default is REQUIRED,
        "default": ""
        if default is REQUIRED or default is None or isinstance(default, tuple)
        else str(default),
        "choices": spec.choices,
        "index": spec.index,
    }
