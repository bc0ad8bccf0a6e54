import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat
from hypothesis import given, settings
from hypothesis import strategies as st
from prism_models import answer, ask, assert_proves, chain, queue
from scipy import stats

import tcgen
from tcgen._base.errors import InputError, LimitError
from tcgen.solvers.markov._steady.chain import Chain
from tcgen.solvers.markov._time.absorbing import reachability
from tcgen.solvers.markov._time.transient import distribution as transient
from tcgen.solvers.markov._time.transient.poisson import Jumps
from tcgen.solvers.markov._time.transient.uniformized import Uniformized


def rate_matrices(spread):
    rate = st.one_of(st.just(0.0), st.floats(-spread, spread).map(lambda power: 10.0**power))
    rows = st.integers(2, 6).flatmap(
        lambda n: st.lists(st.lists(rate, min_size=n, max_size=n), min_size=n, max_size=n)
    )
    # Each state leads to the next, so all are reachable.
    return rows.map(
        lambda m: [
            [0.0 if i == j else x or float(j == i + 1) for j, x in enumerate(row)] for i, row in enumerate(m)
        ]
    )


def exact_mean(rates, values, time, accumulate=False):
    """From state 0, by FLINT's own matrix exponential at 1000 bits."""
    size = len(rates)
    with ctx.workprec(1000):
        generator = arb_mat(
            [*([*row, value] for row, value in zip(rates, values, strict=True)), [0] * (size + 1)]
        )
        for i, row in enumerate(rates):
            generator[i, i] = -sum(map(arb, row))
        power = (generator * arb(time)).exp()
        return float(power[0, size] if accumulate else sum(power[0, j] * values[j] for j in range(size)))


@pytest.fixture
def no_squaring(monkeypatch):
    monkeypatch.setattr(transient, "squaring_cost", lambda *_: math.inf)


@pytest.mark.parametrize("mean", [1e-9, 0.7, 30, 5000.5])
def test_poisson_weights(mean):
    jumps = Jumps.poisson(mean, 1e-20)
    counts, weights = np.arange(jumps.first, jumps.last + 1), jumps.weights(jumps.first, jumps.last + 1)
    assert stats.poisson.cdf(jumps.first - 1, mean) + stats.poisson.sf(jumps.last - 1, mean) < 1e-20
    assert weights[:, 0] == pytest.approx(stats.poisson.pmf(counts, mean), rel=1e-9, abs=1e-300)
    assert weights[:, 1] == pytest.approx(stats.poisson.sf(counts, mean), rel=1e-9, abs=1e-20)


@settings(max_examples=40)
@given(rates=rate_matrices(6), power=st.floats(-8, 8))
def test_stiff_chains_at_any_time_stay_within_their_bounds(tmp_path_factory, rates, power):
    time, last = 10.0**power, len(rates) - 1
    lines = f"R=? [I={time!r}]", f"R=? [C<={time!r}]", f"P=? [F<={time!r} s={last}]"
    instant, total, reached = ask(tmp_path_factory.getbasetemp(), chain(rates), *lines)
    mean = exact_mean(rates, range(last + 1), time)
    assert_proves(instant, mean)
    assert_proves(tcgen.load("m.sm", text=chain(rates)).solve(time=[time / 3, time]).measures[-1], mean)
    assert_proves(total, exact_mean(rates, range(last + 1), time, accumulate=True))
    assert_proves(reached, exact_mean([*rates[:-1], [0] * (last + 1)], [0] * last + [1], time))


@settings(max_examples=40)
@given(rates=rate_matrices(6))
def test_mean_passage_times_of_stiff_chains_hold_the_rational_answer(tmp_path_factory, rates):
    last = len(rates) - 1
    exact = [[fmpq(*Fraction(x).as_integer_ratio()) for x in row] for row in rates]
    matrix = fmpq_mat([[sum(exact[i]) * int(i == j) - exact[i][j] for j in range(last)] for i in range(last)])
    truth = matrix.solve(fmpq_mat(last, 1, [1] * last))[0, 0]
    value = answer(tmp_path_factory.getbasetemp(), chain(rates), f"T=? [F s={last}]")
    assert Fraction(value.low) <= Fraction(int(truth.p), int(truth.q)) <= Fraction(value.high)
    assert value.high <= value.low * (1 + 1e-9)


