"""Reading a `.qn` file."""

from dataclasses import replace

from tcgen._base.errors import Location
from tcgen._base.recursion import deep_stack
from tcgen._base.text import clean
from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen._model.expr import Expr
from tcgen._problem.description import Description
from tcgen._problem.networks import Translation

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
    return replace(description, parameters=overrides.finish(model_file.path), condition=condition)
