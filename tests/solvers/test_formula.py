"""The closed forms against chains. Those for general times are held to simulations in tests/simulate."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import load

import tcgen

TIMES = ["exp(mean = 0.5)", "erlang(k = 2, mean = 0.8)", "fit(mean = 0.3, scv = 3)"]


def assert_same(text, method, **options):
    formula, chain = (load(text).solve(name, **options) for name in ("formula", method))
    shared = {value.key for value in formula} & {value.key for value in chain}
    assert {value.key for value in chain} == shared
    assert {k: formula[k].value for k in shared} == pytest.approx(
        {k: chain[k].value for k in shared}, rel=2e-6
    )
    return formula, chain


@settings(max_examples=4)
@given(st.sampled_from(TIMES), st.sampled_from(TIMES), st.sampled_from(["HOL", "PR", "SIRO", "PS"]))
def test_two_classes_against_the_chain(first, second, discipline):
    text = f"""classes A, B
        Q: station ( lambda[A] = 0.1  lambda[B] = 0.05  service[A] = {first}  service[B] = {second}
                     discipline = {discipline} )"""
    assert_same(text, "truncation")


@pytest.mark.parametrize("time", TIMES)
def test_the_distributions_against_the_tagged_chain(time):
    text = f"""In: M_arrival ( lambda = 1  t[Q] = 1 )  Q: station ( service = {time} )
        measure Wait = percentile(Q.waiting_time, 99.5)  measure Late = probability(Q.response_time > 2)"""
    formula, chain = assert_same(text, "qbd", response_times="Q")
    assert formula.curves[0].y == pytest.approx(chain.curves[0].y, abs=1e-6)


@pytest.mark.parametrize("load_of", [0.01, 0.5, 0.999])
def test_the_error_estimate_covers_the_mm1_queue(load_of):
    result = load(f"Q: station ( lambda = {load_of}  mu = 1 )").solve("formula", response_times="Q")
    for percent in (50, 99.9):
        value = result[f"Q.response_time_p{percent}"]
        assert value.low <= -math.log1p(-percent / 100) / (1 - load_of) <= value.high < 1.01 * value.low


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("nu = 5", "limited waiting room"),
        ("servers = 2", "several servers"),
        ("t[Q] = 0.1", "sends its jobs on"),
        ("patience = exp(mean = 1)", "no closed form"),
        ("bulk = [0.5, 0.5]  discipline = PS", "bulk"),
        ("setup = det(mean = 1)  servers = 2", "set-up"),
        ("discipline = SJF", "SJF"),
    ],
)
def test_what_has_no_formula_is_simulated(more, words):
    system = load(f"Q: station ( lambda = 0.2  service = det(mean = 1)  {more} )")
    with pytest.raises(tcgen.NotApplicableError, match=words):
        system.solve("formula")
    result = system.solve(tolerance=0.05)
    assert (result.method, result.exact, result.details["seed"]) == ("simulate", False, 1)


def test_a_chain_says_how_its_phases_fit():
    result = load("Q: station ( lambda = 0.5  service = lognormal(mean = 1, scv = 2)  nu = 9 )").solve("ctmc")
    assert not result.exact
    assert all(value.interval == "none" for value in result)
    assert "2 phases, which match its first 3 moments" in result.warnings[0]
