"""Routers that compare, forks that vary, ranks within disciplines, and limits for a class."""

import pytest

import tcgen


def simulated(text):
    return tcgen.load("m.qn", text=text).simulate(seed=1, events=600_000, workers=1)


def forked(fork, join="", more="t[Work] = 3"):
    return simulated(f"""In: arrival ( lambda = 1  t[Split] = 1 )  Split: fork ( {more}  {fork} )
        Work: station ( mu = 1  servers = inf  t[Merge] = 1 )  Merge: join ( fork = Split  {join} )""")


@pytest.mark.parametrize("fork", ["only[Work, 1] = 0.5  only[Work, 2] = 0.25", "subset = [0.5, 0.25]"])
def test_a_fork_that_sends_a_random_number_of_parts(fork):
    result = forked(fork)
    assert result["Split.response_time"].value == pytest.approx(0.5 + 0.25 * 1.5 + 0.25 * 11 / 6, rel=0.02)
    assert result["Work.throughput"].value == pytest.approx(1.75, rel=0.02)


def test_a_job_with_fewer_parts_than_its_quorum_is_lost():
    result = forked("only[Work, 0] = 0.1  only[Work, 1] = 0.2", "quorum = 2")
    assert result["Split.loss_rate"].value == pytest.approx(0.3, rel=0.03)
    assert result["Merge.throughput"].value == pytest.approx(0.7, rel=0.03)


def test_a_barrier_holds_parts_until_enough_have_come():
    """Of three exponential times, the first waits for the second, which takes a half."""
    result = simulated("""In: arrival ( lambda = 1  t[Split] = 1 )  Split: fork ( t[Work] = 3 )
        Work: station ( mu = 1  servers = inf  t[Wait] = 1 )  Wait: barrier ( quorum = 2  t[Merge] = 1 )
        Merge: join ( fork = Split )""")
    assert result["Wait.length"].value == pytest.approx(0.5, rel=0.02)
    assert result["System.length"].value == pytest.approx(11 / 6, rel=0.02)


@pytest.mark.parametrize("discipline", ["LCFS", "SIRO"])
def test_the_order_within_a_rank_leaves_cobhams_means(discipline):
    order = f"discipline = {discipline}  rank = 2  rank[C] = 1"
    text = f"classes A, B, C  Q: station ( lambda = 0.2  mu = 1  {order} )"
    expected = [0.6 / 0.8, 0.6 / 0.8 / 0.4]
    result = simulated(text)
    assert [result[f"Q.waiting_time[{each}]"].value for each in "CA"] == pytest.approx(expected, rel=0.05)


def test_last_come_preempts_only_within_its_rank():
    result = tcgen.load(
        "m.qn", text="classes A, B  Q: station ( lambda = 0.3  mu = 1  discipline = LCFS_PR  rank[B] = 0 )"
    ).solve()
    assert result["Q.response_time[B]"].value == pytest.approx(1 / 0.7, rel=0.02)


def test_a_rate_that_stays_as_at_the_start():
    """No service ever starts with two jobs present, so this is M/M/1/2."""
    text = "Q: station ( lambda = 1  mu = if Q.Length == 1 then 1 else 100  nu = 2  rate_at = start )"
    assert tcgen.load("m.qn", text=text).solve()["Q.length"].value == pytest.approx(1, rel=0.02)


def test_a_limit_for_one_class_is_a_loss_system_of_its_own():
    text = """classes A, B  In: arrival ( lambda[A] = 1  lambda[B] = 2  t[Door] = 1 )
        Pool: resource ( units = 3  limit[B] = 1 )  Door: acquire ( resource = Pool  nu = 0  t[Stay] = 1 )
        Stay: station ( mu = 1  servers = inf  t[Out] = 1 )  Out: release ( resource = Pool )"""
    weights = {(a, b): 2**b / [1, 1, 2, 6][a] for a in range(4) for b in range(2) if a + b <= 3}
    expected = sum(weight for (_, b), weight in weights.items() if b) / sum(weights.values())
    assert tcgen.load("m.qn", text=text).solve()["Stay.length[B]"].value == pytest.approx(expected)
    assert simulated(text)["Stay.length[B]"].value == pytest.approx(expected, rel=0.02)


def test_a_transition_that_loses_what_does_not_fit():
    text = """P: place ( nu = 1 )  In: timed_transition ( rate = 1  output[P] = 2  when_full = loses )
        Out: timed_transition ( rate = 1  input[P] = 1 )"""
    result = tcgen.load("m.qn", text=text).solve()
    assert [result[key].value for key in ("In.throughput", "P.loss_rate")] == pytest.approx([1, 1.5])


def test_a_router_takes_the_least_cost():
    text = """In: arrival ( lambda = 1  t[R] = 1 )  P: station ( mu = 1  nu = 1 )
        Q: station ( mu = 1  nu = 1 )
        R: shortest_queue_router ( t[P] = 1  t[Q] = 1  cost[P] = 2 * P.Length  cost[Q] = 1 )"""
    result = tcgen.load("m.qn", text=text).solve()
    # Erlang's formula for one server and for two.
    assert [result[key].value for key in ("P.length", "Q.length")] == pytest.approx([0.5, 0.5 - 0.2])
