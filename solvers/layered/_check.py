"""A check of how far a solution rests on the formulas for the waits.

Those are off by a few percent. Near saturation that is magnified, and where a miniature shows them to be far
off, they may be off by another amount in the model itself.
"""

from collections.abc import Iterator

from tcgen._layered.structure import messaged

from ._iteration import Iteration
from ._load import Load
from ._results import values_of

#: The error that `layers` claims for a response time. The waits are strained by twice their usual error.
_CLAIMED, _STRAIN = 0.15, 1.1


def doubts(iteration: Iteration, load: Load) -> Iterator[str]:
    """A warning, if a response time of the users or of a message cannot be trusted."""
    found = _response_times(load)
    trials = (
        (_STRAIN, True, 2 * _CLAIMED, "if the waits that it estimates are a tenth longer"),
        (1.0, False, _CLAIMED, "without the correction from the chain of fewer customers"),
    )
    for longer, corrected, most, how in trials:
        varied = iteration.varied(load, longer, corrected)
        if varied is None:
            yield f"layers disagrees with itself: it finds no solution {how}. Use `tcgen simulate`"
            return
        other = found if varied is load else _response_times(varied)
        gap, key = max(
            ((abs(other.get(key, 0) / time - 1), key) for key, time in found.items()), default=(0, "")
        )
        if gap > most:
            times = f"{key} is {found[key]:.3g}, but {other.get(key, 0):.3g}"
            yield f"layers disagrees with itself: {times} {how}. Use `tcgen simulate`"
            return


def _response_times(load: Load) -> dict[str, float]:
    names = {task.name for task in load.net.users} | {each.task.name for each in messaged(load.net.layered)}
    values = (each for each in values_of(load) if each.name == "response_time" and each.node in names)
    return {each.key: each.value for each in values if each.value}
