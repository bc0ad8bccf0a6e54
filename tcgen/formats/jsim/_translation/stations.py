"""The nodes through which jobs pass one by one: sources, queues, delays, routers and sinks."""

import math
from collections.abc import Mapping

from tcgen._model.expr import Expr, as_expr, where
from tcgen._network.network import Link, Node, Ref, Setting

from .._drawing import Station
from .._items import Item
from .._times import ZERO_TIME, Time, time_of
from .capacities import capacity_of, rule_of, targets_by_rule
from .disciplines import crews_of, discipline_of, setups_of
from .draft import Draft, Term, by_class, timings
from .load_dependence import load_dependent
from .ways import switched


def _passes(draft: Draft, station: Station, node: Node, classes: list[str]) -> None:
    for job_class in classes:
        draft.entries[station, job_class] = node.name, job_class
        draft.exits.append((node, station, job_class))
    if not station.find("matrix"):
        draft.count(station.name, "out", Term(node.name, "throughput"))
        return
    for old in classes:  # JMT counts the jobs in their new classes
        draft.count(
            station.name,
            "out",
            *(Term(node.name, "throughput", p, new, old) for new, p in switched(station, old)),
        )


def add_source(draft: Draft, station: Station) -> None:
    times = {}
    for job_class in draft.flows.classes(station):
        strategy = station.of_class(job_class, "ServiceStrategy")
        if strategy is None or (time := time_of(strategy, draft.network.root)).is_zero:
            raise station.sections[0].error(f"has no time between the jobs of {job_class}", "Give it one.")
        times[job_class] = draft.adjustable(f"{job_class}.arrival_rate", time, as_rate=True)
    settings = timings("lambda", "arrival", times, len(station.classes) == 1)
    if targets_by_rule(draft, station, "block"):
        _add_blocked_source(draft, station, times)
    else:
        _passes(draft, station, draft.node(station, "arrival", *settings), [*times])


def _add_blocked_source(draft: Draft, station: Station, times: Mapping[str, Time]) -> None:
    """While one of its jobs is blocked, a source makes one more of each class, and then pauses."""
    if any(each.name != "exp" for each in times.values()):
        raise station.sections[0].unsupported("a queue to block it, and a stream that is not Poisson")
    place, instant = station.element.place, Setting("service", ZERO_TIME.given())
    held = draft.helper((station, "held"), f"{station.name} output", "station", place, instant)
    node = draft.node(station, "arrival")
    for job_class, time in times.items():
        waiting = Ref(held.name, "Length", (job_class,)) - Ref(held.name, "Blocked", (job_class,))
        node.settings.append(Setting("lambda", where(waiting > 0, 0, time.arguments["rate"]), (job_class,)))
        draft.through(node, job_class, (held.name, job_class))
    _passes(draft, station, held, [*times])
    _block(draft, station, held)
    draft.count(station.name, "jobs", Term(held.name, "blocked"))
    draft.unborn += [Term(held.name, "length"), Term(held.name, "blocked", -1)]


def add_sink(draft: Draft, station: Station) -> None:
    node = draft.node(station, "sink")
    draft.entries |= {(station, each): (node.name, each) for each in draft.flows.classes(station)}
    for quantity in ("out", "ended"):
        draft.count(station.name, quantity, Term(node.name, "throughput"))


def add_router(draft: Draft, station: Station) -> None:
    """A router, a logger or a class switch. Jobs queue in it only while one of them is blocked."""
    classes = draft.flows.classes(station)
    if targets_by_rule(draft, station, "block"):
        node = draft.node(station, "station", Setting("service", ZERO_TIME.given()))
        _report(draft, station, node, 1)
        _block(draft, station, node)
    else:
        node = draft.node(station, "random_router")
    _passes(draft, station, node, classes)


