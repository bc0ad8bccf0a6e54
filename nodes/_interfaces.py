"""The standard interface types."""

from tcgen.extend import Interface, NodeType
from tcgen.extend.provisional import WiredNodeType

from ._blocking.takes import Takes, inquires_onward
from ._fork_join import Join
from ._queues import SimpleQueue
from ._service.server import Server


class Send(Interface):
    """The first node may send jobs to the second. Every route adopts it, so it need not be declared."""

    name = "send"

    def adopt(self) -> None:
        if type(self.second).send is NodeType.send:
            raise self.second.error("takes no jobs", "Name a queue.", self.place)
        first, second = self.first.label, self.second.label
        if isinstance(self.first, WiredNodeType):
            wiring = self.first.wiring
            routes = (
                route
                for part in wiring.parts
                if part.label == first
                for route in wiring.declared_routes(part)
            )
            if all(wiring.find(route.target, route.place).label != second for route in routes):
                wiring.warnings[second] = (
                    f"the link ({first}, {second}): send carries no job, because {first} has no route to "
                    f"{second}. Add t[{second}] = 1 to {first}"
                )


class Take(Interface):
    """Blocking after service: the second node's jobs wait for room in the first, which takes them in turn.

    They wait in a server or a join. If the second node is a fork or a router, they wait before it.
    """

    name = "take"

    def adopt(self) -> None:
        giver = (isinstance(self.second, SimpleQueue) and self.second.server) or self.second
        if not (isinstance(giver, Server | Join) or inquires_onward(giver)):
            raise self.second.error("has no server that could be blocked", "Name a station.", self.place)
        taker = self.first.label
        if taker not in giver.shared(Takes).targets(giver):
            remedy = "The node that takes comes first, and the one before it second."
            raise self.second.error(f"sends no jobs to {taker}, so none can be taken", remedy, self.place)
        giver.shared(Takes).add(taker, giver.label)


class Change(Interface):
    """The first node may read and set the state of the second. A `transition` adopts it unasked."""

    name = "change"
