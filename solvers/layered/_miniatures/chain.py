"""The Markov chain of a few customers in a plain layered model, for its mean waits.

Plain means no replicas, forks or priorities, and exponential slices. The chain is built without a
compiler, which would take far longer to load than a few thousand states take to solve. A state lists the
states of the stations, and what an event does to each of those is worked out once.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tcgen._layered.model import Entry, Layered, Processor, Task
from tcgen._layered.translation.frames import Frame, Request
from tcgen._numerics.krylov import balance

#: A slice without demand takes this share of the shortest time.
_INSTANT = 1e-7


class _Memo(dict[Any, Any]):
    def __init__(self, make: Any) -> None:
        self._make = make

    def __missing__(self, key: Any) -> Any:
        value = self[key] = self._make(key)
        return value


#: A station's number, and for each of its states the next one with the move that follows, if any.
_Move: TypeAlias = tuple[int, _Memo]
_Ways: TypeAlias = list[tuple[float, tuple[_Move, ...]]]


class _Job(NamedTuple):
    """A flow at a station. It takes `time` there; without one, it waits for a thread."""

    of: Hashable
    time: float


@dataclass
class _Station:
    """Its states are the jobs that run and those that wait, in order. A task only counts those that run."""

    number: int
    seats: float
    cores: float
    room: float = np.inf
    ordered: bool = True
    states: list[tuple[tuple[int, ...], tuple[int, ...]]] = field(default_factory=lambda: [((), ())])
    numbers: dict[Any, int] = field(default_factory=lambda: {((), ()): 0})

    def number_of(self, running: Sequence[int], waiting: tuple[int, ...]) -> int:
        state = tuple(sorted(running)), waiting if self.ordered else tuple(sorted(waiting))
        if state not in self.numbers:
            self.numbers[state] = len(self.states)
            self.states.append(state)
        return self.numbers[state]


class Means(NamedTuple):
    """The mean numbers of the slices, pauses and requests that are `present`, and `delayed`.

    `ended` is the rate of each slice, and `full` the greatest chance that a task has no room for a message.
    `instant` is the time that a slice without demand has taken.
    """

    present: dict[Any, float]
    delayed: dict[Any, float]
    ended: dict[Any, float]
    full: float
    instant: float


class SmallChain:
    """The chain of a model. A task that gets messages drops them while it has its `rooms` full of requests.

    Unless it is `ordered`, a processor takes any of the slices that wait, which needs far fewer states.
    """

    def __init__(self, flat: Layered, rooms: Mapping[Task, int], ordered: bool) -> None:
        users = [task for task in flat.tasks if task.reference]
        self._flat, self._users = flat, users
        self._stations: dict[Task | Processor | None, _Station] = {None: _Station(0, np.inf, np.inf)}
        self._jobs: list[_Job] = []
        self._tokens: dict[_Job, int] = {}
        self._ways = _Memo(self._after)
        times = [p.demand / e.task.processor.speed for e in flat.entries for p in e.phases]
        times += [*(p.think for e in flat.entries for p in e.phases), *(task.think for task in users)]
        self._instant = _INSTANT * min(filter(None, times), default=1.0)
        for task in flat.tasks:
            host = task.processor
            seats = np.inf if host.scheduling == "PS" else host.cores
            self._stations.setdefault(host, _Station(len(self._stations), seats, host.cores, ordered=ordered))
            if task in rooms or (not task.reference and task.threads < np.inf):
                self._stations[task] = _Station(len(self._stations), task.threads, 0, rooms.get(task, np.inf))
        self._states: list[tuple[int, ...]] = []
        self._rates: list[float] = []
        self._targets: list[int] = []
        self._ends: list[int] = []

    @property
    def has_choices(self) -> bool:
        """Whether a processor has had unlike slices to take any of."""
        return any(
            len(set(waiting)) > 1
            for each in self._stations.values()
            if not each.ordered
            for _, waiting in each.states
        )

    def generate(self, most: int) -> int | None:
        """Return the number of states, or None if there are more than `most`."""
        state = [0] * len(self._stations)
        for task in self._users:
            for _ in range(int(task.threads)):
                number, moves = self._cycle(task)[0][1][0]
                state[number] = moves[state[number]][0]
        events = [
            (each.number, _Memo(partial(self._events, each)))
            for each in self._stations.values()
            if each.cores
        ]
        states, rates, targets = self._states, self._rates, self._targets
        states.append(tuple(state))
        numbers = {states[0]: 0}
        for source in states:
            for station, of_state in events:
                for rate, steps in of_state[source[station]]:
                    state = list(source)
                    for move in steps:
                        while move:
                            number, moves = move
                            state[number], move = moves[state[number]]
                    target = numbers.setdefault(reached := tuple(state), len(states))
                    if target == len(states):
                        states.append(reached)
                    rates.append(rate)
                    targets.append(target)
            self._ends.append(len(targets))
            if len(states) > most:
                return None
        return len(states)

    def solve(self) -> Means | None:
        sources = np.repeat(np.arange(len(self._ends)), np.diff(self._ends, prepend=0))
        chances = balance(sources, np.array(self._targets), np.array(self._rates))
        if chances is None:
            return None
        means, states, fulls = (
            Means(defaultdict(float), defaultdict(float), defaultdict(float), 0, self._instant),
            np.array(self._states),
            [0.0],
        )
        for station in self._stations.values():
            marginal = np.bincount(states[:, station.number], chances).tolist()
            fulls.append(0)
            for chance, (running, waiting) in zip(marginal, station.states, strict=False):
                fulls[-1] += chance * (len(running) + len(waiting) >= station.room)
                for token in waiting:
                    means.present[self._jobs[token].of] += chance
                    means.delayed[self._jobs[token].of] += chance
                for job in (self._jobs[token] for token in running if station.cores):
                    share = min(station.cores / len(running), 1)
                    means.present[job.of] += chance
                    means.delayed[job.of] += chance * (1 - share)
                    means.ended[job.of] += chance * share / job.time
        return means._replace(full=max(fulls))

    def _events(self, station: _Station, state: int) -> _Ways:
        running, waiting = station.states[state]
        speed = min(station.cores / max(len(running), 1), 1)
        turns = (
            [(1.0, None)]
            if station.ordered or not waiting
            else [(waiting.count(each) / len(waiting), each) for each in set(waiting)]
        )
        found = [
            (running.count(token) * speed / self._jobs[token].time * share * chance, steps)
            for token in dict.fromkeys(running)
            for share, following in turns
            for chance, steps in self._ways[station.number, token, following]
        ]
        arriving = (each for each in self._flat.entries if each.arrival_rate and not station.number)
        return found + [(each.arrival_rate, steps) for each in arriving for _, steps in self._ways[each]]

    # ----- What happens at one station

    def _token(self, job: _Job) -> int:
        if (token := self._tokens.setdefault(job, len(self._jobs))) == len(self._jobs):
            self._jobs.append(job)
        return token

    def _enter(self, station: _Station, job: _Job, granted: _Move | None = None) -> _Move:
        token, message = self._token(job), isinstance(job.of, Request) and job.of.caller is None

        def move(state: int) -> tuple[int, _Move | None]:
            running, waiting = station.states[state]
            if message and len(running) + len(waiting) >= station.room:
                return state, None
            if len(running) < station.seats:
                return station.number_of((*running, 0 if granted else token), waiting), granted
            return station.number_of(running, (*waiting, token)), None

        return station.number, _Memo(move)

    def _leave(self, station: _Station, token: int, following: int | None = None) -> _Move:
        def move(state: int) -> tuple[int, _Move | None]:
            running, waiting = station.states[state]
            left = [*running]
            left.remove(token)
            if not waiting:
                return station.number_of(left, ()), None
            if station.cores:
                at = 0 if following is None else waiting.index(following)
                return station.number_of([*left, waiting[at]], waiting[:at] + waiting[at + 1 :]), None
            request: Any = self._jobs[waiting[0]].of
            return station.number_of(running, waiting[1:]), self._begin(request.frame)

        return station.number, _Memo(move)

    def _keep(self, station: _Station, token: int, frame: Frame) -> _Move:
        """A thread that has sent a message keeps its core for the next slice."""
        following = self._token(self._jobs[token]._replace(of=frame))

        def move(state: int) -> tuple[int, None]:
            running, waiting = station.states[state]
            at = running.index(token)
            return station.number_of((*running[:at], *running[at + 1 :], following), waiting), None

        return station.number, _Memo(move)

    # ----- What a flow does

    def _slice(self, frame: Frame) -> _Move:
        host, phase = frame.entry.task.processor, frame.phase
        time = phase.demand / self._flat.slices(frame.entry, phase) / host.speed
        return self._enter(self._stations[host if time else None], _Job(frame, time or self._instant))

    def _begin(self, frame: Frame) -> _Move:
        if frame.phase.think:
            return self._enter(self._stations[None], _Job(("pause", frame), frame.phase.think))
        return self._slice(frame)

    def _ask(self, request: Request) -> _Move:
        station, begin = self._stations.get(request.entry.task), self._begin(request.frame)
        return self._enter(station, _Job(request, 0), begin) if station else begin

    def _cycle(self, task: Task, thought: bool = False) -> _Ways:
        if task.think and not thought:
            return [(1.0, (self._enter(self._stations[None], _Job(("think", task), task.think)),))]
        return [
            (task.share(each), (self._begin(_first_frame(each)),)) for each in task.entries if each.weight
        ]

    def _after(self, key: Entry | tuple[int, int, int | None]) -> _Ways:
        """What follows an arrival at an entry; or the end of a job at a station, which another may follow."""
        if isinstance(key, Entry):
            return [(1.0, (self._ask(Request(key)),))]
        station, of = [*self._stations.values()][key[0]], self._jobs[key[1]].of
        leave, ways, sent = self._leave(station, *key[1:]), _Ways(), _Ways()
        match of:
            case Frame():
                for call, chance in of.choices():
                    if call and call.kind == "send":
                        sent.append(
                            (
                                chance,
                                (
                                    self._keep(station, key[1], of.after_call()),
                                    self._ask(Request(call.target)),
                                ),
                            )
                        )
                        continue
                    then = [(1.0, (self._ask(Request.of(call, of.after_call())),))] if call else self._end(of)
                    ways += [(chance * share, steps) for share, steps in then]
            case ("pause", Frame() as frame):
                ways = [(1.0, (self._slice(frame),))]
            case ("think", Task() as task):
                ways = self._cycle(task, thought=True)
        return [(chance, (leave, *steps)) for chance, steps in ways if chance > 1e-12] + sent

    def _end(self, frame: Frame) -> Iterator[tuple[float, tuple[_Move, ...]]]:
        entry, task, caller = frame.entry, frame.entry.task, frame.caller
        for later, chance in frame.successors():
            then: _Ways = [(1.0, (self._begin(later),))] if later else [(1.0, ())]
            if later is None and task.reference:
                then = self._cycle(task)
            elif later is None and task in self._stations:
                then = [(1.0, (self._leave(self._stations[task], 0),))]
            if caller is None or not frame.replies(later):
                yield from ((chance * share, steps) for share, steps in then)
                continue
            steps, reply = then[0][1], self._slice(caller)
            for call in entry.forwards:
                yield chance * call.mean, (self._ask(Request.of(call, caller)), *steps)
            chance *= 1 - sum(call.mean for call in entry.forwards)
            if (
                caller.entry.task.processor is task.processor
                and self._stations[task.processor].seats < np.inf
            ):
                chance /= 2
                yield chance, (*steps, reply)
            yield chance, (reply, *steps)


def _first_frame(entry: Entry) -> Frame:
    """A customer passes over an empty first phase, as it has nobody to reply to."""
    first = Frame(entry, 0)
    return first if entry.graph or not first.phase.is_empty else first.successors()[0][0] or first
