"""The methods qbd and truncation, against closed forms and against long finite chains."""

import math

import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import load, measures

import tcgen


def near(value, truth, tolerance):
    """The estimated interval holds the truth, and is no wider than it should be."""
    inside = value.low - 1e-14 * truth <= truth <= value.high + 1e-14 * truth
    return value.interval == "estimate" and inside and value.high - value.low <= 2 * tolerance * truth


def prism(text):
    return tcgen.load("model.sm", text=f"ctmc {text}")


@pytest.mark.parametrize("rho", [0.01, 0.5, 0.9999])
@pytest.mark.parametrize(
    ("service", "square"),
    [("erlang(k = 4, mean = 1)", 1.25), ("hyperexp(p = [0.8, 0.2], rates = [2, 1 / 3])", 4)],
)
def test_qbd_gives_the_formula_of_pollaczek_and_khinchine(rho, service, square):
    result = load(f"Q: station ( lambda = {rho}  service = {service} )").solve("qbd")
    assert (result.method, result.exact) == ("qbd", True)
    assert near(result["Q.waiting_time"], rho * square / (2 * (1 - rho)), 1e-7)


def test_qbd_gives_erlangs_delay_formula_and_a_far_tail():
    text = "Q: station ( lambda = 18  mu = 1  servers = 20 )  measure Far = Q.Length >= 1000"
    result = load(text).solve("qbd")
    loses = scipy.stats.poisson.pmf(20, 18) / scipy.stats.poisson.cdf(20, 18)
    waits = loses / (1 - 0.9 * (1 - loses))
    assert near(result["Q.waiting_time"], waits / 2, 1e-9)
    assert near(result["Far"], waits * 0.9**980, 1e-9)


def test_qbd_sums_distributions_and_any_measure_over_all_levels():
    text = """Q: station ( lambda = 3  mu = 4 )
    measure Share = 1 / (1 + Q.Length)  measure Endless = pow(2, Q.Length)"""
    result = load(text).solve("qbd", distributions=True)
    assert near(result["Q.length_variance"], 12, 1e-9)
    assert near(result["Share"], math.log(4) / 3, 1e-9)
    assert result["Endless"].value is None and "Endless has no value" in result.warnings[0]
    assert result.curves[0].y == pytest.approx([0.25 * 0.75**n for n in result.curves[0].x])


def test_qbd_finds_levels_that_take_two_steps_to_repeat():
    text = "module Q n: int; [] true -> 1: (n'=n+2); [] n>=2 -> 2: (n'=n-2); endmodule"
    assert near(prism(text).solve("qbd")["n"], 2, 1e-9)


def test_qbd_in_discrete_time():
    text = "dtmc module Q n: int; [] true -> 0.2: (n'=n+1) + 0.3: (n'=max(n-1,0)) + 0.5: true; endmodule"
    assert near(tcgen.load("model.pm", text=text).solve()["n"], 2, 1e-9)


@settings(max_examples=10)
@given(
    arrival=st.sampled_from(
        ["lambda = 0.3", "lambda = 0.1  bulk = [0.5, 0, 0.5]", "arrival = erlang(k = 2, mean = 3)"]
    ),
    service=st.sampled_from(
        ["mu = 1", "service = erlang(k = 2, mean = 1)", "service = fit(mean = 0.5, scv = 2)"]
    ),
    servers=st.integers(1, 3),
    blocking=st.sampled_from(["loss", "BAS", "RS"]),
)
def test_qbd_agrees_with_a_long_finite_queue(arrival, service, servers, blocking):
    text = f"""Q: station ( {arrival}  {service}  servers = {servers}  blocking = {blocking}  t[R] = 0.5  NU )
    R: station ( mu = 2  nu = 1 )"""
    finite = measures(text.replace("NU", "nu = 50"))
    for value in load(text.replace("NU", "")).solve("qbd"):
        assert value.value == pytest.approx(finite[value.key], rel=1e-7, abs=1e-9), value.key


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Q: station ( lambda = 1  service = erlang(k = 2, mean = 1) )", "Q is unstable"),
        # Blocking leaves A the throughput 3/4, though its own load is below 1.
        (
            "A: station ( lambda = 0.8  mu = 1  blocking = BAS  t[B] = 1 )  B: station ( mu = 1  nu = 2 )",
            r"A is unstable.* gains 0.8 .* loses 0.75 \(load 1.067",
        ),
        (
            "A: station ( lambda = 0.7  service = fit(mean = 1, scv = 2) t[B] = 1 ) B: station ( mu = 0.6 )",
            r"B is unstable.*load 1.167",
        ),
        (
            "A: station ( lambda = 1.2  service = fit(mean = 1, scv = 2) t[B] = 1 ) B: station ( mu = 1.1 )",
            "A is unstable",
        ),
    ],
)
def test_an_unstable_queue_is_refused_by_name(text, words):
    with pytest.raises(tcgen.InputError, match=words):
        load(text).solve()


