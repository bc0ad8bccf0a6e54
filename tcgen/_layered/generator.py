"""From a layered model to transition classes, which move flows of control between their locations."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache, partial

from tcgen._base import progress
from tcgen._base.errors import LimitError, Location
from tcgen._base.plugins import Registry
from tcgen._model.construction.step import Action, Step, variants
from tcgen._model.expr import ONE, TRUE, ZERO, Component, Expr, Operand, as_expr
from tcgen._model.model import PROBABILITY_SLACK, Model, TransitionClass
from tcgen._network.timing import Timing

from .expansion import expand
from .frames import Frame, Request, frames_of, most_at
from .hosts import Host, Progress
from .instants import started, without_instants
from .ledger import Ledger
from .measures import Mean
from .model import LEAST_SCV, Call, Entry, Layered, Processor, Task
from .pools import Pool, Sort
from .structure import Concurrency

_MOST_STATEMENTS = 400_000


def translate(layered: Layered, registry: Registry, room: int) -> tuple[Model, dict[str, Expr]]:
    """The transition classes, and the names that a condition on their states can use."""
    generator = _Generator(layered, registry, room)
    return generator.model(), generator.ledger.names()


class _Generator:
    def __init__(self, layered: Layered, registry: Registry, room: int) -> None:
        expansion = expand(layered)
        self._flat, self._room, self._registry = expansion.flat, room, registry
        self._frames, requests = frames_of(self._flat)
        self._warnings, self._statements = dict.fromkeys(layered.warnings), 0
        self._approximate = False
        self.ledger = ledger = Ledger(layered, expansion, room)
        self._timing = cache(self._fitted)
        offered = Concurrency(self._flat).offered
        self._thinking = {t: ledger.declare(t, "Thinking", t.threads) for t in self._flat.tasks if t.think}
        ledger.initial.update({count: int(task.threads) for task, count in self._thinking.items()})
        self._pausing: dict[Frame, Component] = {}
        self._deciding: dict[Frame, Component] = {}
        timings: dict[Processor, dict[Frame, Timing]] = defaultdict(dict)
        for frame in self._frames:
            task, phase = frame.entry.task, frame.phase
            if phase.think and not frame.made:
                self._pausing[frame] = self._location("Pauses", frame)
            if phase.demand:
                mean = phase.demand / self._flat.slices(frame.entry, phase) / task.processor.speed
                timings[task.processor][frame] = self._timing(mean, phase.scv)
            elif not (task.reference and not phase.calls and frame.next_phase()):
                self._deciding[frame] = self._location("Decides", frame)
        self._hosts = {each: Host(each, offered[each], timings[each], ledger) for each in timings}
        asking: dict[Task, list[Request]] = defaultdict(list)
        for request in requests:
            asking[request.entry.task].append(request)
        self._pools = {task: self._pool(task, offered[task], asking[task]) for task in asking}

    def _location(self, name: str, frame: Frame) -> Component:
        flows = self.ledger.declare(frame.entry.task, f"{name}[{frame.title()}]", most_at(frame))
        self.ledger.hold(frame, flows)
        return flows

    def _fitted(self, mean: float, scv: float) -> Timing:
        if scv == 1:
            return Timing(scale=as_expr(1 / mean))
        if scv < LEAST_SCV:
            text = f"a squared coefficient of variation below {LEAST_SCV} needs too many stages, so the"
            self._warnings[f"{text} result is that of {LEAST_SCV}, and an approximation"] = None
            self._approximate = True
        fit = self._registry.find("distribution", "fit")()
        fit.mean, fit.scv, fit._context = as_expr(mean), max(scv, LEAST_SCV), (self._flat.name, None)
        timing: Timing = fit.timing()
        return timing

    def _pool(self, task: Task, offered: float, requests: list[Request]) -> Pool[Request]:
        sorts = {
            request: Sort(
                request.title(),
                request.entry.priority * (task.scheduling == "HOL"),
                most_at(request.caller) if request.caller else task.capacity,
                request.frame in self._deciding and request.frame not in self._pausing,
            )
            for request in requests
        }
        ledger, declare = self.ledger, partial(self.ledger.declare, task)
        pool = Pool(ledger.keeper(task), declare, "", (task.threads, offered), sorts, self._accept)
        for request in requests:
            waiting = pool.waiting.get(request, ZERO)
            ledger.hold(request.caller, waiting)
            ledger.add(Mean("waiting", request.entry), waiting)
            if request.call:
                ledger.add(Mean("waiting", request.call), waiting)
        return pool

    def _request(self, request: Request, step: Step) -> None:
        task = request.entry.task
        pool = self._pools[task]
        if request.caller is None and task.capacity < math.inf:
            with step.when(pool.length >= task.capacity):
                self.ledger.count(Mean("lost", request.entry), step)
            with step.otherwise():
                pool.ask(request, step)
        else:
            pool.ask(request, step)

    def _call(self, call: Call, caller: Frame | None, step: Step) -> None:
        self.ledger.count(Mean("made", call), step)
        self._request(Request.of(call, caller), step)

    def _accept(self, request: Request, step: Step) -> None:
        self._begin_phase(request.frame, step)

    def _begin_phase(self, frame: Frame, step: Step) -> None:
        if frame in self._pausing:
            step.add(self._pausing[frame])
        else:
            self._begin_slice(frame, step)

    def _begin_slice(self, frame: Frame, step: Step) -> None:
        if frame.phase.demand:
            self._hosts[frame.entry.task.processor].ask(frame, step)
        elif frame in self._deciding:
            step.add(self._deciding[frame])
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
        if not frame.number:
            self._reply(entry, frame.caller, step)
        if later:
            self._begin_phase(later, step)
        elif not task.reference:
            self._pools[task].release(step)
        elif task.think:
            step.add(self._thinking[task])
        else:
            self._begin_cycle(task, step)

    def _reply(self, entry: Entry, caller: Frame | None, step: Step) -> None:
        rest = 1 - sum(call.mean for call in entry.forwards)
        ways: list[tuple[Call | None, Operand, str]] = [(None, rest * (rest > PROBABILITY_SLACK), "")]
        ways += [(call, call.mean, f"forwards to {call.target.name}") for call in entry.forwards]
        if forward := step.choose(ways):
            self._call(forward, caller, step)
        elif caller:
            self._begin_slice(caller, step)

    def _begin_cycle(self, task: Task, step: Step) -> None:
        entry = step.choose([(each, 1 / len(task.entries), f"begins {each.name}") for each in task.entries])
        self._begin_phase(Frame(entry, 0), step)

    def _classes(
        self, owner: Task, name: str, source: Component | None, rate: Expr, action: Action
    ) -> list[TransitionClass]:
        """Return the transition classes in which a flow leaves `source`, or comes from outside."""

        def update(step: Step) -> None:
            if source is not None:
                step.add(source, -1)
            action(step)

        guard, made = TRUE if source is None else source > 0, []
        for label, chance, statements in variants(update, guard, owner.place):
            title, may = f"{name}, {label}" if label else name, guard & (chance > 0)
            weighted = rate * chance if chance.type is float else rate
            made.append(TransitionClass(title, owner.name, may, statements, weighted, owner.place))
            self._statements += len(statements)
        if self._statements > _MOST_STATEMENTS:
            cause = f"the transition classes have more statements than the limit of {_MOST_STATEMENTS:,}"
            raise LimitError(cause, "Use --method layers.", Location(self._flat.name))
        progress.status(f"translating: {self._statements:,} statements")
        return made

    def _advance(self, each: Progress, step: Step) -> None:
        if each.then is None:
            self._end_slice(each.frame, step)
        else:
            step.add(each.then)

    def model(self) -> Model:
        timed: list[TransitionClass] = []
        for entry in (entry for entry in self._flat.entries if entry.arrival_rate):
            rate, arrive = as_expr(entry.arrival_rate), partial(self._request, Request(entry))
            timed += self._classes(entry.task, f"arrival at {entry.name}", None, rate, arrive)
        for task, flows in self._thinking.items():
            begin = partial(self._begin_cycle, task)
            timed += self._classes(task, "thought", flows, flows * (1 / task.think), begin)
        for frame, flows in self._pausing.items():
            rate, go_on = flows * (1 / frame.phase.think), partial(self._begin_slice, frame)
            timed += self._classes(frame.entry.task, f"pause of {frame.title()}", flows, rate, go_on)
        for each in (each for host in self._hosts.values() for each in host.progress()):
            several = each.move.source > 0 or not each.move.ends
            name = f"stage {each.move.source + 1} of " * several + f"slice of {each.frame.title()}"
            timed += self._classes(
                each.frame.entry.task, name, each.stage, each.rate, partial(self._advance, each)
            )
        immediate: list[TransitionClass] = []
        for frame, flows in self._deciding.items():
            name, decide = f"empty slice of {frame.title()}", partial(self._end_slice, frame)
            immediate += self._classes(frame.entry.task, name, flows, ONE, decide)
        starts = {
            task: self._classes(task, "start", None, ONE, partial(self._begin_cycle, task))
            for task in self._flat.tasks
            if task.reference and not task.think
        }
        state, measures = self.ledger.initial, self.ledger.measures()
        model = Model(self._flat.name, tuple(state), tuple(state.values()), tuple(timed), measures)
        model = replace(model, warnings=tuple(self._warnings), approximate=self._approximate)
        model = started(model, starts, immediate)
        return without_instants(model, immediate, self._flat, self._pools, self._room) if immediate else model
