import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from product_forms import closed_networks

from tcgen import NotApplicableError, NotConvergedError
from tcgen.solvers.product_form._approximate.aql import aql
from tcgen.solvers.product_form._approximate.bard_schweitzer import bard_schweitzer
from tcgen.solvers.product_form._approximate.chow import chow
from tcgen.solvers.product_form._approximate.linearizer import linearizer
from tcgen.solvers.product_form._arrays.demands import Demands, Priority, Stream
from tcgen.solvers.product_form._asymptotic.panacea import panacea
from tcgen.solvers.product_form._exact.convolution import convolution
from tcgen.solvers.product_form._exact.mva import mva

APPROXIMATIONS = [chow, bard_schweitzer, linearizer, aql]


@given(closed_networks(most_jobs=15, servers=(1, 1, 2, 4)))
def test_approximations_keep_the_populations_and_stay_close(network):
    truth = mva(network)
    for solver, allowed in zip(APPROXIMATIONS, (0.3, 0.2, 0.06, 0.15), strict=True):
        solution = solver(network)
        assert_allclose(
            solution.lengths.sum(axis=0) + solution.throughput * network.think, network.populations
        )
        assert (np.abs(solution.lengths - truth.lengths) / network.populations).max() < allowed


def test_linearizer_is_the_published_algorithm():
    """Against the algorithm as Chandy and Neuse state it, with every sum written out."""
    demands, think = np.array([[1.0, 0.3, 0.5], [0.4, 0.9, 0.5], [0.2, 0.2, 1.1]]), np.array([2.0, 0, 1])
    full, unit = np.array([4.0, 1, 3]), np.eye(3)

    def core(jobs, changes):
        shares = np.full((3, 3), 1 / 3)
        for _ in range(300):
            found = np.array([(shares + changes[j]) @ np.maximum(jobs - unit[j], 0) for j in range(3)]).T
            times = demands * (1 + found)
            shares = times / (think + times.sum(axis=0))
        return shares

    changes = np.zeros((3, 3, 3))
    for _ in range(3):
        changes = np.array([(core(full - one, changes) - core(full, changes)) * (full > one) for one in unit])
    assert_allclose(
        linearizer(Demands.of(demands, full, think)).lengths, core(full, changes) * full, rtol=1e-8
    )


def test_chow_on_one_station():
    """Appendix A of Chugh's report."""
    solution = chow(Demands.of([[0.027385234208403157]], 5))
    assert solution.throughput[0] == pytest.approx(30.43002396808515)


def test_a_million_jobs_at_almost_equal_queues_reach_the_fixed_point():
    demands, jobs = np.array([[1.0, 1.00002], [1.00001, 1.0], [0.99999, 1.00001]]), np.array([6e5, 4e5])
    solution = bard_schweitzer(Demands.of(demands, jobs))
    found = solution.lengths.sum(axis=1, keepdims=True) - solution.lengths / jobs
    assert_allclose(solution.lengths, solution.throughput * demands * (1 + found), rtol=1e-13)
    assert solution.details["iterations"] < 5000


def test_too_few_iterations_are_refused():
    with pytest.raises(NotConvergedError, match="3 iterations"):
        bard_schweitzer(Demands.of([[1.0], [0.9]], 50), iterations=3)


@pytest.mark.parametrize("solver", APPROXIMATIONS)
def test_mixed_networks_with_many_servers_and_varying_speed(solver):
    network = Demands.of(
        [[4.0, 3.0, 2.0], [0.3, 0.2, 0.1]],
        populations=[40, 30, 0],
        think=[20, 30, 0],
        servers=[12, 1],
        rates=[0, 0, 1],
        speeds={1: lambda n: 1.5 - 0.5 / n},
    )
    truth, solution = mva(network), solver(network)
    assert_allclose(solution.throughput, truth.throughput, rtol=0.02)
    assert_allclose(solution.lengths, truth.lengths, rtol=0.08)
    assert_allclose(solution.busy, truth.busy, rtol=0.03)


@pytest.mark.parametrize("solver", [bard_schweitzer, linearizer, aql])
def test_populations_need_not_be_whole(solver):
    def throughput(jobs):
        return solver(Demands.of([[1.0], [0.5]], jobs, 2)).throughput[0]

    assert throughput(0.4) == pytest.approx(0.4 / 3.5)
    assert throughput(3) < throughput(3.5) < throughput(4)


