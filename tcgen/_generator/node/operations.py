"""The interfaces `send` and `take`, and the ways in which a job ends."""

from tcgen._model.construction.step import Step
from tcgen._model.expr import Component, Operand

from ..jobs import Job
from .measures import NodeMeasures
from .state import NodeState


class NodeOperations(NodeState, NodeMeasures):
    """The part of `NodeType` through which other nodes give it jobs and take them away."""

    def accept(self, job: Job) -> Job:
        """Return a job as this node sees it. By default a number in the route chooses the class.

        Parameters
        ----------
        job
            The job, with the `port` that its route names.

        Returns
        -------
        Job
            The job that `send` will be given.

        Examples
        --------
        >>> node_in("classes Web, Batch  Q: station ( mu = 1 )").accept(Job(0, port=2))
        Job(kind=1, port=None, new=False, tagged=False)
        """
        if job.port is not None and self._net.classes:
            return Job(self.class_number(job.port), None)
        if job.port not in (None, 1):
            raise self.error(f"has no local queue or class {job.port}", "Leave the number out of the route.")
        return Job(job.kind if self._net.classes else 0)

    def may_send(self, job: Job) -> Operand:
        """Answer the inquiry of the interface `send`. A type that takes jobs overrides this.

        Parameters
        ----------
        job
            The job that another node would send.

        Returns
        -------
        Expr or number
            How many such jobs would fit now. Its `components` are those that decide it.

        Examples
        --------
        >>> node_in("Q: station ( lambda = 1  mu = 2  nu = 3 )").may_send(Job())
        3 - Q.Length
        """
        raise self.error("takes no jobs", "Route them to a queue.")

    def send(self, job: Job, step: Step) -> None:
        """Take a job, or else `lose` it. A type that takes jobs overrides this.

        Parameters
        ----------
        job
            The job.
        step
            The update in which it comes.

        Examples
        --------
        >>> queue = node_in("Q: station ( lambda = 1  mu = 2  nu = 3 )")
        >>> show_action(lambda step: queue.send(Job(), step))
        if Q.Length >= 3: count Q.loss_rate
        if Q.Length < 3: Q.Length += 1
        """
        raise self.error("takes no jobs", "Route them to a queue.")

    def fills(self, job: Job) -> dict[Component, int]:
        """Say what one job that is sent adds to the components that decide `may_send`.

        A fork uses this to tell whether all its parts fit at once.

        Parameters
        ----------
        job
            The job.

        Returns
        -------
        dict[Component, int]
            The amount for each component; by default none.

        Examples
        --------
        >>> node_in("Q: station ( lambda = 1  mu = 2  nu = 3 )").fills(Job())
        {Q.Length: 1}
        """
        return {}

    def passed(self, job: Job, step: Step) -> None:
        """Note that a job has gone through this node, if it is `transparent`.

        Parameters
        ----------
        job
            The job, as it was here.
        step
            The update.

        Examples
        --------
        >>> router = node_in("R: random_router ( )  In: M_arrival ( lambda = 1  t[R] = 1 )")
        >>> show_action(lambda step: router.passed(Job(), step))
        count R.throughput
        """

    def may_take(self, job: Job) -> Operand:
        """Answer the inquiry of the interface `take`. A type that gives jobs up overrides this.

        Parameters
        ----------
        job
            The job that another node would take.

        Returns
        -------
        Expr or number
            How many such jobs could be taken now.

        Examples
        --------
        >>> node_in("Q: station ( lambda = 1  mu = 2 )").may_take(Job())
        Q.Length
        """
        raise self.error("holds no jobs that could be taken", "Name a queue or a place.")

    def take(self, job: Job, step: Step) -> None:
        """Give up a job. The caller knows that `may_take` is positive.

        Parameters
        ----------
        job
            The job.
        step
            The update.

        Examples
        --------
        >>> place = node_in("P: place ( tokens = 2 )")
        >>> show_action(lambda step: place.take(Job(), step))
        P -= 1
        """
        raise self.error("holds no jobs that could be taken", "Name a queue or a place.")

    def leave(self, job: Job, step: Step) -> None:
        """Record that a job leaves the network from here, with its work done.

        Parameters
        ----------
        job
            The job.
        step
            The update.

        Examples
        --------
        >>> queue = node_in("Q: station ( lambda = 1  mu = 2 )")
        >>> ((_, _, update),) = variants(lambda step: queue.leave(Job(), step), TRUE, None)
        >>> [statement.counter.name for statement in update]
        ['System.throughput']
        """
        draft = self._net.draft
        with step.when(~draft.records.is_part(step)):
            draft.system.leave(step)
        draft.records.finish(step)
        self.vanish(job, step)

    def lose(self, job: Job, step: Step) -> None:
        """Record that the node turns a job away, in its counter `loss_rate` for the job's class.

        Parameters
        ----------
        job
            The job.
        step
            The update.

        Examples
        --------
        >>> queue = node_in("Q: station ( lambda = 1  mu = 2 )")
        >>> show_action(lambda step: queue.lose(Job(), step))
        count Q.loss_rate
        """
        step.count(self.counter("loss_rate", job.kind))
        self._net.draft.records.turn_away(self, self.class_name(job.kind), step)
        self._lost(job, step)

    def _lost(self, job: Job, step: Step) -> None:
        draft = self._net.draft
        with step.when(~draft.records.is_part(step)):
            draft.system.lose(job, step)
        self.vanish(job, step, turned_away=True)

    def vanish(self, job: Job, step: Step, turned_away: bool = False) -> None:
        """Record that a job ends here in any way, so that the resources it holds are given back.

        Parameters
        ----------
        job
            The job.
        step
            The update.
        turned_away
            Whether it ends before this node has taken it in.

        Examples
        --------
        >>> queue = node_in('''Q: station ( mu = 2  t[Out] = 1 )  Out: release ( resource = P )
        ...     In: acquire ( resource = P  t[Q] = 1  nu = 0 )  P: resource ( units = 2 )
        ...     S: M_arrival ( lambda = 1  t[In] = 1 )''')
        >>> show_action(lambda step: queue.vanish(Job(), step))
        P.InUse -= 1
        """
        if tag := self._net.draft.tag:
            tag.finish(job, step)
        for listener in self._net.draft.on_vanish:
            listener(self, job, turned_away, step)
        self._net.draft.records.end(not job.new, step)
