"""The description of a layered queueing network."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

from tcgen._generator.translation import FIRST_ROOM
from tcgen._layered.bottleneck import bottleneck
from tcgen._layered.model import LEAST_SCV, Layered
from tcgen._layered.subjects import job_measures
from tcgen._model.expr import Expr
from tcgen._model.model import Model
from tcgen._model.semantics import Number
from tcgen._model.timed.model import TimedModel
from tcgen._model.trees import substitute
from tcgen._network.job_measures import Followed
from tcgen._network.names import Names
from tcgen._network.network import refs_in

from .description import Description
from .result import Value


def describe_layered(
    layered: Layered, parameters: Mapping[str, Number], parse: Callable[[str], Expr]
) -> Description:
    """Describe a checked layered model. `parse` reads a condition, and leaves its names as references."""
    latest: dict[str, Expr] = {}

    @lru_cache(maxsize=1)
    def translate(room: int) -> Model:
        from tcgen._layered.translation import generator

        model, names = generator.translate(layered, room)
        latest.clear()
        latest.update(names)
        return model

    def condition(text: str) -> Expr:
        if not latest:
            translate(FIRST_ROOM)
        names = Names[Expr]("name")
        for name, value in latest.items():
            names.add(name, value)
        expr = parse(text)
        return substitute(expr, {ref: names.find(ref.data, ref.place) for ref in refs_in(expr)})

    def details(values: Sequence[Value]) -> dict[str, str]:
        loads = {v.node: v.value for v in values if v.name == "utilization" and v.job_class is None}
        return bottleneck(layered, loads)

    def timed(followed: Followed, log: bool) -> TimedModel:
        from tcgen._layered.translation.timed import translate_timed

        return translate_timed(layered, followed, log)

    steady = any(p.demand and p.scv < LEAST_SCV for entry in layered.entries for p in entry.phases)
    return Description(
        translate,
        layered=layered,
        parameters=parameters,
        condition=condition,
        details=details,
        timed=timed,
        prefers_jobs=steady or bool(layered.measures) or any(entry.graph for entry in layered.entries),
        job_measures=job_measures(layered),
    )
