"""The statements that put something out."""

from collections.abc import Callable
from typing import Any, TypeAlias

from lark import Token, Tree

from tcgen._base.errors import InputError, LimitError, Location

from .._language.definition import Definition
from .._language.expressions import Formula
from .._language.tokens import text_of
from .._language.variables import shown, whole
from .outputs import Column, Heading, Listing, Output, Plot, Printed, Report, Table
from .statistics import TITLES, Statistics

Display: TypeAlias = Callable[[], list[Output]]
MOST_PLOTS = 100
MOST_SECTORS = 200


class Displays:
    """Each public method compiles the statement of its name. `charge` counts the numbers that go out."""

    def __init__(
        self, definition: Definition, statistics: Callable[[], Statistics], charge: Callable[[int], None]
    ) -> None:
        self._definition, self._statistics, self._charge = definition, statistics, charge
        self._plots = 0

    def model(self, name: Token | None) -> Display:
        def show() -> list[Output]:
            system = self._definition.system
            system.name = system.name if name is None else text_of(name)
            return [Heading(system.name)]

        return show

    def params(self, part: Any, name: Token | None) -> Display:
        listing = self._definition.params(part, name)

        def show() -> list[Output]:
            self._charge(len(lines := listing()))
            return [Listing(lines)]

        return show

    def print(self, *parts: Any) -> Display:
        items = [item for part in parts for item in self._items(part)]
        return lambda: [Printed([item if isinstance(item, str) else item() for item in items])]

    def _items(self, part: Any) -> list[str | Formula]:
        if isinstance(part, Token):
            return [text_of(part)]
        if part.data != "measured" or part.children[0].data != "all":
            return [self._definition.formula(part)]
        items: list[str | Formula] = []
        for name in TITLES:
            one = Tree("measured", [Tree("statistic", [Token(name, name)]), *part.children[1:]])
            items += [f"{', ' * bool(items)}{name} ", self._definition.formula(one)]
        return items

    def report(self, which: Any, whom: Any, where: Any) -> Display:
        names = list(TITLES) if which.data == "all" else [each.children[0].type for each in which.children]
        classes, sites = self._definition.classes(whom), self._definition.sites(where)

        def one(name: str) -> Report:
            rows = sites()
            self._charge(len(rows) * len(classes))
            statistics = self._statistics()
            if name == "RES":
                centres, values = ["Total"], [[statistics.total(name, [each], rows) for each in classes]]
            else:
                centres = [site.name for site in rows]
                values = [[statistics.value(name, each, site) for each in classes] for site in rows]
            return Report(name, TITLES[name], centres, [each.name for each in classes], values)

        return lambda: [one(name) for name in names]

    def tabulate(self, columns: Any, versus: Any) -> Display:
        table = self._against_numbers(columns, versus)
        return lambda: [Table(*table())]

    def line(self, title: Token, columns: Any, versus: Any) -> Display:
        table, place = self._against_numbers(columns, versus), self._definition.at
        return lambda: self._plot(Plot("line", text_of(title), *table()), place)

    def bar(self, title: Token, columns: Any, labels: Any, axis: Token) -> Display:
        names, place = Column(text_of(axis), list(map(text_of, labels.children))), self._definition.at
        bars = [
            (text_of(each.children[1]), self._labelled(each.children[0], labels)) for each in columns.children
        ]
        return lambda: self._plot(
            Plot("bar", text_of(title), names, [Column(name, values()) for name, values in bars]), place
        )

    def pie(self, title: Token, variable: Any, labels: Any) -> Display:
        names, place = Column("", list(map(text_of, labels.children))), self._definition.at
        sectors = self._labelled(variable, labels)

        def draw() -> list[Output]:
            values = sectors()
            if not (all(value >= 0 for value in values) and any(values)):
                cause = f"a pie cannot be cut into {', '.join(map(shown, values[:10]))}"
                raise InputError(cause, "Its parts must be at least 0, and one more; or use PLOT BAR.", place)
            return self._plot(
                Plot("pie", text_of(title), names, [Column(str(variable.children[0]), values)]), place
            )

        return draw

    def _plot(self, plot: Plot, place: Location) -> list[Output]:
        self._plots += 1
        if self._plots > MOST_PLOTS:
            cause = f"the program draws more plots than the limit of {MOST_PLOTS}"
            raise LimitError(cause, "Move PLOT out of the loop.", place)
        numbers = [v for each in (plot.versus, *plot.columns) for v in each.values if not isinstance(v, str)]
        if any(abs(value) > 1e150 for value in numbers):
            raise InputError("a number above 1e150 cannot be drawn", "Scale the values down.", place)
        return [plot]

    def _values(self, tree: Any) -> Callable[[int], list[float]]:
        """The elements that are set, or as many as are asked for. A subscript fixes their number."""
        (name, subscript), place = tree.children, self._definition.place(tree)
        variable = self._definition.variables.find(name, place)
        count = None if subscript is None else self._definition.formula(subscript)

        def values(at_least: int) -> list[float]:
            if count is None:
                size = max(len(variable.filled()), at_least)
            else:
                size = whole(count(), f"the number of elements of {name}", len(variable.cells), place)
            self._charge(size)
            return [each or 0.0 for each in variable.cells[:size]]

        return values

    def _labelled(self, variable: Any, labels: Any) -> Callable[[], list[float]]:
        values, count, place = self._values(variable), len(labels.children), self._definition.place(variable)
        if count > MOST_SECTORS:
            raise LimitError(
                f"the plot has more labels than the limit of {MOST_SECTORS}", "Use PLOT LINE.", place
            )

        def checked() -> list[float]:
            if len(found := values(count)) != count:
                cause = f"{variable.children[0]} has {len(found)} values for {count} labels"
                raise InputError(cause, "Give each value one label.", place)
            return found

        return checked

    def _against_numbers(self, columns: Any, versus: Any) -> Callable[[], tuple[Column, list[Column]]]:
        trees = [versus, *columns.children]
        readers = [self._values(tree.children[0]) for tree in trees]
        places = [self._definition.place(tree) for tree in trees]

        def table() -> tuple[Column, list[Column]]:
            rows, found = len(readers[0](0)), []
            if not rows:
                raise InputError(
                    f"{_name(versus)} has no values yet", "Set its elements with LET.", places[0]
                )
            for tree, read, place in zip(trees, readers, places, strict=True):
                values = read(rows)[:rows]
                found.append(Column(text_of(tree.children[1]), values))
                if len(values) < rows:
                    cause = f"{_name(tree)} has {len(values)} elements, and {_name(versus)} has {rows} values"
                    raise InputError(cause, "Make the arrays equally long.", place)
            return found[0], found[1:]

        return table


def _name(column: Any) -> str:
    return str(column.children[0].children[0])
