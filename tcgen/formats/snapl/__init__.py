"""SnapL, the language of MicroSnap and of Donnelly's "XSnap: a Queueing Network Analysis Package"."""

from tcgen.extend import Format
from tcgen.extend.provisional import Description, ModelFile, RunRequest


class _Snapl(Format):
    name = "snapl"
    extensions = (".snap",)
    instructions = "any evaluation section"

    def read(self, model_file: ModelFile) -> Description:
        from ._reader import read

        return read(model_file)

    def run(self, request: RunRequest) -> None:
        from ._run import run

        run(request)
