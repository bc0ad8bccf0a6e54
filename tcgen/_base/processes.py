"""Child processes, on POSIX and on Windows."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any, BinaryIO

#: Keywords for starting a child that Ctrl-C in the terminal does not reach.
OWN_GROUP: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

_POLL = 0.2


def private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Take standard input and output away from everything else in this process.

    A plug-in may print. And on Windows, loading a library can wait for a pending read of standard input.
    """
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2 if sys.stderr else os.open(os.devnull, os.O_WRONLY), 1)
    return source, sink


def end_with(pid: int) -> None:
    """End this process when that one has ended, even in the middle of other work."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            other = psutil.Process(pid)
            while other.is_running() and other.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_POLL)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
