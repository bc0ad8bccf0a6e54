"""A timed model for transition classes with products: a firing draws the class of each factor in turn."""

from functools import partial

from tcgen._base.errors import InputError
from tcgen._model.construction.step import Step, either
from tcgen._model.expr import ZERO, Expr
from tcgen._model.model import Model
from tcgen._model.rules import enabled, factors_in, has_bad_rate, intensity, rules_of
from tcgen._model.timed.model import TimedModel, Urgency
from tcgen._model.transitions import Product, Rule, TransitionClass
from tcgen._model.traversal import walk
from tcgen._model.trees import substitute
from tcgen._model.updates import Refuse

from .storage.owner import Named
from .storage.records import JobRecords
from .storage.system import System
from .storage.timed_draft import TimedDraft


def with_clocks(model: Model) -> TimedModel:
    """Give each rule a clock that runs at the rate of all its firings. No update may refuse."""
    draft = TimedDraft(System("", is_open=False), JobRecords([], "", False), {}, model.discrete)
    draft.state.update(zip(model.components, model.initial, strict=True))
    refusals = list(model.refusals)
    for number, rule in enumerate(rules_of(model.classes), 1):
        owner = Named(f"rule {number}" if isinstance(rule, Product) else rule.owner, rule.place)
        if isinstance(rule, Product):
            cause = f"a command of {rule.name} has a negative or infinite rate"
            refusals.append(Refuse(has_bad_rate(rule), cause, "Correct it.", rule.place, InputError))
        guard = enabled(rule) if isinstance(rule, Product) else rule.guard
        draft.add_classes(owner, rule.name, guard, intensity(rule), partial(_fire, rule))
    for each in refusals:
        draft.add_reaction(Named("", each.place), "refusal", each.when, partial(_refuse, each), Urgency.MOVE)
    draft.finish(Named("", None), ZERO)
    return draft.model(model.name, model.measures, (), {}, warnings=model.warnings)


def _refuse(refusal: Refuse, step: Step) -> None:
    step.refuse(refusal.cause, refusal.remedy, refusal.place, refusal.error)


def _fire(rule: Rule, step: Step) -> None:
    parts = [each for factor in factors_in(rule) for each in factor]
    written = {component for each in parts for component in each.effect.values}
    read = walk(e for c in parts for e in (c.intensity, *c.effect.values.values(), *c.effect.counts.values()))
    before: dict[Expr, Expr] = {each: step.let(each, "before") for each in read if each in written}

    def fire(chosen: TransitionClass) -> None:
        for counter, amount in chosen.effect.counts.items():
            step.count(counter, substitute(amount, before))
        for component, value in chosen.effect.values.items():
            step.set(component, substitute(value, before))

    for factor in factors_in(rule):
        either(step, [(each, substitute(each.intensity, before), "") for each in factor], fire)
