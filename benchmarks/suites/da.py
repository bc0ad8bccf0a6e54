"""The method da: how its time grows with the length of a line, and its error against a long simulation."""

from collections.abc import Iterator
from typing import Any

from harness import Context, Row, best_of, tcgen

_EVENTS = 20_000_000


def line(blocking: str, arrival: str = "lambda = 0.9", service: str = "mu = 1", room: int = 9) -> str:
    return f"""param N = 30
    Q[i in 1..1]: station ( {arrival}  {service}  nu = {room}  blocking = {blocking}  t[Q[2]] = 1 )
    Q[i in 2..N-1]: station ( {service}  nu = {room}  blocking = {blocking}  t[Q[i+1]] = 1 )
    Q[i in N..N]: station ( {service}  nu = {room} )"""


def ring(blocking: str, each: int, room: int) -> str:
    return f"""Q[i in 1..20]: station ( mu = 1 + i % 3 / 4  nu = {room}  blocking = {blocking}
    t[Q[i % 20 + 1]] = 1 )
    Initialize: ( {" ".join(f"Q[{i}].Length = {each}" for i in range(1, 21))} )"""


def tree(blocking: str) -> str:
    return f"""Q[i in 8..15]: station ( lambda = 0.25  mu = 0.4  nu = 4  blocking = {blocking}
    t[Q[floor(i / 2)]] = 1 )
    Q[i in 2..7]: station ( mu = 3 / i  nu = 4  blocking = {blocking}  t[Q[floor(i / 2)]] = 1 )
    Q[1]: station ( mu = 2  nu = 4 )"""


#: For each model the node whose throughput is compared, and its text.
MODELS = {
    "line, loss": ("Q[30]", line("loss")),
    "line, BAS": ("Q[30]", line("BAS")),
    "line, BBS": ("Q[30]", line("BBS")),
    "line, loss, overloaded": ("Q[30]", line("loss", "lambda = 2", room=10)),
    "line, loss, 3 places": ("Q[30]", line("loss", room=3)),
    "line, BAS, 2 places": ("Q[30]", line("BAS", room=2)),
    "line, BAS, slower and slower": ("Q[30]", line("BAS", service="mu = 1.5 - i / 40")),
    "line, RS, unequal rates": ("Q[30]", line("RS", service="mu = 1 + i % 4 / 5")),
    "line, BAS, 3 servers": ("Q[30]", line("BAS", service="mu = 1 / 3  servers = 3", room=5)),
    "line, loss, Erlang-2": ("Q[30]", line("loss", service="service = erlang(k = 2, mean = 1)", room=5)),
    "line, BAS, scv 4": ("Q[30]", line("BAS", service="service = fit(mean = 1, scv = 4)", room=4)),
    "line, loss, bursts": (
        "Q[30]",
        line("loss", "arrival = mmpp(Q = [[-0.01, 0.01], [0.01, -0.01]], rates = [0.2, 1.5])"),
    ),
    "merging tree of 15, loss": ("Q[1]", tree("loss")),
    "merging tree of 15, BAS": ("Q[1]", tree("BAS")),
    "splitting tree of 15, BAS": (
        "Q[1]",
        """Q[i in 1..7]: station ( lambda = 2 * (i == 1)  mu = 3 / i  nu = 4  blocking = BAS
                                   t[Q[2 * i]] = 0.5  t[Q[2 * i + 1]] = 0.5 )
        Q[i in 8..15]: station ( mu = 0.3  nu = 4 )""",
    ),
    "line with rework, loss": (
        "Q[12]",
        """Q[1]: station ( lambda = 0.7  mu = 1  nu = 5  t[Q[2]] = 1 )
        Q[i in 2..12]: station ( mu = 1.2  nu = 5  t[Q[i - 1]] = 0.15
        t[Q[i % 12 + 1]] = 0.85 * (i < 12) )""",
    ),
    "closed ring of 20, RS": ("Q[1]", ring("RS", 2, 4)),
}


def errors(node: str, found: Any, reference: Any) -> tuple[float, float]:
    """The relative error of one throughput; and the sum of the errors of the lengths over their sum."""
    ours, true = ({(m["node"], m["name"]): m["value"] for m in a["measures"]} for a in (found, reference))
    lengths = [key for key in true if key[1] == "length" and key[0] != "System"]
    off = sum(abs(ours[key] - true[key]) for key in lengths) / sum(true[key] for key in lengths)
    return ours[node, "throughput"] / true[node, "throughput"] - 1, off


def run(context: Context) -> Iterator[Row]:
    for number, (name, (node, text)) in enumerate(MODELS.items()):
        path, targeted = context.write("da.qn", text), number < 3
        short = best_of(
            1 + targeted, lambda path=path: tcgen("solve", path, "--method", "da", "--with", "check=0")
        )
        reference = tcgen("simulate", path, "--events", _EVENTS, "--seed", 1)
        flow, lengths = errors(node, short.answer, reference.answer)
        shown = f"throughput {flow:+.1%}, lengths {lengths:.1%}"
        target = ("≤ 2%", abs(flow) <= 0.02) if targeted else ()
        yield Row(f"{name}: error", shown, f"{_EVENTS:,} events", "", *target)
        if targeted:
            long = tcgen("solve", path, "--method", "da", "--with", "check=0", "--set", "N=300").seconds
            times, ratio = (f"{long:.1f} s", f"30 queues: {short.seconds:.1f} s"), long / short.seconds
            yield Row(f"{name}: 300 queues, whole process", *times, f"{ratio:.0f} ×", "≤ 30 ×", ratio <= 30)
