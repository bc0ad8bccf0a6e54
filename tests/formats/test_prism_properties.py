from math import exp

import pytest
from prism_models import answer, ask, assert_proves, chain, queue

from tcgen._base.errors import TcgenError

# From 0 to the dead end 1 at the rate 1, or to 2 at the rate 3, and on to 3 at the rate 2.
FORK = chain([[0, 1, 3, 0], [0] * 4, [0, 0, 0, 2], [0] * 4])
# From 0 to 1 with the probability 1/4 a step, then straight on to 2, which it never leaves.
STEPS = chain([[0.75, 0.25, 0], [0, 0, 1], [0, 0, 1]], "dtmc")


@pytest.mark.parametrize(
    ("model", "text", "truth"),
    [
        (FORK, "P=? [F s=3]", 0.75),
        (FORK, "P=? [s=0 U s=3]", 0),
        (FORK, "P=?[F<=0.5 s=1]", (1 - exp(-2)) / 4),
        (FORK, "P=? [F=1 s=2]", 1.5 * (exp(-2) - exp(-4))),
        (FORK, "P=? [F>=1 s=0]", exp(-4)),
        (FORK, "P=? [s=0 U[1,2] s=2]", 0.75 * (exp(-4) - exp(-8))),
        (FORK, "P=? [s=0 U>=1 s=1]", exp(-4) / 4),
        (FORK, "P=? [s=1 U>=0 s=0]", 1),
        (FORK, "P=? [s=1 U>0 s=0]", 0),
        (FORK, "P=? [G s!=1]", 0.75),
        (FORK, "P=? [G[1,2] s=0]", exp(-8)),
        (FORK, "P=? [!(F s=1)]", 0.75),
        (FORK, "P=? [s<2 W s=3]", 0.25),
        (FORK, "P=? [s=2 R s!=3]", 1),
        (FORK, "P=? [X s=2]", 0.75),
        (FORK, 'P=? [F<=1 !"init"]', 1 - exp(-4)),
        (FORK, 'T=? [F "deadlock"]', 0.625),
        (FORK, 'R=? [F "deadlock"]', 0.75),
        (FORK, "R{1}=? [F s=0]", 0),
        (FORK, "P=? [F s=2] / P=? [F s=1] - 1", 2),
        (FORK, "P=? [F P>=1 [F s=3]]", 0.75),
        (FORK, "P>0.7 [F s=3] & !P>=1 [F s=3]", 1),
        (FORK, "filter(max, P=? [F s=3], s<2)", 0.75),
        (FORK, "filter(avg, P=? [F s=3])", 2.75 / 4),
        (FORK, "filter(count, P>0 [F s=3])", 3),
        (FORK, "filter(forall, s<3)", 0),
        (FORK, "filter(exists, s=3)", 1),
        (FORK, "filter(state, T=? [F s=3], s=2)", 0.5),
        (FORK, "P=? [F s=3 {s>0}{max}]", 1),
        (STEPS, "P=? [F<=2 s=1]", 7 / 16),
        (STEPS, "P=? [F<2 s=1]", 1 / 4),
        (STEPS, "P=? [F=2 s=1]", 3 / 16),
        (STEPS, "P=? [F=1 s=2]", 0),
        (STEPS, "P=? [s=0 U[2,3] s=1]", 3 / 16 + 9 / 64),
        (STEPS, "P=? [s=0 U>1 s=1]", 3 / 4),
        (STEPS, "P=? [X s=0]", 3 / 4),
        (STEPS, "R=? [I=2]", 11 / 16),
        (STEPS, "R=? [C<=3]", 15 / 16),
        (STEPS, "T=? [F s=2]", 5),
        (queue(1, 0, 3) + 'rewards "in" [in] true : 2; endrewards', 'R{"in"}=? [C]', 6),
        (queue(1, 2, 3), 'R{"served"}=? [I=1]', 0),
        (queue(1, 2, 3), 'R{"length"}=? [S] / R{"served"}=? [S]', 11 / 14),
    ],
    ids=lambda each: "" if "module" in str(each) else None,
)
def test_operators(tmp_path, model, text, truth):
    assert_proves(answer(tmp_path, model, text), truth)


def test_names_constants_labels_and_optional_semicolons(tmp_path):
    result = ask(
        tmp_path,
        queue(1, 2, 3),
        'const double T; const k = 1; label "busy" = x>=k;',
        '"idle": S=? [ !"busy" ]  // no semicolon',
        "P=? [ F<=T*2   (x=k) ];",
        '"busy_too": 1 - "idle"',
        T=0.5,
    )
    found = {value.name: value.value for value in result}
    assert found == pytest.approx({"idle": 8 / 15, "P=? [ F<=T*2 (x=k) ]": 1 - exp(-1), "busy_too": 7 / 15})


@pytest.mark.parametrize(
    ("text", "warning"),
    [("T=? [F s=3]", "infinite"), ("R=? [C]", "infinite"), ("P>=0.75 [F s=3]", "too close to call")],
)
def test_answers_that_are_no_number(tmp_path, text, warning):
    result = ask(tmp_path, FORK, text)
    assert result.measures[0].value is None
    assert warning in result.warnings[-1]


