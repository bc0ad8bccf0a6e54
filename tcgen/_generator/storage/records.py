"""What is noted of each job, for the measures of its times and for the log of its visits.

A node reports what happens to the job in hand. A chain keeps no records, so there it all comes to nothing.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from tcgen._base.errors import NotApplicableError
from tcgen._model.construction.step import Step
from tcgen._model.expr import (
    FALSE,
    ONE,
    ZERO,
    Component,
    Expr,
    Operand,
    as_expr,
    call,
    compare,
    maximum,
    minimum,
    where,
)
from tcgen._model.model import Measure, Reward
from tcgen._model.timed.model import Percentile
from tcgen._model.timed.pools import Field, Pool
from tcgen._model.timed.statements import HAND, UNIFORM, Series
from tcgen._model.timed.step import timed
from tcgen._model.updates import Counter
from tcgen._network.job_measures import JobMeasure, Quantity

from .owner import Owner

#: The columns of the log. Those that hold labels have the numbers of these, and a missing time is NaN.
LOG_COLUMNS = ("job", "class", "node", "outcome", "found", "arrival", "start", "end", "exit", "waiting_time")


class Records:
    """The records of a model that keeps none."""

    #: In a part of a job, the record that it shares with its siblings.
    family: Field | None = None

    def follows(self, node: Owner) -> bool:
        """Whether the times of a node's jobs are wanted."""
        return False

    def is_part(self, step: Step) -> Expr:
        return FALSE

    def create(self, step: Step, numbered: bool = True) -> None:
        """Take a new record in hand. If it is `numbered`, it is the next job of the log."""

    def require(self, step: Step) -> None:
        """Give a record to a job that comes without one, such as a token."""

    def put_down(self, step: Step) -> None:
        """Empty the hand, since a pool holds the job."""

    def enter(self, job_class: str | None, step: Step) -> None:
        """A job comes from outside."""

    def finish(self, step: Step) -> None:
        """The job is about to end with its work done."""

    def end(self, counts: bool, step: Step) -> None:
        """The job is no more. Unless it was turned away at once, its time in the system `counts`."""

    def drop(self, node: Owner, step: Step) -> None:
        """Forget the job, if it is still in hand: the node keeps only a count of it."""

    def arrive(self, node: Owner, found: Operand, step: Step) -> None:
        """A visit begins. The job has `found` so many others there."""

    def start(self, node: Owner, job_class: str | None, share: Expr, step: Step) -> None:
        """The job is served from now on, by this `share` of a server."""

    def stop(self, node: Owner, share: Expr, step: Step) -> None:
        """The job is served no more."""

    def depart(self, node: Owner, job_class: str | None, outcome: str, step: Step) -> None:
        """The visit ends."""

    def turn_away(self, node: Owner, job_class: str | None, step: Step) -> None:
        """The node does not take the job in."""


