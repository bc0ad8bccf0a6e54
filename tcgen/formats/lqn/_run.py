"""A layered file's experiment: a solution at each of its points, and the columns that it observes."""

from dataclasses import replace
from pathlib import Path

from lark import Token, Tree

from tcgen._base import files
from tcgen._base.errors import InputError
from tcgen._base.text import listed
from tcgen._methods.dispatch import solve
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result, Value
from tcgen.extend.provisional import RunRequest

from .._runs import out_suffix, report, solve_each
from ._draft import Draft
from ._expressions import Scope, Unknown
from ._observations import Observer, named
from ._reader import described, load
from ._writer import write


def run(request: RunRequest) -> None:
    suffix, model_file = out_suffix(request, ".lqxo"), request.model_file
    points = load(model_file)[0].experiment.points
    numbers = [name for name in points[0] if all(isinstance(each.get(name), float) for each in points)]
    varied = [name for name in numbers if len({each[name] for each in points}) > 1]
    documents: dict[int, str] = {}
    columns: dict[int, list[Value]] = {}

    def solve_at(number: int) -> Result:
        draft, overrides = load(model_file, points[number])
        problem = Problem(model_file.path, described(draft, overrides), model_file.registry)
        result = solve(problem, request.method or "auto", request.options)
        if suffix == ".lqxo":
            documents[number] = write(draft.layered, result)
        columns[number] = [each for each in _columns(draft, result, number) if f"${each.name}" not in varied]
        if missing := [f"${each.name}" for each in columns[number] if each.value is None]:
            result.warnings.append(
                f"there is no value for {listed(missing)}. Of the keys of SPEX, f, u, pu, s and w are given"
            )
        return replace(result, measures=[*result, *columns[number]])

    sweep = solve_each(request, [{name[1:]: each[name] for name in varied} for each in points], solve_at)
    shown = sweep
    if any(columns.values()):
        chosen = [
            replace(point, result=point.result and replace(point.result, measures=columns[number]))
            for number, point in enumerate(sweep)
        ]
        shown = replace(sweep, points=chosen, chosen=True)
    report(request, sweep, shown)
    for number, document in documents.items():
        path = Path(request.out or "")
        files.write_text(
            path.with_stem(f"{path.stem}-{number + 1:03}") if len(points) > 1 else path, document
        )


def _columns(draft: Draft, result: Result, number: int) -> list[Value]:
    """The items of the report, or without one, all observations."""
    experiment, observer = draft.experiment, Observer(draft.layered, result)
    seen = {
        each.variable: named(observer.at(each.of).get(each.key), each.variable[1:])
        for each in experiment.observations
    }
    scope = Scope(draft.layered.name, {})
    scope.values |= experiment.points[0] | {"$0": number + 1.0}
    scope.values |= {name: Unknown(name) if each.value is None else each.value for name, each in seen.items()}
    found: dict[str, Value] = {}
    for place, item in enumerate(experiment.report, 1):
        if isinstance(item, Tree) and item.data == "call" and item.children[0] in ("plot", "splot"):
            result.warnings.append("the report's plot is passed over; --plot FILE draws the columns")
            continue
        target = item.children[0] if isinstance(item, Tree) and item.data == "assign" else item
        name = target[1:] if isinstance(target, Token) and target.type == "VARIABLE" else f"item {place}"
        try:
            value = scope.value(item)
        except InputError as error:
            result.warnings.append(f"{name} of the report has no value: {error.cause}")
            continue
        plain = Value(name, None, None, value if isinstance(value, float) else None)
        found[name] = seen.get(item, plain) if isinstance(item, Token) else plain
    return [*(found or seen).values()]
