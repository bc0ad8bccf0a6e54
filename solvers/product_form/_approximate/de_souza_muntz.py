"""Linearizer at a lower cost.

Source: de Souza e Silva and Muntz, "A Note on the Computational Cost of the Linearizer Algorithm".
"""

from tcgen.extend.provisional import Role

from .fixed_point import Approximation
from .linearizer import linearizer


class DeSouzaMuntz(Approximation):
    """Linearizer with its sums taken in a cheaper order. The numbers are the same, so both use this order."""

    name = "de-souza-muntz"
    roles = Role.NONE
    solver = linearizer
