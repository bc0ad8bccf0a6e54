"""The largest chains, with their peak memory. It takes an hour or two and 18 GB, so run it by name."""

from collections.abc import Iterator

from harness import Context, Row, Run, tcgen

ONLY_WHEN_NAMED = True
_PATIENCE = 4 * 3600
_LINE = """
Q[i in 1..7]: station ( lambda = (i == 1) * 0.9  service = erlang(k = 2, mean = 0.5 + i / 20)  blocking = BAS
                        nu = if i == 1 then 17 else 5  t[Q[min(i + 1, 7)]] = (i < 7) )
"""


def run(context: Context) -> Iterator[Row]:
    kanban = context.prism("kanban.sm")
    stored = _solved(kanban, "20G", "--set", "t=7")
    free = _solved(kanban, "1400M", "--set", "t=7")
    yield _row("Kanban t=7, stored", stored, None)
    yield _row("Kanban t=7, without a matrix", free, 1.5e9)
    ratio = free.seconds / stored.seconds
    yield Row(
        "the time of the two",
        f"{free.seconds:.0f} s",
        f"{stored.seconds:.0f} s",
        f"{ratio:.2f} ×",
        "≤ 1 ×",
        ratio <= 1,
    )
    yield _row("FMS n=10", _solved(context.prism("fms.sm"), "780M", "--set", "n=10"), 24 * 25_397_658)
    yield _row("seven Erlang stations with BAS", _solved(context.write("line.qn", _LINE), "2200M"), 24 * 1e8)
    yield _row("Kanban t=9", _solved(kanban, "11G", "--set", "t=9"), 12e9)
    yield _row("Kanban t=10", _solved(kanban, "18G", "--set", "t=10"), 20e9)


def _solved(model: object, cap: str, *more: str) -> Run:
    return tcgen("solve", model, "--method", "ctmc", "--max-memory", cap, *more, timeout=_PATIENCE)


def _row(work: str, done: Run, most: float | None) -> Row:
    peak, target = done.peak_mb * 2**20, f"≤ {most / 1e9:.3g} GB" if most else ""
    if (found := done.answer) is None:
        return Row(work, f"stopped after {done.seconds:.0f} s", "", f"{peak / 1e9:.2f} GB", target, False)
    work += f": {found['states']:,} states, {found['transitions']:,} transitions"
    size = f"{peak / 1e9:.2f} GB, {peak / found['states']:.1f} bytes a state"
    met = most and peak <= most and not found["warnings"]
    return Row(work, f"{done.seconds:.0f} s", "", size, target, None if most is None else bool(met))
