"""What the page can ask of the server. The server keeps no model: every request brings the text."""

import hashlib
import inspect
import json
import mimetypes
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import BaseRoute, Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.websockets import WebSocket, WebSocketDisconnect

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, TcgenError
from tcgen._base.plugins import installed
from tcgen._io.model_file import ModelFile
from tcgen._reports.tables import to_json

from . import times
from .editing.catalog import catalog
from .editing.drawing import drawing
from .editing.edits import edited
from .editing.graph import Graph
from .errors import described
from .exports import exported, shown
from .folder import PROPERTIES, ChangedOnDiskError, Folder, examples
from .jobs import Job, Run
from .wording import for_the_page
from .workers import Pool

MOST_BYTES = 3 * limits.TEXT_BYTES
_STATIC = Path(__file__).with_name("static")
# Where the package NiceGUI keeps the libraries that the page uses.
_LIBRARIES = {"codemirror": "elements/codemirror/dist", "echarts": "elements/echart/dist", "fonts": "static"}
_KEPT_RUNS = 16
# No option here names a file or an address.
_OPTIONS = {
    "check": (),
    "translate": (),
    "convert": (),
    "solve": ("method", "time", "tolerance", "distributions", "response_times", "exact", "sensitivity"),
    "run": (),
    "optimize": ("vary", "require", "minimize", "method"),
    "simulate": ("seed", "events", "precision", "time", "response_times"),
    "validate": ("tolerance", "budget"),
    "sweep": ("vary", "methods", "measures", "seed", "events"),
}


def libraries() -> dict[str, Path]:
    """The folders of the front-end libraries; none if they are not installed."""
    spec = find_spec("nicegui")
    found = (
        {name: Path(spec.origin).parent / at for name, at in _LIBRARIES.items()}
        if spec and spec.origin
        else {}
    )
    return found if all(folder.is_dir() for folder in found.values()) else {}


