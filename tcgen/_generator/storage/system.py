"""The measures of the network as a whole."""

from tcgen._model.construction.step import Step
from tcgen._model.expr import Expr
from tcgen._model.model import Measure, Reward
from tcgen._model.updates import Counter

from ..jobs import Job


class System:
    """Counts the jobs that come from outside, leave and are lost. It counts nothing in a closed network."""

    def __init__(self, name: str, is_open: bool) -> None:
        self._name, self._is_open = name, is_open
        names = ("arrivals", "throughput", "losses", "admissions")
        self.arrivals, self._left, self._lost, self._admitted = (
            Counter(f"{name}.{each}", True) for each in names
        )

    def enter(self, step: Step) -> None:
        step.count(self.arrivals)
        step.count(self._admitted)

    def leave(self, step: Step) -> None:
        if self._is_open:
            step.count(self._left)

    def lose(self, job: Job, step: Step) -> None:
        if self._is_open:
            step.count(self._lost)
        if job.new:
            step.count(self._admitted, -1)

    def measures(self, jobs: Expr, visitors: Expr | None) -> list[Measure]:
        """`visitors` are the jobs that came from outside; None where jobs are split or merged."""
        found = [Measure("length", Reward(jobs), node=self._name)]
        if self._is_open:
            found.append(Measure("throughput", Reward(counters=(self._left,)), node=self._name))
        if self._is_open and visitors is not None:
            found.append(
                Measure("response_time", Reward(visitors), Reward(counters=(self._admitted,)), self._name)
            )
            offered = Reward(counters=(self.arrivals,))
            found.append(Measure("loss_probability", Reward(counters=(self._lost,)), offered, self._name))
        return found
