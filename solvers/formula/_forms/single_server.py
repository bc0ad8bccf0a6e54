"""The M/G/1 queue: with priorities, with bulk arrivals, or with a set-up after idling.

Sources: Kleinrock, "Queueing Systems", volume 2, chapter 3; Takagi, "Queueing Analysis", volume 1.
"""

import math
from collections.abc import Sequence

from tcgen._problem.result import Value
from tcgen._times.phases import time_of

from .._queues import Stream
from .base import ClosedForm, Fate, Tail
from .pollaczek_khinchine import NOISE, tail_in


class SingleServer(ClosedForm):
    """Without priorities all jobs have one rank, and Cobham's formula is that of Pollaczek and Khinchine."""

    noise = NOISE

    def fates(self, thinned: int) -> list[Fate]:
        self.rounding = 1e-13 / (1 - self.queue.load)
        return [Fate(self._wait(each) + self._setting_up()) for each in self.queue.streams]

    def _wait(self, own: Stream) -> float:
        queue, preempts = self.queue, self.queue.centre.discipline == "PR"
        above = math.fsum(each.load for each in queue.streams if queue.rank(each) < queue.rank(own))
        level = [each for each in queue.streams if queue.rank(each) <= queue.rank(own)]
        # A bulk waits as one job would, and is served as one by those that it goes before.
        residual = math.fsum(each.residual for each in (level if preempts else queue.streams))
        residual += math.fsum(each.load * each.mean * each.ahead for each in level)
        wait = residual / (1 - math.fsum(each.load for each in level)) + own.ahead * own.mean
        return (wait + own.mean * above * preempts) / (1 - above)

    def _setting_up(self) -> float:
        """The further wait that a set-up causes (Welch)."""
        if not (setup := self.queue.setups[0]):
            return 0.0
        during = setup.mean * self._arrivals
        return setup.mean * (1 + during * (1 + time_of(setup.timing).scv) / 2) / (1 + during)

    @property
    def _arrivals(self) -> float:
        return math.fsum(each.rate / each.size for each in self.queue.streams)

    def more_values(self) -> list[Value]:
        if not (setup := self.queue.setups[0]):
            return []
        share = (1 - self.queue.load) * setup.mean / (setup.mean + 1 / self._arrivals)
        return [Value("setting_up", self.queue.centre.server, None, share)]

    def has_tail(self, quantity: str) -> bool:
        return self.queue.is_fcfs and self.queue.is_poisson and not self.queue.setups[0]

    def tail(self, quantity: str, streams: Sequence[Stream], last: float, thinned: int) -> Tail:
        return tail_in(self.queue, streams if quantity == "response_time" else [], last, thinned)
