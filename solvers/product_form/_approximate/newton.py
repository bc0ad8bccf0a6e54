"""Newton's method for a fixed point that plain iteration approaches too slowly.

With N jobs at queues that are almost equally loaded, an iteration closes only about 1 / N of the gap. A step
here stands for `span` iterations, taken implicitly; the span grows until the step is Newton's.
"""

from collections.abc import Callable

import numpy as np

from .._arrays.demands import Array

_STEPS = 300
_NOISE = 1e-15


def newton(
    demands: Array,
    think: Array,
    stretch: Callable[[Array], Array],
    populations: Array,
    estimate: tuple[float, Array, Array],
    lengths: Array,
    throughput: Array,
    tolerance: float,
) -> int:
    """Solve in place the equations of `iterate`; return the steps needed, or 0 and change nothing."""
    scale, own, shift = estimate
    now, span, identity = lengths.copy(), 100.0, np.eye(lengths.shape[1])
    for count in range(1, _STEPS + 1):
        found = scale * now.sum(axis=0) - own[:, None] * now + shift
        nudge = 1e-3 * (1 + np.abs(found))
        times = demands * stretch(found)
        slopes = (demands * stretch(found + nudge) - times) / nudge
        cycles = think + times.sum(axis=1)
        rates = populations / cycles
        image = rates[:, None] * times
        # response[r] is the derivative of chain r's lengths by the lengths that its jobs find.
        response = (rates[:, None, None] * identity - (image / cycles[:, None])[:, :, None]) * slopes[:, None]
        inverses = np.linalg.inv((1 + 1 / span) * identity + own[:, None, None] * response)
        direct, coupled = np.einsum("rij,rj->ri", inverses, image - now), scale * inverses @ response
        step = direct + coupled @ np.linalg.solve(identity - coupled.sum(axis=0), direct.sum(axis=0))
        sizes = np.where(image > 0, now, np.inf)
        settled = span > 1e12 and (np.abs(step) <= tolerance * sizes).all()
        if settled or (np.abs(image - now) <= _NOISE * sizes).all():
            lengths[:], throughput[:] = image, rates
            return count
        if (step < -0.7 * sizes).any():
            span = max(span / 4, 0.1)
        else:
            now, span = now + step, min(span * 8, 1e14)
    return 0
