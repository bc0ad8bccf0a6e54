"""One run, recorded event by event."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tcgen._base import memory, progress
from tcgen._base.errors import InputError
from tcgen._methods.simulation import SamplePath, SimulationOptions
from tcgen._model.model import Measure, Model, Reward
from tcgen._model.timed.model import TimedModel

from .._compiler import layout as at
from .._compiler.program import Program
from .._engine.machine import Machine, stream
from .._output_analysis.batch_means import Floats
from .transient import require_times

_USUAL_EVENTS, _MOST_EVENTS = 1000, 10**6
# A number in a list, and then in the text of the file.
_BYTES_A_VALUE = 60


class _Moment(NamedTuple):
    """The measures after an event, and whether no other can follow."""

    time: float
    event: str
    values: Floats
    absorbed: bool


def record(model: Model | TimedModel, options: SimulationOptions, seed: int) -> SamplePath:
    """Simulate one run, and record the queue lengths and the user's measures after each event.

    For a model without nodes it records the components too.
    """
    modes = options.rare, options.courtois, options.hybrid, options.response_times, options.on_visits
    if options.precision or options.replications or any(modes):
        raise InputError("a sample path is one plain run", "Give it only --time, --events and --seed.")
    shown = [m for m in model.measures if m.node is None or m.name == "length"]
    shown = [m for m in shown if m.per is None and not m.reward.counters]
    if not any(measure.node for measure in shown):
        shown = [*(Measure(component.name, Reward(component)) for component in model.components), *shown]
    until = max(options.times, default=math.inf)
    if isinstance(model, TimedModel):
        moments = _timed_moments(replace(model, measures=tuple(shown)), seed, until)
    else:
        require_times(model, options.times)
        moments = _markov_moments(replace(model, measures=tuple(shown)), seed, until)
    most = min(options.events or (_MOST_EVENTS if options.times else _USUAL_EVENTS), _MOST_EVENTS)
    path = SamplePath([measure.key for measure in shown], [], [], [], seed, list(model.warnings))
    for events, moment in enumerate(moments):
        if events % 1024 == 0:
            progress.status(f"simulating: {events:,} events")
            memory.require(_BYTES_A_VALUE * (events + 1024) * len(shown), "the path", "Lower --events.")
        path.times.append(moment.time)
        path.events.append(moment.event)
        path.values.append([int(value) if value.is_integer() else value for value in moment.values.tolist()])
        if moment.absorbed:
            path.warnings.append(f"the run was absorbed (deadlocked) at time {moment.time:g}")
        elif events == most:
            if most == _MOST_EVENTS != options.events:
                path.warnings.append(f"the path ends at its limit of {most:,} events")
            return path
    if path.times[-1] < until < math.inf:
        path.times.append(until)
        path.events.append("")
        path.values.append(path.values[-1].copy())
    return path


def _markov_moments(model: Model, seed: int, until: float) -> Iterator[_Moment]:
    program = Program(model, stepwise=True)
    machine = Machine(program, stream(seed, 0))
    status = machine.run(0)
    while status != at.DUE:
        values = program.rewards(machine.values())[program.above]
        yield _Moment(
            machine.clock, machine.fired.title if machine.events else "", values, status == at.ABSORBED
        )
        status = machine.run(1, until, clock=machine.real_time) if status == at.SPENT else at.DUE


def _timed_moments(model: TimedModel, seed: int, until: float) -> Iterator[_Moment]:
    from .._timed import layout
    from .._timed.machine import TimedMachine
    from .._timed.program import TimedProgram

    program = TimedProgram(model)
    machine = TimedMachine(program, (seed, 0))
    status = machine.run(0)
    while status != layout.UNTIL:
        values = program.rewards(machine.values())[program.above]
        yield _Moment(
            machine.clock, machine.fired if machine.events else "", values, status == layout.ABSORBED
        )
        status = machine.run(1, until) if status == layout.SPENT else layout.UNTIL
