"""What every method returns."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from tcgen._base.errors import suggest
from tcgen._model.model import Measure, measure_key

from .display import Displayed

Interval = Literal["bound", "confidence", "estimate", "none"]
#: The measures that each class has at a node, with their value where it never comes.
_WITHOUT_JOBS = {
    **dict.fromkeys(("length", "throughput", "utilization", "loss_rate", "abandon_rate", "blocked"), 0.0),
    **dict.fromkeys(("response_time", "waiting_time")),
}


@dataclass(frozen=True)
class Value:
    """One measure's value, and how exact it is. What does not exist is None, never NaN.

    Attributes
    ----------
    name, node, job_class
        Which measure it is. A model's own measure has no node, and a total has no class.
    value
        The number.
    low, high
        The ends of its interval.
    interval
        What the interval is: a proved `bound`, a 95% `confidence` interval, an `estimate` of the numerical
        error, or `none`.
    time
        The time at which it holds; None in the long run.
    """

    name: str
    node: str | None
    job_class: str | None
    value: float | None
    low: float | None = None
    high: float | None = None
    interval: Interval = "none"
    time: float | None = None

    def __post_init__(self) -> None:
        for name in ("value", "low", "high"):
            number = getattr(self, name)
            finite = number is not None and math.isfinite(number)
            object.__setattr__(self, name, float(number) + 0.0 if finite else None)
        if self.value is None or (self.low is None and self.high is None):
            for name, nothing in (("low", None), ("high", None), ("interval", "none")):
                object.__setattr__(self, name, nothing)

    def __float__(self) -> float:
        return math.nan if self.value is None else self.value

    @property
    def key(self) -> str:
        """`Node.measure[Class]`, without the parts that it does not have."""
        return measure_key(self.name, self.node, self.job_class)


def value_of(
    measure: Measure,
    value: float | None,
    low: float | None = None,
    high: float | None = None,
    interval: Interval = "none",
    time: float | None = None,
) -> Value:
    """The value of one of a model's measures."""
    return Value(measure.name, measure.node, measure.job_class, value, low, high, interval, time)


@dataclass(frozen=True)
class Curve:
    """A function that a method has computed, such as the distribution of a queue's length."""

    name: str
    x_label: str
    y_label: str
    x: Sequence[float]
    y: Sequence[float]
    low: Sequence[float] | None = None
    high: Sequence[float] | None = None
    interval: Interval = "none"

    def values(self) -> Iterator[Value]:
        """Return the points of the curve.

        Yields
        ------
        Iterator[Value]
            One `Value` for each of the `x`, with its interval.

        Examples
        --------
        >>> system = tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 3  nu = 1 )")
        >>> [round(point.value, 6) for point in system.solve(distributions=True).curves[0].values()]
        [0.75, 0.25]
        """
        unknown = [None] * len(self.y)
        lows, highs = (unknown if ends is None else ends for ends in (self.low, self.high))
        for y, low, high in zip(self.y, lows, highs, strict=True):
            yield Value(self.name, None, None, y, low, high, self.interval)


@dataclass(frozen=True)
class Stretch:
    """The means of the `measures` over the part of each period from `start` to `end`."""

    start: float
    end: float
    measures: Sequence[Value]

    def __getitem__(self, key: str) -> Value:
        return Result("", "", self.measures)[key]


class Deferred:
    """A value that is computed when it is first read, copied or pickled."""

    def __init__(self, compute: Callable[[], Any]) -> None:
        self.compute = compute

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.getitem, ([self.compute()], 0)


class _Probabilities:
    """The attribute of a result that may be given a `Deferred`."""

    def __get__(self, result: "Result | None", _owner: type) -> Any:
        if result is None:
            return None
        own = vars(result)
        if isinstance(own["probabilities"], Deferred):
            own["probabilities"] = own["probabilities"].compute()
        return own["probabilities"]

    def __set__(self, result: "Result", value: Any) -> None:
        vars(result)["probabilities"] = value


