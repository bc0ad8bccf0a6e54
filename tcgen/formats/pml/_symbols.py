"""The nodes of a program, and which of them a list of names and regular expressions means."""

from tcgen._base import limits
from tcgen._base.errors import InputError, suggest
from tcgen._network.symbols import too_many_nodes

from ._statements import Nodes, Program, Symbol

_PATTERN_BYTES = 2**18


class Symbols:
    """The nodes of a program. Each is declared where it is first named, in any letter case."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._matches: dict[str, list[str]] = {}
        self.nodes: dict[str, Symbol] = {}
        for symbol in program.symbols():
            if not symbol.is_pattern:
                self.nodes.setdefault(symbol.text.casefold(), symbol)
            if len(self.nodes) > limits.NODES:
                raise too_many_nodes(symbol.place)

    def resolve(self, nodes: Nodes) -> list[str]:
        found: dict[str, None] = {}
        for symbol in nodes:
            if symbol.is_pattern:
                names = self._matching(symbol)
            elif known := self.nodes.get(symbol.text.casefold()):
                names = [known.text]
            else:
                raise InputError(f"there is no node {symbol.text}", self._nearest(symbol), symbol.place)
            self._program.spend(len(names), symbol.place)
            found.update(dict.fromkeys(names))
        return list(found)

    def _nearest(self, symbol: Symbol) -> str:
        return suggest(symbol.text, (each.text for each in self.nodes.values()), "nodes")

    def _matching(self, pattern: Symbol) -> list[str]:
        """Find the nodes that match a pattern, by RE2, whose time is linear in the name."""
        import re2

        if pattern.text not in self._matches:
            options = re2.Options()
            options.case_sensitive, options.log_errors, options.max_mem = False, False, _PATTERN_BYTES
            try:
                compiled = re2.compile(pattern.text, options)
            except re2.error as error:
                why = error.args[0].decode(errors="replace")[:80]
                raise InputError(
                    f"this is no regular expression: {why}", "Correct it.", pattern.place
                ) from None
            names = [each.text for each in self.nodes.values()]
            work = compiled.programsize * (100 + sum(map(len, names))) // 1000
            self._program.spend(len(names) + work, pattern.place)
            self._matches[pattern.text] = [name for name in names if compiled.fullmatch(name)]
        if not self._matches[pattern.text]:
            remedy = f"It must match a whole name, as 'CPU.*' does. {self._nearest(pattern)}"
            raise InputError(f"'{pattern.text[:80]}' matches no node", remedy, pattern.place)
        return self._matches[pattern.text]
