"""A node's components and transition classes."""

from tcgen._model.construction.step import Action, Step
from tcgen._model.expr import Component, Expr, Operand, as_condition, as_expr, as_number
from tcgen._network.network import Ref

from .base import NodeBase


class NodeState(NodeBase):
    """The part of `NodeType` that declares state and transitions, and serves the interface `change`."""

    def component(
        self, name: str, up_to: float, initial: int = 0, low: int = 0, private: bool = False
    ) -> Component:
        """Declare an integer of the state, in `declare`.

        Parameters
        ----------
        name
            A model reads and sets it as `Node.name`.
        up_to
            Its greatest value, which may be `UNBOUNDED`.
        initial
            Its value at the start.
        low
            Its least value.
        private
            If true, a model can neither read nor set it.

        Returns
        -------
        Component
            The component.

        Examples
        --------
        >>> class Lamp(NodeType):
        ...     name = "lamp"
        ...
        ...     def declare(self):
        ...         self.on = self.component("On", up_to=1)
        >>> node_in("L: lamp ( )", Lamp).on
        L.On
        """
        component = self._net.draft.component(self, name, up_to, initial, low)
        if not private:
            self._net.scope.publish(self.label, name, component, settable=True)
        return component

    def publish(self, name: str, value: Operand) -> None:
        """Let a model read an expression as `Node.name`.

        Parameters
        ----------
        name
            The name after the dot.
        value
            The expression.

        Examples
        --------
        >>> queue = node_in("Q: station ( lambda = 1  mu = 2  nu = 5 )")
        >>> queue.publish("Free", 5 - queue.value(Ref("Q", "Length")))
        >>> queue.value(Ref("Q", "Free"))
        5 - Q.Length
        """
        self._net.scope.publish(self.label, name, as_expr(value))

    def value(self, expr: Operand, kind: int | None = None) -> Expr:
        """Resolve the names in an expression, such as an attribute's value. The state is known in `define`.

        Parameters
        ----------
        expr
            The expression.
        kind
            The job class that `job.x` in it reads.

        Returns
        -------
        Expr
            The expression over the model's components.

        Examples
        --------
        >>> node_in("Q: station ( lambda = 1  mu = 2 )").value(Ref("Q", "mu") * Ref("Q", "Length"))
        2 * Q.Length
        """
        return self._net.scope.resolve(as_expr(expr), kind)

    def transition(self, name: str, guard: Operand, rate: Operand, update: Action) -> None:
        """Declare a transition class, in `define`.

        Parameters
        ----------
        name
            What happens, for listings and messages.
        guard
            The condition under which it can.
        rate
            Its rate, which may depend on the state.
        update
            `update(step)` says what a firing does.

        Examples
        --------
        >>> class Lamp(NodeType):
        ...     name = "lamp"
        ...
        ...     def declare(self):
        ...         self.on = self.component("On", up_to=1)
        ...
        ...     def define(self):
        ...         self.transition("flips", True, 2, lambda step: step.set(self.on, 1 - self.on))
        >>> tcgen.load("m.qn", text="L: lamp ( )", plugins=[Lamp]).generate()
        <Chain of m.qn: 2 states, 2 transitions>
        """
        self._net.draft.add_classes(
            self, name, as_condition(self.value(guard)), as_number(self.value(rate)), update
        )

    def made_room(self, component: Component, step: Step, places: int = 1) -> None:
        """Record that a component has changed so that blocked jobs may be able to move.

        Parameters
        ----------
        component
            One of those that decide this node's `may_send`.
        step
            The update in which it has changed.
        places
            The most jobs that can move now.

        Examples
        --------
        >>> queue = node_in('''B: station ( mu = 1  nu = 1 )
        ...     A: station ( lambda = 1  mu = 1  blocking = BAS  t[B] = 1 )''')
        >>> length = queue.may_change(Ref("B", "Length"))
        >>> def vacate(step):
        ...     step.set(length, 0)
        ...     queue.made_room(length, step)
        >>> show_action(vacate)
        B.Length = 0
        let c1 = A.Blocked > 0 and B.Length < 1
        if c1: A.Blocked -= 1; A.Length -= 1; count A.throughput; B.Length += 1
        """
        for listener in self._net.draft.on_room:
            listener(component, step, places)

    def may_change(self, member: Ref) -> Expr:
        """Answer the inquiry of the interface `change`.

        Parameters
        ----------
        member
            A part of this node's state.

        Returns
        -------
        Expr
            Its present value.

        Examples
        --------
        >>> node_in("X: component ( high = 3 )").may_change(Ref("X"))
        X
        """
        return self._net.scope.state(self.label, member)

    def change(self, member: Ref, value: Expr, step: Step) -> None:
        """Carry out the operation of the interface `change`: give a part of the state a new value.

        Parameters
        ----------
        member
            A part of this node's state.
        value
            Its new value.
        step
            The update.

        Examples
        --------
        >>> node = node_in("X: component ( high = 3 )")
        >>> show_action(lambda step: node.change(Ref("X"), as_expr(2), step))
        X = 2
        """
        component = self._net.scope.settable(self.label, member)
        step.set(component, value)
        self.made_room(component, step)
