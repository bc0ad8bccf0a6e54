"""Where the jobs go that a node turns away, or that run out of patience."""

from tcgen.extend import Job, attribute
from tcgen.extend.provisional import Arc, Edge, RoutingNode, WiredNodeType, flattened


class DetourAttributes:
    on_loss: list[Arc] = attribute(
        "`on_loss[Node] = p`, written like a route: where a job goes that is turned away",
        "expression",
        default=(),
        index="node",
    )
    on_abandon: list[Arc] = attribute(
        "the same for a job that runs out of patience", "expression", default=(), index="node"
    )


class Diverting(DetourAttributes, WiredNodeType):
    """A node with detours."""

    def detour_edges(self, job: Job) -> list[Edge]:
        return [edge for arcs in (self.on_loss, self.on_abandon) if arcs for edge in self.detours(arcs, job)]

    def check_detours(self, can_lose: bool, impatient: bool) -> None:
        """Warn of detours that no job takes, and refuse those that could circle within one instant."""
        for arcs, name, needs, has in (
            (self.on_loss, "on_loss", "capacity (nu)", can_lose),
            (self.on_abandon, "on_abandon", "patience", impatient),
        ):
            if arcs and not has:
                self.wiring.warnings[self.label, name] = (
                    f"no job takes {name} at {self.label}, which has no {needs}"
                )
        for job_class in self.kinds if self.on_loss else ():
            seen, stack = set(), _at_once(self, Job(job_class))
            while stack:
                if (stop := stack.pop()) == (self, Job(job_class)):
                    remedy = "Let it wait at a station on the way, or end the last on_loss."
                    raise self.error("can get back a job that it turns away, in the same instant", remedy)
                if stop not in seen:
                    seen.add(stop)
                    stack += _at_once(*stop)


def _at_once(node: RoutingNode, job: Job) -> list[tuple[RoutingNode, Job]]:
    """Where a job may go in the instant in which it comes to a node."""
    edges = node.detours(node.on_loss, job) if isinstance(node, Diverting) else []
    if node.immediate:
        edges += getattr(node, "at_once", node.onward)(job)
    return [(edge.target, edge.job) for edge in flattened(edges) if edge.target is not None]
