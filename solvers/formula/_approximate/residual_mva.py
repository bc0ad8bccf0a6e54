"""The method `residual-mva`: mean value analysis in which a job in service has only its residual time to go.

An arrival sees the network as Bard and Schweitzer estimate it. The residual times are those of Reiser, "A
Queueing Network Analysis of Computer Communication Networks with Window Flow Control". Several servers count
as one fast server and a delay (Seidmann, Schweitzer and Shalev-Oren).
"""

import numpy as np

from tcgen._base.errors import NotConvergedError
from tcgen._network.outline import Outline
from tcgen._network.product_form import ProductForm
from tcgen._times.general import Array

from .._forms.base import Fate
from .._report import Flow
from .method import TwoMoments, is_symmetric, visit_of

_ITERATIONS, _TOLERANCE = 200_000, 1e-9


class ResidualMva(TwoMoments):
    """The approximation to pick for several closed chains at FCFS stations with unlike or general times."""

    name = "residual-mva"
    is_open = False

    def flows(self, outline: Outline, network: ProductForm) -> list[Flow]:
        rows = [(at, each, flow) for at, each in enumerate(network.stations) for flow in each.flows]
        places, chains = np.array([(at, flow.chain) for at, _, flow in rows]).T
        visits, means, scvs = np.array(
            [(f.visits, f.service, s.centre.service[f.job_class].scv) for _, s, f in rows]
        ).T
        symmetric = np.array([is_symmetric(each) for _, each, _ in rows])
        fast = means * [each.centre.servers < each.most and 1 / each.centre.servers for _, each, _ in rows]
        populations = np.array([each.population for each in network.chains])
        cells, own = places * len(populations) + chains, 1 / np.maximum(populations, 1)[chains]

        def seen(amounts: Array) -> Array:
            """What an arrival of each flow finds of something at its station."""
            return np.asarray(np.bincount(places, amounts)[places] - own * np.bincount(cells, amounts)[cells])

        waits = np.zeros(len(rows))
        for _ in range(_ITERATIONS):
            rates = visits * (populations / np.bincount(chains, visits * (means + waits)))[chains]
            ahead = seen(rates * fast * (waits + fast * (1 + scvs) / 2))
            new = np.where(symmetric, fast * seen(rates * (waits + fast) * (fast > 0)), ahead)
            if (np.abs(new - waits) <= _TOLERANCE * (new + means)).all():
                return [
                    Flow(visit_of(each, flow.job_class), rate, flow.service, Fate(wait))
                    for (_, each, flow), rate, wait in zip(rows, rates.tolist(), waits.tolist(), strict=True)
                ]
            waits = (waits + new) / 2
        raise NotConvergedError(
            f"{self.name} did not settle in {_ITERATIONS:,} iterations", "Use `tcgen simulate`."
        )
