"""A layered model while a reader declares its parts. What the two formats share is decided here."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location, suggest
from tcgen._base.text import listed
from tcgen._layered.graphs import graph_from
from tcgen._layered.model import Call, Entry, Layered, Processor, Task
from tcgen._network.names import Names

from .._faults import Faults
from .._notation import comma_in_number
from ._experiments import Experiment, Point, lqx_points, spex_points
from ._expressions import Scope, Unknown, parsed

MOST_COPIES = 10**9
#: Demands, times and rates other than 0 lie between this and its inverse, so that no product overflows.
SMALLEST = 1e-30
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]+)?", re.IGNORECASE)

#: A fan-in is `either_in` if only the direction of the calls tells its client from its server.
Side = Literal["fan_in", "fan_out", "either_in"]


def unsupported(what: str, place: Location, remedy: str = "") -> InputError:
    return InputError(f"{what} are not supported", remedy or "Remove them.", place)


def semaphores(place: Location) -> InputError:
    return unsupported("semaphores and read-write locks", place, "Let a task stand for the lock.")


def iterations(place: Location) -> InputError:
    return unsupported(
        "SPEX convergence sections, which feed results back,", place, "Give the variables fixed values."
    )


def number(text: str, what: str, place: Location) -> float:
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

    def __init__(self, file: str, parameters: Mapping[str, float], point: Point | None = None) -> None:
        self.layered, self.faults, self.experiment = Layered(file), Faults(), Experiment()
        self._point = point
        #: The values that the user gives to variables.
        self.fixed = {f"${name}": float(value) for name, value in parameters.items()}
        self.pragmas: dict[str, str] = {}
        #: The activity with which an entry begins, and those after which it replies.
        self.starts: dict[Entry, tuple[str, Location]] = {}
        self.replies: dict[Entry, list[str]] = {}
        #: The entries that have no phases, and so must begin with an activity.
        self.graphed: dict[Entry, Location] = {}
        self.processors: Names[Processor] = Names("processor")
        self.tasks: Names[Task] = Names("task")
        self._entries: Names[Entry] = Names("entry")
        self.stated: dict[tuple[Task, Task, Side], tuple[int, Location]] = {}
        self._called: dict[tuple[int, str, Entry], Call] = {}

    def follow(self, script: str, place: Location, language: str) -> None:
        """Find the points that a script in `spex` or `lqx` asks for, unless one has been chosen."""
        if self._point is not None:
            self.experiment.points = [self._point]
            return
        points = lqx_points if language == "lqx" else spex_points
        self.experiment.points = points(parsed(script, place, language), self.fixed, place)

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

    def call(self, caller: str, calls: list[Call], call: Call) -> None:
        """Add a call to a phase's, or to the forwards. One with a mean of 0 is kept for the parameters."""
        first = self._called.setdefault((id(calls), call.kind, call.target), call)
        if first is call:
            calls.append(call)
        elif first.mean and call.mean not in (0, first.mean):
            cause = f"the {call.kind}s from {caller} to {call.target.name} are given twice"
            raise InputError(cause, "Remove one.", call.place)
        first.mean = first.mean or call.mean

    def text_of(self, text: str, place: Location) -> str:
        """A number as it is written; a variable, or an expression of variables, as its value."""
        if "$" not in text and not text.startswith("{"):
            return text
        items = parsed(text.strip().removeprefix("{").removesuffix("}"), place)
        scope = Scope(place.file, self.fixed | self.experiment.points[0])
        value = scope.value(items[0]) if len(items) == 1 else None
        for point in self.experiment.points:
            for name in (each for each in re.findall(r"\$\w+", text) if isinstance(point.get(each), Unknown)):
                raise unsupported(
                    f"variables that depend on {point[name].source}, as {name} does,",
                    place,
                    "Give it a number.",
                )
        if not isinstance(value, float):
            raise InputError(f"{text[:40]} is no number", "Give it one.", place)
        return repr(value)

    def reply(self, entry: Entry, task: Task, activity: str, place: Location) -> None:
        if entry.task is not task or activity not in task.activities:
            cause = f"{task.name} has no " + (
                f"activity {activity}" if entry.task is task else f"entry {entry.name}"
            )
            raise InputError(cause, "An activity replies to an entry of its own task.", place)
        self.replies.setdefault(entry, []).append(activity)

    def bind(self) -> None:
        """Give each entry that begins with an activity its own copy of those that it can reach."""
        for task in self.layered.tasks:
            for name, place in ((n, p.place) for p in task.precedences for n in (*p.before, *dict(p.after))):
                if name not in task.activities:
                    remedy = suggest(name, task.activities, "activities")
                    self.faults.add(f"{task.name} has no activity {name}", remedy, place)
        for entry in self.graphed.keys() - self.starts.keys():
            self.faults.add(
                f"{entry.name} has no <entry-phase-activities>, and no bound activity",
                "Add one of the two.",
                self.graphed[entry],
            )
        self.faults.finish()
        for entry, (start, place) in self.starts.items():
            task, replies = entry.task, self.replies.get(entry, [])
            with self.faults.part():
                if start not in task.activities:
                    raise InputError(
                        f"{task.name} has no activity {start}",
                        suggest(start, task.activities, "activities"),
                        place,
                    )
                if not all(each.is_empty for each in entry.phases):
                    raise InputError(
                        f"{entry.name} has both phases and activities", "Remove one of the two.", place
                    )
                graph = entry.graph = graph_from(
                    start, task.precedences, () if task.reference else replies, place
                )
                if sum(graph.visits[each] for each in graph.replies) > 1 + 1e-6:
                    raise InputError(f"{entry.name} can reply more than once", "Remove a reply.", place)
                own = (task.activities[name] for name in graph.names)
                entry.phases = [replace(each, calls=[replace(call) for call in each.calls]) for each in own]
        self.faults.finish()
        for task in self.layered.tasks:
            run = {name for entry in task.entries if entry.graph for name in entry.graph.names}
            if idle := [name for name in task.activities if name not in run]:
                self.layered.warnings.append(f"no entry of {task.name} reaches its activities {listed(idle)}")

    def fan(self, client: Task, server: Task, side: Side, text: str, place: Location) -> None:
        what = f"the {'fan-out' if side == 'fan_out' else 'fan-in'} from {client.name} to {server.name}"
        value = count(text, what, place)
        if (first := self.stated.setdefault((client, server, side), (value, place))[0]) != value:
            raise InputError(f"{what} is both {first} and {value}", "All their entries must agree.", place)

    def ignore(self, what: str) -> None:
        """Warn of a request for results that are not given."""
        self.layered.warnings.append(f"{what} asks for a distribution, which is not reported")
