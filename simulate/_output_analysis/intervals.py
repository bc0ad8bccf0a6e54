"""From estimates to values: which of them deserve an interval, and what to say of the others."""

from collections.abc import Iterable, Sequence

import numpy as np

from tcgen._base import text
from tcgen._model.model import Measure
from tcgen._model.updates import Counter
from tcgen._problem.result import Value, value_of

from .._compiler.terms import linear_terms
from .batch_means import AMPLE, Estimates

_ROUNDING = 1e-13


def listed(names: Iterable[str]) -> str:
    """The first few distinct names, for a message."""
    return text.listed(list(dict.fromkeys(names)))


class Intervals:
    """Collects the values of a model's measures, and the names of those that get no interval."""

    def __init__(self, counted: set[Counter]) -> None:
        self.values: list[Value] = []
        self._counted = counted
        self._unseen: list[str] = []
        self._seldom: list[str] = []
        self._unsettled: list[str] = []
        self._span = np.inf

    def add(self, measures: Sequence[Measure], found: Estimates, time: float | None = None) -> None:
        for measure, value, half, seen, seldom, unsettled, span in zip(
            measures, *(a.tolist() for a in found), strict=True
        ):
            if seen == 0 and (time == 0 or self._is_fixed(measure, value, time)):
                half = 0.0
            elif seldom or unsettled:
                if np.isfinite(value):
                    (self._unsettled if unsettled else self._seldom if seen else self._unseen).append(
                        measure.key
                    )
                half, self._span = np.nan, min(self._span, span if unsettled else np.inf)
            if half <= _ROUNDING * abs(value):  # a population of 12 is not 12.000000000000002
                value, half = float(f"{value:.13g}"), 0.0
            low = value - half
            if low < 0 <= value and measure.reward.state.low >= 0:
                low = 0.0
            self.values.append(value_of(measure, value, low, value + half, "confidence", time))

    def warnings(self, explained: Iterable[str] = (), splitting: bool = True, events: int = 0) -> list[str]:
        """Say which measures have no interval and why, except for those that are `explained` elsewhere.

        Given the `events` of the run, it says how many more are needed.
        """
        known = set(explained)
        remedy = "Raise --events" + (", or use --rare MEASURE" if splitting else "")
        drifting = "still drifting, or correlated over most of the run, or different in each replication"
        enough = events * max(AMPLE / self._span, 4)
        longer = f" to {float(f'{enough:.1g}'):,.0f} or more" if events else ""
        reasons = (
            (self._unsettled, f"{drifting}. The other intervals may be too narrow. Raise --events{longer}"),
            (self._seldom, f"seen too seldom to estimate. {remedy}"),
            (self._unseen, f"never seen to change, so constant or changed too rarely. {remedy}"),
        )
        return [
            f"no interval for {listed(left)}: {reason}"
            for keys, reason in reasons
            if (left := [key for key in keys if key not in known])
        ]

    def _is_fixed(self, measure: Measure, value: float, time: float | None) -> bool:
        """Whether a measure that never moved is a constant, or a conserved sum such as a population."""
        if not self._counted.isdisjoint(measure.reward.counters):
            return False
        state = measure.reward.state
        if value and measure.per and not self._counted.isdisjoint(measure.per.counters):
            return False  # one job alone shows no spread
        terms = list(linear_terms(state))
        # A single component that has one value at a time in every run may well have another in the next.
        conserved = (time is None or len(terms) > 1) and not any(term.args for term in terms)
        return state.is_constant or (value != 0 and conserved)
