"""Warm-up, precision, coverage, and the warnings that take the place of an interval."""

import numpy as np
import pytest
from networks import load
from simulated import MM1, near

import tcgen
from tcgen import InputError, LimitError
from tcgen.simulate._output_analysis import batch_means


def said(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("text", "key", "options"),
    [
        ("Q: station ( lambda = 0.9  mu = 1  nu = 200 )", "Q.length", {"events": 400_000}),
        (
            """Q: station ( arrival = mmpp(Q = [[-0.01, 0.01], [0.04, -0.04]], rates = [0.3, 2])
                            mu = 1  nu = 50 )""",
            "Q.response_time",
            {"events": 100_000},
        ),
        (
            """A: station ( lambda = 0.9  mu = 1.2  nu = 5  blocking = BAS  t[B] = 1 )
               B: station ( mu = 1  nu = 2 )""",
            "System.throughput",
            {"events": 30_000},
        ),
        (
            "Q: station ( lambda = 0.3  mu = 1  nu = 12 )",
            "Q.loss_rate",
            {"events": 300_000, "rare": "Q.loss_rate"},
        ),
    ],
    ids=["heavy", "bursty", "blocking", "rare"],
)
def test_intervals_hold_the_truth_about_95_times_in_100(text, key, options):
    system = load(text)
    exact = system.solve("ctmc")[key].value
    values = [system.simulate(seed=seed, workers=1, **options)[key] for seed in range(50)]
    assert sum(v.low is not None and v.low <= exact <= v.high for v in values) >= 44
    # Nor are they far too wide.
    spread = 1.96 * np.std([v.value for v in values])
    assert np.mean([(v.high - v.low) / 2 for v in values if v.low is not None]) < 1.5 * spread


def test_on_normal_batches_the_interval_is_students():
    above = np.random.default_rng(1).normal(10, 1, (4, 64, 4000))
    found = batch_means.ratios(above, np.ones_like(above))
    assert np.mean(np.abs(found.value - 10) <= found.half_width) == pytest.approx(0.952, abs=0.01)


def test_correlated_batches_get_wider_intervals_or_none():
    noise = np.random.default_rng(1).normal(size=(1, 64, 2000))
    for at in range(1, 64):
        noise[:, at] += 0.45 * noise[:, at - 1]
    found = batch_means.ratios(10 + noise, np.ones_like(noise))
    assert np.mean(np.abs(found.value - 10) <= found.half_width) > 0.9
    assert batch_means.ratios(100 + noise.cumsum(1), np.ones_like(noise)).unsettled.mean() > 0.99


def test_the_warm_up_is_found():
    found = load(MM1 + "  Initialize: ( Q.Length = 5000 )").simulate(seed=1, events=1_000_000)
    assert 10_000 < found.details["warm_up"] < 25_000  # the queue drains at the rate 0.5
    near(found["Q.length"], 1)
    assert found["Q.length"].high < 1.05


def test_precision_is_reached_for_the_chosen_measures():
    system = load(MM1 + "  measure Long = Q.Length > 6")
    usual = system.simulate(seed=1, precision=0.02)
    chosen = system.simulate(seed=1, precision=0.02, measures="long")
    for value, exact in ((usual["Q.length"], 1), (usual["Q.throughput"], 0.5), (chosen["Long"], 2**-7)):
        near(value, exact)
        assert value.high - value.low <= 0.04 * value.value
    assert chosen.details["events"] > 3 * usual.details["events"]
    assert not usual.warnings


def test_the_budget_ends_a_run_that_cannot_reach_its_precision():
    found = load(MM1).simulate(seed=1, precision=1e-5, events=300_000)
    assert found.details["events"] == 300_000
    assert said(found, "precision of 0.001% was not reached")


def test_a_seed_gives_one_result_on_any_number_of_workers():
    def run(seed, workers):
        return load(MM1).simulate(seed=seed, events=400_001, replications=5, workers=workers)

    assert run(7, 1).records() == run(7, 3).records() != run(8, 1).records()
    assert run(7, 2).details["events"] == 400_001


def test_cutting_rounds_into_pieces_changes_no_number(monkeypatch):
    whole = load(MM1).simulate(seed=1, precision=0.01).records()
    monkeypatch.setattr("tcgen.simulate._output_analysis.replications._PIECE_SECONDS", 0)
    assert load(MM1).simulate(seed=1, precision=0.01).records() == whole


def test_a_callback_sees_the_intervals_narrow_and_can_stop_the_run(monkeypatch):
    monkeypatch.setattr("tcgen.simulate._output_analysis.replications._REPORT_SECONDS", 0)
    seen = []

    def watch(result):
        seen.append(result)
        if result.details["events"] > 20 * seen[0].details["events"]:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        load(MM1).simulate(seed=1, precision=1e-6, on_estimate=watch)
    first, last = seen[0]["Q.length"], stop.value.result["Q.length"]
    assert last == seen[-1]["Q.length"]
    assert last.high - last.low < (first.high - first.low) / 2
    assert said(stop.value.result, "interrupted")


