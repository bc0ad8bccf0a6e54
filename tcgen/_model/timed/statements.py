"""What the update of a timed model can do, besides the statements of a Markov model."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

from ..expr import Component, Expr, Local
from ..updates import Statement


class _Hand(Component):
    __slots__ = ()

    def __reduce__(self) -> Any:
        return "HAND"  # there is only one, in every process


#: The number of the record of the job that is being moved, or 0. It is no part of the state.
HAND: Component = _Hand("job")

Code: TypeAlias = Literal[
    "create",  # gives a new record, whose fields are 0
    "destroy",  # (job)
    "get",  # of a field: (job)
    "set",  # of a field: (job, value)
    "put",  # into a pool: (job, key); on a clock the key is the time to run
    "remove",  # from a pool, if it is there: (job)
    "key",  # in a pool: (job); on a clock it is the time left
    "first",  # of a pool: the job with the least key, and of those the one that was put first; or 0
    "last",  # of a pool: the job that was put last
    "any",  # of a pool: (a uniform number)
    "greatest",  # of a pool and a field, or None for the key
    "descendant",  # of a pool and a field: (job); one that leads to that job along the field
    "draw",  # of a source
    "entry",  # of a table: (index)
    "now",  # the time
    "tie",  # how close two times are that count as the same
    "serial",  # a number that is greater each time
    "number",  # 1, 2, 3 and so on
    "integral",  # of an expression over all time so far
    "observe",  # of a series: (value, ...)
    "stretch",  # (number): the measures count for that stretch of the schedules from here on
    "stop",  # the run is over
]


class Sampler(Protocol):
    """The distribution from which a source draws."""

    def sample(self, random: Any, count: int) -> Any:
        """An array of independent values, from a numpy generator."""


@dataclass(frozen=True, eq=False)
class Source:
    """A stream of random numbers of its own. The `name` picks the stream, so a changed model keeps it."""

    name: str
    sampler: Sampler


class _Uniform:
    def sample(self, random: Any, count: int) -> Any:
        return random.random(count)


UNIFORM = Source("uniform", _Uniform())


@dataclass(frozen=True, eq=False)
class Table:
    """An array of real numbers, such as a trace."""

    name: str
    values: Any


@dataclass(frozen=True, eq=False)
class Series:
    """Rows of `width` numbers that a run hands out, such as each job's response time.

    They are `of` a node and a job class.
    """

    name: str
    width: int = 1
    of: tuple[str | None, str | None] = (None, None)


@dataclass(frozen=True, eq=False, slots=True)
class Operation:
    """A statement that works on a `subject`, such as a pool, and may give a `result`."""

    code: Code
    subject: Any
    operands: tuple[Expr, ...]
    result: Local | None


@dataclass(frozen=True, eq=False, slots=True)
class If:
    """The statements within a branch have no conditions of their own."""

    condition: Expr
    then: "Update"
    otherwise: "Update" = ()


Update: TypeAlias = tuple[Statement | Operation | If, ...]


def statements_in(update: Update) -> list[Statement | Operation]:
    """The statements of all branches."""
    found, stack = list[Statement | Operation](), list(update)[::-1]
    while stack:
        if isinstance(each := stack.pop(), If):
            stack += (*each.then, *each.otherwise)[::-1]
        else:
            found.append(each)
    return found
