"""The components of a layered model's state, and what each of them adds to the measures."""

import math
from collections import defaultdict
from functools import partial
from typing import Any

from tcgen._model.construction.order import Keeper
from tcgen._model.construction.step import Step
from tcgen._model.expr import Component, Expr, as_expr, total
from tcgen._model.model import Measure, Reward
from tcgen._model.updates import Counter

from ..expansion import Expansion
from ..measures import Mean, node_names, ratios
from ..model import Call, Entry, Layered, Processor, Task
from .frames import Frame


class Ledger:
    """Declares the components of an expanded model, and collects its measures, averaged over replicas."""

    def __init__(self, layered: Layered, expansion: Expansion, room: int) -> None:
        self._layered, self._origin, self._room = layered, expansion.origin, room
        self.labels = node_names(expansion.flat)
        self.initial: dict[Component, int] = {}
        self._replicas: dict[Any, int] = {entry: entry.task.replicas for entry in layered.entries}
        self._replicas |= {call: entry.task.replicas for entry, call in layered.links()}
        self._parts: dict[Mean, list[Expr]] = defaultdict(list)
        self._counters: dict[Mean, Counter] = {}
        self._named: dict[str, list[Expr]] = {
            f"{label}.{member}": [] for label in self.labels.values() for member in ("Length", "Busy")
        }

    def declare(self, owner: Task | Processor, name: str, most: float) -> Component:
        label = self.labels[owner]
        component = Component(
            f"{label}.{name}", 0, None if most == math.inf else int(most), label, owner.place
        )
        self.initial[component] = 0
        return component

    def keeper(self, owner: Task | Processor) -> Keeper:
        remedies = "Use --method layers.", "Lower its load, or use --method layers."
        return Keeper(self.labels[owner], owner.place, self._room, partial(self.declare, owner), *remedies)

    def add(self, mean: Mean, amount: Expr) -> None:
        self._parts[mean._replace(of=self._origin[mean.of])].append(amount)
        if isinstance(entry := mean.of, Entry) and mean.kind != "active":
            owners: list[Entry | Task | Processor] = [entry, entry.task]
            for owner in [entry.task.processor] if mean.kind in ("ready", "running") else owners:
                if mean.kind != "running":
                    self._name(owner, "Length", amount)
                if mean.kind in ("busy", "running"):
                    self._name(owner, "Busy", amount)

    def _name(self, owner: Entry | Task | Processor, member: str, amount: Expr) -> None:
        if not (isinstance(owner, Entry) and self.labels[owner] == self.labels[owner.task]):
            self._named[f"{self.labels[owner]}.{member}"].append(amount)

    def hold(self, frame: Frame | None, flows: Expr) -> None:
        """Record that these flows keep a thread of every task on their stack busy."""
        for each in frame.stack() if frame else ():
            if each.entry.graph:
                self.add(Mean("active", each.entry, each.number), flows)
            if not each.entry.forks:  # there the session keeps the thread
                self.add(Mean("busy", each.entry, each.part), flows)

    def count(self, mean: Mean, step: Step) -> None:
        mean = mean._replace(of=self._origin[mean.of])
        if mean not in self._counters:
            entry = mean.of.target if isinstance(mean.of, Call) else mean.of
            self._counters[mean] = Counter(f"{entry.name}.{mean.kind}", quiet=mean.kind in ("made", "passed"))
        step.count(self._counters[mean], 1 / as_expr(self._replicas[mean.of]))

    def names(self) -> dict[str, Expr]:
        """Return the expressions that a condition can name."""
        sums = {name: total(parts) for name, parts in self._named.items()}
        return {component.name: component for component in self.initial} | sums

    def measures(self) -> tuple[Measure, ...]:
        """Return the measures. A message's wait is left out, since the state does not tell its sender."""
        sums = {mean: total(parts) for mean, parts in self._parts.items()}

        def reward(terms: dict[Mean, float]) -> Reward:
            weights = {mean: w / self._replicas[mean.of] for mean, w in terms.items() if mean in sums}
            state = total(sums[mean] * (1 if weight == 1 else weight) for mean, weight in weights.items())
            return Reward(state, tuple(self._counters[mean] for mean in terms if mean in self._counters))

        return tuple(
            Measure(
                name, reward(dict(terms)), reward(dict.fromkeys(per, 1)) if per else None, node, job_class
            )
            for name, node, job_class, terms, per in ratios(self._layered)
            if all(mean in sums for mean in terms if mean.kind == "waiting" and isinstance(mean.of, Call))
        )
