"""Reading a JSIM file."""

from dataclasses import replace
from statistics import NormalDist

from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen._network.network import Network
from tcgen._problem.description import Description
from tcgen._problem.networks import describe

from .._markup import parse
from ._drawing import Drawing, drawing_of
from ._measures import Report
from ._translation.network import translate

#: `solve` is never less precise than this, whatever the file is content with.
_COARSEST = 0.01
#: These models were drawn to be simulated, which beyond this is far sooner.
_MOST_STATES = 2_000_000


def load(model_file: ModelFile) -> Drawing:
    return drawing_of(parse(model_file.read_text(), model_file.path), model_file.path)


def read(model_file: ModelFile) -> Description:
    drawing = load(model_file)
    if drawing.what_if is not None:
        drawing.warnings.append("the file has a what-if analysis, which `tcgen run` carries out")
    return description_of(drawing, model_file, min(precision_of(drawing) or _COARSEST, _COARSEST))


def precision_of(drawing: Drawing) -> float | None:
    """The half-width at 95% that meets each measure's precision and level, also in a quotient of two."""
    quantile = NormalDist().inv_cdf
    widths = (each.precision * quantile(0.975) / quantile(1 - each.alpha / 2) for each in drawing.measures)
    return min((min(each / 2, 0.5) for each in widths), default=None)


def description_of(drawing: Drawing, model_file: ModelFile, precision: float | None) -> Description:
    overrides = Overrides(model_file.parameters)
    draft, regions = translate(drawing, overrides, model_file.root)
    report, parameters = Report(draft, regions), overrides.finish(model_file.path)

    def described(network: Network) -> Description:
        plain = describe(network, model_file.registry, parameters)
        warnings = (*dict.fromkeys(drawing.warnings), *plain.warnings)
        return replace(
            plain,
            reported=report,
            precision=precision,
            most_states=_MOST_STATES,
            warnings=warnings,
            edited=described,
        )

    return described(draft.network)
