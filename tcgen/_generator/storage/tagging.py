"""Following one job in a chain, for the distribution of its response time or of its wait.

A tagged job is served like any other of its class, but the state tells it apart. The model that results has
no measures; its component `Tag.state` says how far the job has come. Each way to tag a job is a further class
at the full rate. The firings that stay in NONE are so the untagged chain, and those that leave it weigh the
states as an entering job finds them.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from tcgen._base.errors import NotApplicableError
from tcgen._model.construction.step import Step
from tcgen._model.expr import FALSE, Component
from tcgen._network.job_measures import Subject
from tcgen._network.symbols import Symbols

from ..jobs import Job

#: No job is tagged; one is on its way; it has left; it does not count, since it was turned away on arrival;
#: it has left without being served.
NONE, RUNNING, DONE, VOID, UNSERVED = range(5)


class Tag:
    """The component that marks one job. `queue` is the node at which it is followed; None for the system.

    `parts` are all mini nodes, and `visited` the pairs of a node and a class that jobs from outside reach.
    """

    def __init__(
        self,
        subject: Subject,
        symbols: Symbols[Any],
        parts: Sequence[Any],
        visited: Collection[tuple[object, int]],
    ) -> None:
        self.quantity, self._visited = subject.quantity, visited
        whole = subject.node == symbols.system_name
        self.queue: Any = None if whole else symbols.find(subject.node, None)
        self._job_class = None
        if name := subject.job_class:
            own = self.queue is not None and self.queue._own_classes
            self._job_class = (self.queue or parts[0]).class_number(int(name) if own else name)
        open_nodes = {node for node, _ in visited}
        for node in parts:
            if (node is self.queue or (whole and node in open_nodes)) and not node._follows_tags(whole):
                cause = f"a chain cannot follow a job through {node.label}, which is a {node.name}"
                raise NotApplicableError(cause, "Use `tcgen simulate`.", node.place)
        self.state = Component("(tag)", NONE, UNSERVED)
        #: The condition that the job's service has begun; the server says it.
        self.in_service = FALSE

    def may_be_at(self, node: object, job_class: int) -> bool:
        if self.queue is None:
            return (node, job_class) in self._visited
        return node is self.queue and self._job_class in (None, job_class)

    def offer(self, job: Job, step: Step, go_on: Callable[[Job], None]) -> None:
        """A job enters the subject. `go_on` gets it, tagged or not."""
        if self._job_class not in (None, job.kind):
            go_on(job)
            return
        with step.when(self.state == NONE):
            if tags := step.choose([(False, 1, ""), (True, 1, "tagged")]):
                step.set(self.state, RUNNING)
                go_on(job._replace(tagged=True))
        if tags:
            with step.otherwise():
                go_on(job)
        else:
            go_on(job)

    def finish(self, job: Job, step: Step, served: bool = True) -> None:
        """A job leaves the subject."""
        if job.tagged:
            step.set(self.state, VOID if job.new else DONE if served else UNSERVED)
