"""Numbers that neither underflow nor overflow: a mantissa, which is 0 or at least 1, and a power of two."""

from typing import Any

import numpy as np

from tcgen._kernels.native import inline

#: The power that goes with the mantissa 0.
NOTHING = -(2**50)
_FRACTION, _BIAS = 2**52 - 1, 1023
_float: Any = np.float64
_int: Any = np.int64


@inline
def scale(shift: Any) -> Any:
    """2**shift for a shift of at most 0. It stops at 2**-200, which is far below a rounding error."""
    return _int((max(shift, -200) + _BIAS) << 52).view(np.float64)


@inline
def normal(mantissa: Any, power: Any) -> Any:
    """The same number, which must not be 0, with its mantissa in [1, 2)."""
    bits = _float(mantissa).view(np.int64)
    return _int(bits & _FRACTION | _BIAS << 52).view(np.float64), power + (bits >> 52) - _BIAS


@inline
def add(mantissa: Any, power: Any, other: Any, other_power: Any) -> Any:
    """The sum, with one rounding. It has no branch, so loops over it use vector instructions."""
    top = max(power, other_power)
    return mantissa * scale(power - top) + other * scale(other_power - top), top
