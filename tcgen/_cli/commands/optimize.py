from typing import Annotated, Any

import typer

from tcgen._base import memory
from tcgen._methods.options import Options
from tcgen._reports import plots

from ..report import ReportPath, write_report
from ..shared import (
    Exact,
    Json,
    MaxMemory,
    ModelPath,
    PlotPath,
    Plugins,
    Properties,
    Settings,
    Tuning,
    assignments,
    emit,
    open_varied,
    points,
    variables,
)

_VARY = "A parameter and its range: 1..50 is whole, 0.5..3 is real; or a list, or a step. Repeatable."


def command(
    model: ModelPath,
    vary: Annotated[list[str] | None, typer.Option(metavar="NAME=A..B", help=_VARY)] = None,
    require: Annotated[
        list[str] | None, typer.Option(metavar="CONDITION", help='Such as "Q.waiting_time <= 2"; repeatable.')
    ] = None,
    minimize: Annotated[
        str | None, typer.Option(metavar="EXPRESSION", help="The cost; by default the one parameter.")
    ] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="A method, or `simulate`.")] = "auto",
    exact: Exact = False,
    time: Annotated[float | None, typer.Option(metavar="T", help="The measures at this time.")] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="E", help="Relative accuracy of a solution.")
    ] = None,
    tuning: Tuning = None,
    budget: Annotated[int, typer.Option(metavar="N", help="The most candidates to try.")] = 2000,
    confidence: Annotated[float, typer.Option(metavar="P", help="Of a choice by simulation.")] = 0.95,
    seed: Annotated[int | None, typer.Option(metavar="S", help="For every simulation.")] = None,
    events: Annotated[
        float | None, typer.Option(metavar="N", help="The most to simulate in all; 2e9.")
    ] = None,
    in_full: Annotated[bool, typer.Option("--all", help="Print all measures at the chosen values.")] = False,
    plot: PlotPath = None,
    report: ReportPath = None,
    properties: Properties = None,
    settings: Settings = None,
    plugins: Plugins = None,
    max_memory: MaxMemory = None,
    as_json: Json = False,
) -> None:
    """The cheapest values of some parameters that meet some requirements."""
    from tcgen._api.decisions import decide
    from tcgen._reports.decisions import decision_panels, show_decision

    ranges = variables(vary, _range)
    if plot is not None:
        plots.format_of(plot)
    times = () if time is None else (time,)
    options = Options(times, tolerance, settings=assignments(tuning, "--with"), exact=exact)
    how = {"method": method, "seed": seed, "events": events, "confidence": confidence, "budget": budget}
    with memory.capped(max_memory):
        loaded = open_varied(model, settings or [], plugins, properties, ranges)
        found = decide(loaded, ranges, require or (), minimize, options=options, **how)
    emit(found.to_dict(), "" if as_json else show_decision(found, in_full), as_json, found.warnings)
    if plot is not None:
        plots.save(plot, decision_panels(found))
    write_report(report, loaded, found)


def _range(name: str, text: str) -> Any:
    """Read `A..B` as its two ends, and anything else as a list."""
    from tcgen._studies.optimize.question import ends_of

    ends = text.split("..")
    return ends_of(*ends) if len(ends) == 2 and ":" not in text else points(text, f"--vary {name}")
