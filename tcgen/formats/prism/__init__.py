"""The PRISM language: `ctmc` and `dtmc` models, and property files."""

from tcgen.extend import Format
from tcgen.extend.provisional import Conversion, Description, ModelFile


class _Prism(Format):
    name = "prism"
    extensions = (".sm", ".pm", ".prism", ".nm")
    writes = (".prism", ".sm", ".pm")
    reads_properties = True

    def read(self, model_file: ModelFile) -> Description:
        from ._reader import read

        return read(model_file)

    def write(self, conversion: Conversion) -> str:
        from ._writer.module import write

        return write(conversion.problem, conversion.heading).text
