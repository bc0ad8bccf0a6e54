"""A sweep of 50 rates against one solve, both with bounds, on chains of 100,000 states.

Each is timed as a command, and from reading the file to the result in a process that has its kernels loaded.
"""

import time

from harness import Row, best_of, tcgen

from tcgen import load

MODELS = {
    "five queues with losses": """param rate = 1.0
        In: M_arrival ( lambda = rate  t[Q[1]] = 1 )
        Q[i in 1..4]: station ( mu = 1 + i / 4  nu = 9  t[Q[i + 1]] = 1 )
        Q[5]: station ( mu = 1.2  nu = 9 )""",
    "three long queues with blocking": """param rate = 1.0
        A: station ( lambda = rate  mu = 1.4  nu = 45  blocking = BAS  t[B] = 1 )
        B: station ( mu = 1.3  nu = 45  blocking = BAS  t[C] = 1 )
        C: station ( mu = 1.2  nu = 45 )""",
}
RATES = [0.5 + step / 50 for step in range(50)]


def run(context):
    for name, text in MODELS.items():
        path = context.write("model.qn", text)
        one = best_of(3, lambda path=path: tcgen("solve", path))
        vary = "rate=" + ",".join(map(str, RATES))
        many = best_of(2, lambda path=path, vary=vary: tcgen("sweep", path, "--vary", vary))
        assert not any("failed" in point for point in many.answer["points"])
        work = f"50 rates, {name}, {one.answer['states']:,} states"
        yield _row(f"{work}: commands", many.seconds, one.seconds)
        # The rates differ in how hard they are, so one solve is the mean over a sample of them.
        sample = RATES[2::9]
        _seconds(lambda path=path: load(path).sweep({"rate": RATES[:2]}))
        alone = sum(_seconds(lambda path=path, rate=rate: load(path, rate=rate).solve()) for rate in sample)
        together = _seconds(lambda path=path: load(path).sweep({"rate": RATES}))
        yield _row(f"{work}: loaded", together, alone / len(sample))


def _seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _row(work, sweep, solve):
    ratio = sweep / solve
    return Row(work, f"{sweep:.3g} s", f"one solve {solve:.3g} s", f"{ratio:.3g} ×", "≤ 12", ratio <= 12)
