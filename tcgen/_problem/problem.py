"""A model in each of the forms that methods work on, each built when it is first needed."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from tcgen._base.errors import Location, OutgrownError
from tcgen._base.plugins import Registry, installed
from tcgen._base.recursion import BUILDING
from tcgen._generator.translation import FIRST_ROOM
from tcgen._model.model import Model
from tcgen._network.network import Network

from .description import Description
from .networks import describe
from .result import Result, Value
from .warm_start import WarmStart

if TYPE_CHECKING:
    from tcgen._space.space import StateSpace

_T = TypeVar("_T")
_MOST_ROOM = 8000


class Problem:
    """What a method is given. Methods that run one after another share its model and its state space."""

    def __init__(self, name: str, description: Description, registry: Registry | None = None) -> None:
        self.name = name
        self.description = description
        self.registry = registry or installed()
        #: Valid once `space` has returned. It is empty unless the chain is that of `start_from`.
        self.warm_start = WarmStart()
        self._room = FIRST_ROOM
        self._model: Model | None = None
        self._space: StateSpace | None = None
        self._translating = 0.0
        self._neighbour: StateSpace | None = None

    @classmethod
    def of(cls, model: Model) -> "Problem":
        return cls(model.name, Description(lambda _room: model))

    def with_network(self, network: Network) -> "Problem":
        """Return the problem of an edited network, with the same properties and parameters."""
        edited = self.description.edited
        description = edited(network) if edited else describe(network, self.registry)
        return Problem(self.name, replace(description, parameters=self.description.parameters), self.registry)

    def start_from(self, neighbour: "StateSpace", warm_start: WarmStart) -> None:
        """Offer the chain of a similar model. Both are used only if nothing but rates differs."""
        self._neighbour, self.warm_start = neighbour, warm_start

    @property
    def place(self) -> Location:
        return Location(self.name)

    @property
    def room(self) -> int:
        """The jobs that `model` has room for in each ordered queue that nothing else bounds."""
        return self._room

    @property
    def model(self) -> Model:
        if self._model is None:
            with BUILDING:
                began = time.perf_counter()
                self._model = self.description.translate(self._room)
                self._translating = time.perf_counter() - began
        return self._model

    def space(self, max_states: int | None = None) -> "StateSpace":
        """The generated chain. It may change `model`, so use `space.model` along with it."""
        from tcgen._space.explore import explore

        if self._space is None and self._neighbour is not None:
            from tcgen._space.rerate import rerated

            self._space, self._neighbour = rerated(self._neighbour, self.model), None
        if self._space is None:
            self.warm_start = WarmStart()
            self._space = self.with_room(lambda model: explore(model, max_states))
        return self._space

    @property
    def generated(self) -> "StateSpace | None":
        """The chain, if a method has asked for it."""
        return self._space

    def forget_space(self) -> None:
        """Let go of the chain. `space` will generate it again."""
        self._space = None

    def with_room(self, work: Callable[[Model], _T]) -> _T:
        """Run `work` on the model, and again on a roomier one whenever an ordered queue outgrows it."""
        while True:
            try:
                return work(self.model)
            except OutgrownError:
                if self._room * 4 > _MOST_ROOM:
                    raise
                self._room *= 4
                self._model = self._space = None

    def result(
        self, method: str, values: Sequence[Value], space: "StateSpace | None" = None, **fields: Any
    ) -> Result:
        """A result that also carries what the model, and `space` if the method used one, have to say."""
        result = Result(self.name, method, values, **fields)
        nodes = {value.node for value in values if value.node}
        result._absent = {
            node: classes for node in nodes if (classes := self.description.absent_classes(node))
        }
        if space is not None:
            result.states, result.transitions = space.size, space.transitions
            result.seconds = space.seconds | result.seconds
        if self._model is not None:
            if "compile" in result.seconds:
                result.seconds["compile"] += self._translating
            result.warnings = [*self._model.warnings, *result.warnings]
            if self._model.approximate:  # a bound on the chain is none on the model
                result.exact = False
                result.measures = [
                    replace(v, low=None, high=None) if v.interval == "bound" else v for v in values
                ]
        result.details = {**result.details, **self.description.details(values)}
        return result
