"""A transition-class model, written out for a person or for a program."""

from typing import Any

from tcgen._base.text import printable
from tcgen._model.expr import ZERO
from tcgen._model.model import Model, Reward
from tcgen._model.notation import show
from tcgen._model.printing import show_update

from .tables import grid


def describe(model: Model) -> dict[str, Any]:
    """The document that `tcgen show --json` prints."""
    return {
        "model": model.name,
        "time": "discrete" if model.discrete else "continuous",
        "components": [
            {
                "name": c.name,
                "owner": c.owner,
                "low": c.low,
                "high": c.high if c.capped else None,
                "initial": value,
            }
            for c, value in zip(model.components, model.initial, strict=True)
        ],
        "classes": [
            {
                "owner": c.owner,
                "name": c.name,
                "guard": show(c.guard),
                "update": show_update(c.update),
                "rate": show(c.rate),
            }
            for c in model.classes
        ],
        "measures": [
            {
                "name": m.name,
                "node": m.node,
                "class": m.job_class,
                "reward": _reward(m.reward),
                "per": m.per and _reward(m.per),
            }
            for m in model.measures
        ],
        "warnings": list(model.warnings),
    }


def show_model(model: Model) -> str:
    """The components, and each class's owner, guard, update and rate."""
    document = describe(model)
    rows = (
        [c["name"], f"{c['low']}..{'' if c['high'] is None else c['high']}", str(c["initial"])]
        for c in document["components"]
    )
    counts = f"{len(model.components)} components, {len(model.classes)} transition classes"
    sections = [
        f"{model.name}: {counts}, {document['time']} time",
        grid(["component", "range", "initial"], rows),
    ]
    for each, shown in zip(model.classes, document["classes"], strict=True):
        update = "\n          ".join(shown["update"]) or "nothing"
        weight = "chance" if model.discrete else "rate  "
        sections.append(
            f"{each.title}\n  guard   {shown['guard']}\n  update  {update}\n  {weight}  {shown['rate']}"
        )
    return printable("\n\n".join(sections))


def _reward(reward: Reward) -> str:
    parts = [] if reward.state is ZERO else [show(reward.state)]
    return " + ".join([*parts, *(f"count({counter.name})" for counter in reward.counters)]) or "0"