def add_semaphore(draft: Draft, station: Station) -> None:
    stops = [each for each in draft.flows.stops if each.station is station]
    needed = {
        (stop.job_class, item.at(0).count())
        for stop in stops
        if stop.forks and (item := station.of_class(stop.forks[-1][1], "SemaphoreStrategy"))
    }
    if len(dict(needed)) < len(needed):
        raise station.sections[0].unsupported("different thresholds for parts of one class")
    quorums = {each: max(dict(needed).get(each, 1), 1) for each in draft.flows.classes(station)}
    node = draft.node(station, "barrier", *by_class("quorum", quorums))
    draft.count(station.name, "jobs", Term(node.name, "length"))
    _passes(draft, station, node, [*quorums])


def add_station(draft: Draft, station: Station) -> None:
    """A queue or a delay."""
    classes, rule = draft.flows.classes(station), rule_of(draft, station)
    (_, servers, strategies), *groups = crews_of(draft, station, classes)
    times, speed = _times(draft, station, strategies, adjustable=not groups)
    # A job that needs no service passes at once, unless it has to wait for its turn or for room.
    at_once = (
        servers == math.inf or station.section("PSServer") or all(each.is_zero for each in times.values())
    )
    free = rule == "room" and at_once and not groups and not targets_by_rule(draft, station, "block")
    passing = [
        each for each in times if free and times[each].is_zero and not _starts_here(draft, station, each)
    ]
    if passing == classes:
        add_router(draft, station)
        return
    served = [each for each in classes if each not in passing]
    times = {job_class: time for job_class, time in times.items() if job_class in served}
    settings = timings("mu", "service", times, not groups) + [Setting("servers", servers)] * (servers != 1)
    order = (
        discipline_of(draft, station, {each: times.get(each, ZERO_TIME) for each in served})
        if servers < math.inf
        else []
    )
    settings += [*order, *setups_of(draft, station, served), *_patience(draft, station, served)]
    settings += [Setting("speed", speed), Setting("rate_at", "start")] if speed is not None else []
    node = draft.node(station, "station", *settings)
    _passes(draft, station, node, served)
    _report(draft, station, node, servers + sum(each[1] for each in groups))
    _block(draft, station, node)
    _limit(draft, station, node, served, in_order=not order and servers < math.inf)
    for name, count, own in groups:
        given = timings(
            "mu", "service", {k: time_of(each, draft.network.root) for k, each in own.items()}, False
        )
        at = Setting("at", node.name), Setting("servers", count)
        draft.helper((station, name), name, "server_group", station.element.place, *at, *given)
    if passing:
        bypass = draft.helper(
            (station, "bypass"), f"{station.name} bypass", "random_router", station.element.place
        )
        _passes(draft, station, bypass, passing)


def _starts_here(draft: Draft, station: Station, job_class: str) -> bool:
    return any(stop[:2] == (station, job_class) for stop in draft.flows.initial)


def _times(
    draft: Draft, station: Station, strategies: Mapping[str, Item], adjustable: bool
) -> tuple[dict[str, Time], Expr | None]:
    """The service times; and if any depends on the load, the factor on all rates."""
    times, speed = {}, None
    for job_class, strategy in strategies.items():
        if strategy.kind == "LoadDependentStrategy":
            times[job_class], mean = load_dependent(strategy, station.name, draft.network.root)
            if mean.is_constant and mean.data > 0:
                times[job_class] = times[job_class].with_mean(mean.data)
                continue
            own = len(strategies) == 1 or Ref("job", "class") == station.classes.index(job_class) + 1
            speed = where(own, 1 / mean, as_expr(1) if speed is None else speed)
            continue
        if strategy.kind == "DisabledServiceTimeStrategy":
            draft.drawing.warnings.append(
                f"{job_class} comes to {station.name}, where it is disabled; as in JMT, it takes no time"
            )
        time = time_of(strategy, draft.network.root)
        times[job_class] = (
            draft.adjustable(f"{station.name}.service[{job_class}]", time) if adjustable else time
        )
    return times, speed