def ranked(services, preemptive, **more):
    streams = [Stream(chain, chain, 1.0, service) for chain, service in enumerate(services)]
    return Demands.of([services], priorities={0: Priority(streams, preemptive)}, **more)


@pytest.mark.parametrize("solver", [mva, bard_schweitzer, linearizer])
@pytest.mark.parametrize("preemptive", [False, True])
def test_open_priorities_follow_cobhams_formulas(solver, preemptive):
    services, rates = np.array([0.5, 1.0, 2.0]), np.array([0.4, 0.3, 0.1])
    load, residual = np.cumsum(services * rates), np.cumsum(rates * services**2)
    above = load - services * rates
    times = services + residual[-1] / (1 - load) / (1 - above)
    if preemptive:
        times = (services + residual / (1 - load)) / (1 - above)
    assert_allclose(solver(ranked(services, preemptive, rates=rates)).residence[0], times)


def test_open_priorities_at_two_servers_follow_cobhams_formula():
    waits = 2 * 0.6**2 / 1.6 / 2 / np.array([1 - 0.25, (1 - 0.25) * (1 - 0.6)])
    assert_allclose(mva(ranked([1.0, 1.0], False, rates=[0.5, 0.7], servers=2)).residence[0], 1 + waits)


def test_a_closed_chain_that_preempts_does_not_notice_the_others():
    both = mva(ranked([0.5, 1.0], True, populations=[4, 3], think=[5, 2]))
    assert both.throughput[0] == pytest.approx(mva(Demands.of([[0.5]], 4, 5)).throughput[0])


@pytest.mark.parametrize("solver", [mva, linearizer])
def test_arrivals_starved_by_a_closed_chain_are_refused(solver):
    with pytest.raises(NotApplicableError, match="unstable"):
        solver(ranked([1.0, 1.0], True, populations=[5, 0], think=1, rates=[0, 0.5]))


@settings(max_examples=40)
@given(closed_networks(most_jobs=8, delay=(90.0, 200.0, 3000.0)))
def test_panacea_encloses_the_exact_moments_at_any_number_of_terms(network):
    truth = convolution(network, distributions=True)
    counts = [np.arange(1.0, len(chances) + 1) for chances in truth.distributions.values()]
    truth.rising = [
        [p @ n, p @ (n * (n + 1))] for p, n in zip(truth.distributions.values(), counts, strict=True)
    ]
    for terms in (1, 2, 5):
        solution = panacea(network, terms)
        for name in ("throughput", "lengths", "pairs", "rising"):
            low, exact, high = (
                np.asarray(getattr(each, name)) for each in (solution.low, truth, solution.high)
            )
            assert not (low > exact * (1 + 1e-13)).any() and not (high < exact * (1 - 1e-13)).any()


def test_panacea_converges_on_a_large_mixed_network():
    network = Demands.of(
        [[0.1, 0.2, 0.1], [0.1, 0.2, 0.1], [0.3, 0.05, 0.2]], [900, 700, 0], 1000, rates=[0, 0, 1]
    )
    solution = panacea(network)
    assert_allclose(solution.low.lengths, mva(network).lengths, rtol=1e-9)
    assert_allclose(solution.high.lengths, mva(network).lengths, rtol=1e-9)


def test_panacea_gives_the_bounds_of_its_paper():
    """Figure 8 of Ramakrishnan and Mitra: class 1 at the CPU, at four terms."""
    solution, share = panacea(Demands.of([[0.275], [0.1], [0.1]], 40, 20), 4), 0.2 / 0.275
    ends = solution.low, solution.high
    assert_allclose([end.busy[0, 0] * share for end in ends], [0.384336505, 0.384754302], rtol=2e-6)
    lengths = np.array([end.lengths[0, 0] * share for end in ends])
    assert_allclose(lengths, [0.765705297, 0.793131456], rtol=5e-5)
    squares = np.array([end.pairs[0, 0] * share**2 for end in ends]) + lengths
    assert_allclose(np.sqrt(squares - lengths[::-1] ** 2), [1.06718645, 1.19926103], rtol=2e-5)


@pytest.mark.parametrize(("think", "words"), [(10, "Cpu is 2, not below 1"), (0, "visits no delay station")])
def test_panacea_refuses_outside_normal_usage(think, words):
    with pytest.raises(NotApplicableError, match=f"normal usage.*{words}"):
        panacea(Demands.of([[1.0]], 20, think, stations=["Cpu"]))
