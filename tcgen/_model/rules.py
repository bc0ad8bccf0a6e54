"""What can be said of transition classes without multiplying their products out."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from .expr import FALSE, ONE, Expr, all_of, any_of, total, where
from .transitions import Product, Rule, Synchronised, TransitionClass
from .trees import interval, spans_under
from .updates import Counter

#: The guards of a factor that are compared with each other.
_MOST_COMPARED = 100


def rules_of(classes: Sequence[TransitionClass]) -> Sequence[Rule]:
    """Return the classes, with their products as they are."""
    return classes.rules if isinstance(classes, Synchronised) else classes


def classes_of(rules: Sequence[Rule]) -> Sequence[TransitionClass]:
    """Return the classes that some rules stand for."""
    plain = tuple(each for each in rules if isinstance(each, TransitionClass))
    return plain if len(plain) == len(rules) else Synchronised(rules)


def factors_in(rule: Rule) -> Sequence[Sequence[TransitionClass]]:
    return rule.factors if isinstance(rule, Product) else [[rule]]


def parts_of(classes: Sequence[TransitionClass]) -> Sequence[TransitionClass]:
    """Return the plain classes and those of all factors."""
    if not isinstance(classes, Synchronised):
        return classes
    return [each for rule in classes.rules for factor in factors_in(rule) for each in factor]


def only_if(rule: Rule, condition: Expr) -> Rule:
    """Return the rule with a further condition."""
    if not isinstance(rule, Product):
        return replace(rule, guard=rule.guard & condition)
    first = tuple(replace(each, guard=each.guard & condition) for each in rule.factors[0])
    return replace(rule, factors=(first, *rule.factors[1:]))


def enabled(rule: Rule) -> Expr:
    """Return the condition that it can fire."""
    if not isinstance(rule, Product):
        return rule.guard & (rule.rate > 0)
    return all_of(any_of(map(enabled, factor)) for factor in rule.factors)


def any_enabled(classes: Sequence[TransitionClass]) -> Expr:
    return any_of(map(enabled, rules_of(classes)))


def has_bad_rate(rule: Product) -> Expr:
    """Return the condition that the guards let a product fire, and one of its rates is at fault."""
    faulty = any_of(each.guard & each.bad_rate for factor in rule.factors for each in factor)
    return faulty & all_of(any_of(each.guard for each in factor) for factor in rule.factors)


def intensity(rule: Rule) -> Expr:
    """Return the rate of all its firings together."""
    if not isinstance(rule, Product):
        return rule.intensity
    return _multiplied(rule, (total(each.intensity for each in factor) for factor in rule.factors))


def idling(rule: Rule) -> Expr | None:
    """Return the rate of its firings that change nothing, or None if it has none."""
    rates = []
    for factor in factors_in(rule):
        sames = ((each, all_of(new == old for old, new in each.effect.values.items())) for each in factor)
        own = [
            where(same, each.intensity, 0)
            for each, same in sames
            if same is not FALSE and interval(same, spans_under(each.guard))[1]
        ]
        if not own:
            return None
        rates.append(total(own))
    return _multiplied(rule, rates) if isinstance(rule, Product) else rates[0]


def _multiplied(rule: Product, rates: Iterable[Expr]) -> Expr:
    # Where a factor cannot fire, the rates of the others may be anything.
    return where(enabled(rule), math.prod(rates, start=ONE), 0)


def counted(rule: Rule) -> Iterator[tuple[Counter, Expr]]:
    """Yield each counter that it adds to, with what it adds in a unit of time."""
    for each in (each for factor in factors_in(rule) for each in factor if each.effect.counts):
        if isinstance(rule, Product):
            fires, rate = enabled(rule), intensity(rule)
        else:
            fires, rate = each.guard if each.rate.low > 0 else enabled(each), each.rate
        yield from (
            (counter, where(fires, rate * amount, 0)) for counter, amount in each.effect.counts.items()
        )


def fan_out(classes: Sequence[TransitionClass]) -> int:
    """Return a bound on the firings in one state."""
    if not isinstance(classes, Synchronised):
        return len(classes)
    return sum(math.prod(map(_at_once, factors_in(each))) for each in classes.rules)


def _at_once(factor: Sequence[TransitionClass]) -> int:
    runs = [list(run) for _, run in groupby(factor, lambda each: id(each.guard))]
    if not 1 < len(runs) <= _MOST_COMPARED:
        return len(factor)
    return max(
        sum(len(other) for other in runs if not exclusive(run[0].guard, other[0].guard)) for run in runs
    )


def exclusive(first: Expr, second: Expr) -> bool:
    """Whether it is plain that two conditions never hold together."""
    a, b = spans_under(first), spans_under(second)
    if any(a[key][1] < b[key][0] or b[key][1] < a[key][0] for key in a.keys() & b.keys()):
        return True
    ours, theirs = ({*(each.args if each.op == "and" else ()), each} for each in (first, second))
    return any(~each in theirs for each in ours)


def product_roundings(classes: Sequence[TransitionClass]) -> int:
    """Return how many more roundings a rate may have than those of one factor: three for each other."""
    if not isinstance(classes, Synchronised):
        return 0
    weighted = (
        sum(any(each.rate is not ONE for each in factor) for factor in factors_in(r)) for r in classes.rules
    )
    return 3 * max(max(weighted) - 1, 0)
