"""Chains with schedules, against matrix exponentials and the infinite-server queue."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import load
from scipy.linalg import expm

import tcgen

ROOM = 5


def generator(rate):
    moves = np.diag([rate] * ROOM, 1) + np.diag([1.5] * ROOM, -1)
    return moves - np.diag(moves.sum(1))


def over(rate, time):
    """The transition matrix of a time, and its integral."""
    size = ROOM + 1
    both = expm(time * np.block([[generator(rate), np.eye(size)], [np.zeros((size, 2 * size))]]))
    return both[:size, :size], both[:size, size:]


def holds(value, true):
    return value.interval == "bound" and value.low - 1e-11 <= true <= value.high + 1e-11 < value.low + 1e-6


@settings(max_examples=8)
@given(st.lists(st.tuples(st.integers(1, 8), st.integers(0, 6)), min_size=1, max_size=4))
def test_a_scheduled_rate_against_matrix_exponentials(stretches):
    lengths, rates = np.array([*stretches, (1, 1)]).T / 2
    starts, period, counts = (lengths.cumsum() - lengths).tolist(), lengths.sum(), np.arange(ROOM + 1)
    schedule = f"schedule(at = {starts}, values = {rates.tolist()}, period = {period})"
    system = load(f"Q: station ( lambda = {schedule}  mu = 1.5  nu = {ROOM} )")
    steps = [over(*pair) for pair in zip(rates, lengths, strict=True)]
    whole = np.linalg.multi_dot([np.eye(ROOM + 1), *(step for step, _ in steps)])
    later = (whole @ whole @ over(rates[0], 0.25)[0])[0]
    assert holds(system.solve(time=2 * period + 0.25)["Q.length"], later @ counts)
    start, result, spent = np.linalg.matrix_power(whole, 2**12)[0], system.solve(distributions=True), 0
    start /= start.sum()
    for (step, integral), length, stretch in zip(steps, lengths, result.stretches, strict=True):
        assert holds(stretch["Q.length"], start @ integral @ counts / length)
        start, spent = start @ step, spent + start @ integral / period
    assert holds(result["Q.length"], spent @ counts)
    assert result.curves[0].y == pytest.approx(spent)


def test_an_unbounded_queue_against_the_infinite_server_formula():
    system = load(
        "Q: station ( lambda = schedule(at = [0, 1], values = [4, 0], period = 3)  mu = 1  servers = inf )"
    )
    peak = 4 * (1 - math.exp(-1)) / (1 - math.exp(-3))
    result = system.solve()
    assert result["Q.length"].value == pytest.approx(4 / 3, rel=1e-6)
    assert result.stretches[1]["Q.length"].value == pytest.approx(peak * (1 - math.exp(-2)) / 2, rel=1e-6)
    assert system.solve(time=2)["Q.length"].value == pytest.approx(4 * (1 - math.exp(-1)) / math.e, rel=1e-6)


def test_a_server_at_work_finishes_its_job():
    text = """Q: station ( mu = 1  servers = schedule(at = [0, 1], values = [1, 0]) )
        Initialize: ( Q.Length = 2 )"""
    # The second job is served if the first is done by the time 1.
    assert load(text).solve(time=50)["Q.length"].value == pytest.approx(math.exp(-1))
    with pytest.raises(tcgen.InputError, match="no long run"):
        load(text).solve()


def test_only_the_mean_load_of_a_period_decides_on_stability():
    text = "Q: station ( lambda = schedule(at = [0, 1], values = [{}, 0], period = 4)  mu = 1 )"
    assert load(text.format(2)).solve()["Q.throughput"].value == pytest.approx(0.5, rel=1e-6)
    with pytest.raises(tcgen.InputError, match="unstable"):
        load(text.format(4.4)).solve()


def test_a_mode_that_hardly_ever_changes_is_not_taken_for_settled():
    text = """Q: station ( lambda = schedule(at = [0, 1], values = [1, 2], period = 2)  mu = 2  nu = 2 )
        Slow: station ( lambda = 1e-15  mu = 1e-15  nu = 1 )"""
    result = load(text).solve()
    slow = result["Slow.length"]
    assert (not result.exact and slow.interval == "none") or slow.low <= 0.5 <= slow.high


def test_a_method_that_knows_no_schedules_says_that_it_fits_phases():
    result = load(
        "Q: station ( lambda = schedule(at = [0, 1], values = [1, 0.2], period = 2)  mu = 2 )"
    ).solve("qbd")
    assert not result.exact
    assert "phases" in result.warnings[0]