@dataclass(repr=False)
class Result(Displayed):
    """The values of a model's measures, with the method that found them.

    `result["Cpu.length"]` is one `Value`, and iterating gives all.

    Attributes
    ----------
    model, method
        The names of the model, and of the method that ran.
    measures
        The values.
    exact
        Whether the method solves the model itself, and not an approximation or a sample of it.
    states, transitions
        The size of the chain, if one was generated.
    seconds
        The time that each stage took.
    warnings
        What the reader of the numbers should know.
    details
        What only some methods report, such as `events` and `seed`.
    curves
        Distributions, if they were asked for.
    probabilities
        One entry for each state of `System.generate()`, if the method computes them. After a lumped
        solution, reading them solves the whole chain; they are None if that does not fit.
    stretches
        For a model with schedules, the measures in each stretch in which none changes.
    histograms
        From a simulation, one for each time that a measure takes a percentile or a probability of.
    """

    model: str
    method: str
    measures: Sequence[Value]
    exact: bool = True
    states: int | None = None
    transitions: int | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    curves: list[Curve] = field(default_factory=list)
    probabilities: Any = field(default=None, repr=False, compare=False)
    #: The declared classes that never reach a node. Tables leave their measures out; records have them.
    _absent: Mapping[str, Sequence[str]] = field(default_factory=dict, repr=False, compare=False)
    stretches: list[Stretch] = field(default_factory=list)
    histograms: list[Curve] = field(default_factory=list, repr=False)

    def __iter__(self) -> Iterator[Value]:
        return iter(self.measures)

    def __contains__(self, key: object) -> bool:
        """Whether it has a measure with this key, or this very value."""
        if not isinstance(key, str):
            return key in self.measures
        return any(value.key.casefold() == key.casefold() for value in self._all())

    def __getitem__(self, key: str) -> Value:
        """The value with this key; on a grid of times, the last."""
        found = [value for value in self.measures if value.key == key]
        found = found or [value for value in self._all() if value.key.casefold() == key.casefold()]
        if not found:
            raise KeyError(
                f"there is no measure {key}. {suggest(key, (v.key for v in self.measures), 'measures')}"
            )
        return found[-1]

    def records(self) -> list[dict[str, Any]]:
        """Return the measures as plain data, from which `pandas.DataFrame` makes a table.

        Returns
        -------
        list[dict[str, Any]]
            One dictionary for each measure, as in the JSON output.

        Examples
        --------
        >>> list(tcgen.from_demands([1, 2], 3).solve().records()[0])
        ['name', 'node', 'class', 'value', 'low', 'high', 'interval']
        """
        timed = any(value.time is not None for value in self.measures)
        return [
            {"name": v.name, "node": v.node, "class": v.job_class, "value": v.value}
            | {"low": v.low, "high": v.high, "interval": v.interval}
            | ({"time": v.time} if timed else {})
            for v in self._all()
        ]

    def _all(self) -> Iterator[Value]:
        yield from self.measures
        for v in self.measures if self._absent else ():
            if v.node and v.job_class is None and v.name in _WITHOUT_JOBS:
                nothing = _WITHOUT_JOBS[v.name]
                for job_class in self._absent.get(v.node, ()):
                    yield Value(v.name, v.node, job_class, nothing, nothing, nothing, "bound", v.time)

    def to_dict(self) -> dict[str, Any]:
        """Return the whole result as plain data.

        Returns
        -------
        dict[str, Any]
            The document that `--json` prints.

        Examples
        --------
        >>> tcgen.from_demands([1, 2], 3).solve("mva").to_dict()["method"]
        'mva'
        """
        stretches = [
            {"start": each.start, "end": each.end, "measures": Result("", "", each.measures).records()}
            for each in self.stretches
        ]
        return {
            "model": self.model,
            "method": self.method,
            "exact": self.exact,
            "states": self.states,
            "transitions": self.transitions,
            **self.details,
            "seconds": self.seconds,
            "measures": self.records(),
            **({"curves": [vars(curve).copy() for curve in self.curves]} if self.curves else {}),
            **({"stretches": stretches} if stretches else {}),
            **({"histograms": [vars(curve).copy() for curve in self.histograms]} if self.histograms else {}),
            "warnings": self.warnings,
        }


Result.probabilities = _Probabilities()


def restricted(result: Result, measures: Sequence[Value]) -> Result:
    """Return a result that has these measures and no others, not even those of absent job classes."""
    return replace(result, measures=list(measures), _absent={})
