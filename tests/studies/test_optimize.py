"""`optimize` against closed forms and against trying every candidate."""

import itertools
import math
import random

import pytest
from networks import load

import tcgen

DESK = "param c = 1, a = 2.0  Q: station ( arrival_rate = a  service_time = 3  servers = c )"
ROOM = "param c = 1, k = 0  Q: station ( arrival_rate = {}  service_rate = 1  servers = c  capacity = c + k )"


def erlang_c_wait(servers, rate, time):
    offered, blocked = rate * time, 1.0
    for n in range(1, servers + 1):
        blocked = offered * blocked / (n + offered * blocked)
    waits = blocked / (1 - offered / servers * (1 - blocked))
    return waits * time / (servers - offered) if servers > offered else math.inf


def finite_queue(rate, servers, room):
    """The chance of a loss, and the mean length."""
    weights = [1.0]
    for n in range(1, servers + room + 1):
        weights.append(weights[-1] * rate / min(n, servers))
    return weights[-1] / sum(weights), sum(n * w for n, w in enumerate(weights)) / sum(weights)


@pytest.mark.parametrize("limit", [5, 0.5, 0.01])
def test_the_least_staff_is_that_of_erlangs_formula_and_unstable_candidates_are_passed(limit):
    decision = load(DESK).optimize({"c": (1, 50)}, f"Q.waiting_time <= {limit}")
    least = next(c for c in range(1, 51) if erlang_c_wait(c, 2, 3) <= limit)
    assert (decision.chosen, decision.verdict) == ({"c": least}, "proved")
    assert decision["Q.waiting_time"].value == pytest.approx(erlang_c_wait(least, 2, 3))
    assert [row["holds"] for row in decision.records()] == [False] * (least - 1) + [True]


@pytest.mark.parametrize("seed", range(6))
def test_two_variables_and_two_requirements_give_what_trying_all_gives(seed):
    rng = random.Random(seed)
    rate, price, loss = round(rng.uniform(1, 4), 2), rng.randint(1, 9), rng.choice([0.1, 0.02, 0.004])
    most = round(rate * rng.uniform(1.1, 2), 2)
    costs = {
        (c, k): price * c + k + 3 * length
        for c, k in itertools.product(range(1, 13), range(9))
        for lost, length in [finite_queue(rate, c, k)]
        if lost <= loss and length <= most
    }
    decision = load(ROOM.format(rate)).optimize(
        {"c": (1, 12), "k": (0, 8)},
        [f"Q.loss_rate <= {loss} * {rate}", f"Q.length <= {most}"],
        f"{price} * c + k + 3 * Q.length",
    )
    assert decision.verdict == "proved"
    assert tuple(decision.chosen.values()) == min(costs, key=costs.get)
    assert decision.cost.value == pytest.approx(min(costs.values()))


def test_a_requirement_that_holds_only_on_an_island_is_found():
    text = "param n = 1  Q: station ( lambda = 1  mu = if n == 7 or n >= 30 then 9 else 2 )"
    assert load(text).optimize({"n": (1, 40)}, "Q.length <= 0.2").chosen == {"n": 7}


def test_a_real_variable_ends_at_the_edge_and_is_not_called_proved():
    system = load("param m = 2.0  Q: station ( lambda = 1  mu = m )")
    decision = system.optimize({"m": (0.5, 9)}, "Q.response_time <= 0.4")
    assert decision.chosen["m"] == pytest.approx(3.5, rel=1e-5) and decision.verdict == "found"
    assert decision["Q.response_time"].value <= 0.4
    # m + 4 / (m - 1) is least at 3.
    assert system.optimize({"m": (0.5, 9)}, minimize="m + 4 * Q.length").chosen["m"] == pytest.approx(3, 1e-4)


