"""The first states of a chain that is infinite, or too large to generate."""

from dataclasses import replace

import numpy as np

from tcgen._base.errors import LimitError
from tcgen._kernels.layout import Layout
from tcgen._model.model import Model

from .explore import _Explorer
from .space import StateSpace


class _Prefix(_Explorer):
    def _refuse_endless_growth(self) -> None:
        """Refuse nothing, since this search is meant for chains that grow without end."""

    def outcome(self) -> StateSpace | Layout:
        try:
            return self.run()
        except LimitError:
            return self._view()


def first_states(model: Model, count: int) -> tuple[StateSpace, int]:
    """About `count` states in breadth-first order, and how many of them have their transitions.

    The others are the frontier: they seem to lead nowhere, but only because the search has ended.
    """
    found: StateSpace | Layout = Layout.of(model)
    while isinstance(found, Layout):
        found = _Prefix(model, found, count).outcome()
    done = len(found.starts) - 1
    return replace(found, starts=np.pad(found.starts, (0, found.size - done), "edge")), done
