"""The operators of properties: P, S, R, T, E, A and filter."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tcgen._base.errors import InputError, Location, suggest
from tcgen._model import queries as q
from tcgen._model.expr import ONE, TRUE, Expr, as_condition, as_number, compare
from tcgen._model.model import Reward
from tcgen._model.temporal import PathFormula
from tcgen._model.updates import Refuse

from ._expressions import COMPARISONS, Translator
from ._faults import restricted
from ._names import Names, Typed
from ._paths import PathTranslator, is_temporal
from ._syntax import Syntax, parts, unquoted

_FILTERS: dict[str, Any] = {
    "min": "min",
    "max": "max",
    "sum": "sum",
    "+": "sum",
    "avg": "mean",
    "state": "only",
    "first": "first",
    "range": "range",
    "print": None,
    "printall": None,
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
    #: What "init" means, if the model has several initial states.
    start: Expr | None = None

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
        #: The faults within operators, each with the states in which it counts, and what is to be printed.
        self.inner_faults: list[Refuse] = []
        self.listings: list[tuple[Expr, Expr, bool]] = []

    def typed(self, tree: Syntax) -> Typed:
        if tree.data not in ("probability", "steady", "reward", "quantifier"):
            return super().typed(tree)
        with self.faults.apart() as faults:  # the operands are evaluated in every state
            value = super().typed(tree)
        self.inner_faults += restricted(faults, self._subject.reachable)
        return value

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
        cause = "a temporal operator cannot stand in a number or a condition on one state"
        raise InputError(cause, "Put it within P=? [ ], E [ ] or A [ ].", self.place(tree))

    _binary = _unary

    def _quantifier(self, tree: Syntax) -> Typed:
        """`A` is the negation of `E` for the opposite path."""
        every, path = tree.children[0] == "A", tree.children[1]
        single = _single_operator(path)
        question: q.Question
        if single and is_temporal(single[0]) and single[0].children[-2] is not None:
            event = self._simple_path(single[0], single[1] != every)
            if isinstance(event, q.Until) and event.negated and event.latest == math.inf:
                raise self._unsupported("this bound within E or A", "Give an upper bound, or none.", path)
            question = q.Possible(event)  # a finite start of the path decides, and each has a probability
        else:
            formula, conditions = self._formula(path)
            question = q.SomePath(formula.negated() if every else formula, conditions)
        exists = q.Operator(question, self.place(tree))
        return Typed(exists < 0.5 if every else exists > 0.5, bool)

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
            raise InputError("no time is below 0", "Correct the bound.", self.place(bound))
        if self._subject.discrete:
            return replace(until, earliest=earliest + (sign == ">"), latest=latest - (sign == "<"))
        return replace(until, earliest=earliest, latest=latest, after_start=sign == ">")

    def _formula(self, tree: Syntax) -> tuple[PathFormula, tuple[Expr, ...]]:
        translator = PathTranslator(lambda each: self.expect(each, bool), self.place)
        return translator.formula(tree), translator.conditions

    def _path(self, tree: Syntax) -> q.Until | q.Next | q.CoSafe:
        if (single := _single_operator(tree)) is not None:
            return self._simple_path(*single)
        formula, conditions = self._formula(tree)
        if formula.is_co_safe:
            return q.CoSafe(formula, conditions)
        if formula.negated().is_co_safe:
            return q.CoSafe(formula.negated(), conditions, negated=True)
        what = "the probability of a general LTL formula, which is neither co-safe nor the negation of one,"
        raise self._unsupported(what, "Nest only X, F and U, or only X, G, W and R.", tree)

    def _simple_path(self, tree: Syntax, negated: bool) -> q.Until | q.Next:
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
            if tree.data == "probability" and (sign, limit.data) in (
                (">", 0),
                ("<=", 0),
                (">=", 1),
                ("<", 1),
            ):
                assert isinstance(question, q.Until | q.Next | q.CoSafe)
                possible = q.Operator(q.Possible(_opposite(question) if limit.data else question), place)
                value = Typed(possible < 0.5 if sign.endswith("=") else possible > 0.5, bool)
        for among in parts(tree, "among"):
            states, *extremes = among.children
            how = "range" if len(set(extremes)) > 1 else str(extremes[0]) if extremes else "state"
            how = "forall" if value.type is bool else how
            value = self.summary(how, value, self.expect(states, bool), tree)
        return value

    def _probability(self, tree: Syntax) -> Typed:
        return self._answer(self._path(tree.children[2]), tree)

    def _steady(self, tree: Syntax) -> Typed:
        return self._answer(q.LongRun(Reward(as_number(self.expect(tree.children[2], bool)))), tree)

    def _reward(self, tree: Syntax) -> Typed:
        letter, index = tree.children[:2]
        (earning,) = parts(tree, "earning")
        kind, operand = earning.children[0], next(iter(parts(earning)), None)
        kind = None if kind is operand else kind
        key: str | int = 1
        if index is not None and index.data == "quoted":
            key = unquoted(index.children[0])
        elif index is not None:
            key = self.fixed(index, int, "the number of a reward structure").data
        reward = Reward(ONE) if letter == "T" else self._subject.reward(key, self.place(tree), kind == "I")
        if kind == "S":
            return self._answer(q.LongRun(reward), tree)
        if kind is None:
            return self._answer(self._earned_until(reward, operand), tree)
        if kind == "I":
            return self._answer(q.Instant(reward, self._finite_time(operand)), tree)
        return self._answer(q.Accumulated(reward, math.inf if operand is None else self._time(operand)), tree)

    def _earned_until(self, reward: Reward, path: Syntax) -> q.Passage | q.CoSafe:
        tree, negated = _single_operator(path) or (path, True)
        if not negated and tree.data == "unary" and tree.children[0] == "F":
            if tree.children[1] is not None:
                raise self._unsupported("a reward until F with a time bound", "Use C<=t, or no bound.", tree)
            return q.Passage(reward, self.expect(tree.children[2], bool))
        formula, conditions = self._formula(path)
        if not formula.is_co_safe:
            cause = "a reward needs a co-safe formula, which is fulfilled after finitely many steps"
            raise InputError(cause, "Use only X, F and U, and negate none of F and U.", self.place(path))
        return q.CoSafe(formula, conditions, reward=reward)

    def _filter(self, tree: Syntax) -> Typed:
        _, summary, operand, states = tree.children
        how = str(summary.children[0])
        if how not in _FILTERS:
            remedy = f"The filters are {', '.join(filter(str.isalpha, _FILTERS))}."
            raise self._unsupported(f"filter({how}, ...)", remedy, summary)
        with self.faults.apart() as faults:
            among = TRUE if states is None else self.expect(states, bool)
            with self.faults.only_if(lambda: among):
                value = self.typed(operand)
        self.inner_faults += restricted(faults, self._subject.reachable)
        if how.startswith("print"):
            self.listings.append((value.expr, among & self._subject.reachable, how == "printall"))
            return value
        if how not in ("state", "first"):
            kind = float if how in ("min", "max", "sum", "+", "avg", "range") else bool
            value = Typed(self._as(value, kind, operand), kind)
        return self.summary(how, value, among, tree)

    def summary(self, how: str, value: Typed, states: Expr, at: Syntax) -> Typed:
        """The filter `how` of a value, over some of the reachable states."""
        every = how in ("forall", "&")
        counted = as_number(~value.expr if every else value.expr)
        result = q.Operator(
            q.Summary(_FILTERS[how], counted, states & self._subject.reachable), self.place(at)
        )
        if value.type is not bool or how == "count":
            return Typed(result, float)
        return Typed(result < 0.5 if every else result > 0.5, bool)


def _single_operator(tree: Syntax) -> tuple[Syntax, bool] | None:
    """The path without brackets and negations, and whether it is negated; None if operators are nested."""
    negated = False
    while tree.data in ("group", "negation"):
        negated, tree = negated != (tree.data == "negation"), tree.children[1]
    return None if is_temporal(tree) and any(map(is_temporal, parts(tree))) else (tree, negated)


def _opposite(event: q.Until | q.Next | q.CoSafe) -> q.Until | q.Next | q.CoSafe:
    return q.Next(~event.goal) if isinstance(event, q.Next) else replace(event, negated=not event.negated)
