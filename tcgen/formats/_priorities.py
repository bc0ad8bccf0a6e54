"""Stations of languages in which several classes may have the same priority."""

from collections.abc import Mapping

from tcgen._base.errors import Location
from tcgen._network.network import Setting


def ranking(
    discipline: str, levels: Mapping[str, float], place: Location | None, *, same_service: bool = True
) -> list[Setting]:
    """The settings of a priority station for classes with these levels, of which the highest goes first.

    With one level it is FCFS. Without the `same_service` that has no product form, so it then stays a
    priority station, which can be approximated.
    """
    ranks = {level: rank for rank, level in enumerate(sorted(set(levels.values()), reverse=True), 1)}
    if len(ranks) <= 1 and same_service:
        return [Setting("discipline", "FCFS", place=place)]
    settings = [Setting("rank", ranks[level], (name,), place) for name, level in levels.items()]
    return [Setting("discipline", discipline, place=place), *settings]
