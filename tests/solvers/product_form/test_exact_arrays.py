import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from product_forms import by_enumeration, closed_networks, repairman

from tcgen import LimitError, NotApplicableError
from tcgen._base import memory
from tcgen.solvers.product_form._arrays import work
from tcgen.solvers.product_form._arrays.bounds import bounds_of
from tcgen.solvers.product_form._arrays.closed import Closed
from tcgen.solvers.product_form._arrays.demands import Demands
from tcgen.solvers.product_form._arrays.moments import by_replicas
from tcgen.solvers.product_form._asymptotic.integral import integral
from tcgen.solvers.product_form._exact.convolution import convolution
from tcgen.solvers.product_form._exact.mom import mom
from tcgen.solvers.product_form._exact.mva import mva


@settings(max_examples=30)
@given(closed_networks(most_jobs=2))
def test_exact_solvers_agree_with_the_product_formula(network):
    truth = by_enumeration(network)
    for solution in (mva(network), convolution(network), mom(network), integral(network, 1e-8)):
        assert_allclose(solution.lengths, truth.lengths, rtol=1e-8)
        assert_allclose(solution.busy, truth.busy, rtol=1e-8)
        if "log_normalising_constant" in solution.details:
            assert solution.details["log_normalising_constant"] == pytest.approx(
                math.log(truth.constant), abs=1e-8
            )


@settings(max_examples=30)
@given(closed_networks(most_jobs=2, servers=(1, 2, 3, math.inf)))
def test_several_servers_and_distributions(network):
    truth, solution = by_enumeration(network), convolution(network, distributions=True)
    assert_allclose(mva(network).lengths, truth.lengths, rtol=1e-11)
    assert_allclose(solution.pairs, truth.pairs, rtol=1e-11, atol=1e-15)
    for station, chances in solution.distributions.items():
        assert_allclose(chances, truth.distributions[station][: len(chances)], rtol=1e-11)
        assert chances.sum() == pytest.approx(1)


@pytest.mark.parametrize("servers", [1, 3, math.inf])
@pytest.mark.parametrize("speed", [None, lambda n: 2 - 1 / n, lambda n: 3.0 if n < 3 else 1.5])
def test_mixed_networks(servers, speed):
    network = Demands.of(
        [[0.5, 0.3, 0.9], [0.7, 0.0, 0.4]],
        populations=[3, 2, 0],
        think=[1, 2, 0],
        servers=[servers, 1],
        rates=[0, 0, 0.4],
        speeds={0: speed} if speed else {},
    )
    truth, spread = by_enumeration(network), convolution(network, distributions=True)
    for solution in (mva(network), spread):
        assert_allclose(solution.lengths, truth.lengths, rtol=1e-10)
        assert_allclose(solution.busy, truth.busy, rtol=1e-10)
    assert_allclose(spread.pairs, truth.pairs, rtol=1e-10)
    assert_allclose(spread.distributions[0][:20], truth.distributions[0][:20], rtol=1e-10)


def test_an_open_station_with_many_servers_follows_erlangs_formula():
    servers, load, lost = 2000, 1990.0, 1.0
    for count in range(1, servers + 1):
        lost = load * lost / (count + load * lost)
    waits = lost / (1 - load / servers * (1 - lost))
    solution = mva(Demands.of([[1.0]], rates=load, servers=servers))
    assert solution.lengths[0, 0] == pytest.approx(load + waits * load / (servers - load), rel=1e-10)


@pytest.mark.parametrize(("jobs", "think", "servers"), [(500, 14, 32), (2000, 1, 990)])
def test_hundreds_of_servers_lose_no_digit(jobs, think, servers):
    chances = repairman(jobs, think, servers)
    network = Demands.of([[1.0]], jobs, think, servers)
    assert mva(network).lengths[0, 0] == pytest.approx(chances @ np.arange(jobs + 1), rel=1e-11)
    assert_allclose(convolution(network, True).distributions[0], chances, rtol=1e-9, atol=1e-290)


def test_constants_far_outside_the_range_of_floats():
    network = Demands.of([[1e-9, 2e9], [1.1e-9, 1e9], [0.5e-9, 0]], [300, 200], [1e-7, 0])
    assert_allclose(convolution(network).lengths, mva(network).lengths, rtol=1e-10)


