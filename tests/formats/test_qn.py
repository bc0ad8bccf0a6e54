"""The .qn language: its expressions, arrays, submodels, errors and limits."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import load, measures, refusal

import tcgen

QUEUE = "Q: station ( lambda = 1  mu = 2  nu = 3 )\n"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("7 / 2", 3.5),
        ("1 + 2 * 3 ^ 2", 19),
        ("-2 ^ 2", -4),
        ("2 ^ 3 ^ 2", 512),
        ("-7 % 3", 2),
        ("8 - 3 - 2", 3),
        ("1.5e1 + .5", 15.5),
        ("min(3, 1, 2) + max(3, 1) + abs(-2)", 6),
        ("floor(2.5) + ceil(2.5) + round(2.5)", 8),
        ("sqrt(16) * exp(log(2))", 8),
        ("sum(i in 1..4, i * i)", 30),
        ("if 1 < 2 and not 2 < 1 then 5 else 6", 5),
        ("(1 > 2 or 2 == 2) + (1 != 1)", 1),
    ],
)
def test_expressions(text, value):
    assert load(f"param x = {text}\n{QUEUE}").parameters["x"] == pytest.approx(value)


def test_parameters_may_come_in_any_order_and_be_set():
    text = "Q: station ( lambda = a  mu = 2  nu = 1 )  param a = 2 * b, b = 1"
    assert measures(text)["Q.length"] == pytest.approx(1 / 2)
    assert measures(text, b=3)["Q.length"] == pytest.approx(3 / 4)
    assert "Did you mean b?" in refusal(text, bb=3)


def test_comments_separators_and_letter_case():
    text = "(* a (note) *) PARAM n = 3 # more\nQ: STATION ( Lambda = 1; MU = 2, nu = n, discipline = ps )"
    assert measures(text)["Q.length"] == pytest.approx(11 / 15)


def test_keywords_and_statements_may_be_parted_like_attributes():
    text = "param n = 1; Q: station ( lambda = 1  nu = n  service = erlang(k = 2  mean = 1) );"
    assert measures(text)["Q.length"] == pytest.approx(0.5)
    assert measures(text.replace("2  mean = 1", "2; mean = 3"))["Q.length"] == pytest.approx(0.75)


def test_a_ring_written_as_an_array():
    found = measures(
        """param N = 4  Q[i in 1..N]: station ( mu = 1  t[Q[i % N + 1]] = 1 )
           Initialize: ( Q[i in 1..2].Length = i )  measure Empty[i in 1..N] = Q[i].Length == 0"""
    )
    assert (found["states"], found["Q[3].length"], found["Empty[4]"]) == pytest.approx((20, 0.75, 0.5))


def test_routes_by_class_and_to_another_class():
    found = measures(
        """classes Web, Batch
           A: station ( mu = 1  t[Web -> B, Batch] = 1 )  B: station ( mu[Batch] = 3  t[A, Web] = 1 )
           Initialize: ( A.Length[Web] = 1 )"""
    )
    assert found["B.length[Batch]"] == pytest.approx(1 / 4)


@pytest.mark.parametrize("rest", ["mu = 1  t[Q] = 0.999999999999", "mu = 1 - 0.999999999999"])
def test_decimals_that_cancel_are_subtracted_as_they_were_written(rest):
    found = load(f"Q: station ( lambda = 1e-12  nu = 1  {rest} )").solve()["Q.length"]
    assert found.low <= 0.5 <= found.high


def test_a_job_always_fits_back_into_its_own_node():
    found = measures("Q: MM1_loss ( lambda = 1  mu = 4  nu = 1  t[Q] = 0.5 )")
    assert (found["Q.length"], found["Q.loss_rate"]) == pytest.approx((1 / 3, 1 / 3))


STAGE = """submodel Stage
  param rate, room = 2
  external Next
  export In
  In: station ( mu = rate  nu = room  t[Inner] = 1 )
  Inner: station ( mu = 2 * rate  nu = 1  t[Next] = 0.5 )
  measure Busy = In.Length > 0
