"""Reading a layered model."""

import re

from tcgen._base.errors import InputError, Location
from tcgen._base.recursion import deep_stack
from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen._layered import checks
from tcgen._model.expr import Expr
from tcgen._network.network import UserMeasure
from tcgen._problem.description import Description
from tcgen._problem.layered import describe_layered

from . import _parameters as parameters
from . import _pragmas as pragmas
from . import _replication as replication
from ._draft import Draft
from ._experiments import Point

_MEASURE = re.compile(
    r"(?:#|<!--)\s*measure\s+(\w+)\s*=(.*\b(?:percentile|probability|service_level)\s*\(.*)", re.IGNORECASE
)
_LONGEST_MEASURE = 1000


def read(model_file: ModelFile) -> Description:
    draft, overrides = load(model_file)
    if (count := len(draft.experiment.points)) > 1:
        draft.layered.warnings.append(
            f"this is the first of the {count:,} points that the file asks for; `tcgen run` solves all"
        )
    return described(draft, overrides)


def described(draft: Draft, overrides: Overrides) -> Description:
    return describe_layered(draft.layered, overrides.values(), _parse_condition)


def load(model_file: ModelFile, point: Point | None = None) -> tuple[Draft, Overrides]:
    """Read and check a model, in whichever of the two formats its text is, at its first or a given point."""
    text, overrides = model_file.read_text(), Overrides(model_file.parameters)
    if text.lstrip().startswith("<"):
        from ._lqnx import declare
    else:
        from ._srvn import declare
    given = {name: Overrides(model_file.parameters).get(name) or 0 for name in model_file.parameters}
    with deep_stack():
        declare(text, draft := Draft(model_file.path, given, point))
    draft.faults.finish()
    draft.bind()
    for name, value in (draft.fixed | draft.experiment.points[0]).items():
        if isinstance(value, float) and re.search(rf"{re.escape(name)}\b", text):
            overrides.get(name[1:], int(value) if value.is_integer() else value)
    layered = draft.layered
    layered.measures = _measures(text, model_file.path)
    pragmas.apply(layered, draft.pragmas)
    parameters.apply(layered, overrides)
    replication.settle(draft)
    draft.faults.finish()
    replication.apply(layered, overrides)
    overrides.finish(model_file.path)
    for fault in checks.faults_of(layered):
        draft.faults.add(fault.cause, fault.remedy, fault.place)
    draft.faults.finish()
    checks.check_flow(layered)
    return draft, overrides


def _measures(text: str, path: str) -> list[UserMeasure]:
    """The measures of requests' times. They stand in comments, so that LQNS still reads the file."""
    found: dict[str, UserMeasure] = {}
    for number, line in enumerate(text.splitlines() if "measure" in text.casefold() else (), 1):
        if len(line) < _LONGEST_MEASURE and (match := _MEASURE.fullmatch(line.strip().removesuffix("-->"))):
            name, place = match[1], Location(path, number)
            if name.casefold() in found:
                raise InputError(f"the measure {name} is defined twice", "Rename one.", place)
            try:
                found[name.casefold()] = UserMeasure(name, _parse_condition(match[2]), place)
            except InputError as error:
                raise InputError(error.cause, error.remedy, place) from None
    return list(found.values())


def _parse_condition(text: str) -> Expr:
    """Parse a condition, which is written as in `.qn`."""
    from ..qn._formulas import formula

    return formula(text, Location("the condition"))
