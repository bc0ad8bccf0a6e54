"""Seeded searches for a model on which a method that is not proved is off, and says nothing of it."""

import hard_models
import numpy as np
import pytest
from networks import load

import tcgen
from tcgen import NotConvergedError


def warns(result, word):
    return any(word in each for each in result.warnings)


def errors(found, exact, names=None):
    pairs = ((v, exact[v.key].value) for v in found if names is None or v.name in names)
    return [abs(v.value / truth - 1) for v, truth in pairs if truth and v.value is not None]


@pytest.mark.parametrize("seed", range(5))
def test_truncation_finds_a_second_mode(seed):
    text, birth, death = hard_models.thrashing(seed)
    logarithms = np.append(0, np.cumsum(np.log(birth / death(np.arange(1, 20_000)))))
    weights = np.exp(logarithms - logarithms.max())
    found = load(text).solve("truncation")
    assert found.exact
    assert found["Q.length"].value == pytest.approx(weights @ np.arange(20_000) / weights.sum(), rel=1e-5)


THRASHING = "Q: station(lambda=0.6 mu=1 speed=1/(1+(Q.Length/80)^2) patience=exp(mean=1000))"


def test_a_second_mode_is_found_refused_or_out_of_reach():
    assert load(THRASHING).solve()["Q.length"].value == pytest.approx(582.378459934, rel=1e-6)
    with pytest.raises(NotConvergedError, match="still tends to grow"):
        load(THRASHING).solve("truncation", states=300)
    early = load(THRASHING).solve(time=50)
    assert early.exact and early.details["truncated_at"]["Q"] < 200


def test_a_truncation_without_a_drift_condition_is_not_exact():
    text = """Q: station(lambda=0.5 mu=1.2 * Up)  Up: component(high=1)  Initialize: (Up = 1)
        Fail: transition(guard=Up==1 rate=0.1 * Q.Length / (500 + Q.Length) set[Up]=0)
        Fix: transition(guard=Up==0 rate=1 set[Up]=1)"""
    found = load(text).solve("truncation")
    assert not found.exact and warns(found, "not proved")
    assert max(errors(found, load(text.replace("mu=", "nu=200 mu=")).solve("ctmc"), ["length"])) < 1e-6


def test_rates_that_depend_on_ratios_alone_need_no_search():
    found = load("classes A, B  Q: station(lambda=0.1 mu[A]=1 mu[B]=2 discipline=PS)").solve("truncation")
    assert found.exact and found["Q.length"].value == pytest.approx(0.15 / 0.85)


def test_a_threshold_on_an_infinite_chain_waits_for_the_value(tmp_path):
    lines = [
        f'"{name}": R{{"Q.length"}}>{limit} [ S ];' for name, limit in (("a", 48.9), ("b", 49), ("c", 49.1))
    ]
    (path := tmp_path / "q.props").write_text(
        "\n".join([*lines, '"d": P=? [ F<=1 "a" ];', "filter(min, Q.Length)"])
    )
    found = load("Q: station(lambda=0.98 mu=1)", properties=path).solve()
    assert [found[name].value for name in "abcd"] == [1, None, 0, pytest.approx(1)]
    assert warns(found, "b is undecided") and warns(found, "a filter saw only") and not found.exact


@pytest.mark.parametrize("seed", range(8))
def test_splitting_is_right_or_gives_no_interval(seed):
    text, key = hard_models.rare(seed)
    system = load(text)
    found = system.simulate(seed=seed, rare=key, precision=0.3, events=8_000_000)
    value, truth = found[key], system.solve("ctmc")[key].value
    if value.interval == "none":
        assert "t[" in text and warns(found, "no interval")  # only a queue behind a slower one is too hard
    else:
        assert abs(value.value - truth) <= 2 * (value.high - value.value)


def test_an_importance_that_misses_a_way_gets_no_interval():
    system = load("A: station(lambda=0.5 mu=1 nu=35)  B: station(lambda=0.1 mu=1 nu=12)")
    found = system.simulate(seed=1, rare="System.loss_probability", importance="A.Length", events=4_000_000)
    assert found.measures[0].interval == "none" and warns(found, "B.Length")


