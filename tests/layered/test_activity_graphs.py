"""Activity graphs by all three methods, against closed forms and each other."""

import pytest
from layered_models import graph_model, srvn

import tcgen


def served(activities, arrows, hosts="p H i", users=1):
    """One customer, who thinks for 1, calls an entry that begins with the activity a."""
    tasks = f"t U r u -1 D m {users} z 1 t T n e -1 H"
    text = srvn(f"p D i {hosts}", tasks, "s u 0 -1 f u 1 -1 y u e 1 -1 A e a")
    return tcgen.load("m.lqn", text=f"{text}A T\n{activities}\n:\n{arrows}\n-1\n")


FOUR = "s a 1 s b 2 s c 3 s d 0.5"
LATER_OF_TWO = 2 + 3 - 1 / (1 / 2 + 1 / 3)


@pytest.mark.parametrize("method", ["ctmc", "layers"])
@pytest.mark.parametrize(
    ("arrows", "time"),
    [
        ("a -> b; b -> c; c -> d; d[e]", 6.5),
        ("a -> (0.25)b + (0.75)c; b + c -> d; d[e]", 1.5 + 0.5 + 2.25),
        ("a -> 2.5 * b, d; b -> c; d[e]", 1.5 + 2.5 * 5),
        ("a -> b & c; b & c -> d; d[e]", 1.5 + LATER_OF_TWO),
    ],
)
def test_the_time_through_a_graph(method, arrows, time):
    result = served(FOUR, arrows).solve(method)
    assert result["U.response_time"].value == pytest.approx(time, rel=1e-5)
    assert result["e.throughput[d]"].value == pytest.approx(1 / (1 + time), rel=1e-5)
    assert result["e.service_time[b]"].value == pytest.approx(2, rel=1e-5)


@pytest.mark.parametrize("method", ["ctmc", "layers"])
@pytest.mark.parametrize(("quorum", "delay"), [("", LATER_OF_TWO), ("(1)", 1.2)])
def test_the_delay_of_a_join(method, quorum, delay):
    result = served(FOUR, f"a -> b & c; b & c {quorum} -> d; d[e]").solve(method)
    assert result["e.join_delay[join b & c]"].value == pytest.approx(delay, rel=1e-5)


def test_what_follows_the_reply_is_a_second_phase():
    graph = served("s a 1 s b 2", "a[e] -> b", "p H f", users=3).solve("ctmc")
    text = srvn("p D i p H f", "t U r u -1 D m 3 z 1 t T n e -1 H", "s u 0 -1 f u 1 -1 y u e 1 -1 s e 1 2 -1")
    phases = tcgen.load("m.lqn", text=text).solve("ctmc")
    for key in ("U.response_time", "e.service_time[phase 2]", "H.utilization"):
        assert graph[key].value == pytest.approx(phases[key].value)


@pytest.mark.parametrize("seed", range(6))
def test_the_three_methods_agree_on_random_graphs(seed):
    system = tcgen.load("m.lqn", text=graph_model(seed))
    exact, simulated = system.solve("ctmc", bounds=False), system.simulate(seed=1, events=400_000, workers=1)
    approximate = system.solve("layers")
    for value in (each for each in exact if each.name in ("throughput", "service_time", "join_delay")):
        assert simulated[value.key].value == pytest.approx(value.value, rel=0.06), value.key
    assert approximate["U.response_time"].value == pytest.approx(exact["U.response_time"].value, rel=0.15)


@pytest.mark.parametrize(
    ("arrows", "words"),
    [
        ("a -> (0.5)b + (0.4)c; b + c -> d; d[e]", "sum to 0.9"),
        ("a -> (0.5)b + (0.5)c; b & c -> d; d[e]", "joins of separate requests"),
        ("a[e] -> b; b[e] -> c; c -> d", "more than once"),
        ("a -> x", "no activity x"),
        ("a -> b & c; b & c (3) -> d; d[e]", "exceeds the branches"),
    ],
)
def test_refusals(arrows, words):
    with pytest.raises(tcgen.InputError, match=words):
        served(FOUR, arrows)
