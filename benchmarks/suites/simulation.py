"""The simulator's events a second, against Ciw and rebop, as the model grows, and on two workers.

tcgen's time is `seconds.simulate`, which includes the output analysis. A peer's is that of its run alone.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import HERE, Context, Row, Run, best_of, peer, tcgen

_SPECS = HERE.parent / "specs"
_TANDEM = """Q[i in 1..4]: station ( lambda = {arrivals} * (i == 1)  {server}  t[Q[i + 1]] = 1 )
Q[5]: station ( {server} )"""
_RING = """Q[i in 1..{size}]: station ( mu = 1 + (i % 3) / 4  t[Q[i % {size} + 1]] = 1 )
Initialize: ( Q[i in 1..{size}].Length = 5 )"""


def _rate(run: Run) -> float:
    seconds = run.answer["seconds"]
    return run.answer["events"] / (seconds["simulate"] if isinstance(seconds, dict) else seconds)


def our_rate(model: Path, events: float, workers: int = 1) -> float:
    options = ("--seed", 1, "--events", events, "--workers", workers)
    return _rate(best_of(3, lambda: tcgen("simulate", model, *options), lambda run: -_rate(run)))


def _side_by_side(model: Path, events: float) -> float:
    """The rate of two separate processes at once: all that the machine's two cores can give."""
    options = ("simulate", model, "--seed", 1, "--events", events, "--workers", 1)
    with ThreadPoolExecutor(2) as pool:
        return max(sum(pool.map(lambda _: _rate(tcgen(*options)), range(2))) for _ in range(3))


def their_rate(script: str, time: float) -> float:
    return _rate(best_of(3, lambda: peer(script, time), lambda run: -_rate(run)))


def compared(work: str, ours: float, name: str, other: float, least: float, target: str) -> Row:
    rates = (f"{rate / 1e6:.3g} M events/s" for rate in (ours, other))
    return Row(
        work, next(rates), f"{name} {next(rates)}", f"{ours / other:.3g} ×", target, ours >= least * other
    )


def _overflow() -> Row:
    model = _SPECS / "tandem_overflow.qn"
    measures = tcgen("solve", model, "--method", "ctmc").answer["measures"]
    exact = next(each["value"] for each in measures if each["name"] == "Overflow")
    found = tcgen("simulate", model, "--rare", "Overflow", "--precision", 0.1, "--seed", 1).answer
    (value,), events = found["measures"], found["events"]
    half = (value["high"] - value["low"]) / 2 / value["value"]
    met = events <= 1e9 and half <= 0.1 and value["low"] <= exact <= value["high"]
    ours = f"{value['value']:.3g} ± {half:.1%}"
    return Row(
        "overflow in tandem, to ±10%", ours, f"exact {exact:.3g}", f"{events:.2g} events", "≤ 1e9", met
    )


def _saving(name: str, precision: float, *method: str) -> Row:
    """The events to the same precision with and without a method, and its worst error in a mean length."""
    model, options = _SPECS / name, ("--precision", precision, "--seed", 1, "--events", 1e10)
    exact = {(m["node"], m["name"]): m["value"] for m in tcgen("solve", model).answer["measures"]}
    found, plain = (tcgen("simulate", model, *options, *more).answer for more in (method, ()))
    lengths = [m for m in found["measures"] if m["name"] == "length" and (m["node"], "length") in exact]
    error = max(abs(m["value"] / exact[m["node"], "length"] - 1) for m in lengths)
    work = f"{name} to ±{precision:.0%} with `{' '.join(method)}`, lengths within {error:.2%} of the chain's"
    events = found["events"], plain["events"]
    return Row(work, f"{events[0]:.2g} events", f"plain {events[1]:.2g}", f"{events[1] / events[0]:.0f} ×")


def run(context: Context) -> Iterator[Row]:
    queues = context.write("queues.qn", _TANDEM.format(arrivals=1, server="mu = 1.25"))
    one = our_rate(queues, 3e8)
    yield compared(
        "five M/M/1 queues in tandem", one, "Ciw", their_rate("ciw_tandem.py", 30_000), 300, "≥ 300 ×"
    )
    yield compared("the same on two workers", our_rate(queues, 3e8, 2), "one worker", one, 1.8, "≥ 1.8 ×")
    both = _side_by_side(queues, 1.5e8)
    yield Row(
        "two separate processes at once", f"{both / 1e6:.3g} M events/s", "one worker", f"{both / one:.3g} ×"
    )
    delays = context.write("delays.qn", _TANDEM.format(arrivals=10, server="mu = 1  servers = inf"))
    ours, rebop = our_rate(delays, 2e8), their_rate("rebop_tandem.py", 1e6)
    yield compared("five infinite-server stations in tandem", ours, "rebop", rebop, 1, "≥ 1 ×")
    small, large = (our_rate(context.write(f"ring{n}.qn", _RING.format(size=n)), 1.5e8) for n in (10, 1000))
    yield compared("a ring of 1,000 stations", large, "a ring of 10", small, 1 / 3, "≥ 1/3")
    yield _overflow()
    yield _saving("wearing_servers.qn", 0.03, "--courtois")
    yield _saving("time_sharing.qn", 0.01, "--hybrid", "Cpu,Disk")
