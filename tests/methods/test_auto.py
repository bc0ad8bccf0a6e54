"""Models that `auto` solves only by way of their structure."""

import pytest
from networks import load

import tcgen

TWO = "classes A, B  Q: station ( lambda[A] = 0.5  mu[A] = 2  lambda[B] = 0.1  mu[B] = 0.5  {rest} )"


def test_unbounded_fcfs_with_unlike_classes_gives_pollaczek_khinchine():
    result = load(TWO.format(rest="")).solve()
    waiting = (0.5 / 4 + 0.1 * 4) / (1 - 0.45)
    assert [result[f"Q.waiting_time[{name}]"].value for name in "AB"] == pytest.approx([waiting] * 2)


@pytest.mark.parametrize("time", [None, 3])
def test_leaving_out_the_order_changes_no_measure(monkeypatch, time):
    monkeypatch.setattr("tcgen.nodes._stations._MANY_ORDERS", 2)
    system = load(
        TWO.format(rest="nu = 6  servers = 2  t[A -> R] = 1 ) R: station ( mu = 1  nu = 2")
        + " measure Mixed = Q.Length[A] * Q.Length[B] * R.Length"
    )
    counted, ordered = system.solve(time=time), system.solve("ctmc", time=time)
    assert counted.states < ordered.states
    assert [v.value for v in counted] == pytest.approx([v.value for v in ordered])


@pytest.mark.parametrize("rest", ["nu = 5  nu[A] = 3", "nu = 4  t[A -> Q] = 0.5", "nu = 4  bulk = [0, 1]"])
def test_the_order_stays_where_the_waiting_classes_are_not_independent(monkeypatch, rest):
    monkeypatch.setattr("tcgen.nodes._stations._MANY_ORDERS", 2)
    system = load(TWO.format(rest=rest))
    assert system.solve().states == len(system.generate())


LINE = "Q[i in 1..4]: station ( lambda = 0.8 * (i == 1)  mu = 1  t[Q[min(i + 1, 4)]] = i < 4 )"


def test_a_function_of_a_sum_of_open_lengths_keeps_the_product_form():
    result = load(f"{LINE}  measure Few = sum(i in 1..4, Q[i].Length) <= 1").solve()
    assert result.method != "truncation"
    assert result["Few"].value == pytest.approx(0.2**4 * (1 + 4 * 0.8))


def test_an_infinite_measure_has_no_value_and_says_so():
    result = load(f"{LINE}  measure M = 1 / Q[1].Length").solve()
    assert result["M"].value is None
    assert "M is infinite" in result.warnings[0]


def test_a_chain_that_only_approximates_the_model_proves_nothing():
    text = "P 0 p Host f -1  T 0 t Users r Ask -1 Host m 2 z 1 -1  E 0 s Ask 1 -1 c Ask 0.01 -1 -1"
    result = tcgen.load("m.lqn", text=text).solve("ctmc")
    assert not result.exact
    assert {value.interval for value in result} == {"none"}


def test_the_simulator_is_a_method_whose_seed_does_not_make_auto_take_it(cli, tmp_path):
    (model := tmp_path / "m.qn").write_text("Q: station ( lambda = 1  mu = 2  nu = 3 )")
    named = cli("solve", model, "--method", "simulate", "--with", "seed=7", "--with", "events=1e5", "--json")
    assert (
        named.json["measures"]
        == cli("simulate", model, "--seed", 7, "--events", 100000, "--json").json["measures"]
    )
    assert cli("solve", model, "--with", "seed=7", "--json").json["method"] == "ctmc"
    assert (
        "no value for the setting seed" in cli("solve", model, "--method", "simulate", "--with", "seed=x").err
    )
