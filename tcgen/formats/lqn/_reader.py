"""Reading a layered model."""

from pathlib import Path

from tcgen._base.errors import Location
from tcgen._base.recursion import deep_stack
from tcgen._base.text import clean
from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen._layered import checks
from tcgen._layered.model import Layered
from tcgen._model.expr import Expr
from tcgen._problem.description import Description
from tcgen._problem.layered import describe_layered

from . import _parameters as parameters
from . import _replication as replication
from ._draft import Draft


def read(model_file: ModelFile) -> Description:
    overrides = Overrides(model_file.parameters)
    layered = _load(model_file, overrides)
    return describe_layered(layered, model_file.registry, overrides.values(), _parse_condition)


def _load(model_file: ModelFile, overrides: Overrides) -> Layered:
    if Path(model_file.path).suffix.lower() == ".lqnx":
        from ._lqnx import declare
    else:
        from ._srvn import declare
    draft = Draft(model_file.path)
    declare(model_file.read_text(), draft)
    draft.faults.finish()
    layered = draft.layered
    parameters.apply(layered, overrides)
    replication.settle(draft)
    draft.faults.finish()
    replication.apply(layered, overrides)
    overrides.finish(model_file.path)
    for fault in checks.faults_of(layered):
        draft.faults.add(fault.cause, fault.remedy, fault.place)
    draft.faults.finish()
    checks.check_flow(layered)
    return layered


def _parse_condition(text: str) -> Expr:
    """Parse a condition, which is written as in `.qn`."""
    from ..qn._syntax import parse
    from ..qn._values import Values

    place = Location("the condition")
    with deep_stack():
        tree = parse(clean(text, place), place.file, "formula").children[0]
        return Values(place.file, lambda *_: None).expr(tree)  # type: ignore[arg-type]