@pytest.mark.parametrize(
    ("model", "text", "words"),
    [
        (FORK, "", "no property"),
        (FORK, "const double T; P=? [F<=T s=1]", "--set T="),
        (FORK, "P=? [G F s=1]", "LTL"),
        (FORK, "P=? [F<0 s=0]", "no time is below 0"),
        (FORK, "R=? [G s=0]", "co-safe"),
        (FORK, "P=? [F<=1 X s=0]", "time bound"),
        (FORK, "1 + filter(range, s)", "no single number"),
        (FORK, "filter(argmin, s)", "argmin"),
        (FORK, "filter(state, s, s>0)", "selects 3"),
        (FORK, 'S=? ["deadlok"]', 'Did you mean "deadlock"'),
        (FORK, 'R{"cost"}=? [S]', "no reward structure cost"),
        (FORK, "P=? [F<=-1 s=1]", "negative"),
        (FORK, "P=? [F[2,1] s=1]", "empty"),
        (FORK, "P=? [F<=s s=1]", "depends on the state"),
        (FORK, "P>2 [F s=1]", "no probability"),
        (FORK, '"a": "b"; "b": "a"', "in terms of itself"),
        (FORK, '"a": 1; "a": 2', "declared twice"),
        (FORK, "P=? [F P>0.75 [F s=3]]", "too close to call"),
        (STEPS, "P=? [F<=1.5 s=1]", "whole number"),
    ],
    ids=lambda each: "" if "module" in str(each) else None,
)
def test_refusals(tmp_path, model, text, words):
    with pytest.raises(TcgenError, match=words) as caught:
        ask(tmp_path, model, text)
    assert caught.value.place.file.endswith("m.csl")


# Its names are those of operators, which must still be usable as both.
NETWORK = """param N = 2
    classes Web, Batch
    S[i in 1..N]: station ( lambda[Web] = i  mu = 3  nu = 1 )
    measure Busy = S[1].Length > 0
"""


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("P=? [ F<=1 S[N].Length[Web] == 1 ]", 1 - exp(-2)),
        ("const k = 2; T=? [ F S[k-1].Length = 1 or S[k].Length = 1 ]", 1 / 3),
        ('P=? [ not Busy U<=N "Busy" ]', 1 - exp(-2)),
        ("S=? [ Busy and S[2].Length < N - 1 ]", 1 / 4 * 3 / 5),
        ('S=? [ "init" ]', 3 / 4 * 3 / 5),
        ('R{"S[1].throughput"}=? [ I=1 ]', 3 / 4 * (1 - exp(-4))),
        ('R{"S[1].throughput"}=? [ C<=1 ]', 3 / 4 * (1 - (1 - exp(-4)) / 4)),
    ],
)
def test_properties_of_a_network(tmp_path, text, truth):
    assert_proves(answer(tmp_path, NETWORK, text, name="m.qn"), truth)


def test_an_unknown_node_is_reported_where_it_stands(tmp_path):
    with pytest.raises(TcgenError, match=r"m.csl:2:8.*S\[3\]"):
        ask(tmp_path, NETWORK, "", "P=? [F S[3].Length > 0]", name="m.qn")


HERMAN = "\n".join(
    [
        "dtmc module p0 x0: [0..1];",
        "[step] x0=x4 -> 0.5: (x0'=0) + 0.5: (x0'=1); [step] x0!=x4 -> (x0'=x4); endmodule",
        *(f"module p{n} = p0 [x0=x{n}, x4=x{n - 1}] endmodule" for n in range(1, 5)),
        "formula tokens = " + " + ".join(f"(x{n}=x{(n + 1) % 5} ? 1 : 0)" for n in range(5)) + ";",
    ]
)


@pytest.mark.parametrize(("start", "count"), [("true", 32), ("tokens=3", 20)])
def test_filters_range_over_several_initial_states(tmp_path, start, count):
    model = f"{HERMAN} init {start} endinit"
    longest, states = ask(
        tmp_path, model, 'filter(max, T=? [ F tokens=1 ], "init");', 'filter(count, "init")'
    )
    # Three tokens at the distances a, b and c in a ring of N take 4abc/N steps (McIver and Morgan).
    assert_proves(longest, 4 * 1 * 2 * 2 / 5)
    assert_proves(states, count)
    found = ask(tmp_path, model, '"t": T=? [ F tokens=1 ];', '"s": S=? [ tokens=1 ];', '"b": tokens=3;')
    assert [value.name for value in found] == ["min(t)", "max(t)", "s", "b"]
    assert_proves(found["max(t)"], 4 * 1 * 2 * 2 / 5)
    assert (found["s"].value, found["b"].value) == (pytest.approx(1), count == 20)


def test_properties_are_answered_in_their_order(tmp_path):
    lines = '"a": P=? [ X x=1 ];', '"b": S=? [ x=1 ];', '"c": T=? [ F x=1 ];', '"d": S=? [ x=0 ];'
    assert [value.name for value in ask(tmp_path, queue(1, 2, 3), *lines)] == list("abcd")
