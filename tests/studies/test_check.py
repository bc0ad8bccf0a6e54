import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from prism_models import chain, queue

import tcgen
from tcgen._base.errors import InputError
from tcgen._studies.check.properties import check

LOCKS = """ctmc
module a
    p : [0..2];
    [] p=0 & q<2 -> (p'=1);
    [] p=1 & q=0 -> (p'=2);
    [] p=2 -> (p'=0);
    [] p=2 & q=2 -> (p'=1);
endmodule
module b = a[p=q, q=p] endmodule
"""
OPEN = "ctmc module m x:int; [] true -> 1:(x'=x+1); [] x>0 -> 2:(x'=x-1); endmodule"


def checked(text, name="m.sm", **options):
    return check(tcgen.load(name, text=text)._problem, **options)


def test_a_deadlock_comes_with_a_shortest_trace(cli, tmp_path):
    (path := tmp_path / "locks.sm").write_text(LOCKS)
    run = cli("check", path, "--invariant", "!(p=2 & q=2)", "--json")
    assert (run.status, run.json["passed"]) == (1, False)
    deadlock, invariant, fires, *_ = run.json["checks"]
    assert (deadlock["trace"]["length"], deadlock["trace"]["state"]) == (2, {"p": 1, "q": 1})
    assert invariant["holds"] is True
    assert fires["classes"] == ["a: [] line 7", "b: [] line 7"]
    assert "a: [] line 4  p = 1" in cli("check", path).out
    assert cli("check", path, "--allow-deadlock").status == 0
    assert cli("check", path, "--allow-deadlock", "--require", "live").status == 1


@settings(max_examples=40)
@given(st.sets(st.tuples(st.integers(0, 5), st.integers(0, 5)), max_size=14), st.integers(0, 5))
def test_findings_agree_with_networkx(edges, goal):
    graph = nx.DiGraph([*edges])
    graph.add_node(0)
    distance = nx.shortest_path_length(graph, 0)
    ahead = {state: nx.descendants(graph, state) | {state} for state in distance}
    firing = {state for state in distance if graph.out_degree(state)}
    bad = {
        "deadlock-free": distance.keys() - firing,
        f"invariant s!={goal}": {goal} & distance.keys(),
        f"progress s={goal}": {state for state in distance if goal not in ahead[state]},
        "irreducible": {state for state in distance if 0 not in ahead[state]},
    }
    text = chain([[int((i, j) in edges) for j in range(6)] for i in range(6)])
    findings = checked(text, invariants=[f"s!={goal}"], progress=[f"s={goal}"])
    for name, states in bad.items():
        assert findings[name].holds == (not states)
        if states:
            assert findings[name].trace.state["s"] in states
            assert findings[name].trace.length == min(map(distance.get, states))
    assert findings["live"].holds == all(firing <= reached for reached in ahead.values())


def test_an_infinite_model_is_searched_as_far_as_allowed():
    findings = checked(OPEN, invariants=["x<500", "x!=100000"], progress=["x=0"], max_states=2000)
    assert not findings.complete
    assert "without end" in findings.warnings[0]
    trace = findings["invariant x<500"].trace
    assert (trace.length, len(trace.steps), trace.steps[-1].changes) == (500, 200, {"x": 500})
    assert findings["invariant x!=100000"].holds is None
    assert findings["progress x=0"].holds is None
    assert findings["qbd"].holds
    assert findings["deadlock-free"].holds


def test_the_frontier_is_no_deadlock():
    findings = checked(queue(1, 2, 100_000), max_states=100)
    assert findings.passed
    assert findings["deadlock-free"].holds is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"invariants": ["y>0"]}, "no variable"),
        ({"invariants": ["x"]}, "a condition is needed"),
        ({"progress": ["P>0 [F x=1]"]}, "property file"),
        ({"require": ["alive"]}, "Did you mean live"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        checked(queue(1, 2, 3), **options)


CYCLE = """
    A: station ( mu = 1  nu = 1  blocking = BAS  t[B] = 1 )
    B: station ( mu = 1  nu = 1  blocking = BAS  t[A] = 1 )
    Initialize: ( A.Length = 1  B.Length = 1 )
"""


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (CYCLE, "nothing can change"),
        (CYCLE + "C: station ( lambda = 1  mu = 2  nu = 2 )", "A, B can stay blocked"),
        ("A: station ( mu = 1 )  Initialize: ( A.Length = 2 )", "drains"),
    ],
)
def test_deadlocks_of_networks(network, words):
    findings = checked(network, "m.qn", invariants=["A.Length <= 2"])
    assert findings["deadlock-free"].failed
    assert words in findings["deadlock-free"].detail
    assert findings["invariant A.Length <= 2"].holds
