"""Models without a formula, against what Ciw 3.2.7 gives for the same arrivals.

`python benchmarks/run.py ciw_check` compares every job, and prints these figures.
"""

import runpy
from pathlib import Path

import numpy as np
import pytest
from timed_runs import visits

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
#: The services that end, and the mean time at which their jobs leave.
CIW = {
    "impatient": (4003, 2560.333227),
    "blocking": (9432, 2549.595016),
    "shifts": (5000, 2557.865003),
    "last_first": (5000, 2557.914987),
    "sharing": (5000, 2559.844581),
    "resume": (10000, 2544.971403),
    "restart": (10000, 2545.676060),
}


@pytest.mark.parametrize("name", CIW)
def test_jobs_leave_when_they_do_in_ciw(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(BENCHMARKS)
    suite = runpy.run_path(str(BENCHMARKS / "suites/ciw_check.py"))
    Path("arrivals.csv").write_text(suite["arrivals"]())
    exits = [row.exit for row in visits(suite["CASES"][name])[1] if row.outcome == "served"]
    assert (len(exits), np.mean(exits)) == pytest.approx(CIW[name], abs=1e-6)