def _patience(draft: Draft, station: Station, classes: list[str]) -> list[Setting]:
    times = {}
    for job_class in classes:
        if (item := station.of_class(job_class, "Impatience")) and item.kind == "Reneging":
            times[job_class] = time_of(item, draft.network.root)
            draft.count(station.name, "reneged", Term(station.name, "abandon_rate"))
            draft.lossy.add(station)
        elif item and item.kind != "Balking":
            raise item.unsupported(f"the impatience {item.kind}")
    return timings("", "patience", times, len(times) == len(classes))


def _report(draft: Draft, station: Station, node: Node, servers: float) -> None:
    length, serving = (
        Term(node.name, "length"),
        Term(node.name, "utilization", -1 if servers == math.inf else -servers),
    )
    draft.count(station.name, "jobs", length)
    draft.count(station.name, "waiting", length, serving, Term(node.name, "blocked", -1))
    draft.count(station.name, "busy", Term(node.name, "utilization"))


def _block(draft: Draft, station: Station, node: Node) -> None:
    """Let a server wait for room at the targets that say so. JMT counts the blocked job at its target."""
    full = targets_by_rule(draft, station, "block")
    if full and any(targets_by_rule(draft, station, rule) for rule in ("drop", "retry")):
        draft.network.links += [Link(each.name, node.name, "take", place=node.place) for each in full]
    elif full:
        node.settings.append(Setting("blocking", "BAS"))
    if full and rule_of(draft, station) not in ("room", "wait"):
        note = "takes up room there, as BAS is defined; JMT's engine lets one more job in meanwhile"
        draft.drawing.warnings.append(f"a job that is blocked at {station.name} {note}")
    if len(full) == 1 and not station.find("matrix"):
        draft.count(station.name, "jobs", Term(node.name, "blocked", -1))
        draft.count(full[0].name, "jobs", Term(node.name, "blocked"))
    elif full:
        draft.drawing.warnings.append(
            f"a job that is blocked at {station.name} counts there; JMT counts it at its target"
        )


def _limit(draft: Draft, station: Station, node: Node, classes: list[str], in_order: bool) -> None:
    """Give a station its capacity, and any limit on the jobs that share its servers."""
    rule, capacity = rule_of(draft, station), capacity_of(draft, station)
    most = item.limit() if station.section("PSServer") and (item := station.find("maxRunning")) else math.inf
    if rule in ("drop", "retry"):
        draft.lossy |= {station} if rule == "drop" else set()
        draft.count(station.name, "dropped" if rule == "drop" else "retried", Term(node.name, "loss_rate"))
    if most < capacity or (rule == "wait" and not in_order):
        if rule in ("block", "retry"):
            raise station.sections[0].unsupported("a limit on the running jobs, and blocking or retrials")
        room = capacity - most if rule == "drop" else math.inf
        acquire = draft.limited(station, station.name, min(most, capacity), room)
        place, own = station.element.place, acquire.settings[0]
        release = draft.helper((station, "release"), f"{station.name} done", "release", place, own)
        draft.exits = [(release if each[0] is node else each[0], *each[1:]) for each in draft.exits]
        for job_class in classes:
            draft.entries[station, job_class] = draft.through(acquire, job_class, (node.name, job_class))
            draft.through(node, job_class, (release.name, job_class))
    elif rule not in ("room", "wait"):
        node.settings.append(Setting("nu", capacity))
    if rule == "retry":
        _orbit(draft, station, node, classes)


def _orbit(draft: Draft, station: Station, node: Node, classes: list[str]) -> None:
    given = {each: station.of_class(each, "retrialDistributions") for each in classes}
    if not all(given.values()):
        raise station.sections[0].error("has retrials, and no time between them", "Give it one in JMT.")
    times = timings(
        "mu", "service", {k: time_of(each, draft.network.root) for k, each in given.items() if each}
    )
    place, unlimited = station.element.place, Setting("servers", math.inf)
    orbit = draft.helper((station, "orbit"), f"{station.name} orbit", "station", place, *times, unlimited)
    node.settings.append(Setting("on_loss", 1, (Ref(orbit.name),)))
    draft.count(station.name, "orbit", Term(orbit.name, "length"))
    for job_class in classes:
        draft.through(orbit, job_class, (node.name, job_class))
