"""What the product-form methods share: from a problem to arrays, and from their solution to a result."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from tcgen._base.errors import LimitError, NotApplicableError, TcgenError
from tcgen._methods.options import Options
from tcgen._network.outline import Outline
from tcgen._network.product_form import ProductForm, describe, recognise
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy, Estimate, Form, Question, Rung

from ._arrays.closed import Closed
from ._arrays.demands import Array, Demands, Priority, Solution, Stream
from ._arrays.settings import TIME_LIMIT, Settings
from ._own_measures import OwnMeasures

# Logarithms of numbers of states. Up to the first `ctmc` is quick and proves its result; past the second it
# is out of reach.
_SMALL_CHAIN, _HUGE_CHAIN = 4.0, 8.0
#: `auto` turns to an approximation before it spends more seconds than this.
_AUTO_TIME_LIMIT = 60.0


class _Recognised:
    """A problem's product-form network, in each of the forms that the methods take."""

    def __init__(self, problem: Problem, outline: Outline, nearest: bool) -> None:
        self.form, self.outline = recognise(outline, nearest=nearest), outline
        self.own = OwnMeasures(problem, self.form)
        self.network = demands_of(self.form)

    @cached_property
    def closed(self) -> Closed:
        return Closed(self.network)


_recognised: WeakKeyDictionary[Problem, dict[bool, _Recognised]] = WeakKeyDictionary()
_loaded: set[str] = set()


def _recognise(problem: Problem, nearest: bool) -> _Recognised:
    assert problem.description.outline is not None
    known = _recognised.setdefault(problem, {})
    if nearest not in known:
        known[nearest] = _Recognised(problem, problem.description.outline(), nearest)
    return known[nearest]


def demands_of(form: ProductForm) -> Demands:
    """The arrays of a recognised network."""
    demands = np.zeros((len(form.stations), len(form.chains)))
    priorities = {}
    for row, station in enumerate(form.stations):
        for flow in station.flows:
            demands[row, flow.chain] += flow.visits * flow.service
        if station.ranked:
            streams = [
                Stream(f.chain, station.centre.rank(f.job_class), f.visits, f.service) for f in station.flows
            ]
            priorities[row] = Priority(streams, preemptive=station.centre.discipline == "PR")
    centres = [station.centre for station in form.stations]
    return Demands.of(
        demands,
        populations=[chain.population for chain in form.chains],
        rates=[chain.rate for chain in form.chains],
        servers=[centre.servers for centre in centres],
        speeds={row: cache(centre.speed) for row, centre in enumerate(centres) if centre.speed is not None},
        priorities=priorities,
        stations=[centre.name for centre in centres],
        chains=[form.title(chain) for chain in form.chains],
    )


