"""Where a flow of control can be in a layered model without replicas.

A synchronous call hands control on, so of a stack of calls only the innermost is active. Flows with equal
stacks behave alike, so a state need only count the flows at each location: threads have no identity.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from tcgen._base.errors import LimitError, Location

from .model import Call, Entry, Layered, Phase

MOST_LOCATIONS = 20_000


class Frame(NamedTuple):
    """A thread in a phase. It has `made` so many calls, if that matters, and the `caller` waits for it."""

    entry: Entry
    number: int
    made: int = 0
    caller: "Frame | None" = None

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

    def next_phase(self) -> "Frame | None":
        """Return the frame of the next phase that is not empty. It has no caller, since the reply is sent."""
        later = range(self.number + 1, len(self.entry.phases))
        return next((Frame(self.entry, n) for n in later if not self.entry.phases[n].is_empty), None)

    def title(self) -> str:
        """The entries from the outermost call in, as in `Ask>Serve'2#1`: phase 2, after one call."""
        parts = (
            f.entry.name + f"'{f.number + 1}" * (f.number > 0) + f"#{f.made}" * (f.made > 0)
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


def frames_of(flat: Layered, most: int = MOST_LOCATIONS) -> Frames:
    """List the frames and the waiting requests that can occur."""
    pending: list[Frame | Request] = [Frame(e, 0) for e in flat.entries if e.task.reference]
    pending += [Request(entry) for entry in flat.entries if entry.arrival_rate]
    found = dict.fromkeys(pending)
    for location in pending:
        for following in [location.frame] if isinstance(location, Request) else _after(location):
            if following not in found:
                found[following] = None
                pending.append(following)
        if len(pending) > most:
            cause = f"the model has more different stacks of calls than the limit of {most:,}"
            raise LimitError(cause, "Use --method layers.", Location(flat.name))
    return Frames(
        [each for each in found if isinstance(each, Frame)],
        [each for each in found if isinstance(each, Request)],
    )


def _after(frame: Frame) -> Iterator[Frame | Request]:
    for call, _ in frame.choices():
        if call is not None:
            yield Request.of(call, frame.after_call() if call.kind == "call" else None)
            yield frame.after_call()
            continue
        for forward in frame.entry.forwards if not frame.number else ():
            yield Request.of(forward, frame.caller)
        if later := frame.next_phase():
            yield later


def most_at(frame: Frame | None) -> float:
    """How many flows can have this stack at once."""
    return min(each.entry.task.threads for each in frame.stack()) if frame else math.inf
