"""The server's side of the worker processes."""

import asyncio
import os
import pickle
import signal
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import psutil

from tcgen._base.processes import OWN_GROUP

from .jobs import Job
from .worker import LENGTH, framed

# A cancelled job has this long to hand in what it has found.
_PATIENCE = 0.8


class Pool:
    """Worker processes, one for each job. One is kept for the next job, with all that it has loaded."""

    def __init__(self, root: str) -> None:
        self._root = root
        self._idle: list[asyncio.subprocess.Process] = []
        self._alive: set[asyncio.subprocess.Process] = set()

    async def warm(self) -> None:
        if not self._idle:
            self._idle.append(await self._start())

    async def _start(self) -> asyncio.subprocess.Process:
        # With -P, a file in the user's folder cannot stand in for a module.
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "tcgen._studio.worker"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            cwd=self._root,
            **OWN_GROUP,
        )
        self._alive.add(process)
        return process

    async def run(
        self, job: Job, report: Callable[[str, Any], Awaitable[None]], cancelled: Awaitable[object]
    ) -> tuple[str, Any]:
        """The last message of a job: an `answer`, an `error` or `cancelled`. The others are reported."""
        self._idle = [process for process in self._idle if process.returncode is None]
        process = self._idle.pop() if self._idle else await self._start()
        working, stop = (
            asyncio.ensure_future(_converse(process, job, report)),
            asyncio.ensure_future(cancelled),
        )
        healthy = False
        try:
            await asyncio.wait([working, stop], return_when=asyncio.FIRST_COMPLETED)
            if not working.done() and os.name == "posix":
                with suppress(ProcessLookupError):
                    process.send_signal(signal.SIGINT)
                await asyncio.wait([working], timeout=_PATIENCE)
            if working.done() and (last := working.result()) is not None:
                # An interrupted job may have left threads running.
                healthy = not stop.done()
                return last
            if stop.done():
                return "cancelled", None
            cause = (
                f"The worker process ended with status {await process.wait()}, perhaps for lack of memory."
            )
            return "error", {"message": f"{cause} The model is unchanged."}
        finally:
            working.cancel()
            stop.cancel()
            if healthy and not self._idle:
                self._idle.append(process)
            else:
                self._end(process)
                await self.warm()

    def _end(self, process: asyncio.subprocess.Process) -> None:
        self._alive.discard(process)
        with suppress(psutil.Error):
            parent = psutil.Process(process.pid) if process.returncode is None else None
            for each in [*parent.children(recursive=True), parent] if parent else ():
                with suppress(psutil.Error):
                    each.kill()

    def close(self) -> None:
        for process in list(self._alive):
            self._end(process)


async def _converse(
    process: asyncio.subprocess.Process, job: Job, report: Callable[[str, Any], Awaitable[None]]
) -> tuple[str, Any] | None:
    """None if the process has died."""
    assert process.stdin is not None and process.stdout is not None
    try:
        process.stdin.write(framed(job))
        await process.stdin.drain()
        while True:
            (length,) = LENGTH.unpack(await process.stdout.readexactly(LENGTH.size))
            kind, content = pickle.loads(await process.stdout.readexactly(length))
            if kind not in ("status", "estimate"):
                return kind, content
            await report(kind, content)
    except (asyncio.IncompleteReadError, ConnectionError):
        return None
