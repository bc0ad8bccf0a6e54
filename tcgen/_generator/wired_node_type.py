"""The base of node types that look beyond their own node."""

from collections.abc import Callable, Sequence
from typing import ClassVar, cast

from tcgen._model.construction.step import Action, Step
from tcgen._model.expr import Operand, as_condition
from tcgen._model.timed.model import Turn, Urgency
from tcgen._network.attributes import Arc
from tcgen._network.network import Node, Route
from tcgen._network.outline import Centre
from tcgen._times.timing import Move, Timing

from .jobs import Job
from .node.node_type import NodeType
from .node.routing import Edge, flattened, follow, with_exit
from .wiring import Wiring


class WiredNodeType(NodeType):
    """A node type that can see the whole network. The built-in types derive from it.

    What it adds to `NodeType` is provisional. It is a class of its own so that a new name here can never
    clash with a name in a plug-in that derives from `NodeType`.
    """

    #: Whether its `send` puts the record of every job that it keeps into a pool, in a timed model.
    keeps_records: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        cls._keeps_records = cls.keeps_records

    @property
    def wiring(self) -> Wiring:
        """The network that the node belongs to, and the `draft` of the model that is being generated."""
        return cast(Wiring, self._net)

    @property
    def local_classes(self) -> list[str]:
        """The names of the job classes at this node, if they are not those of the network."""
        return self._own_classes

    @local_classes.setter
    def local_classes(self, names: list[str]) -> None:
        self._own_classes = names

    def phases_of(self, timing: Timing) -> Timing:
        """Say which phases the node is to keep for a time that belongs to no job, such as a repair.

        Parameters
        ----------
        timing
            The time, as the model gives it.

        Returns
        -------
        Timing
            The timing itself; or one of a single phase, if a clock runs the time.

        Examples
        --------
        >>> queue = node_in("Q: station ( mu = 1  patience = det(mean = 2) )")
        >>> queue.phases_of(queue.patience.common).phases
        25
        """
        return self.wiring.draft.phases(timing)

    def timer(
        self,
        name: str,
        timing: Timing,
        move: Move,
        guard: Operand,
        update: Action,
        turn: Turn,
        count: Operand = 1,
        speed: Operand = 1,
        kind: int | None = None,
    ) -> None:
        """Declare one move of a time that belongs to no job, in `define`.

        In a chain this is a transition class. In a simulation a general time is drawn when the guard begins
        to hold, and forgotten when it holds no more.

        Parameters
        ----------
        name
            What happens, for listings and messages.
        timing
            The time, as the model gives it.
        move
            One of the moves of `phases_of(timing)`.
        guard
            The condition that the time runs, and is in the move's phase.
        update
            `update(step)` says what the move does.
        turn
            When it goes among the events of one instant.
        count
            How many such times run at once.
        speed
            A factor on the speed at which they pass; at 0 they pause.
        kind
            The job class that `job.x` in the timing reads.

        Examples
        --------
        >>> class Bell(WiredNodeType):
        ...     name = "bell"
        ...     every: Timing = attribute("the time between strokes", "duration")
        ...
        ...     def declare(self):
        ...         self.phase = self.component("Phase", self.phases_of(self.every).phases - 1)
        ...
        ...     def define(self):
        ...         for move in self.phases_of(self.every).moves:
        ...             def fire(step, move=move):
        ...                 step.set(self.phase, move.target)
        ...                 step.count(self.counter("strokes"), move.ends)
        ...             self.timer("rings", self.every, move, self.phase == move.source, fire, Turn.READY)
        ...         self.measure("strokes", self.counter("strokes"))
        >>> bell = tcgen.load("m.qn", text="B: bell ( every = det(mean = 4) )", plugins=[Bell])
        >>> bell.simulate(events=10_000)["B.strokes"].value
        0.25
        """
        guard, count, speed = (self.value(each, kind) for each in (guard, count, timing.scale * speed))
        self.wiring.draft.add_time(self, name, timing, move, as_condition(guard), count, speed, update, turn)

    def reaction(self, name: str, guard: Operand, update: Action, urgency: Urgency) -> None:
        """Declare what is done at once, again and again, while a guard holds; in `define`.

        A chain does it within the update that has called `wake`.

        Parameters
        ----------
        name
            What happens, for listings and messages.
        guard
            The condition that there is something to do.
        update
            `update(step)` does it once. It must change nothing where the guard does not hold.
        urgency
            When it goes among all that follows from an event.

        Examples
        --------
        >>> class Drain(WiredNodeType):
        ...     name = "drain"
        ...
        ...     def declare(self):
        ...         self.level = self.component("Level", 9, initial=7)
        ...
        ...     def spill(self, step):
        ...         step.add(self.level, -where(self.level > 5, 1, 0))
        ...
        ...     def define(self):
        ...         self.reaction("spills", self.level > 5, self.spill, Urgency.MOVE)
        >>> problem_of("D: drain ( )", Drain).model.initial
        (5,)
        """
        self.wiring.draft.add_reaction(self, name, as_condition(self.value(guard)), update, urgency)

    def wake(self, update: Action, step: Step, urgency: Urgency, at_most: float = 1) -> None:
        """Note that the guard of a reaction may hold when the rest of this update is done.

        Parameters
        ----------
        update
            The reaction's.
        step
            The update.
        urgency
            The reaction's.
        at_most
            The reaction is done once for each call, but no more often than this.

        Examples
        --------
        >>> queue, n = node_in("Q: station ( mu = 1 )"), Component("n")
        >>> show_action(lambda step: queue.wake(lambda step: step.add(n), step, Urgency.REST))
        n += 1
        """
        self.wiring.draft.wake(update, step, urgency, at_most)

    def detours(self, arcs: Sequence[Arc], job: Job) -> list[Edge]:
        """List where a job goes by an attribute such as `on_loss`, as a distribution.

        Parameters
        ----------
        arcs
            The attribute's value.
        job
            The job.

        Returns
        -------
        list[Edge]
            The edges. What their probabilities leave short of 1 is an edge without a target.

        Examples
        --------
        >>> queue = node_in("A: station ( mu = 1  nu = 1  on_loss[B] = 0.25 )  B: station ( mu = 1 )")
        >>> [(edge.label, edge.probability) for edge in queue.detours(queue.on_loss, Job())]
        [('to B', 0.25), ('leaves', 0.75)]
        """
        routes = [Route(arc.target.data, arc.value, arc.source, arc.job_class, arc.place) for arc in arcs]
        for route in routes:
            NodeType.check_route(self, route, self.find(route.target, route.place))
        return with_exit(self, job.plain, self._along(routes, job.plain))

    def turn_away(self, job: Job, step: Step, arcs: Sequence[Arc]) -> None:
        """Count a job as turned away, as `lose` does, and send it along the arcs.

        Parameters
        ----------
        job
            The job.
        step
            The update.
        arcs
            The value of an attribute such as `on_loss`. A job that takes none of them is lost.

        Examples
        --------
        >>> queue = node_in("A: station ( lambda = 1  mu = 1  nu = 1  on_loss[B] = 1 ) B: station (mu = 1)")
        >>> show_action(lambda step: queue.turn_away(Job(), step, queue.on_loss))
        count A.loss_rate
        B.Length += 1
        """
        step.count(self.counter("loss_rate", job.kind))
        self.wiring.draft.records.turn_away(self, self.class_name(job.kind), step)
        self.divert(job, step, arcs, lambda: self._lost(job, step))

    def count_as_lost(self, job: Job, step: Step) -> None:
        """End a job as one that the `System` has lost, without counting it at this node.

        Parameters
        ----------
        job
            The job.
        step
            The update.

        Examples
        --------
        >>> queue = node_in("Q: station ( lambda = 1  mu = 2 )")
        >>> ((_, _, update),) = variants(lambda step: queue.count_as_lost(Job(), step), TRUE, None)
        >>> [statement.counter.name for statement in update]
        ['System.losses']
        """
        self._lost(job, step)

    def divert(self, job: Job, step: Step, arcs: Sequence[Arc], otherwise: Callable[[], None]) -> None:
        """Send a job along the arcs of an attribute such as `on_abandon`.

        Parameters
        ----------
        job
            The job.
        step
            The update.
        arcs
            The attribute's value.
        otherwise
            What to do with a job that takes none of them.

        Examples
        --------
        >>> queue = node_in("A: station ( lambda = 1  mu = 1  nu = 1  on_loss[B] = 1 ) B: station (mu = 1)")
        >>> show_action(lambda step: queue.divert(Job(), step, queue.on_loss, lambda: None))
        B.Length += 1
        """

        def go(edge: Edge) -> None:
            if edge.target is None and not edge.via:
                otherwise()
            else:
                edge.send(step, job)

        follow(flattened(self.detours(arcs, job)), step, go)

    def follows_tagged_job(self, whole_system: bool) -> bool:
        """Say whether a tagged job keeps its mark here, so that it can be followed.

        Parameters
        ----------
        whole_system
            True if it is followed through the whole system, and false if at this node alone.

        Returns
        -------
        bool
            By default, true only for a job that passes a transparent node on its way through the system.

        Examples
        --------
        >>> node_in("Q: station ( lambda = 1  mu = 2 )").follows_tagged_job(whole_system=False)
        True
        """
        return super()._follows_tags(whole_system)

    def _follows_tags(self, whole_system: bool) -> bool:
        return self.follows_tagged_job(whole_system)

    @classmethod
    def without_order(cls, declaration: Node, centre: Centre) -> Node:
        """Rewrite a declaration so that the order of its waiting jobs need not be stored.

        `auto` asks this of a centre whose jobs all come from Poisson streams outside. The classes of its
        waiting jobs are then independent, so serving them in random order changes no distribution of the
        counts.

        Parameters
        ----------
        declaration
            The node as the model declares it.
        centre
            What the node has added to the outline.

        Returns
        -------
        Node
            A declaration with fewer states; by default the same one.

        Examples
        --------
        >>> node, centre = Node("Q", "belt"), Centre("Q", "Q", "FCFS", 1, {0: Service(1)})
        >>> WiredNodeType.without_order(node, centre) is node
        True
        """
        return declaration
