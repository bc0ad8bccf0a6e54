"""A processor: the slices that wait for it, and those that it runs."""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from tcgen._model.construction.step import Step
from tcgen._model.expr import ONE, Expr, as_expr, maximum, minimum, total
from tcgen._times.timing import Timing

from ..measures import Mean
from ..model import Processor
from .frames import Frame, most_at
from .ledger import Ledger
from .pools import Pool, Sort, Stay

_Stay = TypeVar("_Stay", bound=Stay, covariant=True)


class _Storage(Protocol[_Stay]):
    """What a processor needs of a `Behaviour`."""

    def stay(self, owner: Processor, name: str, title: str, most: float, timing: Timing) -> _Stay: ...

    def pool(
        self,
        owner: Processor,
        name: str,
        size: tuple[float, float],
        sorts: dict[Frame, Sort],
        begin: Callable[[Frame, Step], None],
        order: bool,
    ) -> Pool[Frame]: ...


class Host(Generic[_Stay]):
    """A processor. The slices of each frame are `running`, each at its entry in `shares`.

    With preemption each priority has a pool of its own, and gets the cores that higher ones leave.
    """

    def __init__(
        self,
        processor: Processor,
        offered: float,
        timings: dict[Frame, Timing],
        ledger: Ledger,
        storage: _Storage[_Stay],
    ) -> None:
        cores, scheduling = processor.cores, processor.scheduling
        seats = offered if scheduling == "PS" else min(cores, offered)
        self.running: dict[Frame, _Stay] = {}
        levels: dict[int, dict[Frame, Sort]] = {}
        for frame, timing in timings.items():
            most, priority = most_at(frame), frame.entry.task.priority
            self.running[frame] = storage.stay(processor, "Runs", frame.title(), min(most, seats), timing)
            sort = Sort(frame.title(), priority * (scheduling == "HOL"), most)
            levels.setdefault(priority * (scheduling == "PR"), {})[frame] = sort
        self._pools: dict[Frame, Pool[Frame]] = {}
        self.shares: dict[Frame, Expr] = {}
        left = as_expr(cores)
        for level in sorted(levels, reverse=True):
            sorts, name = levels[level], f"Priority{level}" * (len(levels) > 1)
            pool = storage.pool(processor, name, (seats, offered), sorts, self.resume, scheduling != "SIRO")
            share = ONE
            if offered > cores and scheduling in ("PS", "PR"):
                seated = total(self.running[frame].size for frame in sorts)
                if scheduling == "PS" or not left.is_constant:
                    share = minimum(left / maximum(seated, 1), 1.0)
                left = maximum(left - seated, 0)
            for frame in sorts:
                self._pools[frame], self.shares[frame] = pool, share
                running = self.running[frame].size
                ready = running + pool.waiting.get(frame, 0)
                ledger.hold(frame, ready)
                ledger.add(Mean("ready", frame.entry), ready)
                ledger.add(Mean("running", frame.entry), running if share is ONE else running * share)

    def ask(self, frame: Frame, step: Step) -> None:
        self._pools[frame].ask(frame, step)

    def resume(self, frame: Frame, step: Step) -> None:
        """Begin a slice on a core that the thread has already."""
        self.running[frame].enter(step)

    def release(self, frame: Frame, step: Step) -> None:
        self._pools[frame].release(step)
