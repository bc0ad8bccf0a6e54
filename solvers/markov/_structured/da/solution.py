"""From a model to its approximate measures, by way of units, cases, groups and their fixed point."""

import math
import re
import time
from collections.abc import Iterator, Sequence

import numpy as np

from tcgen._base import progress
from tcgen._base.errors import InputError, Location, NotApplicableError, suggest
from tcgen._methods.options import Options
from tcgen._model.expr import FALSE, Expr
from tcgen._model.model import Model
from tcgen._model.updates import Effect, Refuse
from tcgen._numerics.components import closed_classes
from tcgen._problem.problem import Problem
from tcgen._problem.result import Curve, Result, Value

from ..._measures import measures_of, setting
from .branches import Case, Conditions, Splitter, TooManyCasesError
from .groups import Members, choose_groups, is_feed_forward, neighbours, ordered
from .invariants import Invariant, find_invariants, forbid_excess, narrow, sources
from .iteration import Iteration
from .releases import models_for, rivals
from .stable_states import likely_impossible, refuted
from .units import Unit, units_of

_TOLERANCE = 1e-6
_SWEEPS = 1000
# The states of a row of nodes that is a group. Without feedback one sweep suffices, so it can have more.
_ROW_STATES, _FEED_FORWARD_STATES = 2500, 30_000
# By how much two groups may differ on a unit before there is a warning, and a refusal.
_DISAGREEMENT, _BREAKDOWN = 0.02, 0.3
_SIMULATE = "Use `tcgen simulate`."


def approximate(problem: Problem, options: Options) -> Result:
    """The long-run measures by disaggregation and aggregation."""
    began, refusals = time.perf_counter(), []
    for model in models_for(problem):
        try:
            return _approximate(problem, model, options, began)
        except NotApplicableError as error:
            refusals.append(error)
    raise refusals[0]


def _approximate(problem: Problem, model: Model, options: Options, began: float) -> Result:
    size, sweeps = setting(options, "size", int, 2), setting(options, "sweeps", int, 1)
    units = units_of(model)
    wanted = _named_groups(str(options.settings.get("groups", "")), model, units)
    splitter = Splitter(units)
    trees, cases, conditions = _cases(model, units, splitter)
    forbid_excess(model, splitter, cases)
    cases = narrow(units, cases)
    invariants = find_invariants(units, cases)
    _require_capacities(model, cases, invariants)
    # Units that a condition ties together would otherwise be combined in ways that cannot occur.
    tied = [ordered(boxes[0]) for boxes in conditions.values()]
    tied += [ordered(map(splitter.unit_of, components)) for components in rivals(model)]
    row_states = _FEED_FORWARD_STATES if is_feed_forward(trees) else _ROW_STATES
    groups, is_tree = choose_groups(neighbours(units, cases), invariants, size, [*wanted, *tied], row_states)
    iteration = Iteration(groups, is_tree, trees, invariants)
    built = time.perf_counter()
    sweeps = iteration.run(options.tolerance or _TOLERANCE, sweeps or _SWEEPS)

    def mean(expr: Expr) -> float:
        try:
            with np.errstate(all="ignore"):
                return sum(scale * iteration.mean(weights) for scale, weights in splitter.terms(expr))
        except TooManyCasesError:
            return math.nan

    for fault in _faults(model):
        if mean(fault.when) > 0:
            raise fault.error(fault.cause, fault.remedy, fault.place)
    rewards = [r for measure in model.measures for r in (measure.reward, measure.per) if r]
    counted = {counter: 0.0 for reward in rewards for counter in reward.counters}
    for counter, scale, weights in (flow for tree in trees for flow in splitter.flows(tree)):
        if counter in counted:
            counted[counter] += scale * iteration.mean(weights)
    held = {state: mean(state) for state in {reward.state: None for reward in rewards}}
    means = {reward: held[reward.state] + sum(counted[c] for c in reward.counters) for reward in rewards}
    result = problem.result(
        "da",
        measures_of(model, means),
        exact=False,
        details={"groups": len(groups), "largest_group": max((len(g.p) for g in iteration.locals), default=0)}
        | {"sweeps": sweeps},
        warnings=list(_caveats(model, iteration)),
    )
    result.warnings += [warning for warning in model.warnings if warning not in result.warnings]
    result.warnings += [
        f"{measure.key} has no value: it is undefined, or ties too many nodes together for the method da"
        for measure in model.measures
        if math.isnan(means[measure.reward])
    ]
    for measure in model.measures if options.distributions else ():
        if measure.name == "length" and measure.per is None:
            length, average = measure.reward.state, means[measure.reward]
            masses: list[float] = []
            while sum(masses) < 1 - 1e-9 and len(masses) <= length.high:
                masses.append(mean(length == len(masses)))
            variance = sum(mass * (jobs - average) ** 2 for jobs, mass in enumerate(masses))
            result.measures = [*result, Value("length_variance", measure.node, measure.job_class, variance)]
            jobs = list(range(len(masses)))
            result.curves.append(
                Curve(f"distribution of {measure.key}", "length", "probability", jobs, masses)
            )
    result.seconds = {"generate": built - began, "solve": time.perf_counter() - built}
    return result


