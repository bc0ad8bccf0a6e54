"""What a plug-in imports: the bases of node types, interfaces, distributions, methods and formats.

These names are promised: a plug-in that is written against them keeps working in later releases. The types
that `Method` and `Format` are handed are in `tcgen.extend.provisional`, and may still change.

The examples in the docstrings assume `import tcgen`, and the names of this module, of
`tcgen.extend.provisional` and of `tcgen.extend.provisional.testing`.
"""

from tcgen._generator.interface import Interface
from tcgen._generator.jobs import Job
from tcgen._generator.node.node_type import NodeType
from tcgen._io.format import Format
from tcgen._methods.method import Method
from tcgen._model.construction.step import Step
from tcgen._model.expr import Component, Expr, all_of, any_of, maximum, minimum, total, where
from tcgen._model.model import Model, Reward
from tcgen._model.transitions import TransitionClass
from tcgen._network.attributes import UNBOUNDED, ByClass, attribute
from tcgen._network.outline import Centre, Obstacle, Outline, Service, Visit
from tcgen._times.timing import Distribution, Move, Timing

__all__ = [
    "UNBOUNDED",
    "ByClass",
    "Centre",
    "Component",
    "Distribution",
    "Expr",
    "Format",
    "Interface",
    "Job",
    "Method",
    "Model",
    "Move",
    "NodeType",
    "Obstacle",
    "Outline",
    "Reward",
    "Service",
    "Step",
    "Timing",
    "TransitionClass",
    "Visit",
    "all_of",
    "any_of",
    "attribute",
    "maximum",
    "minimum",
    "total",
    "where",
]