@pytest.mark.parametrize(
    ("method", "text", "words"),
    [
        ("qbd", "Q: station ( lambda = 1  mu = 2  nu = 4 )", "no queue is unbounded"),
        ("qbd", "A: station ( lambda = 1  mu = 2  t[B] = 1 )  B: station ( mu = 3 )", "A and B"),
        ("qbd", "Q: station ( lambda = 1  mu = 2  servers = inf )", "depends on the length of Q"),
        ("truncation", "Q: station ( lambda = 1  mu = 2  nu = 4 )", "no queue is unbounded"),
        ("qbd", "classes A, B  Q: station ( lambda = 1  mu[A] = 5  mu[B] = 9 )", "in order"),
    ],
)
def test_a_method_says_why_it_does_not_apply(method, text, words):
    with pytest.raises(tcgen.NotApplicableError, match=words):
        load(text).solve(method)


def test_truncation_gives_jacksons_product_form():
    text = """A: station ( lambda = 1  mu = 3  t[B] = 1 )  B: station ( mu = 2  t[A] = 0.2 )
    measure Both = A.Length >= 3 and B.Length >= 30"""
    result = load(text).solve("truncation", distributions=True)
    assert near(result["A.length"], 1.25 / 1.75, 1e-6) and near(result["B.length"], 1.25 / 0.75, 1e-6)
    assert near(result["Both"], (1.25 / 3) ** 3 * 0.625**30, 1e-6)
    assert 0 < result.details["edge_mass"] < 1e-7 and "mass at the edge" in result.warnings[0]
    curve = next(curve for curve in result.curves if "B.length" in curve.name)
    assert all(curve.low[n] <= 0.375 * 0.625**n <= curve.high[n] for n in range(30))


def test_truncation_gives_cobhams_waiting_times():
    text = "classes A, B  Q: station ( lambda = 0.2  mu[A] = 1  mu[B] = 0.8  discipline = HOL )"
    result, residual = load(text).solve("truncation"), 0.2 + 0.2 / 0.64
    assert near(result["Q.waiting_time[A]"], residual / 0.8, 1e-6)
    assert near(result["Q.waiting_time[B]"], residual / (0.8 * 0.55), 1e-6)


def test_truncation_takes_rates_that_never_repeat_and_times():
    system = load("Q: station ( lambda = 5  mu = 0.5  patience = exp(rate = 0.5) )")
    assert near(system.solve("truncation")["Q.length"], 10, 1e-6)
    assert near(system.solve(time=3)["Q.length"], 10 * -math.expm1(-1.5), 1e-6)
    total = system.solve(time=3, accumulated=True)["Q.length"]
    assert near(total, 30 + 20 * math.expm1(-1.5), 1e-6)


def test_an_unstable_queue_has_measures_at_a_time():
    births = prism("module Q n: int init 1; [] true -> n: (n'=n+1); endmodule")
    assert near(births.solve(time=2)["n"], math.exp(2), 1e-6)


def test_a_truncation_that_cannot_settle_is_refused():
    text = "A: station ( lambda = 0.99  mu = 1  t[B] = 1 )  B: station ( mu = 1 )"
    with pytest.raises(tcgen.NotConvergedError, match="at the edge is still"):
        load(text).solve("truncation", states=2000)


def test_properties_of_an_infinite_chain(tmp_path):
    def answer(text):
        (tmp_path / "p.csl").write_text(text)
        model = "Q: station ( lambda = 2  mu = 1e-30 )"
        return load(model, properties=tmp_path / "p.csl").solve().measures[0]

    assert near(answer("P=? [ F<=20 Q.Length >= 150 ]"), scipy.stats.poisson.sf(149, 40), 1e-6)
    with pytest.raises(tcgen.InputError, match="unstable"):
        answer("P=? [ F>=5 Q.Length == 0 ]")
