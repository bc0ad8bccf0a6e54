"""The sampled integral against a simulation, and the errors of the two-moment approximations."""

import random
import statistics
from collections.abc import Iterator

from harness import Context, Row, best_of, tcgen

import tcgen as api

_MODELS = 60


def _closed(queues: int, classes: int, jobs: int, seed: int) -> str:
    pick, names = random.Random(seed), [f"C{number}" for number in range(classes)]
    lines = [f"classes {', '.join(names)}", "Q0: station ( mu = 0.01  servers = inf  t[Q1] = 1 )"]
    for number in range(1, queues + 1):
        times = "  ".join(f"service[{name}] = exp(mean = {pick.uniform(0.01, 0.1):.4f})" for name in names)
        lines.append(
            f"Q{number}: station ( discipline = PS  {times}  t[Q{(number + 1) % (queues + 1)}] = 1 )"
        )
    return "\n".join(
        [*lines, f"Initialize: ( {'  '.join(f'Q0.Length[{name}] = {jobs}' for name in names)} )"]
    )


def _general(seed: int, closed: bool) -> str:
    """Three to six FCFS stations in a line with a way back, and an scv from 0.1 to 4 at each."""
    pick = random.Random(seed)
    count, back, lines = pick.randint(3, 6), pick.choice([0, 0.3]), []
    for number in range(count):
        servers = pick.choice([1, 1, 2, 4])
        mean = pick.uniform(0.3, 0.9) * servers * (1 - back)
        onward = f"t[Q{number + 1}] = 1" if number + 1 < count else f"t[Q0] = {1 if closed else back}"
        source = "" if closed or number else f"arrival = gamma(mean = 1, scv = {pick.choice([0.25, 1, 3])})"
        service = f"gamma(mean = {mean:.4f}, scv = {pick.choice([0.1, 0.5, 1, 2, 4])})"
        lines.append(f"Q{number}: station ( {source}  service = {service}  servers = {servers}  {onward} )")
    return "\n".join(lines) + f"  Initialize: ( Q0.Length = {pick.choice([3, 10, 30])} )" * closed


def run(context: Context) -> Iterator[Row]:
    for queues, classes, error in ((30, 6, 1e-4), (100, 10, 1e-3)):
        for seed in range(3):
            model = context.write("closed.qn", _closed(queues, classes, 5000, seed))
            arguments = "solve", model, "--method", "integral", "--tolerance", error
            ours = best_of(2, lambda arguments=arguments: tcgen(*arguments)).seconds
            theirs = tcgen("simulate", model, "--events", 1e8).seconds
            work = f"{queues} queues, {classes} classes of 5,000 jobs, to {error:g}"
            yield Row(
                work,
                f"{ours:.2g} s",
                f"10^8 events: {theirs:.3g} s",
                f"{ours / theirs:.2g} ×",
                "< 1 ×",
                ours < theirs,
            )
    for closed, methods in ((False, ["qna"]), (True, ["marie", "residual-mva"])):
        errors: dict[tuple[str, str], list[float]] = {}
        for seed in range(_MODELS):
            system = api.load("general.qn", text=_general(seed, closed))
            truth = system.simulate(seed=1, events=10**7)
            key = "Q0.throughput" if closed else "System.response_time"
            for method in methods:
                errors.setdefault((method, key), []).append(
                    abs(system.solve(method)[key].value / truth[key].value - 1)
                )
        for (method, key), own in errors.items():
            found = f"mean {statistics.mean(own):.1%}, worst {max(own):.1%}"
            yield Row(f"{method}: {key} of {_MODELS} networks", found, "a simulation", "")
