"""The values that a user gives for a model's parameters."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

from tcgen._base.errors import InputError, Location, suggest
from tcgen._model.semantics import Number


class Overrides:
    """The values that the user has set for parameters. One that the model never declares is an error.

    Parameters
    ----------
    given
        The `parameters` of the `ModelFile`. Text such as `1/3` is read as a number.
    """

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = {name: _as_number(name, value) for name, value in given.items()}
        self._asked: dict[str, Number | None] = {}

    def get(self, name: str, default: Number | None = None) -> Number | None:
        """Declare a parameter.

        Parameters
        ----------
        name
            Its name.
        default
            The value that the file gives it.

        Returns
        -------
        Number | None
            The user's value, or else the default.

        Examples
        --------
        >>> overrides = Overrides({"rate": "1/4"})
        >>> overrides.get("rate", 1), overrides.get("jobs", 3)
        (0.25, 3)
        """
        self._asked[name] = self._given.get(name, default)
        return self._asked[name]

    def is_set(self, name: str) -> bool:
        """Say whether the user has set a parameter.

        Parameters
        ----------
        name
            Its name.

        Returns
        -------
        bool
            True if so.

        Examples
        --------
        >>> Overrides({"rate": 2}).is_set("jobs")
        False
        """
        return name in self._given

    def values(self) -> dict[str, Number]:
        """List the parameters that have been declared so far.

        Returns
        -------
        dict[str, Number]
            The value of each.

        Examples
        --------
        >>> overrides = Overrides({"rate": 2})
        >>> jobs = overrides.get("jobs", 3)
        >>> overrides.values()
        {'jobs': 3}
        """
        return {name: value for name, value in self._asked.items() if value is not None}

    def finish(self, file: str) -> dict[str, Number]:
        """List the parameters, once all have been declared.

        Parameters
        ----------
        file
            The model's file, for the error.

        Returns
        -------
        dict[str, Number]
            The value of each.

        Raises
        ------
        InputError
            If the user has set one that was not declared.

        Examples
        --------
        >>> overrides = Overrides({"rat": 2})
        >>> rate = overrides.get("rate", 1)
        >>> overrides.finish("m.txt")
        Traceback (most recent call last):
        tcgen._base.errors.InputError: m.txt: the model has no parameter rat. Did you mean rate?
        """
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