def _named_groups(text: str, model: Model, units: Sequence[Unit]) -> list[Members]:
    known: dict[str, list[Unit]] = {}
    for unit in units:
        for name in {unit.name, unit.components[0].owner} - {""}:
            known.setdefault(name, []).append(unit)
    groups = []
    for part in re.split(r",(?![^\[]*\])", text) if text else ():
        names = [name.strip() for name in part.split("+")]
        for name in (name for name in names if name not in known):
            cause = f"the setting groups names `{name}`, which is no node with a state"
            raise InputError(cause, suggest(name, known, "nodes"), Location(model.name))
        groups.append(ordered(unit for name in names for unit in known[name]))
    return groups


def _cases(
    model: Model, units: Sequence[Unit], splitter: Splitter
) -> tuple[list[Case], list[Case], Conditions]:
    """The tree of each class, the cases that can happen, and the conditions that never hold."""
    conditions = likely_impossible(model, splitter)
    while True:
        splitter.rule_out(conditions)
        trees = list(_split(model, splitter))
        for unit in units:
            unit.reached = np.arange(unit.size)
        cases = narrow(units, [case for tree in trees for case in tree.cut()])
        if not (wrong := refuted(conditions, cases)):
            return trees, cases, conditions
        conditions = {condition: tables for condition, tables in conditions.items() if condition not in wrong}


def _split(model: Model, splitter: Splitter) -> Iterator[Case]:
    for number, each in enumerate(model.classes):
        progress.status(f"da: splitting class {number:,} of {len(model.classes):,}")
        try:
            yield splitter.split(each.intensity, {**each.effect.values, **each.effect.counts})
        except TooManyCasesError as error:
            cause = f"`{each.title}` {error.cause}, too many for the method da"
            raise NotApplicableError(cause, _SIMULATE, each.place or Location(model.name)) from None


def _require_capacities(model: Model, cases: Sequence[Case], invariants: Sequence[Invariant]) -> None:
    bound = {unit for invariant in invariants for unit in invariant.shares}
    for case in cases:
        for unit, target in case.targets.items():
            endless = [component for component in unit.components if not component.capped]
            if endless and unit not in bound and (unit.tables[target][sources(case, unit)] < 0).any():
                cause = f"{unit.name} has no capacity, and the method da needs finite queues"
                raise NotApplicableError(cause, "Give it one (nu).", endless[0].place or Location(model.name))


def _faults(model: Model) -> Iterator[Refuse]:
    """The conditions under which generating the chain would refuse the model."""
    yield from model.state_checks
    for each in model.classes:
        cause = f"{each.title} has a rate that is negative, infinite or undefined"
        yield Refuse(each.guard & each.bad_rate, cause, "Make it finite and at least 0.", each.place)
        if each.effect.refused is not FALSE:
            effect = Effect()
            for statement in each.update:
                if isinstance(statement, Refuse):
                    when = (each.intensity > 0) & effect.before(statement.when)
                    yield Refuse(when, statement.cause, statement.remedy, statement.place, statement.error)
                effect.extend(statement)


def _caveats(model: Model, iteration: Iteration) -> Iterator[str]:
    """Warnings of what makes the approximation worse than usual."""
    stuck, lossy = [], []
    for local in iteration.locals:
        names = " + ".join(unit.name for unit in local.members)
        classes, count = closed_classes(local.matrix(iteration.values))
        if len(local.p) > 1 and (count > 1 or (classes == 0).sum() == 1):
            stuck.append(names)
        flows = local.rates(iteration.values) * local.p[local.sources]
        if flows[local.targets < 0].sum() > 1e-9 * flows.sum():
            lossy.append(names)
    if iteration.loose:
        yield (
            "the network is closed and no group holds all of it, so da keeps its population only on "
            "average; the error may be large, most of all with few stations"
        )
    elif lossy:
        yield f"transitions that lead out of the possible states of {lossy[0]} were left out"
    if (gap := iteration.disagreement()) > _BREAKDOWN:
        cause = f"the method da fails on this model: its groups disagree by {gap:.2g} in probability"
        raise NotApplicableError(
            cause, f"Try other groups with --with size=N. {_SIMULATE}", Location(model.name)
        )
    if gap > _DISAGREEMENT and not iteration.loose:
        yield (
            f"overlapping groups disagree by up to {gap:.2g} in probability, so the error may be large; "
            "compare with other groups (--with size=N) or with `tcgen simulate`"
        )
    if stuck:
        yield f"{stuck[0]} can come to a halt, as in a deadlock; da is not reliable for such a model"
