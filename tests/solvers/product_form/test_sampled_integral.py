"""The sampled integral against exact MVA, and as the reference of `validate`."""

import numpy as np
import pytest
from networks import load

import tcgen
from tcgen._studies.validate.comparison import judge
from tcgen._studies.validate.result import Trial
from tcgen.solvers.product_form._arrays.demands import Demands
from tcgen.solvers.product_form._asymptotic.integral import integral
from tcgen.solvers.product_form._exact.convolution import convolution
from tcgen.solvers.product_form._exact.mva import mva


@pytest.mark.parametrize("seed", range(12))
def test_the_estimated_error_covers_the_true_one(seed):
    random = np.random.default_rng(seed)
    queues, chains = random.integers(9, 30), 1 + seed % 3
    demands = random.uniform(0.01, 1, (queues, chains)) * (random.random((queues, chains)) < 0.8)
    demands[0] += 0.01
    if seed % 4 == 0:  # like bottlenecks, and one that is nearly so
        demands[1:4] = demands.max() * np.array([[1.01], [1.01], [1.0]])
    network = Demands.of(demands, random.integers(1, [900, 150, 30][chains - 1], chains), [0, 20][seed % 2])
    found, truth = integral(network, 3e-3), mva(network)
    for name in ("throughput", "lengths"):
        assert (getattr(found.low, name) <= getattr(truth, name)).all()
        assert (getattr(truth, name) <= getattr(found.high, name)).all()


def test_the_constant_is_that_of_convolution():
    network = Demands.of(np.random.default_rng(1).uniform(0.1, 1, (12, 2)), [40, 25], 5)
    found, truth = (
        each.details["log_normalising_constant"] for each in (integral(network, 1e-3), convolution(network))
    )
    assert found == pytest.approx(truth, abs=2e-3)


def test_it_is_the_reference_where_mva_is_out_of_reach():
    system = tcgen.from_demands(np.random.default_rng(2).uniform(0.01, 0.1, (12, 5)), [2000] * 5, think=100)
    found = system.validate(methods="linearizer", tolerance=0.01)
    assert (found.reference, found.passed) == ("integral", True)
    assert 0 < found.noise < 1e-4


def test_a_simulation_that_has_not_converged_is_no_reference():
    system = load("A: station ( lambda = 0.999  service = det(mean = 1)  t[B] = 1 )  B: station ( mu = 2 )")
    short = Trial("simulate", system.simulate(seed=1, events=200_000), kind="simulation")
    found = judge(system._problem, [short, Trial("qna", system.solve("qna"), kind="approximate")], 0.01)
    assert (found.reference, found.failures) == (None, [])
    assert "not converged" in found.warnings[0]
