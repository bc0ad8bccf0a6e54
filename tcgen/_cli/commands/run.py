from pathlib import Path
from typing import Annotated

import typer

from tcgen._base import files, memory
from tcgen._base.errors import InputError, Location
from tcgen._base.plugins import installed
from tcgen._io.format import RunRequest
from tcgen._io.model_file import ModelFile
from tcgen._io.reading import format_of, formats_in
from tcgen._methods.options import Options
from tcgen._reports import plots

from ..console import StandardStreams
from ..shared import Json, MaxMemory, ModelPath, PlotPath, Plugins, Settings, assignments


def command(
    model: ModelPath,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="The method, in place of the file's own choice.")
    ] = None,
    tolerance: Annotated[float | None, typer.Option(metavar="E", help="Relative accuracy.")] = None,
    tuning: Annotated[
        list[str] | None, typer.Option("--with", metavar="NAME=VALUE", help="A method's own setting.")
    ] = None,
    plot: PlotPath = None,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="Write the results to a file too.")] = None,
    max_steps: Annotated[
        float | None, typer.Option(metavar="N", help="The limit on the steps of a SnapL program.")
    ] = None,
    settings: Settings = None,
    plugins: Plugins = None,
    max_memory: MaxMemory = None,
    as_json: Json = False,
) -> None:
    """Do what a file asks for: a SnapL program, JMT's what-if, PML's OUTPUT, a layered file's arrays."""
    registry = installed().extended(plugins or ())
    known = sorted(
        ending.lower() for each in formats_in(registry) if each.instructions for ending in each.extensions
    )
    if Path(model).suffix.lower() not in known:
        cause = f"only a file that ends in {' or '.join(known)} holds something to run"
        raise InputError(cause, "Use `tcgen solve` or `tcgen sweep`.", Location(model))
    if plot is not None:
        plots.format_of(plot)
    if out is not None:
        files.require_folder(out)
    model_file = ModelFile(model, assignments(settings, "--set"), registry=registry)
    options = Options(tolerance=tolerance, settings=assignments(tuning, "--with"))
    with memory.capped(max_memory):
        request = RunRequest(model_file, StandardStreams(), method, options, plot, out, max_steps, as_json)
        format_of(model_file).run(request)
