"""Percentiles from the times of all jobs, in bounded memory: each batch counts its jobs in fixed bins."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tcgen._kernels.native import kernel
from tcgen._model.timed.model import Percentile
from tcgen._problem.result import Curve, Value, value_of

from . import batch_means
from .batch_means import Floats

# The bins grow by this factor, from so many octaves below the least time of a trial run to so many above the
# greatest. They are also cut at so many of its quantiles, which resolves a narrow distribution.
_GROWTH, _BELOW, _ABOVE, _QUANTILES = 2 ** (1 / 24), 2, 12, 192
_MOST_OCTAVES, _MOST_ATOMS = 48, 128
# Times that differ by less than this share of the greatest are the same but for rounding.
_SAME = 1e-8
_DROPPED_BITS = 45  # which leaves 128 cells in an octave
_POINTS, _BARS = 20, 60
#: A percentile needs this many jobs beyond it.
_LEAST_JOBS = 40


class Bins:
    """Bins that suit the `sample` of a trial run. A time that it has repeatedly gets a bin of its own.

    Bin i holds the times above `edges[i - 1]` and up to `edges[i]`. The first holds the time 0.
    """

    def __init__(self, sample: Floats, has_atoms: bool) -> None:
        sample = np.sort(sample[np.isfinite(sample)])
        self.zero = _SAME * float(np.median(sample[sample > 0])) if has_atoms and sample.any() else 0.0
        sample = sample[sample > self.zero]
        low, high = (
            (sample[len(sample) // 1000] / 2**_BELOW, sample[-1] * 2**_ABOVE)
            if len(sample)
            else (2**-24, 2**24)
        )
        low = max(low, high / 2**_MOST_OCTAVES)
        edges = [[self.zero], low * _GROWTH ** np.arange(math.log(high / low, _GROWTH))]
        #: Whether most times are among a few values, so that little lies between them.
        self.is_lattice = False
        if len(sample):
            edges.append(np.quantile(sample, np.linspace(0, 1, _QUANTILES)) * (1 + 3 * _SAME))
        if len(sample) and has_atoms:
            firsts = np.flatnonzero(np.diff(sample, prepend=0) > _SAME * sample)
            counts = np.diff(firsts, append=len(sample))
            atoms = sample[firsts[(common := np.argsort(-counts)[:_MOST_ATOMS])[counts[common] > 1]]]
            edges += [atoms * (1 - 3 * _SAME), atoms * (1 + 3 * _SAME)]
            self.is_lattice = bool(counts[counts > 1].sum() > len(sample) / 2)
        self.edges: Floats = np.unique(np.concatenate(edges))
        # The leading bits of a time say where to begin the search for its bin.
        self._first = int(np.float64(low).view(np.int64)) >> _DROPPED_BITS
        cells = np.arange(self._first, (int(self.edges[-1].view(np.int64)) >> _DROPPED_BITS) + 1)
        self._guesses = np.append(0, self.edges.searchsorted((cells << _DROPPED_BITS).view(float))).astype(
            np.int32
        )

    def __len__(self) -> int:
        return len(self.edges) + 1

    def new_extremes(self) -> Floats:
        """Room for the least and the greatest time of each bin."""
        return np.tile([math.inf, -math.inf], (len(self), 1))

    def count(self, times: Floats, counts: Floats, extremes: Floats) -> None:
        _count(times, np.append(self.edges, math.inf), self._guesses, self._first - 1, counts, extremes)


@kernel
def _count(
    times: Floats, edges: Floats, guesses: NDArray[np.int32], first: int, counts: Floats, extremes: Floats
) -> None:
    bits = times.view(np.int64)
    for number, time in enumerate(times):
        place = np.uint64(guesses[min(max((bits[number] >> _DROPPED_BITS) - first, 0), len(guesses) - 1)])
        place += np.uint64(edges[place] < time)
        while edges[place] < time:
            place += np.uint64(1)
        counts[place] += 1
        extremes[place, 0] = min(extremes[place, 0], time)
        extremes[place, 1] = max(extremes[place, 1], time)


class Histogram:
    """A distribution function, from the jobs in each bin by replication and batch.

    The first `warm_up` batches are dropped, or more; None says that the batches are whole, independent runs.
    """

    def __init__(self, bins: Bins, counts: Floats, extremes: Sequence[Floats], warm_up: int | None) -> None:
        self._bins, self._independent, jobs = bins, warm_up is None, counts.sum(2)
        self._least = np.min([each[:, 0] for each in extremes], axis=0).clip(0)
        self._greatest = np.max([each[:, 1] for each in extremes], axis=0)
        self._least[0] = self._greatest[0] = 0.0
        if warm_up is not None:
            work = (counts @ np.append(bins.edges, bins.edges[-1]))[..., None]
            warm_up = max(warm_up, batch_means.warm_up(work, jobs))
        self._counts, self._jobs = counts[:, warm_up:], jobs[:, warm_up:, None]
        self.jobs = float(self._jobs.sum())
        self._chances = np.cumsum(self._counts.sum((0, 1))) / max(self.jobs, 1)

    def percentile(self, wanted: Percentile, trusted: bool) -> Value:
        """Estimate a percentile. Its interval is that of the distribution function, mapped back.

        Source: Woodruff, "Confidence intervals for medians and other position measures".
        """
        share, place = wanted.share, int(np.searchsorted(self._chances, wanted.share))
        found = self._at([max(place - 1, 0), place])
        only = found.value[1] == 1 and (not place or not found.value[0]) and self._is_atom(place)
        few = self.jobs * min(share, 1 - share) < _LEAST_JOBS
        ends = [self._inverse(share), math.nan, math.nan]
        if trusted and not few and (only or not (found.unsettled.any() or found.seldom.all())):
            half = np.nan_to_num(found.half_width).max()
            ends[1:] = self._inverse(share - half, -1), self._inverse(share + half, 1)
        value, *sides = (wanted.factor * time + wanted.offset for time in ends)
        if math.isnan(sum(sides)):
            return value_of(wanted.measure, value)
        return value_of(wanted.measure, value, min(sides), max(sides), "confidence")

    def curve(self, name: str, trusted: bool, whole_steps: bool) -> Curve:
        """Return the distribution function at about even steps, up to about the 99.5th percentile."""
        last, edges = self._inverse(0.995), self._bins.edges
        step = max(2.0 ** math.ceil(math.log2((last or 1) / _POINTS)), whole_steps)
        places = np.searchsorted(edges, np.arange(math.ceil(last / step) + 1) * step)
        chosen = np.unique(np.minimum(places, len(edges) - 1))
        found = self._at(chosen.tolist())
        half = np.where(found.seldom | found.unsettled | (not trusted), np.nan, found.half_width)
        low, high = (np.clip(found.value + sign * half, 0, 1).tolist() for sign in (-1, 1))
        x = (np.floor(edges[chosen]) if whole_steps else np.where(chosen, edges[chosen], 0)).tolist()
        return Curve(
            f"distribution of {name}",
            "time",
            "probability within",
            x,
            found.value.tolist(),
            low,
            high,
            "confidence",
        )

    def bars(self, name: str) -> Curve:
        """The share of the jobs in bars of one width, each from its x on, up to the 99.9th percentile."""
        last = self._inverse(0.999) or 1.0
        unit = 10.0 ** math.floor(math.log10(last / _BARS))
        width = next(unit * each for each in (1, 2, 5, 10) if unit * each * _BARS >= last)
        ends = width * np.arange(math.floor(last / width * (1 + _SAME)) + 2)
        used = np.flatnonzero(np.diff(self._chances, prepend=0))
        times = np.column_stack([self._least[used], self._greatest[used]]).ravel()
        chances = np.column_stack([np.append(0, self._chances)[used], self._chances[used]]).ravel()
        below = np.interp(ends * (1 - 4 * _SAME) - 1e-300, times, chances, left=0)
        return Curve(
            f"histogram of {name}", "time", "share of the jobs", ends[:-1].tolist(), np.diff(below).tolist()
        )

    def _is_atom(self, place: int) -> bool:
        return bool(self._greatest[place] - self._least[place] <= 8 * _SAME * self._greatest[place])

    def _at(self, places: list[int]) -> batch_means.Estimates:
        within = np.stack([self._counts[..., : place + 1].sum(2) for place in places], axis=2)
        return batch_means.ratios(within, np.broadcast_to(self._jobs, within.shape), self._independent)

    def _inverse(self, chance: float, side: int = 0) -> float:
        """The time for a probability. Within a bin the tail is exponential; on a lattice, `side` rounds."""
        if not 0 < chance <= self._chances[-1]:
            return math.nan
        place = int(np.searchsorted(self._chances, chance))
        least, greatest = self._least[place], self._greatest[place]
        if self._is_atom(place):
            return float(f"{least:.9g}")
        if self._bins.is_lattice and side:
            return float(least if side < 0 else greatest)
        before, after = 1 - self._chances[place - 1 : place + 1]
        part = (
            math.log(before / (1 - chance)) / math.log(before / after)
            if after > 0
            else 1 - (1 - chance) / before
        )
        return float(least + part * (greatest - least))
