"""PRISM's errors in expressions, qualitative properties, E and A, and co-safe formulas."""

import itertools
import random

import numpy as np
import pytest
from prism_models import answer, ask, assert_proves, chain

import tcgen
from tcgen import InputError, TcgenError


def module(commands, variables="x:[0..3];", kind="dtmc"):
    return f"{kind} const int none = 0; module m {variables} {commands} endmodule"


WALK = module("[] x<3 -> (x'=x+1);")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("false => false => false", 1),
        ("2^3^2", 512),
        ("none>0 ? mod(3, none) : 7", 7),
        ("none>0 & floor(1/none)=1", 0),
        ("filter(sum, x>0 ? pow(2, x-1) : 0)", 7),
        ("filter(count, x=0 | mod(3, x)=0)", 3),
        ("filter(max, mod(3, x), x>0)", 1),
        ("filter(first, x, x>1)", 2),
    ],
)
def test_expressions_follow_prism(tmp_path, text, value):
    assert answer(tmp_path, WALK, text).value == pytest.approx(value)


@pytest.mark.parametrize(
    ("model", "text", "word"),
    [
        (module("[] x<3 -> (x'=mod(3,x));"), "x", "mod"),
        (module("[] mod(3,2-x)>=0 & x<3 -> (x'=x+1);"), "x", "mod"),
        (module("[] x<3 -> (x'=pow(2,x-1));"), "x", "negative power"),
        (module("[] x<3 -> (x'=min(3, floor(1/x)));"), "x", "rounded"),
        (WALK + " formula f = mod(3,x);", "P=? [ F f=1 ]", "mod"),
        (WALK + ' label "l" = mod(3,x)=0;', 'S=? [ "l" ]', "mod"),
        (WALK + " rewards true : mod(3,x); endrewards", "R=? [ S ]", "mod"),
        (WALK, "mod(3, x)", "mod"),
    ],
)
def test_an_undefined_value_in_a_reachable_state_is_an_error(tmp_path, model, text, word):
    with pytest.raises(InputError, match=word):
        ask(tmp_path, model, text)


def test_an_integer_without_a_range_may_go_negative(tmp_path):
    model = module("[] x>-2000 & x<3 -> 0.5:(x'=x-1) + 0.5:(x'=x+1);", "x:int;")
    assert_proves(answer(tmp_path, model, "P=? [ F x=3 ]"), 2000 / 2003)
    short = tcgen.load("m.sm", text=module("[] x>-2 -> (x'=x-1); [] x<0 -> (x'=x+1);", "x:int;", "ctmc"))
    assert short.simulate(seed=1, events=100_000)["x"].value == pytest.approx(-1, abs=0.05)


@pytest.mark.parametrize("steps", [1, 3, 20])
def test_a_tiny_chance_to_stay_is_not_lost(tmp_path, steps):
    model = module("[] x=0 -> 1e-12:true + (1-1e-12):(x'=1);")
    assert_proves(answer(tmp_path, model, f"P=? [ G<={steps} x=0 ]"), 1e-12**steps)
    assert answer(tmp_path, model, "P>0 [ G<=1000000000 x=0 ]").value == 1


def test_a_chance_to_stay_that_is_a_remainder_has_bounds_that_hold(tmp_path):
    text = "time discrete  C: component(high=1)  T: transition(guard=C==0 rate=0.999999999999 set[C]=1)"
    value = answer(tmp_path, text, "P=? [ G<=1 C=0 ]", name="m.qn")
    assert value.low <= 1e-12 <= value.high < 1.01e-12


def random_chain(seed, size=4):
    draw = random.Random(seed)
    rows = np.zeros((size, size))
    for state, row in enumerate(rows):
        row[draw.sample(range(size), draw.choice([1, 2]))] = 1
        row[min(state + 1, size - 1)] = 1  # so that all states are reached
    return rows / rows.sum(1, keepdims=True)


@pytest.mark.parametrize("kind", ["dtmc", "ctmc"])
@pytest.mark.parametrize("seed", range(4))
def test_the_graph_agrees_with_the_numbers(tmp_path, seed, kind):
    paths = [
        "X s=1",
        "F<=2 s=3",
        "G<=2 s<2",
        "s<2 U[1,3] s=2",
        "!(s!=1 U>=2 s=3)",
        "F=3 s=0",
        "G s>0",
        "X X s=3",
    ]
    tests = [
        f"filter(forall, (P>0 [{p}] <=> P>1e-9 [{p}]) & (P>=1 [{p}] <=> P>0.999999999 [{p}]));" for p in paths
    ]
    assert {v.value for v in ask(tmp_path, chain(random_chain(seed).tolist(), kind), *tests)} == {1}


