"""A short way to write JSIM files."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from tcgen.formats.jsim._export import sections
from tcgen.formats.jsim._export.elements import STRATEGIES, array, built, count, section, strategy, value
from tcgen.formats.jsim._export.times import distribution, service

ENTRY = "jmt.engine.random.EmpiricalEntry"


def exp(rate):
    return "exp", [rate]


def routing(kind, *arguments):
    return lambda: strategy("RoutingStrategies", kind, *arguments)


def entries(pairs, name="entries"):
    return array(
        ENTRY,
        name,
        (
            built(ENTRY, "entry", value("key", str(k)), value("probability", float(p)))
            for k, p in pairs.items()
        ),
    )


def by_load(functions, time=("exp", [1])):
    """A load-dependent strategy, from the function that holds from each number of jobs on."""
    path = f"{STRATEGIES}ServiceStrategies.LDParameter"
    ranges = (
        built(path, "LDParameter", count("from", n), *distribution(*time), value("function", f))
        for n, f in functions.items()
    )
    return strategy("ServiceStrategies", "LoadDependentStrategy", array(path, "LDParameter", ranges))


class Jsim:
    """Classes are given as `Name=population`, or as None for an open one."""

    def __init__(self, priorities=None, **classes):
        self.classes, self.populations, self.priorities = list(classes), classes, priorities or {}
        self.nodes, self.links, self.more, self.measures, self.drawn = {}, [], [], [], []

    def each(self, given):
        return {name: given.get(name) if isinstance(given, dict) else given for name in self.classes}

    def add(self, name, first, middle, to, by=None):
        """`to` is a list of targets or a table of probabilities, and `by` makes another strategy."""
        self.links += [(name, each) for each in to]
        make = by or (isinstance(to, dict) and (lambda: sections.probabilities(to)))
        last = (
            make
            if isinstance(make, Element)
            else sections.router(self.classes, {k: make() for k in self.classes if make})
        )
        self.nodes[name] = [first, section("ServiceTunnel") if middle is None else middle, last]
        return self

    def source(self, times, to, by=None):
        self.add("Source", sections.source(self.each(times)), None, to, by)
        return self.sink("Sink")

    def sink(self, name):
        self.nodes[name] = [section("JobSink")]
        return self

    def queue(self, name, times, to, servers=1, by=None, engine="Server", more=(), **queue):
        first = sections.queue(self.classes, **queue)
        return self.add(name, first, sections.server(engine, servers, self.each(times), *more), to, by)

    def delay(self, name, times, to, by=None):
        return self.queue(name, times, to, float("inf"), by)

    def router(self, name, to, by=None):
        return self.add(name, sections.queue(self.classes), None, to, by)

    def switch(self, name, new, to):
        return self.add(name, sections.queue(self.classes), sections.class_switch(self.classes, new), to)

    def fork(self, name, to, parts=1, block=-1, by=None, first=None):
        own = by or (lambda: strategy("ForkStrategies", "CombFork", entries({1: 1})))
        given = array(f"{STRATEGIES}ForkStrategy", "ForkStrategy", {each: own() for each in self.classes})
        last = section(
            "Fork",
            count("jobsPerLink", parts),
            count("block", block),
            value("isSimplifiedFork", not by),
            given,
        )
        return self.add(name, sections.queue(self.classes) if first is None else first, None, to, last)

    def join(self, name, to, quorum=float("inf")):
        return self.add(name, sections.join(self.each(quorum)), None, to)

    def per_class(self, path, name, make):
        return array(STRATEGIES + path, name, {each: make(each) for each in self.classes})

    def replace(self, node, at, parameter):
        """Put a parameter into a section, in place of the one of that name."""
        parameter.tag, own = "parameter", self.nodes[node][at]
        old = [number for number, each in enumerate(own) if each.get("name") == parameter.get("name")]
        own[old[0] if old else len(own) : old[0] + 1 if old else None] = [parameter]
        return self

    def retrials(self, node, time):
        given = self.per_class("ServiceStrategy", "retrialDistributions", lambda _: service(time))
        given.tag = "parameter"
        self.nodes[node][0].insert(2, given)
        return self

    def balking(self, node, chances):
        def make(_):
            return strategy(
                "ImpatienceStrategies", "Balking", by_load(chances), value("priorityActivated", False)
            )

        return self.replace(node, 0, self.per_class("ImpatienceStrategies.Impatience", "Impatience", make))

    def region(self, nodes, most=-1, own=None, dropped=(), weights=None):
        region = Element("blockingRegion", name="Region", type="default")
        region.extend(Element("regionNode", nodeName=each) for each in nodes)
        SubElement(region, "globalConstraint", maxJobs=str(most))
        SubElement(region, "globalMemoryConstraint", maxMemory="-1")
        for tag, attribute, given, default in (
            ("classConstraint", "maxJobsPerClass", own or {}, -1),
            ("classMemoryConstraint", "maxMemoryPerClass", {}, -1),
            ("dropRules", "dropThisClass", dict.fromkeys(dropped, "true"), "false"),
            ("classWeight", "weight", weights or {}, 1),
            ("classSize", "size", {}, 1),
        ):
            region.extend(
                Element(tag, {"jobClass": k, attribute: str(given.get(k, default))}) for k in self.classes
            )
        self.more.append(region)
        return self

    def ask(self, *measures):
        """Each is `node|class|type`, which is also its name."""
        self.measures += measures
        return self

    def what_if(self, kind, **fields):
        self.drawn.append(
            analysis := Element("parametric", classPath=f"jmt.{kind}ParametricAnalysis", enabled="true")
        )
        analysis.extend(
            Element("field", name=name.replace("_", " "), value=str(each)) for name, each in fields.items()
        )
        return self

    def text(self):
        root = Element("archive", name="m", timestamp="today")
        sim, first = SubElement(root, "sim", name="m"), next(iter(self.nodes))
        closed = {name: str(jobs) for name, jobs in self.populations.items() if jobs is not None}
        for name in self.classes:
            kind = {"type": "closed", "customers": closed[name]} if name in closed else {"type": "open"}
            SubElement(
                sim,
                "userClass",
                kind,
                name=name,
                priority=str(self.priorities.get(name, 0)),
                referenceSource=first,
            )
        for name, own in self.nodes.items():
            SubElement(sim, "node", name=name).extend(own)
        for name in self.measures:
            node, job_class, kind = name.split("|")
            subject = {
                "referenceNode": node,
                "referenceUserClass": job_class,
                "nodeType": "region" if node == "Region" else "station" * bool(node),
            }
            SubElement(sim, "measure", subject, name=name, type=kind, alpha="0.01", precision="0.03")
        sim.extend(Element("connection", source=source, target=target) for source, target in self.links)
        sim.extend(self.more)
        if closed:
            start = SubElement(SubElement(sim, "preload"), "stationPopulations", stationName=first)
            start.extend(
                Element("classPopulation", refClass=name, population=jobs) for name, jobs in closed.items()
            )
        SubElement(root, "jmodel").extend(self.drawn)
        ElementTree.indent(root)
        return ElementTree.tostring(root, "unicode")


def _pair(by, arrivals=1.5, fast=2.0):
    model = Jsim(A=None).source(exp(arrivals), ["Choice"]).router("Choice", ["P", "Q"], by)
    return model.queue("P", exp(fast), ["Sink"]).queue("Q", exp(0.5), ["Sink"], servers=2)


def _forked(by=None, quorum=float("inf"), **fork):
    model = Jsim(A=None).source(exp(0.3), ["Fork"]).fork("Fork", ["P", "Q", "R"], by=by, **fork)
    for name, rate in (("P", 1), ("Q", 2), ("R", 3)):
        model.queue(name, exp(rate), ["Join"])
    return model.join("Join", ["Sink"], quorum)


def _two_classes(**queue):
    model = Jsim({"B": 1}, A=None, B=None).source(exp(0.3), ["P"])
    return model.queue("P", {"A": exp(0.8), "B": ("erlang", [2.5, 2])}, ["Sink"], **queue)


def _branch(target, chance, numbers):
    path = f"{STRATEGIES}ForkStrategies.OutPath"
    return built(path, "OutPathEntry", entries({target: chance})[0], entries(numbers))


def _guarded():
    model = Jsim(A=None, B=None).source({"A": exp(0.3)}, ["Fork"])
    model.add(
        "Fork",
        sections.queue(model.classes),
        None,
        ["P", "Q"],
        sections.fork(model.classes, {"A": {"P": {"A": 2}, "Q": {"B": 2}}}),
    )
    model.queue("P", exp(1.5), ["Join"]).queue("Q", exp(1), ["Join"]).join("Join", ["Sink"])

    def guard(_):
        lists = (array("java.lang.String", "list", (value("item", x) for x in each)) for each in ("AB", "21"))
        return strategy("JoinStrategies", "GuardJoin", *lists)

    return model.replace("Join", 0, model.per_class("JoinStrategy", "JoinStrategy", guard))


def _semaphore():
    model = Jsim(A=None).source(exp(0.2), ["Fork"]).fork("Fork", ["P"], parts=3).queue("P", exp(2), ["Gate"])
    wait = model.per_class(
        "SemaphoreStrategy",
        "SemaphoreStrategy",
        lambda _: strategy("SemaphoreStrategies", "NormalSemaphore", count("SemaphoreThreshold", 2)),
    )
    return (
        model.add("Gate", section("Semaphore", wait), None, ["Q"])
        .queue("Q", exp(2), ["Join"])
        .join("Join", ["Sink"])
    )


def _scaler():
    model = (
        Jsim(A=3)
        .delay("Users", exp(0.2), ["Fork"])
        .fork("Fork", ["P"], parts=3)
        .queue("P", exp(2), ["Scaler"], servers=2)
    )
    model.fork("Scaler", ["Q"], parts=2, first=sections.join({"A": float("inf")}))
    return model.queue("Q", exp(2), ["Join"]).join("Join", ["Users"])


def _polling(kind, *limit):
    def times():
        return model.per_class(
            "ServiceStrategy", "switchoverStrategy", lambda k: service(exp(1 if k == "A" else 8))
        )

    model = Jsim(A=None, B=None, C=None).source({"A": exp(0.1), "B": exp(0.2), "C": exp(0.1)}, ["P"])
    model.queue(
        "P",
        exp(1),
        ["Sink"],
        engine=f"{kind}PollingServer",
        more=[times(), *(count("pollingKValue", k) for k in limit)],
    )
    getter = strategy(
        "QueueGetStrategies",
        f"{kind}PollingGetStrategy",
        *(count("pollingKValue", k) for k in limit),
        times(),
        name="FCFSstrategy",
    )
    return model.replace("P", 0, getter)


def _load_dependent(**queue):
    model = Jsim(A=5).delay("Users", exp(0.5), ["P"]).queue("P", exp(1), ["Users"], **queue)
    return model.replace(
        "P", 1, model.per_class("ServiceStrategy", "ServiceStrategy", lambda _: by_load({1: "1.5", 2: "2/n"}))
    )


def _routed_by_load():
    path = f"{STRATEGIES}RoutingStrategies.LoadDependentRoutingParameter"
    rows = [
        built(path, "row", count("from", n), entries(to))
        for n, to in ((0, {"P": 1, "Q": 0}), (3, {"P": 0.2, "Q": 0.8}))
    ]
    model = Jsim(A=4).delay(
        "Users", exp(0.5), ["P", "Q"], routing("LoadDependentRoutingStrategy", array(path, "rows", rows))
    )
    return model.queue("P", exp(1), ["Users"]).queue("Q", exp(2), ["Users"])


def _weights(**weights):
    path = f"{STRATEGIES}RoutingStrategies.WeightEntry"
    return array(
        path,
        "weights",
        (built(path, "entry", value("stationName", k), count("weight", n)) for k, n in weights.items()),
    )


def _tandem(**second):
    model = Jsim(A=None).source(exp(0.6), ["P"]).queue("P", exp(1.5), ["Q"])
    return model.queue("Q", exp(1), ["Sink"], size=2, **second)


def _in_region(priorities=None, **region):
    model = (
        Jsim(priorities, A=None, B=None)
        .source(exp(0.3), ["P"])
        .queue("P", exp(1.5), ["Q"])
        .queue("Q", exp(2), ["Sink"])
    )
    return model.region(["P", "Q"], **region)


def _shared_join():
    """Two forks and a whole job share a queue and a join."""
    model = Jsim(A=None).source(exp(0.3), {"Two": 0.4, "Three": 0.3, "P": 0.3})
    model.fork("Two", ["P"], parts=2).fork("Three", ["P"], parts=3)
    return model.queue("P", exp(1), ["Join"], servers=2).join("Join", ["Sink"])


def _mixed_rules(rule):
    model = (
        Jsim(A=None, B=None)
        .source(exp(0.4), ["P"])
        .queue("P", exp(3), ["Q"])
        .queue("Q", exp(1), ["Sink"], size=2)
    )
    rules = {"A": value("rule", rule), "B": value("rule", "drop")}
    return model.replace("Q", 0, array("java.lang.String", "dropStrategies", rules))


def features():
    """Small models that each show one feature of JMT."""
    paths = [_branch("P", 0.5, {1: 0.5, 3: 0.5}), _branch("Q", 1, {1: 1}), _branch("R", 0.3, {2: 1})]
    switching = (
        Jsim(A=None, B=None)
        .source({"A": exp(0.4)}, ["P"])
        .queue("P", {"A": exp(2), "B": exp(1)}, {"Sink": 0.6, "Again": 0.4})
    )
    return {
        "round robin": _pair(routing("RoundRobinStrategy"), 1),
        "weighted round robin": _pair(routing("WeightedRoundRobinStrategy", _weights(P=3, Q=2))),
        "shortest queue": _pair(routing("ShortestQueueLengthRoutingStrategy")),
        "least utilization": _pair(routing("LeastUtilizationRoutingStrategy")),
        "shortest response time": _pair(routing("ShortestResponseTimeRoutingStrategy")),
        "fastest service": _pair(routing("FastestServiceRoutingStrategy"), 1.2),
        "routing by load": _routed_by_load(),
        "load-dependent queue": _load_dependent(),
        "load-dependent delay": _load_dependent(servers=float("inf")),
        "quorum": _forked(quorum=2),
        "fork with a limit": _forked(block=2),
        "random subset": _forked(
            lambda: strategy("ForkStrategies", "CombFork", entries({1: 0.5, 2: 0.3, 3: 0.2}))
        ),
        "branch probabilities": _forked(
            lambda: strategy(
                "ForkStrategies",
                "ProbabilitiesFork",
                array(f"{STRATEGIES}ForkStrategies.OutPath", "paths", paths),
            )
        ),
        "guard": _guarded(),
        "semaphore": _semaphore(),
        "scaler": _scaler(),
        **{
            each: _two_classes(put=each)
            for each in (
                "TailStrategyPriority",
                "HeadStrategyPriority",
                "RandStrategyPriority",
                "SJFStrategyPriority",
                "LJFStrategy",
                "LEPTStrategy",
            )
        },
        "DPS": _two_classes(engine="PSServer", more=sections.sharing("DPSStrategy", {"A": 3.0, "B": 1.0})),
        "GPS": _two_classes(engine="PSServer", more=sections.sharing("GPSStrategy", {"A": 3.0, "B": 1.0})),
        "exhaustive": _polling("Exhaustive"),
        "gated": _polling("Gated"),
        "limited": _polling("Limited", 2),
        "reneging": _two_classes(patience={"A": exp(0.5), "B": None}),
        "balking": _two_classes().balking("P", {1: "0.3", 3: "1.0"}),
        "retrials": _tandem(rule="retrial").retrials("Q", exp(1)),
        "drop": _tandem(),
        "blocking": _tandem(rule="BAS blocking"),
        "waiting queue": _tandem(rule="waiting queue", put="HeadStrategy"),
        "blocked source": Jsim(A=None)
        .source(exp(1), ["P"])
        .queue("P", exp(1), ["Sink"], size=2, rule="BAS blocking"),
        "blocked source of two classes": Jsim(A=None, B=None)
        .source({"A": exp(1), "B": exp(0.3)}, ["P"])
        .queue("P", exp(1), ["Sink"], size=2, rule="BAS blocking"),
        "blocked or dropped": _mixed_rules("BAS blocking"),
        "waiting or dropped": _mixed_rules("waiting queue"),
        "shared join": _shared_join(),
        "region with priorities": _in_region({"B": 1}, most=1),
        "region": _in_region(most=3, own={"B": 1}),
        "region that drops": _in_region(most=4, dropped="B", weights={"A": 1, "B": 2}),
        "class switch": switching.switch("Again", "B", ["P"]),
    }
