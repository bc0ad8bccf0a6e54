"""The approximations for general times: exact where they should be, and near elsewhere."""

import pytest
from networks import load

import tcgen

CYCLE = """A: station ( service = {}  servers = {}  t[B] = 0.6  t[T] = 0.4 )
B: station ( service = {}  t[A] = 1 )
T: station ( mu = 0.5  servers = inf  t[A] = 1 )  Initialize: ( T.Length = {} )"""


def lengths(result):
    return [each.value for each in result if each.name == "length"]


@pytest.mark.parametrize(
    "text",
    [
        "A: station ( lambda = 1  mu = 2  servers = 2  t[A] = 0.2  t[B] = 0.5 )"
        "B: station ( mu = 3  t[A] = 0.3 )",
        "classes A, B  Q: station ( lambda = 0.2  service[A] = det(mean = 1)  mu[B] = 0.5 )",
        "Q: station ( lambda = 0.5  service = det(mean = 1)  discipline = PS  t[R] = 1 )"
        "R: station ( mu = 1 )",
    ],
)
def test_qna_is_exact_for_jackson_networks_and_mg1(text):
    assert lengths(load(text).solve("qna")) == pytest.approx(lengths(load(text).solve("formula")))


def test_qna_passes_variability_down_a_line():
    line = "A: station ( lambda = 0.8  service = erlang(k = 4, mean = 1)  t[B] = 1 )  B: station ( mu = 1 )"
    arriving = 1 + 0.8**2 * (0.25 - 1)
    wait = 4 * (arriving + 1) / 2 * 2.718281828 ** (-2 * 0.2 / 2.4 * (1 - arriving) ** 2 / (arriving + 1))
    assert load(line).solve("qna")["B.waiting_time"].value == pytest.approx(wait)
    assert load(line).validate(methods="qna", budget=float("inf"))["qna"].error < 0.1


def test_marie_is_exact_with_one_general_station_among_exponential_ones_in_a_pair():
    text = """A: station ( service = coxian(rates = [2, 0.25], p = [0.125])  t[B] = 1 )
        B: station ( mu = 1.2  t[A] = 1 )  Initialize: ( A.Length = 6 )"""
    assert lengths(load(text).solve("marie")) == pytest.approx(lengths(load(text).solve("ctmc")))


@pytest.mark.parametrize(
    "times",
    [
        ("erlang(k = 3, mean = 0.3)", 1, "fit(mean = 0.4, scv = 4)", 6),
        ("erlang(k = 2, mean = 1)", 3, "erlang(k = 4, mean = 0.5)", 12),
    ],
)
def test_validate_judges_the_closed_approximations(times):
    found = load(CYCLE.format(*times)).validate(methods="marie,residual-mva", budget=float("inf"))
    assert found.reference == "ctmc"
    assert found["marie"].error < 0.02
    assert found["residual-mva"].error < 0.15


def test_residual_mva_is_bard_schweitzer_under_product_form():
    system = tcgen.from_demands([[1, 2], [3, 1], [2, 2]], [4, 7])
    assert lengths(system.solve("residual-mva")) == pytest.approx(
        lengths(system.solve("bard-schweitzer")), 1e-5
    )


@pytest.mark.parametrize(
    ("method", "text", "words"),
    [
        ("qna", "Q: station ( lambda = 1  mu = 2  nu = 3 )", "capacity"),
        ("qna", "classes A, B  Q: station ( lambda = 1  mu = 3  discipline = HOL )", "priorities"),
        ("qna", "Q: station ( lambda = 1  service = pareto(shape = 1.5, scale = 0.1) )", "infinite variance"),
        ("qna", CYCLE.format("det(mean = 1)", 1, "det(mean = 1)", 2), "not open"),
        ("marie", "Q: station ( lambda = 1  mu = 2 )", "not closed"),
    ],
)
def test_what_an_approximation_does_not_cover_is_refused(method, text, words):
    with pytest.raises(tcgen.NotApplicableError, match=words):
        load(text).solve(method)