def test_a_grid_of_times_and_its_totals():
    system = tcgen.load("m.sm", text=queue(2, 3, 1))
    times = [0, 0.01, 1, 40]
    lengths = [value for value in system.solve(time=times[::-1]) if value.name == "length"]
    totals = [value for value in system.solve(time=times, accumulated=True) if value.name == "served"]
    for time, length, total in zip(times, lengths, totals, strict=True):
        assert length.time == time
        assert_proves(length, -0.4 * math.expm1(-5 * time))
        assert_proves(total, 1.2 * (time + math.expm1(-5 * time) / 5), slack=1e-13)


def test_any_start_distribution():
    matrix = Uniformized(Chain.of(np.array([[0, 2.0], [3.0, 0]])))
    (found,) = transient.distributions(matrix, np.array([0.25, 0.75]), [0.3])
    low, high = found.bounds()
    assert low[1] <= 0.4 + 0.35 * math.exp(-1.5) <= high[1] < low[1] + 1e-11


def test_tiny_probabilities_keep_their_relative_accuracy(tmp_path):
    model = queue(1, 0, 100) + 'label "full" = x=100;'
    truth = stats.poisson.sf(99, 2)
    assert truth < 1e-120
    assert_proves(answer(tmp_path, model, "P=? [F<=2 x=100]"), truth, slack=1e-12)
    assert_proves(tcgen.load("m.sm", text=model).solve(time=2)["full"], truth, slack=1e-12)
    assert_proves(answer(tmp_path, model, "P=? [G<=200 x=0]"), math.exp(-200))
    assert_proves(answer(tmp_path, queue(1, 2, 300, 1), "P=? [x>0 U x=300]"), 1 / (2**300 - 1))
    assert_proves(answer(tmp_path, queue(1, 2, 300), "T=? [F x=300]"), 2.0**301 - 302)


def test_a_long_horizon_ends_when_the_chain_has_settled(tmp_path, no_squaring):
    model = queue(1, 2, 3)
    assert_proves(answer(tmp_path, model, "R=? [I=1e15]"), 11 / 15)
    assert_proves(answer(tmp_path, model, "R=? [C<=1e15]"), 11e15 / 15)
    assert_proves(answer(tmp_path, queue(1, 2, 5, 1), "P=? [x>0 U<=1e15 x=5]"), 1 / 31)
    early, _, late, _ = tcgen.load("m.sm", text=queue(2, 3, 1)).solve(time=[0.1, 1e15])
    assert_proves(early, -0.4 * math.expm1(-0.5))
    assert_proves(late, 0.4)


def test_a_horizon_out_of_reach_is_refused(tmp_path, no_squaring, monkeypatch):
    monkeypatch.setattr(transient, "_PATIENCE", 1e-3)
    with pytest.raises(LimitError, match=r"m.csl:1:1.*does not settle"):
        answer(tmp_path, queue(1, 1e9, 3), "P=? [F<=1e18 x=3]")


def test_long_runs_in_discrete_time(tmp_path):
    flip = chain([[0, 1], [1, 0]], "dtmc")
    assert_proves(answer(tmp_path, flip, "R=? [I=1000000000001]"), 1)
    assert_proves(answer(tmp_path, flip, "R=? [C<=1000000000001]"), 5e11)
    with pytest.raises(InputError, match="whole number"):
        tcgen.load("m.pm", text=flip).solve(time=0.5)


def test_iteration_agrees_with_elimination(tmp_path, monkeypatch):
    model = """ctmc module m x:[0..30] init 3; y:[0..30];
        [] x<30 -> 1:(x'=x+1); [] x>0 & y<30 -> 1.3:(x'=x-1)&(y'=y+1); [] y>0 -> 1.1:(y'=y-1); endmodule"""
    lines = "T=? [F x=30]", "P=? [x+y>0 U y=30]", "filter(max, T=? [F x+y=0])"
    eliminated = ask(tmp_path, model, *lines)
    monkeypatch.setattr(reachability, "_CHEAP", 0)
    monkeypatch.setattr(reachability, "_AFFORDABLE", 0)
    for exact, iterated in zip(eliminated, ask(tmp_path, model, *lines), strict=True):
        assert_proves(iterated, exact.value, slack=1e-9)


def test_rewards_of_both_signs_and_without_a_value(tmp_path):
    model = (
        queue(2, 3, 1) + 'rewards "net" x=1 : 5; x=0 : -1; endrewards rewards "odd" true : 1/x; endrewards'
    )
    truth = -1 - 2.4 * math.expm1(-5)
    assert_proves(answer(tmp_path, model, 'R{"net"}=? [I=1]'), truth)
    result = tcgen.load("m.sm", text=model).solve(time=1)
    assert_proves(result["net"], truth)
    assert result["odd"].value is None
    assert "odd has no value" in result.warnings[0]
    with pytest.raises(InputError, match=r"inf in the state \(x = 0\)"):
        answer(tmp_path, model, 'R{"odd"}=? [C<=1]')


