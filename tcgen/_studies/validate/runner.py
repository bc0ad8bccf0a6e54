"""Running one method after another, each for a limited time.

A method may spend minutes inside one call to a library, where nothing can stop it. So the methods run in a
child process, which is killed when their time is up, and started again for the next. The two processes
exchange pickles over the child's standard input and output.
"""

import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, TYPE_CHECKING, Any

from tcgen._base import memory, processes, progress
from tcgen._base.errors import InputError, LimitError, NotApplicableError, TcgenError
from tcgen._io.reading import LoadedModel
from tcgen._methods.dispatch import solve
from tcgen._methods.options import Options
from tcgen._methods.simulation import SimulationOptions, simulate
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

if TYPE_CHECKING:
    from tcgen._space.space import StateSpace

#: The most seconds that compiling kernels, on the first run after an installation, may add to the budget.
COMPILING = 120.0
_POLL = 0.05
# Starting the child again takes longer than this, so it is not stopped for a shorter delay.
_LEAST = 0.5
# A run this short, but for the loading of kernels, is repeated so that its time includes no loading.
_SHORT = 0.7
# numba holds this lock while it compiles a kernel, and while it loads one from its cache.
_LOADING = "numba:compiler_lock"

Send = Callable[[str, Any], None]


@dataclass(frozen=True)
class Task:
    """A method with its options. If `no_chain` is given, it says why the chain is not to be generated."""

    method: str
    options: Options | SimulationOptions
    no_chain: str = ""


class OutOfTimeError(LimitError):
    """A method was stopped."""


class CrashError(TcgenError):
    """A method raised something other than a refusal, or its process died."""


class Runner:
    """Runs methods in a child process, inside a `with` block; with an infinite budget, in this one."""

    def __init__(self, model: LoadedModel, budget: float, max_memory: int | None) -> None:
        #: Why the chain is out of reach, once that is known.
        self.no_chain = ""
        self._max_memory, self._deadline = max_memory, time.monotonic() + budget
        self._local = _Watched(model.problem, lambda *_: None) if budget == math.inf else None
        self._model = b"" if self._local else _pickled(model)
        self._child: subprocess.Popen[bytes] | None = None
        self._inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._grace = COMPILING

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        self._kill()

    @property
    def left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def run(self, method: str, options: Options | SimulationOptions, limit: float) -> Result:
        """The result, or the refusal raised. Loading code counts against the budget, not the limit."""
        progress.status(f"validating: {method}")
        task = Task(method, options, self.no_chain)
        if self._local is not None:
            with memory.capped(self._max_memory):
                return _attempt(self._local, task)
        if self.left <= 0:
            raise OutOfTimeError("the time budget was used up before its turn")
        self._send(task)
        spent, last = 0.0, time.monotonic()
        states = dict.fromkeys(("running", "loading", "compiling", "generating"), False)
        while True:
            try:
                kind, content = self._inbox.get(timeout=_POLL)
            except queue.Empty:
                kind, content = "", None
            step, last = time.monotonic() - last, time.monotonic()
            if states["compiling"] and self._grace > 0:
                self._grace, self._deadline = self._grace - step, self._deadline + step
            elif states["running"] and not states["loading"]:
                spent += step
            if kind in states:
                states[kind] = content
            elif kind == "status":
                progress.status(f"validating: {method}: {content}")
            elif kind == "notice":
                progress.notice(content)
            elif kind == "answer" and isinstance(content, Result):
                return content
            elif kind == "answer":
                raise content
            if kind == "end" or spent > max(limit, _LEAST) or self.left <= 0:
                status = self._kill()
                if states["generating"]:
                    self.no_chain = f"its chain could not be generated in {spent:.2g} s"
                if kind == "end":
                    raise CrashError(f"its process ended with status {status}, perhaps for lack of memory")
                raise OutOfTimeError(f"stopped after {spent:.2g} s, its share of the time budget")

    def _send(self, task: Task) -> None:
        messages: list[Any] = [task]
        if self._child is None:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({os.getpid()})"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                **processes.OWN_GROUP,  # Ctrl-C is for this process, whose end the child then notices
            )
            self._inbox = queue.SimpleQueue()
            arguments = self._child.stdout, self._inbox.put, partial(self._inbox.put, ("end", 0))
            threading.Thread(target=_forward, args=arguments, daemon=True).start()
            messages.insert(0, (self._model, self._max_memory))
        assert self._child.stdin is not None
        with suppress(OSError):  # the reader reports a child that has died
            for message in messages:
                pickle.dump(message, self._child.stdin)
            self._child.stdin.flush()

    def _kill(self) -> int | None:
        child, self._child = self._child, None
        if child is None:
            return None
        child.kill()
        with suppress(OSError):
            assert child.stdin is not None
            child.stdin.close()
        return child.wait()


