"""Reading a PRISM model, and its property file if it has one."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from tcgen._base import limits
from tcgen._base.errors import InputError, Location, NotApplicableError, suggest
from tcgen._base.recursion import deep_stack
from tcgen._generator.translation import FIRST_ROOM
from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen._model.expr import TRUE, ZERO, Expr, as_condition, as_number, total, where
from tcgen._model.model import Measure, Model, Reward, State
from tcgen._model.queries import LongRun, Operator, Query, Summary
from tcgen._model.transitions import Synchronised
from tcgen._model.updates import Count, Counter, Refuse
from tcgen._network.job_measures import Followed
from tcgen._problem.description import Description

from .._parsing import location_of
from . import _properties as properties
from ._classes import transition_classes
from ._composition import Process, compose
from ._expressions import Translator
from ._faults import restricted
from ._initial import Box, initial_boxes, is_satisfiable, is_single, with_prelude
from ._modules import Modules
from ._names import Names
from ._syntax import GRAMMAR, Syntax, parts, unquoted

if TYPE_CHECKING:
    from tcgen._model.timed.model import TimedModel

#: Up to so many classes are simulated as they are.
_FEW_CLASSES = 500


def read(model_file: ModelFile) -> Description:
    file = model_file.path
    tree = GRAMMAR.parse(model_file.read_text(), file)
    overrides = Overrides(model_file.parameters)
    subject, queries = _translated(tree, model_file, overrides, 0)
    subjects = {FIRST_ROOM: subject}

    def translate(room: int) -> Model:
        nonlocal subject
        if room not in subjects:  # a variable without a range has gone too far below 0
            depth = 16 * (room // FIRST_ROOM) ** 3
            subjects[room], queries[:] = _translated(tree, model_file, overrides, depth)
        subject = subjects[room]
        return subject.model

    def timed(followed: Followed, log: bool) -> "TimedModel":
        from tcgen._generator.rule_clocks import with_clocks

        if followed.nodes or log:
            raise NotApplicableError(
                "this model has no jobs to follow", "Leave out --response-time and --log.", Location(file)
            )
        return with_clocks(subject.model)

    # Only the model of clocks can choose the command of each module as it fires.
    model = subject.model
    synchronised = len(model.classes) > _FEW_CLASSES and isinstance(model.classes, Synchronised)
    synchronised &= (
        all(each.capped for each in model.components) or len(model.classes) > limits.TRANSITION_CLASSES
    )
    return Description(
        translate,
        queries=queries,
        parameters=overrides.finish(file),
        condition=lambda text: subject.condition(text),
        several_initial_states=subject.start is not None,
        timed=timed if synchronised else None,
        prefers_jobs=synchronised,
    )


def _translated(
    tree: Syntax, model_file: ModelFile, overrides: Overrides, depth: int
) -> tuple[properties.PrismModel, list[Query]]:
    """The model with its measures, and its other properties. `depth` is that of `Modules`."""
    file = model_file.path
    discrete = _is_discrete(tree, file)
    names = Names(file, overrides)
    names.collect(tree)
    translator = Translator(names)
    with deep_stack():
        _evaluate_constants(translator)
        modules = Modules(tree, translator, discrete, depth)
        for name, definition in names.formulas.items():
            translator.lookup(name, definition)
        with translator.faults.apart() as faults:
            labels = {name: translator.expect(definition, bool) for name, definition in names.labels.items()}
        process = compose(modules.all, _at_most_one(tree, "system", file), file)
        actions = {"", *process, *(c.action for module in modules.all.values() for c in module.commands)}
        rewards, counts, reward_faults = _rewards(tree, translator, actions, process)
        if model_file.properties is None:
            modules.faults += [*faults, *(each for found in reward_faults.values() for each in found)]
        start, boxes, place = _initial(tree, modules, translator)
        model = _model(file, modules, tuple(low for low, _ in boxes[0].values()), process, counts, discrete)
        measures = _own_measures(model, rewards, labels)
        subject = properties.PrismModel(model, translator, rewards, reward_faults)
        queries: Sequence[Query] = ()
        if not is_single(boxes):
            (model, subject.reachable), subject.start = with_prelude(model, boxes, place), start
            queries = [_ranging(each, start & subject.reachable, place) for each in measures]
            measures = ()
        if model_file.properties is not None:
            measures, queries = properties.for_prism(model_file.properties, subject)
    subject.model = replace(model, measures=measures)
    return subject, list(queries)


def _ranging(measure: Measure, initial: Expr, place: Location) -> Query:
    """A long-run measure, from each of the initial states."""
    return Query(measure.name, Operator(Summary("range", Operator(LongRun(measure.reward)), initial)), place)


def _at_most_one(tree: Syntax, kind: str, file: str) -> Syntax | None:
    found = parts(tree, kind)
    if len(found) > 1:
        what = {"system": "system ... endsystem", "initial": "init ... endinit"}.get(kind, "model type")
        raise InputError(f"this is a second {what}", "Remove one of the two.", location_of(found[1], file))
    return found[0] if found else None


def _is_discrete(tree: Syntax, file: str) -> bool:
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


def _initial(tree: Syntax, modules: Modules, translator: Translator) -> tuple[Expr, list[Box], Location]:
    """The condition of `init ... endinit` (or true), the initial states, and where they are given."""
    if (block := _at_most_one(tree, "initial", translator.names.file)) is None:
        return (
            TRUE,
            [{c: (value, value) for c, value in modules.initial.items()}],
            Location(translator.names.file),
        )
    for variable in tree.find_data("variable"):
        if variable.children[-1] is not None:
            cause = f"{variable.children[0]} has an initial value, and the model has init ... endinit too"
            raise InputError(cause, "Use only one of the two ways.", translator.place(variable))
    with translator.faults.apart() as faults:
        condition = translator.expect(block.children[1], bool)
    place, variables = translator.place(block), list(modules.initial)
    for fault in faults:
        if is_satisfiable(fault.when, variables, place):
            raise InputError(fault.cause, fault.remedy, fault.place)
    return condition, initial_boxes(condition, variables, place), place


def _rewards(
    tree: Syntax, translator: Translator, actions: set[str], process: Process
) -> tuple[dict[str, Reward], dict[str, list[Count]], dict[str, list[Refuse]]]:
    """The reward structures in their order, what the firings of each action add to them, and their faults."""
    faults: dict[str, list[Refuse]] = {}
    rewards: dict[str, Reward] = {}
    counts: dict[str, list[Count]] = {}
    for number, structure in enumerate(parts(tree, "rewards"), 1):
        name = unquoted(structure.children[1]) if structure.children[1] else f"reward {number}"
        if name in rewards:
            cause = f'there are two reward structures named "{name}"'
            raise InputError(cause, "Give one of them another name.", translator.place(structure))
        earned: dict[str | None, list[Expr]] = {}
        faults[name] = []
        for item in parts(structure):
            *label, guard, value = item.children
            action = str(label[0] or "") if label else None
            if action is not None and action not in actions:
                remedy = suggest(action, sorted(actions - {""}), "actions")
                raise InputError(f"no command has the action [{action}]", remedy, translator.place(item))
            with translator.faults.apart() as found:
                condition = translator.expect(guard, bool)
                with translator.faults.only_if(partial(as_condition, condition)):
                    amount = where(condition, translator.expect(value, float), 0)
            if found and (action is None or action in process):
                faults[name] += restricted(found, TRUE if action is None else process[action].enabled > 0)
            earned.setdefault(action, []).append(amount)
        state, counter = total(earned.pop(None, [])), Counter(name)
        for action, amounts in earned.items():
            if (amount := total(amounts)) is not ZERO:
                counts.setdefault(action or "", []).append(Count(counter, amount))
        rewards[name] = Reward(state, (counter,) if earned else ())
    return rewards, counts, faults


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
    return Model(
        file, tuple(modules.initial), initial, classes, (), discrete, (*modules.faults, *refusals), warnings
    )


def _own_measures(model: Model, rewards: dict[str, Reward], labels: dict[str, Expr]) -> tuple[Measure, ...]:
    """The reward structures and the labels; in a model that has neither, the variables."""
    measures = [Measure(name, reward) for name, reward in rewards.items()]
    for name, condition in labels.items():
        measures.append(Measure(f'"{name}"' if name in rewards else name, Reward(as_number(condition))))
    return tuple(measures or (Measure(each.name, Reward(each)) for each in model.components))
