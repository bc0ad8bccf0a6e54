"""Where a flow of control can be in a layered model without replicas.

A synchronous call hands control on, so of a stack of calls only the innermost is active. Flows with equal
stacks behave alike, so a state need only count the flows at each location: threads have no identity.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from tcgen._base.errors import LimitError, Location

from ..model import Call, Entry, Layered, Phase, Task
from ..structure import Concurrency

MOST_LOCATIONS, _MOST_SLOTS = 20_000, 6


class Frame(NamedTuple):
    """A flow in a phase or an activity. It has `made` so many calls, if that matters, and the `caller` waits.

    An activity is `late` if it follows the reply. In an entry that forks, the flows of one request share a
    session, which knows the caller; a chain tells the sessions apart by their `slot`.
    """

    entry: Entry
    number: int
    made: int = 0
    caller: "Frame | None" = None
    late: bool = False
    slot: int = 0

    @property
    def part(self) -> int:
        """The phase of its entry, from 0, in which it runs."""
        return int(self.late) if self.entry.graph else self.number

    @property
    def phase(self) -> Phase:
        return self.entry.phases[self.number]

    def stack(self) -> "Iterator[Frame]":
        frame: Frame | None = self
        while frame is not None:
            yield frame
            frame = frame.caller

    def choices(self) -> list[tuple[Call | None, float]]:
        """What can follow a slice, with its probability: a call, or None for the end of the phase."""
        calls = self.phase.calls
        if not self.phase.deterministic:
            slices = 1 + sum(call.mean for call in calls)
            return [*((call, call.mean / slices) for call in calls), (None, 1 / slices)]
        left: float = self.made
        for call in calls:
            if (left := left - call.mean) < 0:
                return [(call, 1.0)]
        return [(None, 1.0)]

    def after_call(self) -> "Frame":
        return self._replace(made=self.made + self.phase.deterministic)

    def successors(self) -> list[tuple["Frame | None", float]]:
        """What can follow it in an entry that does not fork, with its probability; None is the end."""
        entry, graph = self.entry, self.entry.graph
        if graph is None:
            later = range(self.number + 1, len(entry.phases))
            return [(next((Frame(entry, n) for n in later if not entry.phases[n].is_empty), None), 1.0)]
        late = self.late or self.number in graph.replies
        return [
            (None if number is None else Frame(entry, number, 0, None if late else self.caller, late), chance)
            for number, chance in graph.choices(graph.onward[self.number]).items()
        ]

    def replies(self, following: "Frame | None") -> bool:
        """Whether the reply is sent between it and its successor. A request that ends has its reply."""
        return not self.part and (following is None or following.part > 0)

    def title(self) -> str:
        """The entries from the outermost call in, as in `Ask>Serve'2#1`: phase 2, after one call."""
        parts = (
            f.entry.name
            + f"'{f.part + 1}" * (f.part > 0)
            + (f":{f.entry.graph.names[f.number]}" if f.entry.graph else "")
            + f"@{f.slot + 1}" * (f.slot > 0)
            + f"#{f.made}" * (f.made > 0)
            for f in self.stack()
        )
        return ">".join(reversed(list(parts)))


class Request(NamedTuple):
    """A request that waits for a thread. Those for which nobody waits are alike, so they keep no call."""

    entry: Entry
    caller: Frame | None = None
    call: Call | None = None

    @classmethod
    def of(cls, call: Call, caller: Frame | None) -> "Request":
        return cls(call.target, caller, call) if caller else cls(call.target)

    @property
    def frame(self) -> Frame:
        return Frame(self.entry, 0, 0, self.caller)

    def title(self) -> str:
        return self.frame.title() + " forwarded" * (self.call is not None and self.call.kind == "forward")


class Frames(NamedTuple):
    """The frames and the waiting requests that can occur in a model."""

    frames: list[Frame]
    requests: list[Request]


def slots_of(flat: Layered) -> dict[Task, float]:
    """For each task that forks, the requests that it can serve at once."""
    offered = Concurrency(flat).offered
    return {task: min(task.threads, offered[task]) for task in flat.tasks if task.width > 1}


def frames_of(flat: Layered, most: int = MOST_LOCATIONS, slots: Mapping[Task, float] | None = None) -> Frames:
    """List the frames and the waiting requests that can occur. Without `slots`, each task has one."""
    for task in (task for task, count in (slots or {}).items() if count > _MOST_SLOTS):
        cause = (
            f"{task.name} forks in more than {_MOST_SLOTS} threads at once, which is the limit for a chain"
        )
        raise LimitError(cause, "Use --method layers, or `tcgen simulate`.", task.place)
    pending: list[Frame | Request] = [Request(e) for e in flat.entries if e.task.reference]
    pending += [Request(entry) for entry in flat.entries if entry.arrival_rate]
    found = dict.fromkeys(pending)
    for location in pending:
        for following in _first(location, slots or {}) if isinstance(location, Request) else _after(location):
            if following not in found:
                found[following] = None
                pending.append(following)
        if len(pending) > most:
            cause = f"the model has more different stacks of calls than the limit of {most:,}"
            raise LimitError(cause, "Use --method layers.", Location(flat.name))
    return Frames(
        [each for each in found if isinstance(each, Frame)],
        [each for each in found if isinstance(each, Request) and not each.entry.task.reference],
    )


def _first(request: Request, slots: Mapping[Task, float]) -> Iterator[Frame | Request]:
    entry = request.entry
    if not entry.forks:
        yield request.frame
        return
    for slot in range(int(slots.get(entry.task, 1))):
        yield from (Frame(entry, number, slot=slot) for number in range(len(entry.phases)))
    yield from _forwarded(entry, request.caller)


def _forwarded(entry: Entry, caller: Frame | None) -> list[Request]:
    return [Request.of(each, caller) for each in entry.forwards if caller]


def _after(frame: Frame) -> Iterator[Frame | Request]:
    for call, _ in frame.choices():
        if call is not None:
            yield Request.of(call, frame.after_call() if call.kind == "call" else None)
            yield frame.after_call()
            continue
        for following, _ in frame.successors() if not frame.entry.forks else ():
            yield from _forwarded(frame.entry, frame.caller) if frame.replies(following) else ()
            yield from [following] if following else ()


def most_at(frame: Frame | None) -> float:
    """How many flows can have this stack at once."""
    return min(each.entry.task.threads for each in frame.stack()) if frame else math.inf
