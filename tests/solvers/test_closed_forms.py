"""The closed forms, against chains, simulations and exact rational arithmetic."""

import math
from fractions import Fraction

import pytest
from any_models import deviations, second_opinion
from formula_models import formula_model
from networks import load
from scipy.special import lambertw

import tcgen


@pytest.mark.parametrize("seed", range(40))
def test_a_random_network_has_every_measure_that_a_simulation_finds(seed):
    system = load(formula_model(seed))
    exact, simulated = system.solve("formula"), second_opinion(system, 400_000)
    assert {each.key for each in simulated} <= {each.key for each in exact}
    assert max(deviations(exact, simulated))[0] < 2.5


@pytest.mark.parametrize(
    "attributes",
    [
        "arrival = erlang(k = 3, mean = 0.4)  mu = 1  servers = 4",
        "arrival = hyperexp(p = [0.5, 0.5], rates = [1, 5])  mu = 1  servers = 3  nu = 3",
        "arrival = ph(alpha = [1, 0], T = [[-4, 3], [1, -3]])  mu = 1  servers = 3",
        "lambda = 0.3  service = erlang(k = 2, mean = 1)  bulk = [0.5, 0.3, 0.2]  setup = exp(mean = 2)",
        "lambda = 0.6  mu = 1  discipline = exhaustive  switchover = erlang(k = 2, mean = 3)",
        "lambda = 0.3  mu = 1  discipline = gated  switchover = exp(mean = 1)",
        "lambda = 0.3  mu = 1  discipline = limited  switchover = erlang(k = 2, mean = 1)",
        "lambda = 12  mu = 1  servers = 10  patience = exp(mean = 2)",
        "lambda = 3  service = erlang(k = 3, mean = 1)  servers = 4  nu = 4",
    ],
)
def test_a_form_gives_what_the_chain_gives(attributes):
    system = load(f"Q: station ( {attributes} )")
    exact = system.solve("formula")
    for value in system.solve("ctmc" if "nu" in attributes else "truncation", tolerance=1e-8):
        assert exact[value.key].value == pytest.approx(value.value, rel=1e-6), value.key


@pytest.mark.parametrize("more", ["", "patience = exp(mean = 2)"])
def test_service_levels_are_those_of_a_tagged_job(more):
    system = load(f"""Q: station ( lambda = 4  mu = 1  servers = 5  {more} )
        measure Level = service_level(Q, 0.25)  measure Tail = percentile(Q.waiting_time, 95)""")
    exact, chain = system.solve("formula"), system.solve("truncation")
    for name in ("Level", "Tail"):
        assert exact[name].value == pytest.approx(chain[name].value, rel=1e-5)


def test_erlangs_formulas_hold_at_ten_thousand_servers():
    servers, offered, inverse = 10_000, 9900, Fraction(1)
    for count in range(1, servers + 1):
        inverse = (1 + inverse * count / offered).limit_denominator(10**40)
    blocked = float(1 / inverse)
    waits = blocked / (1 - offered / servers * (1 - blocked))
    base = f"lambda = {offered}  servers = {servers}"
    lost = load(f"Q: station ( {base}  service = lognormal(mean = 1, scv = 4)  nu = {servers} )").solve()
    assert lost["System.loss_probability"].low <= blocked <= lost["System.loss_probability"].high
    for method in ("auto", "formula"):
        found = load(f"Q: station ( {base}  mu = 1 )").solve(method)
        assert found["Q.waiting_time"].value == pytest.approx(waits / 100, rel=1e-8)
    # Where patience and service have one rate, the length is that of M/M/∞.
    impatient = load(
        f"Q: station ( lambda = 10100  servers = {servers}  mu = 1  patience = exp(mean = 1) )"
    ).solve()
    assert (impatient.method, impatient["Q.length"].value) == ("formula", pytest.approx(10100, rel=1e-9))
    # A gamma time with an scv of 1 is exponential, but takes the way of GI/M/c.
    renewal = load(
        f"Q: station ( arrival = gamma(mean = 1 / {offered}, scv = 1)  servers = {servers}  mu = 1 )"
    )
    assert renewal.solve()["Q.waiting_time"].value == pytest.approx(waits / 100, rel=1e-7)


@pytest.mark.parametrize("load_of", [0.001, 0.1, 0.5, 0.99])
def test_fixed_gaps_give_the_root_of_lamberts_function(load_of):
    root = -load_of * lambertw(-math.exp(-1 / load_of) / load_of).real
    wait = load(f"Q: station ( arrival = det(mean = {1 / load_of})  mu = 1 )").solve()["Q.waiting_time"]
    assert wait.value == pytest.approx(root / (1 - root), rel=1e-9)


@pytest.mark.parametrize(
    "patience", ["det(mean = 1)", "lognormal(mean = 1, scv = 2)", "uniform(low = 0, high = 3)"]
)
def test_any_patience_agrees_with_a_simulation(patience):
    system = load(f"""Q: station ( lambda = 11  mu = 1  servers = 10  patience = {patience} )
        measure Level = service_level(Q, 0.3)""")
    exact = system.solve()
    assert exact.method == "formula"
    assert max(deviations(exact, second_opinion(system, 2_000_000)))[0] < 2.5


def test_one_service_a_visit_is_unstable_below_a_load_of_one():
    with pytest.raises(tcgen.InputError, match=r"unstable.*load 1\.2"):
        load("Q: station ( lambda = 0.6  mu = 1  discipline = limited  switchover = det(mean = 1) )").solve()


def test_an_infinite_server_fills_as_its_service_time_says():
    result = load("Q: station ( lambda = 3  service = uniform(low = 0, high = 2)  servers = inf )").solve(
        time=[0, 1, 1e6]
    )
    assert [each.value for each in result if each.key == "Q.length"] == pytest.approx([0, 2.25, 3])
    assert [each.value for each in result if each.key == "Q.throughput"] == pytest.approx([0, 1.5, 3])
