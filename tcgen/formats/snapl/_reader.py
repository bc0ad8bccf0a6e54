"""Reading the definition section of a `.snap` file."""

from tcgen._base import progress
from tcgen._io.model_file import ModelFile
from tcgen._problem.description import Description
from tcgen._problem.networks import describe

from ._language.definition import Definition
from ._language.stations import Stations


def read(model_file: ModelFile) -> Description:
    definition = Definition(model_file)
    parameters, stations = definition.parameters(), Stations(definition.system)
    for warning in stations.warnings:
        progress.notice(f"warning: {warning}")
    for centre in stations.left_out:
        progress.notice(
            f"warning: {centre.service.place}: jobs can return to {centre.name} in no time, so only"
            " `tcgen run` gives its throughput"
        )
    return describe(stations.network, model_file.registry, parameters)
