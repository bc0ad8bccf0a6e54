"""A run as the page shows it, and as the files that it offers."""

from dataclasses import asdict
from typing import Any

from tcgen._reports.html import to_html
from tcgen._reports.sheets import to_csv
from tcgen._reports.sweeps import sweep_csv
from tcgen._reports.tables import to_json
from tcgen._studies.sweep.result import Sweep

from .jobs import Job, Run
from .wording import for_the_page

_MOST_CELLS, _MOST_PANELS = 30_000, 240


def shown(run: Run) -> dict[str, Any]:
    """Turn a run into JSON for the page. A table that is cut short has its full `size`."""
    page = run.page
    tables = [
        {
            "title": table.title,
            "header": table.header,
            "labels": table.labels,
            "size": len(table.rows),
            "rows": [
                [[cell.text, cell.interval] for cell in row]
                for row in table.rows[: _MOST_CELLS // len(table.header)]
            ],
        }
        for table in page.tables[:_MOST_PANELS]
    ]
    return {
        "facts": page.facts,
        "tables": tables,
        "panels": [asdict(panel) for panel in page.panels[:_MOST_PANELS]],
        "warnings": list(map(for_the_page, page.warnings)),
        "notes": list(map(for_the_page, page.notes)),
        "text": page.text,
        "loads": dict(run.loads),
    }


def exported(job: Job, run: Run, form: str, diagram: str = "") -> str:
    """Return a run as a file. JSON and CSV are those of the command line, where it has them."""
    if form == "html" or run.outcome is None:
        return to_html(run.page, job.text, diagram, run.parameters)
    if form == "json":
        return to_json(run.outcome.to_dict()) + "\n"
    if isinstance(run.outcome, Sweep):
        return sweep_csv(run.outcome)
    records = [{k: v for k, v in each.items() if not isinstance(v, dict)} for each in run.outcome.records()]
    header = list(dict.fromkeys(name for record in records for name in record))
    return to_csv(header, ([record.get(name) for name in header] for record in records))
