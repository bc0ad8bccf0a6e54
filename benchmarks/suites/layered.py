"""The method `layers`: its error on random models, and its time with many replicas and against LINE."""

import statistics
import sys
import time
from collections.abc import Iterator
from importlib import resources
from typing import NamedTuple

from harness import Context, Row, baseline_import, best_of, peer, process
from random_layers import random_model

import tcgen
from tcgen.formats.lqn._writer import write

#: The method was developed on lower seeds.
_FIRST_SEED, _MOST_STATES = 2000, 20_000
_AGAINST_LINE = (0, 1, 2)


def run(context: Context) -> Iterator[Row]:
    yield _replicas()
    for seed in _AGAINST_LINE:
        yield _against_line(context, seed)
    for tasks in (4, 12, 100):
        yield _whole_command(context, tasks)
    yield from _accuracy(200, 12, 5_000_000)
    yield from _accuracy(50, 200, 20_000_000)


def _seconds(path: str, **parameters: int) -> float:
    """From the file to the result, in a warm process."""
    times = []
    for _ in range(6):
        began = time.perf_counter()
        tcgen.load(path, parameters).solve("layers")
        times.append(time.perf_counter() - began)
    return min(times)


def _replicas() -> Row:
    path = str(resources.files("tcgen.specs") / "replicated_clients.lqnx")
    few, many = (_seconds(path, **{"B.replicas": count}) for count in (20, 2000))
    sides = f"{many * 1e3:.1f} ms", f"20 replicas {few * 1e3:.1f} ms"
    return Row("Pan's case 5 with 2,000 replicas", *sides, f"{many / few:.2f} ×", "≤ 3 ×", many <= 3 * few)


def _against_line(context: Context, seed: int) -> Row:
    layered = tcgen.load("random.lqn", text=random_model(seed))._problem.description.layered
    path = context.write(f"random_{seed}.lqnx", write(layered))
    ours, line = _seconds(str(path)), peer("line_layered.py", path, timeout=40)
    theirs, over = (line.answer["seconds"], "") if line.answer else (line.seconds / 2, "> ")
    sides = f"{ours * 1e3:.1f} ms", f"LINE {over}{theirs:.2f} s", f"{over}{theirs / ours:.0f} ×"
    return Row(f"random model {seed}, read and solved, warm", *sides, "≥ 10 ×", theirs >= 10 * ours)


def _whole_command(context: Context, tasks: int) -> Row:
    """A tree in which each task calls three others, all with second phases, and two share a processor."""
    hosts = "".join(f"p P{n} f m 2\n" for n in range(tasks // 2 + 1))
    servers = "".join(f"t T{n} n e{n} -1 P{n // 2} m 4\n" for n in range(1, tasks))
    entries = "".join(f"s e{n} 0.1 0.05 -1 y e{(n - 1) // 3} e{n} 0.7 -1\n" for n in range(1, tasks))
    text = f"P 0 {hosts} -1 T 0 t T0 r e0 -1 P0 m 20 z 10 {servers} -1 E 0 s e0 0.1 -1 {entries} -1"
    path, yardstick = context.write(f"tree_{tasks}.lqn", text), baseline_import()
    command = [sys.executable, "-m", "tcgen", "solve", str(path), "--method", "layers"]
    ours = best_of(5, lambda: process(command)).seconds
    sides = f"{ours:.2f} s", f"the import {yardstick:.2f} s", f"{ours / yardstick:.2f} ×"
    return Row(f"{tasks} tasks, whole process", *sides, "≤ 1.5 ×", ours <= 1.5 * yardstick)


class _Errors(NamedTuple):
    """The relative errors at a model's worst reference task; whether the reference is exact; any warning."""

    throughput: float
    response_time: float
    exact: bool
    warned: bool


def _errors(seed: int, users: int, events: int) -> _Errors:
    system = tcgen.load("random.lqn", text=random_model(seed, users))
    try:
        system._problem.space(_MOST_STATES)
        truth = system.solve("ctmc", bounds=False)
    except tcgen.LimitError:
        truth = system.simulate(seed=seed, events=events, workers=1)
    found = system.solve("layers")
    names = [task.name for task in system._problem.description.layered.tasks if task.reference]
    errors = (
        max(abs(found[f"{user}.{name}"].value / truth[f"{user}.{name}"].value - 1) for user in names)
        for name in _Errors._fields[:2]
    )
    return _Errors(*errors, truth.method == "ctmc", any("disagrees" in each for each in found.warnings))


def _accuracy(models: int, users: int, events: int) -> Iterator[Row]:
    errors = [_errors(_FIRST_SEED + number, users, events) for number in range(models)]
    exact = sum(each.exact for each in errors)
    against, title = (
        f"{exact} exact chains, {models - exact} simulations",
        f"{models} models of up to {users} users",
    )
    for name in _Errors._fields[:2]:
        each = [getattr(error, name) for error in errors]
        mean, worst = statistics.mean(each), max(each)
        ours = f"mean {mean:.1%}, median {statistics.median(each):.1%}"
        ours += f", worst {worst:.1%} (seed {_FIRST_SEED + each.index(worst)})"
        met = mean <= 0.04 and worst <= 0.15
        yield Row(f"error of `{name}`, {title}", ours, against, "", "mean ≤ 4%, worst ≤ 15%", met)
    off = [each for each in errors if each.response_time > 0.15]
    warned = f"{sum(each.warned for each in errors)} warn; so do {sum(each.warned for each in off)}"
    yield Row(f"warnings, {title}", f"{warned} of the {len(off)} that are off by 15%", "", "")
