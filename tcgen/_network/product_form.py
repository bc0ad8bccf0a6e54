"""Whether a network has product form, and its chains if it has.

The conditions are those of Baskett, Chandy, Muntz and Palacios, "Open, Closed and Mixed Networks of Queues
with Different Classes of Customers".
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from tcgen._base.errors import InputError, NotApplicableError

from .outline import Centre, Obstacle, Outline, Visit
from .product_form_routes import Chain, chains_of

PRIORITY_DISCIPLINES = ("HOL", "PR")
_SYMMETRIC = ("PS", "LCFS_PR")
_SAME = 1e-12
#: Queue lengths at which a station whose speed varies must outpace its arrivals.
_LONG_QUEUES = (10**5, 10**8)


class Flow(NamedTuple):
    """One class at one station: its chain's number, its visit ratio and its mean service time."""

    job_class: int
    chain: int
    visits: float
    service: float


@dataclass(frozen=True)
class Station:
    """A centre with the classes that visit it in the long run.

    It never holds more than `most` jobs. If `ranked`, its priorities matter, which only an approximation
    can allow for.
    """

    centre: Centre
    flows: tuple[Flow, ...]
    most: float
    ranked: bool = False


@dataclass(frozen=True)
class ProductForm:
    """A product-form network. It stands for the given one exactly if it has no `ignored` obstacles, no
    `ranked` station and whole populations."""

    stations: tuple[Station, ...]
    chains: tuple[Chain, ...]
    ignored: tuple[Obstacle, ...] = ()

    @property
    def ranked(self) -> list[Station]:
        return [station for station in self.stations if station.ranked]

    @property
    def fractional(self) -> bool:
        return any(chain.population % 1 for chain in self.chains)

    def keeps_order(self, chain: Chain) -> bool:
        """Whether its jobs may never overtake others. Means are then the same for every order, but how
        the jobs of one class bunch together is not."""
        centres = [self._centres[visit.centre] for visit in chain.visits]
        in_line = all(c.discipline in ("FCFS", *PRIORITY_DISCIPLINES) and c.servers == 1 for c in centres)
        return in_line and chain.population > 0 and all(math.isclose(v, 1) for v in chain.visits.values())

    def class_name(self, visit: Visit) -> str | None:
        return self._centres[visit.centre].class_names.get(visit.job_class)

    def title(self, chain: Chain) -> str:
        """A chain's name in a message."""
        name = self.class_name(chain.reference)
        return f"class {name}" if name else f"the chain through {chain.reference.centre}"

    @cached_property
    def _centres(self) -> dict[str, Centre]:
        return {station.centre.name: station.centre for station in self.stations}

    @cached_property
    def log_states(self) -> float:
        """Roughly the logarithm, to base 10, of the number of states that its closed chains can be in."""
        places, orders = [0] * len(self.chains), 0.0
        for station in self.stations:
            centre = station.centre
            for flow in station.flows:
                service = centre.service[flow.job_class]
                phases = 1 if service.exponential else max(2, round(1 / max(service.scv, 1e-3)))
                places[flow.chain] += phases if centre.discipline in _SYMMETRIC or centre.servers > 1 else 1
            ordered = centre.discipline in ("FCFS", "LCFS_PR", *PRIORITY_DISCIPLINES)
            if ordered and centre.servers < station.most < math.inf:
                ranked = centre.discipline in PRIORITY_DISCIPLINES
                lines = Counter(centre.rank(flow.job_class) * ranked for flow in station.flows)
                orders = max(orders, station.most * math.log(max(lines.values())) / 2)
        ways = sum(
            math.lgamma(chain.population + count) - math.lgamma(chain.population + 1) - math.lgamma(count)
            for chain, count in zip(self.chains, places, strict=True)
        )
        return (ways + orders) / math.log(10)


