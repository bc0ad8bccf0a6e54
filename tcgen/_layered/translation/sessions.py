"""The requests of entries that fork.

A request's flows share a session, which knows the caller, the flows that are left, and how many have come to
each join. The thread is free when the last flow has ended, which may be after the join and after the reply.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from tcgen._model.construction.step import Step
from tcgen._model.expr import Expr, Operand

from ..graphs import Fork, Join
from ..measures import Mean
from ..model import Entry
from .frames import Frame, Request
from .ledger import Ledger

#: The branches of a fork begin in any order; more than these, in any rotation of one order.
_SHUFFLED = 4


class Session(Protocol):
    """The numbers that the flows of one request share, each 0 at first and at last; and its flows."""

    slot: int

    def get(self, name: str, step: Step) -> Expr: ...

    def set(self, name: str, value: Operand, step: Step) -> None: ...

    def branch(self, step: Step) -> None:
        """Take a new flow in hand."""

    def end_branch(self, step: Step) -> None:
        """The flow in hand ends."""

    def as_caller(self, step: Step, action: Callable[[], None]) -> None:
        """Act with the flow in hand that made the request."""

    def close(self, step: Step) -> None: ...


class Runner(Protocol):
    """What the sessions need of a `Behaviour`."""

    ledger: Ledger

    def open_session(self, entry: Entry, step: Step, action: Callable[[Session], None]) -> None: ...

    def session_of(self, frame: Frame, step: Step) -> Session: ...

    def begin_phase(self, frame: Frame, step: Step) -> None: ...

    def finish(self, request: Request, step: Step) -> None: ...

    def free(self, entry: Entry, step: Step) -> None: ...

    def contends(self, entry: Entry, caller: Frame | None = None) -> bool: ...


def session_numbers(entry: Entry, requests: int) -> dict[str, int]:
    """The numbers of a session with their greatest values, for an entry with so many kinds of request."""
    assert entry.graph is not None
    joins = {f"Joined{at}": each.inputs for at, each in enumerate(entry.graph.joins.values(), 1)}
    return {"Caller": requests, "Flows": entry.task.width, **joins}


class Sessions:
    """Runs the activities of one entry for its `requests`, of which there are at `most` so many at once."""

    def __init__(self, runner: Runner, entry: Entry, requests: Sequence[Request], most: float) -> None:
        assert entry.graph is not None
        self._runner, self._entry, self._graph = runner, entry, entry.graph
        ledger, declare = runner.ledger, partial(runner.ledger.declare, entry.task, most=most)
        self._tokens = {each: at for at, each in enumerate(requests, 1)}
        self._serving = {each: declare(f"Serves[{each.title()}]") for each in requests}
        self._later = declare(f"Later[{entry.name}]")
        self._open = {
            at: declare(f"Forked[{entry.name}:{each.name}]") for at, each in self._graph.joins.items()
        }
        for request, count in self._serving.items():
            ledger.hold(request.caller, count)
            ledger.add(Mean("busy", entry, 0), count)
        ledger.add(Mean("busy", entry, 1), self._later)
        for number, count in self._open.items():
            ledger.add(Mean("active", entry, number), count)

    def begin(self, request: Request, step: Step) -> None:
        def start(session: Session) -> None:
            session.set("Caller", self._tokens[request], step)
            session.set("Flows", 1, step)
            session.branch(step)
            self._follow(session, 0, step)

        step.add(self._serving[request])
        self._runner.open_session(self._entry, step, start)

    def end_activity(self, frame: Frame, step: Step) -> None:
        session, onward = self._runner.session_of(frame, step), self._graph.onward[frame.number]
        turns = [partial(self._follow, session, onward, step)]
        if frame.number in self._graph.replies:
            turns.insert(0, partial(self._reply, session, step))
            lives = not any(each is None or each in self._open for each in self._graph.choices(onward))
            if lives and any(
                each.caller and self._runner.contends(self._entry, each.caller) for each in self._tokens
            ):
                turns = step.choose([(turns, 0.5, ""), (turns[::-1], 0.5, "before the caller")])
        for turn in turns:
            turn()

    def _follow(self, session: Session, onward: int | None, step: Step) -> None:
        names, choices = self._graph.names, self._graph.choices(onward).items()
        number = step.choose(
            [(at, p, f"then {names[at]}" if at is not None and at < len(names) else "") for at, p in choices]
        )
        node = None if number is None else self._graph.nodes.get(number)
        if number is None:
            self._end_flow(session, step)
        elif isinstance(node, Fork):
            self._fork(session, number, node, step)
        elif isinstance(node, Join):
            self._join(session, number, node, step)
        else:
            self._runner.begin_phase(Frame(self._entry, number, slot=session.slot), step)

    def _fork(self, session: Session, number: int, fork: Fork, step: Step) -> None:
        for at in (at for at, each in self._graph.joins.items() if each.fork == number):
            step.add(self._open[at])
        session.set("Flows", session.get("Flows", step) + len(fork.branches) - 1, step)
        orders = [fork.branches]
        if self._runner.contends(self._entry):
            rotations = (fork.branches[at:] + fork.branches[:at] for at in range(len(fork.branches)))
            orders = [
                *(itertools.permutations(fork.branches) if len(fork.branches) <= _SHUFFLED else rotations)
            ]
        first, *others = step.choose(
            [(each, 1 / len(orders), f"order {at}") for at, each in enumerate(orders, 1)]
        )
        self._follow(session, first, step)
        for branch in others:
            session.branch(step)
            self._follow(session, branch, step)

    def _join(self, session: Session, number: int, join: Join, step: Step) -> None:
        name = f"Joined{[*self._open].index(number) + 1}"
        joined = step.let(session.get(name, step) + 1, "joined")
        session.set(name, joined % join.inputs, step)
        with step.when(joined == join.quorum):
            step.add(self._open[number], -1)
            self._runner.ledger.count(Mean("passed", self._entry, number), step)
            self._follow(session, join.onward, step)
        with step.otherwise():
            self._end_flow(session, step)

    def _reply(self, session: Session, step: Step) -> None:
        token = step.let(session.get("Caller", step), "caller")
        session.set("Caller", 0, step)
        for request, own in self._tokens.items():
            with step.when(token == own):
                step.add(self._serving[request], -1)
                step.add(self._later)
                session.as_caller(step, partial(self._runner.finish, request, step))

    def _end_flow(self, session: Session, step: Step) -> None:
        left = step.let(session.get("Flows", step) - 1, "flows")
        session.set("Flows", left, step)
        session.end_branch(step)
        with step.when(left == 0):
            self._reply(session, step)
            step.add(self._later, -1)
            session.close(step)
            self._runner.free(self._entry, step)
