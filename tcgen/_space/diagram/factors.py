"""Each transition class as a product of factors, which read and write separate ranges of levels.

A move from one node to another then costs the sum of their local states, and not the product. Source: Ciardo
and Yu, "Saturation-Based Symbolic Reachability Analysis Using Conjunctive and Disjunctive Partitioning".
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from tcgen._kernels.ir import Function, Module
from tcgen._kernels.jit import Code
from tcgen._model.expr import FALSE, Component, Expr, all_of, negate
from tcgen._model.transitions import TransitionClass


class Factor(NamedTuple):
    """Where the `guard` holds, the components at its `levels` take the `values`, in the same order."""

    levels: tuple[int, ...]
    guard: Expr
    values: tuple[Expr, ...]


def _conjuncts(condition: Expr) -> Iterator[Expr]:
    stack = [condition]
    while stack:
        each = stack.pop()
        if each.op == "and":
            stack += each.args
        elif each.op == "not" and each.args[0].op == "or":
            stack += map(negate, each.args[0].args)
        else:
            yield each


def _is_positive(rate: Expr, depth: int = 8) -> bool:
    """Whether it is above 0 in every state, as a share such as `min(1, 30 / n)` is."""
    if rate.low > 0 or not depth:
        return bool(rate.low > 0)
    if rate.op == "div":
        above, below = rate.args
        return bool(above.low > 0 and below.low >= 0 and below.high < math.inf)
    return rate.op in ("min", "mul") and all(_is_positive(each, depth - 1) for each in rate.args)


def fires(transition: TransitionClass) -> Expr:
    """The condition under which a class is enabled, without the factors of its rate that cannot be 0."""
    rate = transition.rate
    while rate.op == "mul" and any(map(_is_positive, rate.args)):
        rate = rate.args[_is_positive(rate.args[0])]
    return transition.guard if _is_positive(rate) else transition.guard & (rate > 0)


def factors_of(
    transition: TransitionClass, order: Sequence[Component], levels: Mapping[Component, int]
) -> list[Factor]:
    """The factors from the top level down; none if the class changes nothing. A faulty firing is left out."""
    values = transition.effect.values
    conditions = [*_conjuncts(fires(transition) & ~transition.effect.refused)]
    return _factors(conditions, values, order, levels) if values else []


def factors_of_test(
    condition: Expr, order: Sequence[Component], levels: Mapping[Component, int]
) -> list[Factor]:
    """Factors that change nothing, and all hold just where the condition does; none if it is constant."""
    return _factors([*_conjuncts(condition)], {}, order, levels)


def _factors(
    conditions: Sequence[Expr],
    values: Mapping[Component, Expr],
    order: Sequence[Component],
    levels: Mapping[Component, int],
) -> list[Factor]:
    if any(each is FALSE for each in conditions):
        return []
    parts = [(sorted(levels[c] for c in each.components), each) for each in conditions if each.components]
    parts += [
        (
            sorted(levels[c] for c in (component, *value.components)),
            (value >= component.low) & (value <= component.high),
        )
        for component, value in values.items()
    ]
    groups: list[tuple[set[int], list[Expr]]] = []
    for own, condition in sorted(parts, key=lambda part: part[0]):
        if not groups or own[0] > max(groups[-1][0]):
            groups.append((set(), []))
        groups[-1][0].update(own)
        groups[-1][1].append(condition)
    return [
        Factor(own, all_of(guards), tuple(values.get(order[level], order[level]) for level in own))
        for own, guards in ((tuple(sorted(own)), guards) for own, guards in groups)
    ]


def compile_factors(factors: Sequence[Factor], levels: Mapping[Component, int]) -> Code:
    """Compile `i64 factorN(ptr state, ptr reals, ptr row)`, which returns whether the guard holds.

    The state has a value for each level. The row gets the old and the new value of each of the factor's.
    """

    def read(code: Function, component: Component) -> str:
        return code.pure(f"load i64, ptr {code.element('i64', '%state', levels[component])}")

    module, components = Module(), list(levels)
    for number, factor in enumerate(factors):
        code = module.function(
            f"i64 @factor{number}(ptr noalias %state, ptr noalias %reals, ptr noalias %row)", read
        )
        row = [
            each
            for level, value in zip(factor.levels, factor.values, strict=True)
            for each in (components[level], value)
        ]
        for at, each in enumerate(row):
            code.do(f"store i64 {code.value(each + 0)}, ptr {code.element('i64', '%row', at)}")
        code.do(f"ret i64 {code.emit(f'zext i1 {code.value(factor.guard)} to i64')}")
    return Code(module)
