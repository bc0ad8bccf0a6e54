"""A model in the forms that its format can give it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tcgen._model.expr import Expr
from tcgen._model.model import Model
from tcgen._model.semantics import Number
from tcgen._network.job_measures import Followed, JobMeasure
from tcgen._network.network import Network
from tcgen._network.outline import Outline

from .result import Value

if TYPE_CHECKING:
    from tcgen._layered.model import Layered
    from tcgen._model.timed.model import TimedModel


@dataclass(frozen=True)
class Description:
    """All that passes from a format to a method. A form that the model does not have is None.

    Attributes
    ----------
    translate : callable
        `translate(room)` builds the transition classes, with room for that many jobs in each ordered queue
        that has no capacity.
    network, layered : optional
        The model as a queueing network, or as a layered one.
    outline : callable, optional
        Gives the network in the terms of product-form theory.
    queries : sequence
        The properties that are no plain long-run measure.
    has_properties : bool
        Whether a property file has replaced the network's own measures.
    parameters : mapping
        The value of each parameter.
    condition : callable, optional
        Reads an expression in the model's own language, over the components of the latest translation.
    edited : callable, optional
        Describes a changed network in the same way, with the same properties.
    absent_classes : callable
        Gives the declared job classes that never reach a node.
    details : callable
        Gives what a result's `details` should say of the model, from the values of its measures.
    several_initial_states : bool
        Whether the classes begin by choosing among initial states, so that only the queries mean anything.
    warnings : sequence of str
        They go into every result, also of a method that needs no transition classes.
    timed : callable, optional
        `timed(followed, log)` builds the timed model, which also follows the jobs at some nodes, and may log
        all visits.
    prefers_jobs : bool
        Whether a simulation should run the timed model in any case.
    fitted : bool
        Whether the transition classes only approximate the model, with phases fitted to general times.
    periodic : callable, optional
        For a model with schedules, `periodic(room)` builds the transition classes with a `timetable`.
    job_measures : sequence
        The percentiles, probabilities and service levels. No transition class gives them.
    reported : callable, optional
        Turns the values of the measures into those that a result has, with any warnings.
    precision : float, optional
        The relative half-width to which `auto` simulates, if not the usual one.
    most_states : int, optional
        The largest chain that `auto` solves, if fewer than fit in memory.
    with_values : callable, optional
        Describes the model with other values for some parameters, without reading it again. It returns None
        where it cannot.
    """

    translate: Callable[[int], Model]
    network: Network | None = None
    layered: "Layered | None" = None
    outline: Callable[[], Outline] | None = None
    queries: Sequence[Any] = ()
    has_properties: bool = False
    parameters: Mapping[str, Number] = field(default_factory=dict)
    condition: Callable[[str], Expr] | None = None
    edited: "Callable[[Network], Description] | None" = None
    absent_classes: Callable[[str], Sequence[str]] = field(default=lambda _node: ())
    details: Callable[[Sequence[Value]], Mapping[str, Any]] = field(default=lambda _values: {})
    several_initial_states: bool = False
    warnings: Sequence[str] = ()
    timed: "Callable[[Followed, bool], TimedModel] | None" = None
    prefers_jobs: bool = False
    fitted: bool = False
    periodic: Callable[[int], Model] | None = None
    job_measures: Sequence[JobMeasure] = ()
    reported: Callable[[Sequence[Value]], tuple[Sequence[Value], Sequence[str]]] | None = None
    precision: float | None = None
    most_states: int | None = None
    with_values: "Callable[[Mapping[str, Number]], Description | None] | None" = None


def in_declared_order(description: Description, values: Sequence[Value]) -> Sequence[Value]:
    """Put the measures of jobs' times among the model's other own measures, as it declares them."""
    if not (description.job_measures and description.network):
        return values
    declared = {each.name: number for number, each in enumerate(description.network.measures, 1)}
    return sorted(
        values, key=lambda value: (value.time or 0, 0 if value.node else declared.get(value.name, 0))
    )
