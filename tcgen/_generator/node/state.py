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
        """A new integer of the state. Unless it is `private`, a model reads and sets it as `Node.name`."""
        high = None if up_to == float("inf") else int(up_to)
        component = Component(
            f"{self.label}.{name}" if name else self.label, low, high, self.label, self.place
        )
        self._net.draft.state[component] = initial
        if not private:
            self._net.scope.publish(self.label, name, component, settable=True)
        return component

    def publish(self, name: str, value: Operand) -> None:
        """Let a model read an expression as `Node.name`."""
        self._net.scope.publish(self.label, name, as_expr(value))

    def value(self, expr: Operand, kind: int | None = None) -> Expr:
        """An expression with its names resolved, in `define`. `job.x` in it reads the class `kind`."""
        return self._net.scope.resolve(as_expr(expr), kind)

    def transition(self, name: str, guard: Operand, rate: Operand, update: Action) -> None:
        """Add a transition class; `update(step)` says what a firing does."""
        self._net.draft.add_classes(
            self, name, as_condition(self.value(guard)), as_number(self.value(rate)), update
        )

    def made_room(self, component: Component, step: Step, places: int = 1) -> None:
        """Record that a component has changed so that blocked jobs may be able to move."""
        for listener in self._net.draft.on_room:
            listener(component, step, places)

    def may_change(self, member: Ref) -> Expr:
        """The present value of a part of its state."""
        return self._net.scope.state(self.label, member)

    def change(self, member: Ref, value: Expr, step: Step) -> None:
        """Give a part of its state a new value."""
        component = self._net.scope.settable(self.label, member)
        step.set(component, value)
        self.made_room(component, step)
