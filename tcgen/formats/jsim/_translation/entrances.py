"""What lies on a connection: the edges of regions, the choice to balk, and room to wait for a full node."""

from tcgen._model.expr import Expr, total, where
from tcgen._network.network import Ref, Setting

from .._drawing import Station
from .._items import Item
from .._times import ZERO_TIME
from .capacities import capacity_of, class_rule, rule_of
from .draft import Draft, Entry, Quantity, Term
from .load_dependence import function_of, stepwise
from .regions import Region

#: These wait while one of their jobs is blocked.
_WAITING = ("queue", "delay", "router", "source")


class Entrances:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self.regions = [Region(draft, each) for each in draft.drawing.regions]

    def reach(self, source: Station, target: Station, job_class: str) -> Entry:
        """The first of our nodes on the way of a job from one node of the drawing to another."""
        draft, entry = self._draft, self._draft.entries[target, job_class]
        rule = rule_of(draft, target)
        if class_rule(draft, target, job_class) == "drop" != rule:
            full = Ref(target.name, "Length") >= capacity_of(draft, target)
            entry = self._door(target, entry, "dropped", where(full, 1, 0))
        elif (rule, target.kind) == ("wait", "place") or (rule == "block" and source.kind not in _WAITING):
            entry = self._buffer(target, entry)
        if (impatience := target.of_class(job_class, "Impatience")) and impatience.kind == "Balking":
            entry = self._door(target, entry, "balked", self._balking(target, job_class, impatience))
        for region in (
            each for each in self.regions if target in each.stations and source not in each.stations
        ):
            entry = region.entering(entry, target)
        for region in (
            each for each in self.regions if source in each.stations and target not in each.stations
        ):
            entry = region.leaving(entry, target)
        return entry

    def _door(self, target: Station, entry: Entry, outcome: Quantity, chance: Expr) -> Entry:
        draft, place = self._draft, target.element.place
        door = draft.helper((target, "door", outcome), f"{target.name} door", "random_router", place)
        lost = draft.helper((target, outcome), f"{target.name} {outcome}", "sink", place)
        draft.route(door, entry[1], [(entry, 1 - chance), ((lost.name, entry[1]), chance)])
        draft.count(target.name, outcome, Term(lost.name, "throughput"))
        draft.lossy.add(target)
        return door.name, entry[1]

    def _balking(self, target: Station, job_class: str, balking: Item) -> Expr:
        """The chance to balk. It goes by the jobs that wait, perhaps only those of no lower priority."""
        if target.section("PSServer") or target.kind != "queue":
            raise balking.unsupported("balking where no job waits")
        classes, by_priority = self._draft.drawing.classes, balking.at(1).flag()
        ahead = [
            each
            for each in self._draft.flows.classes(target)
            if not by_priority or classes[each].priority >= classes[job_class].priority
        ]
        indices = [()] if ahead == self._draft.flows.classes(target) else [(each,) for each in ahead]
        waiting = total(Ref(target.name, "Length", each) - Ref(target.name, "Busy", each) for each in indices)
        table = balking.at(0).at(0)
        chances = [function_of(each.named("function"), waiting) for each in table]
        return where(waiting > 0, stepwise(table, waiting, chances, below=0), 0)

    def _buffer(self, target: Station, entry: Entry) -> Entry:
        """Room for the jobs of a sender that does not wait."""
        draft, settings = self._draft, (Setting("service", ZERO_TIME.given()), Setting("blocking", "BAS"))
        node = draft.helper(
            (target, "buffer"), f"{target.name} buffer", "station", target.element.place, *settings
        )
        draft.count(target.name, "jobs", Term(node.name, "length"))
        return draft.through(node, entry[1], entry)
