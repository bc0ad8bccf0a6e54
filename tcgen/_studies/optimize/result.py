"""What `optimize` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from tcgen._problem.display import Displayed
from tcgen._problem.result import Result, Value


class Outcome(NamedTuple):
    """A requirement as it was written, the `value` of its measure, and whether it is sure to hold."""

    requirement: str
    value: Value
    holds: bool


@dataclass(repr=False)
class Decision(Displayed):
    """The values that `optimize` has chosen. `decision["Q.length"]` is a measure there.

    Attributes
    ----------
    chosen
        The value of each variable.
    verdict
        `proved`: every candidate that could be better was solved exactly, and is not. `confident`: the same
        holds at the `confidence`, by simulation. `found`: it is the best of those that were tried.
    explanation
        The verdict in a sentence.
    cost
        What was minimised.
    requirements
        How each requirement fares at the chosen values.
    result
        All measures at the chosen values.
    tried
        A record of each candidate, in the order in which they were first tried.
    """

    model: str
    chosen: Mapping[str, float]
    verdict: Literal["proved", "confident", "found"]
    explanation: str
    cost: Value
    requirements: list[Outcome]
    result: Result
    tried: list[dict[str, Any]]
    confidence: float | None = None
    seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)

    def __getitem__(self, key: str) -> Value:
        return self.result[key]

    def records(self) -> list[dict[str, Any]]:
        """Return the candidates that were tried.

        Returns
        -------
        list[dict[str, Any]]
            For each: its variables, the `cost`, the measures that were asked for, whether it `holds` (None if
            that is open), its `method`, and why it `failed` if it did.

        Examples
        --------
        >>> system = tcgen.load("m.qn", text="param c = 1  Q: station ( lambda = 1  mu = 2  servers = c )")
        >>> [row["holds"] for row in system.optimize({"c": (1, 9)}, "Q.waiting_time <= 0.1").records()]
        [False, True]
        """
        return [dict(each) for each in self.tried]

    def to_dict(self) -> dict[str, Any]:
        """Return the whole decision as plain data.

        Returns
        -------
        dict[str, Any]
            The document that `--json` prints: that of the result, with the choice.

        Examples
        --------
        >>> system = tcgen.load("m.qn", text="param c = 1  Q: station ( lambda = 1  mu = 2  servers = c )")
        >>> system.optimize({"c": (1, 9)}, "Q.waiting_time <= 0.1").to_dict()["chosen"]
        {'c': 2}
        """
        found = self.result.to_dict()
        outcomes = [
            {"requirement": text, "value": v.value, "low": v.low, "high": v.high, "holds": holds}
            for text, v, holds in self.requirements
        ]
        own: dict[str, Any] = {
            "chosen": dict(self.chosen),
            "verdict": self.verdict,
            "explanation": self.explanation,
        }
        own |= {"choice_confidence": self.confidence, "cost": self.cost.value, "requirements": outcomes}
        rest = {"seconds": found["seconds"] | {"optimize": self.seconds}, "tried": self.tried}
        return {"model": self.model, **own, **found, **rest, "warnings": self.warnings}
