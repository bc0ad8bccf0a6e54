"""A layered model while a reader declares its parts. What the two formats share is decided here."""

import math
import re
from typing import Literal

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location, suggest
from tcgen._layered.model import Call, Entry, Layered, Processor, Task
from tcgen._network.names import Names

from .._faults import Faults
from .._notation import comma_in_number

MOST_COPIES = 10**9
#: Demands, times and rates other than 0 lie between this and its inverse, so that no product overflows.
SMALLEST = 1e-30
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]+)?", re.IGNORECASE)
# The other pragmas only tune the solvers of LQNS.
_CHANGING_PRAGMAS = re.compile(
    r"force.(infinite|multi)|scheduling|^processor$|reschedule|default-multi", re.I
)

Side = Literal["fan_in", "fan_out"]


def unsupported(what: str, place: Location, remedy: str = "") -> InputError:
    return InputError(f"{what} are not supported", remedy or "Remove them.", place)


def activities(place: Location) -> InputError:
    return unsupported("activity graphs", place, "Describe each entry by its phases.")


def semaphores(place: Location) -> InputError:
    return unsupported("semaphores and read-write locks", place, "Let a task stand for the lock.")


def scripts(place: Location) -> InputError:
    remedy = "Write numbers, and change them with --set or `tcgen sweep`."
    return unsupported("LQX and SPEX scripts and their variables", place, remedy)


def number(text: str, what: str, place: Location) -> float:
    if "$" in text:
        raise scripts(place)
    if not _NUMBER.fullmatch(text):
        if re.fullmatch(r"\d+,\d+", text):
            error = comma_in_number(text[:40], place)
            raise InputError(f"{what}: {error.cause}", error.remedy, place)
        raise InputError(f"{what} is {text[:40]!r}, which is no number", "Write one such as 0.25.", place)
    return checked(float(text.lower().replace("d", "e")), what, place)


def checked(value: float, what: str, place: Location) -> float:
    if value and not SMALLEST <= value <= 1 / SMALLEST:
        remedy = f"It must be 0, or between {SMALLEST:g} and {1 / SMALLEST:g}."
        raise InputError(f"{what} is {value:g}", remedy, place)
    return value + 0.0


def whole(value: float, what: str, place: Location, least: int = 1) -> int:
    if not least <= value <= MOST_COPIES or value % 1:
        remedy = f"It must be a whole number from {least} to {MOST_COPIES:,}."
        raise InputError(f"{what} is {value:g}", remedy, place)
    return int(value)


def positive(value: float, what: str, place: Location) -> float:
    if not value > 0:
        raise InputError(f"{what} is {value:g}", "It must be above 0.", place)
    return checked(value, what, place)


def count(text: str, what: str, place: Location, least: int = 1) -> int:
    return whole(number(text, what, place), what, place, least)


def copies(text: str, what: str, place: Location) -> float:
    """A number of threads or cores."""
    return math.inf if text.casefold().lstrip("@") in ("inf", "infinity") else count(text, what, place)


class Draft:
    """A layered model under construction. `stated` has the file's fans by client, server and side."""

    def __init__(self, file: str) -> None:
        self.layered, self.faults = Layered(file), Faults()
        self.processors: Names[Processor] = Names("processor")
        self.tasks: Names[Task] = Names("task")
        self._entries: Names[Entry] = Names("entry")
        self.stated: dict[tuple[Task, Task, Side], tuple[int, Location]] = {}
        self._called: set[tuple[Entry, int, str, Entry]] = set()

    def processor(self, name: str, place: Location) -> Processor:
        self.processors.add(name, processor := Processor(name, place), place)
        self.layered.processors.append(processor)
        self._limit(len(self.processors), place)
        return processor

    def task(self, name: str, processor: Processor, place: Location) -> Task:
        self.tasks.add(name, task := Task(name, place, processor), place)
        self.layered.tasks.append(task)
        return task

    def new_entry(self, name: str, task: Task, place: Location) -> Entry:
        self._entries.add(name, entry := Entry(name, place, task), place)
        task.entries.append(entry)
        self._limit(len(self._entries), place)
        return entry

    def _limit(self, declared: int, place: Location) -> None:
        if declared > limits.NODES:
            cause = f"the model has more entries or processors than the limit of {limits.NODES:,}"
            raise LimitError(cause, "Describe like parts as replicas.", place)

    def entry(self, name: str, place: Location) -> Entry:
        if (found := self._entries.get(name)) is None:
            remedy = f"List it among the entries of a task. {suggest(name, self._entries, 'entries')}"
            raise InputError(f"the entry {name} has no task", remedy, place)
        return found

    def call(self, entry: Entry, phase: int, call: Call) -> None:
        """Declare a call. One with a mean of 0 is kept until the parameters are set."""
        if (key := (entry, phase, call.kind, call.target)) in self._called:
            cause = f"the {call.kind}s from {entry.name} to {call.target.name} are given twice"
            raise InputError(cause, "Remove one.", call.place)
        self._called.add(key)
        (entry.forwards if call.kind == "forward" else entry.phases[phase].calls).append(call)

    def fan(self, client: Task, server: Task, side: Side, text: str, place: Location) -> None:
        what = f"the {side.replace('_', '-')} from {client.name} to {server.name}"
        value = count(text, what, place)
        if (first := self.stated.setdefault((client, server, side), (value, place))[0]) != value:
            raise InputError(f"{what} is both {first} and {value}", "All their entries must agree.", place)

    def pragma(self, name: str) -> None:
        if _CHANGING_PRAGMAS.search(name):
            self.layered.warnings.append(f"the pragma {name[:40]} is ignored: the model is solved as written")
