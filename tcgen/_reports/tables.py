"""Results as text for a terminal. Only digits that hold are printed."""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from tcgen._base.text import printable
from tcgen._problem.result import Result, Value

_Cell = TypeVar("_Cell")
_MOST_DIGITS = 7
_WIDEST = 110
_MEANINGS = {
    "bound": "proved bounds: every digit shown holds, to within 1 in the last",
    "confidence": "± is the half-width of a 95% confidence interval",
    "estimate": "digits are shown as far as a numerical error estimate supports them",
}


def to_json(document: Any) -> str:
    """Strict JSON, in which what is not finite is null."""
    return json.dumps(_finite(document), indent=1, allow_nan=False)


def _finite(item: Any) -> Any:
    if hasattr(item, "tolist"):
        item = item.tolist()
    if isinstance(item, dict):
        return {key: _finite(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_finite(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item


def show_value(value: Value) -> str:
    """A value with as many digits as its interval supports, or the interval if that is hardly any."""
    number, low, high = value.value, value.low, value.high
    if number is None:
        return "-"
    if low is None or high is None:
        known = f" (>= {low:.3g})" if low is not None else f" (<= {high:.3g})" if high is not None else ""
        return f"{number:.{_MOST_DIGITS}g}{known}"
    error = max(high - number, number - low)
    if error <= 0:
        return f"{number:.{_MOST_DIGITS}g}"
    # With the error at most half a unit of the last digit, rounding leaves that digit within 1.
    digits = _magnitude(number) - math.ceil(math.log10(2 * error)) + 1 if number else 0
    if value.interval == "confidence":
        return f"{_rounded(number, min(max(digits + 2, 1), 12))} ± {_rounded((high - low) / 2, 2)}"
    if digits >= 2:
        return _rounded(number, min(digits, _MOST_DIGITS))
    return f"{_outward(low, -1)} .. {_outward(high, 1)}"


def _magnitude(number: float) -> int:
    return math.floor(math.log10(abs(number)))


def _rounded(number: float, digits: int) -> str:
    return f"{number:#.{digits}g}".replace(".e", "e").removesuffix(".")


def _outward(number: float, direction: int) -> str:
    text = f"{number:.3g}"
    if (float(text) - number) * direction >= 0:
        return text
    return f"{float(text) + direction * 10.0 ** (_magnitude(number) - 2):.3g}"


def grid(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> str:
    """Aligned columns. A table that is too wide continues below, with its first `labels` columns again."""
    table = [list(map(printable, row)) for row in (header, *rows)]
    widths = [max(len(row[column]) for row in table) for column in range(len(header))]
    parts = [list(range(labels))]
    for column in range(labels, len(header)):
        if len(parts[-1]) > labels and sum(widths[c] + 2 for c in (*parts[-1], column)) > _WIDEST:
            parts.append(list(range(labels)))
        parts[-1].append(column)
    blocks = []
    for part in parts:
        filled = (row for row in table if len(parts) == 1 or any(row[c] for c in part[labels:]))
        blocks.append("\n".join("  ".join(row[c].ljust(widths[c]) for c in part).rstrip() for row in filled))
    return "\n\n".join(blocks)


def show_result(result: Result) -> str:
    """A heading, a table of the nodes' measures, and one of the user's own."""
    facts = [result.method + ("" if result.exact or result.method == "simulate" else " (approximate)")]
    if result.states is not None:
        facts.append(f"{result.states:,} states")
    if result.transitions is not None:
        facts.append(f"{result.transitions:,} transitions")
    facts += [f"{len(family)} like members lumped" for family in result.details.get("lumped", ())]
    for name, detail in result.details.items():
        if isinstance(detail, int | float | str):
            shown = (
                f"{detail:.4g}"
                if isinstance(detail, float)
                else f"{detail:,}"
                if name == "events"
                else detail
            )
            facts.append(f"{name.replace('_', ' ')} {shown}")
    seconds = sum(result.seconds.values())
    facts.append(f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s")
    sections = [printable(f"{result.model}: {', '.join(facts)}")]
    timed = any(value.time is not None for value in result)
    if at_nodes := [value for value in result if value.node is not None]:
        sections.append(_node_table(at_nodes, timed))
    if others := [value for value in result if value.node is None]:
        rows = ([*_when(value, timed), value.key, show_value(value)] for value in others)
        sections.append(grid([*["time"] * timed, "measure", "value"], rows, 1 + timed))
    if result.stretches:
        sections.append(f"in each stretch\n{grid(*stretch_table(result, show_value), labels=2)}")
    for curve in result.curves:
        points = ([f"{x:g}", show_value(value)] for x, value in zip(curve.x, curve.values(), strict=True))
        sections.append(f"{printable(curve.name)}\n{grid([curve.x_label, curve.y_label], points)}")
    kinds = {value.interval for value in result}
    if legend := [meaning for kind, meaning in _MEANINGS.items() if kind in kinds]:
        sections.append(
            "; ".join(legend).replace("95%", f"{100 * result.details.get('confidence', 0.95):.6g}%")
        )
    if ladder := ladder_lines(result):
        forcing = "--method NAME forces a method" + "; --exact lifts the budgets" * (not result.exact)
        sections.append("\n".join(map(printable, [*ladder, forcing])))
    return "\n\n".join(sections)


def ladder_lines(result: Result) -> list[str]:
    """Say why `auto` left the methods before the one that it took."""
    return [f"not by {each['method']}: {each['reason']}" for each in result.details.get("ladder", ())]


def stretch_table(
    result: Result, cell: Callable[[Value], _Cell]
) -> tuple[list[str], list[list[_Cell | str]]]:
    """The header and the rows for the stretches: all classes together, and nothing that stays 0."""
    shown = {v.key for each in result.stretches for v in each.measures if v.job_class is None and v.value}
    keys = [value.key for value in result.stretches[0].measures if value.key in shown]
    rows: list[list[_Cell | str]] = [
        [f"{each.start:g}", f"{each.end:g}", *(cell(v) for v in each.measures if v.key in shown)]
        for each in result.stretches
    ]
    return ["from", "to", *keys], rows


def _when(value: Value, timed: bool) -> list[str]:
    return [] if not timed else ["-" if value.time is None else f"{value.time:g}"]


def _node_table(values: Sequence[Value], timed: bool) -> str:
    by_class = any(value.job_class for value in values)
    names = list(dict.fromkeys(value.name for value in values))
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    for value in values:
        label = (*_when(value, timed), value.node or "", *[value.job_class or "all"] * by_class)
        rows.setdefault(label, {})[value.name] = show_value(value)
    header = [*["time"] * timed, "node", *["class"] * by_class]
    lines = ([*label, *(cells.get(name, "") for name in names)] for label, cells in rows.items())
    return grid([*header, *names], lines, len(header))
