"""What a `.jmva` file says, as plain data."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tcgen._base.errors import Location

#: The method that does the work of each of JMVA's algorithms. The first to name a method is its name there.
#: JMVA discards the names from `MoM` on, which only some of its versions have known.
METHODS = {
    "MVA": "mva",
    "RECAL": "convolution",
    "CoMoM": "mom",
    "Chow": "chow",
    "Bard-Schweitzer": "bard-schweitzer",
    "AQL": "aql",
    "Linearizer": "linearizer",
    "De Souza-Muntz Linearizer": "de-souza-muntz",
    "MoM": "mom",
    "Tree MVA": "mva",
    "TreeMVA": "mva",
    "Tree Convolution": "convolution",
    "TreeConvolution": "convolution",
}
#: The discipline of each kind of station that has priorities. The class with the greatest number goes first.
DISCIPLINES = {"prsstation": "PR", "holstation": "HOL"}
WhatIfKind = Literal["Customer Numbers", "Arrival Rates", "Population Mix", "Service Demands"]


@dataclass(eq=False)
class JobClass:
    """A class of jobs. `amount` is its population if it is closed, and else its arrival rate."""

    name: str
    closed: bool
    amount: float
    priority: int = 0
    reference: str | None = None
    place: Location | None = None

    @property
    def parameter(self) -> str:
        return f"{self.name}.{'population' if self.closed else 'rate'}"


@dataclass(eq=False)
class Station:
    """A station, whose `kind` is the name of its XML element.

    Each class has `times` for 1, 2, ... jobs present, of which the last holds from there on.
    """

    name: str
    kind: str
    servers: float = 1
    times: dict[str, list[float]] = field(default_factory=dict)
    visits: dict[str, float] = field(default_factory=dict)
    place: Location | None = None

    def serves(self, job_class: str) -> bool:
        return self.visits[job_class] > 0 and any(self.times[job_class])

    def parameter(self, what: str, job_class: str) -> str:
        return f"{self.name}.{what}[{job_class}]"


class Algorithm(NamedTuple):
    """A choice of algorithm. `slot` and `samples` matter to JMVA only, and are kept to be written back."""

    name: str = "MVA"
    tolerance: float = 1e-7
    on: bool = True
    slot: str = ""
    samples: str = ""

    @property
    def method(self) -> str | None:
        """The method that does its work, if there is one."""
        return next(
            (method for name, method in METHODS.items() if name.casefold() == self.name.casefold()), None
        )


@dataclass(frozen=True)
class WhatIf:
    """A what-if analysis. Without a class, its values are factors on the numbers of all classes."""

    kind: WhatIfKind
    values: tuple[float, ...]
    job_class: JobClass | None = None
    station: Station | None = None

    @property
    def variable(self) -> str:
        what = {"Customer Numbers": "population", "Arrival Rates": "rate", "Population Mix": "mix"}
        name = f"{self.station.name}.demand" if self.station else what[self.kind]
        return f"{name}[{self.job_class.name}]" if self.job_class else f"{name} factor"


@dataclass(eq=False)
class Contents:
    """A whole file. If it `compares`, the `listed` algorithms that are on replace `algorithm`."""

    classes: list[JobClass]
    stations: list[Station]
    description: str = ""
    algorithm: Algorithm = field(default_factory=Algorithm)
    listed: list[Algorithm] = field(default_factory=list)
    compares: bool = False
    what_if: WhatIf | None = None
    #: In the dialect of LQNS, the values of each parameter that a what-if varies.
    grid: dict[str, tuple[float, ...]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def algorithms(self) -> list[Algorithm]:
        return [each for each in self.listed if each.on and self.compares] or [self.algorithm]

    def reference(self, job_class: JobClass) -> Station:
        """Where a closed class starts: the station that the file names, or else one with a single visit."""
        class_name = job_class.name
        return min(
            self.stations,
            key=lambda each: (
                not each.serves(class_name),
                each.name != job_class.reference,
                each.visits[class_name] != 1,
            ),
        )

    def parameters_at(self, value: float) -> dict[str, float]:
        """The parameters that make the model one point of its what-if."""
        what_if = self.what_if
        assert what_if is not None
        chosen, station = what_if.job_class, what_if.station
        if station is not None:
            if chosen is not None:  # it changes the service time, and never the visits
                return (
                    {station.parameter("demand", chosen.name): value} if station.visits[chosen.name] else {}
                )
            return {station.parameter("service", name): s[0] * value for name, s in station.times.items()}
        alike = [each for each in self.classes if each.closed == (what_if.kind != "Arrival Rates")]
        if what_if.kind == "Population Mix":
            jobs = sum(each.amount for each in alike)
            amounts = {each: jobs * (value if each is chosen else 1 - value) for each in alike}
        else:
            amounts = {chosen: value} if chosen else {each: each.amount * value for each in alike}
        # The file holds a share such as 1/6 to 16 digits only.
        return {
            each.parameter: round(amount) if each.closed and abs(amount - round(amount)) < 1e-8 else amount
            for each, amount in amounts.items()
        }
