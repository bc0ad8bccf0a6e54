"""`solve` on random models of every kind: whether it answers, is right, and soon leaves what cannot answer.

The full run takes some hours. In the environment, MODELS=FIRST..LAST chooses other seeds, and QUICK=1 holds
`solve` to shorter simulations and smaller chains.
"""

import os
import sys
from collections import Counter
from collections.abc import Iterator

from harness import HERE, Context, Row, baseline_import

import tcgen

ONLY_WHEN_NAMED = True
_EVENTS = 3_000_000
_QUICK = {"events": 3_000_000, "max_memory": "1G"}
#: Two 95% intervals hardly ever differ by more than this many times their joint half-width.
_TOO_FAR = 3.0


def run(context: Context) -> Iterator[Row]:
    sys.path.insert(0, str(HERE.parent / "tests" / "support"))
    from any_models import FILES, any_model, deviations, second_opinion

    first, last = map(int, os.environ.get("MODELS", "0..1999").split(".."))
    for name, text in FILES.items():
        context.write(name, text)
    importing, methods, faults = baseline_import(), Counter[str](), Counter[str]()
    left, within = list[float](), list[bool]()
    for seed in range(first, last + 1):
        text, stable = any_model(seed)
        system, fault, note = tcgen.load(context.write("model.qn", text)), "", ""
        try:
            result = system.solve(**(_QUICK if os.environ.get("QUICK") else {}))
        except tcgen.TcgenError as error:
            methods["refused as unstable"] += not stable
            fault, note = "no answer" * (stable or "unstable" not in error.cause), error.cause
        else:
            methods[result.method] += 1
            left.append(result.seconds.get("other methods", 0.0))
            found = sorted(deviations(result, second_opinion(system, _EVENTS)))
            within += [deviation <= 1 for deviation, _ in found]
            fault = "wrong" * (not stable or (bool(found) and found[-1][0] > _TOO_FAR))
            fault = fault or "slow" * (left[-1] > 10 * importing)
            note = (
                f"{result.method}, {left[-1]:.1f} s left, {sum(result.seconds.values()):.1f} s, {found[-1:]}"
            )
        faults[fault] += 1
        print(f"seed {seed}: {fault or 'ok'}: {note}", file=sys.stderr, flush=True)
    count = last - first + 1
    yield Row(f"{count:,} models", ", ".join(f"{name} {n}" for name, n in methods.most_common()), "", "")
    yield Row("without an answer", str(faults["no answer"]), "", "", "0", not faults["no answer"])
    share = f"{sum(within) / len(within):.1%} of {len(within):,} values within the joint interval"
    yield Row("contradicted by a simulation", str(faults["wrong"]), share, "", "0", not faults["wrong"])
    left.sort()
    for name, seconds in (
        ("median", left[len(left) // 2]),
        ("99th percentile", left[len(left) * 99 // 100]),
        ("most", left[-1]),
    ):
        ratio = seconds / importing
        yield Row(
            f"the rungs that were left: {name}",
            f"{seconds:.2g} s",
            f"import: {importing:.2g} s",
            f"{ratio:.2g} ×",
            "≤ 10 ×",
            ratio <= 10,
        )
