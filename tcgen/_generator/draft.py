"""A transition-class model under construction."""

from collections.abc import Callable
from typing import Any, Protocol

from tcgen._base import limits
from tcgen._base.errors import LimitError, Location
from tcgen._model.construction.cascades import Immediate
from tcgen._model.construction.step import Action, Step, variants
from tcgen._model.expr import FALSE, TRUE, Component, Expr
from tcgen._model.model import Measure, TransitionClass
from tcgen._model.trees import evaluate
from tcgen._model.updates import Effect

from .jobs import Job
from .system import System
from .tagging import Tag


class Owner(Protocol):
    """The node to which a transition class belongs."""

    label: str
    place: Location | None


class Draft:
    """A model while the nodes add to it. `room` is the length of an ordered queue that nothing bounds.

    Without `cascades`, an update releases no waiting job. Each release is then a class of its own, at the
    rate 1, for a method that speeds it up; so a chain of blocked servers has a model of linear size.
    """

    def __init__(self, system: System, room: int, tag: Tag | None, cascades: bool) -> None:
        self.room, self.cascades = room, cascades
        #: Those of the `classes` that release a job, without `cascades`.
        self.releases: list[TransitionClass] = []
        self.tag = tag
        self.state: dict[Component, int] = dict.fromkeys(self.tag.components if self.tag else (), 0)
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
