"""One run, recorded event by event."""

import math
from dataclasses import replace

from tcgen._base import memory, progress
from tcgen._base.errors import InputError
from tcgen._methods.simulation import SamplePath, SimulationOptions
from tcgen._model.model import Measure, Model, Reward

from .._compiler import layout as at
from .._compiler.program import Program
from .._engine.machine import Machine, stream
from .transient import require_times

_USUAL_EVENTS, _MOST_EVENTS = 1000, 10**6
# A number in a list, and then in the text of the file.
_BYTES_A_VALUE = 60


def record(model: Model, options: SimulationOptions, seed: int) -> SamplePath:
    """Simulate one run, and record the queue lengths and the user's measures after each event.

    For a model without nodes it records the components too.
    """
    modes = options.rare, options.courtois, options.hybrid, options.response_times
    if options.precision or options.replications or any(modes):
        raise InputError("a sample path is one plain run", "Give it only --time, --events and --seed.")
    require_times(model, options.times)
    shown = [m for m in model.measures if m.node is None or m.name == "length"]
    shown = [m for m in shown if m.per is None and not m.reward.counters]
    if not any(measure.node for measure in shown):
        shown = [*(Measure(component.name, Reward(component)) for component in model.components), *shown]
    program = Program(replace(model, measures=tuple(shown)), stepwise=True)
    machine = Machine(program, stream(seed, 0))
    until = max(options.times, default=math.inf)
    most = min(options.events or (_MOST_EVENTS if options.times else _USUAL_EVENTS), _MOST_EVENTS)
    path = SamplePath([measure.key for measure in shown], [], [], [], seed, list(model.warnings))

    def note(time: float, event: str) -> None:
        if len(path.times) % 1024 == 0:
            progress.status(f"simulating: {machine.events:,} events")
            memory.require(
                _BYTES_A_VALUE * (len(path.times) + 1024) * len(shown), "the path", "Lower --events."
            )
        values = program.rewards(machine.values())[program.above].tolist()
        path.times.append(time)
        path.events.append(event)
        path.values.append([int(value) if value.is_integer() else value for value in values])

    status = machine.run(0)
    note(0.0, "")
    while status == at.SPENT and machine.events < most:
        if (status := machine.run(1, until, clock=machine.real_time)) != at.DUE:
            note(machine.clock, machine.fired.title)
    if status == at.ABSORBED:
        path.warnings.append(f"the run was absorbed (deadlocked) at time {machine.clock:g}")
    if status == at.SPENT and most == _MOST_EVENTS != options.events:
        path.warnings.append(f"the path ends at its limit of {_MOST_EVENTS:,} events")
    if status != at.SPENT and path.times[-1] < until < math.inf:
        note(until, "")
    return path
