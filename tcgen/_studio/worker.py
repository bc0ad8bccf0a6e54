"""A worker process. It reads pickled jobs from standard input, and writes pickled messages."""

import os
import pickle
import queue
import signal
import struct
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, BinaryIO

import tcgen
from tcgen._base.processes import private_pipes

from . import inspection, jobs, own_commands
from .errors import described

LENGTH = struct.Struct("<Q")
_STATUS_SECONDS = 0.15


def framed(message: Any) -> bytes:
    data = pickle.dumps(message)
    return LENGTH.pack(len(data)) + data


def _listen(source: BinaryIO, inbox: "queue.SimpleQueue[jobs.Job]") -> None:
    """Read jobs, and end the process when the server does, even in the middle of a job."""
    while len(head := source.read(LENGTH.size)) == LENGTH.size:
        inbox.put(pickle.loads(source.read(LENGTH.unpack(head)[0])))
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


def _speak(sink: BinaryIO, outbox: "queue.Queue[bytes]") -> None:
    """Write messages, on a thread of its own, so that a cancellation cannot cut one in two."""
    while True:
        sink.write(outbox.get())
        sink.flush()
        outbox.task_done()


def _answer(job: jobs.Job, send: Callable[[str, Any], None]) -> Any:
    due = 0.0

    def status(text: str) -> None:
        nonlocal due
        if time.monotonic() > due or not any(map(str.isdigit, text)):
            send("status", text)
            due = time.monotonic() + _STATUS_SECONDS

    with tcgen.on_progress(status):
        match job.kind:
            case "check":
                return inspection.check(job)
            case "translate":
                return inspection.translate(job)
            case "run":
                return own_commands.run(job)
            case "convert":
                return {"text": jobs.load(job).to_text("qn")}
        return jobs.run(job, lambda run: send("estimate", run))


def main() -> None:
    source, sink = private_pipes()
    inbox: queue.SimpleQueue[jobs.Job] = queue.SimpleQueue()
    outbox: queue.Queue[bytes] = queue.Queue()

    def send(kind: str, content: Any) -> None:
        outbox.put(framed((kind, content)))
        outbox.join()  # the work that follows may not let another thread run

    threading.Thread(target=_listen, args=(source, inbox), daemon=True).start()
    threading.Thread(target=_speak, args=(sink, outbox), daemon=True).start()
    while True:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        job = inbox.get()
        try:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            message = "answer", _answer(job, send)
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        except KeyboardInterrupt:
            message = "cancelled", None
        except Exception as error:
            message = "error", described(error, job.name)
        outbox.put(framed(message))


if __name__ == "__main__":
    main()
