"""An outcome as facts, tables and plots. The studio and the HTML report both show this."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from tcgen._problem.result import Result, Value

from .plots import Panel, Series, panels_of
from .tables import ladder_lines, show_value, stretch_table

if TYPE_CHECKING:
    from tcgen._studies.optimize.result import Decision
    from tcgen._studies.sweep.result import Sweep
    from tcgen._studies.validate.result import Trial, Validation

Outcome: TypeAlias = "Result | Sweep | Validation | Decision"

_LEGENDS = {
    "bound": "Each value lies in a proved interval. Its digits hold, to 1 in the last.",
    "confidence": "± is the half-width of a 95% confidence interval.",
    "estimate": "Digits are shown as far as an estimate of the numerical error allows.",
}
_FIRST = ("utilization", "length", "throughput", "response_time", "waiting_time")
_MOST_BARS = 30


@dataclass(frozen=True)
class Cell:
    """A cell of a table. `interval` is shown under the text."""

    text: str
    interval: str = ""


@dataclass(frozen=True)
class Table:
    """A table whose first `labels` columns name the row."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    labels: int = 1


@dataclass(frozen=True)
class Page:
    model: str
    facts: Sequence[str]
    tables: Sequence[Table]
    panels: Sequence[Panel]
    warnings: Sequence[str] = ()
    notes: Sequence[str] = field(default_factory=list)
    #: What a file's own commands have printed.
    text: str = ""


def page_of(outcome: Outcome) -> Page:
    from tcgen._studies.optimize.result import Decision
    from tcgen._studies.sweep.result import Sweep

    if isinstance(outcome, Result):
        return _result_page(outcome)
    if isinstance(outcome, Decision):
        return _decision_page(outcome)
    return _sweep_page(outcome) if isinstance(outcome, Sweep) else _validation_page(outcome)


def _cell(value: Value | None) -> Cell:
    if value is None:
        return Cell("")
    if value.value is None or value.low is None or value.high is None or value.low >= value.high:
        return Cell(show_value(value))
    if value.interval == "confidence":
        return Cell(show_value(value), f"[{value.low:.5g}, {value.high:.5g}]")
    # The ends of a narrow interval differ only in digits that nobody reads.
    width = value.high - value.low
    unit = 10.0 ** max(math.floor(math.log10(width)), -300)
    return Cell(show_value(value), f"width {math.ceil(width / unit) * unit:.0e}".replace("e-0", "e-"))


def _cells(*texts: str) -> list[Cell]:
    return [Cell(text) for text in texts]


def _seconds(seconds: float) -> str:
    if seconds < 0.1:
        return f"{float(f'{1000 * seconds:.2g}'):g} ms"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def _legends(values: Iterable[Value]) -> list[str]:
    kinds = {value.interval for value in values}
    return [text for kind, text in _LEGENDS.items() if kind in kinds]


def _method(result: Result) -> str:
    return result.method + " (approximate)" * (not result.exact and result.method != "simulate")


def _result_page(result: Result) -> Page:
    facts = [_method(result)]
    counts = {
        "states": result.states,
        "transitions": result.transitions,
        "events": result.details.get("events"),
    }
    facts += [f"{count:,} {name}" for name, count in counts.items() if count is not None]
    facts += [f"seed {result.details['seed']}"] if "seed" in result.details else []
    facts.append(_seconds(sum(result.seconds.values())))
    curves = [
        Table(
            curve.name,
            [curve.x_label, curve.y_label],
            [[Cell(f"{x:g}"), _cell(value)] for x, value in zip(curve.x, curve.values(), strict=True)],
        )
        for curve in result.curves
    ]
    plain = not (result.curves or result.histograms or result.stretches)
    panels = sorted(panels_of(result), key=lambda panel: _place(panel.title) * plain)
    tables = _measure_tables(result.measures)
    if result.stretches:
        header, rows = stretch_table(result, _cell)
        cells = [[each if isinstance(each, Cell) else Cell(each) for each in row] for row in rows]
        tables.append(Table("In each stretch", header, cells, 2))
    if records := result.details.get("sensitivity"):
        from .decisions import sensitivity_rows

        header, lines = sensitivity_rows(records)
        tables.insert(0, Table("Sensitivity", header, [_cells(*each) for each in lines], 2))
    tables += curves
    return Page(
        result.model, facts, tables, panels, result.warnings, [*_legends(result), *ladder_lines(result)]
    )


def _decision_page(decision: "Decision") -> Page:
    from .decisions import choice, decision_panels, outcome_rows

    def text(entry: object) -> str:
        return (
            ""
            if entry is None
            else f"{entry:.7g}"
            if isinstance(entry, float)
            else {"True": "yes", "False": "no"}.get(str(entry), str(entry))
        )

    tables = [
        Table(
            choice(decision), ["asked", "reached", "met"], [_cells(*each) for each in outcome_rows(decision)]
        ),
        Table(
            "Tried", list(decision.tried[0]), [_cells(*map(text, each.values())) for each in decision.tried]
        ),
        *_measure_tables(decision.result.measures),
    ]
    facts = [choice(decision), decision.explanation, _seconds(decision.seconds)]
    return Page(
        decision.model, facts, tables, decision_panels(decision), decision.warnings, _legends(decision.result)
    )


