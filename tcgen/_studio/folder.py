"""The folder that the studio was started in. No file outside it is read or written."""

import hashlib
import os
import threading
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location
from tcgen._base.examples import example_texts, summary
from tcgen._base.files import write_text
from tcgen._base.plugins import Plugin, installed
from tcgen._base.text import clean, read_raw
from tcgen._io.reading import readers

PROPERTIES = (".csl", ".pctl", ".props", ".prop")
_MOST_FILES, _MOST_FOLDERS = 500, 2000


class ChangedOnDiskError(InputError):
    """The file is not the one that the page has seen. `version` is what it is now."""

    version: str | None = None


class Folder:
    """The files under `root`, by their relative names. A file's version is a digest of its bytes."""

    def __init__(self, root: Path, plugins: Iterable[Plugin] = ()) -> None:
        self.root = root.resolve()
        self._extensions = tuple(readers(installed().extended(plugins)))
        self._saving = threading.Lock()

    def path(self, name: str, extensions: tuple[str, ...] = ()) -> Path:
        """Resolve a name, or refuse. Links are followed before the folder and the extension are checked."""
        try:
            path = self.root / name
            if path.drive == self.root.drive:  # on Windows, resolving a network path would contact its host
                path = path.resolve()
        except (OSError, TypeError, ValueError, RuntimeError):
            raise InputError("this cannot be the name of a file", "Choose another.") from None
        if not path.is_relative_to(self.root):
            remedy = "Copy it there, or start the studio in a folder that holds it."
            raise InputError(
                "this lies outside the folder that the studio was started in", remedy, Location(name)
            )
        allowed = extensions or self._extensions
        if path.suffix.lower() not in allowed:
            raise InputError(
                "the studio does not handle such files", f"Use {', '.join(allowed)}.", Location(name)
            )
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError("this is no ordinary file", "Choose another name.", Location(name))
        return path

    def name(self, name: str, extensions: tuple[str, ...] = ()) -> str:
        """The one name by which the page knows a file."""
        return self.path(name, extensions).relative_to(self.root).as_posix()

    def version(self, name: str) -> str | None:
        try:
            with open(self.path(name), "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(
                f"cannot read the file: {error.strerror}", "Check the path.", Location(name)
            ) from None

    def open(self, name: str) -> dict[str, Any]:
        name, version = self.name(name), self.version(name)
        text = read_raw(self.path(name))
        clean(text, Location(name))
        # The editor knows one kind of line end. All else, such as the dashes of a comment, stays as it is.
        text = text.removeprefix("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return {"name": name, "text": unicodedata.normalize("NFC", text), "version": version}

    def save(self, name: str, text: str, version: str | None) -> dict[str, Any]:
        """Write the file if it is still at `version`. It keeps its kind of line end, and becomes UTF-8."""
        path = self.path(name)
        clean(text, Location(name))
        with self._saving:
            if (now := self.version(name)) != version and now is not None:
                cause = "a file of this name exists" if version is None else "the file has changed on disk"
                error = ChangedOnDiskError(cause, "Overwrite it, or save under another name.", Location(name))
                error.version = now
                raise error
            if now is not None and b"\r\n" in _head(path).replace(b"\0", b""):
                text = text.replace("\n", "\r\n")
            if len(data := text.encode()) > limits.TEXT_BYTES:
                raise LimitError("the text is too large to be read again", "Shorten it.", Location(name))
            write_text(path, text)
        return {"name": self.name(name), "version": hashlib.sha256(data).hexdigest()}

    def listing(self) -> dict[str, list[str]]:
        """Models and property files, the nearest first, without hidden folders and environments."""
        found: dict[str, list[str]] = {"models": [], "properties": []}
        known, folders = self._extensions, [self.root]
        for number, folder in enumerate(folders):
            if number >= _MOST_FOLDERS or len(found["models"]) >= _MOST_FILES:
                break
            try:
                entries = sorted(os.scandir(folder), key=lambda entry: entry.name.casefold())
            except OSError:
                continue
            for entry in entries if not number or all(e.name != "pyvenv.cfg" for e in entries) else ():
                path = Path(entry.path)
                kind = "models" if path.suffix.lower() in known else "properties"
                if entry.name.startswith(".") or entry.name == "node_modules" or not entry.name.isprintable():
                    continue
                if entry.is_dir(follow_symlinks=False):
                    folders.append(path)
                elif path.suffix.lower() in (*known, *PROPERTIES) and self._holds(path):
                    found[kind].append(path.relative_to(self.root).as_posix())
        return {kind: names[:_MOST_FILES] for kind, names in found.items()}

    def _holds(self, path: Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(self.root) and os.path.isfile(path)


def _head(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(8192)


def examples() -> list[dict[str, str]]:
    """The models that come with the package. The page opens a bare text, so none of them needs a log."""
    known, texts = readers(installed()), example_texts()
    return [
        {"name": name, "summary": summary(text), "text": text}
        for name, text in texts.items()
        if Path(name).suffix in known and Path(name).with_suffix(".csv").name not in texts
    ]
