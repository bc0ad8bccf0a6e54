"""The model files of JMVA, the mean value analyser of the Java Modelling Tools."""

from tcgen.extend import Format
from tcgen.extend.provisional import Conversion, Description, ModelFile, RunRequest


class _Jmva(Format):
    name = "jmva"
    extensions = writes = (".jmva",)
    instructions = "any algorithms and what-if"

    def read(self, model_file: ModelFile) -> Description:
        from ._reader import read

        return read(model_file)

    def write(self, conversion: Conversion) -> str:
        from ._from_network import of_network
        from ._reader import load
        from ._writer import write

        if conversion.original is not None:  # then its algorithms and its what-if are kept
            return write(load(conversion.original))
        contents = of_network(conversion.network(".jmva"), conversion.problem.registry, conversion.partial)
        contents.description = " ".join(conversion.heading)
        return write(contents)

    def run(self, request: RunRequest) -> None:
        from ._run import run

        run(request)
