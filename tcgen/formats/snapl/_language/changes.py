"""The clauses that define a workload, a centre or a route, and the statements that modify them."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

from tcgen._base.errors import InputError, Location

from .routes import MOST_ROUTES, too_many_routes
from .selectors import Selectors
from .statements import Statement
from .system import Branch, Centre, JobClass, Load, Service, Stop, Submodel, Workload
from .variables import amount

Action: TypeAlias = Callable[[], None]


class Changes(Selectors):
    """Compiles clauses. Each is computed in full before the model changes, so it may read the old one."""

    def load(self, tree: Any, workload: Workload) -> Callable[[], Load]:
        place = self.place(tree)
        if tree.data == "arrival":
            rate, label = self.formula(tree.children[0]), tree.children[1]
            chosen = None if label is None else workload.classes.find(label, self.place(label))
            what = f"the arrival rate of {workload.name}"
            return lambda: Load((), amount(rate(), what, place), chosen or workload.load.enters_as)
        pairs = [[self.formula(part) for part in child.children] for child in tree.children]

        def closed() -> Load:
            levels = [amount(pair[0](), f"the MPL of {workload.name}", place) for pair in pairs]
            weights = [
                amount(pair[1](), "the weight of an MPL", place) if pair[1:] else 1.0 for pair in pairs
            ]
            if not any(weights):
                raise InputError("the weights of the MPL are all 0", "Make one of them positive.", place)
            if max(levels) > 1e15:
                raise InputError(f"the MPL of {workload.name} is too large", "Use an ARRIVAL rate.", place)
            return Load(tuple(zip(levels, _shares(weights), strict=True)))

        return closed

    def service(self, tree: Any, name: str) -> Callable[[], Service]:
        (word, listed, *clauses), place = tree.children, self.place(tree)
        discipline = word.children[0].type
        if discipline == "MICRO" and (listed or clauses):
            raise InputError(
                f"the MICRO centre {name} takes no time", "End the statement after MICRO.", place
            )
        if discipline == "PRIORITY" and listed:
            raise InputError(f"the PRIORITY centre {name} has no SPEED", "Scale its times instead.", place)
        if discipline == "FCFS" and [clause.data for clause in clauses] != ["timeall"]:
            remedy = "Write TIMEALL, or choose PS, LCFS or PRIORITY."
            raise InputError(f"the FCFS centre {name} needs one time for all classes", remedy, place)
        speeds = [(self.formula(each), self.place(each)) for each in (listed.children if listed else ())]
        times = []
        seen: set[JobClass] = set()
        for clause in clauses:
            classes = self.classes(clause.children[0]) if clause.data == "time" else []
            if twice := [each.name for each in classes if each in seen]:
                cause = f"class {twice[0]} has two times at {name}"
                raise InputError(cause, "Remove one.", self.place(clause))
            seen.update(classes)
            times.append((classes, self.formula(clause.children[-1]), self.place(clause.children[-1])))

        def compute() -> Service:
            factors = tuple(amount(speed(), f"a speed of {name}", at, positive=True) for speed, at in speeds)
            common, own = None, {}
            for classes, formula, at in times:
                whose = f" of class {classes[0].name}" if classes else ""
                time = amount(formula(), f"the time{whose} at {name}", at)
                own.update(dict.fromkeys(classes, time))
                common = None if classes else time
            return Service(discipline, factors, common, own, place)

        return compute

    def branches(
        self, trees: list[Any], workload: Workload, home: Submodel
    ) -> Callable[[], dict[Stop, Branch]]:
        """The routes of one statement. Several from one source are joined if each has its FREQ."""
        compiled = []
        for tree in trees:
            sources, targets, given = tree.children
            count, place = len(targets.children), self.place(tree)
            if len(given.children if given else [1]) != count:
                cause = f"there are {count} targets and {len(given.children) if given else 'no'} frequencies"
                raise InputError(cause, "Give FREQ one number for each target.", self.place(targets))
            starts = [self._stops(node, workload, home, leaving=True) for node in sources.children]
            ends = [self._stops(node, workload, home, leaving=False) for node in targets.children]
            compiled.append((starts, ends, [self.formula(e) for e in given.children] if given else [], place))

        def compute() -> dict[Stop, Branch]:
            found: dict[Stop, Branch] = {}
            weighed: set[Stop] = set()
            size = 0
            for starts, ends, frequencies, place in compiled:
                stops = list(dict.fromkeys(stop for start in starts for stop in start()))
                weights = [amount(each(), f"a frequency from {stops[0]}", place) for each in frequencies]
                groups = [end() for end in ends]
                if (size := size + len(stops) * sum(map(len, groups))) > MOST_ROUTES:
                    raise too_many_routes(workload, place)
                for stop in stops:
                    if stop in found and not (frequencies and stop in weighed):
                        raise routed_twice(stop, place)
                    weighed.update([stop] if frequencies else ())
                    joined = dict(found[stop].targets) if stop in found else {}
                    for group, weight in zip(groups, weights or [1.0], strict=True):
                        for target in group:
                            joined[target] = joined.get(target, 0.0) + weight / len(group)
                    found[stop] = Branch(joined, place)
            return {stop: _normalised(stop, branch) for stop, branch in found.items()}

        return compute

    def _stops(
        self, node: Any, workload: Workload, home: Submodel, *, leaving: bool
    ) -> Callable[[], list[Stop]]:
        named, site = node.children
        classes = list(workload.classes) if named is None else self.classes(named, workload)
        if classes[0].workload is not workload:
            cause = f"{classes[0].name} is no class of {workload.name}"
            raise InputError(cause, "A job never changes its workload.", self.place(named))
        job_class, centres = classes[0] if len(classes) == 1 else None, self.ends(site, home, leaving=leaving)
        return lambda: [Stop(job_class, centre) for centre in centres()]

    def modification(self, statement: Statement) -> Action:
        """A MODIFY_WORKLOAD, MODIFY_CENTRE or MODIFY_ROUTE."""
        change: Action = getattr(self, f"_{statement.kind}")(*statement.parts)

        def modify() -> None:
            change()
            self.system.revision += 1

        return modify

    def _modify_workload(self, name: Any, priority: Any, clause: Any) -> Action:
        workload = self.workload(name)
        load = None if clause is None else self.load(clause, workload)

        def change() -> None:
            workload.load = workload.load if load is None else load()
            workload.priority = priority is not None or (workload.priority and load is not None)
            if workload.load.closed:  # no statement can remove a route
                for stop in [each for each in workload.routes if each.centre is self.system.whole.entry]:
                    del workload.routes[stop]

        return change

    def _modify_centre(self, site: Any, specification: Any) -> Action:
        centres, service = self.centres(site), self.service(specification, site.children[0])

        def change() -> None:
            new = service()
            for centre in centres():
                centre.service = new

        return change

    def _modify_route(self, name: Any, part: Any, *trees: Any) -> Action:
        workload = self.workload(name)
        home = self.system.whole if part is None else self.system.sites.find(part, self.place(part))
        if not isinstance(home, Submodel):
            raise InputError(f"{part} is no submodel", "Leave out SUBMODEL.", self.place(part))
        branches = self.branches(list(trees), workload, home)

        def change() -> None:
            new = branches()
            for_all: set[Centre] = {stop.centre for stop in new if stop.job_class is None}
            workload.routes = {s: b for s, b in workload.routes.items() if s.centre not in for_all} | new

        return change


def routed_twice(stop: Stop, place: Location) -> InputError:
    return InputError(f"{stop} is routed twice", "List all its targets after one FROM, with FREQ.", place)


def _shares(weights: list[float]) -> list[float]:
    scale = 2.0 ** -max(math.frexp(max(weights))[1], 0)  # exact, and keeps the sum from overflowing
    total = math.fsum(weight * scale for weight in weights)
    return [weight * scale / total for weight in weights]


def _normalised(stop: Stop, branch: Branch) -> Branch:
    weights = list(branch.targets.values())
    if not 0 < max(weights) < math.inf:
        cause = f"the frequencies from {stop} are {'too large' if any(weights) else 'all 0'}"
        raise InputError(cause, "Give at least one an ordinary positive value.", branch.place)
    return Branch(dict(zip(branch.targets, _shares(weights), strict=True)), branch.place)
