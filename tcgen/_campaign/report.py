"""A campaign as text, plots and files."""

import os
import re
from pathlib import Path

from tcgen._base import files
from tcgen._base.errors import InputError, Location
from tcgen._reports import plots
from tcgen._reports.sheets import to_csv
from tcgen._reports.tables import grid
from tcgen._reports.validations import show_error, show_seconds, show_verdict

from .experiment import Campaign


def show_campaign(found: Campaign) -> str:
    records = found.records()
    cells = {(r["population"], r["classes"], r["method"]): r for r in records}
    sizes = list(dict.fromkeys(cell[:2] for cell in cells))
    models = len({run.case for run in found.runs})
    sections = [
        f"campaign: {models:,} random models of {found.runs[0].case.stations} queues, seed {found.seed}"
    ]
    timed = list(
        dict.fromkeys([*(r["method"] for r in records if r["method"] not in found.methods), *found.methods])
    )
    for title, key, show, methods in (
        ("largest error |Q - Q*| / N", "error", show_error, found.methods),
        ("mean time", "seconds", show_seconds, timed),
    ):
        rows = (
            [*map(str, size), *(show(cells[*size, m][key]) if (*size, m) in cells else "-" for m in methods)]
            for size in sizes
        )
        sections.append(f"{title}\n{grid(['jobs', 'classes', *methods], rows, 2)}")
    return "\n\n".join([*sections, show_verdict(found.failures, "passed")])


def campaign_panels(found: Campaign) -> list[plots.Panel]:
    """For each population, the errors and then the times against the number of classes."""
    records, panels = sorted(found.records(), key=lambda record: record["classes"]), []
    timed = dict.fromkeys([*found.methods, *(record["method"] for record in records)])
    for key, unit, scale, methods in (
        ("error", "largest |Q - Q*| / N in %", 100, found.methods),
        ("seconds", "mean time in ms", 1000, timed),
    ):
        for population in sorted({record["population"] for record in records}):
            series, title = [], f"{'errors' if key == 'error' else 'times'} with {population:,} jobs"
            for method in methods:
                own = [r for r in records if (r["population"], r["method"]) == (population, method)]
                series.append(
                    plots.Series(
                        method, [str(r["classes"]) for r in own], [scale * r[key] or None for r in own]
                    )
                )
            panels.append(plots.Panel(title, "classes", unit, series, log_y=key == "seconds"))
    return panels


def campaign_folder(path: str | os.PathLike[str]) -> Path:
    """The folder for a campaign's files, made before the work is done."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"cannot make the folder: {error.strerror}"
        raise InputError(cause, "Choose another with --out.", Location(os.fspath(path))) from None
    return Path(path)


def save_campaign(found: Campaign, folder: Path, plot: str | None = None) -> None:
    """The table, the plot, and each method's worst model."""
    records = found.records()
    files.write_text(folder / "campaign.csv", to_csv(list(records[0]), (list(r.values()) for r in records)))
    for method, run in found.worst().items():
        name = re.sub(r"[^\w-]", "_", method)
        about = f"# The worst model for {name} in the campaign of seed {found.seed}: error {run.error:.6g}\n"
        files.write_text(folder / f"worst-{name}.qn", about + run.case.text())
    plots.save(plot or folder / "campaign.png", campaign_panels(found))
