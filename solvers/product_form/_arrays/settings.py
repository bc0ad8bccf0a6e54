"""The options of `solve`, as the product-form methods read them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tcgen._base.errors import InputError
from tcgen._methods.options import Options

TIME_LIMIT, _EXACT_TIME_LIMIT = 600.0, 86400.0
MOST_MOMENTS = 8


@dataclass(frozen=True)
class Settings:
    """Reads a method's settings, which are text from the command line, and values from Python."""

    options: Options
    #: Whether the model's own measures need the distributions of the queue lengths.
    marginals: bool = False

    def flag(self, name: str) -> bool:
        return self.choice(name, ("false", "true", "0", "1")) in ("true", "1")

    def choice(self, name: str, choices: Sequence[str]) -> str:
        """One of the choices, by default the first."""
        given = self.options.settings.get(name, choices[0])
        if str(given).lower() not in choices:
            raise InputError(
                f"{given} is no value for the setting {name}", f"Write {' or '.join(choices[:2])}."
            )
        return str(given).lower()

    def number(self, name: str, default: float, low: float, high: float, whole: bool = True) -> float:
        if name not in self.options.settings:
            return default
        given = self.options.settings[name]
        try:
            number = float(given)
        except (TypeError, ValueError):
            number = math.nan
        if not low <= number <= high or (whole and not number.is_integer()):
            span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            remedy = f"Give a {'whole ' * whole}number {span}."
            raise InputError(f"{given} is no value for the setting {name}", remedy)
        return number

    @property
    def time_limit(self) -> float:
        """The seconds of work beyond which a method refuses."""
        return self.number(
            "seconds", _EXACT_TIME_LIMIT if self.options.exact else TIME_LIMIT, 0, math.inf, whole=False
        )

    @property
    def moments(self) -> int:
        return int(self.number("moments", 1, 1, MOST_MOMENTS))

    @property
    def spread(self) -> bool:
        """Whether more than means are wanted."""
        return self.options.distributions or self.marginals or self.moments > 1
