"""Whether each job leaves when it does in Ciw, on models for which there is no formula. No time is measured.

Both replay the same arrivals, and every other time is fixed.
"""

import csv
from collections.abc import Iterator

import numpy as np
from harness import Context, Row, peer, tcgen

JOBS = 5000
_A, _B = (f'trace(file = "arrivals.csv", column = "{name}")' for name in "ab")
_TWO = f"""classes A, B
Q: station ( arrival[A] = {_A}  arrival[B] = {_B}  service[A] = det(mean = 0.3)  service[B] = det(mean = 0.4)
             discipline = PR  preemption = {{}} )"""
CASES = {
    "impatient": f"Q: station ( arrival = {_A}  service = det(mean = 3)  servers = 3  nu = 6\n"
    "patience = det(mean = 2) )",
    "blocking": f"Q: station ( arrival = {_A}  service = det(mean = 1.4)  servers = 2  nu = 6\n"
    "blocking = BAS  t[R] = 1 )  R: station ( service = det(mean = 0.85)  nu = 1 )",
    "shifts": f"Q: station ( arrival = {_A}  service = det(mean = 1.1)\n"
    "servers = schedule(at = [0, 7], values = [2, 0], period = 10) )",
    "last_first": f"Q: station ( arrival = {_A}  service = det(mean = 0.8)  discipline = LCFS )",
    "sharing": f"Q: station ( arrival = {_A}  service = det(mean = 0.8)  discipline = PS )",
    **{way: _TWO.format(way) for way in ("resume", "restart")},
}


def arrivals() -> str:
    """A log of two streams of gaps, from a generator whose numbers never change."""
    gaps = np.random.RandomState(1).lognormal(-0.5, 1, (JOBS, 2))
    return "a,b\n" + "".join(f"{a!r},{b!r}\n" for a, b in gaps.tolist())


def run(context: Context) -> Iterator[Row]:
    log, visits = context.write("arrivals.csv", arrivals()), context.scratch / "visits.csv"
    for name, text in CASES.items():
        tcgen("simulate", context.write(f"{name}.qn", text), "--log", visits)
        rows = csv.DictReader(visits.read_text().splitlines())
        ours = sorted(float(row["exit"]) for row in rows if row["outcome"] == "served")
        theirs = peer("ciw_replay.py", name, log).answer["exits"]
        gap = np.abs(np.subtract(ours, theirs)).max() if len(ours) == len(theirs) else np.inf
        sums = (f"{len(exits)} exits at a mean time of {np.mean(exits):.6f}" for exits in (ours, theirs))
        yield Row(name, next(sums), f"Ciw {next(sums)}", f"off by {gap:.1g}", "≤ 1e-6", bool(gap <= 1e-6))
