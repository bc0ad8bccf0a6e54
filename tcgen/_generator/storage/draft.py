"""A transition-class model under construction."""

from collections.abc import Callable
from functools import partial
from typing import Any

from tcgen._base import limits
from tcgen._base.errors import LimitError, NotApplicableError
from tcgen._model.construction.cascades import Immediate
from tcgen._model.construction.step import Action, Step, variants
from tcgen._model.expr import FALSE, TRUE, Component, Expr, as_expr
from tcgen._model.model import Measure, Timetable
from tcgen._model.timed.model import Turn, Urgency
from tcgen._model.transitions import TransitionClass
from tcgen._model.trees import evaluate
from tcgen._model.updates import Effect
from tcgen._times.phases import MOST_FITTED_PHASES, series
from tcgen._times.schedule import by_stretch
from tcgen._times.timing import Move, Timing

from ..jobs import Job
from .owner import Named, Owner
from .records import Records
from .system import System
from .tagging import Tag


class Draft:
    """A Markov model while the nodes add to it. `room` is the length of an ordered queue that nothing bounds.

    Without `cascades`, an update releases no waiting job. Each release is then a class of its own, at the
    rate 1, for a method that speeds it up; so a chain of blocked servers has a model of linear size.
    """

    def __init__(self, system: System, room: int, tag: Tag | None = None, cascades: bool = True) -> None:
        self.room, self.cascades = room, cascades
        #: Those of the `classes` that release a job, without `cascades`.
        self.releases: list[TransitionClass] = []
        self.tag = tag
        self.state: dict[Component, int] = {tag.state: 0} if tag else {}
        self.classes: list[TransitionClass] = []
        self.immediates: list[Immediate] = []
        self.measures: list[Measure] = []
        self.held: list[tuple[Owner, int, Expr]] = []
        self.random_start = ""
        #: Called with the node, the job, whether it was turned away, and the step.
        self.on_vanish: list[Callable[[Any, Job, bool, Step], None]] = []
        self.on_room: list[Callable[[Component, Step, int], None]] = []
        self.on_connected: list[Callable[[], None]] = []
        self.on_defined: list[Callable[[], None]] = []
        self.system = system
        self.records = Records()
        self.timetable: Timetable | None = None
        #: Called when a stretch of the schedules has begun.
        self.on_stretch: list[Action] = []
        #: Holds while jobs may come from outside.
        self.is_open = TRUE
        #: The service times at each queue, with whether jobs can wait without end behind one of them, and
        #: whether every job must.
        self.services: list[tuple[str, Timing, bool, bool]] = []

    def component(self, node: Owner, name: str, high: float, initial: int = 0, low: int = 0) -> Component:
        """Declare an integer of the state."""
        whole = f"{node.label}.{name}" if name else node.label
        component = Component(whole, low, None if high == float("inf") else int(high), node.label, node.place)
        self.state[component] = initial
        return component

    def phases(self, timing: Timing) -> Timing:
        """The phases that a node is to keep for a time. See `WiredNodeType.phases_of`."""
        return timing

    def add_time(
        self,
        node: Owner,
        name: str,
        timing: Timing,
        move: Move,
        guard: Expr,
        count: Expr,
        speed: Expr,
        action: Action,
        turn: Turn,
    ) -> None:
        """Add a move of `count` times that run at a `speed` while the guard holds."""
        self.add_classes(node, name, guard, move.rate * speed * count, action)

    def add_immediate(
        self, node: Owner, name: str, guard: Expr, weight: Expr, priority: float, action: Action
    ) -> None:
        """Add a class that fires at once. Among the enabled ones of the highest priority, weights choose."""
        self.immediates += [
            Immediate(each, priority) for each in self.classes_of(node, name, guard, weight, action)
        ]

    def add_reaction(self, node: Owner, name: str, guard: Expr, action: Action, urgency: Urgency) -> None:
        """Declare what is done, again and again, while a guard holds. See `WiredNodeType.reaction`."""
        self.settle(node, action)

    def wake(self, action: Action, step: Step, urgency: Urgency, most: float) -> None:
        step.later(action, most, urgency)

    def needs_jobs(self, node: Owner, reason: str) -> None:
        """Refuse to build a chain for a node that has none."""
        cause = f"{node.label} {reason}, so the model has no Markov chain"
        raise NotApplicableError(cause, "Use `tcgen simulate`.", node.place)

    def add_timetable(self, exact: bool) -> None:
        """Add the changes of the schedules. Unless they are `exact`, each stretch lasts an Erlang time."""
        assert self.timetable is not None
        stretch, stages = self.timetable.stretch, 1 if exact else MOST_FITTED_PHASES
        owner, speed = Named(stretch.owner, stretch.place), stages * self._pace()
        phase = self.component(owner, "Phase", stages - 1) if stages > 1 else as_expr(0)

        def fire(move: Move, step: Step) -> None:
            if isinstance(phase, Component):
                step.set(phase, move.target)
            if move.ends:
                self._next_stretch(step)

        for move in series([1.0] * stages, [1.0] * (stages - 1)):
            guard = self._changes() & (phase == move.source)
            self.add_classes(
                owner, "changes" if move.ends else "time passes", guard, speed, partial(fire, move)
            )

    def _pace(self) -> Expr:
        """1 over the length of the present stretch."""
        assert self.timetable is not None
        return by_stretch(self.timetable, [1 / length for length in self.timetable.lengths])

    def _changes(self) -> Expr:
        assert self.timetable is not None
        stretch = self.timetable.stretch
        return TRUE if self.timetable.period < float("inf") else stretch < stretch.high

    def _next_stretch(self, step: Step) -> None:
        assert self.timetable is not None
        stretch = self.timetable.stretch
        step.set(stretch, (stretch + 1) % (stretch.high + 1))
        for action in self.on_stretch:
            action(step)

    def classes_of(
        self, node: Owner, name: str, guard: Expr, rate: Expr, action: Action
    ) -> list[TransitionClass]:
        """One class for each way that the action's random choices can fall."""
        if guard is FALSE or (rate == 0) is TRUE:
            return []
        return [
            TransitionClass(
                f"{name}, {label}" if label else name, node.label, guard, update, rate * chance, node.place
            )
            for label, chance, update in variants(action, guard, node.place)
        ]

    def add_classes(self, node: Owner, name: str, guard: Expr, rate: Expr, action: Action) -> None:
        self.classes += self.classes_of(node, name, guard, rate, action)
        if len(self.classes) > limits.TRANSITION_CLASSES:
            cause = f"the model has more transition classes than the limit of {limits.TRANSITION_CLASSES:,}"
            raise LimitError(cause, "Use fewer classes, phases or routes.", node.place)

    def settle(self, node: Owner, action: Action) -> None:
        """Apply an action to the initial state until it changes nothing: let idle servers begin, say."""
        ways = [(chance, Effect.of(update)) for _, chance, update in variants(action, TRUE, node.place)]
        while True:
            outcomes: dict[Any, float] = {}
            for chance, effect in ways:
                if (weight := evaluate(chance, self.state)) > 0:
                    values = ((c, evaluate(value, self.state)) for c, value in effect.values.items())
                    changes = tuple((c, value) for c, value in values if value != self.state[c])
                    outcomes[changes] = outcomes.get(changes, 0) + weight
            if len(outcomes) > 1:
                self.random_start = self.random_start or f"{node.label} starts with a random choice"
            likeliest = max(outcomes, key=lambda changes: outcomes[changes], default=())
            if not likeliest:
                return
            self.state.update(likeliest)
