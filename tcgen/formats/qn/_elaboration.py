"""From the statements of `.qn` files to a flat network: includes, parameters, arrays and submodels."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location, suggest
from tcgen._io.model_file import ModelFile
from tcgen._io.parameters import Overrides
from tcgen._model.expr import Expr, as_expr
from tcgen._network.attributes import attributes_of, spellings_of
from tcgen._network.binding import plain_key
from tcgen._network.everyday import as_declared
from tcgen._network.names import Names
from tcgen._network.network import DETOURS, Link, Network, Node, Ref, Route, Setting, UserMeasure
from tcgen._network.symbols import too_many_nodes

from .._parsing import location_of
from ._syntax import parse
from ._values import Budget, Syntax, Values, name_of

_DEEPEST = 50
#: Bound to an external name, it lets the jobs that are sent there leave the network.
_NOWHERE = "none"


def _detour(setting: Setting) -> str:
    """The node to which a setting such as `on_loss` leads; empty for any other setting."""
    return str(plain_key(setting.index[0])) if setting.index and setting.name.casefold() in DETOURS else ""


class Statement(NamedTuple):
    tree: Any
    file: str

    @property
    def place(self) -> Location:
        return location_of(self.tree, self.file)


@dataclass(eq=False)
class _Parameter:
    name: str
    place: Location
    tree: Syntax | None
    value: Expr | None = None
    open: bool = False


@dataclass(eq=False)
class _Scope:
    """The model, or one instance of a submodel. The full names of its own nodes begin with `prefix`."""

    prefix: str = ""
    outer: "_Scope | None" = None
    depth: int = 0
    parameters: Names[_Parameter] = field(default_factory=lambda: Names("parameter"))
    own: Names[str] = field(default_factory=lambda: Names("name"))
    externals: dict[str, list[str]] = field(default_factory=dict)

    def qualify(self, parts: list[str]) -> list[str]:
        base, bracket, index = parts[0].partition("[")
        if (bound := self.externals.get(base.casefold())) is not None and self.own.exactly(base) is None:
            return [*bound[:-1], bound[-1] + bracket + index, *parts[1:]]
        return (
            [self.prefix + parts[0], *parts[1:]] if self.prefix and self.own.get(base) is not None else parts
        )


class Elaboration:
    """Builds `network`. `values` then evaluates further text, such as a condition, at the top level.

    The parameters in `symbols` are given those expressions in place of their numbers.
    """

    def __init__(
        self, model_file: ModelFile, overrides: Overrides, symbols: Mapping[str, Expr] | None = None
    ) -> None:
        self._request, self._overrides, self._symbols = model_file, overrides, symbols or {}
        self._budget = Budget()
        self._submodels: Names[list[Statement]] = Names("submodel")
        #: For each instance, the names that it exports; the first is where jobs sent to the instance go.
        self._exports: dict[str, list[str]] = {}
        self._senders: list[tuple[str, str, Location | None]] = []
        self._read: set[str] = set()
        self._text_left = limits.TEXT_BYTES
        self._chain = 0
        self.network = Network(model_file.path, root=model_file.root)
        self._top = _Scope()
        self._run(list(self._statements(model_file.read_text(), model_file.path, ())), self._top, {})
        self._resolve_instances()

    @property
    def parameters(self) -> dict[str, Expr]:
        return {each.name: self._value(self._top, each, each.place) for each in self._top.parameters.values()}

    def values(self, file: str, scope: _Scope | None = None) -> Values:
        inner = scope or self._top
        return Values(
            file,
            lambda name, place: self._lookup(inner, name, place),
            inner.qualify,
            budget=self._budget,
            takes_text=self._takes_text,
        )

    def _takes_text(self, distribution: str, keyword: str) -> bool:
        if not self._request.registry.has("distribution", distribution):
            return False
        kind = self._request.registry.find("distribution", distribution)
        name = spellings_of(kind).get(keyword.casefold())
        return name is not None and attributes_of(kind)[name].kind == "text"

    def _statements(self, text: str, file: str, including: tuple[str, ...]) -> Iterator[Statement]:
        """A file's statements, with those of the files that it includes. A file is read only once."""
        self._text_left -= len(text)
        if self._text_left < 0 or len(including) > _DEEPEST:
            cause = f"the includes are past the limit of {limits.TEXT_BYTES // 2**20} MB or {_DEEPEST} levels"
            raise LimitError(cause, "Include less.", Location(file))
        including = (*including, os.path.realpath(file))
        self._read.add(including[-1])
        for tree in parse(text, file).children:
            statement = Statement(tree, file)
            if statement.tree.data == "submodel":
                name, *body = statement.tree.children
                self._submodels.add(name_of(name), [Statement(each, file) for each in body], statement.place)
            elif statement.tree.data == "include":
                path, inner = self._request.included(name_of(statement.tree.children[0]), statement.place)
                if (real := os.path.realpath(path)) in including:
                    cycle = " -> ".join(map(os.path.basename, (*including[including.index(real) :], real)))
                    raise InputError(
                        f"the includes form a cycle: {cycle}", "Remove one of them.", statement.place
                    )
                if real not in self._read:
                    yield from self._statements(inner, path, including)
            else:
                yield statement

    # ----- Parameters

    def _lookup(self, scope: _Scope, name: str, place: Location) -> Expr | None:
        scopes = [scope] if scope is self._top else [scope, self._top]
        for each in scopes:
            if (parameter := each.parameters.exactly(name)) is not None:
                return self._value(each, parameter, place)
        if all(each.own.exactly(name) is None for each in scopes) and name not in self.network.classes:
            for each in scopes:
                if (parameter := each.parameters.get(name)) is not None:
                    return self._value(each, parameter, place)
        return None

    def _value(self, scope: _Scope, parameter: _Parameter, place: Location) -> Expr:
        if scope is self._top and parameter.name in self._symbols:
            return self._symbols[parameter.name]
        if parameter.value is None:
            if parameter.open or self._chain > limits.NESTING:
                cause = (
                    f"{parameter.name} is defined in terms of itself, or through over {limits.NESTING} others"
                )
                raise InputError(cause, "Give one of them a number.", place)
            given = self._overrides.get(parameter.name) if scope is self._top else None
            if given is None and parameter.tree is None:
                how = (
                    f"--set {parameter.name}=VALUE"
                    if scope is self._top
                    else f"{parameter.name} = ... in each instance"
                )
                raise InputError(
                    f"the parameter {parameter.name} has no value",
                    f"Give it one with {how}.",
                    parameter.place,
                )
            parameter.open, self._chain = True, self._chain + 1
            value = as_expr(given or 0)
            if given is None and parameter.tree is not None:
                values = self.values(parameter.place.file, scope)
                if not self._symbols or (value := values.expr(parameter.tree)).is_constant:
                    value = as_expr((given := values.constant(parameter.tree)) or 0)
            parameter.value, self._chain = value, self._chain - 1
            if scope is self._top:
                self._overrides.get(parameter.name, given)
        return parameter.value

    # ----- Statements

    def _run(self, statements: list[Statement], scope: _Scope, arguments: dict[str, Setting]) -> None:
        for statement in statements:
            self._declare(statement, scope, arguments)
        for setting in arguments.values():
            known = [*scope.parameters, *scope.externals]
            cause = f"{scope.prefix[:-1]} has no parameter or external name {setting.name}"
            raise InputError(cause, suggest(setting.name, known), setting.place)
        for parameter in scope.parameters.values():
            self._value(scope, parameter, parameter.place)
        for statement in sorted(statements, key=lambda each: each.tree.data != "classes"):
            if action := getattr(self, f"_{statement.tree.data}", None):
                action(statement.tree.children, self.values(statement.file, scope), scope)

    def _declare(self, statement: Statement, scope: _Scope, arguments: dict[str, Setting]) -> None:
        """Note the names that a statement introduces, so that the order of statements does not matter."""
        kind, children = statement.tree.data, statement.tree.children
        inside = scope is not self._top
        if kind in (("include", "submodel", "classes", "time") if inside else ("external", "export")):
            where = "at the top level" if inside else "in a submodel"
            raise InputError(f"`{kind}` can stand only {where}", "Move it there.", statement.place)
        if kind == "param":
            for token, tree in (each.children for each in children):
                parameter = _Parameter(name_of(token), location_of(token, statement.file), tree)
                scope.parameters.add(parameter.name, parameter, parameter.place)
                if not inside:
                    self.network.parameters.append(parameter.name)
                elif setting := arguments.pop(parameter.name.casefold(), None):
                    if not isinstance(setting.value, Expr):
                        raise InputError(
                            f"{setting.name} must be a number", "Give its mean or rate.", setting.place
                        )
                    parameter.value = setting.value
        elif kind in ("node", "measure"):
            base = name_of(children[0].children[0].children[0])
            if scope.own.exactly(base) is None:
                scope.own.add(base, base)
        elif kind == "external" and scope.outer is not None:
            for name in map(name_of, children):
                setting = arguments.pop(name.casefold(), None)
                if setting and not isinstance(setting.value, Ref):
                    raise InputError(
                        f"{name} must name a node", f"Write {name} = Node, or none.", setting.place
                    )
                scope.externals[name.casefold()] = (
                    [str(setting.value.data)]
                    if setting and isinstance(setting.value, Ref)
                    else scope.outer.qualify([name])
                )
        elif kind == "export":
            self._exports[scope.prefix[:-1]] += map(name_of, children)

    def _classes(self, paths: list[Syntax], values: Values, _scope: _Scope) -> None:
        self.network.classes += [inner.name(path) for path in paths for inner in values.each(path)]

    def _time(self, children: list[Any], values: Values, _scope: _Scope) -> None:
        if children[0].casefold() not in ("discrete", "continuous"):
            raise InputError(
                f"time cannot be {children[0]}", "Write discrete or continuous.", values.place(children[0])
            )
        self.network.discrete = children[0].casefold() == "discrete"

    def _measure(self, children: list[Any], values: Values, _scope: _Scope) -> None:
        path, tree = children
        for inner in values.each(path):
            self.network.measures.append(UserMeasure(inner.name(path), inner.expr(tree), inner.place(path)))

    def _initialize(self, entries: list[Syntax], values: Values, _scope: _Scope) -> None:
        for path, tree in (entry.children for entry in entries):
            self.network.initial += [(inner.ref(path), inner.constant(tree)) for inner in values.each(path)]

    def _link(self, children: list[Any], values: Values, scope: _Scope) -> None:
        opening, first, second, interface, body = children
        for inner in values.each(first, second):
            settings, routes = self._body(body, inner, scope)
            if routes:
                raise InputError("a link has no routes", "Move them to a node.", routes[0].place)
            ends, place = (inner.name(first), inner.name(second)), inner.place(opening)
            if _NOWHERE not in map(str.casefold, ends):
                self._senders += [(scope.prefix, end, place) for end in ends]
                self.network.links.append(Link(*ends, name_of(interface), tuple(settings), place))

    def _node(self, children: list[Any], values: Values, scope: _Scope) -> None:
        path, type_token, body = children
        type_name, place = name_of(type_token), values.place(path)
        submodel = self._submodels.get(type_name)
        if submodel is None and not self._request.registry.has("node type", type_name):
            known = [*self._submodels, *self._request.registry.names("node type")]
            raise InputError(
                f"there is no node type {type_name}",
                suggest(type_name, known, "types"),
                values.place(type_token),
            )
        for inner in values.each(path):
            name = inner.name(path)
            if len(self.network.nodes) + len(self._exports) >= limits.NODES:
                raise too_many_nodes(place)
            settings, routes = self._body(body, inner, scope)
            if submodel is None:
                node_type = self._request.registry.find("node type", type_name)
                settings = [as_declared(node_type, each) for each in settings]
                self.network.nodes.append(Node(name, type_name, settings, routes, place))
                continue
            if routes or any(setting.index for setting in settings):
                cause = (
                    f"{name} is an instance of {type_name}, which takes parameters and external names only"
                )
                raise InputError(cause, "Bind an external name, as in Next = Db.", place)
            if scope.depth >= _DEEPEST:
                cause = f"submodels nest past the limit of {_DEEPEST}: {type_name} may contain itself"
                raise LimitError(cause, "Remove the instance that closes the cycle.", place)
            if name in self._exports:
                raise InputError(f"the instance {name} is declared twice", "Rename or remove one.", place)
            self._exports[name] = []
            self._budget.left -= len(submodel)
            self._run(
                submodel, _Scope(f"{name}.", scope, scope.depth + 1), {s.name.casefold(): s for s in settings}
            )

    def _body(self, body: Syntax | None, values: Values, scope: _Scope) -> tuple[list[Setting], list[Route]]:
        settings, routes = [], []
        seen = set()
        for name, source, indices, tree in (setting.children for setting in (body.children if body else ())):
            for inner in values.each(source, indices):
                place = inner.place(name)
                keys = tuple(inner.key(index) for index in (indices.children if indices else ()))
                if name.casefold() != "t" or not keys:
                    if source is not None and name.casefold() not in (*DETOURS, "only", "others"):
                        raise InputError("only a route has an arrow", "Write t[Class -> Node].", place)
                    of_class = source and plain_key(inner.key(source))
                    setting = Setting(str(name), inner.given(tree), keys, place, of_class)
                    if not (scope.prefix and _detour(setting).casefold() == _NOWHERE):
                        settings.append(setting)
                    continue
                if len(keys) > 2 or not isinstance(keys[0], Ref):
                    raise InputError(
                        "a route names a node, and perhaps a class", "Write t[Node] or t[Node, Class].", place
                    )
                target, arrives_as = str(keys[0].data), plain_key(keys[1]) if keys[1:] else None
                route = Route(
                    target, inner.expr(tree), source and plain_key(inner.key(source)), arrives_as, place
                )
                if (key := (target, route.source, arrives_as)) in seen and not (scope.prefix or inner.bound):
                    raise InputError(f"the route to {target} is given twice", "Add the two up.", place)
                seen.add(key)
                if target.casefold() != _NOWHERE or not scope.prefix:
                    routes.append(route)
                    if not any(target == ".".join(bound) for bound in scope.externals.values()):
                        self._senders.append((scope.prefix, target, place))
        return settings, routes

    # ----- Instances as targets

    def _entry(self, name: str, place: Location | None) -> str:
        while name in self._exports:
            if not self._exports[name]:
                raise InputError(f"{name} exports no node", "Add `export Name` to its submodel.", place)
            name = f"{name}.{self._exports[name][0]}"
        return name

    def _resolve_instances(self) -> None:
        for prefix, target, place in self._senders if self._exports else ():
            for end in (at for at, sign in enumerate(target) if sign == "."):
                instance, inner = target[:end], target[end + 1 :].split(".")[0].partition("[")[0]
                exported = self._exports.get(instance)
                outside = not prefix.startswith(target[: end + 1])
                if exported is not None and outside and inner.casefold() not in map(str.casefold, exported):
                    raise InputError(
                        f"{instance} does not export {inner}",
                        suggest(inner, exported, "exported names"),
                        place,
                    )
        for node in self.network.nodes if self._exports else ():
            node.settings = [
                replace(each, index=(Ref(self._entry(target, each.place), place=each.place), *each.index[1:]))
                if (target := _detour(each)) in self._exports
                else each
                for each in node.settings
            ]
            node.routes = [
                replace(route, target=self._entry(route.target, route.place)) for route in node.routes
            ]
        self.network.links = [
            replace(
                link, first=self._entry(link.first, link.place), second=self._entry(link.second, link.place)
            )
            for link in self.network.links
        ]
