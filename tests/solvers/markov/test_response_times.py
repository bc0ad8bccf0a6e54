import math

import numpy as np
import pytest
import scipy.stats
from networks import load
from scipy.optimize import brentq

import tcgen


def tail_of(text, subject, deadlines, **options):
    result = load(text).solve(response_times=subject, deadlines=deadlines, **options)
    return result, [value for value in result if value.name.startswith("response_time_over_")]


def holds(value, truth, tolerance=2e-6):
    inside = value.low - 1e-13 * truth <= truth <= value.high + 1e-13 * truth
    return inside and value.high - value.low <= tolerance * truth


def erlang_mixture(weights, rate):
    """The tail of the time in which a job is served after as many as it finds."""
    stages, shares = np.arange(1, len(weights) + 1), np.array(weights) / sum(weights)
    return lambda time: shares @ scipy.stats.gamma.sf(time, stages, scale=1 / rate)


@pytest.mark.parametrize(
    ("text", "tail"),
    [
        ("Q: MM1_loss ( lambda = 1  mu = 2  nu = 3 )", erlang_mixture([4, 2, 1], 2)),
        ("Q: station ( lambda = 3  mu = 2  nu = 40 )", erlang_mixture([1.5**n for n in range(40)], 2)),
        # By the arrival theorem, a job finds the network as it is with one job less.
        (
            """Think: station ( mu = 0.5  servers = inf  t[Q] = 1 )  Q: station ( mu = 3  t[Think] = 1 )
            Initialize: ( Think.Length = 6 )""",
            erlang_mixture([math.perm(5, n) / 6**n for n in range(6)], 3),
        ),
        (
            "Q: station ( lambda = 2  service = erlang(k = 3, mean = 1.5)  servers = 2  nu = 2 )",
            scipy.stats.gamma(3, scale=0.5).sf,
        ),
    ],
)
def test_percentiles_deadlines_and_the_curve_hold_closed_forms(text, tail):
    result, late = tail_of(text, "Q", [0.5, 4, 60])
    assert all(holds(value, tail(time)) for value, time in zip(late, [0.5, 4, 60], strict=True))
    for percent in (50, 90, 95, 99, 99.9):
        truth = brentq(lambda time, p=percent: tail(time) - (100 - p) / 100, 0, 500, xtol=1e-14)
        assert holds(result[f"Q.response_time_p{percent}"], truth)
    (curve,) = result.curves
    assert curve.interval == "bound" and not result.warnings and curve.y[0] == 0 and curve.y[-1] > 0.998
    for time, low, high in zip(curve.x, curve.low, curve.high, strict=True):
        assert low - 1e-14 <= 1 - tail(time) <= high + 1e-14


def test_an_unbounded_queue_with_several_servers():
    result = load("Q: station ( lambda = 1.5  mu = 1  servers = 3 )").solve(
        "qbd", response_times="q", deadlines=[2]
    )
    late = result["Q.response_time_over_2"]
    waits, drain = 9 / 38, 1.5  # Erlang's C formula
    truth = (1 - waits) * math.exp(-2) + waits * (drain * math.exp(-2) - math.exp(-2 * drain)) / (drain - 1)
    assert (result.method, late.interval, late.node) == ("qbd", "estimate", "Q")
    assert holds(late, truth)


def test_the_time_through_an_open_tandem_is_a_sum_of_exponentials():
    text = "A: station ( lambda = 1  mu = 9  t[B] = 1 )  B: station ( mu = 13 )"
    _, (late,) = tail_of(text, "System", [0.2], tolerance=1e-4)
    assert holds(late, 3 * math.exp(-1.6) - 2 * math.exp(-2.4), 2e-4)


def moments(text, subject, scale):
    """The result, and the first two moments by Gauss-Laguerre quadrature of the tail."""
    points, weights = np.polynomial.laguerre.laggauss(60)
    result, late = tail_of(text, subject, points * scale)
    terms = scale * weights * np.exp(points) * [value.value for value in late]
    return result, terms.sum(), 2 * scale * points @ terms


