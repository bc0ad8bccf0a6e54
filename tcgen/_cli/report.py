"""The option `--report FILE`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tcgen._base import files
from tcgen._base.errors import InputError, Location, TcgenError
from tcgen._io.reading import LoadedModel
from tcgen._problem.result import Result

if TYPE_CHECKING:
    from tcgen._reports.pages import Outcome


def _checked(path: str | None) -> str | None:
    """Refuse a file that cannot be the report, before the work is done."""
    if path is not None:
        if Path(path).suffix.lower() not in (".html", ".htm"):
            raise InputError("a report is an HTML file", "End its name in .html.", Location(path))
        files.require_folder(path)
    return path


ReportPath = Annotated[
    str | None,
    typer.Option("--report", metavar="FILE", callback=_checked, help="Write a one-file HTML report."),
]


def write_report(path: str | None, loaded: LoadedModel, outcome: "Outcome") -> None:
    """Write the report, if one was asked for."""
    if path is None:
        return
    from tcgen._reports.diagrams.layout import to_svg
    from tcgen._reports.diagrams.network import diagram_of
    from tcgen._reports.html import to_html
    from tcgen._reports.pages import page_of
    from tcgen._studies.optimize.result import Decision

    problem, diagram = loaded.problem, ""
    with suppress(TcgenError):  # not every model has a drawing
        result = outcome.result if isinstance(outcome, Decision) else outcome
        busy = (
            (v for v in result if v.name == "utilization" and not v.job_class)
            if isinstance(result, Result)
            else ()
        )
        diagram = to_svg(
            diagram_of(problem),
            {v.node: v.value for v in busy if v.node and v.value is not None and v.value <= 1},
        )
    source = loaded.model_file.read_text() if loaded.model_file else ""
    varied = getattr(outcome, "vary", ()) or (outcome.chosen if isinstance(outcome, Decision) else ())
    fixed = {name: value for name, value in problem.description.parameters.items() if name not in varied}
    files.write_text(path, to_html(page_of(outcome), source, diagram, fixed))
