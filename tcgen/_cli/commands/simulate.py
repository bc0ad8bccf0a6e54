from dataclasses import replace
from typing import Annotated

import typer

from tcgen._base import files, memory
from tcgen._base.errors import InputError
from tcgen._methods.simulation import Interrupted, SimulationOptions, sample_path, simulate
from tcgen._problem.problem import Problem
from tcgen._reports import plots
from tcgen._reports.sheets import to_csv, visit_log

from .. import interrupts
from ..report import ReportPath, write_report
from ..shared import (
    Json,
    MaxMemory,
    ModelPath,
    PlotPath,
    Plugins,
    Properties,
    Settings,
    emit,
    emit_result,
    open_model,
    points,
)

_MOST_LINES = 8


def command(
    model: ModelPath,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="The same seed gives the same result.")
    ] = None,
    events: Annotated[
        str | None, typer.Option(metavar="N", help="Events in all, e.g. 1e8; with --precision, the budget.")
    ] = None,
    precision: Annotated[
        float | None, typer.Option(metavar="R", help="Run until the relative half-widths are at most R.")
    ] = None,
    measures: Annotated[
        list[str] | None,
        typer.Option(
            "--measure", metavar="NAME", help="What must be precise; by default lengths and throughputs."
        ),
    ] = None,
    time: Annotated[str | None, typer.Option(metavar="T", help="A time, or a grid A..B[:STEP].")] = None,
    replications: Annotated[int | None, typer.Option(metavar="N", help="Independent runs.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="W", help="Threads; by default one a core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    rare: Annotated[str | None, typer.Option(metavar="MEASURE", help="Estimate it by splitting.")] = None,
    importance: Annotated[
        str | None, typer.Option(metavar="EXPR", help="For --rare: a number that grows towards the event.")
    ] = None,
    courtois: Annotated[
        bool, typer.Option("--courtois", help="Simulate between slow transitions, and solve for those.")
    ] = False,
    slow: Annotated[
        float | None, typer.Option(metavar="RATE", help="For --courtois: the most that is slow.")
    ] = None,
    hybrid: Annotated[
        list[str] | None,
        typer.Option(metavar="NODES", help="Solve these nodes, or this submodel, numerically."),
    ] = None,
    response_times: Annotated[
        list[str] | None,
        typer.Option(
            "--response-time", metavar="NODE", help="Percentiles of a job's time there, or in System."
        ),
    ] = None,
    path: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write one sample path as CSV instead.")
    ] = None,
    log: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write a CSV row for each visit of each job.")
    ] = None,
    plot: PlotPath = None,
    report: ReportPath = None,
    properties: Properties = None,
    settings: Settings = None,
    plugins: Plugins = None,
    max_memory: MaxMemory = None,
    as_json: Json = False,
) -> None:
    """Estimate the measures by Monte-Carlo, with 95% confidence intervals."""
    options = SimulationOptions(
        seed=seed,
        events=None if events is None else _count(events),
        precision=precision,
        measures=tuple(measures or ()),
        times=() if time is None else tuple(points(time, "--time", steps=20)),
        replications=replications,
        workers=workers,
        scheduler=scheduler,
        rare=rare,
        importance=importance,
        courtois=courtois,
        slow=slow,
        hybrid=tuple(hybrid or ()),
        response_times=tuple(response_times or ()),
    )
    if plot is not None:
        plots.format_of(plot)
    if path is not None and report is not None:
        raise InputError("a sample path makes no report", "Leave out --report; --plot draws the path.")
    if path is not None and log is not None:
        raise InputError("--path and --log cannot be combined", "Give one of them.")
    with memory.capped(max_memory):
        loaded = open_model(model, settings, plugins, properties)
        if path is not None:
            _write_path(loaded.problem, options, path, plot, as_json)
            return
        try:
            with visit_log(log) as on_visits:
                result = simulate(loaded.problem, replace(options, on_visits=on_visits))
        except Interrupted as stop:
            emit_result(stop.result, as_json)
            raise SystemExit(interrupts.STATUS) from None
    emit_result(result, as_json)
    if plot is not None:
        plots.save(plot, plots.panels_of(result))
    write_report(report, loaded, result)


def _count(text: str) -> int:
    try:
        if (number := float(text)).is_integer():
            return int(number)
    except ValueError:
        pass
    raise InputError(f"--events {text} is not a whole number", "Write it as 50000000 or 5e7.")


def _write_path(
    problem: Problem, options: SimulationOptions, file: str, plot: str | None, as_json: bool
) -> None:
    if not file.lower().endswith(".csv"):
        raise InputError(f"--path {file} does not name a CSV file", "End it in .csv; --plot draws the path.")
    files.require_folder(file)
    path = sample_path(problem, options)
    rows = (
        [time, event, *row] for time, event, row in zip(path.times, path.events, path.values, strict=True)
    )
    files.write_text(file, to_csv(["time", "event", *path.names], rows))
    if plot is not None:
        lines = [
            plots.Series(name, path.times, [row[n] for row in path.values])
            for n, name in enumerate(path.names[:48])
        ]
        groups = (lines[start : start + _MOST_LINES] for start in range(0, len(lines), _MOST_LINES))
        plots.save(plot, [plots.Panel("sample path", "time", "", group, "step") for group in groups])
    events = sum(map(bool, path.events))
    document = {
        "model": problem.name,
        "path": file,
        "events": events,
        "seed": path.seed,
        "time": path.times[-1],
    }
    run = f"{events:,} events up to time {path.times[-1]:g}, seed {path.seed}"
    text = f"{problem.name}: {run}, written to {file}"
    emit(document | {"warnings": path.warnings}, text, as_json, path.warnings)
