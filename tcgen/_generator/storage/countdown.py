"""Jobs whose time is running."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from tcgen._model.construction.step import Action, Step
from tcgen._model.expr import ZERO, Component, Expr, as_expr, total, where
from tcgen._model.timed.pools import Pool
from tcgen._model.timed.statements import HAND
from tcgen._times.timing import Move, Timing


class Phases(NamedTuple):
    """For a time that is not drawn beforehand: a pool for each phase, or one and a `process`'s phase."""

    pools: list[Pool]
    process: Component | None = None


class Countdown:
    """Jobs whose time is running, all at one speed. `TimedDraft.countdown` makes one.

    As a rule each job draws its time, and a clock tells when that has run out. Correlated times, and all
    times of a model that moves in steps, keep their phases instead; the time left is then a phase's number.

    Attributes
    ----------
    size
        The number of jobs.
    pools
        The pools that hold them.
    """

    def __init__(self, timing: Timing, phases: Phases, draw: Callable[[Step], Expr] | None) -> None:
        self._timing, (self.pools, self._process), self._draw = timing, phases, draw
        self.size = total(pool.size for pool in self.pools)

    def draw(self, step: Step) -> Expr:
        """Draw a time.

        Parameters
        ----------
        step
            The update.

        Returns
        -------
        Expr
            The time, at a speed of 1.

        Examples
        --------
        >>> show_job_action(countdown_of("det(mean = 2)").draw)
        no change
        """
        return self._draw(step) if self._draw else ZERO

    def start(self, step: Step, time: Expr | None = None, job: Expr = HAND) -> None:
        """Let a job's time begin to run.

        Parameters
        ----------
        step
            The update.
        time
            What `draw` or `left` has given; by default a new time.
        job
            The job.

        Examples
        --------
        >>> show_job_action(countdown_of("det(mean = 2)").start)
        put Q.Timer (job, 2)
        """
        time = self.draw(step) if time is None else time
        for phase, pool in enumerate(self.pools):
            with step.when(len(self.pools) == 1 or time == phase):
                pool.put(step, time if self._draw else 0, job)

    def left(self, step: Step, job: Expr = HAND) -> Expr:
        """Read the time that one of the jobs has left.

        Parameters
        ----------
        step
            The update.
        job
            The job.

        Returns
        -------
        Expr
            The time, at a speed of 1.

        Examples
        --------
        >>> show_job_action(countdown_of("det(mean = 2)").left)
        let k1 = key Q.Timer (job)
        """
        if self._draw:
            return self.pools[0].key(step, job)
        phases = enumerate(self.pools[1:], 1)
        return total(where(pool.key(step, job) < float("inf"), phase, 0) for phase, pool in phases)

    def stop(self, step: Step, job: Expr = HAND) -> None:
        """Take a job out, if it is here.

        Parameters
        ----------
        step
            The update.
        job
            The job.

        Examples
        --------
        >>> show_job_action(countdown_of("det(mean = 2)").stop)
        remove Q.Timer (job)
        """
        for pool in self.pools:
            pool.remove(step, job)

    def _moves(self, action: Action) -> list[tuple[Expr, Expr, Action]]:
        """The guard, the rate at a speed of 1, and the update of each move between phases."""
        process, found = self._process, []

        def fire(pool: Pool, move: Move, step: Step) -> None:
            step.set(HAND, pool.find(step, "any"))
            if process is not None:
                step.set(process, move.target + 1)
            if move.ends:
                action(step)
            elif process is None:
                pool.remove(step)
                self.pools[move.target].put(step)

        for move in self._timing.moves:
            pool = self.pools[move.source if process is None else 0]
            guard = (pool.size > 0) & (process is None or process == move.source + 1)
            found.append((guard, as_expr(move.rate) * pool.size, partial(fire, pool, move)))
        return list(found)
