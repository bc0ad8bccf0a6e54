"""Following one job, for the distribution of its response time.

A tagged job is served like any other of its class, but the state tells it apart. The model that results has
no measures; its component `Tag.state` says how far the job has come.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from tcgen._base.errors import Location, NotApplicableError
from tcgen._model.construction.step import Step
from tcgen._model.expr import Component
from tcgen._model.updates import Counter
from tcgen._network.symbols import Symbols

from .jobs import Job

#: No job is tagged; one is on its way; it has left; it was turned away on arrival, and does not count.
NONE, RUNNING, DONE, VOID = range(4)


@dataclass(frozen=True)
class Tagging:
    """Which jobs to follow: those that enter `subject`, a node or the system, or `subject[Class]`.

    With `every`, each such n-th job is tagged unless the state is not NONE; then `Tag.missed` counts it.
    Without it, each way to tag a job is a further class at the full rate. The firings that stay in NONE are
    then the untagged chain, and those that leave it weigh the states as an entering job finds them.
    """

    subject: str
    every: int | None = None


class Tag:
    """The components that mark one job. `queue` is the node at which it is followed; None for the system.

    `parts` are all mini nodes, and `visited` the pairs of a node and a class that jobs from outside reach.
    """

    def __init__(
        self,
        tagging: Tagging,
        symbols: Symbols[Any],
        parts: Sequence[Any],
        visited: Collection[tuple[object, int]],
    ) -> None:
        self._every, self._visited, system = tagging.every, visited, symbols.system_name
        place = Location(symbols.network.name)
        name, self._job_class = tagging.subject, None
        head, _, index = name.removesuffix("]").rpartition("[")
        if not (head and symbols.declared.get(name) is None and _is_subject(head, symbols)):
            head = name
        whole = head.casefold() == system.casefold()
        self.queue: Any = None if whole else symbols.find(head, place)
        if head != name:
            self._job_class = (self.queue or parts[0]).class_number(
                int(index) if index.isdigit() else index, place
            )
        open_nodes = {node for node, _ in visited}
        if whole and not open_nodes:
            raise NotApplicableError("no job enters this network from outside", "Name a station.", place)
        for node in parts:
            if (node is self.queue or (whole and node in open_nodes)) and not node._follows_tags(whole):
                cause = f"a job cannot be followed through {node.label}, which is a {node.name}"
                raise NotApplicableError(cause, "Ask for the response time at a station.", node.place)
        self.state = Component("(tag)", NONE, VOID)
        self.missed = Counter("(tag).missed")
        self._seen = Component("(tag).arrivals", 0, (self._every or 1) - 1)
        self.components = [self.state, self._seen] if self._every else [self.state]

    def may_be_at(self, node: object, job_class: int) -> bool:
        if self.queue is None:
            return (node, job_class) in self._visited
        return node is self.queue and self._job_class in (None, job_class)

    def offer(self, job: Job, step: Step, go_on: Callable[[Job], None]) -> None:
        """A job enters the subject. `go_on` gets it, tagged or not."""
        if self._job_class not in (None, job.kind):
            go_on(job)
            return
        if self._every:
            step.set(self._seen, (self._seen + 1) % self._every)
            with step.when((self._seen == 0) & (self.state != NONE)):
                step.count(self.missed)
        with step.when((self.state == NONE) & (self._seen == 0)):
            tags = bool(self._every) or step.choose([(False, 1, ""), (True, 1, "tagged")])
            if tags:
                step.set(self.state, RUNNING)
                go_on(job._replace(tagged=True))
        if tags:
            with step.otherwise():
                go_on(job)
        else:
            go_on(job)

    def finish(self, job: Job, step: Step) -> None:
        """A job leaves the subject."""
        if job.tagged:
            step.set(self.state, VOID if job.new else DONE)


def _is_subject(name: str, symbols: Symbols[Any]) -> bool:
    return name.casefold() == symbols.system_name.casefold() or symbols.declared.get(name) is not None
