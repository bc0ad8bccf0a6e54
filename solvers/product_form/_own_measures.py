"""The model's own measures, as far as they follow from means and the stations' distributions."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from tcgen._base import progress
from tcgen._generator.wiring import Wiring
from tcgen._model.expr import ONE, ZERO, Expr, as_number
from tcgen._model.traversal import walk
from tcgen._model.trees import evaluate, substitute
from tcgen._network.network import Ref, refs_in
from tcgen._network.product_form import ProductForm
from tcgen._problem.problem import Problem
from tcgen._problem.result import Interval, Value

from ._arrays.demands import Array

#: The relative rounding error of a probability that comes from its logarithm, and the least such probability.
_ROUNDING, _LEAST = 1e-12, 1e-300


class _Mean(NamedTuple):
    """A multiple of a standard measure."""

    name: str
    node: str
    job_class: str | None
    weight: float = 1.0


class _Function(NamedTuple):
    """An expression that reads nothing but the sum of the lengths of the stations in these rows."""

    rows: frozenset[int]
    expr: Expr


_Factor: TypeAlias = _Mean | _Function


class OwnMeasures:
    """Each measure as a weighted sum of products of independent factors, if it is one."""

    def __init__(self, problem: Problem, form: ProductForm) -> None:
        self._form = form
        self._sums: dict[str, list[tuple[float, list[_Factor]]] | None] = {}
        network = problem.description.network
        if network is None or not network.measures:
            return
        self._wiring = Wiring(network, problem.registry)
        self._rows = {station.centre.name: row for row, station in enumerate(form.stations)}
        self._servers = {station.centre.server: station.centre for station in form.stations}
        for measure in network.measures:
            try:
                terms = _terms(as_number(self._wiring.scope.resolve(measure.value)))
                self._sums[measure.name] = [(weight, self._factors(term)) for weight, term in terms]
            except LookupError:
                self._sums[measure.name] = None

    @property
    def rows(self) -> set[int]:
        """The stations whose distributions are needed."""
        return {row for terms in self._sums.values() for row in _rows(terms or ())}

    def are_given(self, distributions: bool, loads: Array) -> bool:
        """Whether all follow readily from a solution with, or without, distributions.

        The `loads` are the shares of the stations that open chains take; near 1 a distribution is too long.
        """
        factors = (each for terms in self._sums.values() for _, factors in terms or () for each in factors)
        groups = [each.rows for each in factors if isinstance(each, _Function)]
        ready = (distributions and loads[list(rows)].max() <= (0.999, 0.98)[len(rows) > 1] for rows in groups)
        return None not in self._sums.values() and all(ready)

    def values(
        self, means: Sequence[Value], distributions: Mapping[int, Array], margin: Array, interval: Interval
    ) -> tuple[list[Value], list[str]]:
        """Those that the solution gives, and the names of the others."""
        known = {(v.name, v.node, v.job_class): v for v in means} if self._sums else {}

        def ends(factor: _Factor) -> list[float]:
            if isinstance(factor, _Function):
                chances = reduce(np.convolve, (distributions[row] for row in sorted(factor.rows)))
                return self._expected(factor, chances, float(margin[2]) ** len(factor.rows) - 1)
            if (mean := known.get(factor[:3])) is None:  # a class that never comes to the node
                return [0.0] * 3
            value = math.nan if mean.value is None else mean.value
            return [factor.weight * (value if end is None else end) for end in (value, mean.low, mean.high)]

        found, missing = [], []
        for name, terms in self._sums.items():
            if terms is None or not _rows(terms) <= distributions.keys():
                missing.append(name)
                continue
            total = np.zeros(3)
            for weight, factors in terms:
                product = [weight] * 3
                for value, *sides in map(ends, factors):
                    corners = [one * other for one in product[1:] for other in sides]
                    product = [product[0] * value, min(corners), max(corners)]
                total += product
            value, low, high = total.tolist()
            bounded = Value(name, None, None, value, low, high, interval)
            found.append(Value(name, None, None, value) if interval == "none" else bounded)
        return found, missing

    def _factors(self, term: Expr) -> list[_Factor]:
        """Split a product into independent factors.

        A station that only open chains visit is independent of all the others.
        """
        if isinstance(term, Ref):
            return [self._mean(term)]
        functions: dict[frozenset[int], Expr] = {}
        for part in _multiplicands(term):
            rows, of_sum = self._of_one_sum(part)
            functions[rows] = of_sum * functions.get(rows, ONE)
        chains, stations = self._form.chains, self._form.stations
        read = [row for rows in functions for row in rows]
        closed = sum(any(chains[flow.chain].population for flow in stations[row].flows) for row in read)
        if closed > 1 or len(set(read)) < len(read):
            raise LookupError
        return [_Function(rows, expr) for rows, expr in functions.items()]

    def _of_one_sum(self, part: Expr) -> tuple[frozenset[int], Expr]:
        """The stations that an expression reads, and the expression with one name for their total length."""
        means = {ref: self._mean(ref) for ref in refs_in(part)}
        if any(mean.name != "length" or mean.job_class is not None for mean in means.values()):
            raise LookupError
        rows = frozenset(self._rows[mean.node] for mean in means.values())
        if len(rows) == 1:
            return rows, part
        readers = [node for node in walk([part]) if any(arg in means for arg in node.args)]
        if len(readers) == 1 and readers[0].op == "add" and len(readers[0].args) == len(means) == len(rows):
            return rows, substitute(part, dict.fromkeys(list(means)[1:], ZERO))
        raise LookupError

    def _mean(self, ref: Ref) -> _Mean:
        if len(ref.index) > 1 or ref.member.casefold() not in ("length", "busy"):
            raise LookupError
        is_length = ref.member.casefold() == "length"
        centre = self._form.stations[self._rows[ref.node]].centre if is_length else self._servers[ref.node]
        job_class = None
        if ref.index:
            node = self._wiring.nodes[centre.name]
            kind = node.class_number(ref.index[0], ref.place)
            job_class = None if list(centre.service) == [kind] else node.class_name(kind)
        if is_length:
            return _Mean("length", centre.name, job_class)
        return _Mean(
            "utilization", centre.server, job_class, centre.servers if centre.servers < math.inf else 1
        )

    def _expected(self, function: _Function, chances: Array, rounding: float) -> list[float]:
        """The mean of a function, with its lower and its upper end."""
        refs, values = refs_in(function.expr), np.zeros(len(chances))

        def at(length: int) -> float:
            return float(evaluate(function.expr, dict.fromkeys(refs, length)))

        for length in np.flatnonzero(chances).tolist():
            if length % 4096 == 4095:
                progress.status(f"the model's own measures: {length:,} of {len(chances):,} lengths")
            values[length] = at(length)
        with np.errstate(all="ignore"):
            mean, error = float(chances @ values), (rounding + _ROUNDING) * float(chances @ np.abs(values))
        far, beyond = [0.0], max(float(chances[-1]) * len(chances), _LEAST)
        if any(self._form.stations[row].most == math.inf for row in function.rows):
            # What lies beyond the list falls off geometrically, so the first few lengths there stand for all.
            far += [at(len(chances)), at(2 * len(chances)), float(np.sign(at(2**31)))]
        return [mean, mean - error + beyond * min(far), mean + error + beyond * max(far)]


def _rows(terms: Iterable[tuple[float, list[_Factor]]]) -> set[int]:
    return {
        row for _, factors in terms for each in factors if isinstance(each, _Function) for row in each.rows
    }


def _multiplicands(term: Expr) -> Iterator[Expr]:
    """The factors of a product. Those of `a & b`, as a number, are a and b."""
    stack = [] if term is ONE else [term]
    while stack:
        part = stack.pop()
        if part.op == "mul" and not part.args[0].is_constant:
            stack += part.args
        elif part.op == "if" and part.args[0].op == "and" and part is as_number(part.args[0]):
            stack += map(as_number, part.args[0].args)
        else:
            yield part


def _terms(expr: Expr) -> Iterator[tuple[float, Expr]]:
    """An expression as a weighted sum, in which a constant is a multiple of `ONE`."""
    stack = [(1.0, expr)]
    while stack:
        weight, term = stack.pop()
        if term.is_constant:
            yield weight * term.data, ONE
        elif term.op == "add":
            stack += [(weight, each) for each in term.args]
        elif term.op == "sum":
            yield weight * term.data[1], ONE
            stack += [(weight * factor, each) for factor, each in zip(term.data[0], term.args, strict=True)]
        elif term.op == "mul" and term.args[0].is_constant:
            stack.append((weight * term.args[0].data, term.args[1]))
        elif term.op == "div" and term.args[1].is_constant and term.args[1].data:
            stack.append((weight / term.args[1].data, term.args[0]))
        else:
            yield weight, term
