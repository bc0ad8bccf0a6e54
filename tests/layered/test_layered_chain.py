"""The chain of a layered model, against closed forms and chains written by hand."""

import math

import numpy as np
import pytest
from layered_models import load, varied_model

import tcgen


def values(result, *keys):
    return [result[key].value for key in keys]


def stationary(moves):
    """Of the chain with these (source, target, rate)."""
    states = sorted({state for move in moves for state in move[:2]})
    generator = np.zeros((len(states), len(states)))
    for source, target, rate in moves:
        generator[states.index(source), states.index(target)] += rate
        generator[states.index(source), states.index(source)] -= rate
    system = np.vstack([generator.T, np.ones(len(states))])
    return dict(zip(states, np.linalg.lstsq(system, np.eye(len(states) + 1)[-1])[0], strict=True))


def repairman(users, think, service, servers=1):
    """The throughput."""
    weights = [1.0]
    for n in range(1, users + 1):
        weights.append(weights[-1] * (users - n + 1) / think * service / min(n, servers))
    return sum(w * min(n, servers) for n, w in enumerate(weights)) / sum(weights) / service


@pytest.mark.parametrize(
    ("host", "server", "entries", "servers"),
    [
        ("i", "n S -1 H m 2", "s S 1 -1", 2),
        ("f m 2 R 4", "i S -1 H", "s S 4 -1", 2),
        ("r m 2", "n S -1 H m 3", "s S 1 -1", 2),
        # Processor sharing and a delay do not feel the variance.
        ("s 0.1 m 2", "i S -1 H", "s S 1 -1 c S 4 -1", 2),
        ("i", "i S -1 H", "s S 0.25 -1 c S 0.3 -1 Z S 0.75 -1", 9),
        # A task without demand is a lock, and a forward passes the request on at once.
        ("i", "n S -1 H t W i Work -1 H", "s S 0 -1 f S 1 -1 y S Work 1 -1 s Work 1 -1", 1),
        ("i", "n S -1 H t W n Work -1 H m 2", "s S 0 -1 F S Work 1 -1 s Work 1 -1", 2),
        # A geometric number of exponential times, at least one, is exponential.
        ("i", "n S -1 H t W i Work -1 H", "s S 1 -1 y S Work 3 -1 s Work 0 -1", 1),
    ],
)
def test_a_finite_source(host, server, entries, servers):
    system = load(
        f"p D i p H {host}", f"t U r u -1 D m 4 z 3 t T {server}", f"s u 0 -1 f u 1 -1 y u S 1 -1 {entries}"
    )
    assert system.solve("ctmc")["U.throughput"].value == pytest.approx(repairman(4, 3, 1, servers), rel=1e-7)


def test_a_request_overtakes_its_own_second_phase():
    system = load("p D i p H f", "t U r u -1 D t T n e -1 H", "s u 1 -1 y u e 1 -1 s e 1 0.5 -1")
    # The client computes (c), waits (w) or is served (s), while the server is idle (0) or in phase 1 or 2.
    p = stationary([("c0", "s1", 1), ("s1", "c2", 1), ("c2", "c0", 2), ("c2", "w2", 1), ("w2", "s1", 2)])
    found = values(system.solve("ctmc"), "T.throughput", "e.utilization[phase 2]", "u.waiting_time[calls e]")
    assert found == pytest.approx([p["s1"], p["c2"] + p["w2"], p["w2"] / p["s1"]])


@pytest.mark.parametrize(
    ("entry", "second_moment"),
    [
        ("s e 1 -1", 2),
        ("s e 1 -1 c e 4 -1", 5),
        ("s e 1 -1 c e 0.4 -1", 1.4),
        ("s e 0.5 0.25 0.25 -1", 1.375),
    ],
)
def test_open_arrivals_wait_as_pollaczek_and_khinchine_say(entry, second_moment):
    result = load("p H f", "t T n e -1 H", f"a e 0.6 {entry}").solve()
    assert result.exact
    assert result["T.waiting_time"].value == pytest.approx(0.6 * second_moment / (2 * 0.4))


def test_messages_are_lost_at_a_full_queue():
    system = load("p D i p H f", "t U r u -1 D t T n e -1 H q 3", "s u 1 -1 z u e 0.8 -1 s e 1 -1")
    blocked = 0.8**3 / sum(0.8**n for n in range(4))  # the message in service counts, as in lqsim
    found = values(system.solve(), "U.throughput", "T.loss_rate", "T.throughput")
    assert found == pytest.approx([1, 0.8 * blocked, 0.8 * (1 - blocked)])


def test_a_preemptive_priority_does_not_see_lower_ones():
    tasks = "t High r a -1 H 2 m 2 z 3 t Low r b -1 H 1 m 2 z 1"
    result = load("p H p", tasks, "s a 1 -1 s b 2 -1 c b 0.5 -1").solve("ctmc")
    assert result["High.throughput"].value == pytest.approx(repairman(2, 3, 1))
    work = result["High.throughput"].value + 2 * result["Low.throughput"].value
    assert result["H.utilization"].value == pytest.approx(work)


