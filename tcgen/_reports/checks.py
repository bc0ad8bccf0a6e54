"""The findings of `check` as text."""

from collections.abc import Mapping

from tcgen._base.text import printable
from tcgen._studies.check.findings import Finding, Findings, Trace

from .tables import grid

_MOST_NAMES = 12
_SMALL_STATE = 8


def show_findings(findings: Findings) -> str:
    """A line for each check; then the classes that it names, and a trace for each failure."""
    searched = f"{findings.states:,} states" + ("" if findings.complete else " searched, of more")
    undecided = any(each.required and each.holds is None for each in findings)
    verdict = "FAILED" if not findings.passed else "no failure found" if undecided else "passed"
    rows = ([each.name, _outcome(each), each.detail] for each in findings)
    sections = [
        f"{findings.model}: {searched}: {verdict}",
        grid(["check", "holds", "detail"], rows, labels=3),
    ]
    shown: list[Trace] = []
    for each in findings:
        if each.classes:
            more = [f"and {len(each.classes) - _MOST_NAMES:,} more"] * (len(each.classes) > _MOST_NAMES)
            heading = "classes that never fire" if each.name == "all-fire" else "classes that can die"
            sections.append("\n  ".join([f"{heading}:", *each.classes[:_MOST_NAMES], *more]))
        if each.trace and (each.failed or each.trace not in shown):
            shown.append(each.trace)
            sections.append(_trace(each.name, each.trace))
    return printable("\n\n".join(sections))


def _outcome(finding: Finding) -> str:
    return "NO" if finding.failed else {True: "yes", False: "no", None: "unknown"}[finding.holds]


def _values(values: Mapping[str, int | bool]) -> str:
    return ", ".join(f"{name} = {str(value).lower()}" for name, value in values.items())


def _trace(name: str, trace: Trace) -> str:
    state = _values(trace.state)
    if len(trace.state) > _SMALL_STATE and not all(trace.state.values()):
        nonzero = _values({name: value for name, value in trace.state.items() if value})
        state = f"{nonzero}, all else 0" if nonzero else "all 0"
    if not trace.length:
        return f"`{name}` does not hold in the initial state: {state}"
    rows: list[list[str]] = []
    for step, before in zip(trace.steps, (None, *trace.steps), strict=False):
        if before and step.number > before.number + 1:
            rows.append(["...", "", ""])
        rows.append([str(step.number), step.transition, _values(step.changes)])
    table = grid(["step", "fires", "sets"], rows, labels=3)
    return f"a shortest trace against `{name}`:\n{table}\nends in {state}"
