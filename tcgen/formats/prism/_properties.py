"""Property files, for PRISM models and for networks."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from lark import Token

from tcgen._base.errors import InputError, Location, suggest
from tcgen._base.recursion import deep_stack
from tcgen._base.text import clean, read_text
from tcgen._io.parameters import Overrides
from tcgen._model.expr import Expr, as_expr
from tcgen._model.model import Measure, Model, Reward
from tcgen._model.queries import LongRun, Mark, Operator, Query, is_plain, is_summary, without_marks
from tcgen._model.updates import Refuse
from tcgen._network.network import Key, Ref
from tcgen._problem.networks import NetworkProperties, RewardLookup

from .._parsing import location_of
from ._expressions import Translator
from ._faults import raise_certain, restricted
from ._names import Names, Typed
from ._operators import PropertyTranslator, Subject
from ._syntax import GRAMMAR, Syntax, parts, unquoted

Properties = tuple[tuple[Measure, ...], tuple[Query, ...]]

_SEGMENT = re.compile(r"(\w+)(?:\[([^\]]*)\])?")


@dataclass
class PrismModel(Subject):
    """A PRISM model as its properties see it."""

    model: Model
    translator: Translator
    rewards: Mapping[str, Reward]
    reward_faults: Mapping[str, Sequence[Refuse]]

    def __post_init__(self) -> None:
        self.discrete = self.model.discrete

    def names(self, file: str) -> Names:
        """An empty file's names, behind which stand those of the model."""
        own = self.translator.names

        def outside(name: Token, _place: Location) -> Typed | None:
            return self.translator.lookup(str(name), name)

        return Names(file, own.overrides, outside, own.faults, declared=dict(own.declared))

    def label(self, name: str, place: Location) -> Typed | None:
        if name == "init" and self.start is not None:
            return Typed(self.start, bool)
        if name in ("init", "deadlock"):
            return Typed(without_marks(Mark(name), self.model), bool)
        definition = self.translator.names.labels.get(name)
        return None if definition is None else self.translator.expand(f'"{name}"', definition, definition)

    def reward(self, key: str | int, place: Location, instant: bool) -> Reward:
        if isinstance(key, int) and 1 <= key <= len(self.rewards):
            key = list(self.rewards)[key - 1]
        if isinstance(key, int) or key not in self.rewards:
            remedy = suggest(str(key), self.rewards, "reward structures")
            raise InputError(f"the model has no reward structure {key}", remedy, place)
        self.translator.faults.add(self.reward_faults[key])
        return Reward(self.rewards[key].state) if instant else self.rewards[key]

    def condition(self, text: str) -> Expr:
        """A condition or a number from the command line."""
        place = Location(f"`{text[:60]}`")
        tree = GRAMMAR.parse(clean(text, place), place.file, "condition")
        with deep_stack(), self.translator.faults.apart() as faults:
            expr = PropertyTranslator(self.names(place.file), self).typed(tree.children[0]).expr
        raise_certain(faults)
        if not is_plain(expr):
            raise InputError("P, R, S and filter cannot be used here", "Put them in a property file.", place)
        return expr


