from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tcgen._base import files, memory
from tcgen._base.errors import InputError, Location
from tcgen._methods.options import Options
from tcgen._methods.simulation import SimulationOptions
from tcgen._reports import plots
from tcgen._reports.tables import to_json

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

if TYPE_CHECKING:
    from tcgen._studies.sweep.result import Sweep

_VARY = "A parameter, population[Class], mix[Class], arrival[Class], Node.demand[Class] or Node.attribute."


def command(
    model: ModelPath,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="NAME=A..B[:STEP]", help=f"{_VARY} Once or twice.")
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A method or `simulate`; repeatable.")
    ] = None,
    exact: Exact = False,
    measure: Annotated[
        list[str] | None, typer.Option(metavar="KEY", help="Such as Cpu.length or length; repeatable.")
    ] = None,
    time: Annotated[float | None, typer.Option(metavar="T", help="The measures at this time.")] = None,
    tolerance: Annotated[float | None, typer.Option(metavar="E", help="Relative accuracy.")] = None,
    no_bounds: Annotated[bool, typer.Option("--no-bounds", help="Leave the intervals out.")] = False,
    tuning: Tuning = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="For `simulate`, at every point.")] = None,
    events: Annotated[float | None, typer.Option(metavar="N", help="For `simulate`, at each point.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="W", help="Threads; by default one a core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="Write a .csv or .json too.")] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    plot: PlotPath = None,
    report: ReportPath = None,
    properties: Properties = None,
    settings: Settings = None,
    plugins: Plugins = None,
    max_memory: MaxMemory = None,
    as_json: Json = False,
) -> None:
    """What-if tables and plots: the measures for each value of one or two variables."""
    from tcgen._studies.sweep.grid import sweep
    from tcgen._studies.sweep.result import SweepInterrupted

    axes = variables(vary, _values)
    if as_csv and as_json:
        raise InputError("--csv and --json cannot be combined", "Write one of them to a file with --out.")
    if plot is not None:
        plots.format_of(plot)
    if out is not None:
        if Path(out).suffix.lower() not in (".csv", ".json"):
            raise InputError("the extension names no format of tables", "Use .csv or .json.", Location(out))
        files.require_folder(out)
    times = () if time is None else (time,)
    try:
        with memory.capped(max_memory):
            loaded = open_varied(model, settings or [], plugins, properties, axes)
            found = sweep(
                loaded,
                axes,
                methods=method or "auto",
                measures=measure or (),
                options=Options(times, tolerance, not no_bounds, assignments(tuning, "--with"), exact=exact),
                simulation=SimulationOptions(seed=seed, events=events),  # type: ignore[arg-type]
                workers=workers,
                scheduler=scheduler,
            )
    except SweepInterrupted as interrupted:
        if interrupted.result.points:  # files are left as they are, since they may hold a whole sweep
            _print(interrupted.result, as_csv, as_json)
        raise
    _print(found, as_csv, as_json)
    _write(found, out, plot)
    write_report(report, loaded, found)


def _values(name: str, text: str) -> list[float]:
    """Read the values of `--vary`. A range without a step takes steps of 1 if they fit, or else ten."""
    flag = f"--vary {name}"
    values, tenths = points(text, flag), points(text, flag, steps=10)
    return values if values[-1] == tenths[-1] else tenths


def _print(found: "Sweep", as_csv: bool, as_json: bool) -> None:
    from tcgen._reports.sweeps import show_sweep, sweep_csv

    text = "" if as_json else sweep_csv(found).removesuffix("\n") if as_csv else show_sweep(found)
    emit(found.to_dict() if as_json else None, text, as_json, found.warnings, data=as_csv)


def _write(found: "Sweep", out: str | None, plot: str | None) -> None:
    from tcgen._reports.sweeps import sweep_csv, sweep_panels

    if out is not None:
        files.write_text(out, sweep_csv(found) if out.lower().endswith(".csv") else to_json(found.to_dict()))
    if plot is not None:
        plots.save(plot, sweep_panels(found))
