"""Measures of the times that single jobs take: percentiles, probabilities and service levels."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from tcgen._base.errors import InputError, Location
from tcgen._model.expr import Expr
from tcgen._model.model import Measure, Reward, measure_key
from tcgen._model.semantics import COMPARISONS
from tcgen._model.traversal import walk

from .network import Ref, UserMeasure

#: `delay` is the time until a service begins. It is infinite for a job that is lost or abandons before.
Quantity: TypeAlias = Literal["response_time", "waiting_time", "delay"]
_TIMES: dict[str, Quantity] = {"response_time": "response_time", "waiting_time": "waiting_time"}
_MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}
_SIGNS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}


class Statistic(Expr):
    """A percentile of a time, or with a `test` the probability that the time so compares to the `number`."""

    __slots__ = ("number", "of", "quantity", "test")

    def __init__(self, of: Ref, quantity: Quantity, test: str | None, number: float) -> None:
        if quantity == "delay" or test is None:
            text = f"{'service_level' if test else 'percentile'}({of.data}, {number:.15g})"
        else:
            text = f"probability({of.data} {_SIGNS[test]} {number:.15g})"
        super().__init__("statistic", (), text, float, -math.inf, math.inf)
        self.of, self.quantity, self.test, self.number = of, quantity, test, number

    def __reduce__(self) -> tuple[Any, ...]:
        return Statistic, (self.of, self.quantity, self.test, self.number)


def percentile(time: Expr, percent: Expr, place: Location) -> Expr:
    if not isinstance(time, Ref) or time.member.casefold() not in _TIMES:
        remedy = (
            "Write percentile(Node.response_time, 99), or waiting_time. For a length, use --distributions."
        )
        raise InputError(f"percentile needs a job's time, not {time}", remedy, place)
    if not (percent.is_constant and 0 < percent.data < 100):
        raise InputError(f"the percentile cannot be {percent}", "Give a number between 0 and 100.", place)
    return Statistic(time, _TIMES[time.member.casefold()], None, float(percent.data))


def probability(condition: Expr, place: Location) -> Expr:
    """The probability of a condition on a job's time. That of a condition on the state is its mean."""
    times = [each for each in walk([condition]) if isinstance(each, Ref) and each.member.casefold() in _TIMES]
    if not times and (condition.type is bool):
        return condition
    if times and condition.op in COMPARISONS and any(each is times[0] for each in condition.args):
        first, second = condition.args
        test, limit = (
            (condition.op, second)
            if first is times[0]
            else (_MIRRORED.get(condition.op, condition.op), first)
        )
        if limit.is_constant and limit.data == 0:
            test = {"eq": "le", "ne": "gt"}.get(test, test)
        if limit.is_constant and 0 <= limit.data < math.inf and test in _SIGNS:
            return Statistic(times[0], _TIMES[times[0].member.casefold()], test, float(limit.data))
    remedy = "Compare one time with a number of at least 0, as in probability(Q.waiting_time > 10)."
    raise InputError(f"probability cannot be taken of {condition}", remedy, place)


def service_level(node: Expr, time: Expr, place: Location) -> Expr:
    if not isinstance(node, Ref):
        raise InputError(f"service_level needs a node, not {node}", "Write service_level(Calls, 20).", place)
    if not (time.is_constant and 0 <= time.data < math.inf):
        raise InputError(
            f"the time of a service level cannot be {time}", "Give a number of at least 0.", place
        )
    return Statistic(node, "delay", "le", float(time.data))


class Subject(NamedTuple):
    """A time of the jobs at a node or in the system, of one class or of all."""

    quantity: Quantity
    node: str
    job_class: str | None = None

    @property
    def key(self) -> str:
        return measure_key(*self)


@dataclass(frozen=True)
class JobMeasure:
    """The `measure` is factor × x + offset, where x is a percentile of the subject or a probability.

    With a `test`, x is the probability that the time so compares to the `number`.
    """

    measure: Measure
    subject: Subject
    test: str | None
    number: float
    factor: float = 1.0
    offset: float = 0.0
    place: Location | None = None


class Followed(NamedTuple):
    """What `--response-time` asks for: at some nodes, percentiles and the chances of missing deadlines."""

    nodes: tuple[str, ...] = ()
    percentiles: tuple[float, ...] = (50, 90, 95, 99, 99.9)
    deadlines: tuple[float, ...] = ()

    def measures(self, subject: Subject) -> list[JobMeasure]:
        return [
            JobMeasure(
                Measure(f"response_time_{stem}{each:.15g}", Reward(), None, *subject[1:]), subject, test, each
            )
            for stem, test, numbers in (("p", None, self.percentiles), ("over_", "gt", self.deadlines))
            for each in numbers
        ]


def statistics_in(expr: Expr) -> list[Statistic]:
    return [each for each in walk([expr]) if isinstance(each, Statistic)]


def scaled(measure: UserMeasure, value: Expr) -> tuple[Statistic, float, float]:
    """Split a measure into its statistic, a factor and an offset."""
    factor, offset = 1.0, 0.0
    while not isinstance(value, Statistic):
        numbers = [arg.data for arg in value.args if arg.is_constant]
        others = [arg for arg in value.args if not arg.is_constant]
        divides = value.op == "div" and value.args[1].is_constant
        if len(others) != 1 or not (value.op in ("add", "mul") or divides):
            cause = (
                f"{measure.name} combines a percentile, a probability or a service level with something else"
            )
            raise InputError(
                cause, "Only add and multiply by numbers, and give each its own measure.", measure.place
            )
        if value.op == "add":
            offset += factor * sum(numbers)
        else:
            factor = factor / numbers[0] if divides else factor * numbers[0]
        value = others[0]
    return value, factor, offset
