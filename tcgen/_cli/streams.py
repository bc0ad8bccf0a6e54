"""Standard output and error, wherever they lead: a terminal, a file, a pipe that closes early, or nowhere."""

import errno
import io
import os
import sys
from typing import Any

#: How a write to a pipe without a reader fails. Windows reports EINVAL.
_NO_READER = (errno.EPIPE, errno.EBADF, *[errno.EINVAL] * (sys.platform == "win32"))


class _Outlet(io.FileIO):
    """When its reader has gone, as `head` does, the command still finishes and writes its files."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in _NO_READER:
                raise
            return len(data)


def prepare() -> None:
    """What is redirected becomes UTF-8, whatever the code page. A terminal keeps its own encoding."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and stream.isatty():
            stream.reconfigure(errors="backslashreplace")  # a name may have letters that it lacks
            continue
        try:
            outlet = (
                _Outlet(os.devnull, "w") if stream is None else _Outlet(stream.fileno(), "w", closefd=False)
            )
        except (OSError, ValueError):  # the caller has put an object of its own there
            continue
        text = io.TextIOWrapper(io.BufferedWriter(outlet), "utf-8", "backslashreplace", line_buffering=True)
        setattr(sys, name, text)
