"""From what happens to each stream of jobs to the measures of each node and class."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tcgen._base.text import listed
from tcgen._network.outline import Outline, Overflow, Visit
from tcgen._network.product_form_routes import Chain
from tcgen._problem.result import Value

from ._forms.base import Fate


class Flow(NamedTuple):
    """Jobs that come to a visit at a rate, perhaps from `outside`, with a mean service time and a fate."""

    visit: Visit
    rate: float
    service: float
    fate: Fate
    outside: bool = False

    @property
    def admitted(self) -> float:
        return self.rate * (1 - self.fate.lost)

    @property
    def served(self) -> float:
        return self.admitted * (1 - self.fate.abandoned)

    @property
    def waiting(self) -> float:
        return self.admitted * self.fate.wait

    @property
    def length(self) -> float:
        return self.waiting + self.served * self.service


def _ratio(above: float, below: float) -> float:
    return above / below if below else math.nan


def values_of(outline: Outline, chains: Sequence[Chain], flows: Sequence[Flow]) -> list[Value]:
    """The standard measures, without intervals."""
    at_queue: dict[tuple[str, str | None], list[Flow]] = {}
    at_server: dict[tuple[str, str | None], list[Flow]] = {}
    for centre in outline.centres.values():
        for name in (None, *centre.class_names.values()):
            at_queue[centre.name, name], at_server[centre.server, name] = [], []
    for flow in flows:
        centre = outline.centres[flow.visit.centre]
        for name in {None, centre.class_names.get(flow.visit.job_class)}:
            at_queue[centre.name, name].append(flow)
            at_server[centre.server, name].append(flow)
    impatient, values = {visit.centre for visit in outline.patiences}, []
    for (node, name), own in at_queue.items():
        centre = outline.centres[node]
        length, admitted = math.fsum(f.length for f in own), math.fsum(f.admitted for f in own)
        serving = at_server.pop((centre.server, name), None)
        busy = math.fsum(f.served * f.service for f in serving or ())
        numbers = {
            (node, "length"): length,
            (centre.server, "throughput"): math.fsum(f.served for f in serving or ()),
            (centre.server, "utilization"): busy / centre.servers if centre.servers < math.inf else busy,
            (node, "response_time"): _ratio(length, admitted),
            (node, "waiting_time"): _ratio(math.fsum(f.waiting for f in own), admitted),
            (node, "loss_rate"): math.fsum(f.rate * f.fate.lost for f in own),
            (node, "abandon_rate"): math.fsum(f.admitted * f.fate.abandoned for f in own),
            (centre.server, "blocked"): 0.0,
        }
        for (owner, measure), number in numbers.items():
            if (owner == node or serving is not None) and (measure != "abandon_rate" or node in impatient):
                values.append(Value(measure, owner, name, number))
    return [*values, *_passing(outline, flows), *_system(outline, chains, flows)]


def _skips(outline: Outline, flow: Flow) -> bool:
    return outline.overflows.get(flow.visit) is Overflow.SKIPS


def _passing(outline: Outline, flows: Sequence[Flow]) -> Iterator[Value]:
    """The throughput of the nodes that hold no jobs, such as sources and routers."""
    ending: dict[Visit | None, float] = defaultdict(float, {None: 1.0})
    for flow in flows:
        ending[flow.visit] += flow.rate if _skips(outline, flow) else flow.served
    rates: dict[tuple[str, str | None], float] = defaultdict(float)
    for (node, name), sources in outline.passing.items():
        for key in dict.fromkeys([(node, None), (node, name)]):
            rates[key] += math.fsum(jobs * ending[source] for source, jobs in sources.items())
    return (Value("throughput", *key, rate) for key, rate in rates.items())


def _system(outline: Outline, chains: Sequence[Chain], flows: Sequence[Flow]) -> Iterator[Value]:
    node = outline.system
    yield Value("length", node, None, math.fsum(each.length for each in flows))
    if not any(each.rate for each in chains):
        return
    exits = {visit: max(1 - math.fsum(targets.values()), 0) for visit, targets in outline.routes.items()}
    lost = [each.rate * each.fate.lost * exits[each.visit] for each in flows]
    entering = [each.outside * (each.rate - rate) for each, rate in zip(flows, lost, strict=True)]
    yield Value("throughput", node, None, math.fsum(each.served * exits[each.visit] for each in flows))
    yield Value(
        "response_time",
        node,
        None,
        _ratio(math.fsum(f.length for f in flows), math.fsum(entering)),
    )
    yield Value("loss_probability", node, None, _ratio(math.fsum(lost), math.fsum(outline.arrivals.values())))
    # The time in the network is known for a class only if no other enters its chains.
    names = [
        {outline.centres[v.centre].class_names.get(v.job_class) for v in each.entries} for each in chains
    ]
    for name in dict.fromkeys(name for each in names for name in sorted(each - {None}, key=str)):
        if all(len(each) == 1 for each in names if name in each):
            visits = {
                visit
                for chain, each in zip(chains, names, strict=True)
                if name in each
                for visit in chain.visits
            }
            own = [number for number, each in enumerate(flows) if each.visit in visits]
            time = _ratio(math.fsum(flows[at].length for at in own), math.fsum(entering[at] for at in own))
            yield Value("response_time", node, name, time)


def own_measures_missed(method: str, names: Sequence[str]) -> list[str]:
    """The warning, if a model has measures of its own."""
    return [f"{method} cannot give the model's own measures ({listed(names)}); `tcgen simulate` can"] * bool(
        names
    )
