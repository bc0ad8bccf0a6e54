"""How the generator and the compiler scale with the size of a network."""

import time
from collections.abc import Iterator

from harness import Context, Row

import tcgen
from tcgen._kernels.layout import Layout
from tcgen._kernels.successors import compile_successors
from tcgen._model.traversal import walk
from tcgen._model.updates import expressions_of

RING = (
    "param N  Q[i in 1..N]: station ( mu = 1 + i / N  t[Q[i % N + 1]] = 1 )  Initialize: ( Q[1].Length = 5 )"
)
LINE = """param N  Q[i in 1..N]: station ( lambda = (i == 1)  mu = 2  nu = 3  blocking = BAS
                                         t[Q[min(i + 1, N)]] = (i < N) )"""


def ring_seconds(stations: int) -> float:
    began = time.perf_counter()
    model = tcgen.load("ring.qn", text=RING, N=stations)._problem.model
    compile_successors(model, Layout.of(model))
    return time.perf_counter() - began


def line_size(stations: int) -> int:
    """The nodes of the expression trees, counted anew in each statement."""
    classes = tcgen.load("line.qn", text=LINE, N=stations)._problem.model.classes
    return sum(
        len(walk(trees))
        for each in classes
        for trees in ([each.guard, each.rate], *map(expressions_of, each.update))
    )


def run(_context: Context) -> Iterator[Row]:
    # Each size is new, since machine code is cached.
    small, large = (min(ring_seconds(size + extra) for extra in range(3)) for size in (100, 1000))
    work = "translate and compile a ring of 1,000 stations"
    yield Row(
        work,
        f"{large:.2f} s",
        f"of 100: {small:.3f} s",
        f"{large / small:.1f} ×",
        "≤ 12 ×",
        large <= 12 * small,
    )
    short, long = line_size(10), line_size(20)
    work = "size of the model of a line of 20 BAS stations"
    yield Row(
        work,
        f"{long:,} nodes",
        f"of 10: {short:,}",
        f"{long / short:.2f} ×",
        "≤ 4 × (quadratic)",
        long <= 4 * short,
    )
