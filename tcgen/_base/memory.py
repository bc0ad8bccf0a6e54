"""How much memory may still be taken, so that work is refused and the process is not killed."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from .errors import InputError, LimitError

_cap: ContextVar[int | None] = ContextVar("memory cap", default=None)
_NEGLIGIBLE = 8 * 2**20
_RESERVE = 64 * 2**20
_unwatched = 0
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


@contextmanager
def capped(size: int | str | None) -> Iterator[None]:
    """Keep the process under `size`: bytes, or text such as "8G". None changes nothing."""
    token = _cap.set(_cap.get() if size is None else parse_size(size))
    try:
        yield
    finally:
        _cap.reset(token)


def available() -> int:
    """Bytes left under the tightest of: free memory, the cgroup, `ulimit -v` and the user's cap."""
    import psutil

    used = psutil.Process().memory_info()
    room = [int(psutil.virtual_memory().available * 0.95), *_cgroup_room()]
    if (cap := _cap.get()) is not None:
        room.append(cap - used.rss)
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            room.append(limit - used.vms)
    return max(0, min(room) - _RESERVE)


def fits(size: float) -> bool:
    """Whether `size` more bytes may be taken."""
    return size <= _NEGLIGIBLE or size <= available()


def require(size: float, work: str, remedy: str = "Use `tcgen simulate`, which stores no states.") -> None:
    """Refuse `work` unless `size` more bytes may be taken."""
    if not fits(size):
        raise LimitError(
            f"{work} needs {show_size(size)} of memory and {show_size(available())} is free", remedy
        )


def watch(size: int, work: str) -> None:
    """Note that about `size` more bytes were taken in small pieces, and now and then refuse to go on."""
    global _unwatched
    _unwatched += size
    if _unwatched > 2 * _NEGLIGIBLE:
        _unwatched = 0
        if not available():
            raise LimitError(f"{work} has used up the memory", "Allow more, or make the model smaller.")


def release() -> None:
    """Give the system the memory that has been freed. The C library keeps what lay in small blocks."""
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError):  # only glibc has this function
            ctypes.CDLL(None).malloc_trim(0)


def parse_size(size: int | str) -> int:
    """Bytes from a number or from text such as "512M" or "1.5 GB"."""
    match = re.fullmatch(r"\s*(\d{1,15}(?:\.\d+)?)\s*([kmgt]?)i?b?\s*", str(size), re.IGNORECASE)
    if not match:
        raise InputError(f"{size!r} is not an amount of memory", "Write it as 512M or 8G.")
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2].lower() or " "))


def show_size(size: float) -> str:
    """An amount of memory for a message."""
    return f"{size / 2**30:.3g} GB" if size >= 1000 * 2**20 else f"{size / 2**20:.3g} MB"


def _cgroup_room() -> Iterator[int]:
    try:
        lines = _OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers == "":
            root, names = _GROUPS, ("memory.max", "memory.current")
        elif "memory" in controllers.split(","):
            root, names = _GROUPS / "memory", ("memory.limit_in_bytes", "memory.usage_in_bytes")
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in (Path(root, part) for part in (own, *own.parents)):
            with suppress(OSError, ValueError):  # no such group here, or the limit reads "max"
                limit, usage = (int((folder / name).read_text()) for name in names)
                # Cached files count as usage, but the kernel drops them before it kills anything.
                cached = re.search(
                    r"^inactive_file (\d+)", (folder / "memory.stat").read_text(), re.MULTILINE
                )
                yield limit - usage + (int(cached[1]) if cached else 0)
