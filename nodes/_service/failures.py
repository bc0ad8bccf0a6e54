"""Servers that fail and are repaired."""

from collections.abc import Callable
from functools import partial

from tcgen.extend import UNBOUNDED, Expr, Move, Step, Timing, minimum, where
from tcgen.extend.provisional import Operand, Turn

from .._storage import Stages
from .base import ServerBase


class Failures:
    """Each server that is up runs a time to failure, and each repairer that has work a time to repair."""

    def __init__(self, server: ServerBase, failure: Timing, repair: Timing) -> None:
        if server.servers == UNBOUNDED:
            raise server.error(
                "has infinitely many servers, so their failures change nothing", "Set servers."
            )
        self._server, self._failure, self._repair = server, failure, repair
        self._down = server.component("Down", server.servers)
        self.up = int(server.servers) - self._down
        server.publish("Up", self.up)
        crew = min(server.repairers, server.servers)
        self._aging = self._clocks("Aging", failure, self.up, server.servers)
        self._mending = self._clocks("Mending", repair, minimum(self._down, crew), crew)

    def _clocks(self, name: str, timing: Timing, running: Expr, room: float) -> Stages:
        return Stages(
            self._server,
            name,
            [str(phase + 1) for phase in range(self._server.phases_of(timing).phases)],
            running,
            room,
        )

    def define(self, working: Expr) -> None:
        """Declare failures and repairs. With `fails = working`, only the `working` servers age."""
        server = self._server
        speed_factor = where(self.up > 0, working / self.up, 0) if server.fails == "working" else 1
        self._run("failure", self._failure, self._aging, speed_factor, lambda step: step.add(self._down))
        self._run("repair", self._repair, self._mending, 1, self._repaired)
        server.measure("availability", self.up / server.servers)

    def _repaired(self, step: Step) -> None:
        step.add(self._down, -1)
        self._server.stir(step)

    def _run(
        self, name: str, timing: Timing, clocks: Stages, speed_factor: Operand, end: Callable[[Step], None]
    ) -> None:
        def fire(move: Move, step: Step) -> None:
            clocks.move(move.source, move.target, step)
            if move.ends:
                end(step)

        for move in self._server.phases_of(timing).moves:
            count = clocks.count(move.source)
            title = name if move.ends else f"{name} phase {move.source + 1} to {move.target + 1}"
            turn = Turn.FAILURE if timing is self._failure else Turn.READY
            self._server.timer(title, timing, move, count > 0, partial(fire, move), turn, count, speed_factor)
