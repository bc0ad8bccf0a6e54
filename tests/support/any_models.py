"""Random valid models over all node types and distributions, and the check that `solve` answers them.

Each is stable by construction: no station is offered more than 80% of what it can do, and no route leads back
but in a closed network. An overloaded one has a first station that is offered more than it can do.
"""

import math
import random
from dataclasses import replace

from tcgen._methods.simulation import SimulationOptions, simulate
from tcgen._problem.problem import Problem

#: The files that the models read, to be written beside them.
FILES = {"times.csv": "time\n" + "\n".join(str((n * 37 % 100 + 0.5) / 50) for n in range(100))}
_IN_LINE = ["FCFS"] * 4 + ["SIRO", "HOL", "LCFS", "SEPT", "LEPT", "SJF", "LJF"]
_OTHERS = ["PS", "PS", "LCFS_PR", "PR", "SRPT", "DPS", "GPS", "exhaustive", "gated", "limited"]
_BLOCKS = ["station"] * 8 + [
    "router",
    "fork",
    "region",
    "change",
    "parts",
    "thesis",
    "petri",
    "timeout",
    "copies",
]
_LOSSLESS = ["station"] * 8 + ["router", "fork", "region", "parts", "petri"]


class _Maker:
    def __init__(self, seed):
        self.pick = pick = random.Random(seed)
        self.lines, self.classes = [], pick.choice([1, 1, 2, 3])
        self.general, self.closed = pick.random() < 0.4, pick.random() < 0.25
        self.finite = not self.closed and pick.random() < 0.3
        self.lines += ["classes " + ", ".join("ABC"[: self.classes])] * (self.classes > 1)

    def time(self, mean, renews=True):
        pick, rate = self.pick, 1 / mean
        if pick.random() < 0.5:
            return f"exp(mean = {mean:.4g})"
        choices = [
            f"erlang(k = {pick.choice([2, 2, 3, 8])}, mean = {mean:.4g})",
            f"hyperexp(p = [0.8, 0.2], rates = [{2 * rate:.4g}, {rate / 3:.4g}])",
            f"coxian(rates = [{2 * rate:.4g}, {rate:.4g}], p = [0.5])",
            f"ph(alpha = [1, 0], T = [[-{2 * rate:.4g}, {rate / 2:.4g}], [0, -{rate / 2:.4g}]])",
            f"fit(mean = {mean:.4g}, scv = {pick.choice([0.4, 2, 5])})",
        ]
        if not renews:
            slow, fast = round(rate / 2, 3), round(1.5 * rate, 3)
            choices.append(f"mmpp(Q = [[-1, 1], [1, -1]], rates = [{slow}, {fast}])")
            choices.append(
                f"map(D0 = [[-{slow + 1:.3f}, 1], [1, -{fast + 1:.3f}]], D1 = [[{slow}, 0], [0, {fast}]])"
            )
        if self.general:
            shapes = {
                "uniform": 0.2,
                "triangular": 0.1,
                "normal": 0.05,
                "lognormal": 1.5,
                "gamma": 0.7,
                "weibull": 2,
            }
            choices += [f"{name}(mean = {mean:.4g}, scv = {scv})" for name, scv in shapes.items()]
            choices += [f"det(mean = {mean:.4g})"] * 2 + [f"pareto(shape = 6, scale = {mean / 1.2:.4g})"]
            choices.append(f"empirical(values = [{mean / 2:.4g}, {mean / 2:.4g}, {2 * mean:.4g}])")
        return pick.choice(choices)

    def name(self):
        self.lines.append(None)
        return f"N{len(self.lines) - 1}"

    def add(self, kind, attributes, name=None):
        name = name or self.name()
        self.lines[int(name[1:])] = f"{name}: {kind} ( {attributes} )"
        return name

    def station(self, rate, onward, load=None, plain=False):
        pick = self.pick
        discipline = "FCFS" if plain else pick.choice(_IN_LINE + _OTHERS)
        polls, in_line = discipline in _OTHERS[-3:], discipline in _IN_LINE
        servers = 1 if polls else pick.choice([1, 1, 1, 2, 5] + [math.inf] * (not plain))
        mean = (load or pick.uniform(0.1, 0.7)) * min(servers, 5) / rate
        if self.classes > 1 and not load and pick.random() < 0.6:
            text = "  ".join(
                f"service[{k}] = {self.time(mean * pick.uniform(0.3, 1))}" for k in "ABC"[: self.classes]
            )
        else:
            text = f"service = {self.time(mean, discipline != 'FCFS')}"
        text += f"  servers = {servers}  discipline = {discipline}"
        text += f"  switchover = {self.time(0.03 / rate)}" * (polls and pick.random() < 0.7)
        text += "  weight[A] = 3" * (discipline in ("DPS", "GPS") and self.classes > 1)
        extras = (
            []
            if plain or servers == math.inf
            else [f"failure = exp(mean = {30 * mean:.4g})  repair = {self.time(mean)}"]
        )
        if extras and in_line:
            extras.append(f"setup = {self.time(0.1 * mean)}")
        if extras and discipline == "FCFS":
            extras += ["batch = [1, 3]", "speeds = [1, 1.2, 1.5]"]
            extras += [f"patience = {self.time(2 * mean)}"] * 2 * (not self.closed)
        extra = pick.choice(extras) if extras and pick.random() < 0.35 else ""
        if not (self.closed or plain) and (self.finite or pick.random() < 0.15):
            text += f"  nu = {pick.choice([1, 2, 4, 10]) + min(servers, 5) - 1}"
        name = self.add("station", f"{text}  {extra}  {onward}")
        if discipline == "FCFS" and servers < math.inf and not (extra or plain) and pick.random() < 0.1:
            shifts = "schedule(at = [0, 3], values = [1, 2], period = 5)" if self.general else 1
            self.add("server_group", f"at = {name}  service = {self.time(2 * mean)}  servers = {shifts}")
        return name

    def block(self, rate, target):
        pick, add = self.pick, self.add
        kind = pick.choice(_LOSSLESS if self.closed else _BLOCKS)
        onward = "" if target is None else f"t[{target}] = {1 if self.closed else pick.choice([1, 1, 0.6])}"
        room = "" if self.closed or not self.finite else "nu = 4"
        if kind == "router":
            router = pick.choice(["random_router", "round_robin_router", "shortest_queue_router"])
            share = 0.5 if router == "random_router" else 1
            branches = (self.station(rate * (1 if share == 1 else 0.5), onward) for _ in range(2))
            return add(router, "  ".join(f"t[{each}] = {share}" for each in branches))
        if kind == "fork":
            fork = self.name()
            join = add(
                "join", f"fork = {fork}  {'' if self.closed else pick.choice(['', 'quorum = 1'])}  {onward}"
            )
            return add(
                "fork", "  ".join(f"t[{self.station(rate, f't[{join}] = 1')}] = 1" for _ in range(2)), fork
            )
        if kind == "copies":
            join = add("join_loss", f"Multiplier = 2  nu = 2  {onward}")
            return add(
                "fork_loss", "  ".join(f"t[{self.station(rate, f't[{join}, {n}] = 1')}] = 1" for n in (1, 2))
            )
        if kind == "region":
            pool = add("resource", f"units = {pick.choice([5, 8])}")
            release = add("release", f"resource = {pool}  {onward}")
            inside = self.station(rate, f"t[{release}] = 1", pick.uniform(0.2, 0.7), plain=True)
            return add("acquire", f"resource = {pool}  {room}  t[{inside}] = 1")
        if kind == "change" and self.classes > 1:
            return add(
                "class_change", f"to = {self.classes + 1} - job.class  t[{self.station(rate, onward)}] = 1"
            )
        if kind == "parts":
            exponential = pick.random() < 0.5
            service = f"mu = {2 * rate:.4g}" if exponential else f"service = {self.time(0.5 / rate)}"
            server = add("M_FCFS_loss_server" if exponential else "server", f"{service}  {onward}")
            return add(
                pick.choice(["simple_queue", "ordered_queue"]) if self.classes == 1 else "ordered_queue",
                f"{room}  t[{server}] = 1",
            )
        if kind == "thesis" and self.classes == 1:
            kind = pick.choice(["MM1_loss", "MM1_PR_loss", "MM1_HOL_loss"])
            more = "" if kind == "MM1_loss" else f"priorities = 2  lambda[2] = {rate / 8:.4g}"
            return add(kind, f"{more}  mu = {2 * rate:.4g}  {room}  {'' if more else onward}")
        if kind == "petri" and self.classes == 1:
            first, second = add("place", room), add("place", room)
            add(
                "timed_transition",
                f"delay = {self.time(0.5 / rate)}  input[{first}] = 1  output[{second}] = 1",
            )
            add("immediate_transition", f"priority = 2  input[{second}] = 1  guard = {first} > 1  {onward}")
            add("timed_transition", f"rate = {2 * rate:.4g}  input[{second}] = 1  {onward}")
            return first
        if kind == "timeout":
            timeout = self.name()
            inside = self.station(2 * rate, f"t[{add('reply', f'timeout = {timeout}  {onward}')}] = 1")
            late = pick.choice(["continues", "withdrawn"])
            return add(
                "timeout",
                f"after = {self.time(2 / rate)}  retries = 1  late = {late}  t[{inside}] = 1",
                timeout,
            )
        return self.station(rate, onward)

    def model(self, overloaded):
        pick = self.pick
        rate, think = round(pick.uniform(0.5, 5), 2), self.name() if self.closed else None
        first = think
        for _ in range(pick.choice([1, 1, 2, 2, 3, 4, 6])):
            first = self.block(rate, first)
        if self.closed:
            jobs = [pick.choice([1, 2, 5, 20]) for _ in range(self.classes)]
            self.add(
                "station", f"service = {self.time(sum(jobs) / rate)}  servers = inf  t[{first}] = 1", think
            )
            names = [f"[{each}]" * (self.classes > 1) for each in "ABC"]
            starts = (f"{think}.Length{name} = {n}" for name, n in zip(names, jobs, strict=False))
            self.lines.append(f"Initialize: ( {'  '.join(starts)} )")
            if pick.random() < 0.2 and not any(
                word in "".join(self.lines) for word in ("service[", "fork", "place", "simple")
            ):
                self.add("mobile", f"at = {think}")
            return "\n".join(self.lines)
        if overloaded:
            first = self.station(rate, f"t[{first}] = 0.5", pick.uniform(1.05, 1.6), plain=True)
        bulk = pick.choice([1, 1, 1, 1.5])
        for each in "ABC"[: self.classes]:
            index, gap = f"[{each}]" * (self.classes > 1), self.classes * bulk / rate
            if bulk == 1 and pick.random() < 0.5:
                self.add("M_arrival", f"lambda{index} = {1 / gap:.4g}  t[{first}] = 1")
            else:
                sizes = f"bulk{index} = [0.5, 0.5]" * (bulk > 1)
                self.add("arrival", f"arrival{index} = {self.time(gap, False)}  {sizes}  t[{first}] = 1")
        if pick.random() < 0.1:
            switch = self.add("component", "high = 1")
            delay = 'trace(file = "times.csv", repeat = true)' if self.general else self.time(3)
            self.add("transition", f"delay = {delay}  set[{switch}] = 1 - {switch}")
        return "\n".join(self.lines)


def any_model(seed):
    """The text of a model, and whether it is stable."""
    maker = _Maker(seed)
    overloaded = not maker.closed and seed % 20 == 19
    return maker.model(overloaded), not overloaded


def second_opinion(system, events):
    """A simulation with clocks and jobs, which shares no chain, formula or random number with `solve`."""
    problem = system._problem
    timed = Problem(problem.name, replace(problem.description, prefers_jobs=True), problem.registry)
    return simulate(timed, SimulationOptions(seed=2024, events=events))


def deviations(result, reference):
    """For each measure with intervals in both: the difference, in units of what the two allow together."""
    others = {each.key: each for each in reference}
    for value in result:
        other = others.get(value.key)
        if other is not None and None not in (value.low, value.high, other.low, other.high):
            allowed = math.hypot(*((each.high - each.low) / 2 for each in (value, other)))
            yield abs(value.value - other.value) / (allowed + 1e-9 * (1 + abs(value.value))), value.key
