"""Single jobs: traces, the order of events, forks, time-outs and the log."""

import csv
import heapq
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import load
from timed_runs import assert_near, run, visits, write_log

import tcgen

TRACED = """Q: station ( arrival = trace(file = "log.csv", column = "gap")
                         service = trace(file = "log.csv", column = "work")  {} )"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def kiefer_wolfowitz(gaps, work, servers):
    """The waits under FCFS. With one server it is Lindley's recursion."""
    free, waits = [0.0] * servers, []
    for now, size in zip(np.cumsum(gaps), work, strict=True):
        start = max(now, heapq.heappop(free))
        heapq.heappush(free, start + size)
        waits.append(start - now)
    return np.array(waits)


@settings(max_examples=12)
@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 25)), min_size=2, max_size=60), st.integers(1, 3)
)
def test_a_trace_with_ties_follows_lindleys_recursion(tmp_path, jobs, servers):
    gaps, work = np.array([(3, 1), *jobs]).T / 10
    write_log(tmp_path / "log.csv", gap=gaps, work=work)
    text = TRACED.format(f"servers = {servers}").replace('"gap")', '"gap", stamps = false)')
    text += "measure P = probability(Q.waiting_time > 0.5)  measure M = percentile(Q.waiting_time, 75)"
    (result, rows), waits = visits(text), kiefer_wolfowitz(gaps, work, servers).round(9)
    assert [row.waiting_time for row in sorted(rows)] == pytest.approx(waits, abs=1e-6)
    assert result["Q.waiting_time"].value == pytest.approx(waits.mean(), abs=1e-6)
    assert result["P"].value == pytest.approx((waits > 0.5).mean())
    assert result["M"].value == pytest.approx(np.quantile(waits, 0.75, method="inverted_cdf"), abs=1e-6)


@pytest.mark.parametrize(
    ("attributes", "exits"),
    [
        ("discipline = FCFS", [5, 8, 9]),
        ("discipline = LCFS", [5, 9, 6]),
        ("discipline = SJF", [5, 9, 6]),
        ("discipline = LJF", [5, 8, 9]),
        ("discipline = SRPT", [6, 9, 4]),
        ("discipline = PS", [9, 9, 6]),
        ("discipline = LCFS_PR", [9, 6, 4]),
        ("discipline = LCFS_PR  preemption = restart", [11, 7, 4]),
        ("setup = det(mean = 1)", [6, 9, 10]),
        ("patience = det(mean = 2.5)", [5, 4.5, 6]),
    ],
)
def test_three_jobs_worked_out_by_hand(tmp_path, attributes, exits):
    write_log(tmp_path / "log.csv", gap=[1, 1, 1], work=[4, 3, 1])
    assert [row.exit for row in sorted(visits(TRACED.format(attributes))[1])] == pytest.approx(exits)


@pytest.mark.parametrize("time", [1, 0.1, 1 / 3, 1e-7])
def test_a_departure_goes_before_an_arrival_at_the_same_instant(time):
    text = f"""A: station ( arrival = det(mean = {time!r})  service = det(mean = {time!r})  nu = 1  t[B] = 1 )
        B: station ( service = det(mean = {time!r})  nu = 1 )"""
    result = run(text)
    assert result["System.loss_probability"].value == 0
    assert result["System.response_time"].value == pytest.approx(2 * time)
    assert all(value.interval == "none" for value in result)


def test_a_blocking_line_runs_at_the_pace_of_its_slowest_machine():
    text = """M[1]: station ( arrival = det(mean = 0.1)  service = det(mean = 0.3)  nu = 1
                        blocking = BAS  t[M[2]] = 1 )
        M[2]: station ( service = det(mean = 0.7)  nu = 1  blocking = BAS  t[Oven] = 1 )
        Oven: station ( service = det(mean = 2.1)  batch = [3, 3]  nu = 6 )"""
    assert run(text)["Oven.throughput"].value == pytest.approx(1 / 0.7, rel=1e-4)


def delays(*rates):
    parts = "".join(
        f"P{n}: station ( mu = {rate}  servers = inf  t[J] = 1 )\n" for n, rate in enumerate(rates)
    )
    return parts + f"F: fork ( {'  '.join(f't[P{n}] = 1' for n in range(len(rates)))} )\n"


@pytest.mark.parametrize(("quorum", "mean"), [(1, 1 / 3), (2, 1 / 3 + 1 / 2), (3, 1 / 3 + 1 / 2 + 1)])
def test_a_quorum_waits_for_an_order_statistic(quorum, mean):
    text = f"In: M_arrival ( lambda = 5  t[F] = 1 )  J: join ( fork = F  quorum = {quorum} )\n" + delays(
        1, 1, 1
    )
    result = run(text + "measure Within = probability(System.response_time <= 1)")
    done = 1 - math.exp(-1)
    within = sum(math.comb(3, k) * done**k * (1 - done) ** (3 - k) for k in range(quorum, 4))
    expected = {
        "System.response_time": mean,
        "System.length": 5 * mean,
        "System.throughput": 5,
        "Within": within,
    }
    assert_near(result, expected, 0.02)


