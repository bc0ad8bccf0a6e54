"""Counting and checking states without storing the chain."""

import math
import random

import pytest
from combinations import combination
from networks import load

import tcgen
from tcgen._space.counting import count_states
from tcgen._space.diagram.questions import reachable_states, state_without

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


def test_like_members_that_all_see_each_other_are_counted_by_their_orbits(monkeypatch):
    monkeypatch.setattr("tcgen._space.diagram.tabulation._WIDE", math.inf)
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


@pytest.fixture
def unlistable(monkeypatch):
    def refuse(*_):
        raise tcgen.LimitError("the state space does not fit in memory", "")

    monkeypatch.setattr("tcgen._space.explore.explore", refuse)
    monkeypatch.setattr("tcgen._studies.check.properties._FIRST_STATES", 20)


def test_check_finds_the_one_deadlock_among_states_that_cannot_be_listed(unlistable):
    found = load(DIALS).check(invariants=["X[1] + X[30] < 18", "X[1] + X[30] <= 18 + X[2]"])
    assert [each.holds for each in found.checks[:3]] == [False, False, True]
    assert found["deadlock-free"].detail.count("9") >= 12 and not found.passed
    reset = "Reset: transition ( guard = X[7] == 9  rate = 1  set[X[7]] = 0 )"
    assert f"all {10**30:,} states" in load(DIALS + reset).check()["deadlock-free"].detail


@pytest.mark.parametrize("seed", range(20))
def test_the_diagram_finds_a_deadlock_just_where_the_chain_has_one(seed):
    pick = random.Random(seed)
    lines = [f"P{n}: component ( high = 3 )" for n in range(6)]
    for n in range(14):
        a, b, c = pick.sample(range(6), 3)
        guard = f"P{a} {pick.choice(['<', '>=', '!='])} {pick.randint(0, 2)} and P{b} != {pick.randint(0, 3)}"
        lines.append(f"T{n}: transition ( guard = {guard} and P{c} < 3  rate = 1  set[P{c}] = P{c} + 1 )")
    for n in range(seed % 6):
        lines.append(f"R{n}: transition ( guard = P{n} == 3 and P{n + 1} > 0  rate = 1  set[P{n}] = 0 )")
    problem = load("\n".join(lines))._problem
    space = problem.space()
    dead = {space.state(at) for at in range(space.size) if space.starts[at] == space.starts[at + 1]}
    decided, state = state_without(problem.model, [each.guard for each in problem.model.classes])
    assert decided and (state in dead if dead else state is None)


def test_the_order_of_declaration_does_not_defeat_the_diagram():
    text = """
    A[i in 1..40]: component ( high = 3 )
    B[i in 1..40]: component ( high = 3 )
    Up[i in 1..40]: transition (
        guard = A[i] < 3  rate = i * min(1, 2 / B[i])  set[A[i]] = A[i] + 1  set[B[i]] = B[i] + 1
    )
    """
    assert count_states(load(text)._problem.model) == (4**40, "decision diagram")


@pytest.mark.parametrize("closed", [False, True])
def test_a_line_with_blocking_is_counted_in_the_diagram(closed, monkeypatch):
    def line(stations):
        text = f"Q[i in 1..{stations}]: station ( mu = i  nu = 2  blocking = BAS  t[Q[i + 1]] = 1 )\n"
        last = "blocking = BAS  t[Q[1]] = 1" if closed else "nu = 2"
        text += f"Q[{stations + 1}]: station ( mu = 1  {last} )\n"
        first = f"Initialize: ( Q[{stations + 1}].Length = 7 )"
        return load(text + (first if closed else "In: M_arrival ( lambda = 1  t[Q[1]] = 1 )"))

    assert count_states(line(16)._problem.model).way == "decision diagram"
    monkeypatch.setattr("tcgen._space.diagram.tabulation._WIDE", 1)
    assert reachable_states(line(5)._problem.model) == line(5)._problem.space().size


@pytest.mark.parametrize("seed", range(100, 115))
def test_relations_that_are_built_whole_give_the_same_count(seed, monkeypatch):
    monkeypatch.setattr("tcgen._space.diagram.tabulation._WIDE", 1)
    system = load(str(combination(seed)))
    assert reachable_states(system._problem.model) in (None, system._problem.space().size)
