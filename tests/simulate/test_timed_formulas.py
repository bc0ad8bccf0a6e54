"""The timed model against the formulas of the textbooks."""

import math

import numpy as np
import pytest
from networks import load
from scipy import integrate, optimize, special, stats
from timed_runs import assert_near, run

TIMES = {
    "det(mean = 1)": (1, 1),
    "uniform(low = 0.5, high = 1.5)": stats.uniform(0.5, 1),
    "triangular(low = 0, mode = 0.5, high = 2)": stats.triang(0.25, 0, 2),
    "normal(mu = 0.5, sigma = 1)": stats.truncnorm(-0.5, np.inf, 0.5, 1),
    "lognormal(mu = -0.5, sigma = 0.8)": stats.lognorm(0.8, scale=math.exp(-0.5)),
    "lognormal(mean = 1, scv = 2)": (1, 3),
    "gamma(mean = 1, scv = 0.3)": (1, 1.3),
    "weibull(shape = 0.8, scale = 0.7)": stats.weibull_min(0.8, scale=0.7),
    "weibull(mean = 1, scv = 0.2)": (1, 1.2),
    "pareto(shape = 6, scale = 0.8)": stats.pareto(6, scale=0.8),
    "pareto(mean = 1, scv = 0.05)": (1, 1.05),
    "empirical(values = [0, 1, 2])": (1, 5 / 3),
    "hyperexp(p = [0.5, 0.5], rates = [2, 1])": (0.75, 1.25),
}


@pytest.mark.parametrize("time", TIMES)
def test_pollaczek_khinchine(time):
    known = TIMES[time]
    first, second = known if isinstance(known, tuple) else (known.moment(1), known.moment(2))
    wait, text = 0.3 * second / (1 - 0.6 * first), f"Q: station ( lambda = 0.6  service = {time} )"
    assert_near(run(text), {"Q.waiting_time": wait, "Q.utilization": 0.6 * first})
    solved = load(text).solve()
    assert solved.exact
    assert solved["Q.waiting_time"].value == pytest.approx(wait, rel=1e-9)


def test_takacs_second_moment_of_the_wait():
    limits = np.arange(0, 24.01, 0.25)
    text = "Q: station ( lambda = 0.6  service = uniform(low = 0, high = 2) )" + "".join(
        f"\nmeasure P{n} = probability(Q.waiting_time > {limit})" for n, limit in enumerate(limits)
    )
    first = 0.6 * 4 / 3 / (2 * 0.4)
    for result, within in ((run(text, events=4e6), 0.03), (load(text).solve(), 1e-4)):
        tail = np.array([result[f"P{n}"].value for n in range(len(limits))])
        second = integrate.simpson(2 * limits * tail, x=limits)
        assert second == pytest.approx(2 * first**2 + 0.6 * 2 / (3 * 0.4), rel=within)


def erlangs_md1(rate, time):
    terms = range(int(time) + 1)
    return (1 - rate) * sum(
        (rate * (k - time)) ** k / math.factorial(k) * math.exp(rate * (time - k)) for k in terms
    )


def test_erlangs_distribution_of_the_wait_for_a_fixed_service():
    text = """Q: station ( lambda = 0.8  service = det(mean = 1) )
        measure Wait = percentile(Q.waiting_time, 99)  measure Soon = service_level(Q, 2.5)
        measure Alone = probability(System.response_time <= 1)
        measure Least = percentile(Q.response_time, 10)"""
    wait = optimize.brentq(lambda time: erlangs_md1(0.8, time) - 0.99, 1, 12)
    expected = {"Wait": wait, "Soon": erlangs_md1(0.8, 2.5), "Alone": 0.2, "Least": 1}
    assert_near(run(text, events=4e6), expected)
    solved = load(text).solve()
    assert solved.method == "formula"
    assert {key: solved[key].value for key in expected} == pytest.approx(expected, rel=1e-7)


def test_a_fixed_time_between_arrivals():
    root = optimize.brentq(lambda x: math.exp(-1.25 * (1 - x)) - x, 0, 0.99)
    result = run(
        "Q: station ( arrival = det(mean = 1.25)  mu = 1 )  measure P = probability(Q.waiting_time > 0)"
    )
    assert_near(result, {"Q.waiting_time": root / (1 - root), "P": root})


