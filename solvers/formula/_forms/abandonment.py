"""Erlang A, with a patience of any distribution: the M/M/c+G queue.

A job that would wait for ever finds the wait x > 0 with a density in proportion to λ exp(λ H(x) - c μ x),
where H(x) is the mean of the lesser of x and the patience. The integrals are taken on a grid. Source: Zeltyn
and Mandelbaum, "Call Centers with Impatient Customers: Many-Server Asymptotics of the M/M/n+G Queue".
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from tcgen._times.general import Array
from tcgen._times.phases import time_of

from .._queues import Queue, Stream
from .base import ROUGH, ClosedForm, Fate, Tail
from .multi_server import erlang_b

_CELLS = 2**18
#: The grid ends where the logarithm of the density is so far below its peak.
_DEPTH = 40


class _Grid(NamedTuple):
    """For each cell: the chance that the offered wait lies in it, and the means there of the tail of the
    patience and of H."""

    step: float
    chances: Array
    patient: Array
    waited: Array


class ErlangA(ClosedForm):
    noise = 1e-15

    def __init__(self, queue: Queue) -> None:
        super().__init__(queue)
        assert queue.patiences[0] is not None
        self._shape = time_of(queue.patiences[0].timing)
        self._pace = self._shape.mean / queue.patiences[0].mean if 0 < self._shape.mean < math.inf else 1.0
        self._service = queue.centre.servers / queue.streams[0].mean
        self.rounding = 1e-11 + 1e-14 * queue.centre.servers
        self._grid = cache(self._make_grid)

    def _exponents(self, last: float, cells: int) -> tuple[Array, Array]:
        """The mean tail of the patience in each cell, and the logarithm of the density at their ends."""
        patient = self._shape.beyond_in_cells(last / cells * self._pace, cells).clip(0, 1)
        return patient, np.append(0, np.cumsum((self.queue.rate * patient - self._service) * (last / cells)))

    def _make_grid(self, thinned: int) -> _Grid:
        queue, last, cells = self.queue, 1 / self._service, _CELLS // thinned
        while (exponents := self._exponents(last, 1024)[1])[-1] > exponents.max() - _DEPTH:
            last *= 1.5
        patient, exponents = self._exponents(last, cells)
        rises, top, step = np.diff(exponents), exponents.max(), last / cells
        with np.errstate(invalid="ignore"):
            stretch = np.nan_to_num(-np.expm1(-np.abs(rises)) / np.abs(rises), nan=1)
        masses = queue.rate * step * np.exp(np.maximum(exponents[1:], exponents[:-1]) - top) * stretch
        blocked = erlang_b(int(queue.centre.servers) - 1, queue.load)
        chances = masses * blocked / (math.exp(-top) + blocked * masses.sum())
        return _Grid(step, chances, patient, (np.cumsum(patient) - patient / 2) * step)

    def fates(self, thinned: int) -> list[Fate]:
        grid = self._grid(thinned)
        fate = Fate(float(grid.chances @ grid.waited), abandoned=float(grid.chances @ (1 - grid.patient)))
        return [fate] * len(self.queue.streams)

    def has_tail(self, quantity: str) -> bool:
        return quantity != "response_time"

    def tail(self, quantity: str, streams: Sequence[Stream], last: float, thinned: int) -> Tail:
        step, chances, patient, _ = self._grid(min(thinned, ROUGH))
        times = np.arange(len(chances) + 1) * step
        # A job that abandons has an endless delay.
        never = float(chances @ (1 - patient)) if quantity == "delay" else 0.0
        later = np.append(np.cumsum((chances * patient if quantity == "delay" else chances)[::-1])[::-1], 0)

        def tail(time: float) -> float:
            stays = 1.0 if quantity == "delay" else float(self._shape.beyond(np.array(time * self._pace)))
            return never + float(np.interp(time, times, later)) * stays

        return tail
