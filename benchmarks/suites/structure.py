"""Lumping against the import, and counting states against Storm's symbolic build."""

from collections.abc import Iterator
from functools import partial

from harness import Context, Row, baseline_import, best_of, peer, tcgen

_PATIENCE = 60
_LIKE = {
    "16 like servers behind a shortest-queue router": """
        In: M_arrival ( lambda = 14.4  t[Pick] = 1 )
        Pick: shortest_queue_router ( t[S[i in 1..16]] = 1 )
        S[i in 1..16]: station ( mu = 1  nu = 5 )
    """,
    "100 like machines with one crew": """
        Down[i in 1..100]: component ( high = 1 )
        Fail[i in 1..100]: transition ( guard = Down[i] == 0  rate = 0.018  set[Down[i]] = 1 )
        Mend[i in 1..100]: transition (
            guard = Down[i] == 1  rate = 2 / sum(j in 1..100, Down[j])  set[Down[i]] = 0
        )
    """,
}


def run(context: Context) -> Iterator[Row]:
    yardstick = baseline_import()
    for work, text in _LIKE.items():
        ours = best_of(3, partial(tcgen, "solve", context.write("like.qn", text))).seconds
        sides = f"{ours:.2f} s", f"the import {yardstick:.2f} s", f"{ours / yardstick:.2f} ×"
        yield Row(f"{work}, whole process", *sides, "≤ 1.5 ×", ours <= 1.5 * yardstick)
    for name, constants in (("kanban.sm", "t=50"), ("fms.sm", "n=20")):
        model = context.prism(name)
        ours = best_of(2, partial(tcgen, "generate", model, "--set", constants, "--count")).seconds
        storm = peer("storm_count.py", model, constants, timeout=_PATIENCE)
        over, ratio = "" if storm.answer else "> ", storm.seconds / ours
        sides = f"{ours:.2f} s", f"Storm {over}{storm.seconds:.1f} s", f"{over}{ratio:.1f} ×"
        yield Row(f"count {name}, {constants}, whole process", *sides, "≥ 10 ×", ratio >= 10)