def by_size(discipline, rate):
    """Phipps's mean response times, and Schrage and Miller's, for exponential sizes of mean 1."""

    def load_up_to(x):
        return rate * special.gammainc(2, x)

    def time(x):
        if discipline == "SRPT":
            square = 2 * special.gammainc(3, x) + x * x * math.exp(-x)
            served = integrate.quad(lambda left: 1 / (1 - load_up_to(left)), 0, x)[0]
            return rate * square / 2 / (1 - load_up_to(x)) ** 2 + served
        ahead = load_up_to(x) if discipline == "SJF" else rate - load_up_to(x)
        return rate / (1 - ahead) ** 2 + x

    return integrate.quad(lambda x: time(x) * math.exp(-x), 0, 50)[0]


@pytest.mark.parametrize("discipline", ["SJF", "LJF", "SRPT"])
def test_the_disciplines_that_know_each_jobs_size(discipline):
    result = run(f"Q: station ( lambda = 0.7  mu = 1  discipline = {discipline} )")
    assert_near(result, {"Q.response_time": by_size(discipline, 0.7)})


@pytest.mark.parametrize("discipline", ["FCFS", "LCFS", "SIRO", "PS", "LCFS_PR", "HOL", "PR", "SEPT", "LEPT"])
def test_two_classes_against_the_closed_forms(discipline):
    text = f"""classes A, B
        Q: station ( lambda[A] = 0.2  lambda[B] = 0.5  discipline = {discipline}
                     service[A] = det(mean = 2)  service[B] = uniform(low = 0, high = 1) )"""
    residual = 0.2 * 4 / 2 + 0.5 / 3 / 2
    same = residual / 0.35
    a_first, b_first = (residual / 0.6, residual / 0.6 / 0.35), (residual / 0.75 / 0.35, residual / 0.75)
    waits = {
        **dict.fromkeys(["FCFS", "LCFS", "SIRO"], (same, same)),
        **dict.fromkeys(["PS", "LCFS_PR"], (2 / 0.35 - 2, 0.5 / 0.35 - 0.5)),
        **dict.fromkeys(["HOL", "LEPT"], a_first),
        "SEPT": b_first,
        "PR": (0.4 / 0.6, a_first[1] + 0.5 / 0.6 - 0.5),
    }[discipline]
    expected = dict(zip(("Q.waiting_time[A]", "Q.waiting_time[B]"), waits, strict=True))
    assert_near(run(text), expected)
    solved = load(text).solve()
    assert solved.exact
    assert {key: solved[key].value for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("preemption", "time", "completion"),
    [
        ("resume", "uniform(low = 0, high = 2)", 1 / 0.8),
        ("restart", "uniform(low = 0, high = 2)", (math.expm1(0.8) / 0.8 - 1) / 0.4 / 0.8),
        ("resample", "uniform(low = 0, high = 2)", (0.8 / -math.expm1(-0.8) - 1) / 0.4 / 0.8),
    ],
)
def test_gavers_completion_times(preemption, time, completion):
    text = f"""classes High, Low
        Q: station ( lambda[High] = 0.4  mu[High] = 2  service[Low] = {time}  discipline = PR
                     preemption = {preemption}  t[Low -> Q] = 1 )
        Initialize: ( Q.Length[Low] = 1 )"""
    assert_near(run(text), {"Q.throughput[Low]": 1 / completion}, 0.01)


def test_erlang_a_with_a_fixed_patience():
    # Baccelli and Hebuterne: the offered wait has a density like exp(rate * min(x, patience) - x).
    rate, patience = 1.2, 2.0
    within, beyond = math.expm1((rate - 1) * patience) / (rate - 1), math.exp((rate - 1) * patience)
    idle = 1 / (1 + rate * (within + beyond))
    text = "Q: station ( lambda = 1.2  mu = 1  patience = det(mean = 2) )  measure L = service_level(Q, 2)"
    assert_near(run(text), {"Q.abandon_rate": rate**2 * idle * beyond, "L": 1 - rate * idle * beyond})


