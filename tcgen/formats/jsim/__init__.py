"""The model files of JSIMgraph and JSIMwiz, the simulators of the Java Modelling Tools."""

from tcgen.extend import Format
from tcgen.extend.provisional import Conversion, Description, ModelFile, RunRequest


class _Jsim(Format):
    name = "jsim"
    extensions = (".jsimg", ".jsimw", ".jsim")
    writes = (".jsimg",)
    instructions = "the measures and any what-if"

    def read(self, model_file: ModelFile) -> Description:
        from ._reader import read

        return read(model_file)

    def write(self, conversion: Conversion) -> str:
        from ._writer import write

        return write(conversion)

    def run(self, request: RunRequest) -> None:
        from ._run import run

        run(request)
