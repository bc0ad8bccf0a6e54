"""Expressions as text. `Expr.__repr__` uses this module, so it knows an expression only by its fields."""

from typing import Any

from .traversal import walk

_IF, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _ATOM = range(8)
_SIGNS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}

# Written out as a tree, shared subtrees can take exponential room.
_LONGEST = 100_000

_Text = tuple[str, int]


def show(expr: Any) -> str:
    """An expression in the notation of the `.qn` language."""
    texts: dict[Any, _Text] = {}
    for node in walk([expr]):
        text, level = _show(node, [texts[arg] for arg in node.args])
        texts[node] = (text, level) if len(text) <= _LONGEST else ("...", _ATOM)
    return texts[expr][0]


def show_number(value: float) -> str:
    """A number without the noise that rounding leaves in its last digits."""
    return str(value).lower() if isinstance(value, int) else f"{value:.14g}"


def _at(level: int, text: _Text) -> str:
    return text[0] if text[1] >= level else f"({text[0]})"


def _signed(terms: list[str]) -> _Text:
    rest = "".join(f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in terms[1:])
    return terms[0] + rest, _SUM


def _show(node: Any, args: list[_Text]) -> _Text:
    if node.op in ("component", "local"):
        return node.name, _ATOM
    match node.op:
        case "const":
            return show_number(node.data), _PRODUCT if node.data < 0 else _ATOM
        case "sum":
            factors = [{1: "", -1: "-"}.get(weight, f"{weight} * ") for weight in node.data[0]]
            terms = [f + _at(_ATOM if f else _PRODUCT, arg) for f, arg in zip(factors, args, strict=True)]
            terms += [str(node.data[1])] if node.data[1] else []
            return _signed(sorted(terms, key=lambda term: term.startswith("-")))
        case "add":
            return _signed([_at(_PRODUCT, arg) for arg in args])
        case "mul" if args[0][0] in ("1", "-1"):
            return args[0][0][:-1] + _at(_ATOM, args[1]), _PRODUCT
        case "mul" | "div" | "mod":
            sign = {"mul": "*", "div": "/", "mod": "%"}[node.op]
            return f"{_at(_PRODUCT, args[0])} {sign} {_at(_ATOM, args[1])}", _PRODUCT
        case "quot":
            return f"floor({_at(_PRODUCT, args[0])} / {_at(_ATOM, args[1])})", _ATOM
        case "pow2":
            return f"pow(2, {args[0][0]})", _ATOM
        case "and" | "or":
            return f" {node.op} ".join(_at(_NOT, arg) for arg in args), _AND if node.op == "and" else _OR
        case "not":
            return f"not {_at(_ATOM, args[0])}", _NOT
        case "if":
            return f"if {args[0][0]} then {_at(_OR, args[1])} else {args[2][0]}", _IF
        case op if op in _SIGNS:
            if getattr(node.args[0], "flag", False) and node.args[1].is_constant:
                holds = node.args[1].data == {"eq": 1, "ge": 1, "gt": 0, "ne": 0}.get(op)
                return args[0] if holds else (f"not {args[0][0]}", _NOT)
            return f"{_at(_SUM, args[0])} {_SIGNS[op]} {_at(_SUM, args[1])}", _COMPARE
    if not args:
        return str(node.data), _ATOM
    return f"{node.op}({', '.join(text for text, _ in args)})", _ATOM