def recognise(outline: Outline, *, nearest: bool = False) -> ProductForm:
    """The product-form network that an outline describes, or a refusal that names the node at fault.

    With `nearest`, obstacles are listed in `ignored` and not refused: capacities are lifted, and a station
    that breaks a condition shares its servers among its jobs, with the same mean service times. Broken
    routes and unstable queues are refused either way.
    """
    same_loads = all(each.keeps_loads for each in outline.obstacles)
    if not (same_loads or nearest):
        raise _refusal(outline.obstacles)
    chains = [_whole(chain) for chain in chains_of(outline)]
    flows: dict[str, list[Flow]] = {name: [] for name in outline.centres}
    for number, chain in enumerate(chains):
        for visit, ratio in chain.visits.items():
            flows[visit.centre].append(Flow(visit.job_class, number, ratio, _service(outline, visit)))
    stations = [_station(outline.centres[name], sorted(each), chains) for name, each in flows.items()]
    obstacles, stacked = [*outline.obstacles], _stacked(outline, chains)
    early: dict[str, set[int]] = {}
    for number, chain in enumerate(chains):
        for visit in chain.transient:
            early.setdefault(visit.centre, set()).add(number)
    for station in stations:
        reasons = [*_violations(station, stacked)]
        if not reasons and _favours_returns(station, outline):
            reasons.append("is SIRO, and sends different shares of its classes straight back to itself")
        if not reasons and station.centre.name in early:
            reasons += _traps(station, chains, early[station.centre.name])
        obstacles += [Obstacle(station.centre.name, reason, station.centre.place) for reason in reasons]
    same_loads &= all(station.centre.capacity >= station.most for station in stations)
    clocked = all(each.gap.timing.general and each.gap.timing.general.is_fixed for each in outline.sources)
    for station in stations if same_loads or nearest else ():
        steady = clocked and not any(station.centre.service[flow.job_class].scv for flow in station.flows)
        check_stable(station.centre, _load(station, chains), not same_loads, steady)
    if obstacles and not nearest:
        raise _refusal(obstacles)
    return ProductForm(tuple(stations), tuple(chains), tuple(obstacles))


def _whole(chain: Chain) -> Chain:
    """Round a population that is within rounding of a whole number, as a sum of shares may be."""
    near = round(chain.population)
    return (
        replace(chain, population=float(near))
        if math.isclose(chain.population, near, rel_tol=_SAME)
        else chain
    )


def _service(outline: Outline, visit: Visit) -> float:
    centre = outline.centres[visit.centre]
    service = centre.service.get(visit.job_class)
    if service is None or not 0 <= service.mean < math.inf:
        cause = f"{centre.name} never finishes serving {_class(centre, visit.job_class)}"
        raise NotApplicableError(cause, "Give it a service rate above 0.", centre.place)
    return service.mean


def _station(centre: Centre, flows: list[Flow], chains: Sequence[Chain]) -> Station:
    visitors = [chains[number] for number in {flow.chain for flow in flows}]
    most = sum(math.inf if chain.rate else math.ceil(chain.population) for chain in visitors)
    contended = most > centre.servers and centre.discipline in PRIORITY_DISCIPLINES and centre.speed is None
    # Classes of one rank with one service time are served as by FCFS, which has product form.
    ranked = contended and (_has_priorities(centre, flows) or _other_service(flows) is not None)
    return Station(centre, tuple(flows), most, ranked)


def _has_priorities(centre: Centre, flows: Sequence[Flow]) -> bool:
    return centre.discipline in PRIORITY_DISCIPLINES and len({centre.rank(f.job_class) for f in flows}) > 1


def _other_service(flows: Sequence[Flow]) -> Flow | None:
    """A flow whose mean service time is not that of the first."""
    return next((f for f in flows if not math.isclose(f.service, flows[0].service, rel_tol=_SAME)), None)


def _stacked(outline: Outline, chains: Sequence[Chain]) -> set[int]:
    """The closed chains whose jobs can never change places with others in the stacks of LCFS_PR stations.

    The product formula averages over all orders. A job that stays at one such station keeps those beneath
    it there, and jobs that go back and forth between two keep their order.
    """
    homes: dict[frozenset[str], list[int]] = {}
    for number, chain in enumerate(chains):
        names = frozenset(visit.centre for visit in chain.visits)
        centres = [outline.centres[name] for name in names]
        narrow = len(names) == 1 or (len(names) == 2 and all(centre.servers == 1 for centre in centres))
        if narrow and chain.population and all(centre.discipline == "LCFS_PR" for centre in centres):
            homes.setdefault(names, []).append(number)
    return {number for names, numbers in homes.items() if len(numbers) >= len(names) for number in numbers}


