import time
from typing import Annotated

import typer

from tcgen._base import memory
from tcgen._base.errors import InputError
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen._reports.tables import show_result

from ..shared import Json, MaxMemory, ModelPath, Plugins, Settings, emit, open_model


def command(
    model: ModelPath,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="Write .npz, .mtx, .tra or .dot.")] = None,
    count: Annotated[bool, typer.Option("--count", help="Only count the states, however many.")] = False,
    settings: Settings = None,
    plugins: Plugins = None,
    max_memory: MaxMemory = None,
    as_json: Json = False,
) -> None:
    """Build the sparse generator; count it, or write it with its states."""
    from tcgen._reports.chains import files_for, write_chain

    if out is not None:
        if count:
            raise InputError("--count stores no chain that --out could write", "Leave out one of the two.")
        files_for(out)
    with memory.capped(max_memory):
        problem = open_model(model, settings, plugins).problem
        if count:
            result, written = _counted(problem), []
        else:
            space = problem.space()
            written = [] if out is None else [str(path) for path in write_chain(space, out)]
            result = problem.result("generate", [], space, details={"files": written})
    text = "\n".join([show_result(result), *(f"wrote {path}" for path in written)])
    emit(result.to_dict(), text, as_json, result.warnings)


def _counted(problem: Problem) -> Result:
    from tcgen._space.counting import count_states

    began = time.perf_counter()
    states, way = problem.with_room(count_states)
    seconds = {"count": time.perf_counter() - began}
    return problem.result("generate", [], states=states, seconds=seconds, details={"counted_by": way})
