"""Checks that try a plug-in against what it declares, and helpers to look at a node. All are provisional.

The tests of tcgen run the same checks on every built-in method and node type.
"""

from ._inspection import countdown_of, node_in, problem_of, show_action, show_job_action
from ._methods import check_method
from ._node_types import check_node_type

__all__ = [
    "check_method",
    "check_node_type",
    "countdown_of",
    "node_in",
    "problem_of",
    "show_action",
    "show_job_action",
]
