"""Layered models with a record for each request, against their chains and closed forms."""

import math

import pytest
from layered_models import srvn, varied_model
from timed_runs import assert_alike, assert_near, with_jobs

import tcgen

OPEN = srvn("p H f", "t Server n Serve -1 H", "s Serve 1 -1\na Serve 0.5")


def test_random_models_agree_with_their_chains():
    compared = 0
    for seed in range(16):
        try:
            system = tcgen.load("m.lqn", text=varied_model(seed, most_replicas=1 + seed % 2))
            system._problem.space(20_000)
        except (tcgen.LimitError, tcgen.InputError):
            continue
        compared += assert_alike(with_jobs(system._problem, events=400_000), system.solve("ctmc"))
    assert compared > 100


def test_an_open_task_has_the_percentiles_of_mm1():
    text = (
        OPEN
        + "# measure Late = probability(Serve.waiting_time > 2)\n#measure Now = service_level(server, 0)\n"
    )
    system = tcgen.load("m.lqn", text=text)
    assert system.solve(tolerance=0.1).method == "simulate"
    result = system.simulate(seed=2, events=2e6, response_times="Serve")
    assert_near(result, {"Serve.response_time_p99": 2 * math.log(100), "Late": 0.5 / math.e, "Now": 0.5})


def test_a_response_ends_with_the_reply_and_covers_the_calls():
    text = srvn(
        "p H i",
        "t Users r Ask -1 H m 3 z 1\nt Front i Page -1 H\nt Back i Read -1 H",
        "s Ask 0.5 -1\nc Ask 0 -1\nf Ask 1 -1\ny Ask Page 1 -1\n"
        "s Page 0 7 -1\nf Page 1 -1\ny Page Read 2 -1\ns Read 1 -1",
    )
    text += "# measure Page = probability(Page.response_time > 3)\n"
    text += "# measure All = probability(Users.response_time > 3.5)"
    result = tcgen.load("m.lqn", text=text).simulate(seed=1, events=1e6)
    assert_near(result, dict.fromkeys(["Page", "All"], 4 * math.exp(-3)))


def test_a_fixed_demand_is_simulated_as_it_is():
    result = tcgen.load("m.lqn", text=OPEN.replace("a Serve", "c Serve 0 -1\na Serve")).simulate(
        seed=1, events=4e6
    )
    assert_near(result, {"Serve.waiting_time": 0.5}, 0.01)
    assert not any("approximation" in each for each in result.warnings)


def test_each_request_is_logged(tmp_path):
    tcgen.load("m.lqn", text=OPEN).simulate(seed=1, events=2000, log=tmp_path / "log.csv")
    rows = [line.split(",") for line in (tmp_path / "log.csv").read_text().splitlines()[1:]]
    assert [(int(row[0]), row[2]) for row in rows] == [(n, "Serve") for n in range(1, len(rows) + 1)]
    assert len(rows) > 900


def test_a_measure_at_fault_is_refused_with_its_line():
    with pytest.raises(tcgen.InputError, match=r"m.lqn:1.*Serv\b.*Serve"):
        tcgen.load("m.lqn", text="# measure T = percentile(Serv.response_time, 99)\n" + OPEN)
    assert tcgen.load("m.lqn", text="# measure x = what we want to know\n" + OPEN).solve().exact
