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
        """Return the model as a queueing network, for a format that can write nothing else.

        Parameters
        ----------
        extension
            The format's extension, for the refusal.

        Returns
        -------
        Network
            The declarations.

        Raises
        ------
        NotApplicableError
            If the model is no network.

        Examples
        --------
        >>> [node.name for node in Conversion(problem_of("Q: station ( mu = 1 )")).network(".txt").nodes]
        ['Q']
        """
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
    """A file format: how it is read and written, and what `tcgen run` does with it.

    Every command imports every format, so import a parser inside the method that needs it.

    Attributes
    ----------
    name
        Its name after `--to`. A subclass that sets it is registered.
    extensions
        The endings of the files that `read` takes, each with its dot. Letter case is ignored.
    writes
        The endings of the files that `write` makes.
    reads_properties
        Whether `read` honours the property file in `model_file.properties`.
    instructions
        What a file can hold besides a model, in a few words. If it is set, `tcgen run` calls `run`.
    """

    _kind = "format"
    extensions: ClassVar[tuple[str, ...]] = ()
    writes: ClassVar[tuple[str, ...]] = ()
    reads_properties: ClassVar[bool] = False
    instructions: ClassVar[str] = ""

    def read(self, model_file: ModelFile) -> Network | Model | Description:
        """Read a file.

        Parameters
        ----------
        model_file
            The file, with the parameters that the user has set.

        Returns
        -------
        Network, Model or Description
            A queueing network or bare transition classes. A format that has parameters returns a
            `Description`.

        Raises
        ------
        InputError
            With the place, the cause and a remedy, for anything that it does not understand.

        Examples
        --------
        >>> class Load(Format):
        ...     name, extensions = "load", (".load",)
        ...
        ...     def read(self, model_file):
        ...         settings = [Setting("lambda", float(model_file.read_text())), Setting("mu", 1)]
        ...         return Network(model_file.path, [Node("Q", "station", settings)])
        >>> round(tcgen.load("m.load", text="0.75", plugins=[Load]).solve()["Q.length"].value, 6)
        3.0
        """
        raise NotImplementedError

    def write(self, conversion: Conversion) -> str:
        """Return a model as text in this format.

        Parameters
        ----------
        conversion
            The model, and what the user asks.

        Returns
        -------
        str
            The text. The core writes it to the file, atomically.

        Raises
        ------
        NotApplicableError
            If the format cannot express the model.

        Examples
        --------
        >>> class Names(Format):
        ...     name, writes = "names", (".names",)
        ...
        ...     def write(self, conversion):
        ...         return " ".join(node.name for node in conversion.network(".names").nodes)
        >>> tcgen.load("m.qn", text="Q[i in 1..2]: station ( mu = 1 )", plugins=[Names]).to_text("names")
        'Q[1] Q[2]'
        """
        raise NotImplementedError

    def run(self, request: RunRequest) -> None:
        """Carry out the instructions in a file, for `tcgen run`.

        Parameters
        ----------
        request
            The command line, and the terminal to print to.

        Examples
        --------
        >>> class Echo(Format):
        ...     name, extensions, instructions = "echo", (".echo",), "a greeting"
        ...
        ...     def run(self, request):
        ...         request.terminal.print(request.model_file.read_text())
        >>> from types import SimpleNamespace
        >>> file, terminal = ModelFile("m.echo", text="hello"), SimpleNamespace(print=print, warn=print)
        >>> Echo().run(RunRequest(file, terminal, None, Options(), None, None, None, False))
        hello
        """
        raise NotImplementedError
