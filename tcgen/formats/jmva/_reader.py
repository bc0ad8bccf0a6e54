"""Reading a `.jmva` file."""

import math
from dataclasses import replace

from tcgen._base.errors import InputError, Location
from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen._model.semantics import Number
from tcgen._problem.description import Description
from tcgen._problem.networks import describe

from .._markup import parse
from ._contents import Contents
from ._document import contents_of
from ._stations import network_of


def read(model_file: ModelFile) -> Description:
    return description_of(contents_of(parse(model_file.read_text(), model_file.path)), model_file)


def load(model_file: ModelFile) -> Contents:
    """Read the file's model with the user's parameters, and its algorithms and what-if."""
    contents = contents_of(parse(model_file.read_text(), model_file.path))
    _set_parameters(contents, model_file)
    return contents


def description_of(contents: Contents, model_file: ModelFile) -> Description:
    """Set the user's parameters in `contents`, and describe its network."""
    parameters = _set_parameters(contents, model_file)
    described = describe(network_of(contents, model_file.path), model_file.registry, parameters)
    return replace(described, warnings=(*contents.warnings, *described.warnings))


def _set_parameters(contents: Contents, model_file: ModelFile) -> dict[str, Number]:
    overrides = Overrides(model_file.parameters)

    def setting(name: str, default: float) -> float:
        value = overrides.get(name, int(default) if default < 2**53 and default % 1 == 0 else default)
        if value is None or (value != default and not 0 <= value < math.inf):
            raise InputError(
                f"{name} is {value}", "It must be finite and at least 0.", Location(model_file.path)
            )
        return float(value)

    for job_class in contents.classes:
        job_class.amount = setting(job_class.parameter, job_class.amount)
    for station in contents.stations:
        if station.kind not in ("delaystation", "ldstation"):
            station.servers = setting(f"{station.name}.servers", station.servers)
        for class_name, times in station.times.items():
            visits = station.visits[class_name] = setting(
                station.parameter("visits", class_name), station.visits[class_name]
            )
            if station.kind != "ldstation":
                times[0] = setting(station.parameter("service", class_name), times[0])
                demand = setting(station.parameter("demand", class_name), visits * times[0])
                if demand != visits * times[0]:
                    station.visits[class_name] = visits or 1.0
                    times[0] = demand / station.visits[class_name]
    return overrides.finish(model_file.path)
