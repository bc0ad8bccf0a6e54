from typing import Annotated, Any

import typer

from tcgen._base import memory
from tcgen._base.errors import InputError, NotApplicableError
from tcgen._base.plugins import installed

from ..console import say
from ..report import ReportPath, write_report
from ..shared import Json, MaxMemory, PlotPath, Plugins, Properties, Settings, emit, open_model, points


def command(
    model: Annotated[str | None, typer.Argument(metavar="[MODEL]", help="The model file.")] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="E", help="Fail if an approximation's error is larger.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For all methods together; 30 by default.")
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Validate only this one; repeatable.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="Of the simulation, or of the random models.")] = 1,
    campaign: Annotated[
        bool, typer.Option("--campaign", help="Try the MVA approximations on random models.")
    ] = False,
    models: Annotated[int | None, typer.Option(metavar="N", help="Campaign: of each size; 10.")] = None,
    stations: Annotated[int | None, typer.Option(metavar="K", help="Campaign: queues; 3.")] = None,
    classes: Annotated[str | None, typer.Option(metavar="A..B", help="Campaign: classes; 2..4.")] = None,
    populations: Annotated[str | None, typer.Option(metavar="A..B", help="Campaign: 100..700:200.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="W", help="Campaign: threads.")] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="Campaign: for its files; campaign by default.")
    ] = None,
    plot: PlotPath = None,
    report: ReportPath = None,
    properties: Properties = None,
    settings: Settings = None,
    plugins: Plugins = None,
    max_memory: MaxMemory = None,
    as_json: Json = False,
) -> None:
    """Every method that applies, against the best reference."""
    from tcgen._campaign import experiment
    from tcgen._campaign import report as campaign_report
    from tcgen._reports import plots, validations
    from tcgen._studies.validate.comparison import BUDGET, validate

    design: dict[str, Any] = {"models": models, "stations": stations, "workers": workers}
    design |= {"classes": classes and points(classes, "--classes")}
    design |= {"populations": populations and points(populations, "--populations")}
    design = {name: value for name, value in design.items() if value not in (None, "")}
    if campaign:
        foreign = {"a model": model, "--budget": budget, "--set": settings, "--properties": properties}
        foreign["--report"] = report
        for name in (name for name, value in foreign.items() if value):
            raise InputError(f"--campaign makes its own models, and does not take {name}", "Leave one out.")
        if plot is not None:
            plots.format_of(plot)
        folder, registry = (
            campaign_report.campaign_folder(out or "campaign"),
            installed().extended(plugins or ()),
        )
        with memory.capped(max_memory):
            runs = experiment.campaign(
                seed=seed, methods=method or (), tolerance=tolerance, registry=registry, **design
            )
        emit(runs.to_dict(), "" if as_json else campaign_report.show_campaign(runs), as_json, runs.warnings)
        campaign_report.save_campaign(runs, folder, plot)
        say(f"the table and each method's worst model are in {folder}" + ", with the plot" * (plot is None))
        raise typer.Exit(0 if runs.passed else 1)
    for name in [*design, *["out"] * bool(out), *["plot"] * bool(plot)]:
        raise InputError(f"--{name} means nothing without --campaign", "Leave it out.")
    if model is None:
        raise InputError("there is no model to validate", "Name a file, or give --campaign.")
    loaded = open_model(model, settings, plugins, properties)
    found = validate(
        loaded,
        tolerance=tolerance,
        budget=BUDGET if budget is None else budget,
        methods=method or (),
        seed=seed,
        max_memory=max_memory,
    )
    emit(found.to_dict(), "" if as_json else validations.show_validation(found), as_json, found.warnings)
    write_report(report, loaded, found)
    if found.reference is None:
        cause = "nothing was validated: no exact, bounded or simulated result has a measure to compare"
        raise NotApplicableError(cause, "Raise --budget, or give the model a measure.", loaded.problem.place)
    if not found.passed:
        raise typer.Exit(1)
