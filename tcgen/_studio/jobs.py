"""The work that a worker process does for the page. Models are run through the public interface only."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import tcgen
from tcgen._reports.pages import Outcome, Page, page_of
from tcgen._reports.plots import Panel, series_of
from tcgen._studies.optimize.question import ends_of

_MOST_WATCHED = 6
_REDRAW_SECONDS = 0.3
_PILOT_EVENTS, _NEARLY_ZERO = 300_000, 0.02


@dataclass(frozen=True)
class Job:
    """A request to a worker. `options` are the keywords of the method of `System` that `kind` names."""

    kind: str
    name: str
    text: str
    root: str
    plugins: tuple[str, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    properties: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Run:
    """What a run has found. `loads` has the utilization and the length of each node."""

    outcome: "Outcome | None"
    page: Page
    parameters: Mapping[str, Any]
    loads: Mapping[str, Mapping[str, float | None]]


def load(job: Job) -> tcgen.System:
    return tcgen.load(
        job.name, job.parameters, properties=job.properties, plugins=job.plugins, text=job.text, root=job.root
    )


def run(job: Job, show: Callable[[Run], None]) -> Run:
    """Run a job. A simulation calls `show` as its estimates improve. A cancelled run returns what it has."""
    system, options = load(job), dict(job.options)
    if job.kind == "optimize":
        options["vary"] = {name: ends_of(*ends) for name, ends in options["vary"].items()}
    if job.kind == "simulate" and options.get("precision"):
        options["measures"] = _worth_precision(system, options)
    fixed = {name: value for name, value in system.parameters.items() if name not in options.get("vary", ())}
    narrowing, due = _Narrowing(), 0.0

    def presented(outcome: Any) -> Run:
        page = page_of(outcome)
        if job.kind == "simulate":
            page = replace(page, panels=[*narrowing.panels(), *page.panels])
        result = outcome[outcome.reference].result if getattr(outcome, "reference", None) else outcome
        result = result.result if job.kind == "optimize" else result
        return Run(outcome, page, fixed, _loads(result) if isinstance(result, tcgen.Result) else {})

    def on_estimate(result: tcgen.Result) -> None:
        nonlocal due
        narrowing.note(result)
        if time.monotonic() > due:
            show(presented(result))
            due = time.monotonic() + _REDRAW_SECONDS

    action = getattr(system, job.kind)
    if job.kind == "solve" and options.pop("sensitivity", False):
        action, options = system.sensitivity, {"method": options.get("method", "auto")}
    try:
        outcome = action(**options, **({"on_estimate": on_estimate} if job.kind == "simulate" else {}))
    except KeyboardInterrupt as stop:
        if (outcome := getattr(stop, "result", None)) is None or not list(outcome):
            raise
        found = presented(outcome)
        return replace(found, page=replace(found.page, facts=["cancelled", *found.page.facts]))
    if job.kind == "simulate":
        narrowing.note(outcome)
    if isinstance(outcome, tcgen.Result):
        outcome.probabilities = None  # it may be larger than all else together
    return presented(outcome)


def _worth_precision(system: tcgen.System, options: Mapping[str, Any]) -> list[str]:
    """The measures that a short run shows not to be nearly 0 beside the largest of their kind."""
    pilot = system.simulate(seed=1, events=_PILOT_EVENTS, time=options.get("time"))
    usual = [v for v in pilot if v.node and v.name in ("length", "throughput") and v.value]
    largest = {
        name: max((v.value or 0 for v in usual if v.name == name), default=0)
        for name in ("length", "throughput")
    }
    kept = (v.key for v in usual if (v.value or 0) >= _NEARLY_ZERO * largest[v.name])
    return [
        *dict.fromkeys(
            [
                *kept,
                *(v.key for v in pilot if v.node is None and (v.value or 0) > _NEARLY_ZERO and not v.time),
            ]
        )
    ]


def _loads(result: tcgen.Result) -> dict[str, dict[str, float | None]]:
    loads: dict[str, dict[str, float | None]] = {}
    for value in result:
        if value.node is not None and value.job_class is None and value.name in ("utilization", "length"):
            loads.setdefault(value.node, {})[value.name] = value.value
    if "bottleneck_kind" in result.details:  # in layers, the busiest task may only be waiting for another
        loads.setdefault(result.details["bottleneck"], {})["bottleneck"] = True
    return loads


class _Narrowing:
    """The estimates of the user's measures and of the longest queues, as a simulation goes on."""

    def __init__(self) -> None:
        self._seen: dict[int, dict[str, tcgen.Value]] = {}

    def note(self, result: tcgen.Result) -> None:
        watched = (v for v in result if v.job_class is None and (v.node is None or v.name == "length"))
        values = {value.key: value for value in watched if value.interval == "confidence"}
        if values and result.details.get("events"):
            self._seen[result.details["events"]] = values
        if len(self._seen) > 200:
            self._seen = dict(list(self._seen.items())[::2])

    def panels(self) -> list[Panel]:
        if len(self._seen) < 2:
            return []
        last = next(reversed(self._seen.values())).values()
        panels = []
        for value in sorted(last, key=lambda v: (v.node is not None, -(v.value or 0)))[:_MOST_WATCHED]:
            if value.low != value.high:
                own = {events: seen[value.key] for events, seen in self._seen.items() if value.key in seen}
                series = series_of("", list(own), list(own.values()))
                panels.append(Panel(f"{value.key}, 95% interval", "events", value.name, [series]))
        return panels