@dataclass
class _Network(Subject):
    resolve: Callable[[Ref], Expr]
    rewards: Callable[[str, Location], Reward]
    discrete: bool
    strict = False

    def value(self, ref: Ref) -> Typed:
        expr = self.resolve(ref)
        return Typed(expr, expr.type)

    def label(self, name: str, place: Location) -> Typed | None:
        return Typed(Mark(name), bool) if name in ("init", "deadlock") else self.value(Ref(name, place=place))

    def member(self, text: str, place: Location, translator: Translator) -> Typed | None:
        path = [
            (name, [self._key(each.strip(), place, translator) for each in index.split(",") if index])
            for name, index in _SEGMENT.findall(text)
        ]
        member, index = path.pop() if len(path) > 1 else ("", [])
        node = ".".join(name + (f"[{','.join(map(str, keys))}]" if keys else "") for name, keys in path)
        return self.value(Ref(node, member, tuple(index), place))

    def _key(self, text: str, place: Location, translator: Translator) -> Key:
        """An index is a whole number, unless it is the name of a class."""
        try:
            tree = GRAMMAR.parse(text, place.file, "condition")
            number = translator.fixed(tree.children[0], float, "an index").data
        except InputError as error:
            if text.isidentifier() and text not in translator.names.constants:
                return text
            error.place = place
            raise
        with suppress(OverflowError):
            if number == int(number):
                return int(number)
        raise InputError(f"the index {text} is not a whole number", "Correct it.", place)

    def reward(self, key: str | int, place: Location, instant: bool) -> Reward:
        if isinstance(key, int):
            cause = "a network's rewards are its measures, and go by their names"
            raise InputError(cause, 'Write R{"Cpu.length"}, or T=? [ F ... ] for a mean time.', place)
        return self.rewards(key, place)


def for_prism(path: str, model: PrismModel) -> Properties:
    """The long-run properties as measures, and the others as queries."""
    return _read(model.names(path), model)


def for_network(path: str, overrides: Overrides) -> NetworkProperties:
    """Return a reader of the file for each translation of a network, whose parameters are all declared."""
    parameters = overrides.values()

    def read(resolve: Callable[[Expr], Expr], reward: RewardLookup, discrete: bool) -> Properties:
        def named(ref: Ref) -> Expr:
            return as_expr(parameters[ref.data]) if ref.data in parameters else resolve(ref)

        network = _Network(named, reward, discrete)
        names = Names(path, overrides, lambda name, place: network.value(Ref(str(name), place=place)))
        with deep_stack():
            return _read(names, network)

    return read


def _read(names: Names, subject: Subject) -> Properties:
    text = read_text(names.file)
    tree = GRAMMAR.parse(text, names.file, "properties")
    names.collect(tree)
    found: list[tuple[str, Syntax]] = []
    statements = parts(tree)
    ends = [*(_offset(each) for each in statements[1:]), len(text)]
    for each, end in zip(statements, ends, strict=False):
        if each.data == "property" and len(each.children) == 2:
            title = unquoted(each.children[0])
            names.declare(f'the property "{title}"', each)
            found.append((title, each))
        elif each.data == "property":
            source = re.sub(r"//.*", "", text[_offset(each) : end])
            found.append((" ".join(source.split()).rstrip("; "), each))
    if not found:
        raise InputError("the file has no property", "Add one, such as S=? [ x>0 ].", Location(names.file))
    named = {title: each.children[1] for title, each in found if len(each.children) == 2}
    translator = PropertyTranslator(names, subject, named)
    measures: list[Measure] = []
    queries: list[Query] = []
    for title, each in dict(found).items():
        with translator.faults.apart() as faults:
            if title in named:
                value = translator.expand(f'the property "{title}"', named[title], each)
            else:
                value = translator.typed(each.children[0])
        raise_certain(faults)
        start = Mark("init") if subject.start is None else subject.start & subject.reachable
        faults = [*restricted(faults, start), *translator.inner_faults]
        listings, translator.inner_faults, translator.listings = tuple(translator.listings), [], []
        if subject.start is not None and not is_summary(value.expr):
            value = translator.summary("forall" if value.type is bool else "range", value, start, each)
        formula = value.expr
        asked = formula.question if isinstance(formula, Operator) else None
        if isinstance(asked, LongRun) and is_plain(asked.reward.state) and not (faults or listings):
            measures.append(Measure(title, asked.reward))
        else:
            place, position = location_of(each, names.file), len(measures) + len(queries)
            queries.append(Query(title, formula, place, position, tuple(faults), listings))
    return tuple(measures), tuple(queries)


def _offset(tree: Syntax) -> int:
    while not isinstance(tree, Token):
        tree = next(each for each in tree.children if each is not None)
    return tree.start_pos or 0