def _violations(station: Station, stacked: set[int]) -> Iterator[str]:
    centre, flows, discipline = station.centre, station.flows, station.centre.discipline
    if centre.capacity < station.most:
        comers = "any number of" if station.most == math.inf else f"{station.most:g}"
        yield f"has a capacity of {centre.capacity:g}, and {comers} jobs can come to it"
    if station.most <= centre.servers:
        return
    if len(flows) > 1 and any(flow.chain in stacked for flow in flows):
        yield "is LCFS_PR, and some of its jobs keep for ever the order in which they start"
    if discipline == "LCFS" and len(flows) > 1:
        yield "is LCFS, and has several classes"
    if discipline == "PS" or (discipline == "LCFS_PR" and centre.servers == 1):
        return
    if discipline == "LCFS_PR":  # it interrupts the oldest job in service, so it is no symmetric queue
        discipline = "LCFS_PR with several servers"
    for flow in flows:
        if not centre.service[flow.job_class].exponential:
            whom = _class(centre, flow.job_class)
            yield f"is {discipline}, and its service time for {whom} is not exponential"
            break
    if station.ranked:
        return
    if _has_priorities(centre, flows):
        yield "has both priorities and a speed that depends on its length"
    elif other := _other_service(flows):
        times = " and ".join(f"{f.service:.6g} for {_class(centre, f.job_class)}" for f in (flows[0], other))
        yield f"is {discipline}, which needs one service rate for all classes, and its mean times are {times}"


def _favours_returns(station: Station, outline: Outline) -> bool:
    """Say whether the discipline favours a job that is routed straight back to the same station.

    Such a job takes part in the draw that its own departure causes, and no other job does.
    """
    name = station.centre.name
    if station.centre.discipline != "SIRO" or station.most <= station.centre.servers:
        return False
    back = dict.fromkeys((Visit(name, flow.job_class) for flow in station.flows), 0.0)
    for flow in station.flows:
        for target, chance in outline.routes.get(Visit(name, flow.job_class), {}).items():
            if target in back:
                back[target] += flow.visits * chance
    shares = [visits / flow.visits for visits, flow in zip(back.values(), station.flows, strict=True)]
    return max(shares) - min(shares) > _SAME


def _traps(station: Station, chains: Sequence[Chain], early: set[int]) -> Iterator[str]:
    """How a station can keep the jobs of the `early` chains, which pass it at first, from their chains."""
    centre, staying = station.centre, {flow.chain for flow in station.flows}
    most = station.most + sum(math.ceil(chains[number].population) for number in early - staying)
    if centre.capacity < most:
        yield f"has a capacity of {centre.capacity:g}, and at first {most:g} jobs can come to it"
    confined = any({visit.centre for visit in chains[number].visits} == {centre.name} for number in staying)
    if confined and most > centre.servers and centre.discipline in ("LCFS_PR", *PRIORITY_DISCIPLINES):
        yield f"is {centre.discipline}, and jobs that never leave it can keep others waiting for ever"


def _load(station: Station, chains: Sequence[Chain]) -> float:
    return math.fsum(chains[flow.chain].rate * flow.visits * flow.service for flow in station.flows)


def check_stable(centre: Centre, load: float, altered: bool = False, steady: bool = False) -> None:
    """Refuse a centre that gets as much work as it can do; if its times are `steady`, only more than that."""
    if not load:
        return
    capacity = centre.servers
    if centre.speed is not None:
        capacity = min(min(length, centre.servers) * centre.speed(length) for length in _LONG_QUEUES)
    if load >= capacity * (1 - _SAME):
        ratio = f"{load / capacity:.4g}" if capacity > 0 else "infinite"
        share = {"1": "all of", "infinite": "more than"}.get(ratio, f"{ratio} times")
        cause = (
            f"{centre.name} is unstable: its arrivals bring {share} the work that it can do (load {ratio})"
        )
        if steady and load <= capacity * (1 + _SAME):
            cause = f"{centre.name} has a load of 1, at which only fixed times may be stable"
            raise NotApplicableError(cause, "Use `tcgen simulate`.", centre.place)
        if altered:
            cause = f"in the nearest product-form network {cause}"
            raise NotApplicableError(cause, "Use --method ctmc, or `tcgen simulate`.", centre.place)
        # No other method can find long-run measures either, so `auto` must not try them.
        raise InputError(cause, "Lower the arrival rate, or give it more speed or a capacity.", centre.place)


def _class(centre: Centre, job_class: int) -> str:
    return f"class {centre.class_names[job_class]}" if job_class in centre.class_names else "its jobs"


def describe(obstacles: Sequence[Obstacle], most: int = 3) -> str:
    """The first few obstacles, as part of a sentence."""
    reasons = list(dict.fromkeys(f"{obstacle.node} {obstacle.reason}" for obstacle in obstacles))
    return "; ".join(reasons[:most]) + (f"; and {len(reasons) - most} more" if len(reasons) > most else "")


def _refusal(obstacles: Sequence[Obstacle]) -> NotApplicableError:
    return NotApplicableError(
        f"the network has no product form: {describe(obstacles)}",
        "Use --method ctmc or `tcgen simulate`; --with nearest=true solves the nearest network that has it.",
        obstacles[0].place,
    )