def test_capacity_is_shared_by_kleinrocks_square_root_rule():
    system = load(
        "param x = 5.0, y = 9.0  A: station ( lambda = 1  mu = x )  B: station ( lambda = 4  mu = y )"
    )
    decision = system.optimize({"x": (1, 10), "y": (4, 14)}, "x + y <= 11", "A.length + B.length")
    assert list(decision.chosen.values()) == pytest.approx([1 + 6 / 3, 4 + 6 * 2 / 3], rel=2e-3)


def test_a_budget_that_ends_first_proves_nothing():
    decision = load(DESK).optimize({"c": (1, 900), "a": [40]}, "Q.waiting_time <= 0.5", "c", budget=30)
    assert decision.verdict == "found" and "budget" in decision.explanation
    assert erlang_c_wait(decision.chosen["c"], 40, 3) <= 0.5


def test_a_simulation_spends_its_events_on_the_close_candidate():
    limit = 1.06 * erlang_c_wait(8, 2, 3)
    decision = load(DESK).optimize({"c": (7, 12)}, f"Q.waiting_time <= {limit}", method="simulate", seed=3)
    assert (decision.chosen, decision.verdict, decision.confidence) == ({"c": 8}, "confident", 0.95)
    events = {row["c"]: row["events"] for row in decision.records()}
    assert events[8] >= 4 * max(count for c, count in events.items() if c != 8)


def test_a_tie_that_a_simulation_cannot_settle_is_said():
    limit = erlang_c_wait(8, 2, 3)
    decision = load(DESK).optimize(
        {"c": (7, 12)}, f"Q.waiting_time <= {limit}", method="simulate", seed=1, events=10**7
    )
    assert (decision.chosen, decision.verdict) == ({"c": 9}, "found")
    assert "c=8 may be better: it is too close to call" in decision.warnings[0]


def test_a_percentile_need_not_be_declared():
    system = load("param m = 2  Q: station ( lambda = 1  mu = m )")
    decision = system.optimize({"m": (1, 20)}, "percentile(Q.response_time, 99) <= 1")
    assert decision.chosen == {"m": math.ceil(1 + math.log(100))}


@pytest.mark.parametrize(
    ("vary", "require", "cost", "cause"),
    [
        ({"c": (1, 7)}, "Q.waiting_time <= 0.1", None, r"no choice .* Q.waiting_time = 1.841\d*, at c=7"),
        ({"c": (1, 5)}, "Q.waiting_time <= 0.1", None, "unstable"),
        ({"c": (1, 9)}, "Q.wating_time <= 1", None, "Did you mean Q.waiting_time"),
        ({"c": (1, 9)}, "Q.waiting_time", None, "no comparison"),
        ({"c": (1, 9)}, "Q.utilization <= 80%", None, r"0\.8"),
        ({"c": (1, 9)}, (), None, "nothing is required"),
        ({"c": (1, 9), "a": (1, 2)}, "Q.length < 9", None, "nothing says which is better"),
        ({"d": (1, 9)}, "Q.length < 9", None, "d"),
        ({"c": (1, math.inf)}, "Q.length < 9", None, "no finite numbers"),
        ({"c": (1, 9)}, "__import__('os') < 1", None, "--require"),
    ],
)
def test_a_question_without_an_answer_is_refused(vary, require, cost, cause):
    with pytest.raises(tcgen.InputError, match=cause):
        load(DESK).optimize(vary, require, cost)


def test_the_command(cli, tmp_path):
    (path := tmp_path / "desk.qn").write_text(DESK)
    asked = ["optimize", path, "--vary", "c=1..20", "--require", "Q.waiting_time <= 0.5"]
    assert cli(*asked, "--json").json["chosen"] == {"c": 9}
    run = cli(*asked, "--report", tmp_path / "r.html", "--plot", tmp_path / "p.svg")
    assert "c = 9" in run.out and "proved best" in run.out
    assert "c = 9" in (tmp_path / "r.html").read_text("utf-8") and (tmp_path / "p.svg").stat().st_size
    assert cli(*asked[:3], "c=1..7", *asked[4:]).status == 2