def test_a_rare_event_in_a_chain_too_large_to_eliminate(tmp_path, monkeypatch):
    monkeypatch.setattr(reachability, "_CHEAP", 0)
    monkeypatch.setattr(reachability, "_AFFORDABLE", 0)
    assert_proves(answer(tmp_path, queue(1, 2, 100), "T=? [F x=100]"), 2.0**101 - 102)


def test_distributions_at_a_time():
    network = "Q: station(lambda = 3  mu = 1  servers = inf  nu = 40)"
    result = tcgen.load("m.qn", text=network).solve("ctmc", time=0.5, distributions=True)
    mean = -3 * math.expm1(-0.5)
    assert_proves(result["Q.length"], mean)
    assert_proves(result["Q.length_variance"], mean)
    assert result.curves[0].y[:30] == pytest.approx(stats.poisson.pmf(range(30), mean), rel=1e-6, abs=0)
    assert "response_time" not in {value.name for value in result}


@pytest.mark.parametrize("time", [1e4, 3e6, 2e7])
def test_waiting_for_a_rare_failure_takes_few_steps(tmp_path, no_squaring, monkeypatch, time):
    monkeypatch.setattr(transient, "_LONGEST", 0)
    rates = [[0, 1e-3, 0, 0], [1, 0, 1e-2, 0], [0, 2, 0, 1e-2], [0] * 4]
    lines = f"P=? [F<={time} s=3]", f"P=? [G<={time} s<3]"
    failed, survived = ask(tmp_path, chain(rates), *lines)
    assert_proves(failed, exact_mean(rates, [0, 0, 0, 1], time))
    assert_proves(survived, exact_mean(rates, [1, 1, 1, 0], time))


def test_waiting_for_a_rare_failure_in_discrete_time(tmp_path, no_squaring, monkeypatch):
    monkeypatch.setattr(transient, "_LONGEST", 0)
    value = answer(tmp_path, chain([[1 - 2**-30, 2**-30], [0, 1]], "dtmc"), "P=? [F<=100000000 s=1]")
    assert_proves(value, -math.expm1(1e8 * math.log1p(-(2**-30))))


@settings(max_examples=25)
@given(rates=rate_matrices(2), power=st.floats(1, 5))
def test_bounds_of_walks_that_end_early_hold(tmp_path_factory, rates, power):
    time, last = 10.0**power, len(rates) - 1
    stopped = [*rates[:-1], [0] * (last + 1)]
    lines = f"R=? [C<={time!r}]", f"P=? [F<={time!r} s={last}]", f"P=? [G<={time!r} s<{last}]"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(transient, "squaring_cost", lambda *_: math.inf)
        total, reached, avoided = ask(tmp_path_factory.getbasetemp(), chain(rates), *lines)
    assert_proves(total, exact_mean(rates, range(last + 1), time, accumulate=True))
    assert_proves(reached, exact_mean(stopped, [0] * last + [1], time))
    if (truth := exact_mean(stopped, [1] * last + [0], time)) > 1e-200:
        assert_proves(avoided, truth)


@pytest.mark.parametrize("kind", ["ctmc", "dtmc"])
def test_a_stiff_chain_too_large_for_ball_arithmetic(tmp_path, kind):
    """A slow switch beside a fast queue of 210 states, which a step-by-step run would take minutes for."""
    slow = "1e-8: (y'=1-y)" + " + 1-1e-8: true" * (kind == "dtmc")
    model = f"""{kind} module fast x: [0..209]; [] true -> 0.5: (x'=min(x+1,209)) + 0.5: (x'=max(x-1,0));
    endmodule module slow y: [0..1]; [] true -> {slow}; endmodule rewards "on" true : y; endrewards"""
    # In discrete time the slow module has every other step.
    time, rate = 30_000_001, 2e-8 if kind == "ctmc" else -np.log1p(-1e-8)
    now = -np.expm1(-rate * time) / 2
    total = time / 2 - now / (rate if kind == "ctmc" else 1e-8)
    asked = ask(tmp_path, model, f"R=? [ I={time} ];", f"R=? [ C<={time} ]")
    system = tcgen.load("m.sm", text=model)
    solved = [system.solve(time=[0, 5, time], accumulated=wish)["on"] for wish in (False, True)]
    for value, truth in zip([*asked, *solved], [now, total] * 2, strict=True):
        assert_proves(value, truth, slack=1e-12)
