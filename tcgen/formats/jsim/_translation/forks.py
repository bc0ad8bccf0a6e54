"""Forks, joins and scalers. A join of JMT takes the parts of any fork, and ours those of one."""

import math
from collections import defaultdict

from tcgen._network.network import Given, Node, Ref, Setting
from tcgen._numerics.graphs import forward_order

from .._drawing import Station
from .capacities import capacity_of, rule_of
from .draft import Draft, Entry, Term, by_class
from .entrances import Entrances
from .flows import Forked
from .ways import branches, fork_strategy


class Forks:
    """One of our forks and joins for each pair of JMT's between which parts travel."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        stops = draft.flows.stops
        #: For a fork and a class: the join of its parts, and the classes in which they come there.
        self._join: dict[Forked, Station | None] = {each.forks[-1]: None for each in stops if each.forks}
        self._parts: dict[Forked, list[str]] = defaultdict(list)
        for station, job_class, forks in (
            each for each in stops if each.forks and each.station.section("Join")
        ):
            if (other := self._join[forks[-1]]) not in (None, station):
                raise (
                    forks[-1][0]
                    .sections[-1]
                    .unsupported(f"parts that go to both {other.name} and {station.name}")
                )
            self._join[forks[-1]] = station
            self._parts[forks[-1]].append(job_class)
        pairs: dict[tuple[Station, Station | None], list[str]] = defaultdict(list)
        for (fork, job_class), join in self._join.items():
            pairs[fork, join].append(job_class)
        self._named: set[Station] = set()
        self._nodes: dict[Forked, Node] = {}
        self._entries: dict[Forked, Entry] = {}
        releases = {pair: self._add_fork(*pair, classes) for pair, classes in pairs.items()}
        for stop in (each for each in stops if not each.forks and each.station.section("Join")):
            self._add_passage(stop.station, stop.job_class)
        for (fork, join), classes in pairs.items():
            if join is not None:
                self._add_join(fork, join, classes, releases[fork, join])
        for fork, join in pairs:  # JMT follows a job through scalers to its last join
            chain = forward_order([join], lambda each: [after for before, after in pairs if before is each])
            later = (node.name for (each, _), node in self._nodes.items() if each in chain)
            draft.count(fork.name, "forked", *(Term(name, "length") for name in later))

    def _node(self, station: Station, kind: str, key: object, *settings: Setting) -> Node:
        if station not in self._named and station.kind == kind:
            self._named.add(station)
            return self._draft.node(station, kind, *settings)
        return self._draft.helper(
            (station, kind, key), f"{station.name} {kind}", kind, station.element.place, *settings
        )

    def _add_fork(self, fork: Station, join: Station | None, classes: list[str]) -> Node | None:
        """Return the release that follows its join, if it limits the jobs between the two."""
        draft, node = self._draft, self._node(fork, "fork", join)
        acquire = release = None
        if (most := item.limit() if (item := fork.find("block")) else math.inf) < math.inf:
            if join is None or join.kind == "fork" or rule_of(draft, fork) in ("block", "retry"):
                raise fork.sections[-1].unsupported(
                    "a limit on its jobs, with blocking or without a plain join"
                )
            drops = rule_of(draft, fork) == "drop"
            draft.lossy |= {fork} if drops else set()
            acquire = draft.limited(fork, fork.name, most, capacity_of(draft, fork) if drops else math.inf)
            own = acquire.settings[0]
            release = draft.helper(
                (fork, join, "release"), f"{fork.name} done", "release", fork.element.place, own
            )
            draft.count(fork.name, "forked", Term(acquire.name, "length"))
        draft.count(fork.name, "forked", Term(node.name, "length"))
        draft.count(fork.name, "out", Term(node.name, "throughput"), Term(node.name, "loss_rate"))
        for job_class in classes:
            entry = (
                draft.through(acquire, job_class, (node.name, job_class))
                if acquire
                else (node.name, job_class)
            )
            self._nodes[fork, job_class], self._entries[fork, job_class] = node, entry
            if not fork.section("Join"):
                draft.entries[fork, job_class] = entry
        return release

    def _add_join(self, fork: Station, join: Station, classes: list[str], release: Node | None) -> None:
        draft, settings = self._draft, [Setting("fork", self._nodes[fork, classes[0]].name)]
        node = self._node(join, "join", fork, *settings, *self._strategies(fork, join, classes))
        parts = dict.fromkeys(part for each in classes for part in self._parts[fork, each])
        for part in parts:
            # A job that is not of its fork goes on to the join of another, and at last past them all.
            if other := draft.entries.get((join, part)):
                node.settings.append(Setting("others", 1, (Ref(other[0]),), source=part))
            draft.entries[join, part] = node.name, part
        draft.count(
            join.name, "jobs", Term(node.name, "length", 1, next(iter(parts)) if len(parts) == 1 else None)
        )
        for job_class in classes:
            if join.kind == "fork":
                draft.through(node, job_class, self._entries[join, job_class])
                continue
            draft.count(join.name, "out", Term(node.name, "throughput"))
            draft.exits.append((release or node, join, job_class))
            if release:
                draft.through(node, job_class, (release.name, job_class))

    def _strategies(self, fork: Station, join: Station, classes: list[str]) -> list[Setting]:
        quorums: dict[str, Given] = {}
        counting: set[tuple[str, int | None]] = set()
        for job_class in classes:
            strategy, parts = join.of_class(job_class, "JoinStrategy"), self._parts[fork, job_class]
            needs: dict[str, int] = {}
            if strategy and strategy.kind == "GuardJoin":
                needs = dict(zip(join.classes, (each.count() for each in strategy.at(1)), strict=False))
                quorums[job_class] = max(sum(needs.values()), 1)
            elif strategy and strategy.kind not in ("NormalJoin", "PartialJoin"):
                raise strategy.unsupported(f"the join strategy {strategy.name or strategy.kind}")
            elif strategy and 0 < (needed := strategy.at(0).limit()) < math.inf:
                quorums[job_class] = needed
            guarded = any(needs.values()) and len(set(parts)) > 1
            counting |= {(part, needs.get(part, 0) if guarded else None) for part in parts}
        if len(dict(counting)) < len(counting):
            raise join.sections[0].unsupported("different guards for parts of one class")
        most = {part: count for part, count in sorted(counting) if count is not None}
        return [
            *by_class("quorum", quorums, alike=len(quorums) == len(classes)),
            *by_class("at_most", most, alike=False),
        ]

    def _add_passage(self, join: Station, job_class: str) -> None:
        """A whole job passes a join."""
        draft = self._draft
        if join.kind == "fork":
            draft.entries[join, job_class] = self._entries[join, job_class]
            return
        node = draft.helper((join, "bypass"), f"{join.name} bypass", "random_router", join.element.place)
        draft.entries[join, job_class] = node.name, job_class
        draft.exits.append((node, join, job_class))
        draft.count(join.name, "out", Term(node.name, "throughput"))

    def connect(self, entrances: Entrances) -> None:
        draft = self._draft
        for (fork, job_class), node in self._nodes.items():
            found = branches(draft.drawing, fork, job_class)
            entries = [entrances.reach(fork, each.target, each.job_class) for each in found]
            draft.route(
                node,
                job_class,
                [(entry, max(each.numbers)) for entry, each in zip(entries, found, strict=True)],
            )
            node.settings += [
                Setting("only", chance, (Ref(entry[0]), count), source=job_class)
                for entry, each in zip(entries, found, strict=True)
                for count, chance in sorted(each.numbers.items())[:-1]
                if chance > 1e-12
            ]
            if (strategy := fork_strategy(fork, job_class)) and strategy.kind == "CombFork":
                chances = {each.at(0).count(): each.at(1).number() for each in strategy.at(0)}
                subset = tuple(
                    chances.get(count, 0) / (sum(chances.values()) or 1) for count in range(1, len(found) + 1)
                )
                node.settings += [Setting("subset", subset, (job_class,))] * (subset[-1] < 1)
