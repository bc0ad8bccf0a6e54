"""A product-form network in JMVA's terms: a class for each chain, with visits and mean service times."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations

from tcgen._base import progress
from tcgen._base.errors import LimitError, Location, NotApplicableError
from tcgen._base.plugins import Registry
from tcgen._generator.translation import outline
from tcgen._generator.wiring import Wiring
from tcgen._network import product_form
from tcgen._network.network import Network
from tcgen._network.product_form import ProductForm, recognise

from ._contents import DISCIPLINES, Contents, JobClass, Station

_INSTEAD = "Convert it to .qn or to the PRISM language."
_MOST_TIMES = 200_000


def of_network(network: Network, registry: Registry, partial: bool) -> Contents:
    """Express a network in JMVA's terms, or refuse.

    With `partial`, what would lose some measures but change none is only a warning.
    """
    place = Location(network.name)
    if network.discrete:
        raise NotApplicableError(".jmva cannot express discrete time", _INSTEAD, place)
    try:
        form = recognise(outline(Wiring(network, registry)))
    except NotApplicableError as error:
        raise NotApplicableError(
            f".jmva cannot express this model: {error.cause}", _INSTEAD, error.place
        ) from None
    if not form.chains:
        raise NotApplicableError(".jmva cannot express a network without jobs", "Give it some.", place)
    members = [_members(form, number, network.classes) for number in range(len(form.chains))]
    for loss, where in _losses(network, members):
        if not partial:
            remedy = "With --partial the rest is written, and every station keeps its totals."
            raise NotApplicableError(f".jmva cannot express {loss}", remedy, where or place)
        progress.notice(f"warning: the .jmva model leaves out {loss}")
    classes = [
        JobClass(name, not chain.rate, chain.rate or chain.population, reference=chain.reference.centre)
        for name, chain in zip(_names(members), form.chains, strict=True)
    ]
    _rank(form, classes)
    kept = {station.centre.name for station in form.stations}
    if folded := [node.name for node in network.nodes if node.name not in kept]:
        names = ", ".join(folded[:10]) + ", ..." * (len(folded) > 10)
        progress.notice(f"warning: {names} became part of the stations and visits, and will report nothing")
    return Contents(classes, [_station(station, classes) for station in form.stations])


def _members(form: ProductForm, chain: int, declared: Sequence[str]) -> list[str]:
    """The names of a chain's classes; none if it has one class without a name."""
    visits = form.chains[chain].visits
    numbers = sorted({visit.job_class for visit in visits})
    own = {visit.job_class: name for visit in visits if (name := form.class_name(visit))}
    if len(numbers) == 1 and not declared and not own:
        return []
    return [declared[number] if declared else own.get(number, str(number + 1)) for number in numbers]


def _losses(network: Network, members: list[list[str]]) -> Iterator[tuple[str, Location | None]]:
    for names in members:
        if len(names) > 1:
            yield f"the switching among the classes {', '.join(names)}", None
    for measure in network.measures:
        yield f"the measure {measure.name}", measure.place


def _names(members: list[list[str]]) -> list[str]:
    """Name each chain. Jobs of one class that never meet are several chains, so they need several names."""
    found: dict[str, None] = {}
    for number, names in enumerate(members, 1):
        name = "+".join(names) or f"Class{number}"
        while name in found:
            name += f"_{number}"
        found[name] = None
    return list(found)


def _rank(form: ProductForm, classes: list[JobClass]) -> None:
    """Give each class the one priority that JMVA allows, so that every station keeps its order."""
    gaps: list[tuple[JobClass, JobClass, bool, product_form.Station]] = []
    for station in form.ranked:
        for first, second in permutations(station.flows, 2):
            if first.chain == second.chain:
                raise _refusal(station, "has priorities for classes that switch into each other")
            ahead = station.centre.rank(second.job_class) - station.centre.rank(first.job_class)
            gaps += [(classes[first.chain], classes[second.chain], ahead > 0, station)] * (ahead >= 0)
    while broken := [gap for gap in gaps if gap[0].priority < gap[1].priority + gap[2]]:
        for upper, lower, strictly, station in broken:
            upper.priority = max(upper.priority, lower.priority + strictly)
            if upper.priority >= len(classes):
                raise _refusal(station, "ranks the classes in another order than other stations do")


def _station(station: product_form.Station, classes: list[JobClass]) -> Station:
    centre = station.centre
    kind = "delaystation" if centre.servers == math.inf else "listation"
    if station.ranked:
        kind = next(name for name, discipline in DISCIPLINES.items() if discipline == centre.discipline)
    speeds = [1.0] if centre.speed is None or not station.flows else _speeds(station, classes)
    found = Station(centre.name, kind, centre.servers)
    if len(speeds) > 1:
        found = Station(centre.name, "ldstation")
        if centre.servers > 1:
            progress.notice(
                f"warning: the utilization of {centre.name} becomes the chance that it is not empty"
            )
    for number, job_class in enumerate(classes):
        flows = [flow for flow in station.flows if flow.chain == number]
        visits = found.visits[job_class.name] = math.fsum(flow.visits for flow in flows)
        time = math.fsum(flow.visits / visits * flow.service for flow in flows)
        found.times[job_class.name] = [time / speed for speed in speeds]
    return found


def _speeds(station: product_form.Station, classes: list[JobClass]) -> list[float]:
    """How fast the whole station works with 1, 2, ... jobs, up to the population of all closed classes."""
    centre, population = station.centre, sum(math.ceil(each.amount) for each in classes if each.closed)
    assert centre.speed is not None
    if station.most == math.inf:
        raise _refusal(station, "has open classes and a speed that depends on its length")
    if population * len(classes) > _MOST_TIMES:
        cause = f"{centre.name} would need more service times than the limit of {_MOST_TIMES:,}"
        raise LimitError(cause, _INSTEAD, centre.place)
    speeds = [min(jobs, centre.servers) * centre.speed(jobs) for jobs in range(1, int(station.most) + 1)]
    if not all(0 < speed < math.inf for speed in speeds):
        raise _refusal(station, "has a speed of 0 at some length")
    return speeds + speeds[-1:] * (population - len(speeds))


def _refusal(station: product_form.Station, reason: str) -> NotApplicableError:
    cause = f".jmva cannot express {station.centre.name}, which {reason}"
    return NotApplicableError(cause, _INSTEAD, station.centre.place)
