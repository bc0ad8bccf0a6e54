"""Response-time percentiles, against closed forms and the chain of a tagged job."""

import math

import pytest
from networks import load
from scipy.stats import gamma, geom
from simulated import MM1, example, near

from tcgen import InputError, NotApplicableError

PERCENTS = (50, 90, 95, 99)


def test_a_station_and_the_way_from_end_to_end():
    text = "A: station ( lambda = 0.8  mu = 1  t[B] = 1 )  B: station ( mu = 1 )"
    found = load(text).simulate(seed=1, events=6_000_000, response_times=["b", "System"])
    assert found.details["events"] == 6_000_000
    near(found["A.length"], 4)
    for node, stages, curve in zip(("B", "System"), (1, 2), found.curves, strict=True):
        law = gamma(stages, scale=5)
        for percent in PERCENTS:
            value = found[f"{node}.response_time_p{percent}"]
            near(value, law.ppf(percent / 100))
            assert value.high < 1.25 * value.low
        assert curve.y == pytest.approx(law.cdf(curve.x), abs=0.012)


@pytest.mark.parametrize(
    ("text", "subject"),
    [
        # A fixed stride would always tag the same job of a bulk, or the same branch of the router.
        ("Q: station ( lambda = 0.3  bulk = [0, 0, 0, 1]  mu = 2  nu = 9 )", "Q"),
        (
            """In: M_arrival ( lambda = 1  t[R] = 1 )  R: round_robin_router ( t[A] = 1  t[B] = 1 )
               A: station ( mu = 0.7  nu = 3 )  B: station ( mu = 9  nu = 2 )""",
            "System",
        ),
        ("Q: MM1_PR_loss ( priorities = 2  lambda = 1  mu = 2.5  nu = 3 )", "Q[2]"),
        ("Q: station ( lambda = 1  service = erlang(k = 2, mean = 0.9)  nu = 4  discipline = PS )", "Q"),
        (
            """Q: station ( lambda = 2  mu = 1  servers = 2  nu = 6
                            discipline = SIRO  patience = exp(rate = 0.3) )""",
            "Q",
        ),
        (
            """A: station ( mu = 1  t[B] = 1 )  B: station ( mu = 1.2  t[A] = 1 )
               Initialize: ( A.Length = 4 )""",
            "B",
        ),
        ("time discrete  Q: station ( lambda = 0.2  mu = 0.3  nu = 5 )", "Q"),
    ],
    ids=["bulk", "round robin", "priority", "sharing", "random order", "closed", "discrete"],
)
def test_against_the_chain_of_a_tagged_job(text, subject):
    system = load(text)
    exact = system.solve("ctmc", response_times=subject)
    found = system.simulate(seed=1, events=1_500_000, response_times=subject)
    wanted = [value for value in found if value.name in [f"response_time_p{each}" for each in PERCENTS]]
    assert len(wanted) == len(PERCENTS)
    for value in wanted:
        near(value, exact[value.key].value)
        assert value.high < 1.2 * value.low


def test_in_discrete_time_a_percentile_is_a_whole_number_of_steps():
    system = load("time discrete  Q: station ( lambda = 0.3  mu = 0.2  nu = 1 )")
    found = system.simulate(seed=1, events=1_000_000, response_times="Q")
    assert [found[f"Q.response_time_p{p}"].value for p in (50, 90)] == geom(0.2).ppf([0.5, 0.9]).tolist()


def test_a_large_model_and_a_tiny_unit_of_time():
    text = """Q[i in 1..30]: station ( lambda = 1e9 * (i == 1)  mu = 2e9  t[Q[i + 1]] = 1 )
              Q[31]: station ( mu = 2e9 )"""
    found = load(text).simulate(seed=1, events=3_000_000, response_times="Q[20]")
    near(found["Q[20].response_time_p90"], math.log(10) / 1e9)


def test_precision_applies_to_the_percentiles():
    found = load(MM1).simulate(seed=1, precision=0.03, measures="response_time_p99", response_times="Q")
    value = found["Q.response_time_p99"]
    near(value, 2 * math.log(100))
    assert value.high - value.low <= 0.06 * value.value


def test_a_far_percentile_of_few_jobs_gets_no_interval():
    found = load(MM1).simulate(seed=1, events=100_000, response_times="Q")
    near(found["Q.response_time_p50"], 2 * math.log(2))
    assert found["Q.response_time_p99.9"].interval == "none"
    assert "too few" in found.warnings[-1]


def test_jobs_that_starve_have_no_percentiles():
    text = "classes A, B  Q: station ( lambda = 2  mu = 1  nu[A] = 60  nu[B] = 3  discipline = PR )"
    found = load(text).simulate(seed=1, events=500_000, response_times="Q[B]")
    assert found["Q.response_time_p50[B]"].value is None


def test_refusals():
    with pytest.raises(InputError, match="no node R"):
        load(MM1).simulate(response_times="R")
    with pytest.raises(NotApplicableError, match="no jobs to follow"):
        example("repair.sm").simulate(response_times="Q")
