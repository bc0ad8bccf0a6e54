"""Finding the tasks and the entries whose requests a measure follows."""

from tcgen._base.errors import InputError, Location
from tcgen._model.model import Measure, Reward
from tcgen._network.job_measures import JobMeasure, Quantity, Subject, scaled
from tcgen._network.names import Names

from .measures import node_names
from .model import Layered


def subject_of(layered: Layered, name: str, quantity: Quantity, place: Location | None) -> Subject:
    labels, names = node_names(layered), Names[str]("task or entry")
    for label in dict.fromkeys(labels[each] for each in (*layered.tasks, *layered.entries)):
        names.add(label, label)
    return Subject(quantity, names.find(name.strip(), place))


def job_measures(layered: Layered) -> list[JobMeasure]:
    """The percentiles, probabilities and service levels that a layered model declares."""
    found = []
    for each in layered.measures:
        statistic, factor, offset = scaled(each, each.value)
        if statistic.of.index:
            raise InputError(f"{statistic.of.data} has an index", "Name a task or an entry.", each.place)
        name = statistic.of.data if statistic.quantity == "delay" else statistic.of.node
        subject = subject_of(layered, name, statistic.quantity, each.place)
        measure = Measure(each.name, Reward())
        found.append(
            JobMeasure(measure, subject, statistic.test, statistic.number, factor, offset, each.place)
        )
    return found
