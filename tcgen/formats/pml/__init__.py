"""PML, the model language of Ramakrishnan and Mitra's PANACEA."""

from tcgen.extend import Format
from tcgen.extend.provisional import Description, ModelFile, RunRequest


class _Pml(Format):
    name = "pml"
    extensions = (".pml",)
    instructions = "any OUTPUT statements"

    def read(self, model_file: ModelFile) -> Description:
        from ._reader import read

        return read(model_file)

    def run(self, request: RunRequest) -> None:
        from ._run import run

        run(request)
