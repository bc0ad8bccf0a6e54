"""The operators of properties: P, S, R, T and filter."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tcgen._base.errors import InputError, Location, suggest
from tcgen._model import queries as q
from tcgen._model.expr import FALSE, ONE, TRUE, Expr, as_condition, as_number, compare
from tcgen._model.model import Reward

from ._expressions import COMPARISONS, Translator
from ._names import Names, Typed
from ._syntax import Syntax, parts, unquoted

_FILTERS: dict[str, Any] = {
    "min": "min",
    "max": "max",
    "sum": "sum",
    "+": "sum",
    "avg": "mean",
    "state": "only",
    "count": "sum",
    "forall": "sum",
    "&": "sum",
    "exists": "sum",
    "|": "sum",
}


class Subject:
    """What properties are about."""

    discrete: bool
    #: Whether conditions and numbers are kept apart, as PRISM keeps them.
    strict = True
    #: The states that a filter may see: not those that only lead to the initial ones.
    reachable: Expr = TRUE

    def label(self, name: str, place: Location) -> Typed | None:
        raise NotImplementedError

    def member(self, text: str, place: Location, translator: Translator) -> Typed | None:
        """The value of a dotted or indexed name."""
        return None

    def reward(self, key: str | int, place: Location, instant: bool) -> Reward:
        """A reward by its name or its number from 1. `instant` says that it is wanted at one moment."""
        raise NotImplementedError


class PropertyTranslator(Translator):
    """Expressions that may also hold labels, the `named` properties, and operators."""

    def __init__(self, names: Names, subject: Subject, named: Mapping[str, Syntax] | None = None) -> None:
        super().__init__(names)
        self._subject, self._named = subject, named or {}

    def _as(self, value: Typed, kind: type, at: Syntax) -> Expr:
        if not self._subject.strict:
            if value.type is bool and kind is not bool:
                return as_number(value.expr)
            if kind is bool and value.type is int and (value.expr.low, value.expr.high) == (0, 1):
                return as_condition(value.expr)
        return super()._as(value, kind, at)

    def _unsupported(self, what: str, remedy: str, at: Syntax) -> InputError:
        return InputError(f"{what} is not supported", remedy, self.place(at))

    def _quoted(self, tree: Syntax) -> Typed:
        name = unquoted(tree.children[0])
        title = f'the property "{name}"'
        if name in self.names.labels:
            return Typed(self._as(self.expand(f'"{name}"', self.names.labels[name], tree), bool, tree), bool)
        try:
            if value := self._subject.label(name, self.place(tree)):
                return value
        except InputError:
            if name not in self._named:
                raise
        if name in self._named:
            return self.expand(title, self._named[name], tree)
        known = [each for each in self.names.declared if each.startswith('"')]
        remedy = suggest(f'"{name}"', [*known, '"init"', '"deadlock"'], "labels")
        raise InputError(f'there is no label "{name}"', remedy, self.place(tree))

    def _member(self, tree: Syntax) -> Typed:
        return self._subject.member(str(tree.children[0]), self.place(tree), self) or self._name(tree)

    def _unary(self, tree: Syntax) -> Typed:
        what = "a temporal operator within another, or in a condition (LTL),"
        raise self._unsupported(what, "Put a single F, G, X, U, W or R directly within P=? [ ].", tree)

    _binary = _unary

    def _quantifier(self, tree: Syntax) -> Typed:
        what = f"the CTL operator {tree.children[0]}"
        raise self._unsupported(what, "Use P>0 or P>=1, or `tcgen check`.", tree)

    def _time(self, tree: Syntax) -> float:
        time = float(self.fixed(tree, float, "a time").data)
        if time < 0:
            raise InputError(f"the time {time:g} is negative", "Correct it.", self.place(tree))
        if self._subject.discrete and time < math.inf and time != int(time):
            cause = f"the time {time:g} is no whole number of steps"
            raise InputError(cause, "A discrete-time model moves in steps.", self.place(tree))
        return time

    def _finite_time(self, tree: Syntax) -> float:
        if (time := self._time(tree)) == math.inf:
            raise InputError("this time is infinite", "Use S for the long run.", self.place(tree))
        return time

    def _until(self, safe: Expr, goal: Expr, bound: Syntax | None, negated: bool) -> q.Until:
        until = q.Until(safe, goal, negated=negated)
        if bound is None:
            return until
        sign, ends = bound.children[0], parts(bound)
        earliest = 0 if sign in ("<", "<=") else self._finite_time(ends[0])
        latest = math.inf if sign in (">", ">=") else self._time(ends[-1])
        if earliest > latest:
            cause = f"the interval [{earliest:g}, {latest:g}] is empty"
            raise InputError(cause, "Give the earlier time first.", self.place(bound))
        if sign == "<" and latest == 0:
            return replace(until, goal=FALSE)
        if self._subject.discrete:
            return replace(until, earliest=earliest + (sign == ">"), latest=latest - (sign == "<"))
        return replace(until, earliest=earliest, latest=latest, after_start=sign == ">")

    def _path(self, tree: Syntax) -> q.Until | q.Next:
        negated = False
        while tree.data in ("group", "negation"):
            negated, tree = negated != (tree.data == "negation"), tree.children[1]
        if tree.data == "unary":
            op, bound, operand = tree.children
            goal = self.expect(operand, bool)
            if op != "X":
                return self._until(TRUE, goal if op == "F" else ~goal, bound, negated != (op == "G"))
            if bound is not None:
                raise self._unsupported("X with a time bound", "Leave out the bound.", bound)
            return q.Next(~goal if negated else goal)
        if tree.data != "binary":
            return q.Until(TRUE, self.expect(tree, bool), 0, 0, negated)
        first, op, bound, second = tree.children
        left, right = self.expect(first, bool), self.expect(second, bool)
        safe, goal = {"U": (left, right), "W": (~right, ~left & ~right), "R": (~left, ~right)}[op]
        return self._until(safe, goal, bound, negated != (op != "U"))

    def _answer(self, question: q.Question, tree: Syntax) -> Typed:
        """An operator with its `=?` or its threshold, and with the older kind of filter in braces."""
        (asked,), place = parts(tree, "asked"), self.place(tree)
        value = Typed(q.Operator(question, place), float)
        if asked.children[0] != "=":
            sign, operand = asked.children
            limit = self.fixed(operand, float, "a threshold")
            if tree.data != "reward" and not 0 <= limit.data <= 1:
                raise InputError(
                    f"{limit.data:g} is no probability", "Stay within 0..1.", self.place(operand)
                )
            value = Typed(compare(COMPARISONS[sign], value.expr, limit), bool)
        for among in parts(tree, "among"):
            states, *extremes = among.children
            if len(extremes) > 1:
                raise self._unsupported("{min}{max}", "Ask for each in a property of its own.", among)
            how = "forall" if value.type is bool else str(extremes[0]) if extremes else "state"
            value = self._summary(how, value, self.expect(states, bool), tree)
        return value

    def _probability(self, tree: Syntax) -> Typed:
        return self._answer(self._path(tree.children[2]), tree)

    def _steady(self, tree: Syntax) -> Typed:
        return self._answer(q.LongRun(Reward(as_number(self.expect(tree.children[2], bool)))), tree)

    def _reward(self, tree: Syntax) -> Typed:
        letter, index = tree.children[:2]
        (earning,) = parts(tree, "earning")
        kind, operand = earning.children[0], next(iter(parts(earning)), None)
        key: str | int = 1
        if index is not None and index.data == "quoted":
            key = unquoted(index.children[0])
        elif index is not None:
            key = self.fixed(index, int, "the number of a reward structure").data
        reward = Reward(ONE) if letter == "T" else self._subject.reward(key, self.place(tree), kind == "I")
        if kind == "S":
            return self._answer(q.LongRun(reward), tree)
        if kind == "F":
            return self._answer(q.Passage(reward, self.expect(operand, bool)), tree)
        if kind == "I":
            return self._answer(q.Instant(reward, self._finite_time(operand)), tree)
        return self._answer(q.Accumulated(reward, math.inf if operand is None else self._time(operand)), tree)

    def _filter(self, tree: Syntax) -> Typed:
        _, summary, operand, states = tree.children
        how = str(summary.children[0])
        if how not in _FILTERS:
            remedy = f"The filters are {', '.join(filter(str.isalpha, _FILTERS))}."
            raise self._unsupported(f"filter({how}, ...)", remedy, summary)
        value = self.typed(operand)
        if how != "state":
            kind = float if how in ("min", "max", "sum", "+", "avg") else bool
            value = Typed(self._as(value, kind, operand), kind)
        return self._summary(how, value, TRUE if states is None else self.expect(states, bool), tree)

    def _summary(self, how: str, value: Typed, states: Expr, at: Syntax) -> Typed:
        every = how in ("forall", "&")
        counted = as_number(~value.expr if every else value.expr)
        result = q.Operator(
            q.Summary(_FILTERS[how], counted, states & self._subject.reachable), self.place(at)
        )
        if value.type is not bool or how == "count":
            return Typed(result, float)
        return Typed(result < 0.5 if every else result > 0.5, bool)
