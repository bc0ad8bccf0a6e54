"""A `.jmva` file's algorithm, comparison and what-if."""

from dataclasses import replace

from tcgen._base import files
from tcgen._base.errors import InputError, Location
from tcgen._base.text import printable
from tcgen._problem.result import Value
from tcgen._reports.sweeps import show_sweep
from tcgen._reports.tables import grid, show_result, show_value, to_json
from tcgen._studies.sweep.result import Sweep, SweepInterrupted
from tcgen.extend.provisional import RunRequest

from .._runs import out_suffix, save
from . import _what_if as study
from . import _writer as writer
from ._contents import Contents
from ._reader import load

_SHOWN = ("length", "throughput", "residence_time", "utilization")


def run(request: RunRequest) -> None:
    suffix = out_suffix(request, ".jmva")
    contents = load(request.model_file)
    if suffix == ".jmva" and contents.grid:
        raise InputError(
            "JMVA cannot hold the what-ifs of LQNS", "Use .csv or .json.", Location(request.out or "")
        )
    try:
        sweep, solutions = study.run(contents, request.model_file, request.method, request.options)
    except SweepInterrupted as interrupted:
        if interrupted.result.points:
            _print(interrupted.result, contents, request)
        raise
    _print(sweep, contents, request)
    if request.out is not None and suffix == ".jmva":
        files.write_text(request.out, writer.write(contents, solutions))
    save(request, sweep, sweep, _summary(sweep, contents))


def _print(sweep: Sweep, contents: Contents, request: RunRequest) -> None:
    if request.as_json:
        text = to_json(sweep.to_dict())
    elif sweep.vary:
        text = show_sweep(_summary(sweep, contents))
    else:
        single = sweep.points[0].result if len(sweep.points) == 1 else None
        text = show_result(single) if single else _comparison(sweep)
    request.terminal.print(text)
    for warning in sweep.warnings:
        request.terminal.warn(warning)


def _summary(sweep: Sweep, contents: Contents) -> Sweep:
    """The stations' totals, and each class's throughput and time in the network."""
    references = {(contents.reference(each).name, each.name) for each in contents.classes if each.closed}
    stations = {each.name for each in contents.stations}

    def is_shown(value: Value) -> bool:
        if value.node not in stations:
            return value.name == "response_time" and value.job_class is not None
        if value.job_class is None:
            return value.name in ("length", "utilization")
        return value.name in ("throughput", "cycle_time") and (value.node, value.job_class) in references

    points = [
        replace(point, result=replace(point.result, measures=list(filter(is_shown, point.result))))
        if point.result
        else point
        for point in sweep
    ]
    return replace(sweep, points=points, chosen=True)


def _comparison(sweep: Sweep) -> str:
    """A row for each measure, and the algorithms side by side."""
    columns = [{v.key: show_value(v) for v in point.result or () if v.name in _SHOWN} for point in sweep]
    keys = dict.fromkeys(key for column in columns for key in column)
    header = [p.method + " (approximate)" * bool(p.result and not p.result.exact) for p in sweep]
    rows = ([key, *(column.get(key, "-" if column else "failed") for column in columns)] for key in keys)
    return f"{printable(sweep.model)}: {len(header)} algorithms\n\n{grid(['measure', *header], rows)}"
