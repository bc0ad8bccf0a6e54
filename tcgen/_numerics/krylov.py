"""The balance equations of a small chain, for callers that cannot afford to import scipy."""

import numpy as np
from numpy.typing import NDArray

_DIRECTIONS, _ROUNDS, _TOLERANCE, _SWEEPS = 40, 12, 1e-9, 4


def balance(
    sources: NDArray[np.intp], targets: NDArray[np.intp], rates: NDArray[np.float64]
) -> NDArray[np.float64] | None:
    """The stationary probabilities, or None if they are not found.

    It is restarted GMRES (Saad and Schultz) on a few steps of the jump chain. That is made lazy, since it may
    be periodic.
    """
    leaving = np.bincount(sources, rates)
    size, chances = len(leaving), rates / leaving[sources]

    def change(flows: NDArray[np.float64]) -> NDArray[np.float64]:
        moved = flows
        for _ in range(_SWEEPS):
            moved = 0.25 * moved + 0.75 * np.bincount(targets, chances * moved[sources], size)
        return moved - flows

    flows = np.full(size, 1 / size)
    for _ in range(_ROUNDS):
        residual = change(flows)
        if np.abs(residual).sum() < _TOLERANCE:
            found: NDArray[np.float64] = np.maximum(flows, 0) / leaving
            return found / float(found.sum())
        basis, hessenberg = np.zeros((_DIRECTIONS + 1, size)), np.zeros((_DIRECTIONS + 1, _DIRECTIONS))
        length = np.linalg.norm(residual)
        basis[0] = residual / length
        for at in range(_DIRECTIONS):
            fresh = change(basis[at])
            hessenberg[: at + 1, at] = basis[: at + 1] @ fresh
            fresh -= hessenberg[: at + 1, at] @ basis[: at + 1]
            hessenberg[at + 1, at] = np.linalg.norm(fresh)
            if hessenberg[at + 1, at] < 1e-10:
                break
            basis[at + 1] = fresh / hessenberg[at + 1, at]
        flows = (
            flows - np.linalg.lstsq(hessenberg, length * np.eye(_DIRECTIONS + 1)[0], 1e-11)[0] @ basis[:-1]
        )
    return None