@pytest.mark.parametrize("seed", range(4))
def test_da_is_close_or_disagrees(seed):
    system = load(hard_models.tied_line(seed))
    found = system.solve("da", size=2)
    assert warns(found, "disagrees") or max(errors(found, system.solve("ctmc"))) < 0.1


def test_da_does_not_cry_wolf_where_it_is_exact():
    system = load("In: M_arrival(lambda=1 t[A]=1)  A: station(mu=1 nu=4 t[B]=1)  B: station(mu=1.1 nu=3)")
    assert not system.solve("da").warnings
    assert "checked_with_events" not in system.solve("da", check=0).details


@pytest.mark.parametrize("seed", range(6))
def test_courtois_knows_its_error(seed):
    system = load(hard_models.two_time_scales(seed))
    exact, solved = system.solve("ctmc"), system.solve("courtois", threshold=0.03)
    error = max(errors(solved, exact))
    assert solved.warnings or error < 0.02
    found = system.simulate(seed=seed, courtois=True, slow=0.03, events=1_000_000)
    assert error / 3 - 0.01 < found.details["coupling_error"] < 3 * error + 0.05
    for value in (each for each in found if each.low is not None):
        assert abs(value.value - exact[value.key].value) <= 2 * (value.high - value.value) + 1e-9


def test_courtois_reports_an_error_of_several_hundred_percent():
    system = load(
        "Q: station(arrival=mmpp(Q=[[-0.002, 0.002], [0.02, -0.02]], rates=[0.5, 1.3]) mu=1 nu=200)"
    )
    found = system.simulate(seed=1, courtois=True, slow=0.03, events=4_000_000)
    truth = system.solve("ctmc")["Q.length"].value
    assert found["Q.length"].value > 4 * truth and found.details["coupling_error"] > 1
    assert found["Q.length"].low <= truth
    assert system.simulate(seed=1, courtois=True, slow=0.03, precision=0.05).details["events"] < 1e7


@pytest.mark.parametrize("method", ["chow", "bard-schweitzer", "linearizer", "de-souza-muntz", "aql"])
def test_approximate_mva_is_within_a_tenth_or_warns(method):
    for seed in range(25):
        system = load(hard_models.closed_network(seed))
        found = system.solve(method)
        worst = max(errors(found, system.solve("mva"), ["throughput", "response_time"]))
        assert not found.exact and (worst < 0.1 or warns(found, "disagrees")), seed


@pytest.mark.parametrize("seed", range(3))
def test_a_hybrid_solution_is_right_or_says_that_it_is_approximate(seed):
    service = ["mu=2", "service=erlang(k=4, mean=0.5)", "mu=2 nu=2 blocking=BAS"][seed]
    system = load(f"""A: station(mu=1.5 t[B]=1)  B: station({service} t[C]=1)  C: station(mu=1.7 t[A]=1)
        Initialize: (A.Length = 2)""")
    found, truth = system.simulate(seed=seed, hybrid="B,C", events=200_000), system.solve("ctmc")["A.length"]
    value = found["A.length"]
    assert warns(found, "approximate") or abs(value.value - truth.value) < 2 * (value.high - value.value)


@pytest.mark.parametrize("events", [10_000, 30_000, 100_000])
def test_the_intervals_of_short_runs_hold_or_are_withheld(events):
    system = tcgen.load("q.qn", text="Q: station(lambda=0.9 mu=1)")
    runs = [system.simulate(seed=seed, events=events, replications=4, workers=1) for seed in range(40)]
    given = [run["Q.length"] for run in runs if run["Q.length"].low is not None]
    assert sum(not v.low <= 9 <= v.high for v in given) <= 1 + len(given) // 10
    assert all(warns(run, "Raise --events") for run in runs if run["Q.length"].low is None)
    assert events < 100_000 or len(given) > 35
