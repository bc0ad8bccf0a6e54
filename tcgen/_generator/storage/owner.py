"""The node to which a class, a pool or a measure belongs."""

from dataclasses import dataclass
from typing import Protocol

from tcgen._base.errors import Location


class Owner(Protocol):
    label: str
    place: Location | None


@dataclass
class Named:
    """An owner that is no node type."""

    label: str
    place: Location | None = None
