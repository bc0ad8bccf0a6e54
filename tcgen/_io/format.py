"""The interface of a file format."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

from tcgen._base.errors import NotApplicableError
from tcgen._base.plugins import Extension
from tcgen._methods.options import Options
from tcgen._model.model import Model
from tcgen._network.network import Network
from tcgen._problem.description import Description
from tcgen._problem.problem import Problem

from .model_file import ModelFile


@dataclass(frozen=True)
class Conversion:
    """What `Format.write` is asked to write.

    Attributes
    ----------
    problem : Problem
        The model.
    heading : sequence of str
        Lines that say where the model came from, for a comment at the top of the file.
    partial : bool
        Whether the user accepts that measures which the format cannot express are left out, with a warning.
    original : ModelFile, optional
        The file that the model was read from, if that is in this same format.
    """

    problem: Problem
    heading: Sequence[str] = ()
    partial: bool = False
    original: ModelFile | None = None

    def network(self, extension: str) -> Network:
        """Return the model as a queueing network, or refuse."""
        description = self.problem.description
        if description.network is None:
            what = "a layered model" if description.layered else "modules with guarded commands"
            cause = f"{extension} describes a network of queues, and cannot express {what}"
            raise NotApplicableError(cause, "Keep the model in its own language.", self.problem.place)
        return description.network


class Terminal(Protocol):
    """Where the output of a run goes."""

    def print(self, text: str) -> None:
        """Print to standard output."""

    def warn(self, text: str) -> None:
        """Print a warning to standard error."""


@dataclass(frozen=True)
class RunRequest:
    """The command line of `tcgen run`, for `Format.run`.

    Attributes
    ----------
    model_file : ModelFile
        The file to run.
    terminal : Terminal
        Has `print(text)` and `warn(text)`.
    method : str, optional
        The method that replaces the file's own choice.
    options : Options
        The tolerance and the method's settings.
    plot, out : str, optional
        The files to which a plot and the results are to be written.
    max_steps : float, optional
        The limit on the steps of a program.
    as_json : bool
        Whether JSON is to be printed in place of tables.
    """

    model_file: ModelFile
    terminal: Terminal
    method: str | None
    options: Options
    plot: str | None
    out: str | None
    max_steps: float | None
    as_json: bool


class Format(Extension):
    """A file format."""

    _kind = "format"
    extensions: ClassVar[tuple[str, ...]] = ()
    writes: ClassVar[tuple[str, ...]] = ()
    reads_properties: ClassVar[bool] = False
    instructions: ClassVar[str] = ""

    def read(self, model_file: ModelFile) -> Network | Model | Description:
        """Read a file."""
        raise NotImplementedError

    def write(self, conversion: Conversion) -> str:
        """Return a model as text."""
        raise NotImplementedError

    def run(self, request: RunRequest) -> None:
        """Carry out a file's instructions."""
        raise NotImplementedError
