"""The definition section: it is carried out statement by statement, and leaves a `System`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from lark import Token

from tcgen._base.errors import InputError, LimitError, Location, suggest
from tcgen._base.recursion import deep_stack
from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen.formats._faults import Faults

from .changes import Changes, routed_twice
from .listing import listing
from .statements import Statement
from .syntax import parse
from .system import Array, Centre, JobClass, Load, Service, Submodel, System, Workload
from .tokens import text_of
from .variables import MOST_ELEMENTS, Variable, amount, whole

MOST_CENTRES = 10_000
MOST_CLASSES = 1000
_OPTIONS = (
    "ACCURACY CENTRES CENTERS CLASSES COLWIDTH LABELS LABLENGTH MARGIN NODES PAGELENGTH PAGEWIDTH"
    " PLOTLENGTH PLOTTITLE PLOTWIDTH SYMBOLS THRU_SOLVE VARIABLES WORKLOADS"
)


class Definition(Changes):
    """A program's definition section, carried out. `listings` are what its PARAMS statements showed."""

    def __init__(self, model_file: ModelFile) -> None:
        self.program = parse(model_file)
        super().__init__(System(self.program.name, model_file.path))
        self.accuracy: int | None = None
        self.listings: list[list[str]] = []
        self.complete = False
        self._given = {name.casefold().replace(" ", ""): name for name in model_file.parameters}
        self._overrides = Overrides(model_file.parameters)
        self._parameters: dict[str, float] = {}
        self._faults, self._cells = Faults(), 0
        with deep_stack():
            self._carry_out(self.program.definition, self.system.whole)
        self._faults.finish()
        for kind, declared in (("WORKLOAD", self.system.workloads), ("CENTRE", self.system.centres)):
            if not len(declared):
                raise InputError(
                    f"the model has no {kind}", "Declare one before BEGIN.", Location(model_file.path)
                )
        self.complete = True

    def parameter(self, name: str, default: float | None) -> float | None:
        """Declare a name that `--set` may give, in any letter case; and its value."""
        value = self._overrides.get(self._given.get(name.casefold(), name), default)
        if value is None:
            return None
        if math.isinf(value):
            raise InputError(
                f"{name} is set to {value}", "Give it a finite value.", Location(self.system.file)
            )
        self._parameters[name] = float(value)
        return float(value)

    def parameters(self) -> dict[str, float]:
        """Return the value of each parameter, once all are declared."""
        self._overrides.finish(self.system.file)
        return self._parameters

    def unset(self, variable: Variable, cell: int, place: Location) -> float:
        """Refuse a variable that nothing has set, since a forgotten LET would give another model."""
        if self.complete:
            return 0.0
        name = variable.title(cell)
        if (value := self.parameter(name, None)) is None:
            remedy = f"Put LET {name} = ...; before this, or give --set {name}=VALUE."
            raise InputError(f"{name} has no value yet", remedy, place)
        variable.cells[cell] = value
        return value

    def params(self, part: Any, name: Token | None) -> Callable[[], list[str]]:
        """A PARAMS statement."""
        kind = part.children[0].type
        labels = self.system.sites if kind == "CENTRE" else self.system.workloads
        subject = None if name is None else labels.find(name, self.place(name))
        return lambda: listing(self.system, kind, subject)

    def _carry_out(self, statements: list[Statement], home: Submodel) -> None:
        for statement in statements:
            self.at = statement.place
            with self._faults.part():
                if statement.kind.startswith("modify"):
                    self.modification(statement)()
                else:
                    getattr(self, f"_define_{statement.kind}")(statement, home)

    def _define_options(self, statement: Statement, home: Submodel) -> None:
        for name, value in (option.children for option in statement.parts):
            if name.upper() not in _OPTIONS.split():
                remedy = suggest(name, _OPTIONS.split(), "options")
                self._faults.add(f"there is no option {name}", remedy, self.place(name))
            elif name.upper() == "ACCURACY":
                self.accuracy = whole(float(value), "ACCURACY", 15, self.place(value))

    def _define_variables(self, statement: Statement, home: Submodel) -> None:
        for name, size in (tree.children for tree in statement.parts):
            with self._faults.part():
                place = self.place(name)
                variable = self.variables.add(name, Variable(str(name), size is not None, [None]), place)
                count = 1 if size is None else self._size(name, size, MOST_ELEMENTS)
                self._cells += count
                if self._cells > MOST_ELEMENTS:
                    cause = f"the variables have more elements than the limit of {MOST_ELEMENTS:,}"
                    raise LimitError(cause, "Make the arrays smaller.", place)
                variable.cells *= count

    def _size(self, name: Token, tree: Any, most: int) -> int:
        return whole(self.formula(tree)(), f"the size of {name}", most, self.place(tree))

    def _define_let(self, statement: Statement, home: Submodel) -> None:
        variable, index = self.cell(*statement.parts[0].children)
        cell, value = index(), 1.0
        try:
            value = self.formula(statement.parts[1])()
        finally:  # even after an error it has a value, so that its uses add no more
            first, variable.cells[cell] = variable.cells[cell] is None, value
        if first:
            variable.cells[cell] = self.parameter(variable.title(cell), value)

    def _define_model(self, statement: Statement, home: Submodel) -> None:
        if statement.parts[0] is not None:
            self.system.name = text_of(statement.parts[0])

    def _define_params(self, statement: Statement, home: Submodel) -> None:
        self.listings.append(self.params(*statement.parts)())

    def _define_workload(self, statement: Statement, home: Submodel) -> None:
        name, priority, labels, clause = statement.parts
        place = self.place(name)
        workload = self.system.workloads.add(name, Workload(str(name), place, priority is not None), place)
        for label in labels.children if labels else [name]:
            with self._faults.part():
                job_class = JobClass(str(label), f"{name}:{label}" if labels else str(name), workload)
                workload.classes.add(label, job_class, self.place(label))
        if len(self.system.classes) > MOST_CLASSES:
            cause = f"the model has more classes than the limit of {MOST_CLASSES:,}"
            raise LimitError(cause, "Merge some.", place)
        load = self.load(clause, workload)()
        old = load.population if load.closed else load.arrival
        new = self._setting(f"{name}.{clause.data}", old, place)
        if new != old:
            load = Load(((new, 1.0),)) if load.closed else replace(load, arrival=new)
        workload.load = load

    def _setting(self, name: str, default: float, place: Location) -> float:
        return amount(self.parameter(name, default) or 0.0, name, place)

    def _define_centre(self, statement: Statement, home: Submodel) -> None:
        site, specification = statement.parts
        (name, size), place, sites = site.children, self.place(site), self.system.sites
        if name.upper() in ("ENTRY", "EXIT", "ALL"):
            raise InputError(f"{name} cannot be the name of a centre", "Choose another.", place)
        if size is None:
            new = [Centre(str(name), home, Service("MICRO"))]
            sites.add(name, new[0], place)
        else:
            count, array = self._size(name, size, MOST_CENTRES), sites.get(name)
            if not isinstance(array, Array) or count <= len(array.members):
                sites.add(name, array := Array(str(name)), place)
            numbers = range(len(array.members) + 1, count + 1)
            new = [Centre(f"{array.name}({number})", home, Service("MICRO")) for number in numbers]
            array.members += new
        self.system.centres += new
        if len(self.system.centres) > MOST_CENTRES:
            cause = f"the model has more centres than the limit of {MOST_CENTRES:,}"
            raise LimitError(cause, "Let a few stand for many.", place)
        service = self.service(specification, name)()
        if service.timeall is not None:
            service = replace(service, timeall=self._setting(f"{name}.timeall", service.timeall, place))
        for centre in new:
            centre.service = service

    def _define_submodel(self, statement: Statement, home: Submodel) -> None:
        name = statement.parts[0]
        submodel = Submodel(str(name), home)
        with self._faults.part():
            self.system.sites.add(name, submodel, self.place(name))
        self._carry_out(statement.body, submodel)

    def _define_route(self, statement: Statement, home: Submodel) -> None:
        name, *trees = statement.parts
        workload = self.workload(name)
        sound = []
        for tree in trees:  # one by one first, to find the errors of all
            with self._faults.part():
                self.branches([tree], workload, home)
                sound.append(tree)
        for stop, branch in self.branches(sound, workload, home)().items():
            if workload.routes.setdefault(stop, branch) is not branch:
                raise routed_twice(stop, branch.place)
