"""Reading a PRISM model, and its property file if it has one."""

from dataclasses import replace
from pathlib import Path

from tcgen._base.errors import InputError, Location, suggest
from tcgen._base.recursion import deep_stack
from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen._model.expr import ZERO, Expr, as_number, total, where
from tcgen._model.model import Measure, Model, Reward, State
from tcgen._model.queries import is_summary
from tcgen._model.updates import Count, Counter
from tcgen._problem.description import Description

from .._parsing import location_of
from . import _properties as properties
from ._classes import transition_classes
from ._composition import Process, compose
from ._expressions import Translator
from ._initial import Box, initial_boxes, is_single, several_states, with_prelude
from ._modules import Modules
from ._names import Names
from ._syntax import GRAMMAR, Syntax, other_type, parts, unquoted


def read(model_file: ModelFile) -> Description:
    file = model_file.path
    tree = GRAMMAR.parse(model_file.read_text(), file)
    discrete = _is_discrete(tree, file)
    overrides = Overrides(model_file.parameters)
    names = Names(file, overrides)
    names.collect(tree)
    translator = Translator(names)
    with deep_stack():
        _evaluate_constants(translator)
        modules = Modules(tree, translator, discrete)
        for name, definition in names.formulas.items():
            translator.lookup(name, definition)
        labels = {name: translator.expect(definition, bool) for name, definition in names.labels.items()}
        process = compose(modules.all, _at_most_one(tree, "system", file), file)
        actions = {"", *process, *(c.action for module in modules.all.values() for c in module.commands)}
        rewards, counts = _rewards(tree, translator, actions)
        start, boxes, place = _initial(tree, modules, translator, model_file.properties is not None)
        model = _model(file, modules, tuple(low for low, _ in boxes[0].values()), process, counts, discrete)
        subject = properties.PrismModel(model, translator, labels, rewards)
        if not is_single(boxes):
            model, subject.reachable = with_prelude(model, boxes, place)
            subject.start = start
        measures, queries = (
            (_own_measures(model, rewards, labels), ())
            if model_file.properties is None
            else properties.for_prism(model_file.properties, subject)
        )
    if not is_single(boxes) and (measures or not all(is_summary(each.formula) for each in queries)):
        raise several_states(place)
    model = replace(model, measures=measures)
    return Description(
        lambda _room: model, queries=queries, parameters=overrides.finish(file), condition=subject.condition
    )


def _at_most_one(tree: Syntax, kind: str, file: str) -> Syntax | None:
    found = parts(tree, kind)
    if len(found) > 1:
        what = {"system": "system ... endsystem", "initial": "init ... endinit"}.get(kind, "model type")
        raise InputError(f"this is a second {what}", "Remove one of the two.", location_of(found[1], file))
    return found[0] if found else None


def _is_discrete(tree: Syntax, file: str) -> bool:
    if Path(file).suffix.lower() == ".nm":
        raise other_type("a .nm file, which holds an mdp (a Markov decision process),", Location(file))
    if (declared := _at_most_one(tree, "model_type", file)) is None:
        cause = "the file names no model type, which to PRISM means mdp (a Markov decision process)"
        raise InputError(cause, "Begin it with ctmc or dtmc.", Location(file, 1, 1))
    return declared.children[0].lower() in ("dtmc", "probabilistic")


def _evaluate_constants(translator: Translator) -> None:
    """Evaluate the constants that have a value. One without is an error only where it is used."""
    names = translator.names
    for name, constant in names.constants.items():
        if constant.definition is not None or names.overrides.get(name) is not None:
            translator.lookup(name, constant.name)


def _initial(
    tree: Syntax, modules: Modules, translator: Translator, every: bool
) -> tuple[Expr | None, list[Box], Location]:
    """The condition of `init ... endinit` if there is one, the initial states, and where they are given."""
    if (block := _at_most_one(tree, "initial", translator.names.file)) is None:
        return (
            None,
            [{c: (value, value) for c, value in modules.initial.items()}],
            Location(translator.names.file),
        )
    for variable in tree.find_data("variable"):
        if variable.children[-1] is not None:
            cause = f"{variable.children[0]} has an initial value, and the model has init ... endinit too"
            raise InputError(cause, "Use only one of the two ways.", translator.place(variable))
    condition = translator.expect(block.children[1], bool)
    place = translator.place(block)
    return condition, initial_boxes(condition, list(modules.initial), place, every), place


def _rewards(
    tree: Syntax, translator: Translator, actions: set[str]
) -> tuple[dict[str, Reward], dict[str, list[Count]]]:
    """The reward structures in their order, and what the firings of each action add to them."""
    rewards: dict[str, Reward] = {}
    counts: dict[str, list[Count]] = {}
    for number, structure in enumerate(parts(tree, "rewards"), 1):
        name = unquoted(structure.children[1]) if structure.children[1] else f"reward {number}"
        if name in rewards:
            cause = f'there are two reward structures named "{name}"'
            raise InputError(cause, "Give one of them another name.", translator.place(structure))
        earned: dict[str | None, list[Expr]] = {}
        for item in parts(structure):
            *label, guard, value = item.children
            action = str(label[0] or "") if label else None
            if action is not None and action not in actions:
                remedy = suggest(action, sorted(actions - {""}), "actions")
                raise InputError(f"no command has the action [{action}]", remedy, translator.place(item))
            amount = where(translator.expect(guard, bool), translator.expect(value, float), 0)
            earned.setdefault(action, []).append(amount)
        state, counter = total(earned.pop(None, [])), Counter(name)
        for action, amounts in earned.items():
            if (amount := total(amounts)) is not ZERO:
                counts.setdefault(action or "", []).append(Count(counter, amount))
        rewards[name] = Reward(state, (counter,) if earned else ())
    return rewards, counts


def _model(
    file: str,
    modules: Modules,
    initial: State,
    process: Process,
    counts: dict[str, list[Count]],
    discrete: bool,
) -> Model:
    classes, refusals = transition_classes(process, counts, discrete)
    warnings = tuple(dict.fromkeys(modules.warnings))
    return Model(file, tuple(modules.initial), initial, classes, (), discrete, refusals, warnings)


def _own_measures(model: Model, rewards: dict[str, Reward], labels: dict[str, Expr]) -> tuple[Measure, ...]:
    """The reward structures and the labels; in a model that has neither, the variables."""
    measures = [Measure(name, reward) for name, reward in rewards.items()]
    for name, condition in labels.items():
        measures.append(Measure(f'"{name}"' if name in rewards else name, Reward(as_number(condition))))
    return tuple(measures or (Measure(each.name, Reward(each)) for each in model.components))
