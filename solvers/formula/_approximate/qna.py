"""The method `qna`: each station of an open network as a GI/G/m queue, with the variability of its arrivals.

Source: Whitt, "The Queueing Network Analyzer", sections 2.2, 4.2 and 5.
"""

import math

import numpy as np

from tcgen._network.outline import Outline
from tcgen._network.product_form import ProductForm, Station
from tcgen._times.general import Array

from .._forms.base import Fate
from .._forms.multi_server import erlang_c
from .._report import Flow
from .method import TwoMoments, is_symmetric, mixture, visit_of


class Qna(TwoMoments):
    """The approximation to pick for a large open network with general times.

    A symmetric station, which Whitt does not treat, counts as one with exponential services.
    """

    name = "qna"
    is_open = True

    def flows(self, outline: Outline, network: ProductForm) -> list[Flow]:
        stations = [each for each in network.stations if each.flows]
        rates = [
            {f.job_class: network.chains[f.chain].rate * f.visits for f in each.flows} for each in stations
        ]
        places = {each.centre.name: number for number, each in enumerate(stations)}
        visits, means, scvs = np.array([mixture(s.centre, r) for s, r in zip(stations, rates, strict=True)]).T
        routes = np.zeros((len(stations),) * 2)
        for row, station, own in zip(routes, stations, rates, strict=True):
            for job_class, rate in own.items():
                for target, chance in outline.routes[visit_of(station, job_class)].items():
                    row[places.get(target.centre, 0)] += rate * chance
        routes /= visits[:, None]
        # A job that comes straight back is taken to keep its server.
        back = routes.diagonal().copy()
        routes = (routes - np.diag(back)) / (1 - back)[:, None]
        scvs = np.where([*map(is_symmetric, stations)], 1, back + (1 - back) * scvs)
        servers = np.array([each.centre.servers for each in stations], float)
        arriving = _variabilities(
            outline, places, visits * (1 - back), routes, visits * means / servers, servers, scvs
        )
        flows = []
        for station, own, load, mean, *variabilities in zip(
            stations, rates, visits * means, means, arriving, scvs, strict=True
        ):
            wait = _wait(station, load, *variabilities)
            for job_class, rate in own.items():
                visit, service = visit_of(station, job_class), station.centre.service[job_class].mean
                fate, outside = (
                    Fate(wait * (service if is_symmetric(station) else mean)),
                    outline.arrivals.get(visit, 0),
                )
                flows += [
                    Flow(visit, outside, service, fate, True),
                    Flow(visit, max(rate - outside, 0), service, fate),
                ]
        return flows


def _variabilities(
    outline: Outline,
    places: dict[str, int],
    rates: Array,
    routes: Array,
    loads: Array,
    servers: Array,
    scvs: Array,
) -> Array:
    """Solve the traffic variability equations for the scv of the gaps between each station's arrivals."""
    shares = routes * rates[:, None] / rates
    outside, squares = np.zeros(len(rates)), (shares**2).sum(0)
    for gap, sizes, targets in outline.sources:
        size, square = (math.fsum(n**power * p for n, p in enumerate(sizes, 1)) for power in (1, 2))
        for centre in {visit.centre for visit in targets}:
            part = math.fsum(chance for visit, chance in targets.items() if visit.centre == centre)
            share = part * size / gap.mean / rates[places[centre]]
            thinned = part * gap.timing.moments()[1] + 1 - part
            outside[places[centre]] += share * (size * thinned + square / size - size)
            squares[places[centre]] += share**2
    weights = 1 / (1 + 4 * (1 - loads) ** 2 * (1 / squares - 1))
    served = 1 + (np.maximum(scvs, 0.2) - 1) / np.sqrt(servers)
    inside = (shares * (1 - routes + routes * (loads**2 * served)[:, None])).sum(0)
    passed = weights * shares * routes * (1 - loads**2)[:, None]
    return np.linalg.solve(np.eye(len(rates)) - passed.T, 1 + weights * (outside - 1 + inside))


def _wait(station: Station, load: float, arriving: float, serving: float) -> float:
    """The mean wait, in mean service times."""
    servers, both = station.centre.servers, arriving + serving
    if servers == math.inf or not load or both <= 0:
        return 0.0
    factor = both / 2
    if servers == 1 and arriving < 1:  # the correction of Krämer and Langenbach-Belz
        factor *= math.exp(-2 * (1 - load) / (3 * load) * (1 - arriving) ** 2 / both)
    return factor * erlang_c(int(servers), load) / (servers - load)
