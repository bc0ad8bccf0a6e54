"""Transition classes, and products of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, TypeAlias, overload

from tcgen._base import limits, progress
from tcgen._base.errors import LimitError, Location

from .expr import Expr, all_of, any_of, where
from .trees import interval, spans_under
from .updates import Count, Effect, Statement, simultaneous


@dataclass(frozen=True, eq=False)
class TransitionClass:
    """A set of transitions of one form: wherever the guard holds, the update happens at the rate.

    Attributes
    ----------
    name, owner
        What happens, and the node at which it does.
    guard
        The condition on the source state.
    update
        The statements that make the target state, each reading what the earlier ones left.
    rate
        The rate; in discrete time, the probability in a step.
    place
        Where the model declares it.

    References
    ----------
    .. [1] J. C. Strelen, "Generation of transition class models from formal queueing network descriptions",
       2000.
    """

    name: str
    owner: str
    guard: Expr
    update: tuple[Statement, ...]
    rate: Expr
    place: Location | None = None

    @property
    def title(self) -> str:
        """The owner and the name, as listings and messages show them."""
        return f"{self.owner}: {self.name}" if self.owner else self.name

    @cached_property
    def effect(self) -> Effect:
        """The update in closed form: the new `values` and the `counts`, in terms of the source state."""
        return Effect.of(self.update)

    @cached_property
    def intensity(self) -> Expr:
        """The rate where the guard holds, and 0 elsewhere."""
        return where(self.guard, self.rate, 0)

    @cached_property
    def bad_rate(self) -> Expr:
        """Given the guard: whether the rate is negative, infinite or not a number."""
        low, high = interval(self.rate, spans_under(self.guard))
        return any_of([low < 0 and ~(self.rate >= 0), high == float("inf") and ~(self.rate < high)])

    @cached_property
    def bad_update(self) -> Expr:
        """Given the guard: whether firing is refused, or takes a component out of its range."""
        spans = spans_under(self.guard)
        faults = [self.effect.refused]
        for component, value in self.effect.values.items():
            low, high = interval(value, spans)
            if low < component.low:
                faults.append(value < component.low)
            if high > component.high:
                faults.append(value > component.high)
        return any_of(faults)


@dataclass(frozen=True, eq=False)
class Product:
    """Classes that fire together: one of each of the `factors`, at the product of their rates.

    All read the source state, and no two factors change the same component. What is counted stands in a
    factor that has a single class.
    """

    name: str
    factors: tuple[tuple[TransitionClass, ...], ...]
    place: Location | None = None

    @property
    def size(self) -> int:
        """The number of classes that it stands for."""
        return math.prod(map(len, self.factors))

    def joined(self, chosen: Sequence[TransitionClass]) -> TransitionClass:
        """Return the class in which these fire, one of each factor."""
        owned = [each for each in chosen if each.owner]
        counts = [statement for each in chosen for statement in each.update if isinstance(statement, Count)]
        values = {component: value for each in chosen for component, value in each.effect.values.items()}
        return TransitionClass(
            f"{self.name} {' || '.join(each.name for each in owned)}",
            " || ".join(each.owner for each in owned),
            all_of(each.guard for each in chosen),
            (*counts, *simultaneous(values)),
            math.prod((each.rate for each in chosen[1:]), start=chosen[0].rate),
            self.place,
        )


Rule: TypeAlias = TransitionClass | Product


class Synchronised(Sequence[TransitionClass]):
    """The classes of a model that has products among its `rules`.

    Generating, checking and simulating work on the rules. Whatever reads the classes themselves has them
    multiplied out.
    """

    def __init__(self, rules: Sequence[Rule]) -> None:
        self.rules = tuple(rules)
        #: The number of classes, which may be more than `len` can say.
        self.size = sum(each.size if isinstance(each, Product) else 1 for each in rules)

    def __len__(self) -> int:
        return min(self.size, 2**62)

    @overload
    def __getitem__(self, at: int) -> TransitionClass: ...

    @overload
    def __getitem__(self, at: slice) -> tuple[TransitionClass, ...]: ...

    def __getitem__(self, at: int | slice) -> Any:
        return self._classes[at]

    def __iter__(self) -> Iterator[TransitionClass]:
        return iter(self._classes)

    def __add__(self, others: tuple[TransitionClass, ...]) -> tuple[TransitionClass, ...]:
        return self._classes + others

    def __radd__(self, others: tuple[TransitionClass, ...]) -> tuple[TransitionClass, ...]:
        return others + self._classes

    def __reduce__(self) -> tuple[Any, ...]:
        return Synchronised, (self.rules,)

    @cached_property
    def _classes(self) -> tuple[TransitionClass, ...]:
        if self.size > limits.TRANSITION_CLASSES:
            most = max((each for each in self.rules if isinstance(each, Product)), key=lambda each: each.size)
            cause = (
                f"this needs a transition class for each way to synchronise, and that passes the limit of "
                f"{limits.TRANSITION_CLASSES:,}, most of them for the action {most.name}"
            )
            raise LimitError(cause, "Let fewer modules or commands share the action.", most.place)
        classes: list[TransitionClass] = []
        for rule in self.rules:
            if not isinstance(rule, Product):
                classes.append(rule)
                continue
            for chosen in product(*rule.factors):
                classes.append(rule.joined(chosen))
                if len(classes) % 1000 == 0:
                    progress.status(f"synchronising: {len(classes):,} transition classes")
        return tuple(classes)