def test_a_growing_queue_has_no_length_but_a_throughput():
    found = load("Q: station ( lambda = 1.1  mu = 1 )").simulate(seed=1, events=1_000_000)
    assert said(found, "Q.Length kept growing without end")
    assert found["Q.length"].value is found["Q.response_time"].value is None
    near(found["Q.throughput"], 1)


def test_a_growing_queue_that_keeps_its_order_is_a_warning_too(monkeypatch):
    monkeypatch.setattr("tcgen._problem.problem._MOST_ROOM", 500)
    found = load("classes A, B  Q: station ( lambda = 0.7  mu[A] = 1  mu[B] = 1.1 )").simulate(seed=1)
    assert said(found, "growing without end")
    assert found["Q.length"].value is None


def test_a_run_that_has_not_left_its_start_behind_gives_no_intervals():
    found = load(MM1 + "  Initialize: ( Q.Length = 1000000 )").simulate(seed=1, events=1_000_000)
    assert said(found, "still on its way")
    assert found["Q.throughput"].interval == "none"  # it is 1 so far, and 0.5 in the long run


def test_a_busy_model_of_one_state_is_no_deadlock():
    found = load("A: station ( mu = 3  t[A] = 1 )  Initialize: ( A.Length = 2 )").simulate(events=100_000)
    assert not said(found, "deadlock")
    assert found["A.throughput"].value == pytest.approx(3)


def test_a_deadlock_gives_no_intervals():
    text = """A: station ( lambda = 1  mu = 1  nu = 2  blocking = BAS  t[B] = 1 )
              B: station ( mu = 1  nu = 1  blocking = BAS  t[A] = 0.5 )"""
    found = load(text).simulate(seed=1, events=1_000_000)
    assert said(found, "absorbed (deadlocked)")
    assert {value.interval for value in found} == {"none"}
    assert (found["A.length"].value, found["B.throughput"].value) == (2, 0)


@pytest.mark.parametrize(("size", "text"), [(15, "too seldom"), (40, "never seen")])
def test_a_loss_that_is_hardly_seen_gets_no_interval(size, text):
    found = load(f"Q: station ( lambda = 0.5  mu = 1  nu = {size} )").simulate(seed=1, events=1_000_000)
    assert found["Q.loss_rate"].interval == "none"
    assert said(found, text)
    near(found["Q.throughput"], 0.5)


def test_a_mode_that_the_run_never_reached_takes_the_intervals_away():
    source = "mmpp(Q = [[-1e-9, 1e-9], [1e-9, -1e-9]], rates = [0.2, 0.8])"
    found = load(f"Q: station ( arrival = {source}  mu = 1 )").simulate(seed=1, events=1_000_000)
    assert found["Q.length"].interval == found["Q.throughput"].interval == "none"
    assert said(found, "phase 1 to 2")


@pytest.mark.parametrize(("outage", "interval"), [(1, "confidence"), (3000, "none")])
def test_a_seldom_failure_matters_only_if_it_lasts(outage, interval):
    text = f"Q: station ( lambda = 0.5  mu = 1  failure = exp(rate = 1e-7)  repair = exp(mean = {outage}) )"
    assert load(text).simulate(seed=1, events=4_000_000)["Q.length"].interval == interval


def test_a_handful_of_events_gives_no_interval():
    assert load(MM1).simulate(seed=1, events=100)["Q.length"].interval == "none"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"events": 0}, "events cannot be 0"),
        ({"events": 2.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"precision": 5}, "between 0 and 1"),
        ({"precision": 0.1, "measures": "Q.lenght"}, "Did you mean Q.length"),
        ({"measures": "length"}, "without --precision"),
        ({"time": 1, "rare": "Q.length"}, "cannot be combined"),
        ({"time": -1}, "not possible"),
        ({"rare": "length"}, "several measures"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        load(MM1).simulate(**options)


def test_a_time_that_the_budget_cannot_reach_is_refused():
    with pytest.raises(LimitError, match="one run to time"):
        load(MM1).simulate(time=1e9, events=100_000)


def test_a_slow_mode_with_a_small_effect_withholds_every_interval_that_it_can_move():
    """The mode moves Q.length from 0.733 to 0.639, which is within the noise of a short probe."""
    text = """Q: station ( lambda = 1  mu = 2 + Slow.Length  nu = 3 )
        Slow: station ( lambda = 1e-6  mu = 2e-6  nu = 1 )
        Apart: station ( lambda = 1  mu = 2  nu = 3 )"""
    result = tcgen.load("m.qn", text=text).simulate(seed=1, events=300_000)
    assert {value.interval for value in result if value.node == "Q" and value.value} == {"none"}
    assert result["Apart.length"].low < 11 / 15 < result["Apart.length"].high
