"""The diagram of a model: a network's nodes and routes, or a layered model's tasks."""

from tcgen._base.errors import NotApplicableError
from tcgen._base.plugins import Registry
from tcgen._generator.node.node_type import NodeType
from tcgen._model.expr import Expr, as_expr
from tcgen._network.appearance import appearance_of
from tcgen._network.binding import plain_key
from tcgen._network.names import Names
from tcgen._network.network import Call, Network, Node, Ref
from tcgen._problem.problem import Problem

from .layout import Arrow, Box, Diagram


def diagram_of(problem: Problem) -> Diagram:
    if problem.description.layered is not None:
        from .layered import layers_diagram

        return layers_diagram(problem.description.layered)
    if problem.description.network is None:
        raise NotApplicableError(
            "only a network has a diagram", "Use `tcgen generate --out chain.dot`.", problem.place
        )
    return network_diagram(problem.description.network, problem.registry)


def network_diagram(network: Network, registry: Registry) -> Diagram:
    names: Names[str] = Names("node")
    for node in network.nodes:
        names.add(node.name, node.name)
    labels: dict[tuple[str, str, bool], list[str]] = {}

    def connect(source: str, target: str, label: str, dashed: bool = False) -> None:
        ends = names.get(source), names.get(target)
        if ends[0] and ends[1]:
            labels.setdefault((ends[0], ends[1], dashed), []).append(label)

    for node in network.nodes:
        for route in node.routes:
            classes = f"{route.source or ''}{'' if route.arrives_as is None else f'→{route.arrives_as}'}"
            connect(node.name, route.target, " ".join(filter(None, [classes, _weight(route.probability)])))
        for setting in node.settings:
            name = setting.name.casefold()
            if setting.index and name in ("input", "inhibit"):
                other, weight = str(plain_key(setting.index[0])), _weight(setting.value)
                connect(
                    other, node.name, weight if name == "input" else f"< {weight or 1}", name == "inhibit"
                )
            elif setting.index and name in ("output", "set"):
                other = str(plain_key(setting.index[0]))
                other = other if names.get(other) else other.rpartition(".")[0]
                connect(
                    node.name, other, _weight(setting.value) if name == "output" else "sets", name == "set"
                )
            elif setting.index and name in ("on_loss", "on_abandon"):
                label = f"{name.replace('_', ' ')} {_weight(setting.value)}".strip()
                connect(node.name, str(plain_key(setting.index[0])), label)
            elif name in ("resource", "at") and isinstance(setting.value, Ref | str):
                connect(node.name, str(plain_key(setting.value)), "", dashed=True)
    for link in network.links:
        flow = names.get(link.second) or "", names.get(link.first) or "", False
        if link.interface.casefold() == "take" and flow in labels:
            labels[flow].append("blocking")
        else:
            connect(link.first, link.second, link.interface, dashed=True)
    arrows = [Arrow(a, b, ", ".join(filter(None, texts)), dashed) for (a, b, dashed), texts in labels.items()]
    return Diagram(
        network.name, [_box(node, registry.find("node type", node.type)) for node in network.nodes], arrows
    )


def _weight(value: object) -> str:
    if not isinstance(value, Expr | int | float):
        return ""
    expr = as_expr(value)
    return (
        "" if expr.is_constant and expr.data == 1 else f"{expr.data:.3g}" if expr.is_constant else repr(expr)
    )


def _box(node: Node, node_type: type[NodeType]) -> Box:
    appearance = appearance_of(node_type)
    shown = [s for s in node.settings if s.name.casefold() in ("discipline", "servers", "nu") and not s.index]
    texts = {s.name: f"by {s.value.name}" if isinstance(s.value, Call) else f"{s.value}" for s in shown}
    facts = [
        text
        if name.casefold() == "discipline"
        else f"{'capacity' if name.casefold() == 'nu' else name} {text}"
        for name, text in texts.items()
    ]
    # A box is taken for a station, so a type of that name need not be spelt out beside its attributes.
    evident = facts and node_type.name == appearance.symbol == "station"
    shape = appearance.shape or ("bar" if node_type.immediate or not node_type.routes_jobs else "box")
    symbol = "delay" if evident and "servers inf" in facts else appearance.symbol
    return Box(node.name, ", ".join(facts if evident else [node.type, *facts]), shape, symbol)
