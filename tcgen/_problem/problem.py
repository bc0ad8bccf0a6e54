"""A model in each of the forms that methods work on, each built when it is first needed."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from tcgen._base.errors import Location, OutgrownError
from tcgen._base.plugins import Registry, installed
from tcgen._base.recursion import BUILDING
from tcgen._generator.translation import FIRST_ROOM
from tcgen._model.construction import effort
from tcgen._model.model import Model
from tcgen._network.network import Network

from .description import Description, in_declared_order
from .networks import describe
from .result import Result, Value
from .warm_start import WarmStart

if TYPE_CHECKING:
    from tcgen._space.space import StateSpace

_T = TypeVar("_T")
_MOST_ROOM = 8000


class Generated(Protocol):
    """What a result says of a chain."""

    @property
    def size(self) -> int: ...

    @property
    def transitions(self) -> int: ...

    @property
    def seconds(self) -> dict[str, float]: ...


class Problem:
    """What a method is given: a model, in forms that are built when they are first needed.

    Methods that run one after another share its transition classes and its state space.

    Attributes
    ----------
    name
        The model's name, for results and errors.
    description
        The forms that its format gave it.
    registry
        The plug-ins, through which a method can find another.
    """

    def __init__(self, name: str, description: Description, registry: Registry | None = None) -> None:
        self.name = name
        self.description = description
        self.registry = registry or installed()
        #: Valid once `space` has returned. It is empty unless the chain is that of `start_from`.
        self.warm_start = WarmStart()
        self._room = FIRST_ROOM
        self._model: Model | None = None
        self._space: StateSpace | None = None
        self._translating, self._effort = 0.0, effort.Meter()
        self._neighbour: StateSpace | None = None

    @classmethod
    def of(cls, model: Model) -> "Problem":
        """Make a problem of bare transition classes.

        Parameters
        ----------
        model
            The model.

        Returns
        -------
        Problem
            A problem that has no other form.

        Examples
        --------
        >>> Problem.of(problem_of("Q: station ( lambda = 1  mu = 2  nu = 3 )").model).space().size
        4
        """
        return cls(model.name, Description(lambda _room: model))

    def with_network(self, network: Network) -> "Problem":
        """Make the problem of an edited network, with the same properties and parameters.

        Parameters
        ----------
        network
            The network that takes the place of this one.

        Returns
        -------
        Problem
            The new problem.

        Examples
        --------
        >>> problem = problem_of("Q: station ( lambda = 1  mu = 2  nu = 3 )")
        >>> settings = [Setting("lambda", 1), Setting("mu", 2), Setting("nu", 9)]
        >>> problem.with_network(Network("m", [Node("Q", "station", settings)])).space().size
        10
        """
        edited = self.description.edited
        description = edited(network) if edited else describe(network, self.registry)
        return Problem(self.name, replace(description, parameters=self.description.parameters), self.registry)

    def start_from(self, neighbour: "StateSpace", warm_start: WarmStart) -> None:
        """Offer the chain of a similar model. It is used only if nothing but rates differs.

        Parameters
        ----------
        neighbour
            The other model's state space.
        warm_start
            What its solution has left.

        Examples
        --------
        >>> slow, fast = (problem_of(f"Q: station ( lambda = 1  mu = {mu}  nu = 3 )") for mu in (2.5, 3.5))
        >>> fast.start_from(slow.space(), slow.warm_start)
        >>> fast.space().columns is slow.space().columns
        True
        """
        self._neighbour, self.warm_start = neighbour, warm_start

    @property
    def place(self) -> Location:
        """The model as a whole, as the place of an error."""
        return Location(self.name)

    @property
    def room(self) -> int:
        """The jobs that `model` has room for in each ordered queue that nothing else bounds."""
        return self._room

    @property
    def model(self) -> Model:
        """The transition classes."""
        effort.require(self._effort)
        if self._model is None:
            with BUILDING, effort.metered(self._effort):
                began = time.perf_counter()
                self._model = self.description.translate(self._room)
                self._translating = time.perf_counter() - began
        return self._model

    def space(self, max_states: int | None = None) -> "StateSpace":
        """Generate the chain, unless that has been done.

        An ordered queue may need more room than `model` had, so use the `model` of the state space along with
        it.

        Parameters
        ----------
        max_states
            Refuse past this many states.

        Returns
        -------
        StateSpace
            It has the `size`, the `model`, each `state(i)`, and the sparse `generator()`.

        Raises
        ------
        LimitError
            If the chain is infinite or too large.

        Examples
        --------
        >>> problem_of("Q: station ( lambda = 1  mu = 2  nu = 3 )").space().size
        4
        """
        from tcgen._space.explore import explore

        if self._rerated() is None:
            self.warm_start = WarmStart()
            self._space = self.with_room(lambda model: explore(model, max_states))
        assert self._space is not None
        return self._space

    def _rerated(self) -> "StateSpace | None":
        """Return the chain if it is at hand, or if it is that of the neighbour with other rates."""
        if self._space is None and self._neighbour is not None:
            from tcgen._space.rerate import rerated

            self._space, self._neighbour = rerated(self._neighbour, self.model), None
        return self._space

    @property
    def generated(self) -> "StateSpace | None":
        """The chain, if a method has asked for it."""
        return self._space

    def forget_space(self) -> None:
        """Let go of the chain. `space` will generate it again.

        Examples
        --------
        >>> problem = problem_of("Q: station ( lambda = 1  mu = 2  nu = 3 )")
        >>> space = problem.space()
        >>> problem.forget_space()
        >>> problem.generated is None
        True
        """
        self._space = None

    def with_room(self, work: Callable[[Model], _T]) -> _T:
        """Run some work on the model, and again on a roomier one whenever an ordered queue outgrows it.

        Parameters
        ----------
        work
            A function of the model, which may raise `OutgrownError`.

        Returns
        -------
        object
            What the work returns.

        Examples
        --------
        >>> problem_of("Q: station ( lambda = 1  mu = 2 )").with_room(lambda model: len(model.classes))
        2
        """
        while True:
            try:
                return work(self.model)
            except OutgrownError:
                if self._room * 4 > _MOST_ROOM:
                    raise
                self._room *= 4
                self._model = self._space = None

    def result(
        self,
        method: str,
        values: Sequence[Value],
        space: Generated | None = None,
        *,
        from_classes: bool = True,
        **fields: Any,
    ) -> Result:
        """Make a result that also carries the model's own warnings and details.

        Parameters
        ----------
        method
            The name of the method.
        values
            The values of the measures.
        space
            The state space, if the method has used one.
        from_classes
            Whether the method may have worked on `model`, so that what that only approximates counts.
        **fields
            Further fields of `Result`. An approximation must give `exact=False`.

        Returns
        -------
        Result
            The result.

        Examples
        --------
        >>> problem = problem_of("Q: station ( lambda = 1  mu = 2 )")
        >>> problem.result("guess", [tcgen.Value("length", "Q", None, 1.0)], exact=False)["Q.length"].value
        1.0
        """
        values = in_declared_order(self.description, values)
        notes: Sequence[str] = ()
        if self.description.reported and values:
            values, notes = self.description.reported(values)
        result = Result(self.name, method, values, **fields)
        nodes = {value.node for value in values if value.node}
        result._absent = {
            node: classes for node in nodes if (classes := self.description.absent_classes(node))
        }
        if space is not None:
            result.states, result.transitions = space.size, space.transitions
            result.seconds = space.seconds | result.seconds
        if self._model is not None and from_classes:
            if "compile" in result.seconds:
                result.seconds["compile"] += self._translating
            result.warnings = [*self._model.warnings, *result.warnings]
            if self._model.approximate:  # a bound on the chain is none on the model
                result.exact = False
                void = ("bound", "confidence") if self.description.fitted else ("bound",)
                result.measures = [
                    replace(v, low=None, high=None) if v.interval in void else v for v in values
                ]
        result.warnings = list(dict.fromkeys([*self.description.warnings, *result.warnings, *notes]))
        result.details = {**result.details, **self.description.details(values)}
        return result
