"""What plug-ins may use, but which may still change from one release to the next.

The names in `tcgen.extend` are promised. These are public, and the built-in plug-ins use them, but a release
may rename or reshape them. A package that imports from here should pin its version of tcgen.
"""

from tcgen._base.errors import Location, OutgrownError
from tcgen._generator.node.routing import Edge, RoutingNode, arriving, draw, flattened, follow
from tcgen._generator.storage.countdown import Countdown
from tcgen._generator.wired_node_type import WiredNodeType
from tcgen._generator.wiring import Stop, Wiring
from tcgen._io.format import Conversion, RunRequest
from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen._methods.declarations import Accuracy, Estimate, Form, Question, Role, Rung
from tcgen._methods.options import Options
from tcgen._model.construction.cascades import Immediate
from tcgen._model.construction.order import Keeper, Order
from tcgen._model.construction.step import Action, either, variants
from tcgen._model.expr import FALSE, LARGEST, ONE, TRUE, ZERO, Operand, as_condition, as_expr, as_number, call
from tcgen._model.model import Measure
from tcgen._model.semantics import written_sum
from tcgen._model.timed.model import Turn, Urgency
from tcgen._model.timed.pools import Field, Pool
from tcgen._model.timed.statements import HAND
from tcgen._model.timed.step import sampled
from tcgen._model.trees import evaluate, substitute
from tcgen._model.updates import Assign, Count, Counter
from tcgen._network.appearance import shown_as
from tcgen._network.attributes import Arc, attributes_of
from tcgen._network.network import Call, Network, Node, Ref, Route, Scheduled, Setting, refs_in
from tcgen._network.outline import Cycle, Overflow, Source, Time
from tcgen._numerics.graphs import forward_order
from tcgen._problem.description import Description
from tcgen._problem.networks import describe
from tcgen._problem.problem import Problem
from tcgen._times.general_distribution import GeneralDistribution
from tcgen._times.phases import mixture, phases_for, series, two_moments

__all__ = [
    "FALSE",
    "HAND",
    "LARGEST",
    "ONE",
    "TRUE",
    "ZERO",
    "Accuracy",
    "Action",
    "Arc",
    "Assign",
    "Call",
    "Conversion",
    "Count",
    "Countdown",
    "Counter",
    "Cycle",
    "Description",
    "Edge",
    "Estimate",
    "Field",
    "Form",
    "GeneralDistribution",
    "Immediate",
    "Keeper",
    "Location",
    "Measure",
    "ModelFile",
    "Network",
    "Node",
    "Operand",
    "Options",
    "Order",
    "OutgrownError",
    "Overflow",
    "Overrides",
    "Pool",
    "Problem",
    "Question",
    "Ref",
    "Role",
    "Route",
    "RoutingNode",
    "RunRequest",
    "Rung",
    "Scheduled",
    "Setting",
    "Source",
    "Stop",
    "Time",
    "Turn",
    "Urgency",
    "WiredNodeType",
    "Wiring",
    "arriving",
    "as_condition",
    "as_expr",
    "as_number",
    "attributes_of",
    "call",
    "describe",
    "draw",
    "either",
    "evaluate",
    "flattened",
    "follow",
    "forward_order",
    "mixture",
    "phases_for",
    "refs_in",
    "sampled",
    "series",
    "shown_as",
    "substitute",
    "two_moments",
    "variants",
    "written_sum",
]