end
"""
LINE = """S: M_arrival ( lambda = 1  t[P[1]] = 1 )
P[1]: Stage ( rate = 2  Next = P[2] )  P[2]: Stage ( rate = 3  room = 1  Next = none )"""
FLAT = """A: station ( lambda = 1  mu = 2  nu = 2  t[B] = 1 )  B: station ( mu = 4  nu = 1  t[C] = 0.5 )
          C: station ( mu = 3  nu = 1  t[D] = 1 )  D: station ( mu = 6  nu = 1 )"""


def test_instances_equal_the_network_written_out():
    found, flat = measures(STAGE + LINE), measures(FLAT)
    assert found["P[2].Inner.length"] == pytest.approx(flat["D.length"])
    assert found["P[1].Busy"] == pytest.approx(flat["A.utilization"]) == pytest.approx(3 / 7)


def test_submodels_nest():
    pair = """submodel Pair  export First  First: Stage ( rate = 2  Next = Second )
              Second: Stage ( rate = 3  room = 1  Next = none ) end
              S: M_arrival ( lambda = 1  t[Both] = 1 )  Both: Pair"""
    assert measures(STAGE + pair)["Both.Second.Inner.length"] == pytest.approx(measures(FLAT)["D.length"])


def test_only_exported_names_are_reached():
    assert "does not export Inner" in refusal(STAGE + LINE.replace("t[P[1]]", "t[P[1].Inner]"))


def test_includes_are_found_beside_the_file_and_a_cycle_is_refused(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/stage.qn").write_text(STAGE, encoding="utf-16")
    (tmp_path / "line.qn").write_text(f'include "parts/stage.qn"\n{LINE}')
    assert len(tcgen.load(tmp_path / "line.qn").generate()) == measures(FLAT)["states"]
    with pytest.raises(tcgen.InputError, match="outside"):
        tcgen.load(tmp_path / "line.qn", root=tmp_path / "elsewhere")
    (tmp_path / "parts/stage.qn").write_text('include "../line.qn"')
    with pytest.raises(tcgen.InputError, match=r"stage\.qn:1:.*line\.qn -> stage\.qn -> line\.qn"):
        tcgen.load(tmp_path / "line.qn")


@pytest.mark.parametrize(
    ("line", "column", "words"),
    [
        ("R: staton ( mu = 1 )", 4, "Did you mean station?"),
        ("R: station ( mu = 1  sevrers = 2 )", 22, "Did you mean servers?"),
        ("Disk: station ( mu = 1  t[Dsk] = 1 )", 25, "Did you mean Disk?"),
        ("R: station ( mu = 1  discipline = FCSF )", 22, "FCFS"),
        ("R: station ( mu = 0,5 )", 19, "decimal"),
        ("R: station ( mu = 1  t[Q] = 0.7  t[R] = 0.7  lambda = 1 )", 1, "sum to 1.4"),
        ("R: station ( mu = -1 )", 14, "at least 0"),
        ("R: station ( mu = 1  nu = 2.5 )", 22, "whole"),
        ("R: station ( mu = 1 / 0 )", 21, "zero"),
        ("R: station ( mu = 1  mu = 2 )", 22, "twice"),
        ("R: station ( lambda = 1 )", 1, "mu"),
        ("Q: station ( mu = 1 )", 1, "twice"),
        ("measure M = Q.Lenght", 13, "Length"),
        ("Initialize: ( Q.Length = 4 )", 15, "cannot start with 4"),
        ("param a = b, b = a", 18, "itself"),
        ("R: station ( mu = __import__(1) )", 30, "__import__"),
        ("R: station ( mu = 1", 12, "never closed"),
        ("(* never closed", 1, "comment"),
        ("submodel S  X: S  end  Y: S", 13, "contain itself"),
    ],
)
def test_an_error_has_its_place_and_a_remedy(line, column, words):
    message = refusal(QUEUE + line)
    assert message.startswith(f"model.qn:2:{column}:")
    assert words in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("#" * (16 * 2**20 + 1), "16 MB"),
        (f"param x = {'(' * 201}1{')' * 201}", "200"),
        (f"param x = {'-' * 5000}1", "200"),
        (f"param x = {'(' * 100_000}", "200"),
        ("Q[i in 1..100001]: station ( mu = 1 )", "100,000"),
        ("Q[i in 1..10^12]: station ( mu = 1 )", "100,000"),
    ],
    ids=range(6),
)
def test_limits(text, words):
    with pytest.raises(tcgen.LimitError, match=words):
        load(text)


def test_what_is_within_the_limits_is_read():
    deep = f"measure M = {'(1 + ' * 200}Q.Length{') / 2' * 200}"
    assert measures(QUEUE + deep)["M"] == pytest.approx(1)
    assert measures(QUEUE.replace("2", f"{'(' * 200}2{')' * 200}"))["states"] == 4
    assert load(f"param x = {' + '.join(['1'] * 5000)}\n{QUEUE}").parameters["x"] == 5000


TOKENS = re.findall(
    r"\d\.\d|\w+|\S",
    """param N = 2 classes A, B """
    + STAGE
    + LINE
    + """ (P[2], P[1].In): change  X: place ( tokens = N )
    T: immediate_transition ( input[X] = 1, output[P[1].In, B] = 1 )
    W: station ( service = hyperexp(p = [1], rates = [2]) nu[A] = 1 t[W, B] = W.Length / 4 )
    Initialize: ( W.Length[A] = 1 )""",
)


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, len(TOKENS) - 1), st.sampled_from(["", "0", "inf", "-", *TOKENS])),
        max_size=2,
    )
)
def test_a_damaged_file_gives_a_model_or_a_located_error(edits):
    tokens = [dict(edits).get(index, token) for index, token in enumerate(TOKENS)]
    try:
        assert load(" ".join(tokens)).show()
    except tcgen.TcgenError as error:
        assert edits, error
        assert error.place.file == "model.qn"
