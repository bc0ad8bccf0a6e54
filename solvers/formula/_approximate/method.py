"""What the two-moment approximations share: the networks that they take, and their result."""

import math
import time
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from tcgen._methods.options import Options
from tcgen._network.outline import Centre, Obstacle, Outline, Visit
from tcgen._network.product_form import ProductForm, Station, recognise
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result
from tcgen.extend import Method
from tcgen.extend.provisional import Accuracy, Form

from .._queues import refusal
from .._report import Flow, own_measures_missed, values_of


class Mixture(NamedTuple):
    """All classes of a station as one: the sum of their weights, and the moments of a service time."""

    weight: float
    mean: float
    scv: float


def mixture(centre: Centre, weights: dict[int, float]) -> Mixture:
    """Merge the classes with these weights."""
    whole, times = math.fsum(weights.values()), [(w, centre.service[each]) for each, w in weights.items()]
    mean = math.fsum(weight * each.mean for weight, each in times) / whole
    square = math.fsum(weight * each.mean**2 * (1 + each.scv) for weight, each in times) / whole
    return Mixture(whole, mean, max(square / mean**2 - 1, 0) if mean else 0.0)


def is_symmetric(station: Station) -> bool:
    """Whether the shape of its service times does not matter under product form."""
    centre = station.centre
    stack = centre.discipline == "LCFS_PR" and centre.servers == 1
    return centre.servers >= station.most or centre.discipline == "PS" or stack


def visit_of(station: Station, job_class: int) -> Visit:
    return Visit(station.centre.name, job_class)


class TwoMoments(Method):
    """An approximation for stations without capacities or priorities. `auto` prefers a simulation to it."""

    needs = Form.PRODUCT_FORM
    accuracy = Accuracy.APPROXIMATE
    is_open: ClassVar[bool]

    def flows(self, outline: Outline, network: ProductForm) -> list[Flow]:
        raise NotImplementedError

    def solve(self, problem: Problem, options: Options) -> Result:
        assert problem.description.outline is not None
        began, outline = time.perf_counter(), problem.description.outline()
        self._require([each for each in outline.obstacles if not (each.described and each.keeps_loads)])
        self._require(
            [
                Obstacle(c.name, "has a capacity", c.place)
                for c in outline.centres.values()
                if c.capacity < math.inf and self.is_open
            ]
        )
        network = recognise(outline, nearest=True)
        if not network.chains or any(bool(each.rate) is not self.is_open for each in network.chains):
            self._require([Obstacle("the network", f"is not {'open' if self.is_open else 'closed'}")])
        for station in network.stations:
            centre = station.centre
            ranks = {centre.rank(each.job_class) for each in station.flows}
            for has, what in (
                (station.ranked and len(ranks) > 1, "has priorities"),
                (centre.capacity < station.most, "has a capacity"),
                (centre.speed is not None, "has a speed that depends on its length"),
                (any(each.scv == math.inf for each in centre.service.values()), "has an infinite variance"),
            ):
                self._require([Obstacle(centre.name, what, centre.place)] * has)
        values = values_of(outline, network.chains, self.flows(outline, network))
        warnings = [f"{self.name} is approximate; `tcgen validate` measures its error on this model"]
        warnings += [
            f"the approximation gives {each.node} the impossible utilization {each.value:.4g}"
            for each in values
            if each.key == f"{each.node}.utilization"
            and (each.value or 0) > 1.001
            and self._is_finite(outline, each.node)
        ]
        own = (
            [each.name for each in problem.description.network.measures]
            if problem.description.network
            else []
        )
        return problem.result(
            self.name,
            values,
            from_classes=False,
            exact=False,
            seconds={"solve": time.perf_counter() - began},
            warnings=warnings + own_measures_missed(self.name, own),
        )

    @staticmethod
    def _is_finite(outline: Outline, server: str | None) -> bool:
        return any(each.server == server and each.servers < math.inf for each in outline.centres.values())

    def _require(self, obstacles: Sequence[Obstacle]) -> None:
        if obstacles:
            raise refusal(obstacles, f"{self.name} does not apply")
