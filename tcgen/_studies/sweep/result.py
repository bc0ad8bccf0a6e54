"""What a sweep returns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tcgen._problem.display import Displayed
from tcgen._problem.result import Result


@dataclass(frozen=True)
class Point:
    """One method at one combination of values: its `result`, or else why it `failed`.

    `method` is the one that was asked for; after `auto`, the result names the one that ran.
    """

    parameters: Mapping[str, float]
    method: str
    result: Result | None = None
    failed: str | None = None

    @property
    def where(self) -> str:
        """The values of the variables, as text."""
        return ", ".join(f"{name}={value:.10g}" for name, value in self.parameters.items())


@dataclass(repr=False)
class Sweep(Displayed):
    """The points of a sweep: the first variable changes most slowly, and the method fastest.

    `to_pandas()` is a table of all. `chosen` says whether the measures were selected.
    """

    model: str
    vary: Mapping[str, Sequence[float]]
    methods: Sequence[str]
    points: list[Point]
    seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)
    chosen: bool = False

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def records(self) -> list[dict[str, Any]]:
        """Return the measures as plain data, from which `pandas.DataFrame` makes a table.

        A variable that has the name of another column is listed as `parameter NAME`.

        Returns
        -------
        list[dict[str, Any]]
            One dictionary for each measure at each point. A point that has failed has one, with no measure
            and with the reason under `failed`.

        Examples
        --------
        >>> sweep = tcgen.from_demands([1, 1], 1).sweep({"population": [2, 4]}, measures="S1.length")
        >>> [(row["population"], round(row["value"], 6)) for row in sweep.records()]
        [(2, 1.0), (4, 2.0)]
        """
        rows = []
        failure = dict.fromkeys(("name", "node", "class", "value", "low", "high")) | {"interval": "none"}
        for point in self.points:
            for record in point.result.records() if point.result else [failure | {"failed": point.failed}]:
                record = {"method": point.result.method if point.result else point.method, **record}
                values = {f"parameter {n}" if n in record else n: v for n, v in point.parameters.items()}
                rows.append(values | record)
        return rows

    def to_dict(self) -> dict[str, Any]:
        """Return the whole sweep as plain data.

        Returns
        -------
        dict[str, Any]
            The document that `--json` prints.

        Examples
        --------
        >>> tcgen.from_demands([1, 1], 1).sweep({"population": [2, 4]}).to_dict()["vary"]
        {'population': [2, 4]}
        """
        points = []
        for point in self.points:
            found = (
                point.result.to_dict() if point.result else {"method": point.method, "failed": point.failed}
            )
            found.pop("model", None)
            points.append({"parameters": dict(point.parameters), **found})
        return {
            "model": self.model,
            "vary": {name: list(values) for name, values in self.vary.items()},
            "methods": list(self.methods),
            "seconds": {"sweep": self.seconds},
            "points": points,
            "warnings": self.warnings,
        }


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a sweep. It still ends the caller's loop, but carries the finished points as `result`."""

    def __init__(self, result: Sweep) -> None:
        super().__init__()
        self.result = result
