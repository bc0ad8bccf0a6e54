"""What the solution of one chain can hand to that of a chain with the same transitions and other rates."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_Workspace = TypeVar("_Workspace")


class Workspaces:
    """The set-up that solvers keep for a pattern of transitions: one object of each type.

    The threads of a sweep share these objects, so a solver replaces a field and never changes it in place.
    """

    def __init__(self) -> None:
        self._kept: dict[type, Any] = {}

    def of(self, workspace_type: type[_Workspace]) -> _Workspace:
        """Return the object of this type, which is created without arguments at first."""
        workspace: _Workspace = self._kept.setdefault(workspace_type, workspace_type())
        return workspace


@dataclass(frozen=True)
class WarmStart:
    """A `guess` at the stationary vector, if one is known, and the solvers' `workspaces`."""

    guess: "NDArray[np.float64] | None" = None
    workspaces: Workspaces = field(default_factory=Workspaces)
