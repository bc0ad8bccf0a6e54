"""From proved bounds to the values of a result."""

from collections.abc import Iterator, Sequence

from tcgen._model.model import Measure
from tcgen._problem.result import Value, value_of

from .._absorption import listed


def bounded(measure: Measure, low: float, high: float, moment: float | None = None) -> Value:
    return value_of(measure, low + (high - low) / 2, low, high, "bound", moment)


def too_wide(values: Sequence[Value], tolerance: float) -> Iterator[str]:
    """A warning, if some of the values miss the tolerance."""
    wide = {
        value.key: None
        for value in values
        if value.low is not None and value.high is not None and value.value is not None
        if value.high - value.low > max(2 * tolerance * abs(value.value), 1e-250)
    }
    if wide:
        names = listed(list(wide))
        yield f"{names} could not be proved to the tolerance {tolerance:g}; the intervals shown hold"
