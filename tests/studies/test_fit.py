"""`tcgen fit` finds the distribution that made a log, and notices when none did."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from networks import load
from scipy import signal, stats
from timed_runs import write_log

SIZE = 4000


@pytest.fixture
def fit(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(values, *options):
        if values is not None:
            write_log(tmp_path / "log.csv", time=values)
        done = cli("fit", "log.csv", "--json", *options)
        return done.json["columns"][0], done.json["warnings"]

    return call


@pytest.mark.parametrize(
    ("name", "draw"),
    [
        ("exp", lambda r: r.exponential(3, SIZE)),
        ("lognormal", lambda r: r.lognormal(1, 0.9, SIZE)),
        ("lognormal", lambda r: r.lognormal(5, 0.7, SIZE).round()),
        ("gamma", lambda r: r.gamma(0.4, 1e-4, SIZE)),
        ("weibull", lambda r: 5e6 * r.weibull(2.5, SIZE)),
        ("pareto", lambda r: 2 + 2 * r.pareto(3.5, SIZE)),
        ("uniform", lambda r: r.uniform(1, 3, SIZE)),
        ("triangular", lambda r: r.triangular(1, 2, 6, SIZE)),
        ("normal", lambda r: r.normal(10, 3, SIZE).clip(0)),
        ("hyperexp", lambda r: r.exponential(r.choice([1, 20], SIZE, p=[0.8, 0.2]))),
        ("det", lambda r: np.full(SIZE, 0.3)),
    ],
)
def test_the_true_family_wins_and_each_text_is_what_was_fitted(fit, name, draw):
    column, warnings = fit(values := draw(np.random.default_rng(1)))
    assert column["fits"][0]["distribution"].startswith(f"{name}(")
    assert column["fits"][0]["mean"] == pytest.approx(values.mean(), rel=0.03)
    assert warnings == []
    for each in [
        *(each for each in column["fits"] if each["scv"] is not None),
        {"distribution": column["empirical"], "mean": values.mean()},
    ]:
        outline = load(
            f"Q: station ( lambda = 1  service = {each['distribution']} )"
        )._problem.description.outline()
        assert outline.centres["Q"].service[0].mean == pytest.approx(each["mean"], rel=0.01)


def test_it_agrees_with_scipys_own_likelihood(fit):
    values = np.random.default_rng(2).weibull(1.7, 500)
    shape, _, scale = stats.weibull_min.fit(values, floc=0)
    own = next(each for each in fit(values)[0]["fits"] if each["distribution"].startswith("weibull"))
    assert own["mean"] == pytest.approx(stats.weibull_min.mean(shape, scale=scale), rel=2e-3)
    assert own["distance"] == pytest.approx(
        stats.kstest(values, "weibull_min", (shape, 0, scale))[0], abs=0.01
    )


def test_correlated_values_are_warned_of(fit):
    values = np.exp(signal.lfilter([1], [1, -0.3], np.random.default_rng(3).normal(0, 0.5, SIZE)))
    assert "correlated" in fit(values)[1][0]


def test_two_humps_fit_nothing(fit):
    random = np.random.default_rng(4)
    assert "empirical" in fit(random.normal(random.choice([5, 15], SIZE)))[1][0]


def test_time_stamps_give_the_rate_of_each_hour(fit, tmp_path):
    random, rates = np.random.default_rng(5), {8: 60, 9: 240, 10: 120}
    hours = [
        24 * day + hour + random.random(random.poisson(rate))
        for day in (0, 1, 4, 5)
        for hour, rate in rates.items()
    ]
    stamps = (datetime(2024, 3, 7) + timedelta(hours=each) for each in np.sort(np.concatenate(hours)))
    (tmp_path / "log.csv").write_text("Start\n" + "\n".join(f"{each:%d.%m.%Y %H:%M:%S}" for each in stamps))
    column, warnings = fit(None, "--unit", "hours", "--plot", "fit.svg")
    assert "schedule" in warnings[0]
    result = load(f"Q: station ( lambda = {column['schedule']}  mu = 1e4  nu = 3 )").simulate(
        seed=1, events=1e6
    )
    found = {each.start: each["Q.throughput"].value for each in result.stretches}
    assert {hour: found[hour] for hour in (0, *rates, 11)} == pytest.approx(
        {0: 0, 11: 0} | rates, rel=0.15, abs=0.01
    )
    assert "rate of Start" in (tmp_path / "fit.svg").read_text()


def test_every_column_of_times_is_fitted_and_a_bad_one_is_named(cli, tmp_path):
    rows = (f"{n};Ada;{1 + n * 7 % 5},5;{'x' if n == 9 else n % 3}" for n in range(1, 60))
    (tmp_path / "log.csv").write_text("No;Who;Talk;Hold\n" + "\n".join(rows))
    done = cli("fit", tmp_path / "log.csv")
    assert done.out.startswith("column Talk: 59 values")
    assert "column Hold is left out: row 10" in done.err
    assert cli("fit", tmp_path / "log.csv", "--column", "hold").status == 2
