"""Every method that applies to a model, against the best reference."""

import math
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from tcgen._base import memory
from tcgen._base.errors import InputError, NotApplicableError, TcgenError
from tcgen._io.reading import LoadedModel
from tcgen._methods.declarations import Accuracy, Estimate, Form, Role, Rung
from tcgen._methods.dispatch import method_names
from tcgen._methods.method import Method
from tcgen._methods.options import Options
from tcgen._methods.requests import has_form, methods_in
from tcgen._methods.simulation import SIMULATE, SimulationOptions
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .errors import ErrorMeasure, disagreement
from .result import NEAREST, Kind, Trial, Validation
from .runner import CrashError, Runner

BUDGET = 30.0
#: A reference that is this certain is as good as any.
_SHARP = 1e-6
#: The noise at which a simulated or bounded reference is good enough, unless the tolerance asks for less.
_QUIET = 2e-3
_FIRST_EVENTS, _CHECKING_EVENTS, _MOST_EVENTS = 250_000, 2_000_000, 256_000_000


def validate(
    model: LoadedModel,
    *,
    tolerance: float | None = None,
    budget: float = BUDGET,
    methods: str | Iterable[str] = (),
    seed: int = 1,
    max_memory: int | str | None = None,
) -> Validation:
    """Run the `methods`, by default all, within `budget` seconds, and as many others as a reference takes.

    Without a `tolerance`, only exact methods that disagree make it fail.
    """
    if tolerance is not None and not 0 <= tolerance < math.inf:
        raise InputError(f"the tolerance {tolerance} is not possible", "For 1%, give 0.01.")
    if not budget > 0:
        raise InputError(f"the budget {budget} is not possible", "Give a number of seconds above 0, or inf.")
    simulation = SimulationOptions(seed=seed)
    problem = model.problem
    known = sorted(problem.registry.names("method"), key=lambda name: name == SIMULATE)
    wanted = method_names(methods, known) or known
    with Runner(model, budget, None if max_memory is None else memory.parse_size(max_memory)) as runner:
        session = _Session(problem, runner, wanted, min(_QUIET, (tolerance or math.inf) / 4))
        session.run(simulation)
    ranks = {name: rank for rank, name in enumerate(known)}
    trials = sorted(session.trials, key=lambda trial: ranks[trial.method.removesuffix(NEAREST)])
    if not any(trial.result for trial in trials):
        usual = (*_preferred(problem), SIMULATE)
        reasons = "; ".join(f"{t.method}: {t.skipped}" for t in trials if t.method in usual)
        remedy = "Raise --budget if time was short."
        raise NotApplicableError(f"no method gives a result ({reasons})", remedy, problem.place)
    found = judge(problem, trials, tolerance)
    found.warnings += session.warnings
    found.trials = [
        t for t in trials if t.method.removesuffix(NEAREST) in wanted or t.method == found.reference
    ]
    return found


