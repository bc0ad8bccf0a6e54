"""What `tcgen run` does alike for the formats whose files ask for a series of solutions."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from tcgen._base import files, progress
from tcgen._base.errors import InputError, Location, TcgenError
from tcgen._io.conversion import check_target
from tcgen._problem.result import Result
from tcgen._reports import plots
from tcgen._reports.sweeps import show_sweep, sweep_csv, sweep_panels
from tcgen._reports.tables import show_result, to_json
from tcgen._studies.sweep.result import Point, Sweep, SweepInterrupted
from tcgen.extend.provisional import RunRequest


def out_suffix(request: RunRequest, *own: str) -> str:
    """Check the file of results before any work is done. A format has its `own` extensions for it."""
    suffix = Path(request.out or "").suffix.lower()
    if request.out is not None:
        if suffix not in (*own, ".csv", ".json"):
            remedy = f"Use {', '.join([*own, '.csv'])} or .json."
            raise InputError("the extension names no format of results", remedy, Location(request.out))
        check_target(request.model_file.path, request.out)
    return suffix


def solve_each(
    request: RunRequest, points: Sequence[Mapping[str, float]], solve_at: Callable[[int], Result]
) -> Sweep:
    """Solve at each of the points, by its number. If none has a result, the first refusal is raised."""
    began, method = time.perf_counter(), request.method or "auto"
    vary = {name: [*dict.fromkeys(point[name] for point in points)] for name in points[0]}
    sweep, errors = Sweep(request.model_file.path, vary, [method], []), []
    try:
        for number, point in enumerate(points):
            progress.status(f"run: {number:,} of {len(points):,} points are done")
            try:
                sweep.points.append(Point(point, method, replace(solve_at(number), probabilities=None)))
            except TcgenError as error:
                errors.append(error.with_traceback(None))
                sweep.points.append(Point(point, method, failed=str(error)))
    except KeyboardInterrupt:
        if sweep.points:
            _print(request, sweep, sweep)
        raise SweepInterrupted(sweep) from None
    if len(errors) == len(points):
        raise errors[0]
    sweep.seconds, sweep.warnings = time.perf_counter() - began, warnings_of(sweep.points)
    return sweep


def warnings_of(points: Sequence[Point]) -> list[str]:
    """List each warning once. Unless all points have it, it names the first that does."""
    found: dict[str, list[Point]] = {}
    for point in points:
        for text in dict.fromkeys(point.result.warnings if point.result else [f"no result: {point.failed}"]):
            found.setdefault(text, []).append(point)
    return [
        f"at {first.where}: " * (bool(first.parameters) and len(others) + 1 < len(points))
        + f"{first.method}: " * (first.method != "auto")
        + text
        for text, (first, *others) in found.items()
    ]


def report(request: RunRequest, sweep: Sweep, shown: Sweep) -> None:
    """Print, plot and tabulate what is to be `shown` of a sweep. JSON has all of it."""
    _print(request, sweep, shown)
    save(request, sweep, shown, shown)


def save(request: RunRequest, sweep: Sweep, tabulated: Sweep, plotted: Sweep) -> None:
    suffix = Path(request.out or "").suffix.lower()
    if request.out is not None and suffix in (".csv", ".json"):
        files.write_text(request.out, sweep_csv(tabulated) if suffix == ".csv" else to_json(sweep.to_dict()))
    if request.plot is not None:
        first = next(point.result for point in sweep if point.result)
        plots.save(request.plot, sweep_panels(plotted) if sweep.vary else plots.panels_of(first))


def _print(request: RunRequest, sweep: Sweep, shown: Sweep) -> None:
    single = shown.points[0].result if len(shown.points) == 1 and not shown.vary else None
    text = (
        to_json(sweep.to_dict()) if request.as_json else show_result(single) if single else show_sweep(shown)
    )
    request.terminal.print(text)
    for warning in sweep.warnings:
        request.terminal.warn(warning)
