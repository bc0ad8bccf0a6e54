from pathlib import Path
from typing import Annotated

import typer

from tcgen._base.errors import InputError, Location, suggest
from tcgen._base.examples import example_texts, summary
from tcgen._base.files import write_text
from tcgen._reports.tables import grid

from ..shared import Json, Settings, emit


def command(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Examples to copy, or all.")
    ] = None,
    to: Annotated[str, typer.Option(metavar="FOLDER", help="Where the copies go.")] = ".",
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List the example models, or copy some."""
    if settings:
        raise InputError(
            "--set changes nothing in a copy of an example", "Give it to `tcgen solve` with the copy."
        )
    texts = example_texts()
    if not names:
        listed = [{"name": name, "summary": summary(text)} for name, text in texts.items()]
        table = grid(["example", "what it is"], (list(entry.values()) for entry in listed), labels=2)
        emit({"examples": listed}, f"{table}\n\nCopy one with `tcgen examples NAME`.", as_json)
        return
    copies = {}
    for name in names:
        # A model comes with the files that share its stem, such as its properties.
        chosen = [
            each for each in texts if name.lower() == "all" or Path(each).stem == Path(name).stem.lower()
        ]
        if not chosen:
            raise InputError(
                f"there is no example {name}", suggest(name, [Path(each).stem for each in texts], "examples")
            )
        copies.update({Path(to, each): texts[each] for each in chosen})
    for path, text in copies.items():
        if path.exists() and (not path.is_file() or path.read_bytes() != text.encode()):
            raise InputError(
                "a different file of this name exists",
                "Move it, or copy --to another folder.",
                Location(str(path)),
            )
    try:
        Path(to).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder: {error.strerror}", "Choose another.", Location(to)
        ) from None
    for path, text in copies.items():
        write_text(path, text)
    emit({"files": list(map(str, copies))}, "\n".join(f"wrote {path}" for path in copies), as_json)
