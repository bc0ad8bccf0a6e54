"""Lumping against the import; counting and synchronising against Storm; ten times the model against one."""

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
_GROWING = {
    "job classes": """
        param N = 1
        classes C[c in 1..N]
        A: station ( lambda = 0.3 / N  mu[C[c in 1..N]] = 1 + c / N  t[B] = 1 )
        B: station ( mu = 3 )
    """,
    "stations of a blocking line": """
        param N = 2
        In: M_arrival ( lambda = 0.5  t[Q[1]] = 1 )
        Q[i in 1..N-1]: station ( mu = 1  nu = 3  blocking = BAS  t[Q[i + 1]] = 1 )
        Q[N]: station ( mu = 1  nu = 3 )
    """,
}


def run(context: Context) -> Iterator[Row]:
    yield from synchronising(context)
    yield from growing(context)
    yield from lumping_and_counting(context)


def synchronising(context: Context) -> Iterator[Row]:
    for name in ("leader_sync6_6.pm", "leader_sync6_8.pm", "herman15.pm"):
        model = context.prism(name)
        ours = best_of(2, partial(peer, "tcgen_build.py", model, ""), key=lambda run: run.answer["seconds"])
        storm = peer("storm_build.py", model, "")
        own, other = ours.answer["seconds"], storm.answer["seconds"]
        sides = f"{own:.2f} s ({ours.seconds:.1f} s in all)", f"Storm {other:.2f} s ({storm.seconds:.1f} s)"
        work = f"generate {name}, {ours.answer['states']:,} states"
        yield Row(work, *sides, f"{other / own:.1f} ×", "≥ 3 ×", other >= 3 * own)


def growing(context: Context) -> Iterator[Row]:
    for work, text in _GROWING.items():
        model = context.write("growing.qn", text)
        small, large = (
            tcgen("simulate", model, "--set", f"N={size}", "--events", 1000) for size in (100, 1000)
        )
        ratios = large.seconds / small.seconds, large.peak_mb / small.peak_mb
        sides = (f"{each.seconds:.1f} s, {each.peak_mb:,.0f} MB" for each in (large, small))
        shown = " and ".join(f"{each:.1f} ×" for each in ratios)
        yield Row(f"start to simulate 1,000 {work}, against 100", *sides, shown, "≤ 15 ×", max(ratios) <= 15)


def lumping_and_counting(context: Context) -> Iterator[Row]:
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
