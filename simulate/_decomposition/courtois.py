"""Courtois' method by simulation: simulate inside each block, and solve the chain between the blocks.

Each block gets the same effort, however seldom the model is in it, and no run waits for a slow transition.
The result is the limit as those become ever slower (Courtois, "Decomposability"). Its error is estimated from
simulated stays in the blocks, and the intervals include that estimate.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tcgen._base.errors import Location, NotApplicableError
from tcgen._model.model import Model
from tcgen._numerics.components import closed_classes
from tcgen._numerics.gth import gth

from .._compiler.program import Program
from .._engine.machine import PILOT, Machine, Stream, stream
from .._estimators.long_run import grain_of, growing_in
from .._output_analysis import batch_means
from .._output_analysis.batch_means import Floats
from .._output_analysis.intervals import Intervals, listed
from .._output_analysis.replications import Analysis, Replication, Sampler
from .blocks import Blocks
from .sojourns import GROUPS, simulate_sojourns

# The estimate of the error is rough, so the intervals take it this many times.
_MARGIN = 1.5
# The stays need be no more precise than the run: they get this many events over its squared precision.
_EVENTS_A_VARIANCE = 500
_JACKKNIFE, _SOJOURN_EVENTS = 24, 4_000_000


class Courtois(Sampler):
    """The sampler of Courtois' method. Its position is a state in each block, and the random stream."""

    program: Program

    def __init__(
        self, model: Model, slow: float | None, seed: int, budget: int, precision: float | None
    ) -> None:
        blocks = Blocks(model, slow, stream(seed, PILOT), budget)
        self.program, self.pilot_events, self._slow = blocks.program, blocks.events, blocks.slow
        self.measures = self.program.model.measures[: len(model.measures)]
        self._starts = np.array(list(blocks.starts.values()), np.int64)
        number = {key: n for n, key in enumerate(blocks.starts)}
        # Where each move leads from each block; -1 if to no block that is known.
        self._targets = np.array(
            [
                [*(number.get(tuple(np.add(key, move).tolist()), -1) for move in blocks.moves), -1]
                for key in number
            ]
        )
        self.width = len(number) * (self.program.columns + len(model.components))
        self.grain = len(number) * grain_of(self.program) // 2
        self._sojourns = simulate_sojourns(
            blocks,
            lambda sums: self._shares(sums, np.flatnonzero(closed_classes(self._generator(sums))[0] == 0)),
            self.program.above[len(self.measures) :],
            stream(seed, PILOT, 1),
            min(4 * budget, _SOJOURN_EVENTS, int(_EVENTS_A_VARIANCE / (precision or 1e-3) ** 2)),
        )
        self.pilot_events += self._sojourns.events

    def begin(self, seed: int, number: int) -> tuple[NDArray[np.int64], Stream]:
        return self._starts, stream(seed, number)

    def extend(self, position: tuple[NDArray[np.int64], Stream], sizes: Sequence[int]) -> Replication:
        machine, states = Machine(self.program, position[1]), position[0].copy()
        sums, ends = [], []
        for size in sizes:
            for state in states:
                machine.start(state)
                sums.append(machine.batch(max(1, size // len(states))))
                state[:] = machine.state
            ends.append(states.ravel().astype(float))
        rows = np.reshape(sums, (len(sizes), -1))
        return Replication((states, machine.random.copy()), rows, np.array(ends), machine.events)

    def conclude(self, replications: Sequence[Replication]) -> Analysis:
        program, blocks, count = self.program, len(self._starts), len(self.measures)
        sums = np.array([run.sums for run in replications])
        sums = sums.reshape(*sums.shape[:2], blocks, -1)
        self._require_stable(np.array([run.ends for run in replications]))
        cut = max(batch_means.warm_up(sums[:, :, block, 1:], sums[:, :, block, 0]) for block in range(blocks))
        sums = sums[:, cut:]
        whole = sums.sum((0, 1))
        members = self._closed_class(self._generator(whole))
        shares = self._shares(whole, members)
        groups = batch_means.merged(sums.reshape(*sums.shape[:2], -1), _JACKKNIFE).reshape(-1, *whole.shape)
        with np.errstate(all="ignore"):
            weighted = (sums / sums[..., :1] * shares[:, None]).sum(2)
            found = batch_means.ratios(
                weighted[..., program.above[:count]], weighted[..., program.below[:count]]
            )
            value = self._values(whole, shares)
            # The shares are estimates too. Leaving out one group of batches at a time allows for that.
            others = [np.delete(groups, left_out, 0).sum(0) for left_out in range(len(groups))]
            spread = np.std([self._values(rest, self._shares(rest, members)) for rest in others], axis=0)
        half_width = batch_means.t_quantile(len(groups)) * np.sqrt(len(groups) - 1) * spread
        corrected, noise = self._corrected(whole, members)
        error = np.nan_to_num(abs(corrected - value))
        allowance = _MARGIN * error + np.nan_to_num(noise)
        half_width += allowance
        # What is the same throughout each block, such as a mode, needs no observing.
        fixed = (found.seen == 0) & (value != 0)
        intervals = Intervals(program.counted)
        found = found._replace(
            value=value, half_width=half_width, seen=found.seen + fixed, seldom=found.seldom & ~fixed
        )
        intervals.add(self.measures, found)
        rates = whole[:, program.above[count:]] / whole[:, :1]
        stay = sum(run.events for run in replications) * (1 - cut / len(replications[0].sums)) / blocks
        with np.errstate(divide="ignore"):
            stay /= (rates.sum(1) * whole[:, 0]).max()
        with np.errstate(all="ignore"):
            errors = np.where(found.seldom, 0, error / np.fmax(np.minimum(abs(value), abs(corrected)), noise))
        worst = int(np.nan_to_num(errors, copy=False, posinf=0).argmax())
        warnings = [
            "Courtois' method is approximate: it takes each block to be in equilibrium, though one lasts "
            f"only {stay:.2g} events on average. The error from that is estimated at up to "
            f"{float(f'{100 * errors[worst]:.2g}'):g}%, in {self.measures[worst].key}. "
            "The intervals include it",
            *intervals.warnings(splitting=False),
        ]
        moves = sums[..., program.above[count:]]
        if rates[self._targets < 0].any() or ((rates > 0) & (np.mean(moves > 0, (0, 1)) < 0.1)).any():
            warnings.append(
                "some slow transitions were seldom enabled, so blocks may be missing or misjudged"
            )
        details = {"blocks": blocks, "slow": self._slow, "coupling_error": float(errors[worst])}
        allowances = {each.key: float(part) for each, part in zip(self.measures, allowance, strict=True)}
        return Analysis(intervals.values, warnings, details, allowances=allowances)

    def _corrected(self, whole: Floats, members: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """The values with stays in place of equilibrium, and their half-widths by the jackknife."""
        with np.errstate(all="ignore"):
            subsets = (self._sojourns.means(whole, each) for each in (np.ones(GROUPS), *(1 - np.eye(GROUPS))))
            values, *others = (self._values(each, self._shares(each, members)) for each in subsets)
            return values, batch_means.t_quantile(GROUPS) * np.sqrt(GROUPS - 1) * np.std(others, axis=0)

    def _require_stable(self, ends: Floats) -> None:
        for states in np.split(ends, len(self._starts), axis=2):
            if growing := growing_in(self.program, states):
                cause = f"{listed(growing)} grows without end within a block, which so has no equilibrium"
                raise NotApplicableError(cause, "Give it a capacity, or leave out --courtois.", self._place)

    @property
    def _place(self) -> Location:
        return Location(self.program.model.name)

    def _generator(self, sums: Floats) -> Floats:
        """The rates between the blocks, without the diagonal."""
        rates = np.zeros((len(sums), len(sums) + 1))
        moves = sums[:, self.program.above[len(self.measures) :]] / sums[:, :1]
        np.add.at(rates, (np.arange(len(sums))[:, None], self._targets), moves)
        return rates[:, :-1]

    def _closed_class(self, rates: Floats) -> NDArray[np.intp]:
        labels, count = closed_classes(rates)
        if count > 1:
            cause = "the chain between the blocks can end in several closed sets of blocks"
            raise NotApplicableError(cause, "Leave out --courtois.", self._place)
        return np.flatnonzero(labels == 0)

    def _shares(self, sums: Floats, members: NDArray[np.intp]) -> Floats:
        """The blocks' probabilities, by GTH, which keeps tiny ones accurate."""
        relative, shares = gth(self._generator(sums)[np.ix_(members, members)])[0], np.zeros(len(sums))
        shares[members] = relative / relative.sum()
        return shares

    def _values(self, sums: Floats, shares: Floats) -> Floats:
        means, count = (shares[:, None] * sums / sums[:, :1]).sum(0), len(self.measures)
        return np.asarray(means[self.program.above[:count]] / means[self.program.below[:count]])
