"""Finding the nodes and the classes whose jobs a measure follows."""

from tcgen._base.errors import InputError, Location, NotApplicableError
from tcgen._model.model import Measure, Reward
from tcgen._network.job_measures import JobMeasure, Quantity, Subject, scaled, statistics_in
from tcgen._network.network import Key, UserMeasure

from .wiring import Wiring


def is_job_measure(measure: UserMeasure, wiring: Wiring) -> bool:
    return bool(statistics_in(wiring.scope.resolve(measure.value)))


def job_measures(wiring: Wiring) -> list[JobMeasure]:
    """The percentiles, probabilities and service levels that a network declares."""
    found = []
    declared = wiring.network.measures
    for each in declared if any(statistics_in(measure.value) for measure in declared) else ():
        if is_job_measure(each, wiring):
            statistic, factor, offset = scaled(each, wiring.scope.resolve(each.value))
            of, place = statistic.of, statistic.of.place or each.place
            if statistic.quantity == "delay":
                subject = named_subject(wiring, of.data, "delay", place)
            elif len(of.index) > 1:
                raise InputError(f"{of.data} has several indices", "Name one class.", place)
            else:
                subject = _subject(wiring, statistic.quantity, of.node, next(iter(of.index), None), place)
            measure = Measure(each.name, Reward())
            found.append(
                JobMeasure(measure, subject, statistic.test, statistic.number, factor, offset, place)
            )
    return found


def named_subject(wiring: Wiring, name: str, quantity: Quantity, place: Location | None) -> Subject:
    """The subject `Node` or `Node[Class]`, where the node may be the system."""
    if wiring.declared.get(name) is None:
        name = name.strip() if "[" not in name else ", ".join(part.strip() for part in name.split(","))
    head, _, index = (part.strip() for part in name.removesuffix("]").rpartition("["))
    is_node = head.casefold() == wiring.system_name.casefold() or wiring.declared.get(head) is not None
    if wiring.declared.get(name) is None and is_node:
        return _subject(wiring, quantity, head, int(index) if index.isdigit() else index, place)
    return _subject(wiring, quantity, name, None, place)


def _subject(
    wiring: Wiring, quantity: Quantity, name: str, key: Key | None, place: Location | None
) -> Subject:
    whole = name.casefold() == wiring.system_name.casefold()
    node = wiring.parts[0] if whole else wiring.find(name, place)
    number = None if key is None else node.class_number(key, place)
    job_class = None if number is None else node.class_name(number)
    if not whole:
        if not node.kinds or number not in (None, *node.kinds):
            jobs = f"no job of the class {job_class}" if job_class else "no job"
            raise NotApplicableError(
                f"{jobs} ever enters {node.label}", "Name a station that gets jobs.", place
            )
        return Subject(quantity, node.label, job_class)
    if not wiring.visited:
        raise NotApplicableError("no job enters this network from outside", "Name a station.", place)
    if quantity != "response_time":
        raise InputError("the system has only a response_time", "Name a station.", place)
    for part in wiring.parts if not wiring.counts_jobs_once else ():
        if not (part.conserves_jobs or getattr(part, "counts_jobs_once", False)):
            cause = f"a job cannot be followed through {part.label}, which is a {part.name}"
            raise NotApplicableError(cause, "Ask for the response time at a station.", part.place)
    return Subject(quantity, wiring.system_name, job_class)
