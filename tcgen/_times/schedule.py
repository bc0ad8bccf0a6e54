"""Values that change with the time of day, and the stretches in which none of them does."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from tcgen._base.errors import InputError, LimitError, Location
from tcgen._model.expr import Component, Expr, as_expr, where
from tcgen._model.model import Timetable

MOST_STRETCHES = 2000


@dataclass(frozen=True)
class Schedule:
    """From each of the increasing times `at` on, one of the `values` holds.

    Before the first time the last value holds, as it does at the end of the `period`.
    """

    at: tuple[float, ...]
    values: tuple[float, ...]
    period: float = math.inf

    def value_at(self, time: float) -> float:
        return self.values[bisect_right(self.at, time % self.period) - 1]

    def over(self, timetable: Timetable) -> Expr:
        """Its value in the present stretch."""
        spans = zip(timetable.starts, timetable.lengths, strict=True)
        return by_stretch(
            timetable, [self.value_at(start + min(length, start + 1) / 2) for start, length in spans]
        )


def by_stretch(timetable: Timetable, values: Sequence[float]) -> Expr:
    """The expression that has one of the values in each stretch."""

    def among(first: int, end: int) -> Expr:
        if len(set(values[first:end])) == 1:
            return as_expr(values[first])
        middle = (first + end) // 2
        return where(timetable.stretch < middle, among(first, middle), among(middle, end))

    return among(0, len(values))


def timetable_of(schedules: Sequence[Schedule], place: Location | None) -> Timetable:
    """Merge schedules. Their common period is the least multiple of all their periods."""
    periods = {each.period for each in schedules}
    if periods == {math.inf}:
        return _timetable({time for each in schedules for time in each.at}, math.inf, place)
    if math.inf in periods:
        raise InputError("only some of the schedules have a period", "Give one to all, or to none.", place)
    shortest = min(periods)
    ratios = {period: Fraction(period / shortest).limit_denominator(MOST_STRETCHES) for period in periods}
    multiple = math.lcm(*(ratio.numerator for ratio in ratios.values()))
    rounds = [int(multiple / ratios[each.period]) for each in schedules]
    commensurate = all(math.isclose(ratio, period / shortest) for period, ratio in ratios.items())
    starts = {0.0}
    for each, count in zip(schedules, rounds, strict=True):
        if commensurate and count * len(each.at) <= MOST_STRETCHES:
            starts.update(float(f"{n * each.period + time:.14g}") for n in range(count) for time in each.at)
        else:
            commensurate = False
    if not commensurate or len(starts) > MOST_STRETCHES:
        cause = f"the schedules have no common period with at most {MOST_STRETCHES:,} stretches"
        raise LimitError(cause, "Give them the same period.", place)
    return _timetable(starts, multiple * shortest, place)


def _timetable(times: set[float], period: float, place: Location | None) -> Timetable:
    starts = tuple(sorted({0.0, *times}))
    return Timetable(Component("(schedule).Stretch", 0, len(starts) - 1, "(schedule)", place), starts, period)
