"""What a validation returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from tcgen._problem.display import Displayed
from tcgen._problem.result import Result

Kind: TypeAlias = Literal["exact", "bounded", "approximate", "simulation"]
#: Follows the name of a method that has solved the nearest product-form network in place of the model.
NEAREST = " (nearest product form)"


@dataclass
class Trial:
    """One method: its `result` and `error`, or else why it was `skipped`.

    `worst` is the measure with the largest error, and `errors` has the largest relative errors of some other
    measures. `failure` says why it fails the validation, if it does.
    """

    method: str
    result: Result | None = None
    skipped: str | None = None
    kind: Kind | None = None
    error: float | None = None
    worst: str | None = None
    errors: dict[str, float] = field(default_factory=dict)
    failure: str | None = None
    note: str | None = None

    @property
    def seconds(self) -> float:
        """The time that the method took."""
        return sum(self.result.seconds.values()) if self.result else 0.0

    def record(self) -> dict[str, Any]:
        """Return the trial as plain data.

        Returns
        -------
        dict[str, Any]
            Its entry under `methods` in the JSON output.

        Examples
        --------
        >>> tcgen.from_demands([1, 2], 3).validate(methods="mva", budget=float("inf"))["mva"].record()["kind"]
        'exact'
        """
        if self.result is None:
            return {"method": self.method, "skipped": self.skipped}
        more = {"worst": self.worst, "errors": self.errors, "failure": self.failure, "note": self.note}
        found = {"method": self.method, "error": self.error, "seconds": self.seconds, "kind": self.kind}
        return found | {name: value for name, value in more.items() if value}


@dataclass(repr=False)
class Validation(Displayed):
    """Every method against the `reference`, which is a method's name; None if no result can serve as one.

    `noise` is the reference's own uncertainty, in the unit of the errors. `by_length` says whether they are
    errors of queue lengths, and not relative errors of all measures.
    """

    model: str
    reference: str | None
    trials: list[Trial]
    tolerance: float | None = None
    noise: float | None = None
    by_length: bool = True
    warnings: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[Trial]:
        return iter(self.trials)

    def __getitem__(self, method: str) -> Trial:
        return {trial.method.casefold(): trial for trial in self.trials}[method.casefold()]

    @property
    def failures(self) -> list[str]:
        """Why each method that fails the validation does so."""
        return [trial.failure for trial in self.trials if trial.failure]

    @property
    def passed(self) -> bool:
        """Whether there is a reference, the exact methods agree, and all others are within the tolerance."""
        return self.reference is not None and not self.failures

    def records(self) -> list[dict[str, Any]]:
        """Return the trials as plain data.

        Returns
        -------
        list[dict[str, Any]]
            One dictionary for each method, as in the JSON output.

        Examples
        --------
        >>> validation = tcgen.from_demands([1, 2], 3).validate(methods="aql", budget=float("inf"))
        >>> [row["method"] for row in validation.records()]
        ['mva', 'aql']
        """
        return [trial.record() for trial in self.trials]

    def to_dict(self) -> dict[str, Any]:
        """Return the whole validation as plain data.

        Returns
        -------
        dict[str, Any]
            The document that `--json` prints. Its `measures` are those of the reference.

        Examples
        --------
        >>> tcgen.from_demands([1, 2], 3).validate(methods="mva", budget=float("inf")).to_dict()["passed"]
        True
        """
        result = self[self.reference].result if self.reference else None
        return {
            "model": self.model,
            "reference": self.reference,
            "reference_noise": self.noise,
            "tolerance": self.tolerance,
            "passed": self.passed,
            "methods": self.records(),
            "measures": result.records() if result else [],
            "warnings": self.warnings,
        }
