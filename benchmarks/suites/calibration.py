"""How often the 95% interval of `simulate` holds the exact value, over 400 seeds. No time is measured.

Run as a script, it takes the names of some cases: `python -m suites.calibration bursty` in benchmarks/.
"""

import math
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

from harness import HERE, Context, Row

import tcgen
from tcgen._base.executor import Executor

SEEDS = 400
_SHORT_RUNS = (100_000, 300_000, 1_000_000, 3_000_000, 10_000_000)


class Case(NamedTuple):
    """Without `exact`, the truth is that of the `method`."""

    text: str
    key: str
    options: dict[str, Any]
    exact: float | None = None
    method: str = "ctmc"


_MM1 = "Q: station ( lambda = 0.9  mu = 1 )"
_BURSTY = (
    "Q: station ( arrival = mmpp(Q = [[-0.01, 0.01], [0.04, -0.04]], rates = [0.3, 2])  mu = 1  nu = 50 )"
)
_LINE = """A: station ( lambda = 0.9  mu = 1.2  nu = 5  blocking = BAS  t[B] = 1 )
           B: station ( service = erlang(k = 2, mean = 0.9)  nu = 2  blocking = BAS  t[C] = 1 )
           C: station ( mu = 1.1  nu = 2 )"""
_RARE = "Q: station ( lambda = 0.5  mu = 1  nu = 30 )"
_TANDEM = (HERE.parent / "specs" / "tandem_overflow.qn").read_text()
CASES = {
    "mm1": Case(_MM1, "Q.length", {"events": 1_000_000}, 9),
    "bursty": Case(_BURSTY, "Q.response_time", {"events": 500_000}),
    "line": Case(_LINE, "System.throughput", {"events": 300_000}),
    "rare": Case(_RARE, "Q.loss_rate", {"rare": "Q.loss_rate", "events": 2_000_000}),
    "tandem": Case(_TANDEM, "Overflow", {"rare": "Overflow", "precision": 0.2}),
    "precision": Case(_MM1, "Q.length", {"precision": 0.05}, 9),
    "percentile": Case(
        "Q: station ( lambda = 0.7  mu = 1 )",
        "Q.response_time_p95",
        {"response_times": "Q", "events": 1_000_000},
        math.log(20) / 0.3,
    ),
    **{
        f"{name}-{load}-{what}": Case(
            f"Q: station ( lambda = {load}  service = {time} )\n"
            "measure Tail = percentile(Q.response_time, 99)",
            key,
            {"events": events},
            method="formula",
        )
        for name, time in (("fixed", "det(mean = 1)"), ("lognormal", "lognormal(mean = 1, scv = 2)"))
        for load, events in ((0.5, 1_000_000), (0.9, 10_000_000))
        for what, key in (("mean", "Q.response_time"), ("p99", "Tail"))
    },
    "time": Case(_BURSTY, "Q.length", {"time": 20, "replications": 2000}),
}


def study(case: Case, seeds: int = SEEDS) -> tuple[int, int, float]:
    """The intervals that hold the truth, those that were given, and their mean relative half-width."""
    system = tcgen.load("case.qn", text=case.text)
    exact = case.exact or system.solve(case.method, time=case.options.get("time"))[case.key].value
    system.show()  # translated once, before the threads start
    with Executor() as executor:
        values = executor.map(lambda seed: system.simulate(seed=seed, **case.options)[case.key], range(seeds))
    given = [value for value in values if value.interval == "confidence"]
    width = sum(value.high - value.low for value in given) / (2 * exact * max(len(given), 1))
    return sum(value.low <= exact <= value.high for value in given), len(given), width


def _row(name: str) -> Row:
    held, given, width = study(CASES[name])
    work = f"{name}: {CASES[name].key}, intervals of ±{width:.1%}"
    coverage = held / SEEDS  # a run that gives no interval counts as a miss
    return Row(
        work,
        f"{held} hold",
        f"{given} given of {SEEDS}",
        f"{coverage:.1%}",
        "92% to 98%",
        0.92 <= coverage <= 0.98,
    )


def _short_row(events: int) -> Row:
    """Of runs that are too short, the intervals that are given must still hold."""
    held, given, _ = study(Case("Q: station ( lambda = 0.99  mu = 1 )", "Q.length", {"events": events}, 99))
    work, coverage = f"a load of 0.99, {events:,} events", held / given if given else 1.0
    return Row(work, f"{held} hold", f"{given} given of {SEEDS}", f"{coverage:.1%}", "90%", coverage >= 0.9)


def run(context: Context) -> Iterator[Row]:
    yield from map(_row, CASES)
    yield from map(_short_row, _SHORT_RUNS)


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        print(_row(name), flush=True)