def _pickled(model: LoadedModel) -> bytes:
    try:
        return model.pickled()
    except (pickle.PicklingError, TypeError) as error:
        cause = f"the model cannot be passed to another process, which a time budget needs: {error}"
        raise InputError(cause, "Give an infinite budget.", model.problem.place) from None


def _forward(stream: IO[bytes], put: Callable[[Any], None], ended: Callable[[], None]) -> None:
    try:
        with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                put(pickle.load(stream))
    finally:
        ended()


class _Watched(Problem):
    """Says when its chain is being generated, and tries that only once."""

    def __init__(self, problem: Problem, send: Send) -> None:
        super().__init__(problem.name, problem.description, problem.registry)
        self.send = send
        self.refusal: LimitError | None = None

    def space(self, max_states: int | None = None) -> "StateSpace":
        if self.refusal is not None:
            raise self.refusal.with_traceback(None)
        self.send("generating", True)
        try:
            return super().space(max_states)
        except LimitError as error:
            self.refusal = error if max_states is None else None
            raise
        finally:
            self.send("generating", False)


def _attempt(problem: _Watched, task: Task) -> Result:
    from numba.core import event

    if task.no_chain:
        problem.refusal = LimitError(task.no_chain)
    try:
        if isinstance(task.options, SimulationOptions):
            return simulate(problem, task.options)
        began, had_chain = time.perf_counter(), problem.generated is not None
        loading: list[float] = []
        with event.install_timer(_LOADING, loading.append):
            result = solve(problem, task.method, task.options)
        if time.perf_counter() - began - sum(loading) < _SHORT:
            problem.send("running", False)
            if not had_chain:
                problem.forget_space()
            result = solve(problem, task.method, task.options)
        return replace(result, probabilities=None)
    except TcgenError:
        raise
    except MemoryError:
        raise LimitError("the memory ran out") from None
    except Exception as error:
        raise CrashError(f"it crashed: {type(error).__name__}: {error}") from None


class _Reporter:
    """Sends the child's messages and progress to its parent."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._lock, self._due = stream, threading.Lock(), 0.0

    def send(self, kind: str, content: Any) -> None:
        message = pickle.dumps((kind, content))
        with self._lock, suppress(OSError):
            self._stream.write(message)
            self._stream.flush()

    def status(self, text: str) -> None:
        if time.monotonic() > self._due:
            self._due = time.monotonic() + 0.1
            self.send("status", text)

    def notice(self, text: str) -> None:
        self.send("notice", text)


def serve(parent: int) -> None:
    """The child process. It never outlives its parent, and reads only while it has nothing else to do."""
    source, sink = processes.private_pipes()
    processes.end_with(parent)
    from numba.core import event

    reporter = _Reporter(sink)

    def received() -> Any:
        try:
            return pickle.load(source)
        except (EOFError, OSError, pickle.UnpicklingError):
            os._exit(0)

    class Announcer(event.Listener):  # type: ignore[misc]
        def __init__(self, state: str) -> None:
            self.state, self.depth = state, 0

        def on_start(self, _: Any, step: int = 1) -> None:
            self.depth += step
            if self.depth == (step > 0):
                reporter.send(self.state, step > 0)

        def on_end(self, _: Any) -> None:
            self.on_start(_, -1)

    event.register("numba:compile", Announcer("compiling"))
    event.register(_LOADING, Announcer("loading"))
    pickled, max_memory = received()
    problem: _Watched | None = None
    with progress.reported_to(reporter), memory.capped(max_memory):
        while True:
            task = received()
            try:
                problem = problem or _Watched(pickle.loads(pickled).problem, reporter.send)
                reporter.send("running", True)
                reporter.send("answer", _attempt(problem, task))
            except TcgenError as error:
                # The class of a plug-in's own refusal may not exist in the parent.
                kind = next((k for k in (InputError, CrashError, LimitError) if isinstance(error, k)), None)
                reporter.send("answer", (kind or NotApplicableError)(error.cause, error.remedy, error.place))
