from typing import Annotated

import typer

from tcgen._base import memory

from ..shared import Json, MaxMemory, ModelPath, Plugins, Settings, emit, open_model


def command(
    model: ModelPath,
    invariant: Annotated[
        list[str] | None, typer.Option(metavar="COND", help="Must hold in every state; repeatable.")
    ] = None,
    progress: Annotated[
        list[str] | None, typer.Option(metavar="COND", help="Must be reachable from every state; repeatable.")
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(metavar="CHECK", help="Fail without: all-fire, live, irreducible, qbd."),
    ] = None,
    allow_deadlock: Annotated[
        bool, typer.Option("--allow-deadlock", help="A deadlock is no failure.")
    ] = False,
    max_states: Annotated[int | None, typer.Option(metavar="N", help="Search only about N states.")] = None,
    settings: Settings = None,
    plugins: Plugins = None,
    max_memory: MaxMemory = None,
    as_json: Json = False,
) -> None:
    """Deadlocks, invariants, progress and liveness, with a shortest trace for each failure."""
    # Every command's module is imported for --help, and these two bring in the compiler.
    from tcgen._reports.checks import show_findings
    from tcgen._studies.check.properties import check

    with memory.capped(max_memory):
        problem = open_model(model, settings, plugins).problem
        findings = check(problem, invariant or (), progress or (), require or (), allow_deadlock, max_states)
    emit(findings.to_dict(), "" if as_json else show_findings(findings), as_json, findings.warnings)
    if not findings.passed:
        raise typer.Exit(1)
