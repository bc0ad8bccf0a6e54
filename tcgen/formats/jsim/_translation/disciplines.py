"""Who is served, and by which servers."""

import math
from collections.abc import Mapping, Sequence

from tcgen._network.network import Setting

from .._drawing import Station
from .._items import Item
from .._times import ZERO_TIME, Time, time_of
from .draft import Draft, by_class, timings

_PUT = {
    "Tail": "FCFS",
    "Head": "LCFS",
    "Rand": "SIRO",
    "FCFSPR": "PR",
    "LCFSPR": "LCFS_PR",
    **{name: name for name in ("SJF", "LJF", "SEPT", "LEPT", "SRPT")},
}
_SHARING = {"EPSStrategy": "PS", "DPSStrategy": "DPS", "GPSStrategy": "GPS"}


def _one_kind(station: Station, classes: Sequence[str], *names: str) -> Item | None:
    items = [each for job_class in classes if (each := station.of_class(job_class, *names))]
    if len(kinds := dict.fromkeys(each.kind for each in items)) > 1:
        raise items[0].unsupported(f"a different discipline for each class ({', '.join(kinds)})")
    return items[0] if items else None


def discipline_of(draft: Draft, station: Station, times: Mapping[str, Time]) -> list[Setting]:
    """The settings for the classes that have these times. FCFS needs none."""
    classes, priorities = [*times], {each: draft.drawing.classes[each].priority for each in times}
    getter = next((each for each in station.sections[0] if "GetStrategy" in each.kind), None)
    if getter and "Polling" in getter.kind:
        return _polling(draft, station, getter, classes)
    if station.section("PSServer"):
        return _sharing(station, priorities)
    putter = _one_kind(station, classes, "QueuePutStrategy", "NetStrategy")
    base, _, suffix = (putter.kind if putter else "TailStrategy").partition("Strategy")
    if putter and (base not in _PUT or suffix not in ("", "Priority")):
        raise putter.unsupported(f"the discipline {putter.kind}")
    name, ranked = _PUT[base], bool(suffix) and len(set(priorities.values())) > 1
    if station.find("LCFSstrategy"):
        if name not in ("FCFS", "LCFS") or ranked:
            raise station.sections[0].unsupported(f"a queue in the order {base} that is served from its end")
        name = "LCFS" if name == "FCFS" else "FCFS"
    if not ranked:
        return [] if name in ("FCFS", "PR") else [Setting("discipline", name)]
    if name == "SRPT":
        raise station.sections[0].unsupported("SRPT within priorities")
    sign = {"SEPT": 1, "LEPT": -1}.get(name, 0)
    keys = {each: (-priorities[each], sign * (times[each].mean or 0)) for each in classes}
    ranks = {each: sorted(set(keys.values())).index(key) + 1 for each, key in keys.items()}
    return [Setting("discipline", "HOL" if sign or name == "FCFS" else name), *by_class("rank", ranks)]


def _sharing(station: Station, priorities: Mapping[str, float]) -> list[Setting]:
    strategy = _one_kind(station, [*priorities], "PSStrategy")
    kind = strategy.kind if strategy else "EPSStrategy"
    if strategy and kind.removesuffix("Priority") not in _SHARING:
        raise strategy.unsupported(f"the discipline {kind}")
    flag = station.find("PSPriorityUsed")
    if (kind.endswith("Priority") or (flag and flag.flag())) and len(set(priorities.values())) > 1:
        raise station.sections[0].unsupported("processor sharing within priorities")
    name = _SHARING[kind.removesuffix("Priority")]
    weights = {
        each: item.number() for each in priorities if (item := station.of_class(each, "serviceWeights"))
    }
    if name == "PS" or len(priorities) == 1 or (name == "DPS" and len(set(weights.values())) == 1):
        return [Setting("discipline", "PS")]
    return [Setting("discipline", name), *by_class("weight", weights, 1.0)]


def _polling(draft: Draft, station: Station, getter: Item, classes: Sequence[str]) -> list[Setting]:
    name = getter.kind.removesuffix("PollingGetStrategy").casefold()
    array = station.find("SwitchoverStrategy") or getter.find("SwitchoverStrategy")
    times = {
        job_class: time
        for job_class, each in zip(station.classes, array or (), strict=False)
        if not each.is_null and not (time := time_of(each, draft.network.root)).is_zero
    }
    if idle := [each for each in times if each not in classes]:
        raise getter.unsupported(f"a switch-over time for {idle[0]}, whose jobs never come")
    # JMT's time is that of the way to a class, and ours that of the way from it.
    following = zip(classes, (*classes[1:], classes[0]), strict=True)
    times = {job_class: times[after] for job_class, after in following if after in times}
    limit = [Setting("limit", getter.named("pollingKValue").count())] if name == "limited" else []
    return [
        Setting("discipline", name),
        *limit,
        *timings("", "switchover", times, len(times) == len(classes)),
    ]


