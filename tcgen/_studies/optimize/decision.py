"""From a question to a decision, with what is known of it."""

import math
import secrets
import time
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from tcgen._base.errors import InputError
from tcgen._base.text import counted, listed
from tcgen._io.reading import LoadedModel
from tcgen._methods.dispatch import AUTO, method_names
from tcgen._methods.options import Options
from tcgen._methods.simulation import SimulationOptions
from tcgen._model.expr import Expr
from tcgen._model.trees import evaluate
from tcgen._problem.result import Value

from .question import Parser, Question, variables_of
from .result import Decision, Outcome
from .search import INDIFFERENCE, Search
from .trials import Trial, Trials

BUDGET, EVENTS = 2000, 2 * 10**9


def optimize(
    model: LoadedModel,
    vary: Mapping[str, Any],
    require: Iterable[str],
    minimize: str | None,
    parse: Parser,
    *,
    method: str = AUTO,
    options: Options | None = None,
    seed: int | None = None,
    events: float | None = None,
    confidence: float = 0.95,
    budget: int = BUDGET,
) -> Decision:
    """Return the cheapest candidate that meets the requirements. Refuse if none is found."""
    began, problem, options = time.perf_counter(), model.problem, options or Options()
    sampling = SimulationOptions(seed, events)  # type: ignore[arg-type]
    if not 0.5 <= confidence < 1:
        raise InputError(f"the confidence cannot be {confidence:g}", "Give a share such as 0.95.")
    if budget < 1 or len(options.times) > 1:
        raise InputError("optimize needs a budget of at least 1, and takes at most one time", "Correct them.")
    (method,) = method_names([method], [AUTO, *problem.registry.names("method")])
    question = Question(problem, variables_of(problem, vary), require, minimize, parse)
    seed = secrets.randbelow(10**9) if sampling.seed is None else sampling.seed
    trials = Trials(model, question, method, options, seed, confidence)
    search = Search(trials, budget, sampling.events or EVENTS)
    search.run()
    best = search.best() or _likeliest(trials, search)
    assert best.result is not None
    verdict, explanation, doubts = _verdict(trials, search, best)
    found = trials.judged(best)
    return Decision(
        problem.name,
        question.named(best.values),
        verdict,
        explanation,
        _value(question.cost_text, question.cost, trials, best),
        [
            Outcome(each.text, _value(repr(each.subject), each.subject, trials, best), bool(found.holds))
            for each in {each.text: each for each in question.requirements}.values()
        ],
        best.result,
        [_record(trials, each) for each in trials.done.values()],
        confidence if trials.simulated else None,
        time.perf_counter() - began,
        [*doubts, *best.result.warnings],
    )


def _value(name: str, expr: Expr, trials: Trials, trial: Trial) -> Value:
    if expr in trial.measures:
        return trial.measures[expr]
    return Value(name, None, None, evaluate(expr, trials.estimates(trial)))


def _where(trials: Trials, trial: Trial) -> str:
    return ", ".join(f"{name}={value:.10g}" for name, value in trials.question.named(trial.values).items())


def _record(trials: Trials, trial: Trial) -> dict[str, Any]:
    found = trials.judged(trial)
    record: dict[str, Any] = {"cost": found.cost if math.isfinite(found.cost) else None}
    record |= {
        key: v.value if (v := trial.measures.get(ref)) else None
        for key, ref in trials.question.measures.items()
    }
    record |= {"holds": found.holds, "method": trial.result and trial.result.method, "failed": trial.failed}
    record |= {"events": trial.result and trial.result.details.get("events")} if trials.simulated else {}
    named = trials.question.named(trial.values)
    return {f"parameter {name}" if name in record else name: value for name, value in named.items()} | record


def _likeliest(trials: Trials, search: Search) -> Trial:
    """Return the cheapest candidate whose estimates meet the requirements, or refuse with the nearest."""
    question, solved = trials.question, [each for each in trials.done.values() if not each.failed]
    ranges = listed([str(each) for each in question.variables])
    if not solved:
        if not trials.done:
            raise InputError(f"no choice of {ranges} can meet the requirements", "Widen the ranges.")
        if trials.errors and not isinstance(trials.errors[-1], InputError):
            raise trials.errors[-1]
        last = max(trials.done.values(), key=lambda each: each.values)
        asked = listed([each.text for each in question.requirements] or [question.cost_text])
        cause = f"no choice of {ranges} gives a value for {asked}: at {_where(trials, last)}, {last.failed}"
        raise InputError(cause, "Widen the ranges, or correct the model.")
    nearest = min(solved, key=lambda each: ((found := trials.judged(each)).excess, found.cost))
    if (found := trials.judged(nearest)).holds is None and not found.excess:
        return nearest
    values = trials.estimates(nearest)
    missed = [each for each in question.requirements if each.excess(values) >= 0]
    reached = [f"{each.subject!r} = {evaluate(each.subject, values):.6g}" for each in missed]
    sure = search.exhaustive and not search.rivals()
    meets = "meets" if sure else "was found that meets"
    cause = (
        f"no choice of {ranges} {meets} {listed([each.text for each in missed])}"
        f"{' with the other requirements' * (len(missed) < len(question.requirements))}: the best reached is "
        f"{listed(reached)}, at {_where(trials, nearest)}"
    )
    raise InputError(cause, "Widen the ranges, or ask for less.")


def _verdict(
    trials: Trials, search: Search, best: Trial
) -> tuple[Literal["proved", "confident", "found"], str, list[str]]:
    tried, doubts = counted(len(trials.done), "candidate"), []
    if not trials.judged(best).holds:
        doubts.append("the intervals at the chosen values reach past a requirement, so it may not hold")
    for each in (
        [each for each in search.rivals() if each is not best][:3]
        if search.exhaustive or trials.simulated
        else ()
    ):
        why = each.failed or ("it is too close to call" + " within the events" * bool(each.looks))
        doubts.append(f"{_where(trials, each)} may be better: {why}")
    rough = {r.method for each in trials.done.values() if (r := each.result) and not (r.exact or each.looks)}
    if rough:
        doubts.append(f"some candidates were judged by an approximation ({listed(sorted(rough))})")
    level = f"{100 * trials.confidence:.6g}% confidence"
    if not search.exhaustive or doubts:
        real = any(each.is_real for each in trials.question.variables)
        why = (
            "a real range cannot be searched whole"
            if real
            else "the budget did not reach all that could be better"
        )
        sure = f"; it meets the requirements at {level}" * bool(best.looks and trials.judged(best).holds)
        return (
            "found",
            f"the best found among {tried}: {'see the warnings' if search.exhaustive else why}{sure}",
            doubts,
        )
    if not trials.simulated:
        return "proved", f"proved best: all that could be better were solved exactly ({tried})", doubts
    close = f", to within {INDIFFERENCE:.0%} of the cost" * (
        trials.judged(best).low < trials.judged(best).high
    )
    runs = f"{tried}, {trials.events:,} events, seed {trials.seed}"
    return "confident", f"best at {level}{close}: all that could be better were tried ({runs})", doubts
