"""The one place where input files are decoded."""

import codecs
import os
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from . import limits
from .errors import InputError, LimitError, Location, suggest

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What word processors and PDF viewers leave in pasted text.
_PLAIN = str.maketrans(
    {
        **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
        **dict.fromkeys("\ufeff\u200b\x1a"),
        **dict.fromkeys("\u2028\u2029\r", "\n"),
        **dict.fromkeys("\u2212\u2013", "-"),
    }
)


def beside(name: str, place: Location, root: str | None) -> Path:
    """The path of a file that a model names at a `place`. It must lie in the folder `root`, if any."""
    path = Path(place.file).parent / name.replace("\\", "/")
    if root is not None:
        inside = Path(root).resolve()
        # On Windows, resolving a network path would contact its host.
        if path.absolute().drive != inside.drive or not path.resolve().is_relative_to(inside):
            raise InputError(f"{name} lies outside the working folder", "Copy it there.", place)
    return path


def read_text(
    path: str | os.PathLike[str], wanted_at: Location | None = None, most: int = limits.TEXT_BYTES
) -> str:
    """The text of a file with plain line ends, whatever encoding it was saved in.

    `wanted_at` is the line that names the file, if another file does. It may have `most` bytes.
    """
    return clean(read_raw(path, wanted_at, most), Location(os.fspath(path)), most)


def read_raw(
    path: str | os.PathLike[str], wanted_at: Location | None = None, most: int = limits.TEXT_BYTES
) -> str:
    """The text of a file, decoded but otherwise as it was typed."""
    place = Location(os.fspath(path))
    try:
        with open(path, "rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        cause = f"cannot read {place.file if wanted_at else 'the file'}: {error.strerror}"
        raise InputError(cause, _nearest_file(Path(path)), wanted_at or place) from None
    if len(data) > most:
        raise _too_large(place, most)
    return _decode(data, place)


def clean(text: str, place: Location, most: int = limits.TEXT_BYTES) -> str:
    """Text from any source in the form that the parsers expect."""
    if len(text) > most:
        raise _too_large(place, most)
    if "\0" in text:
        raise InputError("this is not a text file", "Save it as plain text.", place)
    return unicodedata.normalize("NFC", text.replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_PLAIN))


def _decode(data: bytes, place: Location) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_wide(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            cause = f"the file is not valid {encoding.upper()}"
            raise InputError(cause, "Save it again as UTF-8.", place._replace(line=line)) from None
    # The languages' own signs are ASCII, so a wrong code page can change how a name looks but no number.
    return data.decode("latin-1").translate(_WINDOWS)


_WINDOWS = [bytes([byte]).decode("cp1252", "ignore") or chr(0x100 + byte) for byte in range(256)]


def _unmarked_wide(data: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows as a zero in every other byte."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) // 4 or min(even, odd) > len(head) // 16:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _too_large(place: Location, most: int) -> LimitError:
    cause = f"the text is larger than the limit of {most // 2**20} MB"
    remedy = "Describe what repeats with arrays or submodels." if most == limits.TEXT_BYTES else "Shorten it."
    return LimitError(cause, remedy, place)


def _nearest_file(path: Path) -> str:
    try:
        names = [entry.name for entry in path.parent.iterdir() if entry.is_file() and entry.name != path.name]
    except OSError:
        names = []
    remedy = suggest(path.name, names)
    return remedy if remedy.endswith("?") else "Check the path."


def printable(text: str) -> str:
    """Text in which a user's control characters cannot steer the terminal."""
    if text.replace("\n", "").isprintable():
        return text
    # Persian and the scripts of India spell words with the two joiners.
    return "".join(
        sign if sign.isprintable() or sign in "\n\u200c\u200d" else ascii(sign)[1:-1] for sign in text
    )


def listed(names: Sequence[str], most: int = 5) -> str:
    """Names for a message: all of them, or the first few."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"
