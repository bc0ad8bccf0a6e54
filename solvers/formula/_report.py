"""From the mean waits at independent queues to the measures of each node and class."""

import math
from collections.abc import Iterator, Mapping, Sequence

from tcgen._network.outline import Outline
from tcgen._problem.result import Value

from ._queues import Queue, Stream


class Report:
    """Makes the values. `waits` has the mean wait of each stream, by the name of its queue."""

    def __init__(self, queues: Sequence[Queue], waits: Mapping[str, Mapping[Stream, float]]) -> None:
        self._queues, self._waits = queues, waits
        slack = min((1 - each.load for each in queues if each.centre.servers == 1), default=1.0)
        self._rounding = 1e-13 / slack

    def _value(self, name: str, node: str, job_class: str | None, number: float) -> Value:
        low, high = number * (1 - self._rounding), number * (1 + self._rounding)
        return Value(name, node, job_class, number, low, high, "estimate")

    def values(self, outline: Outline) -> Iterator[Value]:
        for queue in self._queues:
            yield from self._of_queue(queue, None, queue.streams)
            for job_class, name in queue.centre.class_names.items():
                yield from self._of_queue(queue, name, [s for s in queue.streams if s.job_class == job_class])
        passing: dict[tuple[str, str | None], float] = {}
        for (node, job_class_name), sources in outline.passing.items():
            rate = sum(jobs * (outline.arrivals.get(at, 0) if at else 1) for at, jobs in sources.items())
            for key in dict.fromkeys([(node, None), (node, job_class_name)]):
                passing[key] = passing.get(key, 0) + rate
        yield from (self._value("throughput", *key, rate) for key, rate in passing.items())
        yield from self._of_system(outline.system)

    def _of_queue(self, queue: Queue, name: str | None, streams: Sequence[Stream]) -> Iterator[Value]:
        centre = queue.centre
        rate, busy = math.fsum(each.rate for each in streams), math.fsum(each.load for each in streams)
        waiting = math.fsum(each.rate * self._waits[centre.name][each] for each in streams)
        for measure, node, number in (
            ("length", centre.name, waiting + busy),
            ("throughput", centre.server, rate),
            ("utilization", centre.server, busy),
            ("response_time", centre.name, (waiting + busy) / rate if rate else math.nan),
            ("waiting_time", centre.name, waiting / rate if rate else math.nan),
            ("loss_rate", centre.name, 0.0),
            ("blocked", centre.server, 0.0),
        ):
            yield self._value(measure, node, name, number)

    def _of_system(self, node: str) -> Iterator[Value]:
        flows = [
            (queue.centre.class_names.get(each.job_class), each.rate, each.rate * (each.mean + wait))
            for queue in self._queues
            for each, wait in self._waits[queue.centre.name].items()
        ]
        yield self._value("length", node, None, math.fsum(jobs for *_, jobs in flows))
        yield self._value("throughput", node, None, math.fsum(rate for _, rate, _ in flows))
        for name in dict.fromkeys([None, *(name for name, *_ in flows)]):
            _, rates, jobs = zip(*(each for each in flows if name in (None, each[0])), strict=True)
            yield self._value("response_time", node, name, math.fsum(jobs) / math.fsum(rates))
            if name is None:
                yield self._value("loss_probability", node, None, 0.0)
