"""Layered queueing networks in the two formats of LQNS: SRVN text and XML."""

from tcgen.extend import Format
from tcgen.extend.provisional import Description, ModelFile, RunRequest


class _Lqn(Format):
    name = "lqn"
    extensions = (".lqn", ".in", ".srvn", ".spex", ".lqnx", ".xlqn", ".lqxo", ".xml")
    instructions = "any arrays and observations"

    def read(self, model_file: ModelFile) -> Description:
        from ._reader import read

        return read(model_file)

    def run(self, request: RunRequest) -> None:
        from ._run import run

        run(request)
