"""The palette and the forms, made from the declarations of all registered types."""

import inspect
from typing import Any

from tcgen._base.plugins import Registry
from tcgen._io.reading import formats_in
from tcgen._methods.simulation import SIMULATE
from tcgen._network.appearance import appearance_of
from tcgen._network.attributes import REQUIRED, Attribute, attributes_of
from tcgen._network.binding import ScheduleKeywords

_GROUPS = ("Stations", "More", "Routing", "Resources", "Parts", "Petri nets", "By hand")
_STARTS = {"duration": "exp(mean = 1)", "list": "[1]", "matrix": "[[1]]"}


def glyph_of(registry: Registry, type_name: str) -> str:
    known = registry.has("node type", type_name)
    return appearance_of(registry.find("node type", type_name)).symbol if known else "other"


def label_of(registry: Registry, type_name: str) -> str:
    known = registry.has("node type", type_name)
    words = type_name.replace("_", " ")
    return (known and appearance_of(registry.find("node type", type_name)).label) or words[
        :1
    ].upper() + words[1:]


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
            "label": label_of(registry, each["name"]),
            "group": group,
            "glyph": glyph,
            "doc": each["doc"],
        }
        palette.append(entry | ({"settings": {"arrival_rate": "0.5"}} if glyph == "source" else {}))
        if each["name"] == "station":
            doc = "A station with a server for every job, such as users who think."
            delay = {"label": "Delay", "glyph": "delay", "doc": doc, "stem": "Delay"}
            palette.append(entry | delay | {"settings": {"servers": "inf"}})
    kinds = [registry.find("distribution", name) for name in registry.names("distribution")]
    return {
        "types": types,
        "palette": sorted(palette, key=_rank),
        "distributions": [_described(k) | {"example": first_values(k)} for k in kinds],
        "schedule": _described(ScheduleKeywords)
        | {"example": {"at": "[0, 8, 17]", "values": "[1, 3, 1]", "period": "24"}},
        "runnable": [
            ending.lower() for each in formats_in(registry) if each.instructions for ending in each.extensions
        ],
        "methods": [name for name in registry.names("method") if name != SIMULATE],
    }


def _rank(entry: dict[str, Any]) -> tuple[int, bool]:
    """By group; and a type that goes by its own name before a variant that needs a label."""
    return (*_GROUPS, entry["group"]).index(entry["group"]), " " in entry["label"]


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
