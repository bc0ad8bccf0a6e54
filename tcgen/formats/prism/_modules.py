"""Variables, modules and their commands."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location, OutgrownError, suggest
from tcgen._model.expr import LARGEST, ONE, TRUE, Component, Expr, total
from tcgen._model.trees import interval, spans_under
from tcgen._model.updates import Refuse

from ._expressions import Translator
from ._faults import restricted
from ._names import Names, Typed
from ._syntax import Syntax, parts

#: By how much a command's probabilities may miss 1, as in PRISM. They are then scaled to sum to 1.
_SLACK = 1e-5
_ROUNDING = 1e-14


class Branch(NamedTuple):
    weight: Expr
    values: dict[Component, Expr]


@dataclass(frozen=True, eq=False)
class Command:
    """A guarded command. Its `faults` count in the states in which it can fire."""

    module: str
    action: str
    guard: Expr
    branches: tuple[Branch, ...]
    faults: tuple[Refuse, ...]
    place: Location


@dataclass
class Module:
    name: str
    body: Syntax
    translator: Translator
    commands: list[Command] = field(default_factory=list)


class Modules:
    """The modules of a file, with copies written out.

    `initial` has the values that declarations give, and `faults` those of the guards. A variable without a
    range can fall by `depth` below 0, or below its initial value if that is negative.
    """

    def __init__(self, tree: Syntax, translator: Translator, discrete: bool, depth: int) -> None:
        self._depth = depth
        self.faults: list[Refuse] = []
        self._plain, self._names, self._discrete = translator, translator.names, discrete
        self._trees: dict[str, Syntax] = {}
        self.variables: dict[str, Component] = {}
        self.initial: dict[Component, int] = {}
        self.warnings: list[str] = []
        for each in parts(tree, "module", "copy"):
            if self._trees.setdefault(str(each.children[0]), each) is not each:
                cause = f"there are two modules named {each.children[0]}"
                raise InputError(cause, "Give one of them another name.", translator.place(each))
        if not self._trees:
            raise InputError("the model has no module", "Add one.", Location(self._names.file))
        self.all = {name: self._written_out(name) for name in self._trees}
        if sum(len(module.body.children) for module in self.all.values()) > limits.TRANSITION_CLASSES:
            cause = f"the copies have more commands than the limit of {limits.TRANSITION_CLASSES:,}"
            raise LimitError(cause, "Count identical modules in one variable.", Location(self._names.file))
        found = [(each.children[0], "", translator) for each in parts(tree, "global_variable")]
        found += [
            (each, m.name, m.translator) for m in self.all.values() for each in parts(m.body, "variable")
        ]
        names = [self._declare(*each) for each in found]
        for name, each in zip(names, found, strict=True):
            self.variables[name] = self._variable(name, *each)
        for name, each in self.variables.items():
            self._names.values[name] = Typed(each > 0, bool) if each.flag else Typed(each, int)
        for module in self.all.values():
            module.commands = [self._command(each, module) for each in parts(module.body, "command")]

    def _written_out(self, name: str) -> Module:
        tree, place = self._trees[name], self._plain.place(self._trees[name])
        renaming: Mapping[str, str] = {}
        for _ in range(limits.NESTING):
            if tree.data == "module":
                return Module(name, tree, Translator(self._names, renaming) if renaming else self._plain)
            inner = _renaming(tree, self._names, self._plain)
            renaming = {**renaming, **{old: renaming.get(new, new) for old, new in inner.items()}}
            base = tree.children[1]
            if base not in self._trees:
                remedy = suggest(base, self._trees, "modules")
                raise InputError(f"there is no module {base}", remedy, self._plain.place(base))
            tree = self._trees[base]
        cause = f"the module {name} is a copy of itself, or of a chain of {limits.NESTING} copies"
        raise InputError(cause, "Copy a module that is written out.", place)

    def _declare(self, tree: Syntax, owner: str, translator: Translator) -> str:
        name = str(tree.children[0])
        if not translator.renaming:
            self._names.declare(name, tree)
            return name
        remedy = f"A copy must give each variable a new name, as in [{name}={name}2]."
        name = translator.renaming.get(name, name)
        self._names.declare(name, self._trees[owner], remedy)
        return name

    def _variable(self, name: str, tree: Syntax, owner: str, translator: Translator) -> Component:
        _, domain, given = tree.children
        place = translator.place(tree)
        flag = domain.children == ["bool"]
        start = None
        if given is not None:
            start = int(translator.fixed(given, bool if flag else int, f"the initial value of {name}").data)
        high: int | None
        if domain.data == "range":
            low, high = (translator.fixed(end, int, f"the range of {name}").data for end in domain.children)
            if low > high:
                raise InputError(f"the range {low}..{high} of {name} is empty", "Correct its ends.", place)
        else:
            low, high = (
                (0, 1) if flag else (max(min(0, start or 0) - self._depth, min(-LARGEST, start or 0)), None)
            )
        if max(-low, high or 0, start or 0) > LARGEST:
            raise LimitError(f"the range of {name} goes past ±{LARGEST:,}", "Narrow it.", place)
        start = (0 if high is None else low) if start is None else start
        if start < low or (high is not None and start > high):
            cause = f"the initial value {start} of {name} is outside {low}..{high}"
            raise InputError(cause, "Change it, or widen the range.", translator.place(given))
        component = Component(name, low, high, owner, place, flag)
        self.initial[component] = start
        return component

    def _command(self, tree: Syntax, module: Module) -> Command:
        _, action, guard, *choices = tree.children
        translator, place = module.translator, module.translator.place(tree)
        with translator.faults.apart() as faults:
            condition = translator.expect(guard, bool)
        self.faults += faults
        with translator.faults.apart() as faults:
            weights = [
                translator.expect(c.children[0], float) if c.data == "branch" else ONE for c in choices
            ]
        if self._discrete:
            whole = total(weights)
            improper = ~((whole >= 1 - _SLACK) & (whole <= 1 + _SLACK))
            cause = "the probabilities of this command do not sum to 1"
            faults += restricted([Refuse(improper, cause, "Correct them; rates need a ctmc.", place)], TRUE)
            if not whole.is_constant or _ROUNDING < abs(whole.data - 1) <= _SLACK:
                weights = [weight / whole for weight in weights]
                if whole.is_constant:
                    self.warnings.append(f"{place}: the probabilities sum to {whole.data:.15g}; scaled to 1")
        branches = []
        for weight, choice in zip(weights, choices, strict=True):
            with translator.faults.apart() as found:
                branches.append(Branch(weight, self._update(choice.children[-1], module)))
            found += _too_deep(branches[-1].values, condition, place)
            faults += restricted(found, weight > 0) if found else []
        label = translator.renaming.get(action, str(action)) if action else ""
        return Command(module.name, label, condition, tuple(branches), tuple(faults), place)

    def _update(self, tree: Syntax, module: Module) -> dict[Component, Expr]:
        values: dict[Component, Expr] = {}
        for target, value in (each.children for each in tree.children):
            name = module.translator.renaming.get(target[:-1], target[:-1])
            place = module.translator.place(target)
            if (variable := self.variables.get(name)) is None:
                raise InputError(
                    f"there is no variable {name}", suggest(name, self.variables, "variables"), place
                )
            if variable.owner not in ("", module.name):
                cause = f"{module.name} cannot change {name}, which belongs to {variable.owner}"
                raise InputError(cause, "Synchronise the two on an action, or make it global.", place)
            if variable in values:
                raise InputError(f"{name} is set twice in one update", "Remove one of the two.", place)
            values[variable] = module.translator.expect(value, bool if variable.flag else int)
        return values


def _renaming(tree: Syntax, names: Names, translator: Translator) -> dict[str, str]:
    renaming: dict[str, str] = {}
    for old, new in (each.children for each in parts(tree)):
        if old in renaming:
            raise InputError(f"{old} is renamed twice", "Remove one of the two.", translator.place(old))
        for name in (old, new):
            if name in names.formulas:
                cause = f"the formula {name} cannot take part in a renaming: it is expanded first"
                raise InputError(cause, "Rename the variables and constants in it.", translator.place(name))
        renaming[str(old)] = str(new)
    return renaming


def _too_deep(values: Mapping[Component, Expr], guard: Expr, place: Location) -> list[Refuse]:
    """Where an update takes a variable without a range lower than there is room for."""
    return [
        Refuse(value < c.low, f"{c.name} falls below {c.low:,}", "Give it a range.", place, OutgrownError)
        for c, value in values.items()
        if not c.capped and interval(value, spans_under(guard))[0] < c.low
    ]