@pytest.mark.parametrize(
    ("processors", "tasks", "more"),
    [("p H h", "t A n a -1 H 1 i t B n b -1 H i", ""), ("p H i", "t T h a b -1 H", "p a 1")],
)
def test_head_of_line_priorities_follow_cobham(processors, tasks, more):
    system = load(processors, tasks, f"s a 1 -1 s b 0.5 -1 a a 0.2 a b 0.4 {more}")
    left = 0.2 * 1 + 0.4 * 0.25
    expected = [1 + left / 0.8, 0.5 + left / 0.8 / 0.6]
    for method in ("truncation", "layers"):
        assert values(system.solve(method), "a.response_time", "b.response_time") == pytest.approx(
            expected, 1e-5
        )


def test_deterministic_calls_are_counted_and_entries_are_drawn_evenly():
    entries = "s u 1 -1 f u 1 -1 y u e 3 -1 s v 0 2 -1 s e 0.5 -1"
    result = load("p H f", "t C r u v -1 H z 1 t T n e -1 H", entries).solve("ctmc")
    cycle = 1 + (2.5 + 2) / 2
    assert values(result, "C.throughput", "T.throughput", "u.service_time") == pytest.approx(
        [1 / cycle, 1.5 / cycle, 2.5]
    )


def test_endless_steps_without_time_are_made_fast_with_a_warning():
    entries = "s u 0 -1 y u lock 1 -1 s v 0 -1 y v lock 1 -1 s lock 0 -1 y lock work 1 -1 s work 1 -1"
    tasks = "t U r u -1 H z 2 t V r v -1 H z 2 t L n lock -1 H t W i work -1 H"
    result = load("p H i", tasks, entries).solve("ctmc")
    assert "slices without demand" in result.warnings[0]
    assert result["L.utilization"].value == pytest.approx(2 * result["U.throughput"].value, 1e-6)
    assert result["L.service_time"].value == pytest.approx(1, 1e-6)


def test_a_constant_demand_is_flagged_and_left_to_layers():
    system = load("p D i p H f", "t U r u -1 D m 2 t T n e -1 H", "s u 1 -1 y u e 1 -1 s e 1 -1 c e 0 -1")
    assert "approximation" in system.solve("ctmc").warnings[0]
    assert system.solve().method == "layers"


def test_many_customers_who_do_not_think_start_at_once():
    result = load("p H f", "t U r u -1 H m 100000000", "s u 2 -1").solve("ctmc")
    assert (result.states, result["U.throughput"].value) == (1, pytest.approx(0.5))


def test_replicas_report_one_of_them_and_equal_their_expansion():
    replicated = load(
        "p D i p H f r 2", "t U r u -1 D r 4 z 1 t T n e -1 H r 2 O U T 1", "s u 1 -1 y u e 1 -1 s e 1 0.5 -1"
    )
    half = load("p D i p H f", "t U r u -1 D m 2 z 1 t T n e -1 H", "s u 1 -1 y u e 1 -1 s e 1 0.5 -1").solve(
        "ctmc"
    )
    keys = "T.throughput", "T.waiting_time", "H.utilization", "U.response_time"
    assert values(replicated.solve("ctmc"), *keys) == pytest.approx(values(half, *keys))


def test_check_takes_conditions_on_tasks():
    system = load("p D i p H f", "t U r u -1 D m 3 t T n e -1 H m 2", "s u 1 -1 y u e 1 -1 s e 1 -1")
    assert system.check(invariants="T.Busy <= 2 and t.length <= 3 and H.Busy <= 1").passed
    assert not system.check(invariants="T.Length < 3").passed
    with pytest.raises(tcgen.InputError, match=r"Did you mean T\.Busy"):
        system.check(invariants="T.Buzy < 3")


@pytest.mark.parametrize("seed", [1, 5, 8, 10, 20])
def test_simulated_flows_balance_as_the_calls_say(seed):
    system = tcgen.load("varied.lqn", text=varied_model(seed))
    result = system.simulate(seed=1, events=200_000, workers=1)
    layered = system._problem.description.layered
    for host in layered.processors:
        work = sum(
            result[f"{e.name}.throughput"].value * sum(p.demand for p in e.phases) * e.task.replicas
            for e in layered.entries
            if e.task.processor is host
        )
        share = host.replicas * host.speed * (1 if host.cores == math.inf else host.cores)
        assert result[f"{host.name}.utilization"].value == pytest.approx(work / share, rel=0.05)


def test_too_many_replicas_to_write_out_are_refused():
    with pytest.raises(tcgen.LimitError, match="--method layers"):
        load("p D i", "t U r u -1 D r 1000000", "s u 1 -1").solve("ctmc")


def test_the_diagram_has_the_layers_from_the_top_down(tmp_path):
    system = load("p D i p T f", "t U r u -1 D t T n e -1 T m 2", "s u 1 -1 y u e 3 -1 s e 1 -1 a e 0.1")
    system.diagram(tmp_path / "layers.dot")
    text = (tmp_path / "layers.dot").read_text()
    for part in (
        "rankdir=TB",
        '"U" -> "T" [label="3"]',
        '"T" -> "T (processor)"',
        "2 threads, e",
        "arrivals at e",
    ):
        assert part in text
    assert "2 threads" in system._repr_svg_()


def test_a_reply_favours_neither_of_the_jobs_that_it_readies():
    """The client's slice and the server's second phase become ready together, and either may be first."""
    system = load("p H f", "t U r u -1 H z 1e9 t T n e -1 H", "s u 2 -1 f u 1 -1 y u e 1 -1 s e 1 2 -1")
    assert system.solve("ctmc")["U.response_time"].value == pytest.approx(2 + 1 + 2 / 2, rel=1e-6)
