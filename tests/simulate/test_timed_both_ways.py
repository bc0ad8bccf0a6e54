"""Phase-type models through the timed model, against the exact solution of their chains."""

import combinations
import pytest
import timed_models
from hypothesis import Phase, assume, given, settings
from job_level import networks, text_of
from networks import load
from timed_runs import assert_alike, run, with_jobs

import tcgen


def both_ways(text, most_states=20_000):
    """The number of measures that were compared."""
    system = load(text)
    try:
        system._problem.description.periodic or system._problem.space(most_states)
    except tcgen.LimitError:
        return 0
    exact = system.solve("ctmc")
    if any("absorb" in each or "closed class" in each or "deadlock" in each for each in exact.warnings):
        return 0
    return assert_alike(run(text, events=400_000), exact)


@settings(max_examples=10, phases=[Phase.generate])
@given(networks())
def test_random_stations(stations):
    assume(both_ways(text_of(stations)))


def test_random_combinations_of_every_kind_of_node():
    assert sum(both_ways(str(combinations.combination(seed))) for seed in range(10)) > 100


TWO = """classes A, B
    Q: station ( lambda[A] = 0.9  lambda[B] = 0.6  service[A] = erlang(k = 2, mean = 0.5)  mu[B] = 1.2  nu = 4
                 {} )"""
THEN = "  Next: station ( mu = 2  nu = 2 )"


@pytest.mark.parametrize(
    "text",
    [
        TWO.format("discipline = LCFS  servers = 2"),
        TWO.format("discipline = LEPT"),
        TWO.format("discipline = DPS  weight[A] = 3  servers = 2"),
        TWO.format("discipline = GPS  weight[B] = 2"),
        TWO.format("discipline = PR  preemption = resample  rank[A] = 3"),
        TWO.format("setup = erlang(k = 2, mean = 0.3)  servers = 2"),
        TWO.format("setup[A] = exp(mean = 0.3)  setup_after = change"),
        TWO.format("setup = exp(mean = 0.3)  setup_after = either  patience = exp(mean = 2)"),
        TWO.format("batch = [1, 3]  discipline = HOL"),
        TWO.format("batch = [2, 3]  blocking = BAS  t[Next] = 1") + THEN,
        TWO.format("patience = erlang(k = 2, mean = 1)  on_abandon[Next] = 0.5  on_loss[A -> Next] = 1")
        + THEN,
        TWO.format(
            "servers = schedule(at = [0, 1], values = [0, 2], period = 3)  blocking = BAS  t[Next] = 1"
        )
        + THEN,
        # The moves of this service have one name, and must not share their random numbers.
        "Q: station ( lambda = 1.25  service = mmpp(Q = [[-1, 1], [1, -1]], rates = [1, 3])  nu = 1 )",
        timed_models.GROUP,
        timed_models.MODELS["shifts"],
        timed_models.MODELS["oven"],
        """In: M_arrival ( lambda = 1  t[Get] = 1 )  Pool: resource ( units = 1 )
        Get: acquire ( resource = Pool  nu = 3  patience = exp(mean = 1)  on_abandon[Next] = 1  t[Q] = 1 )
        Q: station ( mu = 1.5  t[Put] = 1 )  Put: release ( resource = Pool )"""
        + THEN,
        """Think: station ( mu = 1  servers = inf  t[F] = 1 )  F: fork ( t[A] = 1  t[B] = 1 )
        A: station ( mu = 3  t[J] = 1 )  B: station ( service = erlang(k = 2, mean = 0.3)  t[J] = 1 )
        J: join ( fork = F  t[Think] = 1 )  Initialize: ( Think.Length = 3 )""",
    ],
)
def test_each_feature_that_has_a_chain(text):
    assert both_ways(text) > 5


@pytest.mark.parametrize("discipline", ["FCFS", "LCFS", "HOL", "SIRO"])
def test_the_times_of_jobs_against_the_tagged_chain(discipline):
    text = TWO.format(f"discipline = {discipline}  patience = exp(mean = 3)  t[Next] = 0.5") + THEN
    text += """  measure W = percentile(Q.waiting_time[B], 90)  measure L = service_level(Q[A], 0.5)
        measure R = percentile(System.response_time, 95)  measure P = probability(Next.response_time >= 1)"""
    sampled, exact = run(text), load(text).solve()
    assert exact.method == "ctmc"
    assert assert_alike([sampled[key] for key in "WLRP"], exact) == 4


def test_a_schedule_over_time():
    problem, times = load(timed_models.MODELS["shifts"])._problem, (1, 2.5, 3, 7.5)
    sampled, exact = with_jobs(problem, times=times), load(timed_models.MODELS["shifts"]).solve(time=times)
    for time in times:
        at = [
            [v for v in result if v.time == time and v.name in ("length", "on_duty")]
            for result in (sampled, exact)
        ]
        assert assert_alike(*at) >= 2


def test_the_stretches_of_a_period():
    text = timed_models.MODELS["shifts"]
    pairs = list(zip(run(text).stretches, load(text).solve().stretches, strict=True))
    assert [(sampled.start, exact.end) for sampled, exact in pairs] == [(0, 2), (2, 3), (3, 5)]
    assert all(assert_alike(sampled.measures, exact.measures) > 4 for sampled, exact in pairs)
