"""One Gauss-Seidel sweep and the bandwidth of memory, side by side: tcgen_sweep_rate.py MODEL CONSTANTS.

The bandwidth is that of the same threads adding one vector of 512 MB to another, at 24 bytes an element.
"""

import json
import sys
import timeit

import numpy as np

import tcgen
from tcgen._kernels import team
from tcgen.solvers.markov._steady.chain import Chain
from tcgen.solvers.markov._steady.products.sweeps import Sweeper
from tcgen.solvers.markov._steady.products.vectors import add_to


def main(model_path: str, constants: str = "") -> None:
    parameters = dict(each.split("=") for each in constants.split(",") if each)
    space = tcgen.load(model_path, parameters)._problem.space()
    sweeper = Sweeper(Chain(space.starts, space.columns, space.codes, space.rates, space.packed))
    x, left, right = np.ones(space.size), np.ones(2**26), np.ones(2**26)
    # Both read each state's rate of leaving, and read and write its probability.
    vectors = 3 * x.nbytes
    answer = {
        "states": space.size,
        "transitions": space.transitions,
        "threads": team.threads(),
        "seconds": min(timeit.repeat(lambda: sweeper.relax(x), number=1, repeat=15)),
        "bytes": vectors + sum(each.nbytes for each in sweeper.tiles.arrays),
        "row_bytes": vectors + space.starts.nbytes + space.columns.nbytes + space.codes.nbytes,
        "bandwidth": 3
        * left.nbytes
        / min(timeit.repeat(lambda: add_to(left, 1.0, right), number=1, repeat=9)),
    }
    print(json.dumps(answer))


if __name__ == "__main__":
    main(*sys.argv[1:])
