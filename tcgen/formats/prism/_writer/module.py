"""A finite transition-class model in the PRISM language: one module, and a reward structure a measure.

What firings count is earned as a rate in the state that they leave. That gives the same means, in the long
run and at any time, and needs neither action labels nor commands that change nothing.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tcgen._base import progress
from tcgen._base.errors import LimitError, Location, NotApplicableError, OutgrownError, UnboundedError
from tcgen._base.text import printable
from tcgen._model.expr import FALSE, LARGEST, TRUE, ZERO, Component, Expr, any_of, call, maximum, total, where
from tcgen._model.model import Model, Reward
from tcgen._model.updates import Counter, Effect, Refuse
from tcgen._problem.problem import Problem
from tcgen.formats._notation import OR, SUM

from .cascades import explodes, shortened
from .commands import Assumption, Command, commands_of
from .notation import Identifiers, PrismNotation

#: A model that is finite by its declarations is searched for faults only this far.
_SEARCHED = 500_000
#: Long cascades are shortened only in a model of at most so many states.
_LISTED = 30_000_000

_Items = tuple[tuple[Expr, Expr], ...]


class Export(NamedTuple):
    """The text of an exported model, with the reward structures behind each measure.

    `measures` gives, for each measure's key, its reward structure, or the two whose quotient it is.
    """

    text: str
    measures: dict[str, tuple[str, ...]]


def write(problem: Problem, heading: Sequence[str] = ()) -> Export:
    model, highs, fault = _finite(problem)
    commands: list[tuple[str, list[Command]]] = []
    effects: list[Effect] = []
    for each, effect in zip(model.classes, _effects(problem, model), strict=True):
        progress.status(f"converting: {len(effects):,} of {len(model.classes):,} transition classes")
        effects.append(effect)
        if found := list(commands_of(Command(each.guard, each.rate, effect.values))):
            commands.append((each.title, found))
    structures, measures = _rewards(model, effects)
    roots = [e for _, found in commands for c in found for e in (c.guard, c.rate, *c.values.values())]
    roots += [expr for items in structures.values() for item in items for expr in item]
    notation = PrismNotation(model.components, [*roots, fault], Location(model.name))
    body = ["module model_", *_variables(model, highs, notation), ""]
    body += [*(_steps if model.discrete else _moves)(commands, notation), "endmodule", ""]
    if fault is not FALSE:
        body += ["// The values hold only if no such state can be reached."]
        body += [f'label "fault" = {notation.write(fault)};', ""]
    for name, items in structures.items():
        lines = [f"  {notation.write(guard, OR)} : {notation.write(value, SUM)};" for guard, value in items]
        body += [f'rewards "{name}"', *(lines or ["  true : 0;"]), "endrewards", ""]
    body += [_comment(f"{key} = {' / '.join(names)}") for key, names in measures.items() if len(names) > 1]
    left_out = [each.measure.key for each in problem.description.job_measures]
    warnings = [*model.warnings, *(f"{key} is left out, since no reward gives it" for key in left_out)]
    for warning in warnings:
        progress.notice(f"warning: {warning}")
    top = [*map(_comment, (*heading, *warnings)), "dtmc" if model.discrete else "ctmc", ""]
    top += [*notation.formulas, ""] * bool(notation.formulas)
    return Export("\n".join(top + body).rstrip() + "\n", measures)


def _comment(text: str) -> str:
    return "// " + " ".join(printable(text).split())


def _finite(problem: Problem) -> tuple[Model, dict[Component, int], Expr]:
    """The model, the greatest value of each component, and the faults that a search has not ruled out."""
    from tcgen._space.explore import TooManyStatesError

    model = problem.model
    refusals = [s for each in model.classes for s in each.update if isinstance(s, Refuse)]
    declared = all(c.capped for c in model.components) and all(r.error is not OutgrownError for r in refusals)
    try:
        space = problem.space(_SEARCHED if declared else None)
    except UnboundedError as error:
        cause = f"the PRISM language needs a finite model, and {error.cause}"
        raise NotApplicableError(cause, "Give it a capacity (nu).", error.place) from None
    except TooManyStatesError:
        if not declared:
            raise
        faults = [each.guard & (each.effect.refused | each.bad_rate) for each in model.classes]
        fault = any_of([*faults, *(check.when for check in model.state_checks)])
        if fault is not FALSE:
            progress.notice(
                f"warning: only {_SEARCHED:,} states were searched for impossible rates, probabilities and"
                ' updates; the label "fault" marks any others'
            )
        return model, {each: each.high for each in model.components}, fault
    highs = {
        each: each.high
        if each.capped and each.high <= LARGEST
        else int(space.layout.column(space.packed, each).max())
        for each in space.model.components
    }
    return space.model, highs, FALSE


def _effects(problem: Problem, model: Model) -> Iterator[Effect]:
    """What each class does, with its long cascades shortened if the states can be listed."""
    listed = True
    for each in model.classes:
        effect = each.effect
        values = [*effect.values.values(), *effect.counts.values()]
        if listed and explodes(values):
            try:
                rest = iter(shortened(values, each.guard, problem.space(_LISTED)))
                effect = Effect(
                    {c: next(rest) for c in effect.values}, {c: next(rest) for c in effect.counts}
                )
            except LimitError:
                listed = False
                progress.notice(
                    f"warning: there are too many states to shorten the cascade of {each.title};"
                    " a model checker that expands formulas may not cope with it"
                )
        yield effect


def _variables(model: Model, highs: dict[Component, int], notation: PrismNotation) -> Iterator[str]:
    for component, start in zip(model.components, model.initial, strict=True):
        low, high = component.low, max(highs[component], component.low + 1)
        if max(high, -low) > LARGEST:
            cause = f"the PRISM language cannot express {component.name}, which needs more than 32 bits"
            raise NotApplicableError(
                cause, "Give it a smaller range.", component.place or Location(model.name)
            )
        yield f"  {notation.write(component)} : [{low}..{high}] init {start};"


def _update(command: Command, notation: PrismNotation) -> str:
    return " & ".join(
        f"({notation.write(component)}' = {notation.write(call('floor', value))})"
        for component, value in command.values.items()
    )


def _moves(commands: list[tuple[str, list[Command]]], notation: PrismNotation) -> Iterator[str]:
    for title, found in commands:
        yield f"  {_comment(title)}"
        for each in found:
            guard, rate = notation.write(each.guard, OR), notation.write(each.rate, SUM)
            yield f"  [] {guard} -> {rate} : {_update(each, notation)};"


def _steps(commands: list[tuple[str, list[Command]]], notation: PrismNotation) -> Iterator[str]:
    """Write a discrete-time model as one command, since PRISM would choose evenly among several."""
    chances = []
    yield "  [] true ->"
    for title, found in commands:
        yield f"    {_comment(title)}"
        for each in found:
            chances.append(where(each.guard, each.rate, 0))
            yield f"    {notation.write(chances[-1], SUM)} : {_update(each, notation)} +"
    yield f"    {notation.write(maximum(0, 1 - total(chances)), SUM)} : true;"


def _rewards(model: Model, effects: list[Effect]) -> tuple[dict[str, _Items], dict[str, tuple[str, ...]]]:
    """The reward structures, and those that each measure is made of."""
    counting: dict[Counter, list[int]] = {}
    for number, effect in enumerate(effects):
        for counter in effect.counts:
            counting.setdefault(counter, []).append(number)

    def items(reward: Reward) -> _Items:
        found = [_item(TRUE, 1, reward.state)]
        for number in sorted({number for counter in reward.counters for number in counting.get(counter, ())}):
            each = model.classes[number]
            amount = total(effects[number].counts.get(counter, ZERO) for counter in reward.counters)
            found.append(_item(each.guard & Assumption(each.guard)(each.rate > 0), each.rate, amount))
        return tuple(item for item in found if item is not None)

    identifiers = Identifiers()
    structures: dict[str, _Items] = {}
    measures: dict[str, tuple[str, ...]] = {}
    named: dict[tuple[int, ...], str] = {}

    def structure(name: str, reward: Reward, own: bool) -> str:
        earned = items(reward)
        key = tuple(id(expr) for item in earned for expr in item)
        if own or key not in named:
            structures[name := identifiers.fresh(name)] = earned
            named.setdefault(key, name)
        return name if own else named[key]

    for measure in sorted(model.measures, key=lambda each: each.per is not None):
        key = measure.key
        if measure.per is None:
            measures[key] = (structure(key, measure.reward, own=True),)
        else:
            parts = (f"{key} numerator", measure.reward), (f"{key} denominator", measure.per)
            measures[key] = tuple(structure(name, reward, own=False) for name, reward in parts)
    return structures, measures


def _item(guard: Expr, rate: Expr | int, amount: Expr) -> tuple[Expr, Expr] | None:
    amount = Assumption(guard)(amount)
    while amount.op == "if" and amount.args[2] is ZERO:
        guard, amount = guard & amount.args[0], amount.args[1]
    return None if guard is FALSE or amount is ZERO else (guard, Assumption(guard)(rate * amount))
