"""A JSIM file's measures, at its precision and level of confidence, at each point of its what-if."""

from dataclasses import replace

from tcgen._base.text import listed
from tcgen._methods.dispatch import solve
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result, Value
from tcgen.extend.provisional import RunRequest

from .._runs import out_suffix, report, solve_each
from ._drawing import Drawing
from ._reader import description_of, load, precision_of
from ._what_if import points_of


def run(request: RunRequest) -> None:
    out_suffix(request)
    model_file, drawing = request.model_file, load(request.model_file)
    points, precision = (
        points_of(drawing, description_of(drawing, model_file, None).parameters),
        precision_of(drawing),
    )

    def solve_at(number: int) -> Result:
        changed = replace(model_file, parameters={**model_file.parameters, **points[number]})
        problem = Problem(
            model_file.path, description_of(load(changed), changed, precision), model_file.registry
        )
        options = request.options
        if (request.method or "").casefold() == "simulate":
            options = replace(options, tolerance=options.tolerance or precision)
        return _at_its_level(solve(problem, request.method or "auto", options), drawing)

    sweep = shown = solve_each(request, points, solve_at)
    if drawing.measures:
        own = [replace(each, result=each.result and _asked(each.result)) for each in sweep]
        shown = replace(sweep, points=own, chosen=True)
    report(request, sweep, shown)


def _asked(result: Result) -> Result:
    return replace(result, measures=[each for each in result if each.node is None])


def _at_its_level(result: Result, drawing: Drawing) -> Result:
    """Widen the confidence intervals to the highest level that a measure asks for."""
    if not (drawing.measures and any(each.interval == "confidence" for each in result)):
        return result
    from scipy.special import stdtrit

    # The intervals rest on at least so many independent means, so the factor errs on the wide side.
    level, freedom = (
        1 - min(each.alpha for each in drawing.measures),
        max(result.details["replications"] - 1, 7),
    )
    factor = float(stdtrit(freedom, (1 + level) / 2) / stdtrit(freedom, 0.975))

    def widened(each: Value) -> Value:
        if each.interval != "confidence" or each.value is None or each.low is None or each.high is None:
            return each
        return replace(
            each,
            low=each.value - factor * (each.value - each.low),
            high=each.value + factor * (each.high - each.value),
        )

    result = replace(
        result, measures=[*map(widened, result)], details={**result.details, "confidence": level}
    )
    coarse = [
        value.name
        for value, measure in zip(_asked(result), drawing.measures, strict=False)
        if value.value and value.high and value.high - value.value > measure.precision * value.value
    ]
    result.warnings += [f"{listed(coarse)} did not reach the file's precision; lower --tolerance"] * bool(
        coarse
    )
    return result
