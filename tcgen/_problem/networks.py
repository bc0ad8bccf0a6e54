"""The description of a queueing network."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, TypeAlias

from tcgen._base.errors import InputError, Location, suggest
from tcgen._base.plugins import Registry
from tcgen._generator.subjects import job_measures
from tcgen._generator.translation import FIRST_ROOM, outline, translate
from tcgen._generator.wiring import Wiring
from tcgen._model.expr import Expr
from tcgen._model.model import Measure, Model, Reward
from tcgen._model.semantics import Number
from tcgen._model.timed.model import TimedModel
from tcgen._network.job_measures import Followed
from tcgen._network.network import Network

from .description import Description

#: Finds a model's reward by the key of its measure, or refuses with the location of that key.
RewardLookup: TypeAlias = Callable[[str, Location | None], Reward]
#: Gives the measures and the queries that replace a model's own. It is handed a function that resolves
#: references to nodes, the model's rewards, and whether time is discrete.
NetworkProperties: TypeAlias = Callable[
    [Callable[[Expr], Expr], RewardLookup, bool], tuple[Sequence[Measure], Sequence[Any]]
]
#: With more job classes at a node, each event costs more in the Markov model than in the timed one.
_MANY_CLASSES = 10


def describe(
    network: Network, registry: Registry, parameters: Mapping[str, Number] | None = None
) -> Description:
    """Check a network, and describe it for the methods.

    Parameters
    ----------
    network
        The declarations.
    registry
        The plug-ins, from `ModelFile.registry`.
    parameters
        The values of the parameters that the format has declared.

    Returns
    -------
    Description
        The network in all its forms.

    Examples
    --------
    >>> network = Network("m", [Node("Q", "station", [Setting("lambda", 1), Setting("mu", 2)])])
    >>> describe(network, ModelFile("m.txt").registry, {"rate": 1}).outline().arrivals
    {Visit(centre='Q', job_class=0): 1.0}
    """
    return replace(Translation(network, registry).description(), parameters=parameters or {})


class Translation:
    """A checked network, and its latest model, against which names are resolved."""

    def __init__(self, network: Network, registry: Registry) -> None:
        self._network, self._registry = network, registry
        self._wiring = Wiring(network, registry)
        self._latest: tuple[int, Model, Wiring] | None = None

    def model(self, room: int = FIRST_ROOM) -> Model:
        if self._latest is None or self._latest[0] != room:
            self._latest = room, *translate(self._network, self._registry, room)
        return self._latest[1]

    def resolve(self, expr: Expr) -> Expr:
        if self._latest is None:
            self.model()
        assert self._latest is not None
        return self._latest[2].scope.resolve(expr)

    def description(self, properties: NetworkProperties | None = None) -> Description:
        """Describe the network; with `properties`, they take the place of its measures."""

        def edited(network: Network) -> Description:
            return Translation(network, self._registry).description(properties)

        @cache
        def timed(followed: Followed, log: bool) -> TimedModel:
            from tcgen._generator.timed_translation import translate_timed

            model, wiring = translate_timed(self._network, self._registry, followed, log)
            if properties is None:
                return model
            measures = properties(wiring.scope.resolve, _rewards_of(model.measures), model.discrete)[0]
            asked = tuple(each for each in model.percentiles if each.measure.node)
            return replace(model, measures=tuple(measures), percentiles=asked)

        wiring = self._wiring
        wanted = job_measures(wiring) if properties is None else []
        forms: dict[str, Any] = {
            "timed": timed,
            "prefers_jobs": bool(wiring.prefers_jobs or wiring.times.general or wiring.timetable or wanted)
            or any(len(part.kinds) > _MANY_CLASSES for part in wiring.parts),
            "fitted": bool(wiring.times.general),
            "job_measures": wanted,
        }
        if properties is None:
            periodic = cache(lambda room: translate(self._network, self._registry, room, periodic=True)[0])
            return Description(
                self.model,
                self._network,
                outline=cache(lambda: outline(self._wiring)),
                edited=edited,
                absent_classes=self._absent_classes,
                warnings=tuple(self._wiring.warnings.values()),
                periodic=periodic if wiring.timetable else None,
                **forms,
            )
        queries: list[Any] = []

        @cache
        def with_properties(room: int) -> Model:
            model = self.model(room)
            # A roomier model has new components, so the queries are replaced in the list that callers hold.
            measures, queries[:] = properties(self.resolve, _rewards_of(model.measures), model.discrete)
            return replace(model, measures=tuple(measures))

        with_properties(FIRST_ROOM)
        return Description(
            with_properties, self._network, queries=queries, has_properties=True, edited=edited, **forms
        )

    def _absent_classes(self, name: str) -> list[str]:
        node = self._wiring.nodes.get(name)
        if not node or not node.routes_jobs or not node.conserves_jobs or node._own_classes:
            return []
        return [each for number, each in enumerate(self._network.classes) if number not in node.kinds]


def _rewards_of(measures: Sequence[Measure]) -> RewardLookup:
    plain = {measure.key: measure.reward for measure in measures if measure.per is None}

    def reward(name: str, place: Location | None) -> Reward:
        for key in plain:
            if key == name or (name not in plain and key.casefold() == name.casefold()):
                return plain[key]
        raise InputError(f"{name} is no measure that accumulates", suggest(name, plain, "measures"), place)

    return reward
