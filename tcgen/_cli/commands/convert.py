from typing import Annotated

import typer

from tcgen._base import files, memory
from tcgen._base.errors import InputError
from tcgen._base.plugins import installed
from tcgen._io.model_file import ModelFile
from tcgen._io.reading import read

from ..shared import Json, MaxMemory, ModelPath, Plugins, Settings, assignments, emit


def command(
    model: ModelPath,
    target: Annotated[
        str | None,
        typer.Argument(metavar="FILE", help="The file to write: .qn, .jmva, .jsimg, .sm, .pm or .prism."),
    ] = None,
    out: Annotated[str | None, typer.Option("--out", metavar="FILE", help="The same, as an option.")] = None,
    to: Annotated[
        str | None,
        typer.Option(metavar="FORMAT", help="qn, jmva, jsimg or prism; printed if no file is given."),
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="For JMT: omit own measures; .jmva merges switching classes.")
    ] = False,
    settings: Settings = None,
    plugins: Plugins = None,
    max_memory: MaxMemory = None,
    as_json: Json = False,
) -> None:
    """Write a model in another language."""
    from tcgen._io.conversion import check_target, convert, writer_named

    if target is not None and out is not None:
        raise InputError(f"both {target} and {out} are named as the file to write", "Name one.")
    path = out if target is None else target
    registry = installed().extended(plugins or ())
    language = writer_named(to or path or "qn", registry).name
    with memory.capped(max_memory):
        loaded = read(ModelFile(model, assignments(settings, "--set"), registry=registry))
        if path is not None:
            check_target(model, path)
        text = convert(loaded, language, partial)
    if path is None:
        emit({"model": model, "format": language, "text": text}, text.removesuffix("\n"), as_json, data=True)
    else:
        files.write_text(path, text)
        emit({"model": model, "format": language, "files": [path]}, f"wrote {path}", as_json)
