from typing import Annotated

import typer

from tcgen._reports import plots

from ..shared import Json, PlotPath, emit

_LEGEND = "a BIC that is 10 higher is clearly worse; distance is the largest gap to the data's distribution"


def command(
    log: Annotated[str, typer.Argument(metavar="DATA", help="A CSV file of times.")],
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="A column, or its number from 1; by default all.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="The model's unit, for dates and 0:03:20.")
    ] = None,
    stamps: Annotated[
        bool | None, typer.Option(help="Whether the cells say when things happened, so that gaps are meant.")
    ] = None,
    period: Annotated[
        float | None, typer.Option(metavar="T", help="The period of a schedule of rates; a day for dates.")
    ] = None,
    stretches: Annotated[int, typer.Option(metavar="N", help="The stretches of that schedule.")] = 24,
    plot: PlotPath = None,
    as_json: Json = False,
) -> None:
    """Rank distributions that fit the times in a log, each ready to paste."""
    # Every command's module is imported for --help, and these two bring in scipy.
    from tcgen._reports.fits import fit_panels, show_fits
    from tcgen._studies.fit.columns import FitOptions, fit_log

    if plot is not None:
        plots.format_of(plot)
    wanted = int(column) if column and column.isdecimal() and len(column) < 4 else column
    found, warnings = fit_log(log, FitOptions(wanted, unit and unit.lower(), stamps, period, stretches))
    document = {"file": log, "columns": [each.to_dict() for each in found], "warnings": warnings}
    emit(document, "\n\n".join([*map(show_fits, found), _LEGEND]), as_json, warnings)
    if plot is not None:
        plots.save(plot, [panel for each in found for panel in fit_panels(each)])
