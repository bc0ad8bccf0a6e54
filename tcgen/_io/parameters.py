"""The values that a user gives for a model's parameters."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

from tcgen._base.errors import InputError, Location, suggest
from tcgen._model.semantics import Number


class Overrides:
    """The values given with `--set`. One that the model never asks for is an error."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = {name: _as_number(name, value) for name, value in given.items()}
        self._asked: dict[str, Number | None] = {}

    def get(self, name: str, default: Number | None = None) -> Number | None:
        """Declare a parameter, and return the user's value for it or else the default."""
        self._asked[name] = self._given.get(name, default)
        return self._asked[name]

    def is_set(self, name: str) -> bool:
        return name in self._given

    def values(self) -> dict[str, Number]:
        """The value of every parameter that has been declared."""
        return {name: value for name, value in self._asked.items() if value is not None}

    def finish(self, file: str) -> dict[str, Number]:
        """The same, once all are declared."""
        for name in self._given.keys() - self._asked.keys():
            remedy = suggest(name, self._asked, "parameters")
            raise InputError(f"the model has no parameter {name}", remedy, Location(file))
        return self.values()


def _as_number(name: str, value: Any) -> Number:
    number: Number = math.nan
    if isinstance(value, str):
        text = value.strip().lower()
        numerator, slash, denominator = text.partition("/")
        try:
            if text in ("true", "false"):
                return text == "true"
            if slash:
                number = float(numerator) / float(denominator)
            else:
                number = int(text) if text.lstrip("+-").isdigit() and len(text) < 19 else float(text)
        except (ValueError, ZeroDivisionError):
            pass
    elif isinstance(value, bool):
        return value
    elif isinstance(value, numbers.Real):
        number = int(value) if isinstance(value, numbers.Integral) else float(value)
    if number != number:
        remedy = "Write a number such as 8, 0.25 (with a point) or 1/3, or true or false."
        raise InputError(f"{value!r} is no value for the parameter {name}", remedy)
    return number
