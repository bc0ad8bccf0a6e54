"""The points at which a file asks for a solution: by the arrays of SPEX, or by the loops of LQX.

No script is run on results. Its assignments and loops are only followed as far as they need none.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lark import Token, Tree

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location

from .._parsing import too_deep
from ._expressions import MOST_POINTS, Scope, Syntax, Unknown

_MOST_STEPS = 200_000
Point = dict[str, Any]


class Observation(NamedTuple):
    """A variable that gets a result: the `key`, such as `s1`, `of` some part of the model."""

    variable: str
    key: str
    of: Any


@dataclass
class Experiment:
    """The variables at each point, what is observed there, and the items of the report."""

    points: list[Point] = field(default_factory=lambda: [{}])
    observations: list[Observation] = field(default_factory=list)
    report: list[Syntax] = field(default_factory=list)


def _limited(points: Iterator[Point], place: Location) -> list[Point]:
    found = []
    for point in points:
        found.append({name: value for name, value in point.items() if name[0] == "$"})
        if len(found) > MOST_POINTS:
            cause = f"the file asks for more solutions than the limit of {MOST_POINTS:,}"
            raise LimitError(cause, "Take larger steps.", place)
    if not found:
        raise InputError(
            "the script asks for no solution", "Call solve(), and give each array a value.", place
        )
    return found


def spex_points(items: Sequence[Any], fixed: Mapping[str, float], place: Location) -> list[Point]:
    """Each array is a loop around all that follows it."""
    scope = Scope(place.file, fixed)

    def points(first: int, depth: int) -> Iterator[Point]:
        if depth > limits.NESTING:
            raise too_deep(place)
        for number in range(first, len(items)):
            if not (isinstance(item := items[number], Tree) and item.data in ("assign", "lockstep")):
                raise InputError("this is no assignment", "Write $name = value.", scope.place(item))
            name = str(item.children[item.data == "lockstep"])
            scope.assign(name, scope.value(item.children[-1]))
            if isinstance(array := scope.values[name], list):
                for value in array:
                    scope.assign(name, value)
                    yield from points(number + 1, depth + 1)
                return
        yield scope.values

    return _limited(points(0, 0), place)


def lqx_points(statements: Sequence[Any], fixed: Mapping[str, float], place: Location) -> list[Point]:
    """There is a point for each `solve()`."""
    return _limited(_Follower(Scope(place.file, fixed)).points(Tree("block", list(statements))), place)


def _calls(syntax: Any) -> set[str]:
    return {str(each.children[0]) for each in syntax.find_data("call")} if isinstance(syntax, Tree) else set()


def _target(syntax: Any) -> Any:
    return syntax.children[0] if isinstance(syntax, Tree) and syntax.data == "assign" else None


class _Follower:
    def __init__(self, scope: Scope) -> None:
        self._scope, self._steps, self._solving = scope, 0, {"solve"}

    def _refusal(self, what: str, syntax: Syntax) -> InputError:
        remedy = "Keep to assignments and loops around solve(), or use `tcgen sweep`."
        return InputError(f"LQX {what} is not supported", remedy, self._scope.place(syntax))

    def points(self, statement: Any, depth: int = 0) -> Iterator[Point]:
        scope, self._steps = self._scope, self._steps + 1
        if statement is None:
            return
        if depth > limits.NESTING:
            raise too_deep(scope.place(statement))
        if self._steps > _MOST_STEPS:
            cause = f"the script takes more steps than the limit of {_MOST_STEPS:,}"
            raise LimitError(cause, "Check that its loops end.", scope.place(statement))
        kind, parts = statement.data, statement.children
        if kind == "block":
            for each in parts:
                yield from self.points(each, depth + 1)
        elif kind == "function":
            self._solving |= {str(parts[0])} if self._solving & _calls(statement) else set()
        elif kind == "leave":
            raise self._refusal("with `break`, or with `return` outside a function,", statement)
        elif kind == "plain":
            yield from self._evaluated(parts[0]) if parts else ()
        else:
            yield from self._controlled(statement, depth + 1)

    def _evaluated(self, syntax: Syntax) -> Iterator[Point]:
        if (called := _calls(syntax)) & self._solving - {"solve"}:
            raise self._refusal("that calls solve() from a function", syntax)
        if "read_data" in called:
            raise self._refusal("that reads its values from another file", syntax)
        if "solve" in called:
            yield self._scope.values
        self._scope.value(syntax)

    def _controlled(self, statement: Tree[Token], depth: int) -> Iterator[Point]:
        scope, kind = self._scope, statement.data
        parts: list[Any] = statement.children
        if kind == "count" and parts[0] is not None:
            scope.value(parts[0])
        test = parts[{"count": 1, "each": 2}.get(kind, 0)]
        if (
            isinstance(test, Tree)
            and test.data == "call"
            and test.children[0] == "solve"
            and kind == "branch"
        ):
            yield scope.values
            yield from self.points(parts[1], depth)
            return
        while not isinstance(value := scope.value(test), Unknown):
            if kind == "branch":
                yield from self.points(parts[1 if value else 2], depth)
                return
            if kind == "each":
                for index, item in enumerate(value if isinstance(value, list) else [value]):
                    scope.assign(str(parts[0]), float(index))
                    scope.assign(str(parts[1]), item)
                    yield from self.points(parts[3], depth)
                return
            # A counter that the user has set cannot count, so its loop runs once.
            once = kind == "count" and parts[2] is not None and scope.is_fixed(_target(parts[2]))
            if value or once:
                yield from self.points(parts[-1], depth)
            if once or not value:
                return
            if kind == "count" and parts[2] is not None:
                scope.value(parts[2])
        if self._solving & _calls(statement):
            raise self._refusal(f"whose solutions depend on {value.source}", statement)
        for each in statement.find_data("assign"):
            scope.assign(str(each.children[0]), value)
