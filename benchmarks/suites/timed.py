"""The timed model's events a second against Cimba and LINE's `ldes`, under sharing, and its memory."""

from collections.abc import Iterator

from harness import Context, Row, tcgen

from .simulation import compared, our_rate, their_rate

_TANDEM = """
Q[i in 1..4]: station ( lambda = i == 1  service = lognormal(mean = 0.8, scv = 2)  t[Q[i + 1]] = 1 )
Q[5]: station ( service = lognormal(mean = 0.8, scv = 2) )
measure Tail = percentile(System.response_time, 99)"""
_SHARED = """Q: station ( service = lognormal(mean = 1, scv = 2)  discipline = PS  t[Think] = 1 )
Think: station ( service = det(mean = 1)  servers = inf  t[Q] = 1 )
Initialize: ( Q.Length = {} )"""


def run(context: Context) -> Iterator[Row]:
    tandem, work = context.write("tandem.qn", _TANDEM), "five lognormal queues in tandem, with the p99"
    ours = our_rate(tandem, 6e7)
    yield compared(work, ours, "Cimba", their_rate("cimba_tandem.py", 2e6), 3, "≥ 3 ×")
    yield compared("the same", ours, "LINE's ldes", their_rate("line_tandem.py", 5e6), 5, "≥ 5 ×")
    few, many = (our_rate(context.write(f"shared{n}.qn", _SHARED.format(n)), 5e7) for n in (10, 1000))
    yield compared("1,000 jobs that share a server", many, "10 jobs", few, 0.5, "≥ 0.5 ×")
    short, long = (tcgen("simulate", tandem, "--events", n, "--workers", 1).peak_mb for n in (1e7, 1e9))
    ratio = f"{long / short:.2f} ×"
    yield Row(
        "the memory of 10^9 events",
        f"{long:.0f} MB",
        f"10^7: {short:.0f} MB",
        ratio,
        "1 ×",
        long < 1.05 * short,
    )
