"""Translating a network to transition classes, by running each node type once on symbolic states.

The scheme is that of Strelen, "Transition classes from formal queueing network descriptions".
"""

from tcgen._base import progress
from tcgen._base.errors import InputError, Location, NotApplicableError
from tcgen._base.plugins import Registry
from tcgen._model.construction.vanishing import eliminate
from tcgen._model.expr import as_number, total
from tcgen._model.model import Measure, Model, Reward
from tcgen._network.network import Network
from tcgen._network.outline import Outline

from .draft import Draft
from .system import System
from .tagging import Tag, Tagging
from .wiring import Wiring

#: The jobs that an ordered queue without a bound has room for, until it turns out to need more.
FIRST_ROOM = 120
_STANDARD = ("length", "throughput", "utilization", "response_time", "waiting_time", "loss_rate", "blocked")


def translate(
    network: Network,
    registry: Registry,
    room: int = FIRST_ROOM,
    tagging: Tagging | None = None,
    *,
    cascades: bool = True,
) -> tuple[Model, Wiring]:
    """The transition classes of a network, and the wiring whose `scope` resolves names against them."""
    wiring = Wiring(network, registry)
    tag = Tag(tagging, wiring, wiring.parts, wiring.visited) if tagging else None
    system = System(wiring.system_name, is_open=bool(wiring.visited))
    draft = wiring.draft = Draft(system, room, tag, cascades)
    with wiring.deep_stack():
        for part in wiring.parts:
            part.declare()
        _initialize(wiring)
        for part in wiring.parts:
            part.connect()
        for finish in draft.on_connected:
            finish()
        wiring.scope.has_state = True
        for done, part in enumerate(wiring.parts):
            if done % 256 == 255:
                progress.status(f"translating: {len(draft.classes):,} transition classes")
            part.define()
        for finish in draft.on_defined:
            finish()
        measures = [*_in_order(draft.measures), *_system_measures(wiring)]
        measures += [
            Measure(m.name, Reward(as_number(wiring.scope.resolve(m.value)))) for m in network.measures
        ]
    if tagging and draft.immediates and not tagging.every:
        cause = "the chain of a tagged job cannot be built in a model with immediate transitions"
        raise NotApplicableError(cause, "Use `tcgen simulate`.", Location(network.name))
    warnings = [f"{draft.random_start}; the likeliest outcome is taken as the initial state"] * bool(
        draft.random_start
    )
    model = Model(
        network.name,
        tuple(draft.state),
        tuple(draft.state.values()),
        tuple(draft.classes),
        () if tagging else tuple(measures),
        network.discrete,
        warnings=(*wiring.warnings.values(), *warnings),
        long_run_only=draft.random_start,
    )
    return eliminate(model, draft.immediates, room) if draft.immediates else model, wiring


def outline(wiring: Wiring) -> Outline:
    """What product-form methods need to know of a network. It declares no state, so it is cheap."""
    found = Outline(system=wiring.system_name)
    for part in wiring.parts:
        part.outline(found)
    return found


def _initialize(wiring: Wiring) -> None:
    for ref, value in wiring.initial:
        component = wiring.scope.settable(ref.node, ref)
        if not (component.low <= value <= component.high and value == int(value)):
            cause = f"{ref.data} cannot start at {value:g}"
            remedy = f"Give it a whole number from {component.low} to {component.high}."
            raise InputError(cause, remedy, ref.place or Location(wiring.network.name))
        wiring.draft.state[component] = int(value)


def _in_order(measures: list[Measure]) -> list[Measure]:
    """Node by node and class by class, with the standard measures first."""
    rows = {row: None for m in measures for row in ((m.node, None), (m.node, m.job_class))}
    nodes = {node: index for index, node in enumerate(dict.fromkeys(node for node, _ in rows))}
    ranks = {row: (nodes[row[0]], index) for index, row in enumerate(rows)}
    return sorted(measures, key=lambda m: (ranks[m.node, m.job_class], (*_STANDARD, m.name).index(m.name)))


def _system_measures(wiring: Wiring) -> list[Measure]:
    held = wiring.draft.held
    if not held:
        return []
    visitors = total(jobs for node, job_class, jobs in held if (node, job_class) in wiring.visited)
    return wiring.draft.system.measures(
        total(jobs for *_, jobs in held), visitors if wiring.conserves_jobs else None
    )
