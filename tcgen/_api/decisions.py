"""`optimize`, with its conditions in the notation of `.qn`."""

from collections.abc import Iterable, Mapping
from typing import Any

from tcgen._io.reading import LoadedModel
from tcgen._studies.optimize.decision import optimize
from tcgen._studies.optimize.result import Decision
from tcgen.formats.qn._formulas import formula


def decide(
    model: LoadedModel, vary: Mapping[str, Any], require: Iterable[str], minimize: str | None, **how: Any
) -> Decision:
    return optimize(model, vary, require, minimize, formula, **how)
