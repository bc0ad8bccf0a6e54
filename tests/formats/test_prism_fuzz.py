"""Damaged PRISM files are read or refused; they never crash the reader."""

import random
import re
from importlib.resources import files

import pytest

import tcgen

SPECS = files("tcgen.specs")
PAIRS = [("repair.sm", "repair.csl"), ("retransmit.pm", "retransmit.pctl")]
STRANGERS = [
    *("0", "-1", "1e999", "1e-320", "99999999999999999999", "0.5", "1/0", "0/0", "true", '"init"', '""'),
    *("(", ")", "[", "]", "{", "}", ";", ":", "?", "..", "->", "'", "=", "!", "&", "^", ",", "\n", "é", "\t"),
    *(
        "init",
        "endinit",
        "system",
        "endsystem",
        "global",
        "formula",
        "const",
        "int",
        "bool",
        "module",
        "dtmc",
    ),
    *(
        "min(",
        "mod(",
        "pow(",
        "log(",
        "floor(",
        "filter(",
        "P=?",
        "R=?",
        "S=?",
        "F",
        "U",
        "C",
        "I",
        "X",
        "a.b",
    ),
]


def damaged(text, rng):
    """Tokens are dropped, doubled or replaced; most often by their like, so that the grammar still holds."""
    tokens = re.findall(r'"[^"]*"|[\w.]+|\S', re.sub(r"//.*", "", text))
    spaced = re.split(r'("[^"]*"|[\w.]+|\S)', re.sub(r"//.*", "", text))
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = 2 * rng.randrange(len(tokens)) + 1
        alike = [each for each in (*tokens, *STRANGERS) if each[0].isalnum() == spaced[at][:1].isalnum()]
        spaced[at] = rng.choice(["", spaced[at] * 2, rng.choice(STRANGERS), *rng.choices(alike, k=5)])
    return "".join(spaced)


@pytest.mark.parametrize(("model", "properties"), PAIRS)
@pytest.mark.parametrize("victim", [0, 1])
def test_damaged_files_are_read_or_refused_with_a_place(tmp_path, model, properties, victim):
    rng, read = random.Random(f"{model}{victim}"), 0
    for _ in range(150):
        texts = [(SPECS / name).read_text() for name in (model, properties)]
        texts[victim] = damaged(texts[victim], rng)
        (tmp_path / properties).write_text(texts[1], encoding="utf-8")
        try:
            tcgen.load(model, text=texts[0], properties=tmp_path / properties).show()
            read += 1
        except tcgen.TcgenError as error:
            assert error.place and error.remedy, texts[victim]
    assert 0 < read < 150
