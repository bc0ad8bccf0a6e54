"""Running a program. All of it is compiled first, so that a wrong name is found before any work is done."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal

from tcgen._base import progress
from tcgen._base.errors import InputError, LimitError, Location, TcgenError
from tcgen._base.recursion import deep_stack
from tcgen._io.model_file import ModelFile
from tcgen._methods.options import Options
from tcgen.formats._faults import Faults

from .._language.changes import Action
from .._language.definition import Definition
from .._language.expressions import Formula
from .._language.routes import flows_of
from .._language.selectors import Site
from .._language.statements import Statement
from .._language.system import JobClass
from .._language.variables import Variable, shown
from .displays import Displays
from .outputs import Listing, Output
from .solving import Solver

MOST_STEPS = 1_000_000
#: What one solution of the model counts for.
SOLUTION_STEPS = 200
_BLOCKS = ("if", "while", "loop")
_MORE_STEPS = "or raise the limit with --max-steps."


class Interpreter:
    """Runs a program, within a limit on its steps.

    A step is a statement, a pass of a loop, or a number in a report, a table or a plot.
    """

    def __init__(
        self,
        model_file: ModelFile,
        method: str | None = None,
        options: Options | None = None,
        max_steps: float | None = None,
    ) -> None:
        if max_steps is not None and not max_steps >= 1:
            raise InputError(f"the limit of {max_steps:g} steps allows nothing", "Give at least 1.")
        self.definition = definition = Definition(model_file)
        self.solver = Solver(
            definition.system,
            model_file.registry,
            method,
            options or Options(),
            lambda: self._charge(SOLUTION_STEPS),
        )
        self.steps, self._limit = 0, max_steps or MOST_STEPS
        self._displays = Displays(definition, self.solver.statistics, self._charge)
        self._emit: Callable[[Output], None] = lambda _output: None
        #: The loops that are running, with their counters.
        self._loops: list[tuple[Location, Variable | None, int]] = []
        self._failed: Location | None = None
        self._faults = Faults()
        # `--set` replaces a variable's first LET outside any block, or gives a value to one that has none.
        self._assigned = {each for each in definition.variables if each.cells[0] is not None}
        self._written: set[Variable] = set()
        self._nested = 0
        definition.measure = self._measure
        with self._faults.part():
            flows_of(definition.system)
        with deep_stack():
            self._body = self._block(definition.program.evaluation)
        self._faults.finish()
        for variable in definition.variables:
            if not (variable.is_array or variable in self._assigned or variable in self._written):
                variable.cells[0] = definition.parameter(variable.name, None)
        definition.parameters()

    def run(self, emit: Callable[[Output], None]) -> None:
        """Hand each output to `emit` as soon as it is there."""
        self._emit = emit
        for lines in self.definition.listings:
            emit(Listing(lines))
        try:
            with deep_stack():
                self._body()
        except TcgenError as error:
            counters = [f"{v.title(cell)} = {shown(v.cells[cell] or 0)}" for _, v, cell in self._loops if v]
            notes = [f"with {', '.join(counters[-5:])}"] * bool(counters)
            at, blamed = self._failed, error.place
            if at and blamed and (blamed.file != at.file or blamed < at):
                notes.insert(
                    0, f"when line {at.line} is run" if blamed.file == at.file else f"when {at} is run"
                )
            if notes and self.steps <= self._limit:
                error.cause += f" ({' '.join(notes)})"
            raise

    def _measure(self, statistic: str, classes: Sequence[JobClass], sites: Sequence[Site]) -> float:
        self._charge(len(classes) * len(sites) // 10)
        return self.solver.statistics().total(statistic, classes, sites)

    def _charge(self, steps: int) -> None:
        before, self.steps = self.steps, self.steps + steps
        if self.steps > self._limit:
            subject, place = ("this loop", self._loops[-1][0]) if self._loops else ("the program", None)
            cause = f"{subject} has not ended within the limit of {self._limit:,.0f} steps"
            raise LimitError(cause, f"See that it ends, {_MORE_STEPS}", place)
        if before // SOLUTION_STEPS != self.steps // SOLUTION_STEPS:
            progress.status(f"running: {self.steps:,} steps, {self.solver.methods.total():,} solutions")

    def _block(self, statements: list[Statement]) -> Action:
        actions: list[tuple[Action, Location]] = []
        self._nested += 1
        for statement in statements:
            inner = (statement.body, statement.otherwise or []) if statement.kind in _BLOCKS else ()
            blocks = [self._block(each) for each in inner]
            self.definition.at = statement.place
            with self._faults.part():
                actions.append((self._action(statement, blocks), statement.place))
        self._nested -= 1

        def run() -> None:
            for action, place in actions:
                try:
                    self._charge(1)
                    action()
                except TcgenError as error:
                    error.place = error.place if error.place and error.place.line else place
                    self._failed = self._failed or place
                    raise

        return run

    def _action(self, statement: Statement, blocks: list[Action]) -> Action:
        if statement.kind.startswith("modify"):
            return self.definition.modification(statement)
        if statement.kind == "let" or blocks:
            action: Action = getattr(self, f"_{statement.kind}")(statement, *blocks)
            return action
        display = getattr(self._displays, statement.kind)(*statement.parts)

        def show() -> None:
            for output in display():
                self._emit(output)

        return show

    def _let(self, statement: Statement) -> Action:
        variable, index = self.definition.cell(*statement.parts[0].children)
        formula, given = self.definition.formula(statement.parts[1]), None
        self._written.add(variable)
        if self._nested == 1 and not variable.is_array and variable not in self._assigned:
            self._assigned.add(variable)
            given = self.definition.parameter(variable.name, None)

        def assign() -> None:
            variable.cells[index()] = formula() if given is None else given

        return assign

    def _if(self, statement: Statement, body: Action, otherwise: Action) -> Action:
        holds = self.definition.condition(statement.parts[0])
        return lambda: body() if holds() else otherwise()

    def _while(self, statement: Statement, body: Action, _: Action) -> Action:
        holds = self.definition.condition(statement.parts[0])

        def repeat() -> None:
            self._loops.append((statement.place, None, 0))
            while holds():
                self._charge(1)
                body()
            self._loops.pop()

        return repeat

    def _loop(self, statement: Statement, body: Action, _: Action) -> Action:
        counter, *trees = statement.parts
        variable, index = self.definition.cell(*counter.children)
        self._written.add(variable)
        formulas: list[Formula] = [
            (lambda: 1.0) if tree is None else self.definition.formula(tree) for tree in trees
        ]

        def repeat() -> None:
            bounds, cell = [formula() for formula in formulas], index()
            if any(map(math.isnan, bounds)) or not bounds[2]:
                cause = "this loop goes from {} to {} by {}".format(*map(shown, bounds))
                raise InputError(cause, "Give it numbers, and a step other than 0.", statement.place)
            # In decimals, three steps of 0.1 from 0.3 end at 0 and not just below it.
            first, last, step = (Decimal(repr(bound)) for bound in bounds)
            passes = math.floor((last - first) / step + Decimal("1e-9")) + 1
            if passes > self._limit:
                cause = f"this loop has more passes than the limit of {self._limit:,.0f} steps"
                raise LimitError(cause, f"Take larger steps, {_MORE_STEPS}", statement.place)
            self._loops.append((statement.place, variable, cell))
            for number in range(passes):
                value = first + number * step
                variable.cells[cell] = float(last if abs((last - value) / step) < 1e-9 else value)
                self._charge(1)
                body()
            self._loops.pop()

        return repeat
