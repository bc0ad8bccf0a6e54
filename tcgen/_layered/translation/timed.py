"""From a layered model to a timed model, in which each flow of control has a record."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from tcgen._base.errors import Location
from tcgen._generator.storage.countdown import Countdown
from tcgen._generator.storage.owner import Named
from tcgen._generator.storage.records import JobRecords
from tcgen._generator.storage.system import System
from tcgen._generator.storage.timed_draft import TimedDraft
from tcgen._model.construction.step import Action, Step
from tcgen._model.expr import ONE, TRUE, ZERO, Expr, Operand, as_expr
from tcgen._model.timed import pools
from tcgen._model.timed.model import TimedModel, Turn, Urgency
from tcgen._model.timed.statements import HAND
from tcgen._model.timed.step import timed
from tcgen._network.job_measures import Followed, Subject
from tcgen._times.general import Continuous, GeneralTime, Resampled
from tcgen._times.timing import Timing

from ..measures import node_names
from ..model import LEAST_SCV, Entry, Layered, Processor, Task
from ..subjects import job_measures, subject_of
from .behaviour import Behaviour, Event
from .frames import Frame
from .pools import Pool, Sort
from .sessions import Session, session_numbers

_S = TypeVar("_S", bound=Hashable)


def translate_timed(layered: Layered, followed: Followed, log: bool) -> TimedModel:
    """The timed model. It also follows the `followed` requests, and may `log` all."""
    place = Location(layered.name)
    subjects = dict.fromkeys(subject_of(layered, name, "response_time", place) for name in followed.nodes)
    wanted = [*job_measures(layered), *(each for subject in subjects for each in followed.measures(subject))]
    return _Generator(layered, JobRecords(wanted, "", log)).model(list(subjects))


class _Flows(NamedTuple):
    """The flows at a location: those whose time runs, or else those that are about to choose."""

    store: Countdown | pools.Pool
    scale: Expr = ONE

    @property
    def size(self) -> Expr:
        return self.store.size

    def enter(self, step: Step) -> None:
        if isinstance(self.store, Countdown):
            self.store.start(step)
        else:
            self.store.put(step)


class _Queue(Pool[_S]):
    """A pool whose waiting flows are records. One that is granted a server begins when the event is over."""

    def keep_in(self, draft: TimedDraft, owner: Named, name: str, order: bool) -> None:
        self._line, self._granted = draft.pool(owner, f"{name}Line"), draft.pool(owner, f"{name}Granted")
        self._sort, self._order = draft.field("sort"), order
        self._tokens = {sort: token for token, sort in enumerate(self.waiting)}
        if self.waiting:
            guard = self._granted.size > 0
            draft.on_defined.append(
                partial(draft.add_reaction, owner, "begins", guard, self._next, Urgency.BEGIN)
            )

    def _line_up(self, sort: _S, step: Step) -> None:
        self._sort.set(step, self._tokens[sort])
        self._line.put(step, -self._sorts[sort].priority)

    def release(self, step: Step) -> None:
        if self._busy is None:
            return
        with step.when(self._line.size == 0):
            step.add(self._busy, -1)
        with step.otherwise():
            self._line.remove(step, flow := self._line.find(step, "first" if self._order else "any"))
            self._granted.put(step, 0, flow)

    def _next(self, step: Step) -> None:
        self._granted.take(step)
        own = self._sort.get(step)
        for sort, token in self._tokens.items():
            with step.when(own == token):
                self._start(sort, step)


@dataclass
class _Session:
    """A session, as a record. Each of its flows has a record that points to it."""

    record: Expr
    field: Callable[[str], pools.Field]
    records: JobRecords
    slot: int = 0

    def get(self, name: str, step: Step) -> Expr:
        return self.field(name).get(step, self.record)

    def set(self, name: str, value: Operand, step: Step) -> None:
        self.field(name).set(step, value, self.record)

    def branch(self, step: Step) -> None:
        self.records.create(step, numbered=False)
        self.field("session").set(step, self.record)

    def end_branch(self, step: Step) -> None:
        self.records.destroy(step)

    def as_caller(self, step: Step, action: Callable[[], None]) -> None:
        own = step.let(HAND, "own")
        step.set(HAND, self.get("flow", step))
        action()
        step.set(HAND, own)

    def close(self, step: Step) -> None:
        step.set(HAND, self.record)
        self.records.destroy(step)


class _Generator(Behaviour[_Flows]):
    def __init__(self, layered: Layered, records: JobRecords) -> None:
        self._layered, self._records, self._names = layered, records, node_names(layered)
        self._draft = TimedDraft(System("", is_open=False), records, {}, discrete=False)
        self._fixed: list[float] = []
        self._stamps: dict[tuple[Event, int], pools.Field] = {}
        self._fields: dict[str, pools.Field] = {}
        self._resuming: dict[Frame, pools.Pool] = {}
        super().__init__(layered, 0, has_records=True)

    def _field(self, name: str) -> pools.Field:
        return self._fields.setdefault(name, pools.Field(name, int))

    def open_session(self, entry: Entry, step: Step, action: Callable[[Session], None]) -> None:
        flow = step.let(HAND, "flow")
        self._create(step, numbered=False)
        session = _Session(step.let(HAND, "session"), self._field, self._records)
        for name in session_numbers(entry, 0):
            session.set(name, 0, step)
        session.set("flow", flow, step)
        action(session)

    def session_of(self, frame: Frame, step: Step) -> Session:
        return _Session(step.let(self._field("session").get(step), "session"), self._field, self._records)

    def _resume_after(self, caller: Frame, step: Step, action: Callable[[], None]) -> None:
        owner = self._owner(caller.entry.task)
        if caller not in self._resuming:
            pool = self._resuming[caller] = self._draft.pool(owner, f"Resumes[{caller.title()}]")

            def resume(later: Step) -> None:
                pool.take(later)
                self._begin_slice(caller, later)

            name = f"{caller.title()} resumes"
            self._draft.on_defined.append(
                partial(self._draft.add_reaction, owner, name, pool.size > 0, resume, Urgency.REST)
            )
        self._resuming[caller].put(step)
        action()

    def _owner(self, owner: Task | Processor) -> Named:
        return Named(self.ledger.labels[owner], owner.place)

    def stay(
        self, owner: Task | Processor, name: str, title: str, most: float, timing: Timing | None
    ) -> _Flows:
        name = f"{name}[{title}]" if title else name
        if timing is None:
            return _Flows(self._draft.pool(self._owner(owner), name, most))
        return _Flows(self._draft.countdown(self._owner(owner), name, timing, most), timing.scale)

    def pool(
        self,
        owner: Task | Processor,
        name: str,
        size: tuple[float, float],
        sorts: dict[_S, Sort],
        begin: Callable[[_S, Step], None],
        order: bool = True,
    ) -> Pool[_S]:
        keeper, declare = self.ledger.keeper(owner), partial(self.ledger.declare, owner)
        queue = _Queue(keeper, declare, name, size, sorts, begin, order=False)
        queue.keep_in(self._draft, self._owner(owner), name, order)
        return queue

    def _timing(self, mean: float, scv: float) -> Timing:
        if scv >= LEAST_SCV:
            return super()._timing(mean, scv)
        time: GeneralTime = Resampled(np.ones(1))
        if scv:
            from scipy.stats import gamma

            time = Continuous(gamma(1 / scv, scale=scv))
        else:
            self._fixed.append(mean)
        return Timing(scale=as_expr(1 / mean), general=time)

    def _add_arrival(self, owner: Task, name: str, rate: Expr, action: Action) -> None:
        self._draft.add_classes(self._owner(owner), name, TRUE, rate, action)

    def _add_exit(self, owner: Task, name: str, stay: _Flows, speed: Expr, action: Action) -> None:
        def leave(step: Step) -> None:
            if isinstance(stay.store, Countdown):
                stay.store.stop(step)
            else:
                stay.store.take(step, "any")
            action(step)

        if isinstance(stay.store, Countdown):
            self._draft.add_countdown(
                self._owner(owner), name, stay.store, stay.scale * speed, leave, Turn.SERVICE
            )
        else:
            self._draft.add_reaction(self._owner(owner), name, stay.size > 0, leave, Urgency.FIRE)

    def _create(self, step: Step, numbered: bool = True) -> None:
        self._records.create(step, numbered)

    def _destroy(self, step: Step) -> None:
        self._records.destroy(step)

    def _stamp(self, event: Event, frame: Frame) -> pools.Field:
        """A flow keeps the times of each request on its stack."""
        depth = len(list(frame.stack()))
        return self._stamps.setdefault((event, depth), pools.Field(f"{event}[{depth}]", float, is_time=True))

    def _note(self, event: Event, frame: Frame, step: Step) -> None:
        entry, records = self.expansion.origin[frame.entry], self._records
        nodes = [Named(name, None) for name in dict.fromkeys([self._names[entry], self._names[entry.task]])]
        if not any(map(records.follows, nodes)):
            return
        now = timed(step).operate("now", gives=float)
        if event in ("asked", "accepted"):
            self._stamp(event, frame).set(step, now)
        if event == "lost":
            for node in nodes:
                records.turn_away(node, None, step, logged=node is nodes[0])
        elif event == "served":
            asked, accepted = self._stamp("asked", frame).get(step), self._stamp("accepted", frame).get(step)
            for node in nodes:
                records.whole_visit(node, asked, accepted, now, step, logged=node is nodes[0])

    def _add_start(self, task: Task) -> None:
        left = self._draft.component(self._owner(task), "Unstarted", task.threads, int(task.threads))

        def start(step: Step) -> None:
            step.add(left, -1)
            self._create(step)
            if task.think:
                self.thinking[task].enter(step)
            else:
                self.begin_cycle(task, step)

        self._draft.add_reaction(self._owner(task), "starts", left > 0, start, Urgency.REST)

    def model(self, curves: Sequence[Subject]) -> TimedModel:
        draft = self._draft
        self.define()
        for task in (task for task in self.flat.tasks if task.reference):
            self._add_start(task)
        for finish in draft.on_defined:
            finish()
        draft.finish(Named("", Location(self.flat.name)), ZERO)
        draft.state |= self.ledger.initial
        shortest, warnings = min(self._fixed, default=0.0), tuple(self._layered.warnings)
        return draft.model(
            self.flat.name, self.ledger.measures(), curves, {}, shortest=shortest, warnings=warnings
        )
