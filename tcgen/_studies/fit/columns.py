"""What `tcgen fit` finds out about the columns of a log."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tcgen._base.errors import InputError, Location
from tcgen._times.general import Array, Resampled
from tcgen._times.logs import UNITS, Times, read_times, readable_columns
from tcgen._times.schedule import MOST_STRETCHES, Schedule

from .patterns import correlation_of, schedule_of
from .ranking import Fit, ranked_fits

_LEAST_VALUES, _FEW_VALUES, _MOST_COLUMNS = 5, 50, 12
# Kolmogorov's distance exceeds this, over the root of the sample's size, with a probability of 1%.
_KOLMOGOROV = 1.63


@dataclass(frozen=True)
class FitOptions:
    """How a log is read. A schedule of rates has so many `stretches` in a `period`."""

    column: str | int | None = None
    unit: str | None = None
    stamps: bool | None = None
    period: float | None = None
    stretches: int = 24

    def __post_init__(self) -> None:
        if self.unit is not None and self.unit not in UNITS:
            raise InputError(f"there is no unit {self.unit}", f"Use one of {', '.join(UNITS)}.")
        if self.period is not None and not 0 < self.period < math.inf:
            raise InputError(f"the period cannot be {self.period}", "Give a time above 0.")
        if not 1 <= self.stretches <= MOST_STRETCHES:
            raise InputError(f"there cannot be {self.stretches} stretches", f"Give 1 to {MOST_STRETCHES:,}.")


@dataclass
class ColumnFits:
    """The fits of one column. `source` has the keywords with which a model reads the same values."""

    name: str
    values: Array
    are_gaps: bool
    source: str
    fits: list[Fit]
    schedule: Schedule | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def moments(self) -> tuple[float, float]:
        """The mean and the squared coefficient of variation of the values."""
        return (time := Resampled(self.values)).mean, time.scv

    @property
    def schedule_text(self) -> str | None:
        if (found := self.schedule) is None:
            return None
        at, values = ", ".join(f"{x:.9g}" for x in found.at), ", ".join(f"{x:.4g}" for x in found.values)
        return f"schedule(at = [{at}], values = [{values}], period = {found.period:.9g})"

    def to_dict(self) -> dict[str, Any]:
        fits = [
            {"distribution": each.text, "phase_type": each.has_phases}
            | {name: getattr(each, name) for name in ("mean", "scv", "distance", "bic")}
            for each in self.fits
        ]
        return {
            "column": self.name,
            "count": len(self.values),
            **dict(zip(("mean", "scv"), self.moments, strict=True)),
            "gaps": self.are_gaps,
            "fits": fits,
            "empirical": f"empirical({self.source})",
            "schedule": self.schedule_text,
        }


def fit_log(path: str, options: FitOptions) -> tuple[list[ColumnFits], list[str]]:
    """Fit the column that is asked for, or else every column of times. Also return the warnings."""
    columns: list[Any] = [options.column] if options.column is not None else readable_columns(path) or [None]
    if len(columns) > _MOST_COLUMNS:
        raise InputError(
            f"the log has {len(columns)} columns of numbers", "Name one with --column.", Location(path)
        )
    found, faults = [], []
    for column in columns:
        try:
            found.append(_fit_column(path, column, options, alone=len(columns) == 1))
        except InputError as error:
            faults.append((column, error))
    if not found:
        raise faults[0][1]
    warnings = [f"column {column} is left out: {error.cause}" for column, error in faults]
    return found, warnings + [warning for each in found for warning in each.warnings]


def _fit_column(path: str, column: str | int | None, options: FitOptions, alone: bool) -> ColumnFits:
    times = read_times(path, column, options.unit, options.stamps, arrivals=True)
    values, name, gaps = times.values, times.column.name, times.stamps is not None
    if len(values) < _LEAST_VALUES or not values.any():
        cause = f"the column {name} has fewer than {_LEAST_VALUES} values, or only zeros"
        raise InputError(cause, "Write them into the model, as empirical(values = [...]).", Location(path))
    if gaps and not alone and (np.diff(times.column.values) == 1).all():
        raise InputError("it only numbers the rows", "Name it with --column.", Location(path))
    keywords = [f"file = {_quoted(Path(path).name)}", *([f"column = {_quoted(column)}"] if column else [])]
    keywords += [f"unit = {options.unit}"] * bool(options.unit and times.column.kind != "number")
    keywords += ["stamps = true"] * (gaps and times.column.kind != "date")
    warnings = [
        each.replace("stamps = false", "--no-stamps").replace("unit = ", "--unit ") for each in times.warnings
    ]
    found = ColumnFits(name, values, gaps, ", ".join(keywords), ranked_fits(values), warnings=warnings)
    _add_schedule(found, times, options)
    found.warnings += _doubts(found)
    return found


def _quoted(text: str | int) -> str:
    return json.dumps(text, ensure_ascii=False)


def _add_schedule(found: ColumnFits, times: Times, options: FitOptions) -> None:
    day = None if times.column.kind == "number" else 86400 / UNITS[options.unit or "seconds"]
    if times.stamps is None or (period := options.period or day) is None:
        return
    schedule, varies = schedule_of(times.stamps, period, options.stretches)
    found.schedule = schedule if varies or options.period else None
    if varies:
        found.warnings.append(f"the rate in column {found.name} changes within a period, so use the schedule")


def _doubts(found: ColumnFits) -> list[str]:
    name, size, best, (mean, scv) = found.name, len(found.values), found.fits[0], found.moments
    doubts = [f"column {name} has only {size} values, so the ranking says little"] * (size < _FEW_VALUES)
    if found.schedule or not scv:
        return doubts
    if correlation := correlation_of(found.values):
        lag, strength = correlation
        doubts.append(
            f"successive values in column {name} are correlated ({strength:.2g} at lag {lag}), "
            f"so independent draws will misjudge the queues; trace({found.source}) keeps their order"
        )
    if best.distance > _KOLMOGOROV / math.sqrt(size):
        doubts.append(
            f"no candidate fits column {name} as closely as chance allows (the best is off by "
            f"{best.distance:.2g}); empirical(...) draws from the values themselves"
        )
    elif abs(best.mean - mean) > 2 * mean * math.sqrt(scv / size):
        doubts.append(
            f"the best fit of column {name} has the mean {best.mean:.4g}, and the values {mean:.4g}"
        )
    return doubts
