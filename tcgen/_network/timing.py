"""Random times, as small Markov chains over phases."""

from dataclasses import dataclass
from typing import NamedTuple

from tcgen._base.errors import InputError, Location
from tcgen._base.plugins import Extension
from tcgen._model.expr import ONE, Expr


class Move(NamedTuple):
    """From one phase to another at a rate. If it `ends` the time, the next one begins in `target`."""

    source: int
    target: int
    rate: float
    ends: bool


@dataclass(frozen=True, eq=False)
class Timing:
    """A Markovian arrival process that starts in phase 0. Every rate is multiplied by `scale`.

    A start that is certain keeps a cascade of service starts in one transition class.
    """

    moves: tuple[Move, ...] = (Move(0, 0, 1.0, True),)
    scale: Expr = ONE

    @property
    def phases(self) -> int:
        return 1 + max(max(move.source, move.target) for move in self.moves)

    @property
    def renews(self) -> bool:
        """Whether successive times are independent, each beginning in phase 0."""
        return all(move.target == 0 for move in self.moves if move.ends)

    def moments(self) -> tuple[float, float]:
        """The long-run mean, at a scale of 1, and squared coefficient of variation of the times."""
        if self.phases == 1:
            return 1 / sum(move.rate for move in self.moves if move.ends), 1.0
        import numpy as np

        hidden, ending = np.zeros((2, self.phases, self.phases))
        for source, target, rate, ends in self.moves:
            (ending if ends else hidden)[source, target] += rate
            hidden[source, source] -= rate
        sojourn = np.linalg.inv(-hidden)
        system = np.vstack([(sojourn @ ending).T - np.eye(self.phases), np.ones(self.phases)])
        start = np.linalg.lstsq(system, np.eye(self.phases + 1)[-1])[0]
        mean = float((start @ sojourn).sum())
        return mean, float(2 * (start @ sojourn @ sojourn).sum() / mean**2 - 1)


class Distribution(Extension):
    """A family of random times, written `name(keyword = value, ...)`. Its keywords are attributes."""

    _kind = "distribution"
    _context: tuple[str, Location | None]

    def timing(self) -> Timing:
        """The phases and their rates."""
        raise NotImplementedError

    def error(self, cause: str, remedy: str) -> InputError:
        """A refusal that names the node and points at the distribution."""
        return InputError(f"{self._context[0]}: {cause}", remedy, self._context[1])