def test_erlang_a_and_its_service_level_both_ways():
    text = """Q: station ( lambda = 5  mu = 1  servers = 5  patience = exp(mean = 2) )
        measure Level = service_level(Q, 0.25)  measure Now = service_level(Q, 0)
        measure Wait = percentile(Q.waiting_time, 90)"""
    weights = np.cumprod([1, *(5 / (min(n, 5) + max(n - 5, 0) / 2) for n in range(1, 200))])
    solved = load(text).solve()
    assert solved["Now"].value == pytest.approx(weights[:5].sum() / weights.sum(), rel=1e-5)
    assert_near(run(text), {key: solved[key].value for key in ("Level", "Now", "Wait", "Q.abandon_rate")})


def test_a_loss_station_is_insensitive():
    blocking = stats.poisson.pmf(3, 2) / stats.poisson.cdf(3, 2)
    text = "Q: station ( lambda = 2  service = lognormal(mean = 1, scv = 3)  servers = 3  nu = 3 )"
    assert_near(run(text), {"System.loss_probability": blocking})


def test_a_fixed_set_up_time():
    # Welch: to the wait of M/M/1 come (2 E[S] + rate E[S²]) / (2 (1 + rate E[S])).
    result = run("Q: station ( lambda = 0.5  mu = 1  setup = det(mean = 2) )")
    assert_near(result, {"Q.waiting_time": 1 + (4 + 0.5 * 4) / (2 * (1 + 0.5 * 2))})


def test_polling_with_fixed_switch_overs():
    # Takagi's symmetric exhaustive system.
    text = """classes A, B
        Q: station ( lambda = 0.3  service = det(mean = 1)  discipline = exhaustive
                     switchover = det(mean = 0.5) )"""
    assert_near(run(text), {"Q.waiting_time": (0.6 * 1 + 0.5 * (2 - 0.6)) / (2 * 0.4)})


@pytest.mark.parametrize("fails", ["always", "working"])
def test_fixed_repairs_of_a_machine_that_is_never_idle(fails):
    text = f"""Q: station ( service = det(mean = 1)  failure = weibull(mean = 9, scv = 0.3)
                             repair = det(mean = 3)  fails = {fails}  t[Q] = 1 )
        Initialize: ( Q.Length = 1 )"""
    assert_near(run(text), {"Q.throughput": 0.75}, 0.01)


def test_a_timed_transition_forgets_its_time_when_it_is_disabled():
    text = """On: place ( tokens = 1 )  Off: place
        Due: timed_transition ( delay = det(mean = 1)  input[On] = 1  output[Off] = 1 )
        Early: timed_transition ( rate = 1  input[On] = 1  output[Off] = 1 )
        Back: timed_transition ( delay = uniform(low = 0, high = 2)  input[Off] = 1  output[On] = 1 )"""
    on = 1 - math.exp(-1)
    assert_near(run(text), {"On.length": on / (on + 1), "Due.throughput": math.exp(-1) / (on + 1)}, 0.01)


def test_power_of_two_choices_nears_its_mean_field():
    text = """In: M_arrival ( lambda = 32  t[R] = 1 )
        R: shortest_queue_router ( sample = 2  t[Q[i in 1..40]] = 1 )
        Q[i in 1..40]: station ( service = exp(mean = 1) )"""
    limit = sum(0.8 ** (2**k - 2) for k in range(1, 9))
    assert limit < run(text)["System.response_time"].value < 1.04 * limit


def test_round_robin_makes_erlang_arrivals():
    text = """In: M_arrival ( lambda = 1.6  t[R] = 1 )  R: round_robin_router ( t[A] = 1  t[B] = 1 )
        A: station ( mu = 1 )  B: station ( service = det(mean = 1) )"""
    root = optimize.brentq(lambda x: (1.6 / (2.6 - x)) ** 2 - x, 0, 0.99)
    assert_near(run(text), {"A.response_time": 1 / (1 - root)})


@pytest.mark.parametrize(("shape", "words"), [(0.9, "infinite mean"), (1.8, "infinite variance")])
def test_what_is_infinite_is_said_to_be_so(shape, words):
    text = f"Q: station ( lambda = 0.1  service = pareto(shape = {shape}, scale = 1)  servers = {{}} )"
    result = run(text.format(1 if shape > 1 else "inf"), events=200_000)
    assert words in result.warnings[0]
    assert result["Q.response_time"].value is None
    assert all(value.interval == "none" for value in result)
    if shape > 1:
        solved = load(text.format(1)).solve()
        assert solved["Q.waiting_time"].value is None
        assert words in solved.warnings[0]
