"""The transition-class model: all that passes from a language to a Markov solver or the simulator."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, TypeAlias

from tcgen._base.errors import Location, NotApplicableError

from .expr import ZERO, Component, Expr, total
from .rules import counted, intensity, parts_of, rules_of
from .transitions import TransitionClass
from .traversal import walk
from .updates import Counter, Refuse, expressions_of

State: TypeAlias = tuple[int, ...]

#: By how much probabilities may exceed 1 through rounding alone.
PROBABILITY_SLACK = 1e-9
#: And by how much they may fall short. A larger remainder is a rare way out, and decides the long run.
NO_REMAINDER = 1e-14


@dataclass(frozen=True, eq=False)
class Reward:
    """What a measure adds up: the rate `state` while in a state, and what firings add to the `counters`."""

    state: Expr = ZERO
    counters: tuple[Counter, ...] = ()


@dataclass(frozen=True, eq=False)
class Measure:
    """The mean of `reward` per unit of time, divided by that of `per` if there is one."""

    name: str
    reward: Reward
    per: Reward | None = None
    node: str | None = None
    job_class: str | None = None

    @property
    def key(self) -> str:
        """The key of its value in a result."""
        return measure_key(self.name, self.node, self.job_class)


def measure_key(name: str, node: str | None, job_class: str | None) -> str:
    """`Node.measure[Class]`, without the parts that a measure does not have."""
    return (f"{node}." if node else "") + name + (f"[{job_class}]" if job_class else "")


@dataclass(frozen=True, eq=False)
class Timetable:
    """The component that counts the stretches of a model's schedules, from 0, and when each begins.

    With an infinite `period`, the last stretch never ends.
    """

    stretch: Component
    starts: tuple[float, ...]
    period: float

    @property
    def ends(self) -> tuple[float, ...]:
        return (*self.starts[1:], self.period)

    @property
    def lengths(self) -> list[float]:
        return [end - start for start, end in zip(self.starts, self.ends, strict=True)]


@dataclass(frozen=True, eq=False)
class Model:
    """A transition-class model: a Markov chain, given by rules and one state.

    Attributes
    ----------
    name
        The name in results and errors.
    components, initial
        The integers that make a state, and their values at the start.
    classes
        The transition classes.
    measures
        What a result reports.
    discrete
        Whether time advances in steps. What the enabled classes leave short of probability 1 is then a step
        that changes nothing.
    refusals
        Conditions that no reachable state may meet.
    warnings
        They go into every result.
    long_run_only
        Why `initial` only stands in for a random start, if it does. There are then no measures at a time.
    approximate
        Whether the classes only approximate what the user described. A warning then says how.
    timetable
        If there is one, the classes that change its component fire exactly when a stretch ends. Their rates
        are their probabilities over its length. Only `Description.periodic` gives such a model.
    """

    name: str
    components: tuple[Component, ...]
    initial: State
    classes: Sequence[TransitionClass]
    measures: tuple[Measure, ...] = ()
    discrete: bool = False
    refusals: tuple[Refuse, ...] = ()
    warnings: tuple[str, ...] = ()
    long_run_only: str = ""
    approximate: bool = False
    timetable: Timetable | None = None

    def require_exact_start(self) -> None:
        """Refuse, unless measures at a time can be computed from `initial`.

        Raises
        ------
        NotApplicableError
            If the model is for the long run only.

        Examples
        --------
        >>> problem_of("Q: station ( lambda = 1  mu = 2 )").model.require_exact_start()
        """
        if self.long_run_only:
            cause = f"there are no measures at a time, because {self.long_run_only}"
            raise NotApplicableError(cause, "Start from another state.", Location(self.name))

    @cached_property
    def position(self) -> dict[Component, int]:
        """The index of each component in a state."""
        return {component: index for index, component in enumerate(self.components)}

    @cached_property
    def state_checks(self) -> tuple[Refuse, ...]:
        """The `refusals`, and in discrete time the check that probabilities sum to at most 1."""
        if not self.discrete:
            return self.refusals
        excess = total(map(intensity, rules_of(self.classes))) > 1 + PROBABILITY_SLACK
        cause = "the probabilities of the enabled transitions sum to more than 1"
        return (*self.refusals, Refuse(excess, cause, "Lower them.", Location(self.name)))

    @cached_property
    def _flows(self) -> dict[Counter, list[Expr]]:
        flows: dict[Counter, list[Expr]] = {}
        for each in rules_of(self.classes):
            for counter, flow in counted(each):
                flows.setdefault(counter, []).append(flow)
        return flows

    def reward_rate(self, reward: Reward) -> Expr:
        """Express a reward as a rate in each state. Its mean is the reward per unit of time.

        Parameters
        ----------
        reward
            The `reward` or the `per` of a measure.

        Returns
        -------
        Expr
            The reward's own rate, plus each class's rate times what a firing counts.

        Examples
        --------
        >>> model = problem_of("Q: station ( lambda = 1  mu = 2 )").model
        >>> model.reward_rate(next(m for m in model.measures if m.key == "Q.throughput").reward)
        if Q.Length > 0 then 2 else 0
        """
        return total([reward.state, *(flow for c in reward.counters for flow in self._flows.get(c, ()))])

    def _expressions(self) -> Iterator[Expr]:
        for each in parts_of(self.classes):
            yield each.guard
            yield each.rate
            for statement in each.update:
                yield from expressions_of(statement)
        for measure in self.measures:
            yield from (reward.state for reward in (measure.reward, measure.per) if reward)
        yield from (refusal.when for refusal in self.refusals)

    def __reduce__(self) -> tuple[Any, ...]:
        # With every node listed after its arguments, pickle never has to descend into a deep tree.
        return unpickled, (
            Model,
            walk(self._expressions()),
            [getattr(self, field.name) for field in fields(self)],
        )


def rewards_of(model: Model) -> dict[Reward, Expr]:
    """The rewards whose means give the model's measures, each with the rate at which a state earns it."""
    return {r: model.reward_rate(r) for each in model.measures for r in (each.reward, each.per) if r}


def conceivable_states(model: Model) -> int:
    """The product of the components' ranges, which no state space exceeds."""
    return int(math.prod(each.high - each.low + 1 for each in model.components))


def has_own_value_in_a_span(measure: Measure) -> bool:
    """A mean time rests on Little's law, which says nothing about a part of a run."""
    return measure.per is None or not (measure.per.counters and not measure.reward.state.is_constant)


def unpickled(kind: type, _nodes: list[Expr], values: list[Any]) -> Any:
    return kind(*values)
