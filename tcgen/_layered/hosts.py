"""A processor in the chain: the slices that wait for it, and the stages of those that it runs."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from tcgen._model.construction.step import Step
from tcgen._model.expr import ONE, Component, Expr, as_expr, maximum, minimum, total
from tcgen._network.timing import Move, Timing

from .frames import Frame, most_at
from .ledger import Ledger
from .measures import Mean
from .model import Processor
from .pools import Pool, Sort


class Progress(NamedTuple):
    """One move of a running slice. `then` is the stage that it reaches, or None at the end of the slice."""

    frame: Frame
    move: Move
    stage: Component
    then: Component | None
    rate: Expr


class Host:
    """A processor in the chain.

    With preemption each priority has a pool of its own, and gets the cores that higher ones leave.
    """

    def __init__(
        self, processor: Processor, offered: float, timings: dict[Frame, Timing], ledger: Ledger
    ) -> None:
        self._processor, self._timings = processor, timings
        cores, scheduling = processor.cores, processor.scheduling
        declare: Callable[[str, float], Component] = partial(ledger.declare, processor)
        seats = offered if scheduling == "PS" else min(cores, offered)
        self._stages: dict[Frame, list[Component]] = {}
        levels: dict[int, dict[Frame, Sort]] = {}
        for frame, timing in timings.items():
            stages = [f",{stage + 1}" for stage in range(timing.phases)] if timing.phases > 1 else [""]
            most, priority = most_at(frame), frame.entry.task.priority
            self._stages[frame] = [declare(f"Runs[{frame.title()}{s}]", min(most, seats)) for s in stages]
            sort = Sort(frame.title(), priority * (scheduling == "HOL"), most)
            levels.setdefault(priority * (scheduling == "PR"), {})[frame] = sort
        self._pools: dict[Frame, Pool[Frame]] = {}
        self._shares: dict[Frame, Expr] = {}
        left = as_expr(cores)
        for level in sorted(levels, reverse=True):
            sorts, name = levels[level], f"Priority{level}" * (len(levels) > 1)
            keeper, ordered = ledger.keeper(processor), scheduling != "SIRO"
            pool = Pool(keeper, declare, name, (seats, offered), sorts, self.resume, ordered)
            share = ONE
            if offered > cores and scheduling in ("PS", "PR"):
                seated = total(stage for frame in sorts for stage in self._stages[frame])
                if scheduling == "PS" or not left.is_constant:
                    share = minimum(left / maximum(seated, 1), 1.0)
                left = maximum(left - seated, 0)
            for frame in sorts:
                self._pools[frame], self._shares[frame] = pool, share
                running = total(self._stages[frame])
                ready = running + pool.waiting.get(frame, 0)
                ledger.hold(frame, ready)
                ledger.add(Mean("ready", frame.entry), ready)
                ledger.add(Mean("running", frame.entry), running if share is ONE else running * share)

    def ask(self, frame: Frame, step: Step) -> None:
        self._pools[frame].ask(frame, step)

    def resume(self, frame: Frame, step: Step) -> None:
        """Begin a slice on a core that the thread has already."""
        step.add(self._stages[frame][0])

    def release(self, frame: Frame, step: Step) -> None:
        self._pools[frame].release(step)

    def progress(self) -> Iterator[Progress]:
        for frame, timing in self._timings.items():
            stages, share = self._stages[frame], self._shares[frame]
            for move in timing.moves:
                stage = stages[move.source]
                rate = timing.scale * move.rate * (1 if stage.high == 1 else stage)
                then = None if move.ends else stages[move.target]
                yield Progress(frame, move, stage, then, rate if share is ONE else rate * share)
