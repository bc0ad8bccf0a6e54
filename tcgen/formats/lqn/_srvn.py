"""The SRVN text format."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from lark import Token, Tree

from tcgen._base.errors import InputError, Location
from tcgen._layered.graphs import Precedence
from tcgen._layered.model import PHASES, Call, Entry, Phase, Processor, Scheduling, Task

from .._notation import comma_in_number
from .._parsing import Grammar, location_of
from . import _draft as values
from ._draft import Draft, iterations, semaphores, unsupported
from ._experiments import Observation
from ._expressions import parsed

_WORDS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "TEXT": "a title in quotes",
    "KEY": "a letter for the scheduling",
    "_END": "-1",
    "_STRAY": "-1",
    "_GENERAL": "'G'",
    "_PROCESSORS": "'P'",
    "_PROCESSOR": "'p'",
    "_TASKS": "'T'",
    "_TASK": "'t'",
    "_ENTRIES": "'E'",
    "FLAG": "m, r or R",
    "OPTION": "m, q, r or z",
    "INFINITE": "'i'",
    "TASK_FAN": "I or O",
    "BY_PHASE": "s, c, f or Z",
    "CALLS": "y, z, F, i or o",
    "SINGLE": "a or p",
    "_ACTIVITIES": "'A'",
}
_SKIPPED = re.compile(r'#[^\n]*|"(?:[^"\\]|\\[\s\S])*"')
_PRAGMA = re.compile(r"^[ \t]*#pragma[ \t]+([^#\n]*)", re.MULTILINE)
_PROCESSORS: dict[str, Scheduling] = {"f": "FCFS", "i": "FCFS", "s": "PS", "h": "HOL", "p": "PR", "r": "SIRO"}
_OTHER_PROCESSORS = {"c": "fair-share processors", "H": "PS priorities", "P": "PS priorities"}
_OTHER_TASKS = {"P": "polling tasks", "b": "bursty tasks", "u": "uniform tasks", "p": "preemptive tasks"}
_KINDS: dict[str, Any] = {"y": "call", "z": "send", "F": "forward"}
_SPLITS: dict[str, Any] = {"together": "and", "either": "or", "loop": "loop"}
_FIELDS = {"s": "demand", "c": "scv", "Z": "think", "f": "deterministic"}


class _Srvn(Grammar):
    def inspect(self, token: Token, depth: int, file: str) -> None:
        if token.type == "KEY" and token in "SWw":
            raise semaphores(location_of(token, file))


_GRAMMAR = _Srvn(Path(__file__).with_name("srvn.lark"), _WORDS)


def declare(text: str, draft: Draft) -> None:
    file = draft.layered.name
    code = _SKIPPED.sub(lambda match: re.sub(r"[^\n]", " ", match[0]), text)
    bare = _SKIPPED.sub(lambda match: match[0] if match[0][0] == '"' else " " * len(match[0]), text)
    try:
        parts: list[Any] = _GRAMMAR.parse(bare, file).children
    except InputError as error:
        raise _clearer(error, code) from None
    parameters, general, *sections, report, convergence = parts
    if convergence:
        raise iterations(location_of(convergence, file))
    for line in _PRAGMA.findall(text):
        for each in filter(None, re.split(r"[,\s]+", re.sub(r"\s*=\s*", "=", line))):
            draft.pragmas[each.partition("=")[0]] = each.partition("=")[2]
    if parameters:
        draft.follow(str(parameters), location_of(parameters, file), "spex")
    if report:
        listing = re.sub(r"^R\s*\d+|-1$", lambda match: re.sub(r"[^\n]", " ", match[0]), str(report))
        draft.experiment.report = parsed(listing, location_of(report, file))
    reader = _Statements(draft)
    for each in general.children if isinstance(general, Tree) else ():
        reader.observe([each] if isinstance(each, Token) and each.type.startswith("SEEN") else [], None)
    for section in sections:
        statements: list[Any] = [each for each in section.children if isinstance(each, Tree)]
        if section.data == "activities":
            reader.owner = draft.tasks.find(section.children[0], location_of(section, file))
        for statement in sorted(statements, key=lambda each: each.data == "task_fan"):
            with draft.faults.part():
                reader.read(statement)
        draft.faults.finish()
    for entry in draft.layered.entries:
        if entry not in reader.described:
            remedy = f"Add `s {entry.name} DEMAND -1` to the section E."
            draft.faults.add(f"the entry {entry.name} is not described", remedy, entry.place)


def _clearer(error: InputError, code: str) -> InputError:
    """Turn a syntax error at the key of an unsupported feature into a refusal that names it."""
    if (place := error.place) is None or not place.line or "too early" in error.cause:
        return error
    lines = code.split("\n")
    before = "\n".join([*lines[: place.line - 1], lines[place.line - 1][: place.column - 1]])
    word = "".join(code[len(before) :].split(None, 1)[:1])
    in_entries = bool(re.search(r"-1\s+E\b", before))
    if re.fullmatch(r"\d+,\d+", word):
        return comma_in_number(word, place)
    if word in ("P", "V", "R", "U", "W", "X") and in_entries:
        return semaphores(place)
    if word in ("U", "g"):
        return unsupported("fair-share groups", place)
    if word == "d" and not in_entries:
        return unsupported("communication delays", place, "Call a task on an infinite processor instead.")
    return error


class _Statements:
    """A method for each rule of the grammar."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._file = draft, draft.layered.name
        self._given: dict[tuple[object, str], list[float]] = {}
        self.described: set[Entry] = set()
        #: The task whose activities are being read.
        self.owner: Task

    def read(self, statement: Any) -> None:
        """Call a statement's method with the values of its variables. It returns what can be observed."""
        seen = [
            each for each in statement.children if isinstance(each, Token) and each.type.startswith("SEEN")
        ]
        parts = statement.children[: len(statement.children) - len(seen)]
        self.observe(seen, getattr(self, statement.data)(*map(self._evaluated, parts)))

    def _evaluated(self, part: Any) -> Any:
        if isinstance(part, Tree):
            return Tree(part.data, [*map(self._evaluated, part.children)])
        is_number = part is not None and part.type in ("NUMBER", "COUNT")
        return part.update(value=self._draft.text_of(str(part), self._at(part))) if is_number else part

    def observe(self, tokens: Sequence[Token], of: object) -> None:
        for token in tokens:
            key, *variables = (each for each in token.split() if not each.isdigit())
            keys = (key[1:], "a confidence interval")
            self._draft.experiment.observations += [
                Observation(*pair, of) for pair in zip(variables, keys, strict=False)
            ]

    def _at(self, token: Token) -> Location:
        return location_of(token, self._file)

    def _unknown(self, key: Token, others: dict[str, str], known: str) -> InputError:
        if key in others:
            return unsupported(others[key], self._at(key), f"Use one of {', '.join(known)}.")
        return InputError(f"{key} is no kind of scheduling", f"Use one of {', '.join(known)}.", self._at(key))

    def processor(self, name: Token, key: Token, *options: Token) -> Processor:
        processor = self._draft.processor(str(name), self._at(name))
        if key not in _PROCESSORS:
            raise self._unknown(key, _OTHER_PROCESSORS, "".join(_PROCESSORS))
        processor.scheduling = _PROCESSORS[key]
        if options and options[0].type == "NUMBER":  # the quantum, which is taken to be small
            values.number(options[0], f"the quantum of {name}", self._at(options[0]))
        for flag, text in pairwise(options):
            if flag == "m":
                processor.cores = values.copies(text, f"the multiplicity of {name}", self._at(text))
            elif flag == "r":
                processor.replicas = values.count(text, f"the replication of {name}", self._at(text))
            elif flag == "R":
                what, place = f"the speed of {name}", self._at(text)
                processor.speed = values.positive(values.number(text, what, place), what, place)
        if "i" in (key, *options):
            processor.cores = math.inf
        return processor

    def task(self, name: Token, key: Token, *rest: Token) -> Task:
        *entries, host = (token for token in rest if token.type == "NAME")
        draft, options = self._draft, rest[len(entries) + 1 :]
        task = draft.task(str(name), draft.processors.find(host, self._at(host)), self._at(name))
        for entry in entries:
            draft.new_entry(str(entry), task, self._at(entry))
        if key not in "rnfih":
            raise self._unknown(key, _OTHER_TASKS, "rnfih")
        task.reference, task.scheduling = key == "r", "HOL" if key == "h" else "FCFS"
        for flag, text in pairwise([Token("KEY", ""), *options]):
            if text.type != "NUMBER":
                continue
            place = self._at(text)
            if flag == "m":
                task.threads = values.copies(text, f"the multiplicity of {name}", place)
            elif flag == "r":
                task.replicas = values.count(text, f"the replication of {name}", place)
            elif flag == "z":
                task.think = values.number(text, f"the think time of {name}", place)
            elif flag == "q":
                task.capacity = values.count(text, f"the queue length of {name}", place, 0) or math.inf
            else:
                task.priority = values.count(text, f"the priority of {name}", place, 0)
        if "i" in (key, *options):
            task.threads = math.inf
        return task

    def task_fan(self, key: Token, own: Token, other: Token, text: Token) -> None:
        first, second = (self._draft.tasks.find(name, self._at(name)) for name in (own, other))
        self._draft.fan(first, second, "either_in" if key == "I" else "fan_out", text, self._at(key))

    def _entry(self, name: Token) -> Entry:
        self.described.add(entry := self._draft.entry(str(name), self._at(name)))
        return entry

    def _once(self, of: object, key: Token, name: Token, numbers: list[float]) -> None:
        """Refuse a statement that is repeated with other values. A 0 leaves a value to another statement."""
        known = self._given.setdefault((of, str(key)), [0.0] * PHASES)
        if key != "f" and any(old and new not in (0, old) for old, new in zip(known, numbers, strict=False)):
            raise InputError(f"`{key} {name}` is given twice", "Remove one.", self._at(key))
        numbers[:] = [new if key == "f" else new or old for old, new in zip(known, numbers, strict=False)]
        known[: len(numbers)] = numbers

    def _numbers(self, texts: tuple[Token, ...], what: str, most: int = PHASES) -> list[float]:
        if len(texts) > most:
            remedy = f"Give at most {most}, and end them with -1."
            raise InputError(f"{what} has {len(texts)} values", remedy, self._at(texts[most]))
        return [values.number(text, what, self._at(text)) for text in texts]

    def _set(self, phases: Sequence[Phase], key: Token, name: Token, texts: tuple[Token, ...]) -> None:
        numbers = self._numbers(texts, f"`{key} {name}`")
        if key == "f" and not set(numbers) <= {0, 1}:
            remedy = "Write 0 for a stochastic phase, and 1 for a deterministic one."
            raise InputError(f"`f {name}` has a value that is neither 0 nor 1", remedy, self._at(key))
        if key == "M":
            self._draft.ignore(f"`M {name}`")
            return
        self._once(phases[0], key, name, numbers)
        for phase, number in zip(phases, numbers, strict=False):
            setattr(phase, _FIELDS[key], bool(number) if key == "f" else number)

    def phases(self, key: Token, name: Token, *texts: Token) -> Entry:
        self._set((entry := self._entry(name)).phases, key, name, texts)
        return entry

    def calls(self, key: Token, name: Token, other: Token, *texts: Token) -> object:
        entry, place = self._entry(name), self._at(key)
        target = self._draft.entry(str(other), self._at(other))
        numbers = self._numbers(texts, f"`{key} {name} {other}`", PHASES if key in "yz" else 1)
        if key in "io":
            self._draft.fan(entry.task, target.task, "fan_in" if key == "i" else "fan_out", texts[0], place)
            return None
        for phase, mean in zip(entry.phases, numbers, strict=False):
            self._draft.call(
                name, entry.forwards if key == "F" else phase.calls, Call(target, mean, place, _KINDS[key])
            )
        return entry, _KINDS[key], target

    def single(self, key: Token, name: Token, text: Token) -> Entry:
        entry, what = self._entry(name), f"the {'arrival rate' if key == 'a' else 'priority'} of {name}"
        self._once(entry, key, name, numbers := [values.number(text, what, self._at(text))])
        if key == "a":
            entry.arrival_rate = numbers[0]
        else:
            entry.priority = values.whole(numbers[0], what, self._at(text), 0)
        return entry

    def histogram(self, key: Token, name: Token, *_: Token) -> None:
        self._draft.entry(str(name), self._at(name))
        self._draft.ignore(f"`{key} {name}`")

    def bound(self, name: Token, start: Token) -> None:
        if self._draft.starts.setdefault(self._entry(name), (str(start), self._at(start)))[0] != start:
            raise InputError(f"{name} begins with two activities", "Remove one.", self._at(start))

    def _activity(self, name: Token) -> Phase:
        return self.owner.activities.setdefault(str(name), Phase())

    def value(self, key: Token, name: Token, text: Token) -> object:
        self._set([self._activity(name)], key, name, (text,))
        return self.owner, str(name)

    def request(self, key: Token, name: Token, other: Token, text: Token) -> object:
        target, place = self._draft.entry(str(other), self._at(other)), self._at(key)
        if key in "io":
            self._draft.fan(self.owner, target.task, "fan_in" if key == "i" else "fan_out", text, place)
        elif key == "F":
            raise InputError("an activity cannot forward", "Give `F` to its entry.", place)
        else:
            mean = values.number(text, f"`{key} {name} {other}`", self._at(text))
            self._draft.call(name, self._activity(name).calls, Call(target, mean, place, _KINDS[key]))
        return (self.owner, str(name)), _KINDS.get(key), target

    def spread(self, key: Token, name: Token, *_: Token) -> None:
        self._draft.ignore(f"`{key} {name}`")

    def precedence(self, before: Any, after: Any) -> None:
        *parts, quorum = before.children
        place, signs = location_of(before, self._file), {str(each) for each in parts[1::2]}
        if len(signs) > 1 or (quorum and "&" not in signs):
            raise InputError("a join has both & and +, or a quorum without &", "Write one kind.", place)
        precedence = Precedence([str(each.children[0]) for each in parts[::2]], place, "&" in signs)
        precedence.quorum = values.count(quorum, "the quorum", place, 0) if quorum else 0
        for name, *entries in (each.children for each in parts[::2]):
            for entry in entries:
                self._draft.reply(
                    self._draft.entry(str(entry), self._at(entry)), self.owner, str(name), place
                )
        number: float | None = None
        for token in (each for each in after.children if each.type not in ("AND", "OR")) if after else ():
            if token.type == "NAME":
                precedence.after.append((str(token), 1.0 if after.data == "together" else number))
            number = (
                None if token.type == "NAME" else values.number(token, "a chance or a count", self._at(token))
            )
        precedence.split = _SPLITS[after.data] if after else "or"
        self.owner.precedences.append(precedence)
