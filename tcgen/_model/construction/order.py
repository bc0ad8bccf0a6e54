"""The order of the jobs in a queue, packed into components."""

import math
from collections.abc import Callable, MutableMapping, Sequence
from typing import NamedTuple

from tcgen._base.errors import LimitError, Location, OutgrownError

from ..expr import ZERO, Component, Expr, Operand, as_expr, call, maximum, minimum
from .step import Step

# Words of this size are integers in every language that a model can be exported to.
_WORD_BITS = 30
# A bound up to this is laid out in full. A longer sequence starts short, and is widened if it must be.
_LAID_OUT = 500
_LONGEST = 20_000


class Keeper(NamedTuple):
    """The node that stores an `Order`.

    Attributes
    ----------
    label, place
        The node's name and its declaration.
    room
        The tokens that a sequence without a bound has room for.
    component
        `component(name, high)` declares a component.
    without_order, shorter
        The remedies for a sequence that is too long to lay out, and for one that overflows.
    """

    label: str
    place: Location | None
    room: int
    component: Callable[[str, int], Component]
    without_order: str = "Use a discipline that needs no order, such as PS, or --method mva."
    shorter: str = "Give it a capacity (nu), or lower its load."


class Order:
    """A sequence of tokens, such as the classes of waiting jobs, as the digits of a few components.

    The first token is the lowest digit of the first component, and unused digits are 0. The owner keeps the
    length. `order[i]` is the expression for the token at a position from 0.

    Parameters
    ----------
    keeper
        The owner.
    name
        The stem of the components' names.
    sorts
        The tokens are 0 to sorts - 1.
    bound
        The greatest length, which may be infinite.
    at_start
        The length in the initial state.
    """

    def __init__(self, keeper: Keeper, name: str, sorts: int, bound: float, at_start: int = 0) -> None:
        self._keeper, self._bound = keeper, bound
        self.room = int(bound if bound <= _LAID_OUT else min(bound, at_start + keeper.room))
        if self.room > _LONGEST:
            cause = f"{keeper.label} would keep the order of more jobs than the limit of {_LONGEST:,}"
            raise LimitError(cause, keeper.without_order, keeper.place)
        self._bits = (sorts - 1).bit_length()
        self._digits = _WORD_BITS // max(self._bits, 1)
        words = math.ceil(self.room / self._digits) if self._bits else 0
        sizes = [min(self._digits, self.room - word * self._digits) for word in range(words)]
        self._words = [
            keeper.component(f"{name}[{word + 1}]" if words > 1 else name, self._weight(size) - 1)
            for word, size in enumerate(sizes)
        ]

    def _weight(self, digit: int) -> int:
        return 1 << self._bits * digit

    def _shift(self, digit: Expr) -> Expr:
        return call("pow2", self._bits * digit)

    def __getitem__(self, position: int) -> Expr:
        if not self._words or position >= self.room:
            return ZERO
        word, digit = divmod(position, self._digits)
        return self._words[word] // self._weight(digit) % self._weight(1)

    def replace(self, position: int, old: int, new: int, step: Step) -> None:
        """Change a token whose value is known.

        Parameters
        ----------
        position
            Its position from 0.
        old, new
            The value that it has, and the one that it gets.
        step
            The update.

        Examples
        --------
        >>> order = Order(Keeper("Q", None, 9, lambda name, high: Component(name, 0, high)), "Line", 2, 3)
        >>> show_action(lambda step: order.replace(2, 0, 1, step))
        Line += 4
        """
        if old != new:
            word, digit = divmod(position, self._digits)
            step.add(self._words[word], (new - old) * self._weight(digit))

    def append(self, token: int, length: Expr, step: Step) -> None:
        """Add a token at the end.

        Parameters
        ----------
        token
            Its value.
        length
            The number of tokens before.
        step
            The update.

        Examples
        --------
        >>> order = Order(Keeper("Q", None, 9, lambda name, high: Component(name, 0, high)), "Line", 2, 3)
        >>> show_action(lambda step: order.append(1, as_expr(2), step))
        Line += 4
        """
        self._check_room(length, step)
        for number, word in enumerate(self._words if token else ()):
            with step.when(len(self._words) == 1 or length // self._digits == number):
                step.add(word, token * self._shift(maximum(length, 0) % self._digits))

    def prepend(self, token: int, length: Expr, step: Step) -> None:
        """Add a token at the front.

        Parameters
        ----------
        token
            Its value.
        length
            The number of tokens before.
        step
            The update.

        Examples
        --------
        >>> order = Order(Keeper("Q", None, 9, lambda name, high: Component(name, 0, high)), "Line", 2, 3)
        >>> show_action(lambda step: order.prepend(1, as_expr(2), step))
        Line = 2 * Line + 1
        """
        self._check_room(length, step)
        top = self._weight(self._digits - 1)
        for number, word in reversed(list(enumerate(self._words))):
            carry = self._words[number - 1] // top if number else token
            step.set(word, word % top * self._weight(1) + carry)

    def remove(self, position: Operand, step: Step) -> None:
        """Take a token out, and close the gap.

        Parameters
        ----------
        position
            Its position from 0, which may depend on the state.
        step
            The update.

        Examples
        --------
        >>> order = Order(Keeper("Q", None, 9, lambda name, high: Component(name, 0, high)), "Line", 2, 3)
        >>> show_action(lambda step: order.remove(0, step))
        Line = floor(Line / 2)
        """
        for number, word in enumerate(self._words):
            offset = as_expr(position) - number * self._digits
            digit = minimum(maximum(offset, 0), self._digits - 1)
            kept = word % self._shift(digit) + word // self._shift(digit + 1) * self._shift(digit)
            carry = self[(number + 1) * self._digits] * self._weight(self._digits - 1)
            with step.when(offset < self._digits):
                # The remainder changes no value. It keeps the known range from growing along a cascade.
                step.set(word, kept + carry if digit.is_constant else (kept + carry) % (word.high + 1))

    def preset(self, tokens: Sequence[int], state: MutableMapping[Component, int]) -> None:
        """Put the initial sequence into the initial state.

        Parameters
        ----------
        tokens
            The sequence.
        state
            The initial value of each component, which is changed in place.

        Examples
        --------
        >>> line = Component("Line", 0, 7)
        >>> state = {line: 0}
        >>> Order(Keeper("Q", None, 9, lambda name, high: line), "Line", 2, 3).preset([1, 0, 1], state)
        >>> state
        {Line: 5}
        """
        for position, token in enumerate(tokens if self._words else ()):
            word, digit = divmod(position, self._digits)
            state[self._words[word]] += token * self._weight(digit)

    def _check_room(self, length: Expr, step: Step) -> None:
        if self._words and self.room < self._bound:
            with step.when(length >= self.room):
                keeper = self._keeper
                cause = f"more than {self.room:,} jobs wait in order at {keeper.label}, which may be unstable"
                step.refuse(cause, keeper.shorter, keeper.place, OutgrownError)