class _Session:
    """Runs the methods within the budget. Until there is a reference, a quarter is kept for simulation."""

    def __init__(self, problem: Problem, runner: Runner, wanted: Sequence[str], quiet: float) -> None:
        self.problem, self.runner, self.wanted, self.quiet = problem, runner, wanted, quiet
        self.trials: list[Trial] = []
        self.warnings: list[str] = []
        self._reserve = runner.left / 4 if runner.left < math.inf else 0.0

    @property
    def _settled(self) -> bool:
        """Whether there is a reference that a simulation would not improve on."""
        best = _reference(self.problem, self.trials)
        return best is not None and (best[0].kind == "exact" or best[1].noise <= self.quiet)

    def run(self, simulation: SimulationOptions) -> None:
        """Run all methods. The simulation precedes the late ones, unless those may give a reference."""
        methods = self._ordered()
        simulated = False
        for late, method in methods:
            settled = self._settled
            if late and not simulated and (settled or self.runner.no_chain):
                self._simulate(simulation, self.runner.left * (0.5 if settled else 0.9))
                simulated = True
            if method.name not in self.wanted and (settled or not self._may_be_reference(method)):
                continue
            left = max(self.runner.left - self._reserve * (not simulated), 0.0)
            # Most methods refuse or finish at once, so one may take far more than an equal share.
            share = 2 if self._may_be_reference(method) and not settled else 5
            if method.name in self.wanted:
                share = min(share, len(self.wanted))
            self.trials.append(self._solve(method, left / share))
            standard = Role.REFERENCE | Role.NEAREST in method.roles
            if standard and method.name in self.wanted and not self.trials[-1].result:
                self._nearest(left / 8)
        if not simulated:
            self._simulate(simulation, self.runner.left)

    @staticmethod
    def _may_be_reference(method: Method) -> bool:
        return method.accuracy.is_exact or method.accuracy is Accuracy.BOUNDED

    def _ordered(self) -> list[tuple[bool, Method]]:
        """Quick approximations, then exact methods from the cheapest on, each with whether it is late.

        Late are those that `auto` shuns, and those that need a chain which is out of reach.
        """
        estimates: dict[Method, Estimate | None] = {}
        for method in methods_in(self.problem.registry):
            if method.name == SIMULATE:
                continue
            estimates[method] = None
            with suppress(TcgenError):
                if has_form(self.problem, method.needs):
                    estimates[method] = method.estimate(self.problem, Options())
        if any(estimate.chain_too_large for estimate in estimates.values() if estimate):
            self.runner.no_chain = "its chain is far too large to generate"

        def turn(method: Method) -> tuple[bool, bool, int, float]:
            estimate = estimates[method]
            shunned = estimate is None or (method.accuracy.is_exact and bool(self.runner.no_chain))
            late = shunned and method.needs is not Form.PRODUCT_FORM  # those are quick, or refuse at once
            rung = estimate.rung if estimate and estimate.rung.needs_chain else Rung.FORMULA
            return late, self._may_be_reference(method) != late, rung, estimate.work if estimate else math.inf

        return [(turn(method)[0], method) for method in sorted(estimates, key=turn)]

    def _solve(self, method: Method, limit: float, nearest: bool = False) -> Trial:
        settings: dict[str, object] = {"nearest": True} if nearest else {}
        if "seconds" in method.settings and limit < math.inf:
            settings["seconds"] = limit
        return self._run(method.name, Options(settings=settings), limit)

    def _run(self, name: str, options: Options | SimulationOptions, limit: float) -> Trial:
        try:
            result = self.runner.run(name, options, limit)
        except InputError:
            raise  # the model is at fault, whatever the method
        except TcgenError as error:
            if isinstance(error, CrashError):
                self.warnings.append(f"{name}: {error.cause}")
            return Trial(name, skipped=error.cause)
        return Trial(name, result, kind=kind_of(result))

    def _nearest(self, limit: float) -> None:
        """Solve the nearest product-form network, by the first method with that role that can."""
        if not (obstacles := _obstacles(self.problem)):
            return
        attempts = []
        for method in methods_in(self.problem.registry):
            if Role.NEAREST in method.roles:
                attempts.append(self._solve(method, limit, nearest=True))
                if attempts[-1].result:
                    break
        trial = attempts[-1] if attempts[-1].result else attempts[0]
        note = f"solves the nearest product-form network, not the model, in which {obstacles}"
        self.trials.append(replace(trial, method=trial.method + NEAREST, note=note))

    def _simulate(self, options: SimulationOptions, limit: float) -> None:
        """Simulate: briefly as a check, or as a reference for as long as the noise and the time ask."""
        settled = self._settled
        if settled and SIMULATE not in self.wanted:
            return
        best, events, end = None, _FIRST_EVENTS, time.monotonic() + limit
        while True:
            began = time.monotonic()
            trial = self._run(SIMULATE, replace(options, events=events), end - began)
            if trial.result is None:
                break
            best, noise = trial, ErrorMeasure(self.problem, trial.result).noise
            if settled:
                trial.note = (
                    f"has a noise of {100 * noise:.2g}% itself" if noise < math.inf else "has not converged"
                )
            seconds = min(time.monotonic() - began, trial.result.seconds.get("simulate", math.inf))
            # Steps of 2 keep the run the same from one validation to the next, unless time is short.
            need = _CHECKING_EVENTS / events if settled else min(64, (noise / max(self.quiet, 1e-9)) ** 2)
            factor = min(2 ** math.ceil(math.log2(max(need, 1))), _MOST_EVENTS // events)
            while factor > 1 and factor * seconds > 0.75 * min(end - time.monotonic(), self.runner.left):
                factor //= 2
            if factor <= 1:
                break
            events *= factor
        self.trials.append(best or trial)


def _obstacles(problem: Problem) -> str:
    from tcgen._network.product_form import describe, recognise

    if problem.description.outline is None:
        return ""
    outline = problem.description.outline()
    try:
        return describe(recognise(outline, nearest=True).ignored)
    except TcgenError:
        return describe(outline.obstacles)


def kind_of(result: Result) -> Kind:
    if result.method == SIMULATE:
        return "simulation"
    if result.exact:
        return "exact"
    known = [value for value in result if value.value is not None]
    compared = [value for value in known if value.name == "length"] or known
    return "bounded" if compared and all(v.interval == "bound" for v in compared) else "approximate"


def _preferred(problem: Problem) -> list[str]:
    """The methods with the role of a reference; those that need no chain come first."""
    methods = [each for each in methods_in(problem.registry) if Role.REFERENCE in each.roles]
    return [each.name for each in sorted(methods, key=lambda each: each.needs is Form.MARKOV_MODEL)]


def _reference(problem: Problem, trials: Sequence[Trial]) -> tuple[Trial, ErrorMeasure] | None:
    """Choose the reference: an exact result, else a bounded one, else a simulated one.

    Bounds yield to a simulation that is much sharper.
    """
    offers, preferred = [], _preferred(problem)
    for trial in trials:
        if trial.result and trial.kind != "approximate":
            against = ErrorMeasure(problem, trial.result)
            if (noise := against.noise) < math.inf:
                loose = trial.kind != "exact" or noise > _QUIET
                handicap = {"exact": 0.05, "bounded": 0.25}.get(trial.kind or "", 1.0) if loose else 1.0
                habit = (*preferred, trial.method).index(trial.method)
                offers.append(((loose, max(noise * handicap, _SHARP), habit), trial, against))
    return min(offers, key=lambda offer: offer[0])[1:] if offers else None


def judge(problem: Problem, trials: Sequence[Trial], tolerance: float | None) -> Validation:
    """Choose the reference, and fill in each trial's errors and verdict."""
    found = Validation(problem.name, None, list(trials), tolerance)
    if (best := _reference(problem, trials)) is None:
        texts = (f"{t.method}: {text}" for t in trials if t.result for text in t.result.warnings)
        found.warnings = list(dict.fromkeys(texts))[:5]
        if any(trial.kind == "simulation" for trial in trials):
            found.warnings.insert(
                0, "the simulation has not converged, so it is no reference: raise --budget"
            )
        return found
    reference, against = best
    found.reference, found.noise, found.by_length = reference.method, against.noise, against.by_length
    found.warnings = [f"{reference.method}: {text}" for text in against.reference.warnings]
    agreed = [against.reference] if reference.kind == "exact" else []
    doubtful = []
    for trial in trials:
        if trial.result is None:
            continue
        trial.errors = against.beside(trial.result)
        if distance := against.distance(trial.result):
            trial.error, trial.worst = distance.error, distance.key if distance.error else None
        if trial is reference:
            continue
        if trial.kind == "exact":
            clash = next(filter(None, (disagreement(trial.result, other) for other in agreed)), None)
            trial.failure = clash and f"exact methods disagree: {clash}"
            agreed += [] if clash else [trial.result]
        elif trial.kind == "bounded" and agreed and (clash := disagreement(trial.result, agreed[0])):
            trial.failure = f"the bounds of {trial.method} do not hold: {clash}"
        elif distance is None:
            trial.note = trial.note or "has no measure in common with the reference"
        elif trial.kind == "simulation":
            if distance.certain > _SHARP and not trial.result.details.get("unsettled"):
                found.warnings.append(
                    f"the simulation is further from {reference.method} than its noise explains, most of all "
                    f"in {distance.key}: the run may be too short for this model"
                )
        elif tolerance is not None and distance.certain > tolerance:
            trial.failure = (
                f"{trial.method} is off by {distance.error:.3g} in {distance.key}, "
                f"more than the tolerance {tolerance:g}"
            )
        elif tolerance is not None and distance.error > tolerance:
            doubtful.append(trial.method)
        if distance and distance.error > _SHARP and not distance.certain and trial.kind == "approximate":
            trial.note = trial.note or "is within the reference's own error"
    if doubtful:
        found.warnings.append(
            f"{', '.join(doubtful)} may exceed the tolerance, but the reference is too uncertain to tell: "
            "raise --budget"
        )
    if sum(trial.error is not None for trial in trials) < 2:
        found.warnings.append(f"only {reference.method} gives a result, so nothing has been cross-checked")
    return found
