"""Writing files so that a failure or an interruption leaves the old contents in place."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import InputError, Location


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once the block has ended without an error."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name[:100]}.{os.urandom(4).hex()}.tmp"
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe must not be replaced
            with open(path, "wb") as file:
                yield file
            return
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        remedy = "Check that the folder exists, is writable and has room."
        raise InputError(
            f"cannot write the file: {error.strerror}", remedy, Location(os.fspath(path))
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def require_folder(path: str | os.PathLike[str]) -> None:
    """Refuse a file that has no folder to go into, before the work that it would hold is done."""
    if not Path(path).parent.is_dir():
        raise InputError(
            "the folder does not exist", "Create it, or choose another.", Location(os.fspath(path))
        )


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as file:
        file.write(text.encode())


def cache_folder() -> Path | None:
    """The user's own folder for what can be computed again, or None if it cannot be made."""
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = Path(home, "tcgen")
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None
