"""From PML text to a program: variables are evaluated, macros expanded and files included."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location, suggest
from tcgen._base.recursion import deep_stack
from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides

from .._faults import Faults
from .._notation import comma_in_number
from .._parsing import Grammar
from ._statements import DISCIPLINES, STATISTICS, Program, Table
from ._values import Binding, Values

_WORDS = {"NAME": "a name", "NUMBER": "a number", "PATTERN": "a 'pattern'", "STRING": 'a "file"'}
_GRAMMAR = Grammar(Path(__file__).with_name("pml.lark"), _WORDS)
_DEEPEST = 50


class _Macro(NamedTuple):
    name: str
    parameters: list[str]
    body: list[Any]
    file: str


def expand(model_file: ModelFile, overrides: Overrides) -> Program:
    expansion = _Expansion(model_file, overrides)
    with deep_stack():
        expansion.read(model_file.read_text(), model_file.path)
    expansion.faults.finish()
    return expansion.program


def _parse(text: str, file: str) -> list[Any]:
    try:
        return _GRAMMAR.parse(text, file).children
    except InputError as error:
        place = error.place or Location(file)
        rest = text.split("\n")[place.line - 1][place.column - 1 :]
        if rest.startswith("/*"):
            raise InputError("this comment is never closed", "End it with */.", place) from None
        for number in re.finditer(r"\d+(,\d+)+", text.split("\n")[place.line - 1]):
            if number.start() < place.column <= number.end():
                raise comma_in_number(number[0], place) from None
        raise


class _Expansion:
    def __init__(self, model_file: ModelFile, overrides: Overrides) -> None:
        self.program, self.faults = Program(), Faults()
        self._request, self._overrides = model_file, overrides
        self._variables: dict[str, Binding] = {}
        self._macros: dict[str, _Macro] = {}
        self._files: list[str] = []
        self._calls: list[_Macro] = []
        self._text_left = limits.TEXT_BYTES

    def read(self, text: str, file: str) -> None:
        self._files.append(os.path.realpath(file))
        try:
            self._run(_parse(text, file), Values(file, self.program, self._variables))
        finally:
            self._files.pop()

    def _run(self, statements: list[Any], values: Values) -> None:
        for index, tree in enumerate(statements):
            self.program.spend(10, values.place(tree))
            if tree.data != "end":
                with self.faults.part():
                    getattr(self, f"_{tree.data}")(values, *tree.children)
            elif index + 1 < len(statements):
                self.faults.add("statements follow this END", "Move it to the end.", values.place(tree))

    def _descend(self, place: Location) -> None:
        if len(self._files) + len(self._calls) > _DEEPEST:
            cause = f"macros and includes are nested deeper than the limit of {_DEEPEST}"
            raise LimitError(cause, "Nest them less.", place)

    def _assign(self, values: Values, name: Any, tree: Any) -> None:
        if name.upper() in DISCIPLINES or name.casefold() in values.arguments:
            cause = f"{name} is a discipline or a macro's parameter, and cannot be assigned"
            raise InputError(cause, "Choose another name.", values.place(name))
        known = self._variables.get(name.casefold())
        try:
            number = values.number(tree)
        except InputError:
            self._variables.setdefault(name.casefold(), Binding(str(name), 1.0))  # so that its uses pass
            raise
        if known is None:
            given = self._overrides.get(str(name), int(number) if number % 1 == 0 else number)
            number = float(given or 0)
        self._variables[name.casefold()] = Binding(str(name), number)

    def _table(self, values: Values, tree: Any, what: str) -> Table:
        table = values.table(tree)
        for entry in table:
            if entry.to is not None and what != "probability":
                raise InputError(
                    "only a route has a class to hop to", "Remove the inner braces.", entry.place
                )
            if entry.value < 0 or (what == "probability" and entry.value > 1 + 1e-9):
                remedy = "It must lie from 0 to 1." if what == "probability" else "It must be at least 0."
                raise InputError(f"this {what} is {entry.value:g}", remedy, entry.place)
        return table

    def _route(self, values: Values, sources: Any, targets: Any, operand: Any) -> None:
        ends = values.nodes(sources.children), values.nodes(targets.children)
        self.program.routes.append((*ends, self._table(values, operand, "probability")))

    def _describe(self, values: Values, nodes: Any, operand: Any) -> None:
        if discipline := values.discipline(operand):
            self.program.disciplines.append((values.nodes(nodes.children), discipline))
        else:
            self.program.rates.append((values.nodes(nodes.children), self._table(values, operand, "rate")))

    def _arrival(self, values: Values, nodes: Any, operand: Any) -> None:
        self.program.arrivals.append((values.nodes(nodes.children), self._table(values, operand, "rate")))

    def _degree(self, values: Values, _keyword: Any, operand: Any) -> None:
        self.program.degrees += self._table(values, operand, "population")

    def _hops(self, values: Values, *groups: Any) -> None:
        spans = [values.span(group.children) for group in groups]
        self.program.spend(sum(last - first + 1 for first, last in spans), values.place(groups[0]))
        self.program.hops.append({job_class for first, last in spans for job_class in range(first, last + 1)})

    def _output(self, values: Values, nodes: Any, *tokens: Any) -> None:
        for word in tokens[::2]:
            if word.upper() not in STATISTICS:
                remedy = suggest(word, STATISTICS, "statistics")
                raise InputError(f"there is no statistic {word}", remedy, values.place(word))
        measures = [STATISTICS[word.upper()] for word in tokens[::2]]
        self.program.outputs.append((values.nodes(nodes.children), measures))

    def _include(self, values: Values, name: Any) -> None:
        place = values.place(name)
        self._descend(place)
        path, text = self._request.included(name[1:-1], place)
        if (real := os.path.realpath(path)) in self._files:
            cycle = " -> ".join(map(os.path.basename, (*self._files[self._files.index(real) :], real)))
            raise InputError(f"the includes form a cycle: {cycle}", "Remove one of them.", place)
        self.program.spend(1000, place)
        self._text_left -= len(text)
        if self._text_left < 0:
            cause = f"the includes are past the limit of {limits.TEXT_BYTES // 2**20} MB"
            raise LimitError(cause, "Include less.", place)
        self.read(text, path)

    def _macro(self, values: Values, name: Any, parameters: Any, *body: Any) -> None:
        names = [str(each) for each in parameters.children if each is not None]
        if len(set(map(str.casefold, names))) < len(names):
            raise InputError(f"{name} has two parameters of one name", "Rename one.", values.place(name))
        self._macros[name.casefold()] = _Macro(str(name), names, list(body), values.file)

    def _call(self, values: Values, name: Any, *trees: Any) -> None:
        place, given = values.place(name), [tree for tree in trees if tree is not None]
        if (macro := self._macros.get(name.casefold())) is None:
            remedy = suggest(name, (each.name for each in self._macros.values()), "macros")
            raise InputError(f"there is no macro {name} at this point", remedy, place)
        if any(each is macro for each in self._calls):
            raise InputError(f"the macro {name} calls itself, without end", "Remove this call.", place)
        if len(given) != len(macro.parameters):
            cause = f"{name} takes {len(macro.parameters)} arguments, not {len(given)}"
            raise InputError(cause, "Put several nodes in [ ], and several values in { }.", place)
        self._descend(place)
        pairs = zip(macro.parameters, given, strict=True)
        arguments = {each.casefold(): values.argument(each, tree) for each, tree in pairs}
        self._calls.append(macro)
        try:
            self._run(macro.body, replace(values, file=macro.file, arguments=arguments))
        finally:
            self._calls.pop()
