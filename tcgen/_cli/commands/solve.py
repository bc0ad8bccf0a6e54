from typing import Annotated

import typer

from tcgen._base import memory
from tcgen._base.errors import InputError
from tcgen._methods.dispatch import solve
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
    emit_result,
    open_model,
    points,
)


def command(
    model: ModelPath,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="The method; auto takes the best that the model allows.")
    ] = "auto",
    exact: Exact = False,
    time: Annotated[str | None, typer.Option(metavar="T", help="A time, or a grid A..B[:STEP].")] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="E", help="Relative accuracy; 1e-6 for chains.")
    ] = None,
    no_bounds: Annotated[bool, typer.Option("--no-bounds", help="Leave the intervals out.")] = False,
    tuning: Tuning = None,
    distributions: Annotated[
        bool, typer.Option("--distributions", help="Queue lengths' distributions too.")
    ] = False,
    response_times: Annotated[
        list[str] | None,
        typer.Option("--response-time", metavar="NODE", help="The distribution of a job's time there."),
    ] = None,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Which parameters move the measures most.")
    ] = False,
    measure: Annotated[
        list[str] | None, typer.Option(metavar="KEY", help="A measure for --sensitivity; repeatable.")
    ] = None,
    plot: PlotPath = None,
    report: ReportPath = None,
    properties: Properties = None,
    settings: Settings = None,
    plugins: Plugins = None,
    max_memory: MaxMemory = None,
    as_json: Json = False,
) -> None:
    """Long-run measures from the initial state, or those at a time."""
    times = () if time is None else tuple(points(time, "--time", steps=20))
    options = Options(
        times,
        tolerance,
        not no_bounds,
        assignments(tuning, "--with"),
        distributions,
        tuple(response_times or ()),
        exact,
    )
    if measure and not sensitivity:
        raise InputError("--measure means nothing without --sensitivity", "Add --sensitivity.")
    if plot is not None:
        plots.format_of(plot)
    with memory.capped(max_memory):
        loaded = open_model(model, settings, plugins, properties)
        if sensitivity:
            from tcgen._studies.sensitivity import with_sensitivity

            result = with_sensitivity(loaded, method, options, measure or ())
        else:
            result = solve(loaded.problem, method, options)
    emit_result(result, as_json)
    if sensitivity and not as_json:
        from tcgen._reports.decisions import show_sensitivity

        emit(None, f"\n{show_sensitivity(result.details['sensitivity'])}", False)
    if plot is not None:
        plots.save(plot, plots.panels_of(result))
    write_report(report, loaded, result)
