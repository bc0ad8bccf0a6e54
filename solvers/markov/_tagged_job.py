"""The distribution of the time that a job spends at a node, in the long run.

The chain of a tagged job has two parts. The states without a tag are the model's own chain; its long-run flow
into the other part is the state as an entering job finds it. From there, the response time is the time until
the tagged job has left.

Source: the tagged customer approach of Melamed and Yadin, "Numerical computation of sojourn-time
distributions in queuing networks".
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tcgen._base import budget, memory
from tcgen._base.errors import LimitError, NotConvergedError
from tcgen._generator.storage.tagging import DONE, NONE, RUNNING, UNSERVED
from tcgen._generator.translation import translate
from tcgen._methods.job_times import times_of_a_curve
from tcgen._methods.options import Options
from tcgen._model.expr import FALSE
from tcgen._model.model import Model
from tcgen._network.job_measures import JobMeasure
from tcgen._network.network import Network
from tcgen._problem.description import Description, in_declared_order
from tcgen._problem.problem import Problem
from tcgen._problem.result import Curve, Result, value_of
from tcgen._space.reach import Graph, Mask
from tcgen._space.space import StateSpace
from tcgen._space.truncation import unbounded_components

from ._classes import Classes
from ._long_run import TOLERANCE, spread
from ._steady.chain import UNIT, Chain, StoppingRule, Vector
from ._time.bounds import Approximation, Bounds, compounded
from ._time.survival import Survival
from ._time.transient.distribution import LOSSES
from ._time.values import bounded, too_wide
from ._widening import BUDGET, Cut, Limits, widen_all

_TRUNCATED_STATES = 3_000_000


class TaggedJob:
    """A job that enters a subject, for the `wanted` measures of its time there, and for its `curve`."""

    def __init__(self, problem: Problem, network: Network, wanted: Sequence[JobMeasure], curve: bool) -> None:
        self._wanted, self._curve, self._discrete = wanted, curve, network.discrete
        self._subject = subject = wanted[0].subject

        def tagged(room: int) -> Model:
            model, wiring = translate(network, problem.registry, room, subject)
            tag = wiring.draft.tag
            assert tag is not None
            self._tag = tag.state
            self._begun = tag.in_service if subject.quantity != "response_time" else FALSE
            goes_on = (tag.state < DONE) & ~self._begun
            classes = tuple(replace(each, guard=each.guard & goes_on) for each in model.classes)
            # The ways of tagging a job are further classes, so probabilities would not add up to 1.
            return replace(model, classes=classes, discrete=False)

        self._untagged = problem
        self._problem = Problem(problem.name, Description(tagged), problem.registry)
        _ = self._problem.model  # a job that cannot be followed is refused now

    def add_to(self, result: Result, options: Options) -> None:
        tolerance = options.tolerance or TOLERANCE
        mean = next((value.value for value in result if value.key == self._subject.key), None)
        try:
            if self._untagged.generated is None:
                own = self._truncated(tolerance, mean, options)
            else:
                own = self._solved(self._problem.space(), tolerance, mean)
        except LimitError as error:
            error.cause = f"for the distribution of {self._subject.key}, {error.cause}"
            error.place = error.place or self._problem.place
            raise
        if not options.bounds:
            own.measures = [replace(value, low=None, high=None) for value in own]
            own.curves = [replace(curve, low=None, high=None, interval="none") for curve in own.curves]
        if self._problem.model.approximate:  # a bound on the chain is none on the model
            own.measures = [replace(value, low=None, high=None) for value in own]
        result.measures = in_declared_order(self._untagged.description, [*result, *own])
        result.curves += own.curves
        result.warnings += own.warnings

    def _truncated(self, tolerance: float, mean: float | None, options: Options) -> Result:
        limits = Limits.of(options, _TRUNCATED_STATES)
        plain = self._untagged.model
        names = {queue.name for queue in unbounded_components(plain)}
        solve = partial(self._solved, tolerance=tolerance / 10, mean=mean)

        def widest(model: Model) -> Cut:
            queues = [component for component in model.components if component.name in names]
            return widen_all(model, queues, solve, tolerance, limits, plain=plain)

        with budget.limited(BUDGET if options.budgeted else None):
            cut = self._problem.with_room(widest)
        facts = f"of {cut.space.size:,} states, with the mass {cut.edge:.2g} at the edge"
        if not cut.is_usable:
            raise NotConvergedError(
                f"the distribution of {self._subject.key} has not settled in a truncation {facts}",
                "Give the queues capacities (nu), allow more states with --method truncation --with "
                "states=N, or use `tcgen simulate`.",
                self._problem.place,
            )
        own = cut.result
        doubt = "" if cut.settled else f", and has not settled to the tolerance {tolerance:g}"
        own.warnings.append(f"the distribution of {self._subject.key} comes from a truncation {facts}{doubt}")
        return own

    def _solved(self, space: StateSpace, tolerance: float, mean: float | None) -> Result:
        memory.require(60 * space.transitions + 100 * space.size, "following a tagged job")
        chain = Chain(space.starts, space.columns, space.codes, space.rates)
        tags = space.layout.column(space.packed, self._tag)
        if self._begun is not FALSE:
            tags = np.where(space.values([self._begun])[:, 0] > 0, DONE, tags)
        probabilities, flows = _entering(chain, tags == NONE, StoppingRule(tolerance / 16, spread(space)))
        result = Result(space.model.name, "ctmc", [], probabilities=probabilities)
        waits = (tags == RUNNING) | (tags == UNSERVED)  # a job that is never served waits for ever
        counted = waits | (tags == DONE)
        if not flows.low[counted].any():
            result.measures = [value_of(each.measure, None) for each in self._wanted]
            result.warnings.append(f"{self._subject.key} has no distribution: no job enters in the long run")
            return result
        running = Graph(chain.starts, chain.columns).reached_from((flows.high > 0) & waits, waits)
        start = _shares(flows, running, counted, tolerance / 8)
        survival = Survival(_part(chain, running), self._discrete, start, tolerance)
        percentiles, chances = (
            [each for each in self._wanted if bool(each.test) is flag] for flag in (False, True)
        )
        ends: dict[JobMeasure, tuple[float, float]] = {}
        if percentiles:
            quantiles = survival.quantiles([(100 - each.number) / 100 for each in percentiles], mean)
            ends |= zip(percentiles, zip(*quantiles, strict=True), strict=True)
        if chances:
            # In continuous time only the time 0 has a probability of its own.
            earlier = [each.test in ("lt", "ge") for each in chances]
            limits = [
                math.ceil(m.number) - 1 if e and self._discrete else m.number
                for m, e in zip(chances, earlier, strict=True)
            ]
            order = sorted(set(limits) | {0})[limits.count(-1) > 0 :]
            beyond = dict(zip(order, zip(*survival.beyond(order, LOSSES), strict=True), strict=True))
            for each, limit, before in zip(chances, limits, earlier, strict=True):
                low, high = (1.0, 1.0) if before and not each.number else beyond[limit]
                within = (
                    Bounds(*np.ones((2, 1))).minus(Bounds(np.array([low]), np.array([high]))).clipped(0, 1)
                )
                ends[each] = (low, high) if each.test in ("gt", "ge") else (within.low[0], within.high[0])
        for each in self._wanted:
            result.measures = [
                *result,
                bounded(each.measure, *sorted(each.factor * end + each.offset for end in ends[each])),
            ]
        result.warnings += too_wide(result.measures, tolerance)
        if not self._curve:
            return result
        times = times_of_a_curve(max(float(ends[each][0]) for each in percentiles), self._discrete)
        low, high = Bounds(*np.ones((2, len(times)))).minus(survival.beyond(times)).clipped(0, 1)
        if not flows.high[tags == DONE].any():
            high[0] = 0
        name, points = f"distribution of {self._subject.key}", (((low + high) / 2), low, high)
        middles, lows, highs = (each.tolist() for each in points)
        result.curves.append(Curve(name, "time", "probability within", times, middles, lows, highs, "bound"))
        return result


def _part(chain: Chain, inside: Mask) -> Chain:
    """Return the chain on the states inside, with one more state, the last, for all others."""
    degrees, count = np.diff(chain.starts), np.count_nonzero(inside)
    own = np.repeat(inside, degrees)
    numbers = np.where(inside, np.cumsum(inside) - 1, count).astype(np.uint32)
    starts = np.cumsum(np.concatenate([[0], degrees[inside], [0]]))
    return Chain(starts, numbers[chain.columns[own]], chain.codes[own], chain.rates)


def _entering(chain: Chain, untagged: Mask, rule: StoppingRule) -> tuple[Vector, Bounds]:
    """The long-run probabilities of the untagged states, and their flow into each of the others."""
    sources, size = chain.sources(), int(np.count_nonzero(untagged))
    numbers = np.cumsum(untagged, dtype=np.uint32) - np.uint32(1)
    own, stays = untagged[sources], untagged[chain.columns]
    kept, tagging = own & stays, own & ~stays
    starts = np.append(0, np.cumsum(np.bincount(numbers[sources[kept]], minlength=size)))
    classes = Classes.of(Chain(starts, numbers[chain.columns[kept]], chain.codes[kept], chain.rates))
    found = classes.solve(rule, lambda _, part: StoppingRule(part), "auto")
    vector, low, high = table = np.zeros((3, chain.size))
    table[:, untagged] = [classes.scattered(each) for each in (found.vector, found.low, found.high)]
    targets, rates = chain.columns[tagging], chain.rates[chain.codes[tagging]]
    error = compounded(int(np.bincount(targets).max(initial=0)) + 8)
    least, most = (np.bincount(targets, each[sources[tagging]] * rates, chain.size) for each in (low, high))
    return vector, Bounds(np.asarray(least * (1 - error), float), np.asarray(most * (1 + error), float))


def _shares(flows: Bounds, running: Mask, counted: Mask, most: float) -> Approximation:
    """The chance of starting in each running state. Errors past the relative `most` count as absolute."""
    error = compounded(int(counted.sum()) + 8)
    low = np.append(flows.low[running] / flows.high[counted].sum() * (1 - error), 0)
    high = np.append(flows.high[running] / flows.low[counted].sum() * (1 + error), 0)
    middle, radius = (low + high) / 2, (high - low) / 2 + 4 * UNIT * high
    excess = radius > most * middle
    relative = float((radius / np.maximum(middle, 1e-308))[~excess].max(initial=0))
    return Approximation(middle, relative * (1 + error), float(radius[excess].sum()) * (1 + error))