def random_formula(draw, depth, operators):
    """The text, and a function from a word and its successor function to the positions that satisfy it."""
    if not depth:
        states = draw.sample(range(4), 2)
        return f"(s={states[0]}|s={states[1]})", lambda word, _: np.isin(word, states)
    op = draw.choice(operators)
    (a, left), (b, right) = (random_formula(draw, draw.randrange(depth), operators) for _ in range(2))

    def holds(word, after):
        x, y = left(word, after), right(word, after)
        found = np.full(len(word), op in "GWR")
        for _ in range(len(word) if op in "FGUWR" else 0):
            later = found[after]
            found = {"F": x | later, "G": x & later, "R": y & (x | later)}.get(op, y | x & later)
        return {"X": x[after], "!": ~x, "&": x & y, "|": x | y}.get(op, found)

    return f"({op} {a})" if op in "XFG!" else f"({a} {op} {b})", holds


@pytest.mark.parametrize("seed", range(6))
def test_some_path_agrees_with_a_search_of_lassos(tmp_path, seed):
    draw, rows = random.Random(seed), random_chain(seed)
    words = [[0]]
    for word in words:
        words += [[*word, state] for state in np.flatnonzero(rows[word[-1]]) if len(word) < 6]
    lassos = [
        (word, [*range(1, len(word)), back])
        for word in words
        for back in range(len(word))
        if rows[word[-1], word[back]]
    ]
    formulas = [random_formula(draw, 3, "XFGUWR!&|") for _ in range(4)]
    lines = [f'"{q}{n}": {q} [ {text} ];' for n, (text, _) in enumerate(formulas) for q in "EA"]
    found = ask(tmp_path, chain(rows.tolist(), "dtmc"), *lines)
    for n, (text, holds) in enumerate(formulas):
        outcomes = {bool(holds(*lasso)[0]) for lasso in lassos}
        assert (found[f"E{n}"].value, found[f"A{n}"].value) == (any(outcomes), all(outcomes)), text


@pytest.mark.parametrize("seed", range(6))
def test_co_safe_probabilities_agree_with_a_sum_over_paths(tmp_path, seed):
    draw, rows = random.Random(seed), np.triu(random_chain(seed) + np.eye(4)[3], 1)
    rows[3, 3] = 1
    rows /= rows.sum(1, keepdims=True)
    formulas = [random_formula(draw, 3, "XFU&|") for _ in range(4)]
    lines = [
        f'"{n}{len(sign)}": P=? [ {sign}{text} ];'
        for n, (text, _) in enumerate(formulas)
        for sign in ("", "!")
    ]
    found = ask(tmp_path, chain(rows.tolist(), "dtmc"), *lines)
    words = [[0, *middle, 3] for middle in ([], [1], [2], [1, 2])]
    for n, (text, holds) in enumerate(formulas):
        truth = sum(
            np.prod([rows[step] for step in itertools.pairwise(word)])
            for word in words
            if holds(word, [*range(1, len(word)), len(word) - 1])[0]
        )
        assert (found[f"{n}0"].value, found[f"{n}1"].value) == pytest.approx((truth, 1 - truth), abs=1e-9), (
            text
        )


def test_a_reward_until_a_co_safe_formula(tmp_path):
    coin = chain([[0.5, 0.5], [0.5, 0.5]], "dtmc")
    assert_proves(answer(tmp_path, coin, "T=? [ F (s=1 & (X s=1)) ]"), 6)  # the tosses until two heads
    assert_proves(answer(tmp_path, coin, "T=? [ (F s=1) & (F (s=1 & (X s=0))) ]"), 4)


def test_the_long_run_from_each_state(tmp_path):
    rates = [[0, 1, 0, 3, 0], [0, 0, 1, 0, 0], [0, 2, 0, 0, 0], [0, 0, 0, 0, 1], [0, 0, 0, 1, 0]]
    found = ask(tmp_path, chain(rates), '"p": filter(printall, R=? [ S ]);', '"n": S=? [ S>0.6 [ s=1 ] ];')
    assert list(found.details["p"].values()) == pytest.approx([1 / 3 + 21 / 8, 4 / 3, 3.5, 4 / 3, 3.5])
    assert_proves(found["n"], 1 / 4)


def test_several_initial_states_without_properties():
    system = tcgen.load("m.nm", text=module("[] true -> true;") + " init x<2 endinit")
    assert {value.key: value.value for value in system.solve()} == {"min(x)": 0, "max(x)": pytest.approx(1)}
    for refused in (system.simulate, lambda: system.to_text("prism"), lambda: system.solve(time=1)):
        with pytest.raises(TcgenError, match="several initial states"):
            refused()
