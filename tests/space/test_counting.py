"""Counting states without storing the chain."""

import math

import pytest
from combinations import combination
from networks import load

import tcgen
from tcgen._space.counting import count_states

BALANCER = """
In: M_arrival ( lambda = 9  t[Pick] = 1 )
Pick: shortest_queue_router ( t[S[i in 1..16]] = 1 )
S[i in 1..16]: station ( mu = 1  nu = 5 )
"""
DIALS = """
X[i in 1..30]: component ( high = 9 )
Up[i in 1..30]: transition ( guard = X[i] < 9  rate = i  set[X[i]] = X[i] + 1 )
"""


@pytest.mark.parametrize(("queues", "jobs"), [(3, 4), (12, 40), (30, 90)])
def test_a_ring_has_a_state_for_each_way_to_spread_its_jobs(queues, jobs):
    ring = f"Q[i in 1..{queues}]: station ( mu = i  t[Q[i % {queues} + 1]] = 1 )"
    system = load(f"{ring}\nInitialize: ( Q[1].Length = {jobs} )")
    assert system.count_states() == math.comb(jobs + queues - 1, jobs)


def test_like_members_that_all_see_each_other_are_counted_by_their_orbits():
    assert count_states(load(BALANCER)._problem.model) == (6**16, "symmetry")


@pytest.mark.parametrize("seed", range(100, 115))
def test_the_count_is_that_of_the_generated_chain(seed):
    system = load(str(combination(seed)))
    assert system.count_states() == system._problem.space().size


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        ("guard = X[3] == 9 and X[28] == 7  rate = 1  set[X[3]] = X[3] + 1", "sets X.3. to 10, outside"),
        ("guard = X[30] == 9  rate = 8 - X[1]  set[X[30]] = 0", "has the rate -1"),
    ],
)
def test_a_fault_in_a_remote_state_is_refused(attributes, cause):
    assert load(DIALS).count_states() == 10**30
    with pytest.raises(tcgen.InputError, match=cause):
        load(f"{DIALS}Bad: transition ( {attributes} )").count_states()


def test_a_fault_in_no_reachable_state_is_none():
    never = "Y: component ( high = 1 )\nBad: transition ( guard = Y == 1  rate = 1  set[X[3]] = X[3] + 1 )"
    assert load(DIALS + never).count_states() == 10**30


def test_an_infinite_chain_has_no_count():
    with pytest.raises(tcgen.LimitError, match="without end"):
        load("Q: station ( lambda = 1  mu = 2 )").count_states()
