"""The points of a what-if analysis, as values of the model's parameters."""

import math
from collections.abc import Mapping

from tcgen._base.errors import InputError, suggest
from tcgen._model.semantics import Number

from .._markup import Element
from ._drawing import Drawing, children

_MOST_STEPS = 10_000
Point = dict[str, float]


class _Analysis:
    def __init__(self, element: Element, stored: Mapping[str, Number]) -> None:
        self.element, self._stored = element, stored
        self._fields = {each.get("name").casefold(): each.get("value") for each in children(element, "field")}
        self.single = self.text("Is single class").casefold() != "false"
        self.steps = int(self.number("Steps"))
        if not 1 <= self.steps <= _MOST_STEPS:
            raise element.error(f"the what-if has {self.steps} steps", f"Give it from 1 to {_MOST_STEPS:,}.")

    def text(self, name: str) -> str:
        return self._fields.get(name.casefold(), "")

    def number(self, name: str, default: float | None = None) -> float:
        if not self.text(name) and default is not None:
            return default
        return self.element.number(self.text(name), f"the field {name} of the what-if")

    def stored(self, name: str) -> float:
        if name not in self._stored:
            raise self.missing(name)
        return float(self._stored[name])

    def missing(self, name: str) -> InputError:
        cause = f"the what-if varies {name}, which the model does not have"
        return self.element.error(cause, suggest(name, self._stored, "parameters"))

    def spread(self, start: float) -> list[float]:
        """Evenly spaced values. Older files begin at the value in the model."""
        first, last = self.number("From", start), self.number("To")
        return [
            float(f"{first + (last - first) * at / max(self.steps - 1, 1):.14g}") for at in range(self.steps)
        ]

    def means(self, prefix: str, suffix: str, single: str) -> list[Point]:
        """The values of one class, or percentages of those of all."""
        if self.single:
            return [{single: each} for each in self.spread(self.stored(single))]
        if not (
            names := [each for each in self._stored if each.startswith(prefix) and each.endswith(suffix)]
        ):
            raise self.missing(f"{prefix}...{suffix}")
        return [{name: self.stored(name) * percent / 100 for name in names} for percent in self.spread(100)]

    def counts(self, names: list[str]) -> list[Point]:
        """Totals that keep the proportions in whole numbers, picked as JMT picks them."""
        stored = [int(min(self.stored(each), 10**9)) for each in names]
        shares = [each // math.gcd(*stored) if any(stored) else 1 for each in stored]
        first, last = (self.number(*each) / sum(shares) for each in (("From", sum(stored)), ("To",)))
        valid = range(math.ceil(min(first, last)), math.floor(max(first, last)) + 1) or range(
            math.ceil(first), math.ceil(first) + 1
        )
        picks = (valid[at * (len(valid) - 1) // max(self.steps - 1, 1)] for at in range(self.steps))
        return [
            {name: float(each * share) for name, share in zip(names, shares, strict=True)}
            for each in dict.fromkeys(picks)
        ]

    def mixes(self, names: list[str], own: str) -> list[Point]:
        if len(names) != 2 or own not in names:
            raise self.element.error(
                "a population mix needs two closed classes, and names one", "Correct it."
            )
        whole, other = sum(map(self.stored, names)), names[names[0] == own]
        counts = (math.floor(whole * each + 0.5) for each in self.spread(self.stored(own) / (whole or 1)))
        return [{own: float(each), other: whole - each} for each in dict.fromkeys(counts)]


def points_of(drawing: Drawing, stored: Mapping[str, Number]) -> list[Point]:
    if drawing.what_if is None:
        return [{}]
    kind = drawing.what_if.get("classPath").rpartition(".")[2].removesuffix("ParametricAnalysis")
    analysis = _Analysis(drawing.what_if, stored)
    job_class, station = analysis.text("Class"), analysis.text("Station")
    closed = [f"{name}.population" for name, each in drawing.classes.items() if each.closed]
    match kind:
        case "ArrivalRate":
            return analysis.means("", ".arrival_rate", f"{job_class}.arrival_rate")
        case "ServiceTimes":
            return analysis.means(f"{station}.service[", "]", f"{station}.service[{job_class}]")
        case "NumberOfCustomer":
            return analysis.counts([f"{job_class}.population"] if analysis.single or not closed else closed)
        case "PopulationMix":
            return analysis.mixes(closed, f"{job_class}.population")
        case "Seed":
            return [{}]
    cause = f"a what-if of the type {analysis.text('Type') or kind[:60]} is not supported"
    raise drawing.what_if.error(cause, "Use `tcgen sweep --vary`.")