class ProductFormMethod(Method):
    """A solver on arrays, as a method."""

    needs = Form.PRODUCT_FORM
    accuracy = Accuracy.EXACT
    #: Whether it approximates priorities and populations that are not whole, which the others refuse.
    approximates: ClassVar[bool] = False
    #: Whether it runs numba kernels.
    compiled: ClassVar[bool] = False
    settings: ClassVar[Mapping[str, str]] = {
        "nearest": "true solves the nearest product-form network of a network that has none",
        "moments": "the highest moment of the queue lengths to report",
        "asymptotes": "true lists the asymptotic and balanced-job bounds among the measures",
    }
    exact_settings: ClassVar[Mapping[str, str]] = {
        **settings,
        "seconds": f"refuse work that would take longer; {TIME_LIMIT:g} by default",
    }

    def seconds(self, closed: Closed, settings: Settings) -> float | None:
        """Roughly how long it would take, or None if `auto` should not pick it."""
        return None

    def run(self, network: Demands, settings: Settings) -> Solution:
        raise NotImplementedError

    def solve_demands(
        self, demands: Array, populations: Array, think: Array, servers: Array, rates: Array
    ) -> tuple[Array, Array]:
        """See `DemandSolver`."""
        network = Demands.of(demands, populations, think, servers, rates)
        with np.errstate(under="ignore"):
            solution = self.run(network, Settings(Options(tolerance=1e-6)))
        return solution.throughput, solution.lengths

    def estimate(self, problem: Problem, options: Options) -> Estimate | None:
        """Offer to go before the chain, unless that gives more: proved bounds, or the user's measures."""
        exact = self.accuracy.is_exact
        try:
            found = _recognise(problem, Settings(options).flag("nearest"))
            loads = found.closed.load / found.network.servers
            given = found.own.are_given(Question.DISTRIBUTIONS in self.answers, loads)
            seconds = self.seconds(found.closed, Settings(options, marginals=given and bool(found.own.rows)))
        except NotApplicableError:
            raise
        except TcgenError:  # `solve` then ends `auto` with this refusal
            return Estimate(Rung.FORMULA, 0.0) if exact else None
        form = found.form
        if seconds is None or ((form.ranked or form.fractional) and not self.approximates):
            return None
        if exact and seconds > (Settings(options).time_limit if options.exact else _AUTO_TIME_LIMIT):
            raise LimitError("an exact product-form solution would take too long", "", problem.place)
        too_large = problem.description.fitted  # no chain is that of the model
        too_large |= not form.ignored and (form.fractional or form.log_states > _HUGE_CHAIN)
        if form.ranked:
            return Estimate(Rung.UNCHECKED, seconds, too_large)
        if not exact:
            return Estimate(Rung.APPROXIMATION, seconds, too_large)
        loose = form.fractional or form.ignored
        small = form.log_states <= _SMALL_CHAIN and not any(chain.rate for chain in form.chains)
        chain_is_better = not too_large and (loose or small or not given)
        return Estimate(Rung.FORMULA_AFTER_CHAIN if chain_is_better else Rung.FORMULA, seconds, too_large)

    def solve(self, problem: Problem, options: Options) -> Result:
        from ._report import Report

        settings, began = Settings(options), time.perf_counter()
        try:
            found = _recognise(problem, settings.flag("nearest"))
            recognised = time.perf_counter()
            if self.compiled and found.closed.queues.size:
                _load_kernels(self)
            loaded = time.perf_counter()
            with np.errstate(under="ignore"):
                solution = self._run(found, settings)
        except TcgenError as error:
            error.place = error.place or problem.place
            raise
        seconds = {"recognise": recognised - began, "compile": loaded - recognised}
        seconds["solve"] = time.perf_counter() - loaded
        form, caveats, doubts = found.form, _caveats(found.form), self.doubts(found.network, solution)
        report = Report(
            form, found.closed, solution, found.outline, exact=self.accuracy.is_exact, trusted=not caveats
        )
        values = report.values(settings.moments, settings.flag("asymptotes"))
        own, missing = found.own.values(values, solution.distributions, report.margin, report.interval)
        if missing:
            names = ", ".join(missing[:5]) + ", ..." * (len(missing) > 5)
            caveats.append(
                f"{self.name} cannot give the model's own measures ({names}); `tcgen simulate` can"
            )
        caveats += [
            f"{each.name} is infinite or undefined at some length" for each in own if each.value is None
        ]
        result = problem.result(
            self.name,
            [*values, *own],
            from_classes=not problem.description.fitted,
            exact=self.accuracy.is_exact and report.trusted,
            warnings=[*caveats, *solution.warnings, *doubts, *report.warnings()],
            details=solution.details | report.details(),
            curves=report.curves() if options.distributions else [],
        )
        result.seconds = seconds  # without the translation of a model that another method has needed
        return result

    def _first_order(
        self, problem: Problem, result: Result, neighbours: Sequence[Problem], _keys: Sequence[str]
    ) -> tuple[str, list[dict[str, float] | None]]:
        """What `--sensitivity` asks of a method: the measures of models that differ a little."""
        from ._report import Report
        from ._tangents import linearised

        closed, others = _recognise(problem, False).closed, [_recognise(each, False) for each in neighbours]
        alike = [
            each
            for each in others
            if result.exact
            and np.array_equal(each.closed.populations, closed.populations)
            and np.array_equal(each.closed.queues, closed.queues)
            and each.closed.demands.shape == closed.demands.shape
            and not each.closed.rates
        ]
        found: dict[_Recognised, dict[str, float]] = {}
        for each, means in zip(
            alike, linearised(closed, [own.closed for own in alike]) if alike else (), strict=True
        ):
            values = Report(
                each.form, each.closed, each.closed.lift(means), each.outline, exact=False, trusted=False
            ).values(1, False)
            found[each] = {v.key: v.value for v in values if v.value is not None}
        return "MVA", [found.get(each) for each in others]

    def doubts(self, network: Demands, solution: Solution) -> list[str]:
        """Check a solution that a user has asked for, and return any warnings."""
        return []

    def _run(self, found: _Recognised, settings: Settings) -> Solution:
        """Solve, with the distributions that the model's own measures need if those are affordable."""
        if found.own.rows and Question.DISTRIBUTIONS in self.answers and not settings.spread:
            with suppress(LimitError, NotApplicableError):
                return self.run(found.network, Settings(settings.options, marginals=True))
        return self.run(found.network, settings)


def _load_kernels(method: ProductFormMethod) -> None:
    """Load the method's kernels, which takes longer than most solutions and is reported apart."""
    if method.name not in _loaded:
        method.run(Demands.of([[1.0], [2.0]], 2), Settings(Options()))
        _loaded.add(method.name)


def _caveats(form: ProductForm) -> list[str]:
    """Why the arrays are not the network itself."""
    caveats = []
    if form.ignored:
        caveats.append(
            f"this is the nearest product-form network, not the model: {describe(form.ignored, 10)}"
        )
    if form.ranked:
        names = ", ".join(station.centre.name for station in form.ranked[:5])
        caveats.append(f"the priorities at {names} rule out product form, so the result is an approximation")
    if form.fractional:
        caveats.append("a population is not a whole number, so the result is an approximation")
    return caveats
