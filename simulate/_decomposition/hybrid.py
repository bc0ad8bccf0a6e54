"""Hybrid solution: a submodel is solved for each population, and simulated as a flow-equivalent server.

In a product-form network that changes nothing (Chandy, Herzog and Woo, "Parametric Analysis of Queuing
Networks"). Elsewhere it is an approximation, and a good one if jobs move much faster within the submodel
than in and out of it. The submodel's own measures are those for each population, weighted by its probability.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from tcgen._base import progress
from tcgen._base.errors import InputError, LimitError, NotApplicableError, TcgenError
from tcgen._methods.dispatch import solve
from tcgen._methods.options import Options
from tcgen._methods.simulation import Interrupted, SimulationOptions
from tcgen._model.expr import Expr, maximum, total
from tcgen._model.model import Measure, Model, Reward
from tcgen._network.network import Ref
from tcgen._network.outline import Outline
from tcgen._network.product_form import recognise
from tcgen._problem.description import Description
from tcgen._problem.networks import Translation, describe
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .._output_analysis.intervals import listed
from .submodel import Cut

_MOST_JOBS = 500
# An open network's submodel is solved up to a population that is this improbable.
_NEGLIGIBLE = 1e-9
_OF_THE_WHOLE = ("length", "throughput", "response_time")


def solve_in_parts(
    simulate: Callable[[Problem, SimulationOptions], Result], problem: Problem, options: SimulationOptions
) -> Result:
    network, outline_of = problem.description.network, problem.description.outline
    if network is None or outline_of is None:
        raise NotApplicableError(
            "only a queueing network has submodels", "Leave out --hybrid.", problem.place
        )
    began, outline = time.perf_counter(), outline_of()
    cut = Cut(network, outline, options.hybrid)
    length = Ref(cut.name, "Length")
    try:
        solutions, rates, doubt = _for_each_population(problem, cut)
        rest = Translation(cut.rest(_table(rates, length, cut)), problem.registry)
        rest.model()
    except InputError as error:  # the whole was sound, so one part has asked for something of the other
        raise cut.refusal(f"the two parts depend on each other ({error.cause})") from None
    order = {node.name: number for number, node in enumerate(network.nodes)}

    def translate(room: int) -> Model:
        model = rest.model(room)
        kept = [
            m
            for m in model.measures
            if m.node in (None, outline.system)
            or m.node in order
            or (m.node == cut.name and m.name in _OF_THE_WHOLE)
        ]
        inner = _inner_measures(solutions, rest.resolve(length), cut, outline)
        return replace(
            model, measures=tuple(sorted([*kept, *inner], key=lambda m: order.get(m.node or "", len(order))))
        )

    doubt = doubt or _no_product_form(outline)
    seconds = time.perf_counter() - began

    def completed(result: Result) -> Result:
        result.seconds["solve"] = seconds
        result.details |= {"hybrid": "approximate" if doubt else "exact", "populations": len(solutions)}
        if doubt:
            result.warnings.append(
                f"the flow-equivalent server is approximate: {doubt}. The intervals leave out that error"
            )
        if cut.dropped:
            result.warnings.append(
                f"{listed(cut.dropped)} cannot be given: it reads both the submodel and the rest"
            )
        return result

    outer = Problem(problem.name, Description(translate), problem.registry)
    listener = options.on_estimate
    relay = (lambda result: listener(completed(result))) if listener else None
    try:
        return completed(simulate(outer, replace(options, hybrid=(), on_estimate=relay)))
    except Interrupted as stop:
        raise Interrupted(completed(stop.result)) from None


def _for_each_population(problem: Problem, cut: Cut) -> tuple[list[Result], list[float], str]:
    """Solve the closed submodel with 1, 2, ... jobs.

    Return the solutions, the rates at which jobs leave, and why the solutions are inexact if they are.
    """
    too_many = LimitError(
        f"the submodel would have to be solved for more than {_MOST_JOBS} jobs",
        "Leave out --hybrid.",
        problem.place,
    )
    if (cut.population or 0) > _MOST_JOBS:
        raise too_many
    solutions: list[Result] = []
    rates: list[float] = []
    odds = peak = 0.0  # logarithms, for Poisson arrivals
    for jobs in range(1, max(cut.population or _MOST_JOBS, 1) + 1):
        progress.status(f"solving the submodel for {jobs} jobs")
        with progress.reported_to(None):
            part = Problem(problem.name, describe(cut.closed(jobs), problem.registry), problem.registry)
            result = solve(part, "auto", Options(bounds=False), may_simulate=False)
        values = {(v.node, v.name): v.value or 0.0 for v in result if v.job_class is None}
        rate = sum(values.get((name, "throughput"), 0) * chance for name, chance in cut.exits.items())
        if not rate > 0 or abs(sum(values.get((name, "length"), 0) for name in cut.members) - jobs) > 1e-3:
            raise cut.refusal(f"with {jobs} jobs it loses some, or comes to a halt")
        solutions.append(result)
        rates.append(rate)
        odds += math.log(cut.inflow / rate)
        peak = max(peak, odds)
        if cut.population is None and jobs > 1 and odds - peak < math.log(_NEGLIGIBLE):
            break
    else:
        if cut.population is None:
            raise too_many
    inexact = [result.method for result in solutions if not result.exact]
    return solutions, rates, f"the submodel was solved by {inexact[0]}" if inexact else ""


def _no_product_form(outline: Outline) -> str:
    try:
        recognise(outline)
    except TcgenError as error:
        return error.cause
    return ""


def _table(values: Sequence[float], jobs: Expr, cut: Cut) -> Expr:
    """Look a value up by the number of jobs: 0 for none, and in an open network a line past the last."""
    parts = [value * (jobs == n) for n, value in enumerate(values[:-1], 1) if value]
    if values[-1]:
        parts.append(values[-1] * (jobs >= len(values)))
    if cut.population is None and values[-1] > values[-2]:
        parts.append((values[-1] - values[-2]) * maximum(jobs - len(values), 0))
    return total(parts)


def _inner_measures(solutions: Sequence[Result], jobs: Expr, cut: Cut, outline: Outline) -> list[Measure]:
    tables = [{value.key: value.value or 0.0 for value in result} for result in solutions]
    measures = []
    for value in solutions[-1]:
        if value.node is not None and value.node not in cut.members:
            continue
        means, per = [table.get(value.key, 0.0) for table in tables], None
        if value.node in outline.centres and value.name.endswith("_time"):  # a mean over jobs, not over time
            server = outline.centres[value.node].server
            counts = [table[f"{server}.throughput"] for table in tables]
            means, per = (
                [a * b for a, b in zip(means, counts, strict=True)],
                Reward(_table(counts, jobs, cut)),
            )
        measures.append(
            Measure(value.name, Reward(_table(means, jobs, cut)), per, value.node, value.job_class)
        )
    return measures
