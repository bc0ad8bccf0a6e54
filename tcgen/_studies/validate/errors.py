"""How far one result is from another, and how much of that their intervals explain."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from tcgen._base.errors import TcgenError
from tcgen._network.product_form_routes import chains_of
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result, Value

#: The relative difference, beyond their intervals, at which two exact methods disagree.
AGREEMENT = 1e-6
#: The measures whose largest relative error is reported beside that of the queue lengths.
BESIDE = ("throughput", "utilization", "response_time")
# How many times its width an interval is trusted to. Of hundreds of 95% intervals some miss, but hardly any
# by twice their half-width, which is four standard deviations.
_TRUST = {"bound": 1.0, "confidence": 2.0, "estimate": 10.0, "none": 0.0}
_ZERO = 1e-12


class Distance(NamedTuple):
    """The largest error, at the measure `key`; and the largest that remains beyond the intervals."""

    error: float
    key: str
    certain: float


class ErrorMeasure:
    """The error of a result, given a reference.

    In a network it is the largest |Q - Q*| / N over the stations and closed classes, and |Q - Q*| / Q* over
    open ones (Chugh, section 5.2). In another model it is the largest relative error of a measure.
    """

    def __init__(self, problem: Problem, reference: Result) -> None:
        self.reference = reference
        self._values = {value.key: value for value in reference if value.value is not None}
        self._scales = _lengths(problem, reference)
        #: Whether the error is that of queue lengths.
        self.by_length = bool(self._scales)
        if not self.by_length:
            self._scales = dict.fromkeys(self._values, 0.0)
            if problem.description.layered is not None:
                self._scales = {k: 0.0 for k, v in self._values.items() if v.name in BESIDE} or self._scales

    @property
    def noise(self) -> float:
        """The reference's own uncertainty, in the unit of the errors; infinite if it has no use as one."""
        details = self.reference.details
        # A run that is too short for some measures is too short for the others too, whatever their intervals.
        if details.get("drifting") or not self._scales.keys().isdisjoint(details.get("unsettled", ())):
            return math.inf
        widths = [self._share(key, _radius(self._values[key], self.reference)) for key in self._scales]
        return max((width for width in widths if width < math.inf), default=math.inf)

    def distance(self, result: Result) -> Distance | None:
        """Return a result's largest error, or None if it shares no measure with the reference."""
        found = []
        for value, true, gap in self._gaps(result):
            if value.key in self._scales and _radius(true, self.reference) < math.inf:
                # An approximation's bounds do not excuse its value, but noise does.
                own = _allowance(value, result) if result.method == "simulate" else 0.0
                rest = max(0.0, gap - own - _allowance(true, self.reference))
                found.append(Distance(self._share(value.key, gap), value.key, self._share(value.key, rest)))
        return max(found)._replace(certain=max(each.certain for each in found)) if found else None

    def beside(self, result: Result) -> dict[str, float]:
        errors: dict[str, float] = {}
        for value, true, gap in self._gaps(result):
            if value.name in BESIDE and value.node is not None and abs(true.value or 0) > _ZERO:
                errors[value.name] = max(errors.get(value.name, 0.0), gap / abs(true.value or 1))
        return errors

    def _gaps(self, result: Result) -> Iterator[tuple[Value, Value, float]]:
        for value in result:
            if value.value is not None and (true := self._values.get(value.key)):
                yield value, true, abs(value.value - (true.value or 0))

    def _share(self, key: str, amount: float) -> float:
        """Turn a difference into an error. Where the true value is 0, the error is absolute."""
        return amount / (self._scales[key] or abs(self._values[key].value or 0) or 1)


def disagreement(first: Result, second: Result) -> str | None:
    """The measure, of all that they share, on which two results differ most beyond their intervals."""
    others = {value.key: value for value in second}
    worst, text = 0.0, None
    for a in first:
        if (b := others.get(a.key)) is None or a.value is None or b.value is None:
            continue
        size = max(abs(a.value), abs(b.value))
        excess = abs(a.value - b.value) - _allowance(a, first) - _allowance(b, second)
        # Without an interval, a difference of two numbers may be rounding alone.
        floor = _ZERO if "none" in (a.interval, b.interval) or not (a.value and b.value) else 0.0
        if excess > AGREEMENT * size + floor and excess / size > worst:
            worst = excess / size
            text = f"{a.key} is {a.value:.9g} by {first.method} and {b.value:.9g} by {second.method}"
    return text


def _radius(value: Value, result: Result) -> float:
    if value.value is None or value.interval == "none":
        return 0.0 if result.exact else math.inf
    if value.low is None or value.high is None:
        return math.inf
    return max(value.high - value.value, value.value - value.low)


def _allowance(value: Value, result: Result) -> float:
    radius = _radius(value, result)
    return radius if radius == math.inf else _TRUST[value.interval] * radius


def _lengths(problem: Problem, reference: Result) -> dict[str, float]:
    """The key of each queue length to compare, with its population; 0 for an open class."""
    network = problem.description.network
    if network is None or problem.description.layered is not None:
        return {}
    declared = {node.name for node in network.nodes}
    whole = "System" if "system" not in map(str.casefold, declared) else "(System)"
    lengths = [
        v for v in reference if v.name == "length" and v.node not in (None, whole) and v.value is not None
    ]
    by_class = {value.node for value in lengths if value.job_class is not None}
    lengths = [value for value in lengths if value.job_class is not None or value.node not in by_class]
    populations = _populations(problem)
    # Where the routes do not tell, as with forks, all that is known is whether jobs come from outside.
    closed = not any(value.node == whole and value.name == "throughput" for value in reference)
    jobs: dict[str | None, float] = {}
    for value in lengths if closed else ():
        jobs[value.job_class] = jobs.get(value.job_class, 0.0) + (value.value or 0)
    return {v.key: populations.get((v.node, v.job_class), jobs.get(v.job_class, 0.0)) for v in lengths}


def _populations(problem: Problem) -> dict[tuple[str | None, str | None], float]:
    """For each station and class, the jobs of its chain. Classes that jobs switch between share one."""
    with suppress(TcgenError):
        if problem.description.outline is not None:
            outline = problem.description.outline()
            return {
                (
                    visit.centre,
                    outline.centres[visit.centre].class_names.get(visit.job_class),
                ): chain.population
                for chain in chains_of(outline)
                for visit in chain.visits
            }
    return {}
