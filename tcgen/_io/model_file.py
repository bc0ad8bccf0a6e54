"""A file that is to be read as a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from tcgen._base.errors import Location
from tcgen._base.plugins import Registry, installed
from tcgen._base.text import beside, clean, read_text


@dataclass(frozen=True)
class ModelFile:
    """A file that is to be read as a model.

    Attributes
    ----------
    path
        Its path. The extension names the format.
    parameters
        The values that the user has set.
    properties
        The path of a property file, if one was given.
    registry
        The plug-ins that apply to this model.
    text
        If given, it is read in place of the file.
    root
        If given, no file outside this folder may be included, or read as a log.
    """

    path: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    properties: str | None = None
    registry: Registry = field(default_factory=installed)
    text: str | None = None
    root: str | None = None

    def included(self, name: str, place: Location) -> tuple[str, str]:
        """Read a file that the model includes.

        Parameters
        ----------
        name
            Its path, from the folder of the file that includes it.
        place
            The line that includes it.

        Returns
        -------
        tuple[str, str]
            Its path and its text.

        Raises
        ------
        InputError
            If it cannot be read, or lies outside the `root`.

        Examples
        --------
        >>> from pathlib import Path
        >>> _ = Path("part.txt").write_text("mu = 2")
        >>> ModelFile("main.txt").included("part.txt", Location("main.txt", 1))
        ('part.txt', 'mu = 2')
        """
        path = beside(name, place, self.root)
        return str(path), read_text(path, place)

    def read_text(self) -> str:
        r"""Read the model's text, in whichever common encoding it was saved.

        Returns
        -------
        str
            The text, without a byte-order mark and with plain line ends.

        Examples
        --------
        >>> ModelFile("m.txt", text="\ufeffone\r\ntwo").read_text()
        'one\ntwo'
        """
        return read_text(self.path) if self.text is None else clean(self.text, Location(self.path))
