"""Reading a `.pml` file."""

from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen._problem.description import Description
from tcgen._problem.networks import describe

from .._faults import Faults
from ._expansion import expand
from ._stations import Stations
from ._symbols import Symbols


def read(model_file: ModelFile) -> Description:
    return load(model_file)[0]


def load(model_file: ModelFile) -> tuple[Description, list[tuple[str, str]]]:
    """The model, and the pairs of a measure and a node that its OUTPUT statements ask for."""
    overrides, faults = Overrides(model_file.parameters), Faults()
    program = expand(model_file, overrides)
    parameters, symbols = overrides.finish(model_file.path), Symbols(program)
    wanted: dict[tuple[str, str], None] = {}
    with faults.part():
        network = Stations(program, symbols, model_file.path).network()
    for nodes, measures in program.outputs:
        with faults.part():
            names = symbols.resolve(nodes)
            wanted.update({(measure, name): None for measure in dict.fromkeys(measures) for name in names})
    faults.finish()
    return describe(network, model_file.registry, parameters), list(wanted)
