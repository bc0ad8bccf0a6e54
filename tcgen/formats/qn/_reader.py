"""Reading a `.qn` file."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache

from tcgen._base.errors import Location, TcgenError
from tcgen._base.recursion import deep_stack
from tcgen._base.text import clean
from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen._model.expr import Expr
from tcgen._model.semantics import Number
from tcgen._problem.description import Description
from tcgen._problem.networks import Translation
from tcgen._problem.symbolic import Symbolic, symbol

from ._elaboration import Elaboration
from ._syntax import parse


def read(model_file: ModelFile) -> Description:
    overrides = Overrides(model_file.parameters)
    with deep_stack():
        elaboration = Elaboration(model_file, overrides)
    translation = Translation(elaboration.network, model_file.registry)

    def condition(text: str) -> Expr:
        place = Location("the condition")
        with deep_stack():
            tree = parse(clean(text, place), place.file, "formula").children[0]
            return translation.resolve(elaboration.values(place.file).expr(tree))  # type: ignore[arg-type]

    properties = None
    if model_file.properties is not None:
        from ..prism._properties import for_network

        properties = for_network(model_file.properties, overrides)
    description = translation.description(properties)
    description = replace(description, parameters=overrides.finish(model_file.path), condition=condition)

    @cache
    def symbolic(names: frozenset[str]) -> Symbolic | None:
        with suppress(TcgenError), deep_stack():  # as where a symbol is an index
            own = Elaboration(
                model_file, Overrides(model_file.parameters), {name: symbol(name) for name in names}
            )
            first = {name: description.parameters[name] for name in names}
            return Symbolic(own.network, model_file.registry, own.parameters, first, description)
        return None

    def with_values(values: Mapping[str, Number]) -> Description | None:
        plain = all(
            type(value) in (int, float) and name in description.parameters for name, value in values.items()
        )
        found = symbolic(frozenset(values)) if plain else None
        return found.described(values) if found else None

    return description if properties else replace(description, with_values=with_values)
