"""A sweep keeps its parameters as symbols. Each point must be the model that reading it afresh gives."""

from importlib.resources import files

import pytest
from networks import load

from tcgen._problem import networks, symbolic

CASES = [
    ("param x = 1.0  Q: station ( lambda = x  mu = 2  nu = 4 )", [0.0, 0.5, 1, 3]),
    ("param x = 1.0, y = 2 * x  Q: station ( lambda = x  mu = y + 1  nu = 4 )  measure M = y", [0.5, 2, 7]),
    ("param x = 0.5  Q: station ( lambda = 1  mu = 2  nu = 3  t[Q] = x )", [0.1, 0.0, 0.9]),
    ("param x = 2.0  Q: station ( lambda = 1  service = fit(mean = 1, scv = x)  nu = 3 )", [0.2, 0.6, 1, 3]),
    ("param x = 1.0  Q: station ( lambda = 1  service = erlang(k = 2, mean = x)  nu = 3 )", [0.2, 1.5, 3]),
    ("param x = 1.5  Q: station ( lambda = 1  mu = if Q.Length > x then 3 else 1  nu = 5 )", [0.5, 2.5, 9]),
    ("param x = 1.5  Q: station ( lambda = 1  mu = 2  nu = ceil(x) )", [0.5, 2.5, 4.1]),
    ("param x = 1.0  Q: station ( lambda = 1  mu = 2  nu = 4  patience = exp(mean = x) )", [0.3, 1, 5]),
    (
        files("tcgen.specs").joinpath("shop.qn").read_text().replace("rate = 4", "x = 4.0  param rate = x"),
        [2, 5.5],
    ),
    (
        "param x = 2.0  Q: station ( lambda = 1  mu = x )  measure P = percentile(Q.response_time, 90)",
        [2, 3, 4],
    ),
]


@pytest.mark.parametrize(("text", "values"), CASES, ids=range(len(CASES)))
def test_each_point_is_the_model_read_afresh(text, values):
    for value, point in zip(values, load(text).sweep({"x": values}), strict=True):
        found, alone = (
            {v.key: v.value for v in result if v.value is not None}
            for result in (point.result, load(text, x=value).solve())
        )
        assert found == pytest.approx(alone, 1e-5)


def test_a_sweep_of_a_rate_translates_as_often_for_many_points_as_for_few(monkeypatch):
    calls = []
    for module in (networks, symbolic):
        monkeypatch.setattr(module, "translate", lambda *a, own=module.translate: calls.append(1) or own(*a))

    def count(points):
        calls.clear()
        system = load("param x = 1.0  Q: station ( lambda = x  mu = 2  nu = 4  blocking = BAS )")
        system.sweep({"x": [0.5 + n / 10 for n in range(points)]}, methods=["ctmc"], workers=1)
        return len(calls)

    assert 0 < count(4) == count(20)


def test_a_value_that_the_model_cannot_take_stays_in_the_records_with_its_reason():
    sweep = load("param x = 0.5  Q: station ( lambda = 1  mu = 9  nu = 3  t[Q] = x )").sweep(
        {"x": [0.5, 1.5]}
    )
    failed = [row for row in sweep.records() if row.get("failed")]
    assert [row["x"] for row in failed] == [1.5] and "Q" in failed[0]["failed"]