def test_work_cut_into_short_calls_gives_the_same_result(monkeypatch):
    network = Demands.of([[1, 2, 3], [3, 1, 0.5]], [4, 6, 3], 2)
    whole = mva(network).lengths
    monkeypatch.setattr(work, "_STEPS_A_CALL", 100)
    assert_allclose(mva(network).lengths, whole, rtol=0)
    assert_allclose(convolution(network).lengths, whole, rtol=1e-13)


@pytest.mark.parametrize(
    "network",
    [
        Demands.of([[1.0], [0.9999], [0.5]], 20_000),
        Demands.of([[1.0, 0.2], [0.3, 1.0], [0.65, 0.6]], [700, 600], [100, 0]),
        Demands.of([[1.0, 1.0]] * 30 + [[2.0, 0.0]], [400, 1], [800, 0]),
    ],
    ids=["two bottlenecks", "three bottlenecks for two chains", "copies at the knee"],
)
def test_integral_in_heavy_load_lies_within_its_estimate(network):
    truth, solution = mva(network), integral(network)
    assert_allclose(solution.lengths, truth.lengths, rtol=1e-6)
    assert (solution.low.lengths <= truth.lengths).all() and (truth.lengths <= solution.high.lengths).all()


def test_moments_by_replicas_and_by_integral_are_those_of_the_distribution():
    network = Demands.of([[0.5, 0.3], [0.5, 0.3], [0.7, 0.9]], [5, 0], [1, 0], rates=[0, 0.4])
    for station, chances in convolution(network, True).distributions.items():
        rising = chances @ np.cumprod(np.arange(len(chances))[:, None] + np.arange(1.0, 4), axis=1)
        assert_allclose(by_replicas(mom, network, 3).rising[station], rising, rtol=1e-11)
        assert_allclose(integral(network, 1e-9, moments=3).rising[station], rising, rtol=1e-9)


@given(closed_networks(most_jobs=12, servers=(1, 1, 2, 5)))
def test_throughput_lies_within_the_asymptotic_and_balanced_bounds(network):
    throughput = mva(network).throughput
    for low, high in bounds_of(Closed(network)) or ():
        assert (low <= throughput).all() and (throughput <= high).all()


def test_balanced_bounds_meet_on_a_balanced_network():
    bounds = bounds_of(Closed(Demands.of([[2.0]] * 3, 10)))
    assert_allclose(bounds.balanced, 10 / 24)
    assert_allclose(bounds.asymptotic[:, 0], [1 / 6, 1 / 2])


def test_populations_between_whole_numbers():
    network = Demands.of([[1.0, 0.5], [0.4, 2.0]], [2.25, 0.5])
    corners = {
        (a, b): mva(replace(network, populations=np.array([a, b], float))) for a in (2, 3) for b in (0, 1)
    }
    assert_allclose(mva(network).lengths.sum(axis=0), network.populations)
    weights = {corner: 1 / math.dist(corner, network.populations) for corner in corners}
    expected = sum(weights[corner] * corners[corner].throughput for corner in corners) / sum(weights.values())
    assert_allclose(mva(network, "distance").throughput, expected)


def test_work_that_will_not_fit_is_refused_beforehand():
    wide = Demands.of(np.random.default_rng(0).uniform(0.1, 1, (12, 6)), 500, 1)
    for solver in (mva, convolution, mom):
        with pytest.raises(LimitError, match="linearizer"):
            solver(wide, time_limit=600)
    with pytest.raises(LimitError, match="linearizer"):
        integral(Demands.of(np.random.default_rng(0).uniform(0.1, 1, (600, 2)), 500, 1))
    with memory.capped("1M"), pytest.raises(LimitError, match="memory"):
        mva(Demands.of([[1, 2, 3], [3, 2, 1]], 1500))


@pytest.mark.parametrize("solver", [mom, integral])
def test_solvers_for_single_servers_name_the_station_that_is_none(solver):
    with pytest.raises(NotApplicableError, match=r"Pool.*convolution"):
        solver(Demands.of([[1.0]], 5, 1, servers=2, stations=["Pool"]))
