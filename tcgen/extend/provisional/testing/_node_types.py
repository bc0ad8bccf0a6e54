"""Trying a node type against what it declares."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from tcgen._base.errors import NotApplicableError, TcgenError
from tcgen._base.plugins import Plugin, installed
from tcgen._generator.jobs import Job
from tcgen._generator.node.node_type import NodeType
from tcgen._generator.node.routing import RoutingNode
from tcgen._generator.translation import translate
from tcgen._generator.wired_node_type import WiredNodeType
from tcgen._generator.wiring import Wiring
from tcgen._methods.declarations import Form, Role
from tcgen._methods.dispatch import solve
from tcgen._methods.requests import methods_in
from tcgen._methods.simulation import SimulationOptions, simulate
from tcgen._model.construction.step import Step, variants
from tcgen._model.expr import TRUE, as_expr, total
from tcgen._model.interpreter import firings, value_in
from tcgen._model.model import Model, State
from tcgen._model.printing import show_state
from tcgen._model.updates import Effect
from tcgen._network.attributes import attributes_of
from tcgen._network.network import Node
from tcgen._problem.problem import Problem

from ._inspection import problem_of, report

_MOST_STATES = 200
_TOLERANCE = 1e-5
# The events of a simulation, and by how many widths of its interval it may be off.
_EVENTS, _WIDTHS = 400_000, 1.5


class _Auditor(WiredNodeType):
    """Counts the jobs that end anywhere in the network."""

    name = "(auditor)"
    routes_jobs = False

    def declare(self) -> None:
        ended = self.counter("ended")
        self.wiring.draft.on_vanish.append(lambda _node, _job, _lost, step: step.count(ended))


def check_node_type(node_type: type[NodeType], text: str, *, plugins: Iterable[Plugin] = ()) -> None:
    """Try a node type against what it declares, in the first 200 states of a model that uses it.

    It checks `transparent` and `immediate`, that `may_send` and `fills` tell the truth about `send`, that
    jobs are conserved if `conserves_jobs` says so, and that the `outline` and a simulation of the timed
    model give the measures of the chain.

    Parameters
    ----------
    node_type
        The type's class.
    text
        A small network in the `.qn` language, with a node of that type.
    plugins
        Further plug-ins that the network needs.

    Raises
    ------
    AssertionError
        With a line for each broken promise.

    Examples
    --------
    >>> class Wire(NodeType):
    ...     name = "wire"
    ...
    ...     def send(self, job, step):
    ...         self.forward(job, step)
    >>> check_node_type(Wire, "In: M_arrival ( lambda = 1  t[W] = 1 )  W: wire ( )")
    Traceback (most recent call last):
    AssertionError: the node type wire does not keep to what it declares:
    - W is not `immediate`, and sends a job on in the instant of its arrival
    """
    known, name = installed(), node_type.name
    is_installed = known.has("node type", name) and known.find("node type", name) is node_type
    problem = problem_of(text, _Auditor, *plugins, *[node_type] * (not is_installed))
    network = problem.description.network
    assert network is not None
    labels = {node.name for node in network.nodes if node.type.casefold() == name.casefold()}
    if not labels:
        raise ValueError(f"the model has no node of the type {name}")
    faults = [
        f"its attribute {key} has no description"
        for key, each in attributes_of(node_type).items()
        if not each.doc
    ]
    audited = replace(network, nodes=[*network.nodes, Node(_Auditor.name, _Auditor.name)])
    with suppress(*[NotApplicableError] * problem.description.prefers_jobs):  # it may have no chain
        model, wiring = translate(audited, problem.registry)
        states = list(islice(_reachable(model), _MOST_STATES))
        for part in (part for part in wiring.parts if part.label in labels):
            faults += _faults_of_flags(part, model, wiring)
            faults += _faults_of_inquiries(part, model, states, wiring)
        faults += islice(_unbalanced(model, states, wiring), 1)
    faults += islice(_faults_of_outline(problem), 1)
    faults += islice(_faults_of_timed_model(problem), 0 if faults else 1)
    report(f"the node type {name}", faults)


def _reachable(model: Model) -> Iterator[State]:
    """Search breadth first with the interpreter, which refuses a state or a rate that is out of range."""
    queue, seen = [model.initial], {model.initial}
    for state in queue:
        yield state
        fresh = dict.fromkeys(each.target for each in firings(model, state) if each.target not in seen)
        seen.update(fresh)
        queue += fresh


def _jobs_sent_to(part: NodeType, wiring: Wiring) -> list[Job]:
    if type(part).send is NodeType.send:
        return []
    return list(dict.fromkeys(job for ends in wiring.flows.values() for node, job in ends if node is part))


def _effects_of_sending(part: NodeType, job: Job) -> list[Effect]:
    return [Effect.of(update) for *_, update in variants(lambda step: part.send(job, step), TRUE, None)]


def _faults_of_flags(part: NodeType, model: Model, wiring: Wiring) -> Iterator[str]:
    owners = {each.owner for each in model.components} | {each.owner for each in model.classes}
    if part.transparent and part.label in owners:
        yield f"{part.label} is `transparent`, and has components or transitions"
    if not part.immediate and any(_passes_on(part, job, wiring) for job in _jobs_sent_to(part, wiring)):
        yield f"{part.label} is not `immediate`, and sends a job on in the instant of its arrival"


def _passes_on(part: NodeType, job: Job, wiring: Wiring) -> bool:
    """Run `send` with a listener in place of the operations that would take the job further."""
    reached: list[Job] = []

    def listener(job: Job, step: Step) -> None:
        reached.extend([job] * step.live)

    ways: list[tuple[RoutingNode, str]] = [(other, "send") for other in wiring.parts if other is not part]
    ways += [(other, "leave") for other in wiring.parts]
    for node, operation in ways:
        setattr(node, operation, listener)
    try:
        _effects_of_sending(part, job)
    finally:
        for node, operation in ways:
            delattr(node, operation)
    return bool(reached)


def _faults_of_inquiries(part: NodeType, model: Model, states: list[State], wiring: Wiring) -> Iterator[str]:
    for job in _jobs_sent_to(part, wiring):
        try:
            room = as_expr(part.may_send(job))
        except TcgenError:
            continue  # a node may refuse to answer, and then no sender can be blocked by it
        effects, lost = _effects_of_sending(part, job), part.counter("loss_rate", job.kind)
        for state in states:
            where = show_state(model, state)
            if (places := value_in(model, state, room)) < 0:
                yield f"`may_send` of {part.label} is {places} in {where}"
                return
            if (
                not places
                and not part.immediate
                and not any(
                    lost in effect.counts and value_in(model, state, effect.counts[lost])
                    for effect in effects
                )
            ):
                yield f"`may_send` of {part.label} is 0 in {where}, and `send` does not `lose` the job"
                return
            for component, amount in part.fills(job).items() if places and not part.immediate else ():
                changes = (effect.values.get(component, component) - component for effect in effects)
                if any(value_in(model, state, change) != amount for change in changes):
                    claim = f"`fills` of {part.label} adds {amount} to {component.name}"
                    yield f"{claim}, and `send` does not in {where}"
                    return


def _unbalanced(model: Model, states: list[State], wiring: Wiring) -> Iterator[str]:
    """If jobs are conserved, a firing changes the jobs held by those that enter, less those that end."""
    if not wiring.conserves_jobs:
        return
    held = total(jobs for *_, jobs in wiring.draft.held)
    entered, ended = wiring.draft.system.arrivals, wiring.nodes[_Auditor.name].counter("ended")
    for state in states:
        for firing in firings(model, state):
            change = value_in(model, firing.target, held) - value_in(model, state, held)
            if change != (net := firing.counts.get(entered, 0) - firing.counts.get(ended, 0)):
                yield (
                    f"it says that it `conserves_jobs`, but '{firing.transition.title}' changes the jobs "
                    f"that nodes hold by {change}, while those that enter and end account for {net}"
                )


def _references(problem: Problem) -> dict[Form, str]:
    return {each.needs: each.name for each in methods_in(problem.registry) if Role.REFERENCE in each.roles}


def _faults_of_outline(problem: Problem) -> Iterator[str]:
    """If the outline admits product form, that must give what the chain gives."""
    references = _references(problem)
    try:
        formula, chain = (solve(problem, references[form]) for form in (Form.PRODUCT_FORM, Form.MARKOV_MODEL))
    except TcgenError:
        return
    truth = {value.key: value.value for value in chain}
    for value in formula if formula.exact else ():
        true = truth.get(value.key)
        if (
            true is not None
            and value.value is not None
            and abs(value.value - true) > _TOLERANCE * abs(true) + 1e-12
        ):
            yield f"its `outline` gives {value.key} = {value.value:.7g}, and its transitions give {true:.7g}"


def _faults_of_timed_model(problem: Problem) -> Iterator[str]:
    """The timed model must run, and give what the chain gives if that is finite and exact."""
    with_jobs = Problem(problem.name, replace(problem.description, prefers_jobs=True), problem.registry)
    sampled = simulate(with_jobs, SimulationOptions(seed=1, events=_EVENTS))
    try:
        chain = solve(problem, _references(problem)[Form.MARKOV_MODEL])
    except TcgenError:
        return
    truth = {value.key: value.value for value in chain if chain.exact}
    for value in sampled:
        true, low, high = truth.get(value.key), value.low, value.high
        if true is None or value.value is None or low is None or high is None:
            continue
        if abs(value.value - true) > _WIDTHS * (high - low) + _TOLERANCE * abs(true) + 1e-12:
            yield f"its timed model gives {value.key} = {value.value:.5g}, and its chain gives {true:.5g}"