def test_nested_forks_wait_for_the_longest_path():
    text = """In: M_arrival ( lambda = 5  t[Outer] = 1 )  Outer: fork ( t[F] = 1  t[Other] = 2 )
        Other: station ( mu = 1  servers = inf  t[End] = 1 )  J: join ( fork = F  t[End] = 1 )
        End: join ( fork = Outer )  measure Tail = percentile(System.response_time, 99)"""
    expected = {"System.response_time": 25 / 12, "F.response_time": 1.5, "Tail": -math.log(1 - 0.99**0.25)}
    result = run(text + "\n" + delays(1, 1))
    assert_near(result, expected, 0.02)
    assert result.warnings == []


def test_flatto_and_hahns_two_queues():
    text = """In: M_arrival ( lambda = 0.5  t[F] = 1 )  F: fork ( t[A] = 1  t[B] = 1 )
        A: station ( mu = 1  t[J] = 1 )  B: station ( mu = 1  t[J] = 1 )  J: join ( fork = F )"""
    assert_near(run(text), {"System.response_time": (12 - 0.5) / 8 * 2}, 0.02)


@pytest.mark.parametrize("late", ["continues", "withdrawn"])
def test_a_time_out_with_retries_over_two_nodes(late):
    text = f"""In: M_arrival ( lambda = 2  t[T] = 1 )  R: reply ( timeout = T )
        T: timeout ( after = det(mean = 2)  retries = 2  backoff = det(mean = 0.5)  late = {late}  t[A] = 1 )
        A: station ( mu = 1  servers = inf  t[B] = 1 )  B: station ( mu = 1  servers = inf  t[R] = 1 )"""
    miss, attempt = 3 * math.exp(-2), 2 - 4 * math.exp(-2)
    attempts = 1 + miss + miss**2
    expected = {
        "T.failure_probability": miss**3,
        "T.response_time": attempts * attempt + (attempts - 1) * 0.5,
        "A.length": 2 * attempts * (1 if late == "continues" else 1 - math.exp(-2)),
        "T.retry_rate": 2 * (attempts - 1),
    }
    assert_near(run(text), expected, 0.03)


def test_a_withdrawn_request_gives_back_what_it_holds():
    text = """In: M_arrival ( lambda = 1  t[T] = 1 )  R: reply ( timeout = T )  Pool: resource ( units = 2 )
        T: timeout ( after = det(mean = 1)  late = withdrawn  t[Get] = 1 )
        Get: acquire ( resource = Pool  t[Q] = 1 )  Q: station ( mu = 2  servers = 2  t[Put] = 1 )
        Put: release ( resource = Pool  t[R] = 1 )"""
    plain = """Q: station ( mu = 2  servers = 2  t[R] = 1 )
        T: timeout ( after = det(mean = 1)  late = withdrawn  t[Q] = 1 )"""
    same = run(
        f"In: M_arrival ( lambda = 1  t[T] = 1 )  R: reply ( timeout = T )  {plain}", seed=2, events=4e6
    )
    assert_near(run(text), {"T.throughput": same["T.throughput"].value}, 0.02)


def test_the_log_has_a_row_for_each_visit_and_agrees_with_the_measures(cli, tmp_path):
    (tmp_path / "m.qn").write_text(
        """classes "=Web"
        A: station ( lambda = 1  mu = 1  nu = 3  patience = det(mean = 2)  t[B] = 0.5 )
        B: station ( service = det(mean = 0.5) )"""
    )
    done = cli("simulate", "m.qn", "--log", "visits.csv", "--events", 60000, "--seed", 1, "--json")
    rows = list(csv.DictReader((tmp_path / "visits.csv").read_text().splitlines()))
    values = {(m["node"], m["name"]): m["value"] for m in done.json["measures"] if not m["class"]}
    outcomes, span = Counter((row["node"], row["outcome"]) for row in rows), float(rows[-1]["exit"])
    assert {row["class"] for row in rows} == {"'=Web"}
    for outcome, rate in (("served", "throughput"), ("lost", "loss_rate"), ("abandoned", "abandon_rate")):
        assert outcomes["A", outcome] / span == pytest.approx(values["A", rate], rel=0.03)
    left = {row["job"]: row["exit"] for row in rows if row["node"] == "A"}
    for row in (row for row in rows if row["node"] == "B"):
        assert float(row["arrival"]) == pytest.approx(float(left[row["job"]]))
        assert float(row["service_end"]) - float(row["service_start"]) == pytest.approx(0.5)


def test_a_run_that_fails_leaves_the_old_log(tmp_path):
    (tmp_path / "visits.csv").write_text("old")
    with pytest.raises(tcgen.TcgenError):
        load("Q: station ( lambda = 1  mu = 2 - Q.Length )").simulate(log="visits.csv", seed=1)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("visits.csv", "old")]


def test_the_workers_change_no_number():
    text = "Q: station ( lambda = 0.8  service = lognormal(mean = 1, scv = 1) )"
    text += "  measure T = percentile(Q.waiting_time, 99)"
    assert run(text, workers=1).records() == run(text, workers=2).records() != run(text, seed=2).records()


def test_an_overloaded_model_is_not_solved_to_a_number():
    text = "A: station ( lambda = 1  service = det(mean = 0.5)  nu = 9  t[B] = 1 )"
    text += "  B: station ( service = det(mean = 1.1) )"
    with pytest.raises(tcgen.InputError, match="B is unstable"):
        load(text).solve()