def setups_of(draft: Draft, station: Station, classes: Sequence[str]) -> list[Setting]:
    """The set-up after an idle period, or after a change of class."""

    def time_in(item: Item | None, number: int = 0) -> Time:
        if item is not None and item.kind in ("Object", "ServiceStrategy"):
            item = item.at(number)
        return ZERO_TIME if item is None or item.is_null else time_of(item, draft.network.root)

    after, found = "idle", {each: time_in(station.of_class(each, "setUpTime")) for each in classes}
    if station.section("PollingServer"):
        return []
    if switching := station.find("SwitchoverStrategy"):
        after = "change"
        for new in classes:
            rows = (station.of_class(old, "SwitchoverStrategy") for old in classes if old != new)
            first, *others = [time_in(row, station.classes.index(new)) for row in rows] or [ZERO_TIME]
            if any((each.name, each.arguments) != (first.name, first.arguments) for each in others):
                raise switching.unsupported("a switch-over time that depends on the class before")
            found[new] = first
    found = {job_class: time for job_class, time in found.items() if not time.is_zero}
    if (
        found
        and after == "idle"
        and not all(time_in(station.of_class(e, "delayOffTime")).is_zero for e in classes)
    ):
        raise station.named("delayOffTime").unsupported("servers that stay ready for a delay-off time")
    settings = timings("", "setup", found, len(found) == len(classes))
    return settings + [Setting("setup_after", after)] * (bool(found) and after != "idle")


def crews_of(
    draft: Draft, station: Station, classes: Sequence[str]
) -> list[tuple[str, float, dict[str, Item]]]:
    """The name, the number and the service strategies of each kind of server, as they are taken."""
    for each in filter(None, (station.of_class(job_class, "classParallelism") for job_class in classes)):
        if each.count() != 1:
            raise each.unsupported("jobs that need several servers at once")
    array, width = station.named("ServiceStrategy", "ServerStrategy"), len(station.classes)
    counts, suits = station.find("serversPerServerType"), station.find("serverCompatibilities")
    if station.kind == "delay" or not (counts and suits and counts.children[1:]):
        stored = math.inf if station.kind == "delay" else station.named("maxJobs").limit()
        servers = (
            stored if station.kind == "delay" else draft.parameter(f"{station.name}.servers", stored, True, 1)
        )
        given = {each: station.of_class(each, array.name) for each in classes}
        for job_class in (job_class for job_class, each in given.items() if each is None):
            raise array.error(f"has no service time for {job_class}, whose jobs come", "Give it one in JMT.")
        return [(station.name, servers, {job_class: each for job_class, each in given.items() if each})]
    crews = [
        (
            station.named("serverNames").at(number).text,
            float(count.count()),
            {
                job_class: array.at((number * width + at) % len(array.children))
                for at, job_class in enumerate(station.classes)
                if job_class in classes and suits.at(number).at(at).flag()
            },
        )
        for number, count in enumerate(counts)
    ]
    return _in_order(draft, station, [each for each in crews if each[1] and each[2]], classes)


def _in_order(
    draft: Draft, station: Station, crews: list[tuple[str, float, dict[str, Item]]], classes: Sequence[str]
) -> list[tuple[str, float, dict[str, Item]]]:
    policy = station.named("schedulingPolicy")
    times = {
        id(crew): {k: time_of(each, draft.network.root) for k, each in crew[2].items()} for crew in crews
    }
    shapes = [{k: (each.name, each.arguments) for k, each in own.items()} for own in times.values()]
    if crews and all(each == shapes[0] for each in shapes):
        return [(station.name, sum(crew[1] for crew in crews), crews[0][2])]
    apart = sum(len(crew[2]) for crew in crews) == len(classes)
    if crews and (apart or policy.text.startswith("Order")):
        return crews
    if crews and policy.text.startswith("FSF"):
        crews = sorted(crews, key=lambda crew: min(each.mean or 0 for each in times[id(crew)].values()))
        means = ([own[k].mean or 0 for crew in crews if k in (own := times[id(crew)])] for k in classes)
        if all(each == sorted(each) for each in means):
            return crews
    raise policy.unsupported(
        f"unlike servers that are chosen by {policy.text[:60]}", "Choose the policy Order."
    )
