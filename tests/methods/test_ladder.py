"""`solve` answers by the best method that a model allows, or refuses one that is unstable."""

import pytest
from any_models import FILES, any_model, deviations, second_opinion
from networks import load

import tcgen
from tcgen._base import progress

TANDEM = """
Q[i in 1..4]: station ( lambda = {} * (i == 1)  service = erlang(k = 2, mean = 1)  t[Q[i + 1]] = 1 )
Q[5]: station ( service = erlang(k = 2, mean = 1) )"""
SHORTEST = """In: M_arrival ( lambda = {}  t[R] = 1 )  R: shortest_queue_router ( t[Q[i in 1..{n}]] = 1 )
Q[i in 1..{n}]: station ( mu = 1 )"""
FLUSH = """P: place  Go: place
Fill: timed_transition ( rate = 1  output[P] = 1 )  Open: timed_transition ( rate = 0.25  output[Go] = 1 )
Flush: immediate_transition ( priority = 2  input[Go] = 1  input[P] = 1  output[Go] = 1 )
Close: immediate_transition ( input[Go] = 1 )"""
USERS = """P 0  p Desks i  p Host f  -1
T 0  t Users r Ask -1 Desks m 2 z 1  t Server n Serve -1 Host m 2  -1
E 0  s Ask 0.1 -1  y Ask Serve 1 -1  s Serve 0.2 0.1 -1  -1"""


def near(value, truth):
    return abs(value.value - truth) <= 1.5 * (value.high - value.low)


def test_the_last_rung_is_a_seeded_simulation_that_says_why(cli, tmp_path):
    (model := tmp_path / "m.qn").write_text(TANDEM.format(0.7))
    result = tcgen.load(model).solve(tolerance=0.02)
    assert (result.method, result.exact, result.details["seed"]) == ("simulate", False, 1)
    assert near(result["Q[1].length"], 0.7 + 0.49 * 1.5 / 0.6)
    left = {each["method"]: each["reason"] for each in result.details["ladder"]}
    assert "not exponential" in left["mva"]
    assert "infinite" in left["ctmc"]
    assert "truncation" in left
    run = cli("solve", model, "--tolerance", 0.02)
    assert "not by ctmc" in run.out
    assert "--exact" in run.out
    assert f"{result.details['events']:,}" in run.out


@pytest.mark.parametrize("options", [{"exact": True}, {"method": "ctmc"}, {"method": "qna", "exact": True}])
def test_nothing_falls_back_when_only_an_exact_or_a_named_method_will_do(options):
    text = "classes A, B  Q: station ( lambda = 0.2  mu[A] = 1  mu[B] = 2  servers = 2  t[Q] = 0.1 )"
    with pytest.raises(tcgen.TcgenError):
        load(text).solve(**options)
    assert load(text).solve(tolerance=0.05).method == "simulate"


def test_exact_refuses_fitted_phases_and_takes_a_chain_past_the_budget(monkeypatch):
    with pytest.raises(tcgen.NotApplicableError, match="phases"):
        load("Q: station ( lambda = 1  service = det(mean = 0.5)  nu = 3 )").solve(exact=True)
    monkeypatch.setattr("tcgen.solvers.layered._reach.MOST_STATES", 3)
    layered = tcgen.load("m.lqn", text=USERS)
    assert [layered.solve(exact=each).method for each in (False, True)] == ["layers", "ctmc"]


def test_a_chain_that_cannot_fit_is_left_early():
    result = load("Q[i in 1..11]: station ( lambda = 1  mu = (i + 5) / 4  nu = 9 )").solve(tolerance=0.05)
    assert near(result["Q[3].length"], 1 - 10 / 1023)
    assert "could fit" in result.details["ladder"][-3]["reason"]


