"""The interfaces `send` and `take`, and the ways in which a job ends."""

from tcgen._model.construction.step import Step
from tcgen._model.expr import Component, Operand

from ..jobs import Job
from .measures import NodeMeasures
from .state import NodeState


class NodeOperations(NodeState, NodeMeasures):
    """The part of `NodeType` through which other nodes give it jobs and take them away."""

    def accept(self, job: Job) -> Job:
        """The job as this node sees it. A number in the route chooses the class."""
        if job.port is not None and self._net.classes:
            return Job(self.class_number(job.port), None)
        if job.port not in (None, 1):
            raise self.error(f"has no local queue or class {job.port}", "Leave the number out of the route.")
        return Job(job.kind if self._net.classes else 0)

    def may_send(self, job: Job) -> Operand:
        """How many such jobs it could take now. The answer's `components` are those that decide it."""
        raise self.error("takes no jobs", "Route them to a queue.")

    def send(self, job: Job, step: Step) -> None:
        """Take a job, or else `lose` it."""
        raise self.error("takes no jobs", "Route them to a queue.")

    def fills(self, job: Job) -> dict[Component, int]:
        """What one job that is sent adds to the components that decide `may_send`."""
        return {}

    def passed(self, job: Job, step: Step) -> None:
        """A job has gone through this transparent node."""

    def may_take(self, job: Job) -> Operand:
        """How many such jobs could be taken from it now."""
        raise self.error("holds no jobs that could be taken", "Name a queue or a place.")

    def take(self, job: Job, step: Step) -> None:
        """Give up a job; `may_take` is positive."""
        raise self.error("holds no jobs that could be taken", "Name a queue or a place.")

    def leave(self, job: Job, step: Step) -> None:
        """Record that a job leaves the network from here, its work done."""
        self._net.draft.system.leave(step)
        self.vanish(job, step)

    def lose(self, job: Job, step: Step) -> None:
        """Record that it turns a job away, in its counter `loss_rate` for the job's class."""
        step.count(self.counter("loss_rate", job.kind))
        self._net.draft.system.lose(job, step)
        self.vanish(job, step, turned_away=True)

    def vanish(self, job: Job, step: Step, turned_away: bool = False) -> None:
        """Record that a job ends here in any way, so that what it holds is given back."""
        if tag := self._net.draft.tag:
            tag.finish(job, step)
        for listener in self._net.draft.on_vanish:
            listener(self, job, turned_away, step)
