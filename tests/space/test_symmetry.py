"""Lumping like members, against the whole chain and closed forms."""

import copy
import math
import pickle
import random

import pytest
from networks import load

import tcgen
from tcgen._model.symmetry.lumping import lumped

BALANCER = """
In: M_arrival ( lambda = {load}  t[Pick] = 1 )
Pick: shortest_queue_router ( t[S[i in 1..{n}]] = 1 )
S[i in 1..{n}]: station ( {server} )
"""
MACHINES = """
Down[i in 1..{n}]: component ( high = 1 )
Fail[i in 1..{n}]: transition ( guard = Down[i] == 0  rate = 0.018  set[Down[i]] = 1 )
Mend[i in 1..{n}]: transition ( guard = Down[i] == 1  rate = 2 / sum(j in 1..{n}, Down[j])  set[Down[i]] = 0 )
"""
PAIRS = """
Think: station ( mu = 1  nu = 3  t[Cpu[i in 1..3]] = 1 / 3 )
Cpu[i in 1..3]: station ( mu = 2  nu = 2  t[Disk[i]] = 1 )
Disk[i in 1..3]: station ( service = erlang(k = 2, mean = 0.4)  nu = 2  t[Think] = 0.7 )
In: M_arrival ( lambda = 1  t[Think] = 1 )
"""
TIERS = """
Web[i in 1..3]: station ( lambda = 1  mu = 2  nu = 2  t[Db[j in 1..2]] = 0.5 )
Db[j in 1..2]: station ( mu = 2  nu = 2 )
"""
CLOSED = """
Hub: station ( mu = 3  t[Q[i in 1..4]] = 0.25 )
Q[i in 1..4]: station ( service = erlang(k = 2, mean = 1)  t[Hub] = 1 )
Initialize: ( {start}.Length = 4 )
"""
GROWING = """
X[i in 1..3]: component ( )
Up[i in 1..3]: transition ( guard = X[i] < 11  rate = 1  set[X[i]] = X[i] + 1 )
Clear[i in 1..3]: transition ( guard = X[i] > 0  rate = 0.2  set[X[i]] = 0 )
"""
MODELS = {
    "balancer": (BALANCER.format(load=3, n=4, server="mu = 1  nu = 3"), [4]),
    "phases": (BALANCER.format(load=2, n=3, server="service = erlang(k = 3, mean = 1)  nu = 2"), [3]),
    "machines": (MACHINES.format(n=7), [7]),
    "one member's measure": (MACHINES.format(n=7) + "measure M = Down[3] * sum(j in 1..7, Down[j])", [7]),
    "two members' measure": (MACHINES.format(n=7) + "measure M = Down[1] * (1 - Down[5])", [5]),
    "a pair's measure": (MACHINES.format(n=7) + "measure M = Down[2] * Down[5]", [2, 5]),
    "pairs": (PAIRS, [3]),
    "tiers": (TIERS, [2, 3]),
    "a measure across tiers": (TIERS + "measure M = Web[1].Length * Db[1].Length", [3]),
    "closed": (CLOSED.format(start="Hub"), [4]),
    "a start at one member": (CLOSED.format(start="Q[2]"), [3]),
    "fields that must widen": (GROWING, [3]),
}


@pytest.fixture
def eagerly(monkeypatch):
    monkeypatch.setattr("tcgen.solvers.markov._lumping._FEW_STATES", 1)


def sizes(system):
    model = lumped(system._problem.model)
    return sorted(map(len, model.families)) if model else []


def assert_agree(text, **options):
    small, whole = load(text).solve(**options), load(text).solve("ctmc", **options)
    assert [each.key for each in small] == [each.key for each in whole]
    for found, true in zip(small, whole, strict=True):
        assert found.value == pytest.approx(true.value, rel=1e-5, abs=1e-9), found.key
        assert found.value is None or (found.low <= true.high and true.low <= found.high), found.key
    return small, whole


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("time", [None, 1.5])
def test_every_measure_is_that_of_the_whole_chain(eagerly, name, time):
    text, families = MODELS[name]
    small, whole = assert_agree(text, time=time)
    assert sorted(map(len, small.details["lumped"])) == families
    assert small.exact and small.states < whole.states and "lumped" not in whole.details


