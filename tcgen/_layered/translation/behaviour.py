"""What the flows of control in a layered model do. A subclass says how they are stored."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import cache, partial
from typing import Generic, Literal, TypeVar

from tcgen._model.construction.step import Action, Step
from tcgen._model.expr import ONE, ZERO, Expr, Operand, as_expr
from tcgen._model.model import PROBABILITY_SLACK
from tcgen._times.phases import two_moments
from tcgen._times.timing import Timing

from ..expansion import expand
from ..measures import Mean
from ..model import LEAST_SCV, Call, Entry, Layered, Processor, Task
from ..structure import Concurrency
from .frames import Frame, Request, frames_of, most_at, slots_of
from .hosts import Host
from .ledger import Ledger
from .pools import Pool, Sort, Stay
from .sessions import Session, Sessions

_S = TypeVar("_S", bound=Hashable)
_Stay = TypeVar("_Stay", bound=Stay)
#: What can happen to a request.
Event = Literal["asked", "accepted", "served", "lost"]


class Behaviour(Generic[_Stay]):
    """Builds the updates of a layered model. Each acts on one flow, until it is put somewhere to wait."""

    def __init__(self, layered: Layered, room: int, has_records: bool) -> None:
        self.expansion = expand(layered)
        self.flat = flat = self.expansion.flat
        self.slots = slots_of(flat)
        frames, requests = frames_of(flat, slots=None if has_records else self.slots)
        self.ledger = ledger = Ledger(layered, self.expansion, room)
        self._concurrency = Concurrency(flat)
        offered, timing = self._concurrency.offered, cache(self._timing)
        self.thinking = {
            task: self.stay(task, "Thinking", "", task.threads, timing(task.think, 1))
            for task in flat.tasks
            if task.think
        }
        self._pausing: dict[Frame, _Stay] = {}
        self._deciding: dict[Frame, _Stay] = {}
        timings: dict[Processor, dict[Frame, Timing]] = defaultdict(dict)
        for frame in frames:
            task, phase = frame.entry.task, frame.phase
            if phase.think and not frame.made:
                self._pausing[frame] = self._location("Pauses", frame, timing(phase.think, 1))
            if phase.demand:
                mean = phase.demand / flat.slices(frame.entry, phase) / task.processor.speed
                timings[task.processor][frame] = timing(mean, phase.scv)
            elif frame.entry.graph or not (task.reference and not phase.calls and frame.successors()[0][0]):
                self._deciding[frame] = self._location("Decides", frame, None)
        self._hosts = {each: Host(each, offered[each], timings[each], ledger, self) for each in timings}
        asking: dict[Task, list[Request]] = defaultdict(list)
        self.forking = {e: [Request(e)] for e in flat.entries if e.forks and e.task.reference}
        for request in requests:
            asking[request.entry.task].append(request)
            if request.entry.forks:
                self.forking.setdefault(request.entry, []).append(request)
        self._sessions = {e: Sessions(self, e, own, self.slots[e.task]) for e, own in self.forking.items()}
        self._messages = {
            t: ledger.declare(t, "Messages", t.capacity) for t in asking if t.capacity < math.inf
        }
        self.pools = {task: self._threads(task, offered[task], asking[task]) for task in asking}

    # ----- How flows are stored

    def stay(
        self, owner: Task | Processor, name: str, title: str, most: float, timing: Timing | None
    ) -> _Stay:
        """Make a location at which each flow spends a time; without a `timing`, none."""
        raise NotImplementedError

    def pool(
        self,
        owner: Task | Processor,
        name: str,
        size: tuple[float, float],
        sorts: dict[_S, Sort],
        begin: Callable[[_S, Step], None],
        order: bool = True,
    ) -> Pool[_S]:
        """Make the threads or the cores of an owner, with their queue."""
        raise NotImplementedError

    def _add_arrival(self, owner: Task, name: str, rate: Expr, action: Action) -> None:
        raise NotImplementedError

    def _add_exit(self, owner: Task, name: str, stay: _Stay, speed: Expr, action: Action) -> None:
        """Say how fast the times at a location pass, and what a flow does when its time is over."""
        raise NotImplementedError

    def _create(self, step: Step, numbered: bool = True) -> None:
        """A new flow begins. If it is `numbered`, it is another job."""

    def _destroy(self, step: Step) -> None:
        """The flow ends."""

    def _note(self, event: Event, frame: Frame, step: Step) -> None:
        """Something has happened to the request that a frame serves."""

    def open_session(self, entry: Entry, step: Step, action: Callable[[Session], None]) -> None:
        """Act on a new session for the request of the flow in hand."""
        raise NotImplementedError

    def session_of(self, frame: Frame, step: Step) -> Session:
        """The session of the flow in hand."""
        raise NotImplementedError

    def _resume_after(self, caller: Frame, step: Step, action: Callable[[], None]) -> None:
        """Let the flow in hand go on when all has begun that an action starts."""
        action()
        self._begin_slice(caller, step)

    def _timing(self, mean: float, scv: float) -> Timing:
        rate = as_expr(1 / mean)
        return Timing(scale=rate) if scv == 1 else two_moments(max(scv, LEAST_SCV), rate)

    # ----- What they do

    def define(self) -> None:
        """Add all classes but those of the start."""
        for entry in (entry for entry in self.flat.entries if entry.arrival_rate):
            rate, arrive = as_expr(entry.arrival_rate), partial(self._arrive, entry)
            self._add_arrival(entry.task, f"arrival at {entry.name}", rate, arrive)
        for task, stay in self.thinking.items():
            self._add_exit(task, "thought", stay, ONE, partial(self.begin_cycle, task))
        for frame, stay in self._pausing.items():
            go_on = partial(self._begin_slice, frame)
            self._add_exit(frame.entry.task, f"pause of {frame.title()}", stay, ONE, go_on)
        slices = [
            (f, s, host.shares[f], "") for host in self._hosts.values() for f, s in host.running.items()
        ]
        for frame, stay, share, what in [
            *slices,
            *((f, s, ONE, "empty ") for f, s in self._deciding.items()),
        ]:
            end = partial(self._end_slice, frame)
            self._add_exit(frame.entry.task, f"{what}slice of {frame.title()}", stay, share, end)

    def _location(self, name: str, frame: Frame, timing: Timing | None) -> _Stay:
        stay = self.stay(frame.entry.task, name, frame.title(), most_at(frame), timing)
        self.ledger.hold(frame, stay.size)
        return stay

    def _threads(self, task: Task, offered: float, requests: list[Request]) -> Pool[Request]:
        sorts = {
            request: Sort(
                request.title(),
                request.entry.priority * (task.scheduling == "HOL"),
                most_at(request.caller) if request.caller else task.capacity,
                not (request.entry.phases[0].demand or request.entry.phases[0].think),
            )
            for request in requests
        }
        ledger, pool = self.ledger, self.pool(task, "", (task.threads, offered), sorts, self._accept)
        for request in requests:
            waiting = pool.waiting.get(request, ZERO)
            ledger.hold(request.caller, waiting)
            ledger.add(Mean("waiting", request.entry), waiting)
            if request.call:
                ledger.add(Mean("waiting", request.call), waiting)
        return pool

    def _arrive(self, entry: Entry, step: Step) -> None:
        self._create(step)
        self._request(Request(entry), step)

    def _request(self, request: Request, step: Step) -> None:
        task = request.entry.task
        pool = self.pools[task]
        self._note("asked", request.frame, step)
        if request.caller is None and task.capacity < math.inf:
            with step.when(self._messages[task] >= task.capacity):
                self.ledger.count(Mean("lost", request.entry), step)
                self._note("lost", request.frame, step)
                self._destroy(step)
            with step.otherwise():
                step.add(self._messages[task])
                pool.ask(request, step)
        else:
            pool.ask(request, step)

    def _call(self, call: Call, caller: Frame | None, step: Step) -> None:
        self.ledger.count(Mean("made", call), step)
        self._request(Request.of(call, caller), step)

    def _accept(self, request: Request, step: Step) -> None:
        self._note("accepted", request.frame, step)
        if request.entry.forks:
            self._sessions[request.entry].begin(request, step)
        else:
            self.begin_phase(request.frame, step)

    def begin_phase(self, frame: Frame, step: Step) -> None:
        if frame in self._pausing:
            self._pausing[frame].enter(step)
        else:
            self._begin_slice(frame, step)

    def _begin_slice(self, frame: Frame, step: Step) -> None:
        if frame.phase.demand:
            self._hosts[frame.entry.task.processor].ask(frame, step)
        elif frame in self._deciding:
            self._deciding[frame].enter(step)
        else:
            self._end_phase(frame, step)

    def _end_slice(self, frame: Frame, step: Step) -> None:
        """End a slice, with a call or with the end of the phase.

        A thread keeps its core while it sends a message.
        """
        call = step.choose(
            [(c, p, f"{c.kind}s {c.target.name}" if c else "ends") for c, p in frame.choices()]
        )
        host = self._hosts[frame.entry.task.processor] if frame.phase.demand else None
        if call is not None and call.kind == "send":
            (host.resume if host else self._begin_slice)(frame.after_call(), step)
            self._create(step)
            self._call(call, None, step)
            return
        if host:
            host.release(frame, step)
        if call is not None:
            self._call(call, frame.after_call(), step)
        else:
            self._end_phase(frame, step)

    def _end_phase(self, frame: Frame, step: Step) -> None:
        """End a phase or an activity: reply or forward if that is due, and go on to the next, or be free."""
        entry, task = frame.entry, frame.entry.task
        if entry.graph:
            self.ledger.count(Mean("passed", entry, frame.number), step)
        if entry.forks:
            self._sessions[entry].end_activity(frame, step)
            return
        ways = frame.successors()
        later = step.choose([(each, p, f"then {each.title()}" if each else "then ends") for each, p in ways])
        replies = later is None if task.reference else frame.replies(later)

        def go_on() -> None:
            if later:
                if replies:  # the flow has gone back with the reply
                    self._create(step, numbered=False)
                self.begin_phase(later, step)
            else:
                if not replies:
                    self._destroy(step)
                self.free(entry, step)

        if replies:
            ready = (
                bool(later.phase.demand) if later else not task.reference and bool(self.pools[task].waiting)
            )
            self.finish(Request(entry, frame.caller), step, go_on, ready)
        else:
            go_on()

    def finish(
        self, request: Request, step: Step, then: Callable[[], None] = lambda: None, ready: bool = False
    ) -> None:
        """Reply to a request or forward it, and `then` let the server go on.

        If that makes the server `ready` for a processor that it shares with the caller, either may be first.
        """
        entry, caller = request.entry, request.caller
        self.ledger.count(Mean("served", entry), step)
        self._note("served", request.frame, step)
        forwards = entry.forwards if caller else []
        rest = 1 - sum(call.mean for call in forwards)
        ways: list[tuple[Call | None, Operand, str]] = [(None, rest * (rest > PROBABILITY_SLACK), "")]
        ways += [(call, call.mean, f"forwards to {call.target.name}") for call in forwards]
        if forward := step.choose(ways):
            self._call(forward, caller, step)
        elif caller:
            if (
                ready
                and self.contends(entry, caller)
                and step.choose([(False, 0.5, ""), (True, 0.5, "before the caller")])
            ):
                self._resume_after(caller, step, then)
                return
            self._begin_slice(caller, step)
        elif entry.task.reference:
            if entry.forks:
                self._destroy(step)
        else:
            if entry.task in self._messages:
                step.add(self._messages[entry.task], -1)
            self._destroy(step)
        then()

    def contends(self, entry: Entry, caller: Frame | None = None) -> bool:
        """Whether it matters which of an entry's slices, or of those and the caller's, is first to ask."""
        host = entry.task.processor
        in_order = host.scheduling != "PS" and self._concurrency.queues(host)
        return in_order and (
            caller is None or (caller.entry.task.processor is host and bool(caller.phase.demand))
        )

    def free(self, entry: Entry, step: Step) -> None:
        """A thread has finished a request."""
        task = entry.task
        if not task.reference:
            self.pools[task].release(step)
            return
        if entry.forks:
            self._create(step, numbered=False)
        if task.think:
            self.thinking[task].enter(step)
        else:
            self.begin_cycle(task, step)

    def begin_cycle(self, task: Task, step: Step) -> None:
        entry = step.choose([(each, task.share(each), f"begins {each.name}") for each in task.entries])
        self._note("asked", Frame(entry, 0), step)
        self._accept(Request(entry), step)