def _place(measure: str) -> int:
    return (*_FIRST, measure).index(measure)


def _measure_tables(values: Sequence[Value]) -> list[Table]:
    timed = any(value.time is not None for value in values)

    def when(value: Value) -> list[str]:
        return ["-" if value.time is None else f"{value.time:g}"] * timed

    at_nodes = [value for value in values if value.node is not None]
    by_class = any(value.job_class for value in at_nodes)
    names = sorted(dict.fromkeys(value.name for value in at_nodes), key=_place)
    rows: dict[tuple[str, ...], dict[str, Value]] = {}
    for value in at_nodes:
        label = (*when(value), value.node or "", *[value.job_class or "all"] * by_class)
        rows.setdefault(label, {})[value.name] = value
    labels = [*["time"] * timed, "node", *["class"] * by_class]
    lines = [[*_cells(*label), *(_cell(own.get(name)) for name in names)] for label, own in rows.items()]
    others = [[*_cells(*when(v), v.key), _cell(v)] for v in values if v.node is None]
    tables = [
        Table("Nodes", [*labels, *names], lines, len(labels)),
        Table("Measures", [*["time"] * timed, "measure", "value"], others, 1 + timed),
    ]
    return [table for table in tables if table.rows]


def _sweep_page(sweep: "Sweep") -> Page:
    from .sweeps import sweep_panels

    results = [point.result for point in sweep if point.result]
    several, failed = len(sweep.methods) > 1, [point for point in sweep if point.result is None]
    facts = [f"{len(sweep.points) // len(sweep.methods):,} points", *dict.fromkeys(map(_method, results))]
    facts += [*[f"{len(failed):,} failed"] * bool(failed), _seconds(sweep.seconds)]
    shown = {v.key: v for result in results for v in result if sweep.chosen or v.job_class is None}
    above = {value.key for result in results for value in result if value.value}
    groups: dict[str, list[str]] = {}
    for key, value in sorted(shown.items(), key=lambda item: _place(item[1].name)):
        if sweep.chosen or value.node is None or value.name in _FIRST or key in above:
            groups.setdefault(value.name if value.node else "Measures", []).append(key)
    values = [{value.key: value for value in point.result or ()} for point in sweep]
    labels = [*sweep.vary, *["method"] * (several or len({result.method for result in results}) > 1)]
    tables = []
    for title, keys in groups.items():
        rows = []
        for point, own in zip(sweep, values, strict=True):
            where = [f"{value:.10g}" for value in point.parameters.values()]
            label = [*where, point.result.method if point.result else point.method][: len(labels)]
            cells = (_cell(own.get(key)) if point.result else Cell("failed") for key in keys)
            rows.append([*_cells(*label), *cells])
        tables.append(Table(title, [*labels, *keys], rows, len(labels)))
    legends = _legends(value for result in results for value in result)
    return Page(sweep.model, [*facts], tables, sweep_panels(sweep), sweep.warnings, legends)


def _percent(error: float | None) -> str:
    if error is None:
        return ""
    return "0" if not error else f"{error:.0e}" if error < 1e-5 else f"{float(f'{100 * error:.3g}'):g}%"


def _validation_page(found: "Validation") -> Page:
    ran = sorted((t for t in found if t.result), key=lambda t: (t.method != found.reference, t.error or 0))

    def row(trial: "Trial") -> list[Cell]:
        error = "reference" if trial.method == found.reference else _percent(trial.error)
        remark = trial.failure or trial.note or ""
        return _cells(
            trial.method, trial.kind or "", error, _seconds(trial.seconds), trial.worst or "", remark
        )

    reasons: dict[str, list[str]] = {}
    for trial in found:
        if trial.skipped:
            reasons.setdefault(trial.skipped, []).append(trial.method)
    tables = [
        Table("Methods", ["method", "kind", "error", "time", "worst at", "remark"], list(map(row, ran)), 2),
        Table("Skipped", ["method", "why"], [_cells(", ".join(m), why) for why, m in reasons.items()], 2),
    ]
    others = [trial for trial in ran if trial.method != found.reference][:_MOST_BARS]
    errors = Series("", [t.method for t in others], [100 * (t.error or 0) for t in others])
    times = Series("", [t.method for t in ran], [1000 * t.seconds for t in ran])
    panels = [Panel("error", "", "%", [errors], "bar"), Panel("time", "", "ms", [times], "bar")]
    meaning = (
        "The error is the largest of a queue length, over its closed class's population or else relative."
        if found.by_length
        else "The error is the largest relative error of a measure."
    )
    notes = [meaning, *["Approximations are not judged without a tolerance."] * (found.tolerance is None)]
    reference = found[found.reference].result if found.reference else None
    if reference is None:
        facts = ["no reference", "nothing was validated"]
    else:
        facts = ["passed" if found.passed else "FAILED", f"against {found.reference}"]
        tables += _measure_tables(reference.measures)
    return Page(
        found.model,
        facts,
        [table for table in tables if table.rows],
        panels if others else [],
        [*found.failures, *found.warnings],
        notes,
    )
