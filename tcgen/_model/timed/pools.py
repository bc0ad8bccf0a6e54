"""The records of jobs, and the pools that hold them. An operation that names no job means the one in hand."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from ..construction.step import Step
from ..expr import Component, Expr, Operand
from .statements import HAND, UNIFORM
from .step import timed

Pick: TypeAlias = Literal["first", "last", "any"]


@dataclass(frozen=True, eq=False)
class Field:
    """A number in each job's record. It is 0 in a new record.

    Attributes
    ----------
    name
        Its name in listings.
    type
        `int` or `float`.
    is_time
        Whether it holds a point in time. A run moves its origin now and then, and such fields move along.
    """

    name: str
    type: type = int
    is_time: bool = False

    def get(self, step: Step, job: Expr = HAND) -> Expr:
        """Read the field.

        Parameters
        ----------
        step
            The update.
        job
            The record.

        Returns
        -------
        Expr
            Its present value.

        Examples
        --------
        >>> show_job_action(lambda step: step.add(Component("n"), Field("weight").get(step)))
        let g1 = get weight (job)
        n += g1
        """
        return timed(step).operate("get", self, job, gives=self.type)

    def set(self, step: Step, value: Operand, job: Expr = HAND) -> None:
        """Write the field.

        Parameters
        ----------
        step
            The update.
        value
            The new value.
        job
            The record.

        Examples
        --------
        >>> show_job_action(lambda step: Field("weight").set(step, 3))
        set weight (job, 3)
        """
        timed(step).operate("set", self, job, value)

    def add(self, step: Step, amount: Operand, job: Expr = HAND) -> Expr:
        """Add to the field.

        Parameters
        ----------
        step
            The update.
        amount
            What is added.
        job
            The record.

        Returns
        -------
        Expr
            The new value.

        Examples
        --------
        >>> show_job_action(lambda step: Field("visits").add(step, 1))
        let g1 = get visits (job)
        let v2 = g1 + 1
        set visits (job, v2)
        """
        value = step.let(self.get(step, job) + amount)
        self.set(step, value, job)
        return value


@dataclass(frozen=True, eq=False)
class Pool:
    """Jobs in the order of a key, and where keys are equal in the order in which they were put.

    Attributes
    ----------
    size
        The number of its jobs. It is read like any component, and only the pool changes it.
    position
        The field that says where in the pool a job is. Pools that can hold one job at once have their own.
    """

    size: Component
    position: Field

    @property
    def name(self) -> str:
        """Its name in listings."""
        return self.size.name

    def put(self, step: Step, key: Operand = 0, job: Expr = HAND) -> None:
        """Add a job.

        Parameters
        ----------
        step
            The update.
        key
            What orders the jobs; the least comes first.
        job
            The job.

        Examples
        --------
        >>> show_job_action(Pool(Component("Line"), Field("place")).put)
        put Line (job, 0)
        """
        timed(step).operate("put", self, job, key, changes=self.size)

    def find(self, step: Step, which: "Pick | Field | None" = "first") -> Expr:
        """Find a job, and leave it in the pool.

        Parameters
        ----------
        step
            The update.
        which
            `first` is the one with the least key, `last` the one that was put last, and `any` one at random.
            A field asks for the job in which that is greatest, and None for the one with the greatest key.

        Returns
        -------
        Expr
            The job; 0 if the pool is empty.

        Examples
        --------
        >>> show_job_action(lambda step: Pool(Component("Line"), Field("place")).find(step, "last"))
        let l1 = last Line
        """
        operate = timed(step).operate
        if not isinstance(which, str):
            return operate("greatest", (self, which), gives=int)
        if which == "any" and self.size.high > 1:
            return operate("any", self, operate("draw", UNIFORM, gives=float), gives=int)
        return operate("first" if which == "any" else which, self, gives=int)

    def key(self, step: Step, job: Expr = HAND) -> Expr:
        """Read the key of one of its jobs.

        Parameters
        ----------
        step
            The update.
        job
            The job.

        Returns
        -------
        Expr
            The key, which is infinite for the job 0.

        Examples
        --------
        >>> show_job_action(Pool(Component("Line"), Field("place")).key)
        let k1 = key Line (job)
        """
        return timed(step).operate("key", self, job, gives=float)

    def remove(self, step: Step, job: Expr = HAND) -> None:
        """Take a job out, if it is here.

        Parameters
        ----------
        step
            The update.
        job
            The job.

        Examples
        --------
        >>> show_job_action(Pool(Component("Line"), Field("place")).remove)
        remove Line (job)
        """
        timed(step).operate("remove", self, job, changes=self.size)

    def take(self, step: Step, which: Pick = "first") -> None:
        """Take a job out, into the hand. The pool must have one.

        Parameters
        ----------
        step
            The update.
        which
            As for `find`.

        Examples
        --------
        >>> show_job_action(Pool(Component("Line"), Field("place")).take)
        let f1 = first Line
        job = f1
        remove Line (job)
        """
        step.set(HAND, self.find(step, which))
        self.remove(step)
