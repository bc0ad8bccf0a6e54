"""Where each component lies in a state that is packed into 64-bit words."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcgen._model.expr import LARGEST, Component
from tcgen._model.model import Model, State

from .ir import Function

_FIRST_GUESS = 7


class Field(NamedTuple):
    word: int
    shift: int
    bits: int


class Layout:
    """The packing of a state into words.

    Each component is stored as its distance from its lowest value, and never straddles two words.
    """

    def __init__(self, bits: Mapping[Component, int]) -> None:
        self.fields: dict[Component, Field] = {}
        used = [0]
        for component, width in bits.items():
            # Looking back over a few words fills most gaps and keeps neighbours near each other.
            recent = range(max(0, len(used) - 4), len(used))
            word = next((word for word in recent if used[word] + width <= 64), len(used))
            if word == len(used):
                used.append(0)
            self.fields[component] = Field(word, used[word] if width else 0, width)
            used[word] += width
        self.words = len(used)

    @classmethod
    def of(cls, model: Model, jobs: int = 0) -> "Layout":
        """Lay out a model. A component with no capacity gets room for `jobs`, and for all at the start."""
        start = {c: value - c.low for c, value in zip(model.components, model.initial, strict=True)}
        population = min(sum(value for c, value in start.items() if not c.capped), LARGEST) or _FIRST_GUESS
        spans = {c: c.high - c.low if c.capped else max(population, start[c], jobs) for c in model.components}
        return cls({component: span.bit_length() for component, span in spans.items()})

    def top(self, component: Component) -> int:
        """The largest value that the component's field can hold."""
        return int(component.low + (1 << self.fields[component].bits) - 1)

    def widened(self, states: Sequence[State]) -> "Layout":
        """A layout that holds these states. All open-ended fields grow, since the others tend to follow."""
        bits = {}
        for index, (component, field) in enumerate(self.fields.items()):
            needed = max(state[index] - component.low for state in states).bit_length()
            wanted = needed + 3 if needed > field.bits else field.bits + 1
            bits[component] = min(wanted, (component.high - component.low).bit_length())
        return Layout(bits)

    def evened(self, families: Sequence[Sequence[Sequence[Component]]]) -> "Layout":
        """A layout in which the corresponding components of like members have the widest of their fields."""
        bits = {component: field.bits for component, field in self.fields.items()}
        for like in (each for family in families for each in zip(*family, strict=True)):
            bits |= dict.fromkeys(like, max(bits[each] for each in like))
        return Layout(bits)

    def holds(self, state: State) -> bool:
        return all(value <= self.top(component) for component, value in zip(self.fields, state, strict=True))

    def pack(self, state: State) -> NDArray[np.uint64]:
        words = [0] * self.words
        for (component, field), value in zip(self.fields.items(), state, strict=True):
            words[field.word] |= (value - component.low) << field.shift
        return np.array(words, np.uint64)

    def column(self, packed: NDArray[np.uint64], component: Component) -> NDArray[np.int64]:
        """One component's value in each row of `packed`."""
        word, shift, bits = self.fields[component]
        stored = (packed[:, word] >> np.uint64(shift)) & np.uint64((1 << bits) - 1)
        return stored.astype(np.int64) + int(component.low)

    def unpack(self, packed: NDArray[np.uint64]) -> NDArray[np.int64]:
        """A row for each row of `packed`, with a column for each component."""
        states = np.empty((len(packed), len(self.fields)), np.int64)
        for index, component in enumerate(self.fields):
            states[:, index] = self.column(packed, component)
        return states

    def load_word(self, code: Function, word: int) -> str:
        return code.pure(f"load i64, ptr {code.element('i64', '%state', word)}")

    def read(self, code: Function, component: Component) -> str:
        """Emit the extraction of a component from the packed state at `%state`."""
        word, shift, bits = self.fields[component]
        value = code.emit(
            f"and i64 {code.emit(f'lshr i64 {self.load_word(code, word)}, {shift}')}, {(1 << bits) - 1}"
        )
        return code.emit(f"add i64 {value}, {component.low}") if component.low else value