class JobRecords(Records):
    """The records of a timed model. They have only the fields that the `wanted` measures and the log read."""

    def __init__(self, wanted: Sequence[JobMeasure], system: str, log: bool) -> None:
        self._wanted, self._system = wanted, system
        self._at: dict[tuple[str, Quantity], list[JobMeasure]] = {}
        for each in wanted:
            self._at.setdefault((each.subject.node, each.subject.quantity), []).append(each)
        self.series = {
            m.subject: Series(m.subject.key, 1, m.subject[1:])
            for m in wanted
            if m.subject.quantity != "delay"
        }
        self._counters = {
            each: (Counter(each.measure.key, quiet=True), Counter(f"{each.measure.key}.jobs", quiet=True))
            for each in wanted
            if each.test
        }
        self.log = Series("log", len(LOG_COLUMNS)) if log else None
        self.labels: dict[str, int] = {}
        #: The nodes that have reported a visit.
        self.visited: set[str] = {system}
        self._born, self._arrived, self._since, self._started = (
            Field(name, float, is_time=True) for name in ("born", "arrived", "since", "started")
        )
        self._latest: dict[tuple[str, str | None], dict[str, Component]] = {}
        self._waited, self._lag, self.number = (Field(name, float) for name in ("waited", "lag", "number"))
        self._origin, self._begun, self._found, self.done = map(Field, ("origin", "begun", "found", "done"))

    def measures(self) -> list[Measure]:
        """The probabilities, as ratios of counts."""
        return [
            Measure(
                m.measure.name,
                Reward(counters=(hits,)),
                Reward(counters=(jobs,)),
                m.measure.node,
                m.measure.job_class,
            )
            for m, (hits, jobs) in self._counters.items()
        ]

    def percentiles(self) -> Iterator[Percentile]:
        for each in self._wanted:
            if each.test is None:
                yield Percentile(
                    each.measure, self.series[each.subject], each.number / 100, each.factor, each.offset
                )

    def follows(self, node: Owner) -> bool:
        return any(self._wants(node, quantity) for quantity in ("response_time", "waiting_time", "delay"))

    def is_part(self, step: Step) -> Expr:
        return self.family.get(step) > 0 if self.family else FALSE

    def create(self, step: Step, numbered: bool = True) -> None:
        step.set(HAND, timed(step).operate("create", gives=int))
        step.assume(HAND > 0)
        if self.log and numbered:
            self.number.set(step, timed(step).operate("number", gives=float))

    def serial(self, step: Step) -> Expr:
        """A number that is greater than any before, as a key for the order of arrival."""
        return timed(step).operate("serial", gives=float)

    def uniform(self, step: Step) -> Expr:
        """A random number from 0 to 1."""
        return timed(step).operate("draw", UNIFORM, gives=float)

    def keep_ages(self) -> None:
        """Note when each job comes from outside, for `age`."""
        self._at.setdefault((self._system, "response_time"), [])

    def age(self, step: Step) -> tuple[Expr, Expr]:
        """Whether the job in hand has come from outside, and how long ago."""
        return self._origin.get(step) > 0, _now(step) - self._born.get(step)

    def keep_latest(self, node: Owner, job_class: str | None, quantity: str, new: Component) -> Component:
        """Return a component that grows with the `response_time` or `service_time` of a node's latest job.

        It is the `new` one unless there is one already. Its steps are a millionth of the time, and 0 is none.
        """
        for each in ("response_time", "waiting_time"):
            self._at.setdefault((node.label, each), [])
        return self._latest.setdefault((node.label, job_class), {}).setdefault(quantity, new)

    def descendant(self, pool: Pool, ancestor: Expr, step: Step) -> Expr:
        """A job of the pool that is a part of this family, or a part of such a part; 0 if there is none."""
        return timed(step).operate("descendant", (pool, self.family), ancestor, gives=int)

    def require(self, step: Step) -> None:
        with step.when(HAND == 0):
            self.create(step)

    def put_down(self, step: Step) -> None:
        step.set(HAND, 0)

    def destroy(self, step: Step) -> None:
        """Free the record in hand."""
        timed(step).operate("destroy", None, HAND)
        self.put_down(step)

    def enter(self, job_class: str | None, step: Step) -> None:
        self.create(step)
        if (self._system, "response_time") in self._at:
            self._born.set(step, _now(step))
            self._origin.set(step, 1 + self._label(job_class))

    def finish(self, step: Step) -> None:
        with step.when(self.is_part(step)):
            self.done.set(step, 1)

    def end(self, counts: bool, step: Step) -> None:
        with step.when(HAND > 0):
            if counts and (wanted := self._at.get((self._system, "response_time"))):
                origin, time = self._origin.get(step), _now(step) - self._born.get(step)
                for job_class in dict.fromkeys(each.subject.job_class for each in wanted):
                    with step.when(origin > 0 if job_class is None else origin == 1 + self._label(job_class)):
                        self._observe(
                            [each for each in wanted if each.subject.job_class == job_class], time, step
                        )
            self.destroy(step)

    def drop(self, node: Owner, step: Step) -> None:
        with step.when(HAND > 0):
            followed = self._origin.get(step) > 0 if (self._system, "response_time") in self._at else FALSE
            with step.when(followed | self.is_part(step)):
                cause = f"a job cannot be followed through {node.label}, which keeps only a count of its jobs"
                remedy = "Route past it, or ask for the times at a station."
                step.refuse(cause, remedy, node.place, NotApplicableError)
            self.destroy(step)

    def arrive(self, node: Owner, found: Operand, step: Step) -> None:
        self.visited.add(node.label)
        if self.follows(node):
            self._arrived.set(step, now := _now(step))
        if self._wants(node, "waiting_time"):
            self._since.set(step, now)
            self._waited.set(step, 0)
        if self._wants(node, "delay"):
            self._begun.set(step, 0)
        if self.log:
            self._found.set(step, found)

    def start(self, node: Owner, job_class: str | None, share: Expr, step: Step) -> None:
        if self._wants(node, "waiting_time"):
            self._waited.add(step, _now(step) - self._since.get(step))
            if share is not ONE:
                self._lag.set(step, _lag(share, step))
        if self._wants(node, "delay"):
            with step.when(self._begun.get(step) == 0):
                self._begun.set(step, 1)
                self._note(node, "delay", job_class, (now := _now(step)) - self._arrived.get(step), step)
                if self.log:
                    self._started.set(step, now)

    def stop(self, node: Owner, share: Expr, step: Step) -> None:
        if self._wants(node, "waiting_time"):
            self._since.set(step, _now(step))
            if share is not ONE:
                self._waited.add(step, _lag(share, step) - self._lag.get(step))

    def depart(self, node: Owner, job_class: str | None, outcome: str, step: Step) -> None:
        if not self.follows(node):
            return
        now, arrived, waited, begun = _now(step), self._arrived.get(step), ZERO, ZERO
        self._note(node, "response_time", job_class, now - arrived, step)
        if self._wants(node, "waiting_time"):
            waited = self._waited.get(step) + (now - self._since.get(step))
            self._note(node, "waiting_time", job_class, waited, step)
        for quantity, latest in self._latest.get((node.label, job_class), {}).items():
            time = now - arrived - (waited if quantity == "service_time" else 0)
            step.set(
                latest,
                call(
                    "floor",
                    minimum(maximum(0.5 + 1e6 * call("log", 1 + 1e30 * maximum(time, 0)), 0), latest.high),
                ),
            )
        if self._wants(node, "delay"):
            with step.when((begun := self._begun.get(step)) == 0):
                self._note(node, "delay", job_class, as_expr(math.inf), step)
        if self.log:
            served = (where(begun > 0, field.get(step), math.nan) for field in (self._started, self._since))
            self._row(node, job_class, outcome, step, self._found.get(step), arrived, *served, now, waited)

    def whole_visit(self, node: Owner, came: Expr, began: Expr, left: Expr, step: Step, logged: bool) -> None:
        """Note a visit whose times the node has kept itself."""
        self._note(node, "response_time", None, left - came, step)
        self._note(node, "waiting_time", None, began - came, step)
        self._note(node, "delay", None, began - came, step)
        if self.log and logged:
            self._row(node, None, "served", step, math.nan, came, began, left, left, began - came)

    def turn_away(self, node: Owner, job_class: str | None, step: Step, logged: bool = True) -> None:
        self._note(node, "delay", job_class, as_expr(math.inf), step)
        if self.log and logged:
            now = _now(step)
            self._row(node, job_class, "lost", step, math.nan, now, math.nan, math.nan, now, math.nan)

    def _wants(self, node: Owner, quantity: Quantity) -> bool:
        return self.log is not None or (node.label, quantity) in self._at

    def _label(self, text: str | None) -> int:
        return self.labels.setdefault(text or "", len(self.labels))

    def _row(self, node: Owner, job_class: str | None, outcome: str, step: Step, *numbers: Any) -> None:
        labels = map(self._label, (job_class, node.label, outcome))
        timed(step).operate("observe", self.log, self.number.get(step), *labels, *numbers)

    def _note(self, node: Owner, quantity: Quantity, job_class: str | None, time: Expr, step: Step) -> None:
        wanted = self._at.get((node.label, quantity), ())
        self._observe([each for each in wanted if each.subject.job_class in (None, job_class)], time, step)

    def _observe(self, wanted: Sequence[JobMeasure], time: Expr, step: Step) -> None:
        for series in dict.fromkeys(self.series.get(each.subject) for each in wanted):
            if series:
                timed(step).operate("observe", series, time)
        for each in wanted:
            if each.test:
                # Rounding must not decide whether a fixed time exceeds itself.
                tie = timed(step).operate("tie", gives=float)
                limit = each.number + tie if each.test in ("le", "gt") else each.number - tie
                hits, jobs = self._counters[each]
                step.count(
                    hits, where(compare(each.test, time, limit), each.factor + each.offset, each.offset)
                )
                step.count(jobs)


def _now(step: Step) -> Expr:
    return timed(step).operate("now", gives=float)


def _lag(share: Expr, step: Step) -> Expr:
    """By how much a job that had always been served at this share would have fallen behind."""
    return timed(step).operate("integral", 1 - share, gives=float)
