"""Translating a network to a timed model. The same node types run as for a chain, on another draft."""

import math
from collections.abc import Iterator, Sequence

from tcgen._base.errors import Location, NotApplicableError
from tcgen._base.plugins import Registry
from tcgen._model.model import Measure
from tcgen._model.timed.model import HeavyTail, TimedModel
from tcgen._network.job_measures import Followed, JobMeasure
from tcgen._network.network import Network
from tcgen._numerics.graphs import forward_order
from tcgen._times.phases import quality_of_fit, time_of

from .storage.owner import Named
from .storage.records import JobRecords
from .storage.timed_draft import TimedDraft
from .subjects import job_measures, named_subject
from .translation import run_node_types, system_of, visitors_of
from .wiring import Wiring

_CONGESTION = ("length", "response_time", "waiting_time")


def translate_timed(
    network: Network, registry: Registry, followed: Followed, log: bool = False
) -> tuple[TimedModel, Wiring]:
    """The timed model of a network. It also follows the `followed` jobs, and may `log` visits."""
    wiring, place = Wiring(network, registry), Location(network.name)
    subjects = dict.fromkeys(named_subject(wiring, name, "response_time", place) for name in followed.nodes)
    wanted = [*job_measures(wiring), *(each for subject in subjects for each in followed.measures(subject))]
    records = JobRecords(wanted, wiring.system_name, log)
    draft = wiring.draft = TimedDraft(system_of(wiring), records, wiring.times.general, network.discrete)
    measures = run_node_types(wiring)
    draft.finish(Named(wiring.system_name, place), visitors_of(wiring))
    _require_visits(wanted, records, wiring)
    fitted = [
        f"{use.subject} is simulated by phases, which are all that its node knows: {quality_of_fit(timing)}"
        for timing, use in wiring.times.general.items()
        if timing not in draft.drawn and use.role not in ("service", "patience", "setup")
    ]
    upstream = {
        stop[0].label: at for at, stop in enumerate(forward_order(wiring.flows, wiring.flows.__getitem__))
    }
    atoms = [time.mean for timing in draft.drawn if (time := time_of(timing)).has_atoms and time.mean]
    return draft.model(
        network.name,
        measures,
        subjects,
        upstream,
        shortest=min([*atoms, *(wiring.timetable.lengths if wiring.timetable else ())], default=0.0),
        heavy_tails=tuple(_heavy_tails(wiring, measures)),
        warnings=(*wiring.warnings.values(), *fitted),
        ending_warnings=tuple(
            (read < length, f"{use.subject} has values left over, since another trace ended first")
            if use.role == "arrival"
            else (read > length, f"{use.subject} ran out after {length:,} values, which ended the run")
            for use, read, length in draft.traces
        ),
    ), wiring


def _require_visits(wanted: Sequence[JobMeasure], records: JobRecords, wiring: Wiring) -> None:
    for each in wanted:
        if each.subject.node not in records.visited:
            node = wiring.find(each.subject.node, each.place)
            cause = f"a job cannot be followed through {node.label}, which is a {node.name}"
            raise NotApplicableError(
                cause, "Ask for the time at a station or a queue.", each.place or node.place
            )


def _heavy_tails(wiring: Wiring, measures: Sequence[Measure]) -> Iterator[HeavyTail]:
    """Say where the normal approximation of an interval fails, and which means are infinite.

    The mean wait behind a time needs its second moment, and the variance of that wait's average its fourth.
    Source: Whitt, "Planning queueing simulations".
    """

    def congestion(node: str, names: Sequence[str] = _CONGESTION) -> frozenset[str]:
        return frozenset(m.key for m in measures if m.node in (node, wiring.system_name) and m.name in names)

    for timing, use in wiring.times.general.items():
        mean, second, _, fourth = time_of(timing).moments
        queues = [(node, may, must) for node, its, may, must in wiring.draft.services if its is timing]
        if second == math.inf:
            infinite = frozenset[str]().union(*(congestion(node) for node, _, must in queues if must))
            if mean == math.inf:
                infinite = infinite.union(*(congestion(node, ["response_time"]) for node, *_ in queues))
            what = "mean" if mean == math.inf else "variance"
            yield HeavyTail(f"{use.subject} has an infinite {what}", None, infinite)
        elif fourth == math.inf and (
            keys := frozenset[str]().union(*(congestion(n) for n, may, _ in queues if may))
        ):
            reason = (
                f"{use.subject} has an infinite fourth moment, so the average wait has an infinite variance"
            )
            yield HeavyTail(reason, keys)
