"""A PML program's OUTPUT statements."""

from pathlib import Path

from tcgen._base import files
from tcgen._base.errors import InputError, Location
from tcgen._problem.problem import Problem
from tcgen._reports import plots
from tcgen._reports.sheets import to_csv
from tcgen._reports.tables import show_result, to_json
from tcgen.extend.provisional import RunRequest

from ._outputs import answer
from ._reader import load


def run(request: RunRequest) -> None:
    model_file, out = request.model_file, request.out
    if out is not None and Path(out).suffix.lower() not in (".csv", ".json"):
        raise InputError("the extension names no format of tables", "Use .csv or .json.", Location(out))
    description, asked = load(model_file)
    problem = Problem(model_file.path, description, model_file.registry)
    result = answer(problem, asked, request.method or "auto", request.options)
    request.terminal.print(to_json(result.to_dict()) if request.as_json else show_result(result))
    for warning in result.warnings:
        request.terminal.warn(warning)
    if out is not None:
        records = result.records()
        table = to_csv(list(records[0]) if records else [], (list(each.values()) for each in records))
        files.write_text(out, table if out.lower().endswith(".csv") else to_json(result.to_dict()))
    if request.plot is not None:
        plots.save(request.plot, plots.panels_of(result))
