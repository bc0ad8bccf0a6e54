"""The equations of approximate MVA with their Jacobian, for Newton's method.

With N jobs at queues that are almost equally loaded, plain iteration closes only about 1 / N of the gap.
"""

from collections.abc import Callable

import numpy as np

from tcgen._numerics.newton import Newton

from .._arrays.demands import Array

_STEPS = 300
#: Rounding leaves a residual of about this size in a logarithm.
_NOISE = 1e-15
#: The first step stands for this many times N iterations, which is all that plain iteration has left to do.
_SPAN = 100.0


class Equations:
    """The map that `iterate` applies, on the logarithms of the queue lengths over those at the start.

    Chains are rows. A job of chain r finds scale * total - own[r] * lengths[r] + shift[r] jobs, where
    `estimate` holds scale, own and shift. `stretch` gives its time at each queue over its demand, from what
    it finds there.
    """

    def __init__(
        self,
        demands: Array,
        think: Array,
        stretch: Callable[[Array], Array],
        populations: Array,
        estimate: tuple[float, Array, Array],
    ) -> None:
        self._demands, self._think, self._stretch, self._populations = demands, think, stretch, populations
        self._scale, self._own, self._shift = estimate
        self._visited = demands * populations[:, None] > 0
        self._latest: tuple[Array, tuple[Array, Array, Array]] | None = None

    def solve(self, lengths: Array, throughput: Array) -> int:
        """Solve in place, and return the steps needed; or 0, and then nothing has changed.

        It goes on until only rounding is left, since Linearizer multiplies differences of solutions by N.
        """
        newton, self._start = Newton(), lengths[self._visited]
        span = _SPAN * float(self._populations.sum())
        logs, done = newton.solve(self._next, np.zeros_like(self._start), _NOISE, _STEPS, self._step, span)
        if not done:
            return 0
        _, times, cycles = self._at(logs)
        throughput[:] = self._populations / cycles
        lengths[:] = throughput[:, None] * times
        return max(newton.steps, 1)

    def _spread(self, entries: Array) -> Array:
        table = np.zeros_like(self._demands)
        table[self._visited] = entries
        return table

    def _at(self, logs: Array) -> tuple[Array, Array, Array]:
        """The jobs that an arrival finds, the residence times, and each chain's cycle time."""
        if self._latest is None or self._latest[0] is not logs:
            lengths = self._spread(self._start * np.exp(logs))
            found = self._scale * lengths.sum(axis=0) - self._own[:, None] * lengths + self._shift
            times = self._demands * self._stretch(found)
            self._latest = logs, (found, times, self._think + times.sum(axis=1))
        return self._latest[1]

    def _next(self, logs: Array) -> Array:
        _, times, cycles = self._at(logs)
        following: Array = np.log(
            ((self._populations / cycles)[:, None] * times)[self._visited] / self._start
        )
        return following

    def _step(self, logs: Array, residual: Array, span: float) -> Array:
        """Solve for Newton's step.

        Chains meet only through the total lengths, so one small system for each chain and one for all
        suffice.
        """
        found, times, cycles = self._at(logs)
        nudge, identity = 1e-3 * (1 + np.abs(found)), np.eye(found.shape[1])
        slopes = (self._demands * self._stretch(found + nudge) - times) / nudge
        rates = self._populations / cycles
        image = rates[:, None] * times
        # response[r] is the derivative of chain r's lengths by the lengths that its jobs find.
        response = (rates[:, None, None] * identity - (image / cycles[:, None])[:, :, None]) * slopes[:, None]
        diagonal = (1 + 1 / span) * np.exp(self._spread(residual))[:, None] * identity
        inverses = np.linalg.inv(diagonal + self._own[:, None, None] * response)
        direct = np.einsum("rij,rj->ri", inverses, image * self._spread(residual))
        coupled = self._scale * inverses @ response
        change = direct + coupled @ np.linalg.solve(identity - coupled.sum(axis=0), direct.sum(axis=0))
        step: Array = change[self._visited] / (self._start * np.exp(logs))
        return step
