"""Running independent tasks side by side: on threads of this process, or on a Dask cluster.

Threads need no `__main__` guard, work in notebooks and share compiled code. They gain as far as a task
spends its time in kernels, which release the interpreter's lock.
"""

import contextvars
import logging
import os
import pickle
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar, cast

from . import progress
from .errors import InputError, LimitError

_T = TypeVar("_T")
_R = TypeVar("_R")

MOST_WORKERS = 1024
_POLL = 0.1
_CONNECT_SECONDS = 4.0
_WORKERLESS_SECONDS = 60.0
_abandoned: contextvars.ContextVar[tuple[threading.Event, ...]] = contextvars.ContextVar("maps", default=())


@dataclass(frozen=True)
class Outcome(Generic[_R]):
    """What a task returned, or else the `error` that it raised."""

    value: _R | None = None
    error: Exception | None = None

    def get(self) -> _R:
        if self.error is not None:
            raise self.error
        return cast(_R, self.value)


def cores() -> int:
    """The processors that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checkpoint() -> None:
    """End the calling task if nobody waits for it any more. Ctrl-C reaches only the main thread."""
    if any(event.is_set() for event in _abandoned.get()):
        raise futures.CancelledError


class Executor:
    """Runs independent tasks side by side.

    `workers` threads, by default one a core; or the Dask cluster at `scheduler`, an address or a client.

    Use it in a `with` block. For a cluster, the function and the items must pickle. A map within a task on a
    thread runs its tasks one after another, since the cores are taken.
    """

    def __init__(self, workers: int | None = None, scheduler: Any = None) -> None:
        if workers is not None and not 1 <= workers <= MOST_WORKERS:
            raise InputError(f"there cannot be {workers} workers", f"Give from 1 to {MOST_WORKERS}.")
        self.workers = 1 if _abandoned.get() else workers or cores()
        self._owned = ExitStack()
        self._client = scheduler
        if isinstance(scheduler, str):
            self._client = self._owned.enter_context(_connection(scheduler))
        elif scheduler is not None and not hasattr(scheduler, "nthreads"):
            raise InputError("the scheduler is neither an address nor a Dask client", "Give one of them.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._owned.close()

    @property
    def capacity(self) -> int:
        """How many tasks can run at once just now."""
        if self._client is None:
            return self.workers
        with self._connected():
            return sum(self._client.nthreads().values())

    def map(self, function: Callable[[_T], _R], items: Iterable[_T]) -> list[_R]:
        """The results in the order of the items. The first error in that order ends the rest."""
        with closing(self.outcomes(function, items)) as outcomes:
            return [outcome.get() for outcome in outcomes]

    def outcomes(
        self, function: Callable[[_T], _R], items: Iterable[_T]
    ) -> Generator[Outcome[_R], None, None]:
        """Each task's outcome, in the order of the items, as soon as it is known.

        A task that fails does not affect the others. Closing the generator abandons those that remain.
        """
        tasks = list(items)
        if self._client is not None:
            yield from self._on_cluster(function, tasks)
        elif min(self.workers, len(tasks)) <= 1:
            yield from (_attempt(function, task) for task in tasks)
        else:
            yield from self._on_threads(function, tasks)

    def _on_threads(
        self, function: Callable[[_T], _R], tasks: list[_T]
    ) -> Generator[Outcome[_R], None, None]:
        abandoned = threading.Event()

        def work(task: _T) -> Outcome[_R]:
            _abandoned.set((*_abandoned.get(), abandoned))
            with progress.reported_to(None):
                return _attempt(function, task)

        pool = futures.ThreadPoolExecutor(self.workers, "tcgen")
        try:
            for future in [pool.submit(contextvars.copy_context().run, work, task) for task in tasks]:
                while not futures.wait([future], _POLL).done:  # on Windows an endless wait misses Ctrl-C
                    checkpoint()
                yield future.result()
        finally:
            abandoned.set()
            pool.shutdown(wait=False, cancel_futures=True)

    def _on_cluster(
        self, function: Callable[[_T], _R], tasks: list[_T]
    ) -> Generator[Outcome[_R], None, None]:
        import cloudpickle

        # As bytes, a task stays closed to the scheduler, which so needs no tcgen.
        code = cloudpickle.dumps(function)
        with self._connected():
            pending = [
                self._client.submit(_opener(), code, cloudpickle.dumps(task), pure=False) for task in tasks
            ]
        try:
            for future in pending:
                with self._connected():
                    outcome = self._outcome_of(future)
                yield outcome
        finally:
            if self._client.status == "running":
                with suppress(OSError):
                    self._client.cancel([future for future in pending if not future.done()])

    def _outcome_of(self, future: Any) -> Outcome[Any]:
        staffed = time.monotonic()
        while not future.done():
            try:
                future.exception(timeout=0.5)  # `distributed.wait` would need a default client
            except TimeoutError:
                if self._client.nthreads():
                    staffed = time.monotonic()
                else:
                    progress.notice("waiting for a Dask worker")
                if time.monotonic() - staffed > _WORKERLESS_SECONDS:
                    cause = f"the cluster has had no worker for {_WORKERLESS_SECONDS:.0f} s"
                    raise LimitError(cause, "Start one with `dask worker ADDRESS`.") from None
        if future.status == "error":
            error = future.exception()
            cause = f"the cluster could not run a task: {type(error).__name__}: {error}"
            remedy = "Check that the workers have this version of tcgen and enough memory."
            return Outcome(error=LimitError(cause[:400], remedy))
        return Outcome(*pickle.loads(future.result()))

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Turn the many errors by which Dask tells of a lost scheduler into one refusal."""
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | futures.CancelledError):
                raise
            raise LimitError("the connection to the Dask scheduler was lost", "Start it again.") from None


def _attempt(function: Callable[[_T], _R], task: _T) -> Outcome[_R]:
    try:
        return Outcome(function(task))
    except futures.CancelledError:
        raise
    except Exception as error:
        return Outcome(error=error)


def _opener() -> Callable[[bytes, bytes], bytes]:
    """The function that a worker runs. Being nested, it travels by value."""

    def tcgen_task(code: bytes, task: bytes) -> bytes:
        import cloudpickle

        function, item = pickle.loads(code), pickle.loads(task)
        try:
            return bytes(cloudpickle.dumps((function(item), None)))
        except Exception as error:
            return bytes(cloudpickle.dumps((None, error)))

    return tcgen_task


@contextmanager
def _connection(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask", "Install tcgen with its extra `cluster`.") from None
    remedy = "Start one with `dask scheduler`, and give the address that it prints."
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("the scheduler's address is empty", remedy)
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError):
        raise InputError(f"no Dask scheduler can be reached at {address}", remedy) from None
    # The client logs tracebacks for a lost scheduler, which the caller hears of as one error.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        with suppress(OSError, futures.CancelledError):
            client.close()
        log.setLevel(level)
