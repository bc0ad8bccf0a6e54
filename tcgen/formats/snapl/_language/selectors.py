"""The names of classes and centres, and the expressions that ask for their parameters and statistics."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from lark import Token

from tcgen._base.errors import InputError, Location

from .expressions import Expressions, Formula
from .system import Array, Centre, JobClass, Stop, Submodel, System, Workload
from .variables import whole

Site: TypeAlias = Centre | Submodel
Sites: TypeAlias = Callable[[], Sequence[Site]]
#: The sum of a statistic over classes and centres.
Measure: TypeAlias = Callable[[str, Sequence[JobClass], Sequence[Site]], float]


class Selectors(Expressions):
    """Compiles references to classes and centres. `measure` is None until the model is complete."""

    def __init__(self, system: System) -> None:
        super().__init__(Location(system.file))
        self.system = system
        self.measure: Measure | None = None

    def workload(self, name: Token) -> Workload:
        return self.system.workloads.find(name, self.place(name))

    def classes(self, tree: Any, within: Workload | None = None) -> list[JobClass]:
        """Compile the name of a class, a list of classes, or ALL."""
        if tree.data == "all":
            return self.system.classes
        if tree.data == "class":
            first, second = tree.children
            return self.system.classes_named(first, second, self.place(tree), within)
        return list(dict.fromkeys(each for child in tree.children for each in self.classes(child)))

    def sites(self, tree: Any) -> Sites:
        """Compile the name of a centre, a list of them, or ALL. An array stands for all its centres."""
        if tree.data == "all":
            return lambda: self.system.centres
        if tree.data != "site":
            groups = [self.sites(child) for child in tree.children]
            return lambda: list(dict.fromkeys(site for group in groups for site in group()))
        (name, subscript), place = tree.children, self.place(tree)
        found = self.system.sites.find(name, place)
        if not isinstance(found, Array):
            if subscript is not None:
                raise InputError(f"{name} is no array of centres", "Remove the subscript.", place)
            return lambda: [found]
        if subscript is None:
            return lambda: found.members
        index, what = self.formula(subscript), f"the subscript of {name}"
        return lambda: [found.members[whole(index(), what, len(found.members), place) - 1]]

    def centres(self, tree: Any) -> Callable[[], list[Centre]]:
        """Compile names as `sites` does, but refuse a submodel."""
        if tree.data == "gate" or isinstance(self.system.sites.get(tree.children[0]), Submodel):
            raise InputError(f"{tree.children[0]} is no centre", "Name one that serves.", self.place(tree))
        sites = self.sites(tree)
        return lambda: [site for site in sites() if isinstance(site, Centre)]

    def ends(self, tree: Any, home: Submodel, *, leaving: bool) -> Callable[[], list[Centre]]:
        """The centres at one end of a route in `home`; for a submodel in it, its ENTRY or its EXIT."""
        place = self.place(tree)
        if tree.data == "gate":
            if (tree.children[0].type == "ENTRY") != leaving:
                cause = "no route leads from EXIT" if leaving else "no route leads to ENTRY"
                raise InputError(cause, "Write FROM ENTRY, or TO EXIT.", place)
            return lambda: [home.entry if leaving else home.exit]
        sites = self.sites(tree)

        def end(site: Site) -> Centre:
            if site.home is not home:
                where = (
                    f"the submodel {site.home.name}" if site.home and site.home.home else "the whole model"
                )
                remedy = "Jobs cross a submodel's border only at its ENTRY and EXIT."
                raise InputError(f"{site.name} is a part of {where}, and this route is not", remedy, place)
            return site if isinstance(site, Centre) else site.exit if leaving else site.entry

        return lambda: [end(site) for site in sites()]

    def _measured(self, statistic: Any, classes: Any, sites: Any) -> Formula:
        if statistic.data == "all":
            remedy = "Name one, or give this to PRINT or REPORT by itself."
            raise InputError(
                "ALL is seven statistics, and this needs one value", remedy, self.place(statistic)
            )
        measure, name = self._measure(statistic), statistic.children[0].type
        chosen, where = self.classes(classes), self.sites(sites)
        return lambda: measure(name, chosen, where())

    def _residence(self, statistic: Any, job_class: Any) -> Formula:
        if (name := statistic.children[0].type) != "RES":
            remedy = f"Write {name} {job_class.children[0]}@centre."
            raise InputError(f"{name} needs a centre", remedy, self.place(statistic))
        measure, chosen = self._measure(statistic), self.classes(job_class)
        return lambda: measure(name, chosen, self.system.centres)

    def _measure(self, statistic: Any) -> Measure:
        if self.measure is None:
            cause = "there are no statistics before the model is complete"
            raise InputError(cause, "Move this after BEGIN.", self.place(statistic))
        return self.measure

    def _arrival_of(self, name: Token) -> Formula:
        workload = self.workload(name)
        return lambda: math.nan if workload.load.closed else workload.load.arrival

    def _mpl_of(self, name: Token, tree: Any) -> Formula:
        workload, level = self.workload(name), None if tree is None else self.formula(tree)

        def value() -> float:
            load, wanted = workload.load, 0.0 if level is None else level()
            if not load.closed or math.isnan(wanted):
                return math.nan
            return load.population if level is None else math.fsum(p for n, p in load.levels if n == wanted)

        return value

    def _time_of(self, node: Any) -> Formula:
        (job_class, site), place = node.children, self.place(node)
        classes = self.system.classes if job_class is None else self.classes(job_class)
        centres = self.centres(site)

        def value() -> float:
            times = {centre.service.time(each) for centre in centres() for each in classes}
            return _only(times - {0.0} or {0.0}, "TIME", place)

        return value

    def _speed_of(self, site: Any, tree: Any) -> Formula:
        centres, place = self.centres(site), self.place(site)
        jobs: Formula = (lambda: 1.0) if tree is None else self.formula(tree)

        def value() -> float:
            count = whole(jobs(), "the number of jobs", 10**9, place)
            return _only({(each.service.speeds or (1.0,))[:count][-1] for each in centres()}, "SPEED", place)

        return value

    def _freq_of(self, source: Any, target: Any) -> Formula:
        place, (first, start), (second, end) = self.place(source), source.children, target.children
        named = start if start.data == "site" else end
        site = self.system.sites.find(named.children[0], self.place(named)) if named.data == "site" else None
        home = (site.members[0] if isinstance(site, Array) else site).home if site else None
        starts = self.ends(start, home or self.system.whole, leaving=True)
        ends = self.ends(end, home or self.system.whole, leaving=False)
        leaving = self.system.classes if first is None else self.classes(first)
        within = leaving[0].workload if first else None
        arriving = set(self.system.classes if second is None else self.classes(second, within))
        workloads = {each.workload for each in arriving}

        def value() -> float:
            wanted = set(ends())
            chances = {
                math.fsum(
                    chance
                    for stop, chance in branch.targets.items()
                    if stop.centre in wanted and (stop.job_class or each) in arriving
                )
                for each in leaving
                for centre in starts()
                if each.workload in workloads and (branch := each.workload.branch(Stop(each, centre)))
            }
            return _only(chances or {0.0}, "FREQ", place)

        return value


def _only(values: set[float], selector: str, place: Location) -> float:
    if len(values) > 1:
        cause = f"this {selector} has several values"
        raise InputError(cause, "Name one class, as in workload:class@centre, and one centre.", place)
    return values.pop()
