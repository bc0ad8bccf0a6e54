"""A sweep as a table, as CSV and as plots."""

from collections.abc import Sequence
from typing import TypeAlias

from tcgen._base.text import printable
from tcgen._problem.result import Value
from tcgen._studies.sweep.result import Point, Sweep

from .plots import Panel, series_of
from .sheets import to_csv
from .tables import grid, show_value

_USUAL = ("length", "throughput", "utilization", "response_time")
#: These are shown where they are above 0 at some point.
_IF_ANY = ("waiting_time", "loss_rate", "loss_probability", "abandon_rate")
_MISSING = Value("", None, None, None)

Row: TypeAlias = tuple[Point, dict[str, Value]]


def _rows(sweep: Sweep) -> list[Row]:
    """A class without jobs at some points has zeros there, if it has the measure at another."""
    keys = {value.key for point in sweep for value in point.result or ()}
    values = (point.result._all() if point.result else () for point in sweep)
    return [(p, {v.key: v for v in own if v.key in keys}) for p, own in zip(sweep, values, strict=True)]


def _groups(sweep: Sweep) -> dict[str, dict[str, Value]]:
    """The measures to show, by name. Unless they were chosen: the user's own, and the usual totals."""
    values = {value.key: value for point in sweep for value in point.result or ()}
    usual = [v for v in values.values() if v.node is None or (v.name in _USUAL and v.job_class is None)]
    above = {value.key for point in sweep for value in point.result or () if value.value}
    usual += [
        v for v in values.values() if v.name in _IF_ANY and v.node and v.job_class is None and v.key in above
    ]
    groups: dict[str, dict[str, Value]] = {}
    for value in values.values() if sweep.chosen or not usual else usual:
        groups.setdefault("" if value.node is None else value.name, {})[value.key] = value
    return groups


def _label(value: Value) -> str:
    return value.key if value.node is None else value.node + f"[{value.job_class}]" * bool(value.job_class)


def show_sweep(sweep: Sweep) -> str:
    """A table for each kind of measure, with a row for each point and the methods side by side."""
    rows, several = _rows(sweep), len(sweep.methods) > 1
    ran = list(dict.fromkeys(point.result.method for point in sweep if point.result))
    loose = {p.result.method for p in sweep if p.result and not p.result.exact} - {"simulate"}
    count, failed = len(rows) // len(sweep.methods), sum(point.result is None for point in sweep)
    facts = [
        f"{count:,} point" + "s" * (count != 1),
        *(name + " (approximate)" * (name in loose) for name in ran),
    ]
    facts += [f"{failed:,} failed"] * bool(failed) + [f"{sweep.seconds:.3g} s"]
    sections = [printable(f"{sweep.model}: {', '.join(facts)}")]
    lines = [rows[first : first + len(sweep.methods)] for first in range(0, len(rows), len(sweep.methods))]
    changing = not several and len(ran) > 1
    for name, values in _groups(sweep).items():
        header = [*sweep.vary, *["method"] * changing]
        columns = [_label(v) + f" {method}" * several for v in values.values() for method in sweep.methods]
        body = []
        for line in lines:
            first = line[0][0]
            cells = [f"{value:.10g}" for value in first.parameters.values()]
            cells += [first.result.method if first.result else "-"] * changing
            for key in values:
                cells += [show_value(own.get(key, _MISSING)) if p.result else "failed" for p, own in line]
            body.append(cells)
        sections.append(f"{printable(name or 'measures')}\n{grid([*header, *columns], body, len(header))}")
    return "\n\n".join(sections)


def sweep_csv(sweep: Sweep) -> str:
    """A row for each point and method, and a column for each measure. Confidence intervals get two more."""
    rows = _rows(sweep)
    keys = list(dict.fromkeys(key for _, own in rows for key in own))
    noisy = any(value.interval == "confidence" for _, own in rows for value in own.values())
    sides = ("value", "low", "high") if noisy else ("value",)
    columns = [key if side == "value" else f"{key} {side}" for key in keys for side in sides]
    body = (
        [
            *point.parameters.values(),
            point.result.method if point.result else point.method,
            *(getattr(own.get(key, _MISSING), side) for key in keys for side in sides),
            point.failed,
        ]
        for point, own in rows
    )
    return to_csv([*sweep.vary, "method", *columns, "failed"], body)


def sweep_panels(sweep: Sweep) -> list[Panel]:
    """Plot a sweep against its first variable.

    With a second variable, or several methods, each measure has a panel of its own.
    """
    across, *others = sweep.vary
    curves: dict[str, list[Row]] = {}
    for row in sorted(_rows(sweep), key=lambda row: row[0].parameters[across]):
        parts = [f"{name}={row[0].parameters[name]:.10g}" for name in others]
        curves.setdefault(", ".join([*parts, *[row[0].method] * (len(sweep.methods) > 1)]), []).append(row)

    def panel(title: str, unit: str, lines: Sequence[tuple[str, str, list[Row]]]) -> Panel:
        series = [
            series_of(label, [p.parameters[across] for p, _ in rows], [o.get(key, _MISSING) for _, o in rows])
            for label, key, rows in lines
        ]
        return Panel(title, across, unit, series)

    panels = []
    for name, values in _groups(sweep).items():
        if name and len(curves) == 1:
            rows = next(iter(curves.values()))
            titled: dict[str, list[tuple[str, str, list[Row]]]] = {}
            for key, value in values.items():
                # That of a delay station counts its jobs, and would flatten all the others.
                apart = name == "utilization" and any(
                    (o.get(key, _MISSING).value or 0) > 1.1 for _, o in rows
                )
                titled.setdefault("utilization of delays" if apart else name, []).append(
                    (_label(value), key, rows)
                )
            panels += [panel(title, name, lines) for title, lines in sorted(titled.items())]
        else:
            for key, value in values.items():
                panels.append(panel(key, value.name, [(label, key, rows) for label, rows in curves.items()]))
    return panels
