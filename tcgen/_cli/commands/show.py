from typing import Annotated

import typer

from tcgen._reports.diagrams.layout import write_diagram
from tcgen._reports.diagrams.network import diagram_of
from tcgen._reports.listing import describe, show_model, shown_model

from ..shared import Json, ModelPath, Plugins, Settings, emit, open_model


def command(
    model: ModelPath,
    diagram: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw the network as .svg or .dot instead.")
    ] = None,
    timed: Annotated[
        bool, typer.Option("--timed", help="Show the model with clocks and jobs, not its chain.")
    ] = False,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Print the components, and each transition class's owner, guard, update and rate."""
    problem = open_model(model, settings, plugins).problem
    if diagram is not None:
        write_diagram(diagram_of(problem), diagram)
        emit({"model": problem.name, "files": [diagram]}, f"wrote {diagram}", as_json)
        return
    shown = shown_model(problem, timed)
    emit(describe(shown) if as_json else None, "" if as_json else show_model(shown), as_json, shown.warnings)
