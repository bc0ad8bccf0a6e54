"""The edges on which `take` makes a job wait for room."""

from tcgen.extend import Job, NodeType
from tcgen.extend.provisional import Edge, RoutingNode, Wiring, flattened


def inquires_onward(node: RoutingNode) -> bool:
    """Whether it holds no jobs, so that its `may_send` asks its own targets."""
    return node.immediate and not getattr(node, "holds_jobs", False)


def reach(edge: Edge) -> set[str]:
    """The names of the nodes that a job on an edge can pass, or come to rest in, at once."""
    names: set[str] = set()
    stack, seen = [edge], set()
    while stack:
        each = stack.pop()
        names.update(node.label for node, _ in each.via)
        if each.target is not None and (each.target, each.job) not in seen:
            seen.add((each.target, each.job))
            names.add(each.target.label)
            if inquires_onward(each.target):
                stack += flattened(list(getattr(each.target, "at_once", each.target.onward)(each.job)))
    return names


class Takes:
    """The `take` links of a network."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._takers: dict[str, set[str]] = {}

    def add(self, taker: str, giver: str) -> None:
        self._takers.setdefault(giver, set()).add(taker)

    def targets(self, node: NodeType) -> set[str]:
        """The nodes that its routes name, even with the probability 0, and those its jobs reach at once."""
        edges = [edge for job_class in node.kinds for edge in flattened(node.routes(Job(job_class)))]
        named = {node.find(route.target).label for route in self._wiring.declared_routes(node)}
        return named.union(*map(reach, edges))

    def cover(self, giver: str, edge: Edge) -> bool:
        """Say whether a `take` link makes a job wait that leaves the giver along an edge."""
        if not self._takers:
            return False
        ahead = reach(edge)
        passed = [name for name in ahead if inquires_onward(self._wiring.find(name, None))]
        return any(ahead & self._takers.get(name, set()) for name in (giver, *passed))
