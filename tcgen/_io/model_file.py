"""A file that is to be read as a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tcgen._base.errors import InputError, Location
from tcgen._base.plugins import Registry, installed
from tcgen._base.text import clean, read_text


@dataclass(frozen=True)
class ModelFile:
    """A model to read: the file at `path`, or else `text` in the language that `path` implies.

    With a `root`, no file outside that folder may be included.
    """

    path: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    properties: str | None = None
    registry: Registry = field(default_factory=installed)
    text: str | None = None
    root: str | None = None

    def included(self, name: str, place: Location) -> tuple[str, str]:
        """The path and the text of a file that the line at `place` includes."""
        path = Path(place.file).parent / name.replace("\\", "/")
        if self.root is not None and not path.resolve().is_relative_to(Path(self.root).resolve()):
            raise InputError(f"{name} lies outside the working folder", "Copy it there.", place)
        return str(path), read_text(path, place)

    def read_text(self) -> str:
        return read_text(self.path) if self.text is None else clean(self.text, Location(self.path))
