"""The `.qn` language: Strelen's notation for queueing networks, with additions."""

from tcgen.extend import Format
from tcgen.extend.provisional import Conversion, Description, ModelFile


class _Qn(Format):
    name = "qn"
    extensions = writes = (".qn",)
    reads_properties = True

    def read(self, model_file: ModelFile) -> Description:
        from ._reader import read

        return read(model_file)

    def write(self, conversion: Conversion) -> str:
        from ._writer import write

        return write(conversion.network(".qn"), conversion.heading)
