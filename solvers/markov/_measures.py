"""What the structured methods share: reading a setting, and turning means into measures."""

import math
from collections.abc import Mapping
from typing import TypeVar

from tcgen._base.errors import InputError, Location
from tcgen._methods.options import Options
from tcgen._model.model import Model, Reward
from tcgen._problem.result import Value, value_of

_Number = TypeVar("_Number", int, float)


def setting(options: Options, name: str, kind: type[_Number], least: float) -> _Number | None:
    """A number given by `--with`, if there is one."""
    if name not in options.settings:
        return None
    given = options.settings[name]
    try:
        number = float(given)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not least <= number < math.inf or kind(number) != number:
        what = "a whole number" if kind is int else "a number"
        raise InputError(f"the setting {name} cannot be {given}", f"Give {what} of at least {least:g}.")
    return kind(number)


def measures_of(
    model: Model, means: Mapping[Reward, float], errors: Mapping[Reward, float] | None = None
) -> list[Value]:
    """The measures, from the means of their rewards and, if known, estimates of their errors."""
    values = []
    for measure in model.measures:
        mean, error = float(means[measure.reward]), float(errors[measure.reward]) if errors else 0.0
        if measure.per:
            divisor = float(means[measure.per]) or math.nan
            mean /= divisor
            error = (error + abs(mean) * errors[measure.per]) / abs(divisor) if errors else 0.0
        if errors:
            values.append(value_of(measure, mean, mean - error, mean + error, "estimate"))
        else:
            values.append(value_of(measure, mean))
    return values


def unstable(model: Model, flows: Mapping[str, tuple[float, float]], place: Location | None) -> InputError:
    """The refusal of queues that, when long, rise and fall at these rates."""
    names, per = " and ".join(flows), "a step" if model.discrete else "per unit of time"
    name, (rise, fall) = next(iter(flows.items()))
    return InputError(
        f"{names} {'is' if len(flows) == 1 else 'are'} unstable, so there is no long run: when {name} is "
        f"long, it gains {rise:.4g} jobs {per} and loses {fall:.4g} "
        f"(load {rise / fall if fall else math.inf:.4g})",
        "Lower the load, serve faster, give it a capacity (nu), or ask for the measures at a --time.",
        place or Location(model.name),
    )
