"""From a solution on arrays to the measures of each node and class.

A quantity is an array whose first axis is its value, its lower end and its upper end.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from tcgen._network.outline import Outline, Visit
from tcgen._network.product_form import ProductForm, Station
from tcgen._problem.result import Curve, Interval, Value

from ._arrays.bounds import bounds_of
from ._arrays.closed import Closed
from ._arrays.demands import Array, Solution
from ._arrays.moments import power_weights

#: Subtracting or dividing by a quantity exchanges its ends.
_OPPOSITE = [0, 2, 1]
_NOTHING = np.zeros(3)
#: The tail of a distribution that a curve leaves out.
_UNSHOWN = 1e-12


class Report:
    """Turns a solution into measures. If not `trusted`, the arrays only approximate the network."""

    def __init__(
        self,
        form: ProductForm,
        closed: Closed,
        solution: Solution,
        outline: Outline,
        exact: bool,
        trusted: bool,
    ) -> None:
        self.form, self.closed, self.solution, self.outline = form, closed, solution, outline
        self.trusted = trusted
        self.interval: Interval = "none"
        if trusted:
            self.interval = "estimate" if exact and solution.interval == "none" else solution.interval
        network = closed.network
        steady = [k for k in range(len(network.servers)) if k not in network.speeds]
        slack = (1 - closed.load / network.servers)[steady].min(initial=1.0)
        # Rounding errors add up over the jobs and the stations, and a nearly unstable queue magnifies them.
        servers = network.servers[np.isfinite(network.servers) & (closed.load > 0)].sum()
        rounding = 2e-15 * (closed.populations.sum() + len(network.servers) + servers + 10 / slack)
        self.margin = np.array([1, 1 - rounding, 1 + rounding])
        self.throughput, self.lengths, self.busy = map(self._quantity, ("throughput", "lengths", "busy"))

    def _quantity(self, name: str) -> Array:
        solution = self.solution
        ends = np.array([getattr(each or solution, name) for each in (solution, solution.low, solution.high)])
        widened: Array = (ends.T * self.margin).T
        return widened

    def _value(self, name: str, node: str, job_class: str | None, quantity: Array) -> Value:
        value, low, high = (max(end, 0.0) for end in quantity.tolist())
        if self.interval == "none":
            return Value(name, node, job_class, value)
        return Value(name, node, job_class, value, low, high, self.interval)

    def values(self, moments: int, asymptotes: bool) -> list[Value]:
        with np.errstate(divide="ignore", invalid="ignore"):
            found = [
                v for row, each in enumerate(self.form.stations) for v in self._station(row, each, moments)
            ]
            found += [*self._passing(), *self._system()]
        for entry in self._bounds if asymptotes else ():
            for kind in ("asymptotic", "balanced"):
                low, high = entry[kind]
                where = f"{kind}_throughput", entry["node"], entry["class"]
                found.append(Value(*where, (low + high) / 2, low, high, "bound" if self.trusted else "none"))
        return found

    def _station(self, row: int, station: Station, moments: int) -> Iterator[Value]:
        centre, flows = station.centre, station.flows
        chains = [flow.chain for flow in flows]
        work = np.array([flow.visits * flow.service for flow in flows])
        # The jobs of a chain at a station are of each class in proportion to its part of the demand.
        shares = np.nan_to_num(work / self.closed.network.demands[row, chains])
        lengths, busy = self.lengths[:, row, chains] * shares, self.busy[:, row, chains] * shares
        if station.ranked:
            lengths = np.tile(self.solution.streams[row], (3, 1))
        rates = self.throughput[:, chains] * [flow.visits for flow in flows]
        sums = (each.sum(axis=1) for each in (lengths, busy, rates, self.throughput))
        alone = self.form.chains[chains[0]].population if len(set(chains)) == 1 else 0.0
        yield from self._means(station, None, alone, *sums)
        yield from self._spread(row, centre.name, lengths.sum(axis=1), moments)
        places = {flow.job_class: index for index, flow in enumerate(flows)}
        for job_class, name in centre.class_names.items():
            if (index := places.get(job_class)) is None:
                yield from self._means(station, name, 0.0, *[_NOTHING] * 4)
                continue
            chain, length = chains[index], lengths[:, index]
            own = length, busy[:, index], rates[:, index], self.throughput[:, chain]
            yield from self._means(station, name, self.form.chains[chain].population, *own)
            if self._pairs is None or np.isnan(self._pairs[0, row, chain]):
                continue
            if len(flows) == 1 or chain not in self._in_order:
                square = self._pairs[:, row, chain] * shares[index] ** 2 + length
                yield self._value("length_variance", centre.name, name, square - length[_OPPOSITE] ** 2)
                if moments > 1:
                    yield self._value("length_moment_2", centre.name, name, square)

    def _means(
        self,
        station: Station,
        name: str | None,
        population: float,
        length: Array,
        busy: Array,
        rate: Array,
        cycles: Array,
    ) -> Iterator[Value]:
        centre, per_visit = station.centre, 1 / rate[_OPPOSITE]
        waiting = length - busy[_OPPOSITE] if station.most > centre.servers else _NOTHING
        quantities = {
            "length": length,
            "throughput": rate,
            "utilization": busy / centre.servers if centre.servers < math.inf else busy,
            "response_time": length * per_visit,
            "waiting_time": waiting * per_visit,
            "loss_rate": _NOTHING,
            "blocked": _NOTHING,
            "residence_time": length / cycles[_OPPOSITE],
        }
        if population:
            quantities["cycle_time"] = (population - length[_OPPOSITE]) * per_visit
        for measure, quantity in quantities.items():
            node = centre.server if measure in ("throughput", "utilization", "blocked") else centre.name
            yield self._value(measure, node, name, quantity)

    @cached_property
    def _in_order(self) -> set[int]:
        return {number for number, chain in enumerate(self.form.chains) if self.form.keeps_order(chain)}

    @cached_property
    def _pairs(self) -> Array | None:
        return None if self.solution.pairs is None else self._quantity("pairs")

    @cached_property
    def _rising(self) -> Array | None:
        return None if self.solution.rising is None else self._quantity("rising")

    def _spread(self, row: int, node: str, length: Array, moments: int) -> Iterator[Value]:
        if (chances := self.solution.distributions.get(row)) is not None:
            counts = np.arange(len(chances), dtype=float)
            variance = chances @ (counts - chances @ counts) ** 2 * self.margin
            powers = [chances @ counts**power * self.margin**power for power in range(2, moments + 1)]
        elif self._rising is not None and not np.isnan(self._rising[0, row, 0]):
            rising = np.column_stack([np.ones(3), self._rising[:, row]])
            weights = power_weights(rising.shape[1] - 1)[1:].T
            powers = list((rising @ np.maximum(weights, 0) + rising[_OPPOSITE] @ np.minimum(weights, 0)).T)
            variance = powers[0] - length[_OPPOSITE] ** 2
            if variance[0] < 0:  # too small a difference for an approximation to resolve
                variance[0] = math.nan
        else:
            return
        yield self._value("length_variance", node, None, variance)
        for power, moment in zip(range(2, moments + 1), powers, strict=False):
            yield self._value(f"length_moment_{power}", node, None, moment)

    def _passing(self) -> Iterator[Value]:
        """The throughput of the nodes that hold no jobs, such as sources and routers."""
        rates: dict[Visit | None, Array] = {None: self.margin}
        for number, chain in enumerate(self.form.chains):
            rates.update({visit: ratio * self.throughput[:, number] for visit, ratio in chain.visits.items()})
        sums: dict[tuple[str, str | None], Array] = {}
        for (node, name), sources in self.outline.passing.items():
            rate = sum((jobs * rates.get(source, _NOTHING) for source, jobs in sources.items()), _NOTHING)
            for key in dict.fromkeys([(node, None), (node, name)]):
                sums[key] = sums.get(key, _NOTHING) + rate
        return (self._value("throughput", *key, rate) for key, rate in sums.items())

    def _system(self) -> Iterator[Value]:
        form, node = self.form, self.outline.system
        opened = [number for number, chain in enumerate(form.chains) if chain.rate]
        visitors = self.lengths.sum(axis=1)
        yield self._value(
            "length", node, None, visitors[:, opened].sum(axis=1) + self.closed.populations.sum()
        )
        if not opened:
            return
        rate = self.throughput[:, opened].sum(axis=1)
        yield self._value("throughput", node, None, rate)
        yield self._value("response_time", node, None, visitors[:, opened].sum(axis=1) / rate[_OPPOSITE])
        yield self._value("loss_probability", node, None, _NOTHING)
        # The time in the network is known for a class only if no other enters its chain.
        entering = [{form.class_name(visit) for visit in form.chains[number].entries} for number in opened]
        mixed = {name for names in entering if len(names) > 1 for name in names}
        for name in dict.fromkeys(form.class_name(form.chains[number].reference) for number in opened):
            if name is not None and name not in mixed:
                its = [number for number, names in zip(opened, entering, strict=True) if name in names]
                time = visitors[:, its].sum(axis=1) / self.throughput[_OPPOSITE][:, its].sum(axis=1)
                yield self._value("response_time", node, name, time)

    @cached_property
    def _bounds(self) -> list[dict[str, Any]]:
        """List the bounds on the throughput of each closed chain at its reference station."""
        if (bounds := bounds_of(self.closed)) is None:
            return []
        servers = {station.centre.name: station.centre.server for station in self.form.stations}
        references = [self.form.chains[number].reference for number in self.closed.chains]
        return [
            {"node": servers[visit.centre], "class": self.form.class_name(visit)}
            | {kind: ends[:, column].tolist() for kind, ends in bounds._asdict().items()}
            for column, visit in enumerate(references)
        ]

    @cached_property
    def _utilization(self) -> Array:
        shares: Array = self.solution.busy.sum(axis=1) / self.closed.network.servers
        return shares

    def details(self) -> dict[str, Any]:
        details: dict[str, Any] = {}
        if self._utilization.any():
            details["bottleneck"] = self.form.stations[self._utilization.argmax()].centre.server
        if self._bounds:
            details["throughput_bounds"] = self._bounds
        return details

    def warnings(self) -> list[str]:
        return [
            f"the approximation gives {self.form.stations[row].centre.server} the impossible utilization"
            f" {self._utilization[row]:.4g}; check it with `tcgen validate`"
            for row in np.flatnonzero(self._utilization > 1.001)
        ]

    def curves(self) -> list[Curve]:
        curves = []
        for row, chances in self.solution.distributions.items():
            if self.closed.load[row]:
                chances = chances[: np.count_nonzero(np.cumsum(chances[::-1]) > _UNSHOWN)]
            ends = [
                None if self.interval == "none" else (chances * side).tolist() for side in self.margin[1:]
            ]
            name = f"distribution of {self.form.stations[row].centre.name}.length"
            points = list(range(len(chances))), chances.tolist()
            curves.append(Curve(name, "length", "probability", *points, ends[0], ends[1], self.interval))
        return curves