def test_a_hundred_machines_are_a_birth_and_death_process():
    weights = [math.perm(100, k) * 0.009**k for k in range(101)]
    mean = sum(k * each for k, each in enumerate(weights)) / sum(weights)
    result = load(MACHINES.format(n=100)).solve()
    assert result.states == 101
    assert result["Down[37].mean"].low <= mean / 100 <= result["Down[37].mean"].high


def gadgets(seed, odd=None):
    """Four like members with random rules, of which the third may differ in one number."""
    pick = random.Random(seed)
    numbers = [pick.choice((1, 2)) for _ in range(7)]
    others, lines = " + ".join(f"B{n}" for n in range(4)), []
    for n in range(4):
        a, b, c, d, e, f, g = (3 - x if (n, at) == (2, odd) else x for at, x in enumerate(numbers))
        lines += [
            f"A{n}: component ( high = 2 )\nB{n}: component ( high = 2 )",
            f"Up{n}: transition ( guard = A{n} < {a}  rate = {b} + {others}  set[A{n}] = A{n} + 1 )",
            f"On{n}: transition ( guard = A{n} > 0 and {others} < {c + 1}  rate = {d}  set[B{n}] = {e} )",
            f"Off{n}: transition ( rate = {f} * 0.3 + {g} * B{n}  set[A{n}] = 0  set[B{n}] = 0 )",
        ]
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(14))
def test_a_member_that_differs_in_one_rate_guard_or_update_is_left_out(eagerly, seed):
    assert sizes(load(gadgets(seed))) == [4]
    small, _ = assert_agree(gadgets(seed, odd=seed % 7))
    assert small.details["lumped"] == [["A0, B0", "A1, B1", "A3, B3"]]


def test_the_least_difference_in_a_rate_and_a_ring_are_no_symmetry():
    assert sizes(load("Q[i in 1..3]: station ( lambda = 1  mu = 2 + i * 1e-15  nu = 3 )")) == []
    assert sizes(load("Q[i in 1..4]: station ( lambda = 1  mu = 2  nu = 3  t[Q[i % 4 + 1]] = 0.5 )")) == []


@pytest.mark.parametrize("kind", ["ctmc", "dtmc"])
def test_renamed_prism_modules_are_lumped(eagerly, kind):
    text = f"""{kind}
    module one  a : [0..2]; b : bool;
      [] a < 2 -> 0.25 : (a' = a + 1) + 0.75 : (b' = !b);
      [] a = 2 & c + e < 4 -> 1 : (a' = 0);
      [] a = 2 & c + e = 4 -> 1 : (a' = 1);
    endmodule
    module two = one [a = c, b = d, c = a] endmodule
    module three = one [a = e, b = f, e = a] endmodule
    rewards "first" b : a; endrewards
    """
    small, whole = (tcgen.load("m.pm", text=text).solve(method) for method in ("auto", "ctmc"))
    assert (small.states, whole.states) == (math.comb(8, 3), 6**3)
    assert small["first"].value == pytest.approx(whole["first"].value, rel=1e-5)


def test_the_probabilities_are_still_those_of_the_generated_states(eagerly):
    text = MODELS["balancer"][0]
    whole = load(text).solve("ctmc").probabilities
    for copied in (lambda each: each, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))):
        result = load(text).solve()
        assert result.states < len(whole)
        assert copied(result).probabilities == pytest.approx(whole)


def test_distributions_and_deadlocks_come_from_the_whole_chain(eagerly):
    assert "lumped" not in load(MODELS["balancer"][0]).solve(distributions=True).details
    result = load(MACHINES.format(n=5).replace("guard = Down[i] == 1", "guard = Down[i] == 2")).solve()
    assert result.states == 32 and "A shortest path has 5 steps" in result.warnings[0]


def test_a_deadlock_is_warned_of_where_only_the_lumped_chain_fits():
    text = MACHINES.format(n=50).replace("guard = Down[i] == 1", "guard = Down[i] == 2")
    result = load(text).solve()
    assert result.states == 51 and result["Down[1].mean"].value == pytest.approx(1)
    assert "deadlock" in result.warnings[0]


def test_members_that_always_move_together_are_not_worth_lumping(eagerly):
    text = """
    X[i in 1..2]: component ( high = 9 )
    Up: transition ( guard = X[1] < 9 and X[2] < 9  rate = 1  set[X[i in 1..2]] = X[i] + 1 )
    Clear: transition ( rate = 1  set[X[i in 1..2]] = 0 )
    """
    assert sizes(load(text)) == [2]
    assert "lumped" not in load(text).solve().details
