"""Checking the values that a model gives against the attributes that a type declares."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from tcgen._base.errors import InputError, Location, suggest
from tcgen._base.plugins import Registry
from tcgen._model.expr import LARGEST, Expr, as_expr, as_number
from tcgen._model.notation import show
from tcgen._times.schedule import MOST_STRETCHES, Schedule
from tcgen._times.timing import Timing, Use

from .attributes import EVERYDAY, REQUIRED, Arc, Attribute, ByClass, attribute, attributes_of, spellings_of
from .everyday import as_declared
from .network import Call, Given, Key, Ref, Scheduled, Setting

SCHEDULE = "schedule"


@dataclass
class Times:
    """What the attributes of a network hold besides numbers: general times, and schedules."""

    root: str | None = None
    general: dict[Timing, Use] = field(default_factory=dict)
    schedules: list[Scheduled] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class ScheduleKeywords:
    """A rate or a number of servers that changes with time."""

    name = SCHEDULE
    at: tuple[float, ...] = attribute("the times from which the values hold", "list", at_least=0)
    values: tuple[float, ...] = attribute("the value from each time on", "list", at_least=0)
    period: float = attribute("the time after which it begins again", default=math.inf, at_least=0)


@dataclass(frozen=True)
class Binder:
    """Sets one object's attributes. `subject` names it in errors; `known` evaluates what needs no state."""

    subject: str
    place: Location | None
    registry: Registry
    known: Callable[[Expr], Expr]
    times: Times

    def bind(
        self,
        target: Any,
        settings: Iterable[Setting],
        class_key: Callable[[Key, bool, Location | None], Key] | None = None,
    ) -> None:
        """Check the settings, and set the attributes.

        `class_key(key, may_be_queue, place)` checks an index. It is first called when the other attributes
        are set.
        """
        specs, spellings = attributes_of(type(target)), spellings_of(type(target))
        given: dict[str, list[Setting]] = {name: [] for name in specs}
        for setting in (as_declared(type(target), each) for each in settings):
            if setting.name.casefold() not in spellings:
                names = [each for spec in specs.values() for each in spec.names]
                names += [each for each in EVERYDAY if each in spellings]
                cause = f"{self.subject} has no attribute {setting.name}"
                raise InputError(
                    cause, suggest(setting.name, names, "attributes"), setting.place or self.place
                )
            given[spellings[setting.name.casefold()]].append(setting)
        for name, spec in sorted(specs.items(), key=lambda item: item[1].index is not None):
            if spec.default is REQUIRED and not given[name]:
                cause = f"{self.subject} needs the attribute {spec.names[0]}"
                raise InputError(cause, f"Add {spec.names[0]} = ... ({spec.doc}).", self.place)
            if spec.index == "node":
                setattr(target, name, [self._arc(spec, setting) for setting in given[name]])
                continue
            values: dict[Key | None, Any] = {}
            for setting in given[name]:
                key = self._key(spec, setting, class_key)
                if key in values:
                    raise self._error(setting, "is given twice", "Remove one.")
                values[key] = self._value(spec, setting)
            common = values.pop(None, None if spec.default is REQUIRED else spec.default)
            special = {key: value for key, value in values.items() if key is not None}
            setattr(target, name, ByClass(common, special) if spec.index else common)

    def _error(self, setting: Setting, cause: str, remedy: str) -> InputError:
        return InputError(
            f"{setting.written or setting.name} of {self.subject} {cause}",
            remedy,
            setting.place or self.place,
        )

    def _key(self, spec: Attribute, setting: Setting, class_key: Any) -> Key | None:
        if setting.source is not None:
            raise self._error(setting, "is no route, so it has no arrow", "Write t[Class -> Node].")
        if not setting.index:
            return None
        if spec.index is None or len(setting.index) > 1 or class_key is None:
            raise self._error(
                setting, f"takes {'one' if spec.index else 'no'} index", "Correct the brackets."
            )
        key: Key = class_key(plain_key(setting.index[0]), spec.index != "class", setting.place)
        return key

    def _arc(self, spec: Attribute, setting: Setting) -> Arc:
        if not 1 <= len(setting.index) <= 2 or isinstance(setting.index[0], int):
            raise self._error(setting, "needs a node as its index", f"Write {setting.name}[Name] = ...")
        first, *rest = setting.index
        target = first if isinstance(first, Ref) else Ref(str(first), place=setting.place)
        return Arc(
            target,
            plain_key(rest[0]) if rest else None,
            self._value(spec, setting),
            setting.place,
            setting.source,
        )

    def _value(self, spec: Attribute, setting: Setting) -> Any:
        given = setting.value
        if isinstance(given, Call) and given.name.casefold() == SCHEDULE and spec.kind != "any":
            if spec.kind in ("timing", "duration") and self.registry.has("distribution", SCHEDULE):
                return self._timing(spec, given)
            return self._scheduled(spec, setting, given)
        match spec.kind:
            case "text" if isinstance(given, str | Ref):
                return plain_key(given)
            case "text" | "scheduled":
                return self._number(replace(spec, kind="count"), setting, given)
            case "any":
                return given
            case "word" | "node":
                return self._word(spec, setting)
            case "list":
                return self._list(spec, setting, given)
            case "matrix":
                if not isinstance(given, tuple) or not all(isinstance(row, tuple) for row in given):
                    raise self._error(setting, "must be a matrix", "Write it as [[1, 2], [3, 4]].")
                return tuple(self._list(spec, setting, row) for row in given)
            case "count" | "number":
                return self._number(spec, setting, given)
            case "timing" | "duration" if isinstance(given, Call):
                return self._timing(spec, given)
            case "duration":
                remedy = "Write exp(mean = ...) or exp(rate = ...)."
                raise self._error(
                    setting, "must be a distribution: a bare number could be a rate or a mean", remedy
                )
        expr = self._expression(setting, given)
        if spec.kind == "expression":
            return expr
        if expr.is_constant and not 0 <= expr.data < math.inf:
            raise self._error(setting, f"is {show(expr)}", "A rate must be finite and at least 0.")
        return as_number(expr) if spec.kind == "rate" else Timing(scale=as_number(expr))

    def _expression(self, setting: Setting, given: Given) -> Expr:
        if isinstance(given, Call | tuple):
            what = "distribution" if isinstance(given, Call) else "list"
            raise self._error(setting, f"must be a number, not a {what}", "Correct the value.")
        return self.known(Ref(given, place=setting.place) if isinstance(given, str) else as_expr(given))

    def _number(self, spec: Attribute, setting: Setting, given: Given) -> float:
        expr = as_number(self._expression(setting, given))
        if not expr.is_constant:
            raise self._error(setting, "cannot depend on the state", "Give it a constant value.")
        number: float = expr.data
        if spec.kind == "count" and number != math.inf:
            if not (abs(number) <= LARGEST and abs(number - round(number)) < 1e-9):
                raise self._error(
                    setting, f"is {show(expr)}", f"It must be a whole number up to {LARGEST:,}."
                )
            number = round(number)
        elif spec.kind != "count" and not math.isfinite(number):
            raise self._error(setting, f"is {show(expr)}", "It must be a finite number.")
        if number < spec.at_least:
            raise self._error(setting, f"is {show(expr)}", f"It must be at least {spec.at_least:g}.")
        return number

    def _list(self, spec: Attribute, setting: Setting, given: Given) -> tuple[float, ...]:
        if not isinstance(given, tuple) or not given:
            raise self._error(setting, "must be a list of numbers", "Write it as [0.2, 0.8].")
        return tuple(float(self._number(spec, setting, item)) for item in given)

    def _word(self, spec: Attribute, setting: Setting) -> str:
        if not isinstance(setting.value, Ref | str):
            remedy = f"Choose one of {', '.join(spec.choices)}." if spec.choices else "Name a node."
            raise self._error(setting, "must be a name", remedy)
        word = str(plain_key(setting.value))
        if spec.kind == "node":
            return word
        for choice in spec.choices:
            if choice.casefold() == word.casefold():
                return choice
        raise self._error(setting, f"cannot be {word}", suggest(word, spec.choices, "choices"))

    def _keywords(self, target: Any, call: Call, name: str) -> Use:
        use = Use(f"{name}(...) of {self.subject}", call.place or self.place, root=self.times.root)
        arguments = [Setting(keyword, value, place=use.place) for keyword, value in call.arguments.items()]
        replace(self, subject=use.subject, place=use.place).bind(target, arguments)
        return use

    def _timing(self, spec: Attribute, call: Call) -> Timing:
        distribution = self.registry.find("distribution", call.name, call.place or self.place)()
        use = distribution._context = self._keywords(distribution, call, distribution.name)
        use.role = next((name for name in spec.names if name in ("arrival", "service")), spec.names[0])
        timing: Timing = distribution.timing()
        self.times.warnings += [f"{use.subject}: {warning}" for warning in use.warnings]
        if timing.general:
            self.times.general[timing] = use
        return timing

    def _scheduled(self, spec: Attribute, setting: Setting, call: Call) -> Expr | Timing:
        if spec.kind not in ("rate", "timing", "expression", "scheduled"):
            remedy = "A schedule gives a rate or the servers. For a time, write exp(mean = schedule(...))."
            raise self._error(setting, "cannot follow a schedule", remedy)
        use = self._keywords(given := ScheduleKeywords(), call, SCHEDULE)
        at, values, whole = given.at, given.values, spec.kind == "scheduled"
        for broken, cause, remedy in (
            (
                len(at) != len(values),
                f"has {len(at)} times and {len(values)} values",
                "Give a value for each.",
            ),
            (len(at) > MOST_STRETCHES, f"has more times than the limit of {MOST_STRETCHES:,}", "Merge some."),
            (list(at) != sorted(set(at)), "has times that do not increase", "List them in order, each once."),
            (at[-1] >= given.period, "has a time that is not within the period", "List only earlier ones."),
            (
                at[0] > 0 and given.period == math.inf,
                "has no value at the time 0",
                "Begin with 0, or add a period.",
            ),
            (
                whole and any(v % 1 or v > LARGEST for v in values),
                "has values that are not whole",
                "Round them.",
            ),
            (whole and not any(values), "is 0 at all times", "Give it a value above 0."),
        ):
            if broken:
                raise InputError(f"{use.subject} {cause}", remedy, use.place)
        values = tuple(map(int, values)) if whole else values
        value = as_expr(values[0])
        if len(set(values)) > 1:
            self.times.schedules.append(value := Scheduled(Schedule(at, values, given.period), use.place))
        return (
            Timing(scale=value)
            if spec.kind == "timing"
            else value.data
            if whole and value.is_constant
            else value
        )


def plain_key(key: Key | Ref) -> Key:
    """A name or a number; a reference stands for its own text."""
    return str(key.data) if isinstance(key, Ref) else key