def test_processor_sharing_has_the_variance_of_coffman_muntz_and_trotter():
    _, mean, square = moments("Q: station ( lambda = 1  mu = 2  nu = 45  discipline = PS )", "Q", 0.7)
    assert (mean, square - mean**2) == pytest.approx((1, (2 + 0.5) / (2 - 0.5)), rel=1e-5)


def test_preemptive_lcfs_lasts_a_busy_period():
    _, mean, square = moments("Q: station ( lambda = 1  mu = 3  nu = 30  discipline = LCFS_PR )", "Q", 0.4)
    assert (mean, square) == pytest.approx((1 / 2, 2 * 3 / 2**3), rel=1e-5)


@pytest.mark.parametrize(
    ("text", "subject", "key"),
    [
        ("Q: MM1_PR_loss ( priorities = 2  lambda = 1  mu = 3  nu = 3 )", "Q[2]", "Q.response_time[2]"),
        (
            "classes A, B  Q: station ( lambda = 1  mu[A] = 3  mu[B] = 2  nu = 4  discipline = HOL )",
            "q[b]",
            "Q.response_time[B]",
        ),
        ("Q: station ( lambda = 1  bulk = [0.5, 0, 0.5]  mu = 3  nu = 4 )", "Q", "Q.response_time"),
        ("Q: station ( lambda = 3  mu = 2  nu = 5  patience = exp(rate = 1) )", "Q", "Q.response_time"),
        (
            "A: station ( lambda = 1 mu = 2 nu = 3 blocking = BAS t[B] = 1 ) B: station ( mu = 2 nu = 1 )",
            "System",
            "System.response_time",
        ),
    ],
)
def test_the_mean_is_littles(text, subject, key):
    result, mean, _ = moments(text, subject, 0.3)
    assert mean == pytest.approx(result[key].value, rel=1e-5)
    assert result[key.replace("time", "time_p50")].value > 0


def test_a_stiff_queue_is_squared():
    text = "Q: station ( lambda = 1  service = hyperexp(p = [0.98, 0.02], rates = [1e6, 1e-6])  nu = 1 )"
    result = load(text).solve(response_times="Q", percentiles=[49, 99])
    assert holds(result["Q.response_time_p49"], math.log(2) / 1e6)
    assert holds(result["Q.response_time_p99"], math.log(2) * 1e6)


def test_in_discrete_time_percentiles_are_whole_steps():
    result, (late,) = tail_of("time discrete  Q: MM1_loss ( lambda = 0.5  mu = 0.3  nu = 1 )", "Q", [2.5])
    assert holds(late, 0.7**2)
    assert [result[f"Q.response_time_p{p}"].value for p in (50, 90, 99)] == [2, 7, 13]


def test_a_station_that_no_job_enters_has_no_distribution():
    text = "A: station ( mu = 1  t[B] = 1 )  B: station ( mu = 1 )  Initialize: ( A.Length = 2 )"
    result = load(text).solve(response_times="B")
    assert result["B.response_time_p50"].value is None and "no job enters" in result.warnings[-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"response_times": "R"}, "R"),
        ({"response_times": "Q", "time": 3}, "deadlines=T"),
        ({"response_times": "Q", "percentiles": "50,100"}, "between 0 and 100"),
        ({"response_times": "Q", "deadlines": "soon"}, "above 0"),
        ({"deadlines": 2}, "needs a node"),
    ],
)
def test_slips_are_refused(options, words):
    with pytest.raises(tcgen.InputError, match=words):
        load("Q: station ( lambda = 1  mu = 2  nu = 3 )").solve(**options)


def test_the_command_prints_and_plots(cli, tmp_path):
    (tmp_path / "q.qn").write_text("Q: station ( lambda = 1  mu = 2  nu = 1 )")
    command = "solve", tmp_path / "q.qn", "--response-time", "Q", "--with", "percentiles=75"
    shown = cli(*command, "--plot", tmp_path / "q.svg")
    assert "response_time_p75" in shown.out and "0.6931472" in shown.out
    assert "distribution of Q.response_time" in (tmp_path / "q.svg").read_text()
    (curve,) = cli(*command, "--json").json["curves"]
    assert curve["y"] == pytest.approx([1 - math.exp(-2 * time) for time in curve["x"]])
