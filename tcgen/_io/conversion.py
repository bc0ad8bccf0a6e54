"""Writing a model in another format."""

import os
from pathlib import Path

from tcgen._base import files, progress
from tcgen._base.errors import InputError, Location, NotApplicableError
from tcgen._base.plugins import Registry
from tcgen._base.text import printable
from tcgen._model.notation import show_number

from .format import Conversion, Format
from .reading import LoadedModel, format_of, formats_in

_MOST_PARAMETERS = 12


def writer_named(name: str | os.PathLike[str], registry: Registry) -> Format:
    """Return the format that writes a file name, an extension, or an extension without its dot."""
    known = {extension.lower(): each for each in formats_in(registry) for extension in each.writes}
    word = os.fspath(name).rpartition(".")[2].casefold()
    for writer in known.values():
        if word == writer.name.casefold():
            return writer
    if f".{word}" not in known:
        cause = f"{os.fspath(name)} names no format that can be written"
        raise InputError(cause, f"The formats are {', '.join(known)}.")
    return known[f".{word}"]


def convert(model: LoadedModel, to: str | os.PathLike[str], partial: bool = False) -> str:
    """Return the model's text in another format. If `partial`, measures that it loses are only a warning."""
    if model.problem.description.several_initial_states:
        cause = "the model has several initial states, which cannot be written"
        raise NotApplicableError(cause, "Give it one.", model.problem.place)
    writer, heading = writer_named(to, model.problem.registry), [_origin(model)]
    source = format_of(model.model_file) if model.model_file else None
    same = source is not None and source.name == writer.name
    if source is not None and source.instructions and not same:
        heading.append(f"This is the model only, without {source.instructions}.")
        progress.notice(f"note: only the model is converted, not {source.instructions}")
    return writer.write(Conversion(model.problem, heading, partial, model.model_file if same else None))


def check_target(source: str, path: str | os.PathLike[str]) -> None:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    files.require_folder(path)
    if os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
        cause = "the file that is written would replace its own source"
        raise InputError(cause, "Write it under another name.", Location(os.fspath(path)))


def save(model: LoadedModel, path: str | os.PathLike[str], partial: bool = False) -> None:
    """Write the model in the format that the path's extension names."""
    writer = writer_named(path, model.problem.registry)
    check_target(model.problem.name, path)
    files.write_text(path, convert(model, writer.name, partial))


def _origin(model: LoadedModel) -> str:
    """Say which file the model came from, and at which values its parameters are now fixed."""
    values = model.problem.description.parameters
    if len(values) > _MOST_PARAMETERS:
        given = model.model_file.parameters if model.model_file else {}
        values = {name: values[name] for name in values if name in given}
    fixed = ", ".join(f"{name} = {show_number(value)}" for name, value in values.items())
    text = f"Converted from {Path(model.problem.name).name}{f', with {fixed}' if fixed else ''}."
    return " ".join(printable(text).split())
