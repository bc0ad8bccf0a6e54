"""A transition-class model, written out for a person or for a program."""

from contextlib import suppress
from typing import Any

from tcgen._base.errors import NotApplicableError
from tcgen._base.recursion import BUILDING
from tcgen._base.text import printable
from tcgen._model.expr import ZERO
from tcgen._model.model import Model, Reward
from tcgen._model.notation import show
from tcgen._model.printing import show_update
from tcgen._model.rules import factors_in, rules_of
from tcgen._model.timed.model import TimedModel
from tcgen._model.timed.printing import show_timed_update
from tcgen._network.job_measures import Followed
from tcgen._problem.problem import Problem

from .tables import grid


def shown_model(problem: Problem, timed: bool = False) -> Model | TimedModel:
    """The Markov model; or the timed one, if that is asked for or is the only one."""
    translate = problem.description.timed
    if translate is None and timed:
        raise NotApplicableError("this model has no jobs", "Leave out --timed.", problem.place)
    if translate is None:
        return problem.model
    with suppress(*[NotApplicableError] * problem.description.prefers_jobs):
        if not timed:
            return problem.model
    with BUILDING:
        return translate(Followed(), False)


def _classes(model: Model | TimedModel) -> list[tuple[str, str, str, list[str], str]]:
    """The owner, the name, the guard, the update and the rate of each class."""
    if isinstance(model, Model):
        return [
            (
                c.owner,
                c.name if c is rule else f"{rule.name} {c.name} (factor {number} of {len(factors_in(rule))})",
                show(c.guard),
                show_update(c.update),
                show(c.rate),
            )
            for rule in rules_of(model.classes)
            for number, factor in enumerate(factors_in(rule), 1)
            for c in factor
        ]
    return [
        *(
            (c.owner, c.name, f"a time in {c.pool.name} is over", show_timed_update(c.update), show(c.speed))
            for c in model.clocks
        ),
        *((c.owner, c.name, show(c.guard), show_timed_update(c.update), "at once") for c in model.instants),
    ]


def describe(model: Model | TimedModel) -> dict[str, Any]:
    """The document that `tcgen show --json` prints. For a clock, the `rate` is its speed."""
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
            dict(zip(("owner", "name", "guard", "update", "rate"), c, strict=True)) for c in _classes(model)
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


def show_model(model: Model | TimedModel) -> str:
    """The components, and each class's owner, guard, update and rate."""
    document = describe(model)
    rows = (
        [c["name"], f"{c['low']}..{'' if c['high'] is None else c['high']}", str(c["initial"])]
        for c in document["components"]
    )
    counts = f"{len(model.components)} components, {len(document['classes'])} transition classes"
    counts += " with clocks and jobs" * isinstance(model, TimedModel)
    sections = [
        f"{model.name}: {counts}, {document['time']} time",
        grid(["component", "range", "initial"], rows),
    ]
    for shown in document["classes"]:
        title = f"{shown['owner']}: {shown['name']}" if shown["owner"] else shown["name"]
        update = "\n          ".join(shown["update"]) or "nothing"
        weight = "speed " if isinstance(model, TimedModel) else "chance" if model.discrete else "rate  "
        sections.append(
            f"{title}\n  guard   {shown['guard']}\n  update  {update}\n  {weight}  {shown['rate']}"
        )
    return printable("\n\n".join(sections))


def _reward(reward: Reward) -> str:
    parts = [] if reward.state is ZERO else [show(reward.state)]
    return " + ".join([*parts, *(f"count({counter.name})" for counter in reward.counters)]) or "0"
