"""What a sweep can vary: a declared parameter, or a quantity of any network."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from tcgen._base.errors import InputError, TcgenError, suggest
from tcgen._base.recursion import BUILDING
from tcgen._generator.translation import outline
from tcgen._generator.wiring import Wiring
from tcgen._io.reading import LoadedModel
from tcgen._model.expr import as_expr
from tcgen._network.attributes import attributes_of, spellings_of
from tcgen._network.binding import plain_key
from tcgen._network.everyday import as_declared
from tcgen._network.network import Call, Given, Key, Network, Node, Ref, Setting
from tcgen._network.outline import Outline
from tcgen._network.product_form_routes import chains_of
from tcgen._problem.problem import Problem

Edit: TypeAlias = Callable[[float], Network]

_INDEXED = re.compile(r"(.*?)\s*(?:\[\s*((?:[^\[\]]|\[[^\[\]]*\])+?)\s*\])?", re.DOTALL)
_WHOLE = ("population", "mix", "arrival", "arrival_factor")
_OF_NODE = ("demand", "demand_factor", "Length")
# The keywords of distributions that are proportional to the speed.
_RATES = ("rate", "rates", "t", "d0", "d1", "q")


def varied(model: LoadedModel, values: Mapping[str, float]) -> Problem:
    """The problem with these values. Parameters come first and the mix last, so that none undoes another."""
    declared = model.problem.description.parameters
    with BUILDING:
        own = {name: _like(declared[name], value) for name, value in values.items() if name in declared}
        problem = (model.with_parameters(own) if own else model).problem
        for name in sorted((n for n in values if n not in own), key=lambda n: n.casefold().startswith("mix")):
            problem = problem.with_network(_edit(problem, name)(values[name]))
    return problem


def require_variable(problem: Problem, name: str) -> None:
    """Refuse a name that means nothing in this model."""
    if name not in problem.description.parameters:
        _edit(problem, name)


def _like(declared: float, value: float) -> float:
    """Give a value the type of its parameter: a whole one is an integer, unless the parameter is real."""
    if isinstance(declared, bool) and value in (0, 1):
        return bool(value)
    return value if isinstance(declared, float) or value % 1 else int(value)


def _edit(problem: Problem, name: str) -> Edit:
    network, declared = problem.description.network, list(problem.description.parameters)
    match = _INDEXED.fullmatch(name.strip())
    assert match is not None
    owner, _, word = match[1].rpartition(".")
    if network is None or not (owner or word.casefold() in _WHOLE):
        remedy = suggest(name, [*declared, *(_WHOLE if network else ())], "names that can vary")
        raise InputError(f"the model has no parameter {name}", remedy, problem.place)
    if owner and word.casefold() == "t":
        return _Editor(problem, network, name, None).of_route(owner, match[2] or "")
    editor = _Editor(problem, network, name, match[2])
    return editor.of_node(owner, word) if owner else editor.of_whole(word.casefold())


class _Editor:
    """Edits of one network, for one class or for all. The network itself is never changed."""

    def __init__(self, problem: Problem, network: Network, name: str, job_class: str | None) -> None:
        self.problem, self.network, self.name = problem, network, name
        self.key: Key | None = int(job_class) if job_class and job_class.isdecimal() else job_class
        if (
            isinstance(self.key, str)
            and self._class_number(self.key) is None
            and name.casefold().startswith(("population", "mix"))
        ):
            # A SnapL workload is the chain of the classes `workload:class`.
            prefix = f"{self.key}:".casefold()
            self.key = next((c for c in network.classes if c.casefold().startswith(prefix)), self.key)
        self.job_class = None if self.key is None else self._class_number(self.key)
        if isinstance(self.key, str) and self.job_class is None:
            raise self._error(f"there is no class {self.key}", suggest(self.key, network.classes, "classes"))

    def of_whole(self, word: str) -> Edit:
        if word in ("arrival", "arrival_factor"):
            return self._arrivals(word == "arrival")
        jobs = self._jobs()
        if self.job_class is not None and self.job_class not in jobs:
            self.job_class = self._first_class(self.job_class)
        if not jobs or (self.job_class is not None and self.job_class not in jobs):
            whose = "no job" if self.key is None else f"no job of class {self.key}"
            raise self._error(f"{whose} is in the network at the start", "Place some in Initialize.")
        if word == "population":
            return self._population
        if self.job_class is None or len(jobs) < 2:
            remedy = "Write mix[Class], for a network that starts with jobs of several classes."
            raise self._error("the mix is the share of one class among several", remedy)
        return self._mix

    def of_route(self, owner: str, target: str) -> Edit:
        node = self._node(owner)
        found = [route for route in node.routes if route.target.casefold() == target.casefold()]
        if len(found) != 1:
            cause = f"{node.name} has {'several routes' if found else 'no route'} to {target or 'that'}"
            raise self._error(cause, "Declare a parameter for the probability.")

        def edit(value: float) -> Network:
            routes = [replace(each, probability=value) if each is found[0] else each for each in node.routes]
            nodes = [replace(n, routes=routes) if n is node else n for n in self.network.nodes]
            return replace(self.network, nodes=nodes)

        return edit

    def of_node(self, owner: str, word: str) -> Edit:
        node = self._node(owner)
        if word.casefold() == "length":
            return partial(self._start, node)
        if word.casefold() in ("demand", "demand_factor"):
            server, demand = self._demand(node, word.casefold() == "demand")
            return lambda value: self._scaled([server], "service", demand / self._positive(value))
        node_type = self.problem.registry.find("node type", node.type)
        if word.casefold() not in spellings_of(node_type):
            known = [*(each for spec in attributes_of(node_type).values() for each in spec.names), *_OF_NODE]
            raise self._error(f"{node.name} has no attribute {word}", suggest(word, known, "attributes"))
        given = self._settings(node, word.casefold())
        # A capacity for all classes holds beside those for each. Any other value would yield to them.
        if (
            self.key is None
            and given
            and all(each.index for each in given)
            and word.casefold() not in ("nu", "capacity")
        ):
            remedy = f"Write {node.name}.{word}[{given[0].index[0]}], or vary a factor such as demand_factor."
            raise self._error(f"{node.name} has a {word} for each class", remedy)
        return partial(self._attribute, node, word)

    def _node(self, name: str) -> Node:
        nodes = {n.name.casefold(): n for n in self.network.nodes} | {n.name: n for n in self.network.nodes}
        if (node := nodes.get(name) or nodes.get(name.casefold())) is None:
            names = (each.name for each in self.network.nodes)
            raise self._error(f"there is no node {name}", suggest(name, names, "nodes"))
        return node

    def _error(self, cause: str, remedy: str) -> InputError:
        return InputError(f"{self.name} cannot vary: {cause}", remedy, self.problem.place)

    def _positive(self, value: float) -> float:
        if value <= 0:
            raise InputError(f"{self.name} cannot be {value:g}", "Give values above 0.", self.problem.place)
        return value

    def _class_number(self, key: Key | Ref) -> int | None:
        """A class's number from 0; None if the key is no class."""
        key = plain_key(key)
        if isinstance(key, int):
            return key - 1
        classes = self.network.classes
        alike = [number for number, name in enumerate(classes) if name.casefold() == key.casefold()]
        return classes.index(key) if key in classes else alike[0] if alike else None

    def _is_mine(self, index: Sequence[Key | Ref]) -> bool:
        return bool(index) and self.job_class is not None and self._class_number(index[0]) == self.job_class

    @property
    def _index(self) -> tuple[Key, ...]:
        return () if self.key is None else (self.key,)

    def _jobs(self) -> dict[int, dict[int, float]]:
        """For each class, the jobs in each of its entries of `initial`."""
        jobs: dict[int, dict[int, float]] = {}
        for at, (ref, count) in enumerate(self.network.initial):
            if ref.member.casefold() == "length":
                jobs.setdefault((self._class_number(ref.index[0]) or 0) if ref.index else 0, {})[at] = count
        return jobs

    def _first_class(self, job_class: int) -> int:
        """The class in which the jobs of a class's closed chain start."""
        with suppress(TcgenError):
            for chain in chains_of(self._outline()):
                if chain.population and any(visit.job_class == job_class for visit in chain.visits):
                    return chain.reference.job_class
        return job_class

    def _population(self, value: float) -> Network:
        sizes = {job_class: sum(each.values()) for job_class, each in self._jobs().items()}
        if value < 0:
            raise InputError(f"{self.name} cannot be {value:g}", "Give values of at least 0.")
        return self._populated(_shared(value, sizes) if self.job_class is None else {self.job_class: value})

    def _mix(self, share: float) -> Network:
        if not 0 <= share <= 1:
            raise InputError(f"{self.name} cannot be {share:g}", "Give shares from 0 to 1, as in 0..1:0.1.")
        assert self.job_class is not None
        sizes = {job_class: sum(each.values()) for job_class, each in self._jobs().items()}
        total = sum(sizes.values())
        own = share * total if total % 1 else math.floor(share * total + 0.5 + 1e-9)
        del sizes[self.job_class]
        return self._populated({self.job_class: own} | _shared(total - own, sizes))

    def _populated(self, sizes: Mapping[int, float]) -> Network:
        initial, jobs = list(self.network.initial), self._jobs()
        for job_class, size in sizes.items():
            for at, count in _shared(size, jobs[job_class]).items():
                initial[at] = initial[at][0], count
        return replace(self.network, initial=initial)

    def _start(self, node: Node, value: float) -> Network:
        def is_it(ref: Ref) -> bool:
            same = (ref.node.casefold(), ref.member.casefold()) == (node.name.casefold(), "length")
            return same and (self._is_mine(ref.index) if ref.index else not self.job_class)

        kept = [entry for entry in self.network.initial if not is_it(entry[0])]
        return replace(self.network, initial=[*kept, (Ref(node.name, "Length", self._index), value)])

    def _settings(self, node: Node, word: str) -> list[Setting]:
        """Those of one attribute, under any of its spellings."""
        spellings = spellings_of(self.problem.registry.find("node type", node.type))
        names = {"service": ("service", "mu"), "arrival": ("arrival", "lambda")}.get(word, (word,))
        meant = {spellings[name] for name in names if name in spellings}
        return [each for each in node.settings if spellings.get(each.name.casefold()) in meant]

    def _with(self, changed: Mapping[Node, list[Setting]]) -> Network:
        nodes = [replace(n, settings=changed[n]) if n in changed else n for n in self.network.nodes]
        return replace(self.network, nodes=nodes)

    def _attribute(self, node: Node, word: str, value: float) -> Network:
        given = self._settings(node, word.casefold())
        old = [each for each in given if (self._is_mine(each.index) if self._index else not each.index)]
        kept = [each for each in node.settings if each not in old]
        node_type = self.problem.registry.find("node type", node.type)
        new = as_declared(node_type, Setting(word, value, self._index, node.place))
        if isinstance(new.value, Call) and old and isinstance(time := old[0].value, Call):
            if "mean" not in time.arguments:  # a time keeps its shape
                raise self._error(f"{time.name}(...) is not given by its mean", "Declare a parameter for it.")
            new = replace(new, value=replace(time, arguments={**time.arguments, "mean": value}))
        return self._with({node: [*kept, new]})

    def _scaled(self, nodes: Sequence[Node], word: str, speed: float) -> Network:
        """The network in which these nodes' `service` or `arrival` is that many times as fast."""
        changed = {}
        for node in nodes:
            old = given = self._settings(node, word)
            common = [each for each in given if not each.index]
            if self.job_class is not None:
                old = [each for each in given if self._is_mine(each.index)]
            new = [replace(each, value=self._faster(each.value, speed)) for each in old]
            if not old and common and self._is_covered(node, word):
                if word == "arrival" and not self._settings(node, "service"):
                    old = common  # a source's only common stream is that of the first class
                new = [replace(common[0], value=self._faster(common[0].value, speed), index=self._index)]
            changed[node] = [*(each for each in node.settings if each not in old), *new]
        return self._with(changed)

    def _is_covered(self, node: Node, word: str) -> bool:
        """Whether an attribute without an index applies to the class."""
        return word == "service" or self.job_class == 0 or bool(self._settings(node, "service"))

    def _faster(self, given: Given, speed: float) -> Given:
        if not speed:
            return 0.0
        if isinstance(given, tuple):
            return tuple(self._faster(each, speed) for each in given)
        if not isinstance(given, Call):
            return (Ref(given) if isinstance(given, str) else as_expr(given)) * speed
        factors = dict.fromkeys(_RATES, speed) | dict.fromkeys(("mean", "sd"), 1 / speed)
        timed = {k: factors[k.casefold()] for k in given.arguments if k.casefold() in factors}
        if not timed:
            raise self._error(f"{given.name}(...) has no mean and no rate", "Declare a parameter for it.")
        arguments = {k: self._faster(v, timed[k]) if k in timed else v for k, v in given.arguments.items()}
        return replace(given, arguments=arguments)

    def _arrivals(self, absolute: bool) -> Edit:
        sources = [node for node in self.network.nodes if self._settings(node, "arrival")]
        rate = 1.0
        if absolute:
            arrivals = self._outline().arrivals
            rate = sum(each for visit, each in arrivals.items() if self.job_class in (None, visit.job_class))
        if not (sources and rate):
            whose = "no jobs" if self.key is None else f"no jobs of class {self.key}"
            raise self._error(f"{whose} arrive from outside", "Vary Node.lambda to let some arrive.")
        return lambda value: self._scaled(sources, "arrival", value and self._positive(value) / rate)

    def _outline(self) -> Outline:
        return outline(Wiring(self.network, self.problem.registry))

    def _demand(self, node: Node, absolute: bool) -> tuple[Node, float]:
        """The node that serves the jobs at a node, and the demand there; 1 if only a factor is wanted."""
        shape = self._outline()
        centre = next((c for c in shape.centres.values() if node.name in (c.name, c.server)), None)
        server = next((n for n in self.network.nodes if centre and n.name == centre.server), node)
        if not self._settings(server, "service"):
            raise self._error(f"{node.name} serves no jobs", "Name a station or a server.")
        if not absolute:
            return server, 1.0
        instead = f"Vary {node.name}.demand_factor, which multiplies its service times."
        try:
            chains = chains_of(shape)
        except TcgenError as error:
            raise self._error(f"the visits are not known, because {error.cause}", instead) from None
        demands = {
            visit.job_class: visits * centre.service[visit.job_class].mean
            for chain in chains
            for visit, visits in chain.visits.items()
            if centre and visit.centre == centre.name and self.job_class in (None, visit.job_class)
        }
        if not demands:
            raise self._error(f"no such job is known to visit {node.name}", instead)
        if max(demands.values()) > min(demands.values()) * (1 + 1e-12):
            remedy = f"Write {node.name}.demand[Class], or {node.name}.demand_factor to multiply them all."
            raise self._error(f"the classes differ in their demands at {node.name}", remedy)
        return server, max(demands.values())


def _shared(total: float, weights: Mapping[int, float]) -> dict[int, float]:
    """Split a total in proportion to weights; a whole one into whole parts, by largest remainders."""
    whole = sum(weights.values())
    parts = {
        key: total * weight / whole if whole else total / len(weights) for key, weight in weights.items()
    }
    if total % 1:
        return parts
    floors: dict[int, float] = {key: math.floor(part + 1e-9) for key, part in parts.items()}
    for key in sorted(parts, key=lambda key: floors[key] - parts[key])[: round(total - sum(floors.values()))]:
        floors[key] += 1
    return floors
