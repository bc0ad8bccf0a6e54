"""Finding the format of a file, and reading the file into a problem."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tcgen._base.errors import InputError, Location, NotApplicableError
from tcgen._base.plugins import FILE_PREFIX, Registry
from tcgen._model.model import Model
from tcgen._network.network import Network
from tcgen._problem.description import Description
from tcgen._problem.networks import describe
from tcgen._problem.problem import Problem

from .format import Format
from .model_file import ModelFile
from .parameters import Overrides


def formats_in(registry: Registry) -> list[Format]:
    """Return every registered format."""
    return [registry.find("format", name)() for name in registry.names("format")]


def readers(registry: Registry) -> dict[str, list[Format]]:
    """Return the formats that claim each extension, which is in lower case."""
    found: dict[str, list[Format]] = {}
    for each in formats_in(registry):
        for extension in each.extensions:
            found.setdefault(extension.lower(), []).append(each)
    return found


def format_of(model_file: ModelFile) -> Format:
    """Return the format that a file's extension names."""
    known, place = readers(model_file.registry), Location(model_file.path)
    extension = Path(model_file.path).suffix.lower()
    if not known:
        raise InputError("the entry points of tcgen name no format", "Install it again with pip.", place)
    if extension not in known:
        cause = (
            f"the extension {extension} names no known format" if extension else "the file has no extension"
        )
        raise InputError(cause, f"A model file ends in one of {', '.join(known)}.", place)
    if len(known[extension]) > 1:
        names = " and ".join(each.name for each in known[extension])
        raise InputError(f"the formats {names} both claim {extension}", "Leave one plug-in out.", place)
    return known[extension][0]


@dataclass(frozen=True)
class LoadedModel:
    """A problem together with the file that it was read from, if any.

    Studies hold this, since they read a model again with other parameters or in another process. Methods
    get only the problem.
    """

    problem: Problem
    model_file: ModelFile | None = None

    def with_parameters(self, parameters: Mapping[str, Any]) -> "LoadedModel":
        """Return the model with some parameters changed. The file is read again only if it must be."""
        if self.model_file is None:
            raise NotApplicableError(
                "this model was not read from text, so it has no parameters", "Build it again."
            )
        model_file = replace(self.model_file, parameters={**self.model_file.parameters, **parameters})
        if (quick := self.problem.description.with_values) and (description := quick(parameters)):
            return LoadedModel(Problem(self.problem.name, description, self.problem.registry), model_file)
        return read(model_file)

    def pickled(self) -> bytes:
        """Pickle it for another process, which then needs no file of the model or of a plug-in."""
        import cloudpickle

        for name, module in list(sys.modules.items()):
            if name.startswith(FILE_PREFIX):
                cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(self))

    def __reduce__(self) -> tuple[Any, ...]:
        if self.model_file is not None:
            return read, (replace(self.model_file, text=self.model_file.read_text()),)
        problem = self.problem
        return _loaded, (problem.name, problem.description.network or problem.model, problem.registry)


def read(model_file: ModelFile) -> LoadedModel:
    """Read a model in the format that its extension names."""
    reader, path = format_of(model_file), model_file.path
    if model_file.properties is not None and not reader.reads_properties:
        cause = f"a property file does not apply to a {Path(path).suffix.lower()} model"
        raise InputError(cause, "Leave out --properties.", Location(path))
    found = reader.read(model_file)
    problem = _loaded(path, found, model_file.registry).problem
    if not isinstance(found, Description):  # it has declared no parameters, so any that was set is unknown
        Overrides(model_file.parameters).finish(path)
    return LoadedModel(problem, model_file)


def _loaded(name: str, model: Network | Model | Description, registry: Registry) -> LoadedModel:
    if isinstance(model, Network):
        description = describe(model, registry)
    elif isinstance(model, Model):
        description = Description(lambda _room: model)
    else:
        description = model
    return LoadedModel(Problem(name, description, registry))
