"""The workloads, centres and routes of a program, as its statements have left them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from tcgen._base.errors import InputError, Location, suggest

_T = TypeVar("_T")


class Labels(Generic[_T]):
    """Named things of one kind. Letter case never tells two apart."""

    def __init__(self, kind: str, plural: str) -> None:
        self._kind, self._plural = kind, plural
        self._items: dict[str, tuple[str, _T]] = {}

    def __iter__(self) -> Iterator[_T]:
        return (item for _, item in self._items.values())

    def __len__(self) -> int:
        return len(self._items)

    def add(self, name: str, item: _T, place: Location) -> _T:
        if name.casefold() in self._items:
            raise InputError(f"the {self._kind} {name} is declared twice", "Rename or remove one.", place)
        self._items[name.casefold()] = str(name), item
        return item

    def get(self, name: str) -> _T | None:
        entry = self._items.get(name.casefold())
        return entry[1] if entry else None

    def find(self, name: str, place: Location) -> _T:
        if (item := self.get(name)) is None:
            remedy = suggest(name, (each for each, _ in self._items.values()), self._plural)
            raise InputError(f"no {self._kind} {name} has been declared", remedy, place)
        return item


@dataclass(frozen=True, eq=False)
class JobClass:
    """A class of jobs, named `workload:label`, or as its workload if that declares no classes."""

    label: str
    name: str
    workload: "Workload" = field(repr=False)


@dataclass(frozen=True)
class Service:
    """A centre's specification. A class with no time, or a time of 0, passes without delay."""

    discipline: str
    speeds: tuple[float, ...] = ()
    timeall: float | None = None
    times: Mapping[JobClass, float] = field(default_factory=dict)
    place: Location | None = field(default=None, compare=False)

    def time(self, job_class: JobClass) -> float:
        return self.times.get(job_class, self.timeall or 0.0)


@dataclass(eq=False)
class Centre:
    """A centre, or the ENTRY or EXIT of the submodel that is its `home`."""

    name: str
    home: "Submodel" = field(repr=False)
    service: Service


class Submodel:
    """A part of the network with a way in and a way out. The whole network is one with no `home`."""

    def __init__(self, name: str, home: "Submodel | None") -> None:
        self.name, self.home = name, home
        suffix = f" of {name}" if home else ""
        self.entry = Centre(f"ENTRY{suffix}", self, Service("ENTRY"))
        self.exit = Centre(f"EXIT{suffix}", self, Service("EXIT"))

    def holds(self, centre: Centre) -> bool:
        home: Submodel | None = centre.home
        while home is not None and home is not self:
            home = home.home
        return home is self


class Stop(NamedTuple):
    """A class at a centre. In a route, no class means any as a source, and the job's own as a target."""

    job_class: JobClass | None
    centre: Centre

    def __str__(self) -> str:
        return f"class {self.job_class.name} at {self.centre.name}" if self.job_class else self.centre.name


@dataclass(frozen=True)
class Branch:
    """Where jobs go from one stop. Targets with a probability of 0 are kept."""

    targets: Mapping[Stop, float]
    place: Location = field(compare=False)


@dataclass(frozen=True)
class Load:
    """The `levels` of a closed workload with their probabilities, or the `arrival` rate of an open one."""

    levels: tuple[tuple[float, float], ...] = ()
    arrival: float = 0.0
    enters_as: JobClass | None = None

    @property
    def closed(self) -> bool:
        return bool(self.levels)

    @property
    def population(self) -> float:
        mean = math.fsum(level * chance for level, chance in self.levels)
        return float(round(mean)) if math.isclose(mean, round(mean), rel_tol=1e-12) else mean


@dataclass(eq=False)
class Workload:
    name: str
    place: Location
    priority: bool = False
    load: Load = Load()
    classes: Labels[JobClass] = field(default_factory=lambda: Labels("class", "classes"))
    routes: dict[Stop, Branch] = field(default_factory=dict)

    def branch(self, stop: Stop) -> Branch | None:
        return self.routes.get(stop) or self.routes.get(Stop(None, stop.centre))


@dataclass(eq=False)
class Array:
    """Centres that are told apart by a subscript from 1."""

    name: str
    members: list[Centre] = field(default_factory=list)


@dataclass(eq=False)
class System:
    """The model of a program. `revision` counts the statements that may have changed it."""

    name: str
    file: str
    whole: Submodel = field(default_factory=lambda: Submodel("", None))
    workloads: Labels[Workload] = field(default_factory=lambda: Labels("workload", "workloads"))
    sites: Labels[Centre | Array | Submodel] = field(default_factory=lambda: Labels("centre", "centres"))
    centres: list[Centre] = field(default_factory=list)
    revision: int = 0

    @property
    def classes(self) -> list[JobClass]:
        return [job_class for workload in self.workloads for job_class in workload.classes]

    def fingerprint(self) -> object:
        """Return a value that is equal for two revisions if and only if they are the same model."""
        workloads = [(each.priority, each.load, dict(each.routes)) for each in self.workloads]
        return workloads, [centre.service for centre in self.centres]

    def classes_named(
        self, first: str, second: str | None, place: Location, within: Workload | None = None
    ) -> list[JobClass]:
        """`workload:class`; or a class of the workload at hand, a whole workload, or any one class."""
        if second is not None:
            return [self.workloads.find(first, place).classes.find(second, place)]
        if within and (own := within.classes.get(first)):
            return [own]
        if workload := self.workloads.get(first):
            return list(workload.classes)
        if within:
            return [within.classes.find(first, place)]
        found = [each for each in self.classes if each.label.casefold() == first.casefold()]
        if len(found) > 1:
            remedy = f"Write {found[0].name} or {found[1].name}."
            raise InputError(f"several workloads have a class {first}", remedy, place)
        if not found:
            names = [name for each in self.classes for name in (each.workload.name, each.label)]
            remedy = suggest(first, names, "workloads and classes")
            raise InputError(f"no workload or class {first} has been declared", remedy, place)
        return found
