"""A random time as a node sees it, and the base of distributions."""

from dataclasses import dataclass, field
from typing import NamedTuple

from tcgen._base.errors import InputError, Location
from tcgen._base.plugins import Extension
from tcgen._model.expr import ONE, Expr

from .general import GeneralTime


class Move(NamedTuple):
    """From one phase to another at a rate. If it `ends` the time, the next one begins in `target`."""

    source: int
    target: int
    rate: float
    ends: bool


@dataclass(frozen=True, eq=False)
class Timing:
    """A Markovian arrival process that starts in phase 0. Every rate is multiplied by `scale`.

    A start that is certain keeps a cascade of service starts in one transition class. If the time has a
    `general` distribution, a simulation draws from that, and the moves are only fitted to it.
    """

    moves: tuple[Move, ...] = (Move(0, 0, 1.0, True),)
    scale: Expr = ONE
    general: GeneralTime | None = None

    @property
    def phases(self) -> int:
        """The number of phases."""
        return 1 + max(max(move.source, move.target) for move in self.moves)

    @property
    def renews(self) -> bool:
        """Whether successive times are independent, each beginning in phase 0."""
        return all(move.target == 0 for move in self.moves if move.ends)

    def moments(self) -> tuple[float, float]:
        """Compute the first two moments of the times in the long run, at a `scale` of 1.

        Returns
        -------
        tuple[float, float]
            The mean, and the squared coefficient of variation.

        Examples
        --------
        >>> erlang = Timing((Move(0, 1, 2.0, False), Move(1, 0, 2.0, True)))
        >>> [round(moment, 6) for moment in erlang.moments()]
        [1.0, 0.5]
        """
        if self.general:
            return self.general.mean, self.general.scv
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


@dataclass(eq=False)
class Use:
    """Where a model uses a distribution: `subject` names it, as the value of the attribute `role`.

    No file outside the folder `root` may be read for it.
    """

    subject: str
    place: Location | None
    role: str = ""
    root: str | None = None
    warnings: list[str] = field(default_factory=list)


class Distribution(Extension):
    """A family of random times, written `name(keyword = value, ...)`. Its keywords are attributes."""

    _kind = "distribution"
    _context: Use

    def timing(self) -> Timing:
        """Give the distribution as phases. A plug-in overrides this.

        Returns
        -------
        Timing
            The moves between the phases, which start in phase 0.

        Examples
        --------
        >>> class TwoSteps(Distribution):
        ...     name = "two_steps"
        ...     rate: float = attribute("the rate of each step")
        ...
        ...     def timing(self):
        ...         return Timing((Move(0, 1, self.rate, False), Move(1, 0, self.rate, True)))
        >>> text = "Q: station ( lambda = 1  service = two_steps(rate = 4) )"
        >>> round(tcgen.load("m.qn", text=text, plugins=[TwoSteps]).solve()["Q.length"].value, 6)
        0.875
        """
        raise NotImplementedError

    def error(self, cause: str, remedy: str) -> InputError:
        """Make a refusal that names the node and points at the distribution.

        Parameters
        ----------
        cause
            What is wrong.
        remedy
            What to do about it.

        Returns
        -------
        InputError
            The error, for the caller to raise.

        Examples
        --------
        >>> class Never(Distribution):
        ...     name = "never"
        ...
        ...     def timing(self):
        ...         raise self.error("the time never ends", "Choose another.")
        >>> node_in("Q: station ( service = never() )", Never)
        Traceback (most recent call last):
        tcgen._base.errors.InputError: model.qn:1:24: never(...) of Q: the time never ends. Choose another.
        """
        return InputError(f"{self._context.subject}: {cause}", remedy, self._context.place)
