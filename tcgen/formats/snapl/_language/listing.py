"""What PARAMS shows: the model as it is now, in SnapL's own words."""

from collections.abc import Iterable

from .system import Array, Centre, Stop, Submodel, System, Workload
from .variables import shown


def listing(system: System, kind: str, subject: object) -> list[str]:
    """The lines for one workload, centre, array or submodel; with None, for all of their kind."""
    if kind != "CENTRE":
        workloads = [subject] if isinstance(subject, Workload) else list(system.workloads)
        if kind == "WORKLOAD":
            return [_workload(each) for each in workloads]
        return [line for each in workloads for line in _routes(each)]
    if isinstance(subject, Submodel):
        return [_centre(each) for each in system.centres if subject.holds(each)]
    if isinstance(subject, Centre):
        return [_centre(subject)]
    return [_centre(each) for each in (subject.members if isinstance(subject, Array) else system.centres)]


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(map(shown, values))


def _workload(workload: Workload) -> str:
    load, words = workload.load, ["WORKLOAD", workload.name, *["PRIORITY"] * workload.priority]
    if any(each.name != each.label for each in workload.classes):
        words += ["CLASS", ", ".join(each.label for each in workload.classes)]
    if not load.closed:
        words += ["ARRIVAL", shown(load.arrival), *(["AS", load.enters_as.label] if load.enters_as else [])]
        return f"{' '.join(words)};  | open |"
    words += ["MPL", ", ".join(f"{shown(level)}#{shown(chance)}" for level, chance in load.levels)]
    return f"{' '.join(words)};  | closed, average MPL {shown(load.population)} |"


def _centre(centre: Centre) -> str:
    service = centre.service
    words = ["CENTRE", centre.name, service.discipline]
    if service.speeds:
        words += ["SPEED", _numbers(service.speeds)]
    if service.timeall is not None:
        words += ["TIMEALL", shown(service.timeall)]
    words += [f"TIME {job_class.name} {shown(time)}" for job_class, time in service.times.items()]
    return f"{' '.join(words)};{_where(centre.home)}"


def _where(home: Submodel) -> str:
    return f"  | in SUBMODEL {home.name} |" if home.home else ""


def _routes(workload: Workload) -> list[str]:
    homes: dict[Submodel, list[str]] = {}
    for source, branch in workload.routes.items():
        home = source.centre.home
        if source.centre is home.exit and home.home:
            home = home.home
        targets = ", ".join(_node(target, home) for target in branch.targets)
        line = f"  FROM {_node(source, home)} TO {targets} FREQ {_numbers(branch.targets.values())}"
        homes.setdefault(home, []).append(line)
    return [
        line
        for home, lines in homes.items()
        for line in (f"ROUTE {workload.name}{_where(home)}", *lines[:-1], f"{lines[-1]};")
    ]


def _node(stop: Stop, home: Submodel) -> str:
    centre, name = stop.centre, stop.centre.name
    if centre in (centre.home.entry, centre.home.exit):
        name = centre.service.discipline if centre.home is home else centre.home.name
    named = stop.job_class is not None and stop.job_class.name != stop.job_class.label
    return f"{stop.job_class.label}@{name}" if stop.job_class and named else name