class Studio:
    """The server's calls. `model` is the file to open first, with the `parameters` from `--set`."""

    def __init__(
        self,
        folder: Folder,
        model: str | None = None,
        parameters: Mapping[str, str] | None = None,
        plugins: Sequence[str] = (),
    ) -> None:
        self.folder, self.model, self.parameters = (
            folder,
            model and folder.name(model),
            dict(parameters or {}),
        )
        self._plugins, self._registry = tuple(plugins), installed().extended(plugins)
        self._checkers, self._runners = Pool(str(folder.root)), Pool(str(folder.root))
        self._runs: dict[int, tuple[Job, Run]] = {}
        self._numbers = count(1)
        self._plotting = threading.Lock()

    def application(self, token: str) -> Starlette:
        mimetypes.add_type("text/javascript", ".js")  # the registry of Windows may say otherwise
        page = (_STATIC / "index.html").read_text(encoding="utf-8").replace("{token}", token)

        async def index(_request: Request) -> Response:
            await self._checkers.warm()
            await self._runners.warm()
            return HTMLResponse(page)

        calls = (self.start, self.files, self.examples, self.open, self.version, self.save)
        routes: list[BaseRoute] = [
            *(_route(each) for each in (*calls, self.draw, self.edit, self.export, self.curve, self.fit)),
            WebSocketRoute("/job", self._job),
            *(Mount(f"/lib/{name}", StaticFiles(directory=at)) for name, at in libraries().items()),
            Mount("/", StaticFiles(directory=_STATIC)),
        ]
        return Starlette(routes=[Route("/", index), Mount(f"/{token}", routes=routes)])

    def close(self) -> None:
        self._checkers.close()
        self._runners.close()

    def start(self) -> dict[str, Any]:
        key = hashlib.sha256(bytes(self.folder.root)).hexdigest()[:16]
        about = {
            "folder": self.folder.root.name,
            "key": key,
            "model": self.model,
            "parameters": self.parameters,
        }
        return about | {"catalog": catalog(self._registry)}

    def files(self) -> dict[str, Any]:
        return self.folder.listing()

    def examples(self) -> dict[str, Any]:
        found: list[dict[str, Any]] = list(examples())
        for each in found:
            with suppress(TcgenError):
                each["drawing"] = (
                    self.draw(each["name"], each["text"]) if each["name"].endswith(".qn") else None
                )
        return {"examples": found}

    def open(self, name: str) -> dict[str, Any]:
        return self.folder.open(name)

    def version(self, name: str) -> dict[str, Any]:
        return {"version": self.folder.version(name)}

    def save(self, name: str, text: str, version: str | None) -> dict[str, Any]:
        return self.folder.save(name, text, version)

    def _model_file(self, name: str, text: str, parameters: Mapping[str, Any] | None) -> ModelFile:
        root = str(self.folder.root)
        return ModelFile(self.folder.name(name, (".qn",)), parameters or {}, None, self._registry, text, root)

    def draw(self, name: str, text: str, parameters: Mapping[str, Any] | None = None) -> dict[str, Any]:
        return drawing(Graph(self._model_file(name, text, parameters)))

    def edit(
        self,
        name: str,
        text: str,
        edit: str,
        arguments: Mapping[str, Any],
        parameters: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        text, selected = edited(self._model_file(name, text, parameters), edit, arguments)
        return {"text": text, "selected": selected, "drawing": self.draw(name, text, parameters)}

    def curve(
        self,
        name: str,
        text: str,
        node: str,
        attribute: str,
        index: str = "",
        parameters: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        return times.curve(Graph(self._model_file(name, text, parameters)), node, attribute, index)

    def fit(self, log: str, data: str, unit: str = "") -> dict[str, Any]:
        found = times.fits(log, data, unit)
        return found | {"warnings": list(map(for_the_page, found["warnings"]))}

    def export(self, run: int, form: str, diagram: str = "") -> dict[str, Any]:
        if run not in self._runs:
            raise InputError("this result is no longer kept", "Run it again.")
        with self._plotting:
            return {"text": exported(*self._runs[run], form, diagram)}

    def _order(
        self,
        kind: str,
        name: str,
        text: str,
        parameters: Mapping[str, Any] | None = None,
        properties: str | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Job:
        if kind not in _OPTIONS or not set(options or ()) <= set(_OPTIONS[kind]):
            raise InputError("the studio has no such job or option", "Reload the page.")
        properties = self.folder.name(properties, PROPERTIES) if properties else None
        root, name = str(self.folder.root), self.folder.name(name)
        return Job(kind, name, text, root, self._plugins, parameters or {}, properties, options or {})

    async def _job(self, socket: WebSocket) -> None:
        """One job a socket. Any further message cancels it, and so does closing the socket."""
        number = next(self._numbers)

        async def report(kind: str, content: Any) -> None:
            if isinstance(content, Run):
                self._runs = dict([*self._runs.items(), (number, (job, content))][-_KEPT_RUNS:])
                content = await run_in_threadpool(shown, content) | {"run": number}
            with suppress(WebSocketDisconnect, RuntimeError):  # the page has gone
                await socket.send_text(to_json({"kind": kind, "content": content}))

        await socket.accept()
        try:
            job = self._order(**await socket.receive_json())
        except WebSocketDisconnect:
            return
        except (TcgenError, TypeError, ValueError, KeyError) as error:
            await report("error", _refusal(error))
        else:
            pool = self._checkers if job.kind in ("check", "translate", "convert") else self._runners
            await report(*await pool.run(job, report, socket.receive()))
        with suppress(WebSocketDisconnect, RuntimeError):
            await socket.close()


def _refusal(error: Exception, name: str = "") -> dict[str, Any]:
    conflict = {"conflict": error.version} if isinstance(error, ChangedOnDiskError) else {}
    return described(error, name) | conflict


def _arguments(method: Callable[..., Any], body: bytearray) -> dict[str, Any]:
    try:
        arguments = dict(json.loads(body or b"{}"))
        inspect.signature(method).bind(**arguments)
    except (TypeError, ValueError, RecursionError):
        raise InputError("the request is malformed", "Reload the page.") from None
    return arguments


def _route(method: Callable[..., dict[str, Any]]) -> Route:
    """A method as `POST /api/NAME`, with its arguments and its answer in JSON."""

    async def answer(request: Request) -> Response:
        arguments: Any = {}
        try:
            body = bytearray()
            async for chunk in request.stream():
                body += chunk
                if len(body) > MOST_BYTES:
                    raise LimitError("the request is too large", "Make the model smaller.")
            arguments = _arguments(method, body)
            document, status = await run_in_threadpool(method, **arguments), 200
        except Exception as error:
            about = arguments.get("name", "") if "text" in arguments and "version" not in arguments else ""
            document, status = {"error": _refusal(error, about)}, 400
        return Response(to_json(document), status, media_type="application/json")

    return Route(f"/api/{method.__name__}", answer, methods=["POST"])
