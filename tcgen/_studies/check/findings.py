"""What `check` returns."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import Any

from tcgen._base.errors import suggest
from tcgen._model.model import Model, State
from tcgen._space.space import StateSpace

_KEPT_AT_EACH_END = 100


@dataclass(frozen=True)
class Step:
    """The `number`-th firing of a trace, and the new values of what it changes."""

    number: int
    transition: str
    changes: dict[str, int | bool]


@dataclass(frozen=True)
class Trace:
    """A shortest way from the initial state to `state`. Of a long one, `steps` has only the two ends."""

    length: int
    steps: tuple[Step, ...]
    state: dict[str, int | bool]


def trace_to(space: StateSpace, index: int) -> Trace:
    """Return a shortest trace to the state with this number."""
    path, steps = space.path(index), []
    for number, pair in enumerate(pairwise(path), 1):
        if min(number, len(path) - number) <= _KEPT_AT_EACH_END:
            (firing,) = space.trace(pair)
            old, new = (_named(space.model, space.state(each)) for each in pair)
            changes = {name: value for name, value in new.items() if value != old[name]}
            steps.append(Step(number, firing.transition.title, changes))
    return Trace(len(path) - 1, tuple(steps), _named(space.model, space.state(index)))


def _named(model: Model, state: State) -> dict[str, int | bool]:
    return {
        c.name: bool(value) if c.flag else value for c, value in zip(model.components, state, strict=True)
    }


@dataclass(frozen=True)
class Finding:
    """Whether one property `holds`: None if the states that were searched do not decide it.

    `classes` are the transition classes that it is about. Only a `required` property can fail the check.
    """

    name: str
    holds: bool | None
    detail: str
    trace: Trace | None = None
    classes: tuple[str, ...] = ()
    required: bool = False

    @property
    def failed(self) -> bool:
        """Whether the property is required, and does not hold."""
        return self.required and self.holds is False


@dataclass
class Findings:
    """The qualitative properties of a model. `findings["deadlock-free"]` is one `Finding`.

    Unless the search was `complete`, `states` counts only those that it came to.
    """

    model: str
    states: int
    complete: bool
    checks: list[Finding]
    warnings: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """Whether no required property was found to fail."""
        return not any(finding.failed for finding in self.checks)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.checks)

    def __getitem__(self, name: str) -> Finding:
        by_name = {finding.name: finding for finding in self.checks}
        if name not in by_name:
            raise KeyError(f"there is no check {name}. {suggest(name, by_name, 'checks')}")
        return by_name[name]

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as plain data.

        Returns
        -------
        dict[str, Any]
            The document that `--json` prints.

        Examples
        --------
        >>> tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2  nu = 3 )").check().to_dict()["states"]
        4
        """
        return {"model": self.model, "passed": self.passed, **asdict(self)}
