"""Coloured Petri nets: a place for each colour, and a transition for each mode.

A place is a queue instead if its colours share a capacity, or if it holds parts, which must keep their jobs.
"""

import math

from tcgen._network.network import Node, Ref, Setting

from .._drawing import Station
from .._times import time_of
from .capacities import capacity_of, class_capacity, rule_of
from .draft import Draft, Entry, Term, timings
from .entrances import Entrances
from .ways import Mode


class Nets:
    def __init__(self, draft: Draft, entrances: Entrances) -> None:
        self._draft, self._entrances = draft, entrances
        #: The places of ours, which know no classes.
        self._counts: dict[str, Node] = {}
        for station in (each for each in draft.drawing.stations.values() if each.kind == "place"):
            self._add_place(station)

    def _add_place(self, station: Station) -> None:
        draft, place = self._draft, station.element.place
        read = {
            way.job_class
            for mode in draft.flows.modes
            for way in (*mode.inputs, *mode.inhibitors, *mode.outputs)
            if way.target is station
        }
        classes = [each for each in station.classes if each in read or each in draft.flows.classes(station)]
        whole, rule = capacity_of(draft, station), rule_of(draft, station)
        draft.lossy |= {station} if rule == "drop" else set()
        if any((station, each) in draft.flows.of_parts for each in classes) or (
            whole < math.inf and classes[1:]
        ):
            self._add_queue(station, classes, whole)
            return
        for job_class in classes:
            most = min(whole, class_capacity(station, job_class))
            settings = [Setting("nu", most)] * (most < math.inf)
            if len(classes) == 1:
                node = draft.node(station, "place", *settings)
            else:
                node = draft.helper(
                    (station, job_class), f"{station.name} {job_class}", "place", place, *settings
                )
            self._counts[node.name], draft.entries[station, job_class] = node, (node.name, job_class)
            draft.count(station.name, "jobs", Term(node.name, "length", 1, job_class))
            draft.count(station.name, "dropped", Term(node.name, "loss_rate", 1, job_class))

    def _add_queue(self, station: Station, classes: list[str], whole: float) -> None:
        draft, limits = (
            self._draft,
            {(): whole} | {(each,): class_capacity(station, each) for each in classes},
        )
        parts = (each for each in classes if (station, each) in draft.flows.of_parts)
        for each in filter(None, (station.of_class(job_class, "putStrategies") for job_class in parts)):
            if not each.kind.startswith("Tail"):
                raise each.unsupported(f"parts of jobs that it keeps in the order of {each.kind}")
        node = draft.node(
            station,
            "simple_queue",
            *(Setting("nu", most, at) for at, most in limits.items() if most < math.inf),
        )
        draft.entries |= {(station, each): (node.name, each) for each in classes}
        draft.count(station.name, "jobs", Term(node.name, "length"))
        draft.count(station.name, "dropped", Term(node.name, "loss_rate"))

    def start(self, entry: Entry, tokens: float) -> bool:
        """Give a place its tokens, if the entry is one."""
        if entry[0] in self._counts:
            self._counts[entry[0]].settings.append(Setting("tokens", tokens))
        return entry[0] in self._counts

    def _arc(self, name: str, entry: Entry, weight: float) -> Setting:
        return Setting(name, weight, (Ref(entry[0]), *[entry[1]] * (entry[0] not in self._counts)))

    def connect(self) -> None:
        for mode in self._draft.flows.modes:
            self._add_transition(mode)

    def _add_transition(self, mode: Mode) -> None:
        draft, station = self._draft, mode.station
        carried = [way for way in mode.inputs if way[:2] in draft.flows.of_parts]
        onward = [way for way in mode.outputs if carried and way.job_class == carried[0].job_class]
        if carried and [way.weight for way in (*carried, *onward)] != [1, 1]:
            raise station.sections[0].unsupported(
                f"a mode {mode.name} that does not pass on exactly one part of a job"
            )
        # The job that is taken last is the one that goes on first.
        inputs, outputs = (
            sorted(mode.inputs, key=carried.__contains__),
            sorted(mode.outputs, key=lambda way: way not in onward),
        )
        arcs = [self._arc("input", draft.entries[way[:2]], way.weight) for way in inputs]
        inhibitors = (way for way in mode.inhibitors if way.job_class in draft.flows.classes(way.target))
        arcs += [self._arc("inhibit", draft.entries[way[:2]], way.weight) for way in inhibitors]
        # An output that no mode ever makes leads nowhere.
        for way in (each for each in outputs if each[:2] in draft.entries):
            arcs.append(
                self._arc("output", self._entrances.reach(station, way.target, way.job_class), way.weight)
            )
        kind, settings = self._timing(mode)
        settings += arcs + [Setting("when_full", "loses")] * any(
            rule_of(draft, each) != "room" or self._entrances.regions
            for each in draft.drawing.stations.values()
        )
        if len(station.named("modeNames").children) == 1:
            node = draft.node(station, kind, *settings)
        else:
            node = draft.helper(
                (station, mode.number), f"{station.name} {mode.name}", kind, station.element.place, *settings
            )
        draft.firings[station.name].append((mode.name, node.name))
        made = {way.job_class for way in mode.outputs}
        for target, job_class, weight in mode.inputs:
            term = Term(node.name, "throughput", weight, job_class)
            draft.count(target.name, "out", term)
            draft.terms[station.name, "ended"] += [term] * (job_class not in made)
        draft.terms[station.name, "out"] += [
            Term(node.name, "throughput", way.weight, way.job_class) for way in mode.outputs
        ]

    def _timing(self, mode: Mode) -> tuple[str, list[Setting]]:
        station, number = mode.station, mode.number
        time = time_of(station.named("timingStrategies").at(number), self._draft.network.root)
        if time.is_zero:
            priority = station.named("firingPriorities").at(number).number(signed=True)
            given = {
                "priority": max(priority, 0) + 1,
                "weight": station.named("firingWeights").at(number).number(),
            }
            return "immediate_transition", [
                Setting(name, value) for name, value in given.items() if value != 1
            ]
        time = self._draft.adjustable(f"{station.name}.delay[{mode.name}]", time)
        servers = station.named("numbersOfServers").at(number).limit()
        return "timed_transition", timings("rate", "delay", {"": time}) + [Setting("servers", servers)] * (
            servers != 1
        )
