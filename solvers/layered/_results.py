"""From a solution to the measures."""

from collections import defaultdict

from tcgen._layered.measures import Mean, ratios
from tcgen._problem.result import Value

from ._load import Load


def values_of(load: Load) -> list[Value]:
    means, values = _means(load), []
    for name, node, job_class, terms, per in ratios(load.net.layered):
        amount = sum(means[mean] * weight for mean, weight in terms.items())
        unit = sum(means[mean] for mean in per) if per else 1.0
        values.append(Value(name, node, job_class, amount / unit if unit else None))
    return values


def _means(load: Load) -> dict[Mean, float]:
    net = load.net
    means: dict[Mean, float] = defaultdict(float)
    for part, runs, time in zip(net.phases, load.runs.tolist(), load.times.tolist(), strict=False):
        means[Mean("active" if part.entry.graph else "busy", part.entry, part.number)] += runs * time
        means[Mean("passed", part.entry, part.number)] += runs
    for entry, head in net.first.items():
        served = means[Mean("served", entry)] = float(load.runs[head])
        if entry.graph:
            means[Mean("busy", entry, 0)] = served * float(load.before[head])
            means[Mean("busy", entry, 1)] = served * float(load.after[head])
            for join, delay in load.courses[entry].delays.items() if entry.forks else ():
                passed = means[Mean("passed", entry, join)] = served * entry.visits(join)
                means[Mean("active", entry, join)] = passed * float(delay)
    makers = {call: entry.task.replicas for entry, call in net.layered.links()}
    for stream, rate, wait, first in zip(
        net.all, load.rate.tolist(), load.waits.tolist(), load.first.tolist(), strict=True
    ):
        if stream.entry is None:
            entry = net.phases[stream.source].entry
            means[Mean("running", entry)] += rate / stream.fan_in * first
            means[Mean("ready", entry)] += rate / stream.fan_in * (first + wait)
            continue
        means[Mean("waiting", stream.entry)] += rate * wait
        if stream.call is not None:
            made = rate * stream.station.replicas / makers[stream.call]
            means[Mean("made", stream.call)] += made
            means[Mean("waiting", stream.call)] += made * wait
    return means
