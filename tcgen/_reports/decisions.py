"""A decision and the sensitivity of a result, as text and as plots."""

from collections.abc import Mapping, Sequence
from typing import Any

from tcgen._base.text import printable
from tcgen._studies.optimize.result import Decision

from .plots import Panel, Series
from .tables import grid, show_result, show_value

_OWN = ("holds", "method", "failed", "events")


def choice(decision: Decision) -> str:
    return ", ".join(f"{name} = {value:.7g}" for name, value in decision.chosen.items())


def outcome_rows(decision: Decision) -> list[list[str]]:
    """A row for each requirement, and one for the cost unless that is the only variable."""
    rows = [
        [text, show_value(value), "yes" if holds else "not sure"]
        for text, value, holds in decision.requirements
    ]
    return rows + [[f"least {decision.cost.key}", show_value(decision.cost), ""]] * (
        decision.cost.key not in decision.chosen
    )


def show_decision(decision: Decision, in_full: bool) -> str:
    sections = [
        printable(f"{decision.model}: {choice(decision)}"),
        grid(["asked", "reached", "met"], outcome_rows(decision)),
    ]
    return "\n\n".join([*sections, decision.explanation, *[show_result(decision.result)] * in_full])


def decision_panels(decision: Decision) -> list[Panel]:
    """Each measure that was asked for, against the one variable or else against the cost."""
    names = list(decision.tried[0])
    across, measures = names[0] if len(decision.chosen) == 1 else "cost", names[len(decision.chosen) + 1 :]
    solved = sorted((each for each in decision.tried if not each["failed"]), key=lambda each: each[across])
    kinds = {"meets all": True, "too close to call": None, "misses": False}
    return [
        Panel(
            key,
            across,
            key,
            [
                Series(label, [each[across] for each in own], [each[key] for each in own])
                for label, holds in kinds.items()
                if (own := [each for each in solved if each["holds"] is holds])
            ],
            "points",
        )
        for key in measures
        if key not in _OWN
    ]


def sensitivity_rows(records: Sequence[Mapping[str, Any]]) -> tuple[list[str], list[list[str]]]:
    def shown(number: float | None) -> str:
        return "-" if number is None else f"{number:+.4g}"

    rows = [
        [
            each["measure"],
            each["parameter"],
            f"{each['value']:.6g}",
            *map(shown, (each["elasticity"], each["derivative"])),
            each["by"],
        ]
        for each in records
    ]
    return ["measure", "parameter", "its value", "% per 1% more", "per unit more", "from"], rows


def show_sensitivity(records: Sequence[Mapping[str, Any]]) -> str:
    return f"what moves the measures most\n{grid(*sensitivity_rows(records), labels=6)}"
