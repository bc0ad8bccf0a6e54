"""A network whose parameters are symbols: it is read and translated once, and then given values.

A symbol may stand wherever an expression of the state may, so the node types need not know of it. One that
decides the states, such as a capacity, makes the translation fail, and the model is then read for each value.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from tcgen._base.plugins import Registry
from tcgen._generator.translation import FIRST_ROOM, translate
from tcgen._model.expr import Expr, Local, as_expr, rebuild
from tcgen._model.model import Model, Reward
from tcgen._model.semantics import Number
from tcgen._model.transitions import TransitionClass
from tcgen._model.traversal import walk
from tcgen._model.updates import expressions_of
from tcgen._network.network import Call, Network

from .description import Description
from .networks import Translation

_LEAST, _MOST = 1e-100, 1e100


def symbol(name: str) -> Local:
    """Return a parameter that may be any positive number."""
    return Local(name, float, _LEAST, _MOST)


class _Values:
    """Puts numbers in the place of symbols. A part that occurs again is done once."""

    def __init__(self, values: Mapping[Expr, Number]) -> None:
        self._done = {each: as_expr(value) for each, value in values.items()}

    def __call__(self, item: Any) -> Any:
        if isinstance(item, tuple):
            return tuple(map(self, item))
        if isinstance(item, Call):
            return replace(item, arguments={name: self(each) for name, each in item.arguments.items()})
        if not isinstance(item, Expr):
            return item
        for node in walk([item], skip=self._done):
            args = [self._done[each] for each in node.args]
            same = all(new is old for new, old in zip(args, node.args, strict=True))
            self._done[node] = node if same else rebuild(node, args)
        return self._done[item]


class Symbolic:
    """`parameters` has an expression for every parameter. `known` is the model at the `first` values."""

    def __init__(
        self,
        network: Network,
        registry: Registry,
        parameters: Mapping[str, Expr],
        first: Mapping[str, Number],
        known: Description,
    ) -> None:
        self._network, self._registry, self._parameters = network, registry, parameters
        self._first, self._known = first, known

    def described(self, values: Mapping[str, Number]) -> Description | None:
        """Return the model with these values for the symbols, or None if one is out of their range."""
        if not all(_LEAST <= each <= _MOST for each in values.values()):
            return None
        given = self._given(values)
        translation = Translation(self._numeric(given), self._registry)

        def model(room: int) -> Model:
            symbolic = self._model if room == FIRST_ROOM else None
            return translation.model(room) if symbolic is None else _valued(symbolic, given)

        parameters = {name: given(each).data for name, each in self._parameters.items()}
        return replace(translation.description(), translate=model, parameters=parameters)

    def _given(self, values: Mapping[str, Number]) -> _Values:
        return _Values({self._parameters[name]: value for name, value in values.items()})

    def _numeric(self, given: _Values) -> Network:
        def valued(items: Iterable[Any], name: str) -> list[Any]:
            return [replace(each, **{name: given(getattr(each, name))}) for each in items]

        network = self._network
        nodes = [
            replace(n, settings=valued(n.settings, "value"), routes=valued(n.routes, "probability"))
            for n in network.nodes
        ]
        links = [replace(each, settings=tuple(valued(each.settings, "value"))) for each in network.links]
        return replace(network, nodes=nodes, links=links, measures=valued(network.measures, "value"))

    @cached_property
    def _model(self) -> Model | None:
        """The classes with symbols, if they are those of the known model but for their rates and guards."""
        symbols = {self._parameters[name] for name in self._first}
        with suppress(Exception):  # a node type that needs a number may fail in any way
            model, known = translate(self._network, self._registry)[0], self._known.translate(FIRST_ROOM)
            updates = walk(
                part for each in model.classes for line in each.update for part in expressions_of(line)
            )
            if symbols.isdisjoint(updates) and not model.approximate and _outline(model) == _outline(known):
                return model
        return None


def _outline(model: Model) -> Any:
    components = [(each.name, each.low, each.high) for each in model.components]
    names = [each.title for each in model.classes], [each.key for each in model.measures]
    return components, model.initial, names, model.warnings


def _valued(model: Model, given: _Values) -> Model:
    def valued(old: TransitionClass) -> TransitionClass:
        guard, rate = given((old.guard, old.rate))
        if guard is old.guard and rate is old.rate:
            return old
        new = replace(old, guard=guard, rate=rate)
        vars(new)["effect"] = old.effect
        return new

    def reward(old: Reward) -> Reward:
        return replace(old, state=given(old.state))

    measures = tuple(replace(m, reward=reward(m.reward), per=m.per and reward(m.per)) for m in model.measures)
    return replace(model, classes=tuple(map(valued, model.classes)), measures=measures)
