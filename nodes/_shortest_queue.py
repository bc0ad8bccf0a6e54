"""A router that compares its targets."""

from collections.abc import Iterable

from tcgen.extend import UNBOUNDED, Component, Expr, Job, Step, attribute, maximum, minimum, total, where
from tcgen.extend.provisional import FALSE, LARGEST, TRUE, Arc, Edge, Ref, as_expr, either, sampled, shown_as

from ._queues import SimpleQueue
from ._routers import Passing
from ._storage import indexed

#: This is above the logarithm that `keep_latest` holds for any time.
_LONGEST = 2**28


@shown_as("Routing", "shortest", "Router", shape="box", label="Shortest queue")
class ShortestQueueRouter(Passing):
    """Sends a job to the target with the fewest jobs among those that have room; a tie is drawn at random."""

    name = "shortest_queue_router"
    passes_all = True
    sample: float = attribute(
        "how many targets, drawn at random, it compares: the d of power-of-d",
        "count",
        default=UNBOUNDED,
        at_least=1,
    )
    cost: list[Arc] = attribute(
        "`cost[Q] = value` is compared in place of the jobs at Q, whether or not it has room",
        "expression",
        default=(),
        index="node",
    )
    by: str = attribute(
        "or else it prefers empty stations, and then the least time that the latest job of the class took",
        "word",
        default="length",
        choices=("length", "response_time", "service_time"),
    )

    def prepare(self) -> None:
        self.wiring.prefers_jobs |= self.sample < UNBOUNDED or self.by != "length"

    def onward(self, job: Job) -> Iterable[Edge]:
        return self.copies(job)

    def declare(self) -> None:
        edges = [edge for job_class in self.kinds for edge in self.copies(Job(job_class))]
        self._costs: dict[object, Expr] = {
            self.find(arc.target.data, arc.place): arc.value for arc in self.cost
        }
        routed = {self.find(route.target, route.place) for route in self.wiring.declared_routes(self)}
        if self.cost and (self._costs.keys() != routed or self.by != "length"):
            raise self.error("needs a cost for each of its targets, and then no `by`", "Correct it.")
        self._latest: dict[tuple[object, int], Component] = {}
        for edge in edges if self.by != "length" else ():
            if not isinstance(edge.target, SimpleQueue):
                raise self.error(
                    f"compares times, and its route {edge.label} leads to no station", "Correct it."
                )
            if (timed := self.wiring.timed) is None:
                self.wiring.draft.needs_jobs(self, "compares the times of past jobs")
            elif (key := (edge.target, edge.job.kind)) not in self._latest:
                name = edge.target.class_name(edge.job.kind)
                new = self.component(indexed("Latest", edge.target.label, name), _LONGEST, private=True)
                self._latest[key] = timed.records.keep_latest(edge.target, name, self.by, new)

    def may_send(self, job: Job) -> Expr:
        edges = self.copies(job)
        blind = self.sample < len(edges) or self.cost or self.by != "length"
        if blind and any((edge.may_send() > 0) is not TRUE for edge in edges):
            cause = "may choose a full target, so the node before it cannot know whether a job will fit"
            raise self.error(cause, "Compare the lengths of all targets, or let the jobs be lost.")
        return total(maximum(edge.may_send(), 0) for edge in dict.fromkeys(self.copies(job)))

    def _rank(self, edge: Edge, job: Job) -> Expr:
        assert edge.target is not None
        if self.cost:
            return minimum(self.value(self._costs[edge.target], job.kind), 3 * LARGEST)
        jobs = edge.target.may_change(Ref(edge.target.label, "Length", place=edge.place))
        if self.by != "length":
            return self._latest[edge.target, edge.job.kind] + where(jobs > 0, _LONGEST + 1, 0)
        return jobs + where(edge.may_send() > 0, 0, LARGEST + 1)

    def send(self, job: Job, step: Step) -> None:
        edges = self.copies(job)
        seen = sampled(step, len(edges), int(min(self.sample, len(edges))))
        ranks = [
            where(one, self._rank(edge, job), 4 * LARGEST) for edge, one in zip(edges, seen, strict=True)
        ]
        least = minimum(*ranks)
        best = [as_expr(rank == least) if rank.low < 4 * LARGEST else FALSE for rank in ranks]
        self.passed(job, step)
        chance = 1 / total(best)
        options = [(edge, where(wins, chance, 0), edge.label) for edge, wins in zip(edges, best, strict=True)]
        either(step, options, lambda edge: edge.send(step, job))
