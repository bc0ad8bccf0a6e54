"""The SRVN text format."""

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

from lark import Token

from tcgen._base.errors import InputError, Location
from tcgen._layered.model import PHASES, Call, Entry, Scheduling

from .._notation import comma_in_number
from .._parsing import Grammar, location_of
from . import _draft as values
from ._draft import Draft, activities, scripts, semaphores, unsupported

_WORDS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "TEXT": "a title in quotes",
    "KEY": "a letter for the scheduling",
    "_END": "-1",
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
}
_SKIPPED = re.compile(r'#[^\n]*|"(?:[^"\\]|\\[\s\S])*"')
_PRAGMA = re.compile(r"^[ \t]*#pragma[ \t]+([^=\s]+)", re.MULTILINE)
_PROCESSORS: dict[str, Scheduling] = {"f": "FCFS", "i": "FCFS", "s": "PS", "h": "HOL", "p": "PR", "r": "SIRO"}
_OTHER_PROCESSORS = {"c": "fair-share processors", "H": "PS priorities", "P": "PS priorities"}
_OTHER_TASKS = {"P": "polling tasks", "b": "bursty tasks", "u": "uniform tasks", "p": "preemptive tasks"}
_FIELDS = {"s": "demand", "c": "scv", "Z": "think", "f": "deterministic"}


class _Srvn(Grammar):
    def inspect(self, token: Token, depth: int, file: str) -> None:
        if token.type == "KEY" and token in "SWw":
            raise semaphores(location_of(token, file))


_GRAMMAR = _Srvn(Path(__file__).with_name("srvn.lark"), _WORDS)


def declare(text: str, draft: Draft) -> None:
    file = draft.layered.name
    code = _SKIPPED.sub(lambda match: re.sub(r"[^\n]", " ", match[0]), text)
    if script := re.search(r"[$%{]", code):
        before = code[: script.start()]
        raise scripts(Location(file, before.count("\n") + 1, len(before) - before.rfind("\n")))
    try:
        _, *sections = _GRAMMAR.parse(text, file).children
    except InputError as error:
        raise _clearer(error, code) from None
    for name in _PRAGMA.findall(text):
        draft.pragma(name)
    reader = _Statements(draft)
    for section in sections:
        statements: list[Any] = [each for each in section.children if not isinstance(each, Token)]  # type: ignore[union-attr]
        for statement in sorted(statements, key=lambda each: each.data == "task_fan"):
            with draft.faults.part():
                getattr(reader, statement.data)(*statement.children)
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
    if word == "A" and in_entries:
        return activities(place)
    if word in ("R", "C") and re.search(r"-1\s+-1\s*\Z", before[-200:]):
        return scripts(place)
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
        self._given: set[tuple[Entry, str]] = set()
        self.described: set[Entry] = set()

    def _at(self, token: Token) -> Location:
        return location_of(token, self._file)

    def _unknown(self, key: Token, others: dict[str, str], known: str) -> InputError:
        if key in others:
            return unsupported(others[key], self._at(key), f"Use one of {', '.join(known)}.")
        return InputError(f"{key} is no kind of scheduling", f"Use one of {', '.join(known)}.", self._at(key))

    def processor(self, name: Token, key: Token, *options: Token) -> None:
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

    def task(self, name: Token, key: Token, *rest: Token) -> None:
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

    def task_fan(self, key: Token, own: Token, other: Token, text: Token) -> None:
        first, second = (self._draft.tasks.find(name, self._at(name)) for name in (own, other))
        if key == "I":
            self._draft.fan(second, first, "fan_in", text, self._at(key))
        else:
            self._draft.fan(first, second, "fan_out", text, self._at(key))

    def _entry(self, key: Token, name: Token, once: bool = True) -> Entry:
        entry = self._draft.entry(str(name), self._at(name))
        if once and (entry, key) in self._given:
            raise InputError(f"`{key} {name}` is given twice", "Remove one.", self._at(key))
        self._given.add((entry, str(key)))
        self.described.add(entry)
        return entry

    def _numbers(self, texts: tuple[Token, ...], what: str, most: int = PHASES) -> list[float]:
        if len(texts) > most:
            remedy = f"Give at most {most}, and end them with -1."
            raise InputError(f"{what} has {len(texts)} values", remedy, self._at(texts[most]))
        return [values.number(text, what, self._at(text)) for text in texts]

    def phases(self, key: Token, name: Token, *texts: Token) -> None:
        entry = self._entry(key, name)
        numbers = self._numbers(texts, f"`{key} {name}`")
        if key == "f" and not set(numbers) <= {0, 1}:
            remedy = "Write 0 for a stochastic phase, and 1 for a deterministic one."
            raise InputError(f"`f {name}` has a value that is neither 0 nor 1", remedy, self._at(key))
        if key == "M":
            self.histogram(key, name)
            return
        for phase, number in zip(entry.phases, numbers, strict=False):
            setattr(phase, _FIELDS[key], bool(number) if key == "f" else number)

    def calls(self, key: Token, name: Token, other: Token, *texts: Token) -> None:
        entry, place = self._entry(key, name, once=False), self._at(key)
        target = self._draft.entry(str(other), self._at(other))
        numbers = self._numbers(texts, f"`{key} {name} {other}`", PHASES if key in "yz" else 1)
        if key in "io":
            self._draft.fan(entry.task, target.task, "fan_in" if key == "i" else "fan_out", texts[0], place)
            return
        for phase, mean in enumerate(numbers):
            call = Call(target, mean, place, "call" if key == "y" else "send" if key == "z" else "forward")
            self._draft.call(entry, phase, call)

    def single(self, key: Token, name: Token, text: Token) -> None:
        entry = self._entry(key, name)
        if key == "a":
            entry.arrival_rate = values.number(text, f"the arrival rate of {name}", self._at(text))
        else:
            entry.priority = values.count(text, f"the priority of {name}", self._at(text), 0)

    def histogram(self, key: Token, name: Token, *_: Token) -> None:
        self._draft.entry(str(name), self._at(name))
        self._draft.layered.warnings.append(f"`{key} {name}` asks for a distribution, which is not reported")
