"""Listening on the loopback address."""

import os
import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable

import uvicorn

from tcgen._base.errors import InputError

from .app import MOST_BYTES, Studio
from .guard import Guard

# A browser keeps unsaved edits by the address, so the same port is tried first every time.
_USUAL_PORTS = range(8642, 8652)


def _listening(port: int | None) -> socket.socket:
    for each in (*_USUAL_PORTS, 0) if port is None else (port,):
        try:
            return socket.create_server(("127.0.0.1", each))
        except OSError as error:
            reason = os.strerror(error.errno or 0)
    raise InputError(
        f"cannot listen on port {port}: {reason}", "Choose another with --port, or leave that out."
    )


def _has_screen() -> bool:
    """Say whether there is a display. Without one, `webbrowser` would start a text browser."""
    return sys.platform in ("win32", "darwin") or any(
        map(os.getenv, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )


def serve(studio: Studio, port: int | None, browse: bool, announce: Callable[[str], None]) -> None:
    """Serve until Ctrl-C. `announce` gets the address, with its token."""
    listener, token = _listening(port), secrets.token_hex(20)
    port = listener.getsockname()[1]
    config = uvicorn.Config(
        Guard(studio.application(token), port, token),
        loop="asyncio",
        http="h11",
        ws="wsproto",
        ws_max_size=MOST_BYTES,
        ws_per_message_deflate=False,
        lifespan="off",
        proxy_headers=False,
        log_config=None,
        log_level="error",
        access_log=False,
    )
    # The main thread stays free for Ctrl-C, which then need not wait for any request.
    thread = threading.Thread(target=uvicorn.Server(config).run, args=([listener],), daemon=True)
    thread.start()
    try:
        url = f"http://127.0.0.1:{port}/?token={token}"
        announce(url)
        if browse and _has_screen():
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        while thread.is_alive():
            thread.join(0.2)
    finally:
        studio.close()
