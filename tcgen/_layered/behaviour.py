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

from .expansion import expand
from .frames import Frame, Request, frames_of, most_at
from .hosts import Host
from .ledger import Ledger
from .measures import Mean
from .model import LEAST_SCV, Call, Entry, Layered, Processor, Task
from .pools import Pool, Sort, Stay
from .structure import Concurrency

_S = TypeVar("_S", bound=Hashable)
_Stay = TypeVar("_Stay", bound=Stay)
#: What can happen to a request.
Event = Literal["asked", "accepted", "served", "lost"]


class Behaviour(Generic[_Stay]):
    """Builds the updates of a layered model. Each acts on one flow, until it is put somewhere to wait."""

    def __init__(self, layered: Layered, room: int) -> None:
        self.expansion = expand(layered)
        self.flat = flat = self.expansion.flat
        frames, requests = frames_of(flat)
        self.ledger = ledger = Ledger(layered, self.expansion, room)
        offered, timing = Concurrency(flat).offered, cache(self._timing)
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
            elif not (task.reference and not phase.calls and frame.next_phase()):
                self._deciding[frame] = self._location("Decides", frame, None)
        self._hosts = {each: Host(each, offered[each], timings[each], ledger, self) for each in timings}
        asking: dict[Task, list[Request]] = defaultdict(list)
        for request in requests:
            asking[request.entry.task].append(request)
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
                request.frame in self._deciding and request.frame not in self._pausing,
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
            with step.when(pool.length >= task.capacity):
                self.ledger.count(Mean("lost", request.entry), step)
                self._note("lost", request.frame, step)
                self._destroy(step)
            with step.otherwise():
                pool.ask(request, step)
        else:
            pool.ask(request, step)

    def _call(self, call: Call, caller: Frame | None, step: Step) -> None:
        self.ledger.count(Mean("made", call), step)
        self._request(Request.of(call, caller), step)

    def _accept(self, request: Request, step: Step) -> None:
        self._note("accepted", request.frame, step)
        self._begin_phase(request.frame, step)

    def _begin_phase(self, frame: Frame, step: Step) -> None:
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
        """End a phase: reply or forward, and go on to the next phase or request.

        At a processor that they share, the caller is ahead of the phase or the request that follows.
        """
        entry, task, later = frame.entry, frame.entry.task, frame.next_phase()
        if not later if task.reference else not frame.number:
            self.ledger.count(Mean("served", entry), step)
            self._note("served", frame, step)
        if not frame.number:
            self._reply(entry, frame.caller, step)
        if later:
            if not (frame.number or task.reference):  # the flow has gone back with the reply
                self._create(step, numbered=False)
            self._begin_phase(later, step)
        elif not task.reference:
            if frame.number:
                self._destroy(step)
            self.pools[task].release(step)
        elif task.think:
            self.thinking[task].enter(step)
        else:
            self.begin_cycle(task, step)

    def _reply(self, entry: Entry, caller: Frame | None, step: Step) -> None:
        rest = 1 - sum(call.mean for call in entry.forwards)
        ways: list[tuple[Call | None, Operand, str]] = [(None, rest * (rest > PROBABILITY_SLACK), "")]
        ways += [(call, call.mean, f"forwards to {call.target.name}") for call in entry.forwards]
        if forward := step.choose(ways):
            self._call(forward, caller, step)
        elif caller:
            self._begin_slice(caller, step)
        elif not entry.task.reference:
            self._destroy(step)

    def begin_cycle(self, task: Task, step: Step) -> None:
        entry = step.choose([(each, 1 / len(task.entries), f"begins {each.name}") for each in task.entries])
        self._note("asked", frame := Frame(entry, 0), step)
        self._note("accepted", frame, step)
        self._begin_phase(frame, step)
