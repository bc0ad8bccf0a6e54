"""What a transition waits for: a rate, or a time with any distribution."""

from functools import partial

from tcgen.extend import Expr, Move, Step, Timing, attribute
from tcgen.extend.provisional import ONE, Action, Turn, WiredNodeType


class Delayed(WiredNodeType):
    """A transition. Its time is forgotten when it is disabled, and drawn anew when it has fired."""

    rate: Expr | None = attribute(
        "its rate, which may depend on the state; in discrete time, its probability",
        "rate",
        default=None,
        names=("rate", "probability"),
    )
    delay: Timing | None = attribute(
        "or else the time for which it must stay enabled before it fires", "duration", default=None
    )

    def prepare(self) -> None:
        if self.rate is None and self.delay is None:
            raise self.error("needs the attribute rate", "Add rate = ..., or a distribution as delay = ...")
        if self.rate is not None and self.delay is not None:
            raise self.error("has both a rate and a delay", "Remove one.")
        if self.delay and not self.delay.renews:
            raise self.error("has a MAP where independent times are needed", "Use a phase-type distribution.")
        self.wiring.prefers_jobs |= bool(self.delay and self.delay.phases > 1)

    def define_firing(self, enabled: Expr, running: Expr, fire: Action) -> None:
        """Declare the firing of `running` enablings."""
        timing = self.delay or Timing(scale=ONE if self.rate is None else self.rate)
        phases = self.phases_of(timing)
        if phases.phases == 1:
            self.timer("fires", timing, phases.moves[0], enabled, fire, Turn.SERVICE, running)
            return
        if running is not ONE:
            self.wiring.draft.needs_jobs(self, "has several servers and a delay that is not exponential")
        phase = self.component("Phase", phases.phases - 1, private=True)

        def advance(move: Move, step: Step) -> None:
            step.set(phase, move.target)
            if move.ends:
                fire(step)

        for move in phases.moves:
            name = f"{'fires in' if move.ends else 'ends'} phase {move.source + 1}"
            self.timer(
                name, timing, move, enabled & (phase == move.source), partial(advance, move), Turn.SERVICE
            )
        disabled = ~self.value(enabled) & (phase > 0)
        self.wiring.draft.add_immediate(
            self, "is disabled", disabled, ONE, float("inf"), lambda step: step.set(phase, 0)
        )
