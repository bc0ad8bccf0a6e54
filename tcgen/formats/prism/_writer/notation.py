"""Names and expressions in the PRISM language."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import ClassVar

from tcgen._base.errors import Location, NotApplicableError
from tcgen._model.expr import LARGEST, Component, Expr
from tcgen._model.traversal import walk
from tcgen.formats._notation import ATOM, IF, OR, PRODUCT, SUM, Notation, Text

from .commands import tree_sizes

# The keywords of PRISM and Storm, and those of ExprTk, in which Storm evaluates expressions.
_RESERVED = """
A C E F G I P R S T U W X LRA Pmax Pmin Rmax Rmin bool clock const ctmc ctmdp deadlock double dtmc endinit
endinvariant endmodule endobservables endplayer endrewards endsystem false filter formula func global init
int invariant label ma mdp module nondeterministic observable observables of player pomdp popta prob
probabilistic pta rate rewards smg stochastic system true abs acos acosh and asin asinh assert atan atan2
atanh avg break case ceil clamp continue cos cosh cot csc default deg2grad deg2rad else epsilon equal erf
erfc exp expm1 floor for frac grad2deg hypot iclamp if ilike in inf inrange like log log10 log1p log2 logn
mand max min mod mor mul nand ncdf nor not not_equal null or pi pow rad2deg repeat return root round roundn
sec sgn shl shr sin sinc sinh sqrt sum swap switch tan tanh trunc until var while xnor xor
"""
_WORTH_A_NAME = 14
_DEEPEST = 24


class Identifiers:
    """Gives each name a spelling that is legal and its own: `Q[1].Length` becomes `Q_1_Length`."""

    def __init__(self) -> None:
        self._taken = set(_RESERVED.split())
        self._repeats: Counter[str] = Counter()

    def fresh(self, name: str) -> str:
        plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        stem = "_".join(re.findall(r"[A-Za-z0-9]+", plain))
        word = stem = stem if stem[:1].isalpha() else f"n{stem}"
        while word in self._taken:
            self._repeats[stem] += 1
            word = f"{stem}_{self._repeats[stem]}"
        self._taken.add(word)
        return word


class PrismNotation(Notation):
    """`roots` are all that will be written. What they repeat at length is named in `formulas`."""

    signs: ClassVar[dict[str, str]] = Notation.signs | {"eq": "=", "and": "&", "or": "|", "not": "!"}

    def __init__(self, components: Iterable[Component], roots: Sequence[Expr], place: Location) -> None:
        super().__init__()
        self._identifiers, self._place = Identifiers(), place
        self._variables = {each: self._identifiers.fresh(each.name) for each in components}
        self._uses = Counter([*roots, *(arg for node in walk(roots) for arg in node.args)])
        self._sizes = tree_sizes(roots)
        self._depths: dict[Expr, int] = {}
        self.formulas: list[str] = []

    def spell(self, node: Expr, args: Sequence[Text]) -> Text:
        if isinstance(node, Component):
            return Text(self._variables[node])
        text = self._spell(node, args)
        depth = 1 + max((self._depths.get(arg, 0) for arg in node.args), default=0)
        if depth < _DEEPEST and (self._uses[node] < 2 or self._sizes.get(node, 0) < _WORTH_A_NAME):
            self._depths[node] = depth
            return text
        name = self._identifiers.fresh(f"f{len(self.formulas) + 1}")
        self.formulas.append(f"formula {name} = {text.text};")
        return Text(name)

    def _spell(self, node: Expr, args: Sequence[Text]) -> Text:
        match node.op:
            case "const" if not math.isfinite(node.data):
                cause = f"the PRISM language cannot express the number {node.data}, which an expression holds"
                raise NotApplicableError(cause, "Put a finite number in its place.", self._place)
            case "const" if abs(node.data) > LARGEST:  # PRISM's integers have 32 bits
                return Text(repr(float(node.data)), PRODUCT)
            case "if":
                return Text(f"{args[0].at(OR)} ? {args[1].at(OR)} : {args[2].at(OR)}", IF)
            case "quot" | "mod" if min(node.args[0].low, node.args[1].low - 1) < 0:
                # Checkers differ on negative numbers, and none divides by 0.
                a, b = args[0].at(ATOM), args[1].at(ATOM)
                quotient = (
                    f"floor({a} / {b})" if node.args[1].low > 0 else f"({b} = 0 ? 0 : floor({a} / {b}))"
                )
                return Text(quotient) if node.op == "quot" else Text(f"{a} - {b} * {quotient}", SUM)
            case "pow2" if node.args[0].low < 0:
                return Text(f"pow(2, max(0, {args[0].text}))")
            case "pow" if node.args[0].type is int:  # a power of integers would be one
                return Text(f"pow(1.0 * {args[0].at(ATOM)}, {args[1].text})")
            case "exp":
                return Text(f"pow({math.e}, {args[0].text})")
            case "log":
                return Text(f"log({args[0].text}, {math.e})")
        return super().spell(node, args)
