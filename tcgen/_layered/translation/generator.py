"""From a layered model to transition classes, which count the flows of control at each location."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar

from tcgen._base import progress
from tcgen._base.errors import LimitError, Location
from tcgen._model.construction.step import Action, Step, variants
from tcgen._model.expr import ONE, TRUE, Component, Expr, Operand, total
from tcgen._model.model import Model
from tcgen._model.transitions import TransitionClass
from tcgen._times.timing import Timing

from ..model import LEAST_SCV, Entry, Layered, Processor, Task
from .behaviour import Behaviour
from .frames import Frame
from .instants import started, without_instants
from .pools import Pool, Sort
from .sessions import Session, session_numbers

_S = TypeVar("_S", bound=Hashable)
_MOST_STATEMENTS = 400_000


def translate(layered: Layered, room: int) -> tuple[Model, dict[str, Expr]]:
    """The transition classes, and the names that a condition on their states can use."""
    generator = _Generator(layered, room)
    return generator.model(), generator.ledger.names()


class _Stages(NamedTuple):
    """The flows in each stage of a time."""

    counts: list[Component]
    timing: Timing | None

    @property
    def size(self) -> Expr:
        return total(self.counts)

    def enter(self, step: Step) -> None:
        step.add(self.counts[0])


@dataclass
class _Slot:
    """A session, as components of its own. Its flows are only counted."""

    slot: int
    numbers: dict[str, Component]

    def get(self, name: str, step: Step) -> Expr:
        return self.numbers[name]

    def set(self, name: str, value: Operand, step: Step) -> None:
        step.set(self.numbers[name], value)

    def as_caller(self, step: Step, action: Callable[[], None]) -> None:
        action()

    def branch(self, step: Step) -> None:
        """Do nothing, since a flow has no record."""

    end_branch = close = branch


class _Generator(Behaviour[_Stages]):
    def __init__(self, layered: Layered, room: int) -> None:
        self._room, self._statements = room, 0
        self._warnings, self._approximate = dict.fromkeys(layered.warnings), False
        self._timed: list[TransitionClass] = []
        self._immediate: list[TransitionClass] = []
        super().__init__(layered, room, has_records=False)
        sizes: dict[Task, Counter[str]] = defaultdict(Counter)
        for entry, requests in self.forking.items():
            sizes[entry.task] |= Counter(session_numbers(entry, len(requests)))
        self._slots = {
            task: [
                _Slot(
                    at,
                    {
                        name: self.ledger.declare(task, f"{name}[{at + 1}]", most)
                        for name, most in own.items()
                    },
                )
                for at in range(int(self.slots[task]))
            ]
            for task, own in sizes.items()
        }

    def open_session(self, entry: Entry, step: Step, action: Callable[[Session], None]) -> None:
        *others, last = self._slots[entry.task]
        with ExitStack() as taken:
            for slot in others:
                with step.when(slot.numbers["Flows"] == 0):
                    action(slot)
                taken.enter_context(step.otherwise())
            action(last)

    def session_of(self, frame: Frame, step: Step) -> Session:
        return self._slots[frame.entry.task][frame.slot]

    def stay(
        self, owner: Task | Processor, name: str, title: str, most: float, timing: Timing | None
    ) -> _Stages:
        stages = [f",{stage + 1}" for stage in range(timing.phases)] if timing and timing.phases > 1 else [""]
        names = (f"{name}[{title}{stage}]" if title else name for stage in stages)
        return _Stages([self.ledger.declare(owner, each, most) for each in names], timing)

    def pool(
        self,
        owner: Task | Processor,
        name: str,
        size: tuple[float, float],
        sorts: dict[_S, Sort],
        begin: Callable[[_S, Step], None],
        order: bool = True,
    ) -> Pool[_S]:
        return Pool(
            self.ledger.keeper(owner), partial(self.ledger.declare, owner), name, size, sorts, begin, order
        )

    def _timing(self, mean: float, scv: float) -> Timing:
        if scv < LEAST_SCV:
            text = f"a squared coefficient of variation below {LEAST_SCV} needs too many stages, so the"
            self._warnings[f"{text} result is that of {LEAST_SCV}, and an approximation"] = None
            self._approximate = True
        return super()._timing(mean, scv)

    def _add_arrival(self, owner: Task, name: str, rate: Expr, action: Action) -> None:
        self._timed += self._classes(owner, name, None, rate, action)

    def _add_exit(self, owner: Task, name: str, stay: _Stages, speed: Expr, action: Action) -> None:
        if stay.timing is None:
            self._immediate += self._classes(owner, name, stay.counts[0], ONE, action)
            return
        for move in stay.timing.moves:
            stage = stay.counts[move.source]
            title = f"stage {move.source + 1} of " * (move.source > 0 or not move.ends) + name
            rate = stay.timing.scale * move.rate * (1 if stage.high == 1 else stage)
            then = action if move.ends else _Stages(stay.counts[move.target :], None).enter
            self._timed += self._classes(owner, title, stage, rate if speed is ONE else rate * speed, then)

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
            raise LimitError(cause, "Use --method layers.", Location(self.flat.name))
        progress.status(f"translating: {self._statements:,} statements")
        return made

    def model(self) -> Model:
        self.define()
        starts = {
            task: self._classes(task, "start", None, ONE, partial(self.begin_cycle, task))
            for task in self.flat.tasks
            if task.reference and not task.think
        }
        state = self.ledger.initial | {stay.counts[0]: int(t.threads) for t, stay in self.thinking.items()}
        model = Model(
            self.flat.name, tuple(state), tuple(state.values()), tuple(self._timed), self.ledger.measures()
        )
        model = replace(model, warnings=tuple(self._warnings), approximate=self._approximate)
        model = started(model, starts, self._immediate)
        if not self._immediate:
            return model
        return without_instants(model, self._immediate, self.flat, self.pools, self._room)
