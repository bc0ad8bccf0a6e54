"""Errors, as the page shows them."""

import traceback
from typing import Any

from tcgen._base.errors import TcgenError
from tcgen._base.text import printable

from .wording import for_the_page


def described(error: Exception, name: str = "") -> dict[str, Any]:
    """Turn an error into JSON, with a `line` if it lies in the text called `name`."""
    if isinstance(error, MemoryError):
        return {"message": "Out of memory. Make the model smaller, or simulate it, which stores no states."}
    if not isinstance(error, TcgenError):
        traceback.print_exception(error)
        return {"message": printable(f"{type(error).__name__}: {error}. The terminal has the details.")}
    if error.place is None or error.place.file != name:
        return {"message": printable(for_the_page(str(error)))}
    message = printable(for_the_page(f"{error.cause}. {error.remedy}".strip()))
    return {"message": message, "line": error.place.line, "column": error.place.column}
