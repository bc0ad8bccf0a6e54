"""What the names in a network's expressions stand for."""

import math
from typing import Any

from tcgen._base import limits
from tcgen._base.errors import InputError, suggest
from tcgen._model.expr import ZERO, Component, Expr, as_expr
from tcgen._model.model import Timetable
from tcgen._model.trees import substitute
from tcgen._network.attributes import attributes_of, spellings_of
from tcgen._network.binding import plain_key
from tcgen._network.everyday import is_time
from tcgen._network.network import Call, Node, Ref, Scheduled, refs_in
from tcgen._network.symbols import Symbols

#: In `job.size`, the job that is being served or routed.
JOB = "job"


class Scope:
    """Resolves references: to attributes at any time, and to the state once the nodes have declared it."""

    def __init__(self, symbols: Symbols[Any]) -> None:
        self.has_state = False
        self.timetable: Timetable | None = None
        self._symbols = symbols
        self._members: dict[str, dict[str, tuple[str, Expr, bool]]] = {}
        self._open: list[object] = []

    def publish(self, node: str, member: str, value: Expr, settable: bool = False) -> None:
        self._members.setdefault(node, {})[member.casefold().replace(" ", "")] = member, value, settable

    def resolve(self, expr: Expr, job_class: int | None = None) -> Expr:
        """The expression with every reference replaced that can be by now."""
        if expr.is_constant:
            return expr
        refs = refs_in(expr)
        return substitute(expr, {ref: self._meaning(ref, job_class) for ref in refs}) if refs else expr

    def state(self, node: str, ref: Ref) -> Expr:
        """A part of a node's state."""
        return self._member(node, ref)[1]

    def settable(self, node: str, ref: Ref) -> Component:
        """A component that a model may set."""
        _, value, settable = self._member(node, ref)
        if not settable or not isinstance(value, Component):
            raise InputError(
                f"{ref.data} can only be read", "Set one of the node's own components.", ref.place
            )
        return value

    def split(self, ref: Ref) -> tuple[Node, Ref]:
        """The node that a reference names. `A.B[1]` may be a node's whole name, or a member of the node A."""
        whole = self._symbols.declared.get(ref.data)
        if whole is not None:
            return whole, Ref(whole.name, place=ref.place)
        return self._symbols.declared.find(ref.node, ref.place), ref

    def _meaning(self, ref: Ref, job_class: int | None) -> Expr:
        symbols = self._symbols
        if isinstance(ref, Scheduled):
            return ref.schedule.over(self.timetable) if self.timetable else ref
        if ref.node.casefold() == JOB and ref.member and symbols.declared.exactly(ref.node) is None:
            return self._of_job(ref, job_class)
        if symbols.declared.exactly(ref.data) is None:
            if (measure := symbols.measures.get(ref.data)) is not None and measure not in self._open:
                return self._within(measure, ref, measure.value, job_class)
            if (number := symbols.class_numbers.get(ref.data)) is not None:
                return as_expr(number + 1)
        if not ref.member and symbols.declared.get(ref.node) is None:
            known = [*symbols.network.parameters, *symbols.declared, *symbols.measures, *symbols.classes]
            raise InputError(f"{ref.data} is not defined", suggest(ref.data, known), ref.place)
        node, ref = self.split(ref)
        value = self._attribute(node, ref, job_class) if ref.member else None
        if value is not None:
            return value
        return (
            self.state(node.name, ref) if self.has_state else Ref(node.name, ref.member, ref.index, ref.place)
        )

    def _within(self, definition: object, ref: Ref, value: Expr, job_class: int | None) -> Expr:
        if definition in self._open or len(self._open) > limits.NESTING:
            cause = f"{ref.data} is defined in terms of itself, or through more than {limits.NESTING} others"
            raise InputError(cause, "Give one of them a number.", ref.place)
        self._open.append(definition)
        try:
            return self.resolve(value, job_class)
        finally:
            self._open.pop()

    def _of_job(self, ref: Ref, job_class: int | None) -> Expr:
        if job_class is None:
            if self.has_state:
                raise InputError(
                    f"{ref.data} has no job here", "Use it in a service rate or a route.", ref.place
                )
            return ref
        if ref.member.casefold() == "class":
            return as_expr(job_class + 1)
        name = self._symbols.classes[job_class] if self._symbols.classes else "ordinary"
        if name not in self._symbols.mobiles:
            cause = f"{ref.data} is read for jobs of the class {name}, which have no attributes"
            raise InputError(cause, "Give that class a value of its own, as in mu[Class] = ...", ref.place)
        return self._meaning(Ref(name, ref.member, ref.index, ref.place), job_class)

    def _attribute(self, node: Node, ref: Ref, job_class: int | None) -> Expr | None:
        cls = self._symbols.registry.find("node type", node.type, node.place)
        spellings, wanted = spellings_of(cls), ref.member.casefold()
        name = spellings.get(wanted, wanted)
        given = [
            each
            for each in node.settings
            if spellings.get(each.name.casefold(), each.name.casefold()) == name
        ]
        for index in (ref.index, ()):
            for setting in given:
                if tuple(map(plain_key, setting.index)) == index:
                    inverse = is_time(wanted) and setting.name.casefold() != wanted
                    if inverse or isinstance(setting.value, Call | tuple | str):
                        raise InputError(
                            f"{ref.data} is not a number", "Refer to a parameter instead.", ref.place
                        )
                    return self._within(setting, ref, as_expr(setting.value), job_class)
        if wanted not in spellings:
            return None
        default = attributes_of(cls)[name].default
        if isinstance(default, int | float) and not given and not math.isnan(default):
            return as_expr(default)
        raise InputError(
            f"{ref.data} has no value", f"Give it one in the declaration of {node.name}.", ref.place
        )

    def _member(self, node: str, ref: Ref) -> tuple[str, Expr, bool]:
        members = self._members.get(node, {})
        text = ref.member + (f"[{','.join(map(str, ref.index))}]" if ref.index else "")
        if (found := members.get(text.casefold().replace(" ", ""))) is not None:
            return found
        if len(ref.index) == 1 and ref.member.casefold() in members:
            entry = self._symbols.nodes[node]
            job_class = entry.class_name(entry.class_number(ref.index[0], ref.place))
            by_class = f"{ref.member}[{job_class}]" if job_class else ref.member
            # A class that never comes to the node has no component there.
            return members.get(by_class.casefold().replace(" ", ""), (by_class, ZERO, False))
        known = [f"{node}.{name}" if name else node for name, _, _ in members.values()]
        cause = f"{node} has no {text}" if text else f"{node} is a node, not a number"
        raise InputError(cause, suggest(ref.data, known, "parts of its state"), ref.place)
