"""From the means of a miniature's chain to its waits."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from tcgen._layered.expansion import Expansion
from tcgen._layered.translation.frames import Frame, Request

from .._load import Load
from .._streams import Stream, Streams, ratio
from .chain import Means

#: A time of fewer instants than this comes of the slices without demand alone.
_NEGLIGIBLE = 100


def key_of(net: Streams, stream: Stream, name: Callable[[Any], Any] = lambda of: of) -> tuple[Any, ...]:
    """A stream's entry, phase, side of the reply and call. An open arrival has only its entry."""
    if stream.source == net.outside:
        return (name(stream.entry),)
    entry, number, late, _ = net.phases[stream.source]
    return name(entry), number, late, stream.call and name(stream.call)


def load_of(net: Streams, means: Means, expansion: Expansion) -> Load:
    """The waits and the times of the phases, by Little's law."""

    def phase_of(frame: Frame) -> tuple[Any, ...]:
        return expansion.origin[frame.entry], frame.number, frame.part > 0

    delayed: dict[Any, float] = defaultdict(float)
    slices: dict[Any, float] = defaultdict(float)
    for of, amount in means.delayed.items():
        if isinstance(of, Request) and of.caller:
            delayed[*phase_of(of.caller), expansion.origin[of.call]] += amount
        elif isinstance(of, Request):
            entry = expansion.origin[of.entry]
            delayed[entry] += amount / entry.task.replicas
        elif isinstance(of, Frame):
            delayed[*phase_of(of), None] += amount
            slices[phase_of(of)] += means.ended[of]
    keys = [key_of(net, each) for each in net.all]
    rates: dict[Any, float] = defaultdict(float)
    for key, each in zip(keys, net.all, strict=True):
        if each.awaited:
            part = net.phases[each.source]
            rates[key] += slices[key[:3]] * each.visits / net.layered.slices(part.entry, part.phase)
    waits = np.array([delayed[key] / rates[key] if rates[key] else 0.0 for key in keys])
    sent = np.bincount(net.target, Load(net, waits).rate * ~net.awaited).astype(float)[net.target]
    waits = np.where(net.awaited, waits, ratio(np.array([delayed[each.entry] for each in net.all]), sent))
    held: dict[Any, float] = defaultdict(float)
    for of, amount in means.present.items():
        at = of.caller if isinstance(of, Request) else of if isinstance(of, Frame) else of[1]
        for frame in at.stack() if isinstance(at, Frame) else ():
            held[phase_of(frame)] += amount
    runs = np.array(
        [slices[each[:3]] / net.layered.slices(each.entry, each.phase) for each in net.phases] + [0]
    )
    times = ratio(np.array([held[each[:3]] for each in net.phases] + [0]), runs)
    steps = waits + net.slice + net.by_entry(times * ~net.later)[net.target]
    bias = (times - net.think - net.by_phase(net.waits * steps)) * (runs > 0)
    return Load(net, *(each * (np.abs(each) > _NEGLIGIBLE * means.instant) for each in (waits, bias)))
