"""Which free servers are ready to serve without a set-up."""

from contextlib import ExitStack
from functools import partial

from tcgen.extend import Component, Expr, Step, total
from tcgen.extend.provisional import Urgency

from .._storage import indexed
from .base import ServerBase
from .crews import Crew
from .lanes import Lane


class Setups:
    """For each crew, the free servers that are set up: for each class, unless only idling undoes that.

    A job takes a server that is set up for it, or else one that is set up for nothing, or else any.
    """

    def __init__(self, server: ServerBase, lanes: list[Lane]) -> None:
        self._server = server
        self._ready: dict[Crew, dict[Lane, Component]] = {crew: {} for crew in server.crews}
        made: dict[str, Component] = {}
        for lane in lanes:
            for crew in lane.timings:
                of_class = lane.queue.class_name(lane.job_class) if server.setup_after != "idle" else None
                name = indexed(
                    "Ready",
                    lane.crew_name(crew),
                    lane.queue.label * bool(of_class and server.queues[1:]),
                    of_class,
                )
                if name not in made:
                    made[name] = server.component(name, crew.servers, private=True)
                self._ready[crew][lane] = made[name]
            lane.on_free.append(partial(self._freed, lane))
        self._all = list(made.values())

    def take(self, lane: Lane, crew: Crew, free: Expr, step: Step) -> Expr:
        """Take one of a crew's `free` servers for a job, and return whether it must be set up."""
        own, counts = self._ready[crew][lane], list(dict.fromkeys(self._ready[crew].values()))
        unready = step.let(own == 0, "unready")
        with step.when(~unready):
            step.add(own, -1)
        with step.when(unready & (total(counts) >= free)), ExitStack() as rest:
            for count in (each for each in counts if each is not own):
                with step.when(count > 0):
                    step.add(count, -1)
                rest.enter_context(step.otherwise())
        return unready

    def _freed(self, lane: Lane, crew: Crew, step: Step) -> None:
        step.add(self._ready[crew][lane])
        if self._server.setup_after != "change":
            self._server.wake(self._rest, step, Urgency.REST)

    def _rest(self, step: Step) -> None:
        for count in self._all:
            step.set(count, 0)

    def define(self) -> None:
        if self._server.setup_after != "change":
            self._server.reaction("idles", total(self._all) > 0, self._rest, Urgency.REST)
