"""An expression of `.qn` on its own, for the formats that borrow the syntax."""

from tcgen._base.errors import Location
from tcgen._base.recursion import deep_stack
from tcgen._base.text import clean
from tcgen._model.expr import Expr

from ._syntax import parse
from ._values import Values


def formula(text: str, place: Location) -> Expr:
    """Parse an expression. Each name in it is a reference to a node."""
    with deep_stack():
        tree = parse(clean(text, place), place.file, "formula").children[0]
        return Values(place.file, lambda *_: None).expr(tree)  # type: ignore[arg-type]