def test_two_queues_behind_a_shortest_queue_router_are_truncated():
    result = load(SHORTEST.format(1.8, n=2)).solve()
    assert result.method == "truncation"
    capped = load(SHORTEST.format(1.8, n=2).replace("mu = 1", "mu = 1  nu = 120")).solve("ctmc")
    assert result["System.length"].value == pytest.approx(capped["System.length"].value, rel=1e-6)


@pytest.mark.parametrize("text", [TANDEM.format(1.02), SHORTEST.format(8.2, n=8), SHORTEST.format(8, n=8)])
def test_an_overloaded_model_is_never_simulated_to_a_number(text):
    with pytest.raises(tcgen.InputError, match="unstable"):
        load(text).solve(events=2e7)


def test_fixed_times_are_stable_at_a_load_of_one():
    assert (
        load("Q: station ( arrival = det(mean = 1)  service = det(mean = 1) )").solve()["Q.length"].value == 1
    )
    with pytest.raises(tcgen.InputError, match="unstable"):
        load("Q: station ( arrival = det(mean = 1)  service = det(mean = 1.001) )").solve()


def test_a_net_that_flushes_a_place_is_simulated_with_its_priorities():
    result = load(FLUSH).solve(tolerance=0.02)
    assert near(result["P.length"], 4)
    assert "once for each of its tokens" in result.warnings[-1]


def test_an_infinite_server_over_time_is_not_called_unstable():
    text = "Q: station ( lambda = 2  service = erlang(k = 16, mean = 8)  servers = inf  t[Q] = 0.1 )"
    assert near(load(text).solve(time=2, tolerance=0.05, events=1e6)["Q.length"], 4)


def test_percentiles_and_deadlines_are_simulated_too():
    text = "Q: station ( lambda = 1  service = uniform(low = 0, high = 2)  servers = inf )"
    result = load(text).solve(response_times="Q", percentiles=[25], deadlines=[1.5], tolerance=0.02)
    assert near(result["Q.response_time_p25"], 0.5)
    assert near(result["Q.response_time_over_1.5"], 0.25)


def test_a_measure_that_a_formula_cannot_give_is_simulated_beside_it():
    text = "Q: station ( lambda = 0.5  service = det(mean = 1) )  measure Idle = Q.Length == 0"
    result = load(text).solve(tolerance=0.02)
    assert (result.method, result.exact, result["Idle"].interval) == ("formula", False, "confidence")
    assert result["Q.length"].value == pytest.approx(0.75, rel=1e-12)
    assert near(result["Idle"], 0.5)


def test_a_long_exact_solution_says_once_how_to_get_an_estimate(monkeypatch):
    monkeypatch.setattr("tcgen._methods.ladder._HINT_SECONDS", -1)
    said = []
    with progress.on_progress(said.append):
        load("Q[i in 1..5]: station ( lambda = 1  mu = 2  nu = 9 )").solve()
    assert sum("quick estimate" in each for each in said) == 1


def test_a_sweep_keeps_to_one_approximation(monkeypatch):
    monkeypatch.setattr("tcgen.solvers.layered._reach.MOST_STATES", 100)
    system = tcgen.load("m.lqn", text=USERS)
    assert system.solve().method == "ctmc"
    assert {point.result.method for point in system.sweep({"Users.threads": [1, 2, 40]})} == {"layers"}
    assert {point.result.method for point in system.sweep({"Users.threads": [1, 2]})} == {"ctmc"}


@pytest.mark.parametrize("seed", [*range(20, 40), 59])
def test_any_model_is_answered_within_what_the_answer_claims(seed, tmp_path):
    text, stable = any_model(seed)
    for name, content in {**FILES, "model.qn": text}.items():
        (tmp_path / name).write_text(content)
    system = tcgen.load(tmp_path / "model.qn")
    if stable:
        found = sorted(deviations(system.solve(events=500_000), second_opinion(system, 500_000)))
        assert found[-1][0] < 3, found[-1]
    else:
        with pytest.raises(tcgen.InputError, match="unstable"):
            system.solve(events=2_000_000)
