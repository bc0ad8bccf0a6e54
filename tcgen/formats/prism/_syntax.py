"""The grammar, and small helpers for its trees."""

from pathlib import Path
from typing import Any, TypeAlias

from lark import Token, Tree

from tcgen._base.errors import InputError

from .._parsing import Grammar, location_of

#: A tree or a token. Which children a tree has is fixed by the grammar, and not worth restating as types.
Syntax: TypeAlias = Any

_WORDS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "a name in double quotes",
    "PRIMED": "a variable with a prime, as in x'",
    "CHAIN_TYPE": "ctmc or dtmc",
}
_OTHER_TYPES = {
    "mdp": "a Markov decision process",
    "nondeterministic": "a Markov decision process, mdp",
    "pta": "a probabilistic timed automaton",
    "pomdp": "a partially observable Markov decision process",
    "ma": "a Markov automaton",
    "smg": "a stochastic game",
}


class _Prism(Grammar):
    def inspect(self, token: Token, depth: int, file: str) -> None:
        # The other model types have syntax of their own, which would be reported in place of the cause.
        if token.type == "OTHER_TYPE":
            meaning = _OTHER_TYPES.get(token.lower())
            what = f"the model type {token}" + (f" ({meaning})" if meaning else "")
            remedy = "Only ctmc and dtmc models can be solved."
            raise InputError(f"{what} is not supported", remedy, location_of(token, file))


GRAMMAR = _Prism(Path(__file__).with_name("prism.lark"), _WORDS, ("start", "properties", "condition"))


def parts(tree: Syntax, *kinds: str) -> list[Syntax]:
    """The children that are trees, and of one of these kinds if any are given."""
    return [each for each in tree.children if isinstance(each, Tree) and (not kinds or each.data in kinds)]


def unquoted(token: Token) -> str:
    return str(token[1:-1])
