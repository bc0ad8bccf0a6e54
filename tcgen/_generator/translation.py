"""Translating a network to transition classes, by running each node type once on symbolic states.

The scheme is that of Strelen, "Transition classes from formal queueing network descriptions".
"""

import math

from tcgen._base import progress
from tcgen._base.errors import InputError, Location, NotApplicableError
from tcgen._base.plugins import Registry
from tcgen._model.construction.vanishing import eliminate
from tcgen._model.expr import Expr, as_number, total
from tcgen._model.model import Measure, Model, Reward
from tcgen._network.job_measures import Subject, statistics_in
from tcgen._network.network import Network
from tcgen._network.outline import Outline
from tcgen._times.phases import MOST_FITTED_PHASES, quality_of_fit
from tcgen._times.timing import Timing, Use

from .storage.draft import Draft
from .storage.system import System
from .storage.tagging import Tag
from .wiring import Wiring

#: The jobs that an ordered queue without a bound has room for, until it turns out to need more.
FIRST_ROOM = 120
_MOST_LISTED = 3
_STANDARD = ("length", "throughput", "utilization", "response_time", "waiting_time", "loss_rate", "blocked")


def translate(
    network: Network,
    registry: Registry,
    room: int = FIRST_ROOM,
    tagging: Subject | None = None,
    *,
    cascades: bool = True,
    periodic: bool = False,
) -> tuple[Model, Wiring]:
    """The transition classes of a network, and the wiring whose `scope` resolves names against them.

    A general time becomes phases, and so does each stretch of a schedule, unless the model is to be
    `periodic`.
    """
    wiring = Wiring(network, registry)
    general = wiring.times.general.items()
    fitted = [_fitted(timing, use, number < _MOST_LISTED) for number, (timing, use) in enumerate(general)]
    if wiring.timetable and not periodic:
        fitted.append(
            f"each stretch of the schedules is given a random length, of {MOST_FITTED_PHASES} phases"
        )
    tag = Tag(tagging, wiring, wiring.parts, wiring.visited) if tagging else None
    draft = wiring.draft = Draft(system_of(wiring), room, tag, cascades)
    measures = run_node_types(wiring, periodic)
    if tagging and draft.immediates:
        cause = "the chain of a tagged job cannot be built in a model with immediate transitions"
        raise NotApplicableError(cause, "Use `tcgen simulate`.", Location(network.name))
    warnings = [f"{draft.random_start}; the likeliest outcome is taken as the initial state"] * bool(
        draft.random_start
    )
    if fitted:
        more = [f"and so on, for {len(fitted) - _MOST_LISTED} more"] * (len(fitted) > _MOST_LISTED)
        warnings.append("; ".join(["the chain only approximates the model", *fitted[:_MOST_LISTED], *more]))
    model = Model(
        network.name,
        tuple(draft.state),
        tuple(draft.state.values()),
        tuple(draft.classes),
        () if tagging else tuple(measures),
        network.discrete,
        warnings=(*wiring.warnings.values(), *warnings),
        long_run_only=draft.random_start,
        approximate=bool(fitted),
        timetable=wiring.timetable if periodic else None,
    )
    return eliminate(model, draft.immediates, room) if draft.immediates else model, wiring


def system_of(wiring: Wiring) -> System:
    return System(wiring.system_name, is_open=bool(wiring.visited))


def run_node_types(wiring: Wiring, periodic: bool = False) -> list[Measure]:
    """Let each node add to the wiring's draft, and return the measures that follow no single job."""
    draft = wiring.draft
    draft.timetable = wiring.scope.timetable = wiring.timetable
    if draft.timetable:
        draft.state[draft.timetable.stretch] = 0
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
                progress.status(f"translating: {done:,} of {len(wiring.parts):,} mini nodes")
            part.define()
        for finish in draft.on_defined:
            finish()
        if draft.timetable:
            draft.add_timetable(periodic)
        own = ((each.name, wiring.scope.resolve(each.value)) for each in wiring.network.measures)
        return [
            *_in_order(draft.measures),
            *_system_measures(wiring),
            *(Measure(name, Reward(as_number(value))) for name, value in own if not statistics_in(value)),
        ]


def visitors_of(wiring: Wiring) -> Expr:
    """The jobs in the network that came from outside."""
    return total(jobs for node, job_class, jobs in wiring.draft.held if (node, job_class) in wiring.visited)


def _fitted(timing: Timing, use: Use, described: bool) -> str:
    mean, scv = timing.moments()
    if not (mean > 0 and scv < math.inf):
        fault = (
            "takes no time" if not mean else f"has an infinite {'mean' if mean == math.inf else 'variance'}"
        )
        raise NotApplicableError(
            f"{use.subject} {fault}, so no phases fit it", "Use `tcgen simulate`.", use.place
        )
    return f"{use.subject} is fitted by {quality_of_fit(timing)}" if described else ""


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
    visitors = visitors_of(wiring) if wiring.counts_jobs_once else None
    return wiring.draft.system.measures(total(jobs for *_, jobs in held), visitors)
