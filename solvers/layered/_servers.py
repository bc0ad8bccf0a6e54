"""The wait at one or several servers, given the mean of what a request finds there."""

from typing import NamedTuple

import numpy as np

from ._streams import Array, ratio

_NEARLY_ONE = 1 - 1e-9


class Found(NamedTuple):
    """What an arriving request finds: the `work` that waits, the `busy` servers, and their work `left`.

    `ending` is the rate at which those services end.
    """

    work: Array
    busy: Array
    left: Array
    ending: Array


def all_busy(busy: Array, servers: Array, own: Array) -> Array:
    """The probability that all servers are busy, if a request is the share `own` of all that there can be.

    For a Poisson source this is Sakasegawa's form of Erlang's formula. Its exponent grows to that of
    independent servers as the population falls towards their number.
    """
    poisson = np.sqrt(2 * (servers + 1)) - 1
    crowding = np.minimum(servers * own / np.maximum(1 - own, 1e-9), 1.2)
    chance: Array = np.clip(busy / servers, 0, _NEARLY_ONE) ** (poisson + (servers - poisson) * crowding)
    return chance


def wait(found: Found, busy: Array, servers: Array) -> Array:
    """Return the mean wait of a request, from what it finds.

    `busy` is the mean over time. A request's absence frees no server that a waiting one would take.
    """
    single = found.work + found.left
    if not (servers > 1).any():
        return single
    own = np.clip(1 - ratio(found.busy, busy), 0, 1)
    taken = found.busy / (1 - own * all_busy(busy, servers, own))
    each = ratio(found.left, found.busy)
    # In light traffic it waits for the least of the times that are left, which their variance hardly
    # lengthens. This weight makes that exact for one server, for very many, and for fixed and exponential
    # times.
    light = np.clip(1 - taken / servers, 0, 1) * (servers - 1) / (servers + 1)
    first = each + light * (ratio(found.busy, found.ending) - each)
    several = np.maximum(found.work - (taken - found.busy) * each, 0) + all_busy(taken, servers, own) * first
    return np.where(servers > 1, several / servers, single)
