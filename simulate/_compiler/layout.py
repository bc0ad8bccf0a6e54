"""The memory of a running simulation: one array of 64-bit slots, each an integer or a real.

The header below is followed by the variables (the components, then the cells), the channels' rates, and the
tables whose positions the header holds. Kernels and compiled code reach all of it from one address.
"""

from typing import Any

from numba import types

from tcgen._kernels.native import inline, words

# What changes as it runs. RANDOM is four slots.
RANDOM, CLOCK, EVENTS, REFUSED, FIRED, LOGGED, USED = 0, 4, 5, 6, 7, 8, 9
# What a scan is given: the clock's step at rate 1, the time left, and the window of the watched value.
STEP, LEFT, LOW, HIGH = 10, 11, 12, 13
# The watched value; whether a state check fails; whether a stage of a cascade would act.
WATCHED, FAULTY, TRIGGERED = 14, 15, 16
# Sizes, and the addresses of the functions that only a small model has.
COMPONENTS, CHANNELS, TERMS, COLUMNS, SCAN, OBSERVE = range(17, 23)
# Where the tables begin.
RATES, AREAS, VALUES, SINCE, LOG, FIRES, RANGES, READERS, REFRESHES = range(23, 32)
OUTPUT, QUEUED, AGENDA, GROUPS, SHARES, BUCKET, POSITIONS, MEMBERS, PLANS, STAGES = range(32, 42)
# The buckets of the channels, by the binary exponents of their rates. Two hold the idle and the faulty ones.
BUCKETS, IDLE, BROKEN = 130, 0, 1
COUNTS = 42
BOUNDS = COUNTS + BUCKETS
SUMS = BOUNDS + BUCKETS
BUCKET_OF = SUMS + BUCKETS
#: The slot of the first component.
STATE = BUCKET_OF + BUCKETS

# Why a run has returned.
SPENT, DUE, STOPPED, ABSORBED, FAULT = -1, -2, -3, -4, -5
# What a scan that also fires returns when it has, and when the firing would be at fault.
FUSED, MISFIRE = 2**40, -6
# How the clock advances: by mean holding times, by random ones, or by one for each event.
MEANS, RANDOM_TIMES, STEPS = 0, 1, 2


_unsigned: Any = types.uint64


@inline
def random_bits(base: int) -> Any:
    """64 bits from xoshiro256++ (Blackman and Vigna, "Scrambled Linear Pseudorandom Number Generators")."""
    s = words(base)
    a, b, c, d = s[RANDOM], s[RANDOM + 1], s[RANDOM + 2], s[RANDOM + 3]
    both = a + d
    c ^= a
    d ^= b
    s[RANDOM] = a ^ d
    s[RANDOM + 1] = b ^ c
    s[RANDOM + 2] = c ^ (b << _unsigned(17))
    s[RANDOM + 3] = (d << _unsigned(45)) | (d >> _unsigned(19))
    return ((both << _unsigned(23)) | (both >> _unsigned(41))) + a


@inline
def uniform(base: int) -> float:
    """A number in [0, 1)."""
    return float(random_bits(base) >> _unsigned(11)) * 2.0**-53
