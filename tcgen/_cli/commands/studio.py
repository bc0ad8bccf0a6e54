import json
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from tcgen._base.errors import InputError

from ..console import say
from ..shared import Json, Plugins, Settings, assignments

_NEEDED = ("nicegui", "starlette", "uvicorn", "wsproto")
_INSTALL = 'In the folder of tcgen\'s source, run: pip install ".[studio]"'


def command(
    model: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help="The model to open, or a new .qn.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="P", min=0, max=65535, help="By default 8642, or the next free one.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Draw, solve and simulate models in the browser."""
    if missing := [name for name in _NEEDED if find_spec(name) is None]:
        raise InputError(f"the studio needs the extra `studio` ({', '.join(missing)})", _INSTALL)
    from tcgen._studio.app import Studio, libraries
    from tcgen._studio.folder import Folder
    from tcgen._studio.server import serve

    if not libraries():
        raise InputError("the installed version of NiceGUI lacks the studio's libraries", _INSTALL)
    if settings and model is None:
        raise InputError("--set means nothing without a model", "Name the model.")
    folder = Folder(Path.cwd(), plugins or ())
    if model is not None and (folder.path(model).exists() or not model.lower().endswith(".qn")):
        folder.open(model)
    studio = Studio(folder, model, assignments(settings, "--set"), plugins or ())

    def announce(url: str) -> None:
        print(json.dumps({"url": url, "folder": str(folder.root)}) if as_json else url, flush=True)
        say(f"The studio is serving {folder.root}. Ctrl-C stops it.")

    serve(studio, port, not no_browser, announce)
