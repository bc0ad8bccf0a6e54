import csv
import io
import json
import math

import numpy as np
import pytest
from product_forms import assert_same, system

import tcgen
from tcgen import InputError, LimitError
from tcgen._methods.method import Method
from tcgen._reports.sweeps import sweep_csv, sweep_panels
from tcgen._space import explore

QUEUE = "param load = 0.5\nparam K = 4\nQ: station ( lambda = load  mu = 1  nu = K )\n"
OPEN = "param load = 0.5\nQ: station ( lambda = load  mu = 1 )\n"
MIXED = """classes Web, Light, Heavy
Users: station ( servers = inf  mu = 0.1  t[Cpu] = 1 )
Cpu: station ( discipline = PS  arrival[Web] = exp(mean = {gap})  service[Web] = erlang(k = 2, mean = {web})
               mu[Light] = {light}  mu[Heavy] = {heavy}  t[Disk] = 1 )
Disk: station ( mu = {disk}  t[Web -> Cpu] = 0.5  t[Light -> Users] = 1  t[Heavy -> Users] = 1 )
Initialize: ( Users.Length[Light] = {few}  Users.Length[Heavy] = {many} )
"""
USUAL = {"gap": 10, "web": 0.5, "light": 4, "heavy": 2, "disk": 5, "few": 2, "many": 6}


def mixed(**changes):
    return system(MIXED.format(**USUAL | changes))


def length(load, capacity):
    weights = load ** np.arange(capacity + 1)
    return weights @ np.arange(capacity + 1) / weights.sum()


@pytest.fixture
def queue(tmp_path):
    (path := tmp_path / "queue.qn").write_text(QUEUE)
    return path


@pytest.mark.parametrize("workers", [1, 2])
def test_two_parameters_give_the_closed_form_in_order(workers):
    found = system(QUEUE).sweep({"load": [0.5, 2.5, 1.5], "K": range(2, 4)}, workers=workers)
    assert [tuple(p.parameters.values()) for p in found] == [(x, k) for x in (0.5, 2.5, 1.5) for k in (2, 3)]
    for point in found:
        assert point.result["Q.length"].value == pytest.approx(length(*point.parameters.values()))


@pytest.mark.parametrize(
    ("name", "value", "changes"),
    [
        ("population", 12, {"few": 3, "many": 9}),
        ("population[Heavy]", 0, {"many": 0}),
        ("mix[Light]", 0.75, {"few": 6, "many": 2}),
        ("arrival", 0.25, {"gap": 4}),
        ("arrival_factor[Web]", 2, {"gap": 5}),
        ("Cpu.demand[Web]", 3, {"web": 1.5}),
        ("Cpu.demand[Heavy]", 0.25, {"heavy": 4}),
        ("Cpu.demand_factor", 2, {"web": 1, "light": 2, "heavy": 1}),
        ("disk.MU", 8, {"disk": 8}),
        ("Users.Length[Light]", 5, {"few": 5}),
    ],
)
def test_a_quantity_of_the_network_varies_as_if_the_file_were_edited(name, value, changes):
    (point,) = mixed().sweep({name: [value]}, methods="mva")
    assert_same(point.result, mixed(**changes).solve("mva"), rel=1e-11)


@pytest.mark.parametrize("name", ["population[B]", "population[a]"])
def test_the_population_of_a_chain_goes_by_any_of_its_classes(name):
    text = "classes A, B\nQ: station ( mu = 1  discipline = PS  t[A -> Q, B] = 1  t[B -> Q, A] = 1 )\n"
    (point,) = system(text + "Initialize: ( Q.Length[A] = 2 )").sweep({name: [8]}, methods="mva")
    assert point.result["Q.length[B]"].value == pytest.approx(4)


def test_a_class_without_jobs_has_the_length_0():
    for measures in ((), "Cpu.length[Heavy]"):
        found = mixed().sweep({"mix[Heavy]": [0, 0.5]}, methods="mva", measures=measures)
        none, half = (row["Cpu.length[Heavy]"] for row in csv.DictReader(io.StringIO(sweep_csv(found))))
        assert float(none) == 0 < float(half)


def test_arrivals_may_stop_and_a_route_may_change():
    (point,) = mixed().sweep({"arrival": [0]}, methods="mva")
    assert point.result["Cpu.length"].value == pytest.approx(mixed(gap=1e15).solve("mva")["Cpu.length"].value)
    loop = system("Q[i in 1..1]: station ( lambda = 1  mu = 4  t[Q[1]] = 0.1 )")
    (point,) = loop.sweep({"Q[1].t[Q[1]]": [0.5]})
    assert point.result["Q[1].utilization"].value == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({}, "one or two variables"),
        ({"populaton": [1]}, "Did you mean population"),
        ({"Cpu.mu": [1]}, r"a mu for each class. Write Cpu.mu\[Web\]"),
        ({"Cpu.demand": [1]}, "differ in their demands"),
        ({"Cpus.mu": [1]}, "Did you mean Cpu"),
        ({"Cpu.t[Users]": [1]}, "no route to Users"),
        ({"population[Web]": [1]}, "no job of class Web"),
        ({"mix[Light]": [2]}, "shares from 0 to 1"),
        ({"population": [math.nan]}, "finite numbers"),
        ({"population": "123"}, "finite numbers"),
    ],
)
def test_what_cannot_vary_is_refused(vary, words):
    with pytest.raises(InputError, match=words):
        mixed().sweep(vary, methods="mva")


def test_an_endless_list_of_values_is_refused():
    with pytest.raises(LimitError, match="100,000"):
        system(QUEUE).sweep({"load": range(10**12)})


def test_a_failed_point_or_method_loses_no_other():
    found = system(OPEN).sweep({"load": [0.5, 2, 0.75]}, methods=["mva", "ctmc"], measures="Q.length")
    assert [(r["load"], r["value"]) for r in found.records() if not r.get("failed")] == [(0.5, 1), (0.75, 3)]
    assert [r["load"] for r in found.records() if r.get("failed")] == [0.5, 2, 2, 0.75]
    assert "unstable" in found.points[2].failed
    assert any(text.startswith("at load=2: mva: no result") for text in found.warnings)


class Flaky(Method):
    name = "flaky"

    def solve(self, problem, options):
        if (load := problem.description.parameters["load"]) == 3:
            raise KeyboardInterrupt
        return problem.result(self.name, [tcgen.Value("inverse", None, None, 1 / (load - 2))])


def test_a_crash_or_ctrl_c_keeps_the_finished_points():
    model = tcgen.load("m.qn", text=QUEUE, plugins=[Flaky])
    first, _, second, beside = model.sweep({"load": [1, 2]}, methods="flaky, ctmc")
    assert beside.result["Q.length"].value == pytest.approx(length(2, 4))
    assert first.result["inverse"].value == -1 and "ZeroDivisionError" in second.failed
    with pytest.raises(KeyboardInterrupt) as caught:
        model.sweep({"load": [0, 1, 3, 4]}, methods="flaky", workers=1)
    assert [point.parameters["load"] for point in caught.value.result] == [0, 1]


def test_the_states_are_generated_again_only_if_more_than_rates_change(monkeypatch):
    calls, generate = [], explore.explore
    monkeypatch.setattr(explore, "explore", lambda *given: calls.append(1) or generate(*given))
    loads = [0.25, 0.5, 0.8, 1.25, 2.0]
    for point in system(QUEUE).sweep({"load": loads, "K": [30, 40]}, methods="ctmc", workers=1):
        found = point.result["Q.length"]
        assert found.low <= length(*point.parameters.values()) <= found.high
    assert len(calls) == 2


def test_guesses_from_other_points_do_not_change_an_iterated_result():
    text = """param load = 1.0
    In: M_arrival ( lambda = load  t[Q[1]] = 1 )
    Q[i in 1..3]: station ( mu = 1 + i / 4  nu = 9  t[Q[i + 1]] = 1 )
    Q[4]: station ( mu = 1.2  nu = 9 )"""
    loads = [0, 0.01, 0.5, 0.51, 0.52, 0.53, 40]
    for point in system(text).sweep({"load": loads}, methods="ctmc", algorithm="krylov"):
        assert point.failed is None
        first = point.result["Q[1].length"]
        assert first.value == pytest.approx(length(point.parameters["load"] / 1.25, 9), rel=1e-6)
        assert first.interval == "bound"


def test_a_simulation_runs_beside_a_solver_at_a_time():
    methods = "ctmc, simulate"
    exact, noisy = system(QUEUE).sweep({"K": [1]}, methods=methods, time=1, seed=1, events=20_000)
    assert exact.result["Q.length"].value == pytest.approx((1 - math.exp(-1.5)) / 3)
    assert noisy.result["Q.length"].value == pytest.approx(exact.result["Q.length"].value, rel=0.1)


def test_a_dask_cluster_gives_the_same_points():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        found = system(OPEN).sweep({"load": [0.5, 2, 0.75]}, measures="Q.length", scheduler=client)
    assert [record["value"] for record in found.records()] == [1, None, 3]


def test_the_command_writes_a_table_csv_json_and_plots(cli, queue, tmp_path):
    shown = cli("sweep", queue, "--vary", "K=1..3", "--method", "ctmc", "--plot", tmp_path / "p.svg")
    assert shown.status == 0 and "3 points" in shown.out and "0.3333333" in shown.out
    assert "utilization" in (tmp_path / "p.svg").read_text()
    listed = cli("sweep", queue, "--vary", "load=0.2..0.7", "--csv", "--out", tmp_path / "s.json")
    rows = list(csv.DictReader(io.StringIO(listed.out)))
    assert [row["load"] for row in rows[::5]] == ["0.2", "0.45", "0.7"]
    assert float(rows[0]["Q.length"]) == pytest.approx(length(0.2, 4))
    assert len(json.loads((tmp_path / "s.json").read_text())["points"]) == 11


@pytest.mark.parametrize(
    "arguments",
    [
        ("--vary", "K"),
        ("--vary", "K=3..1:1"),
        ("--vary", "K=1", "--vary", "K=2"),
        ("--vary", "K=1", "--measure", "lenght"),
        ("--vary", "K=1", "--method", "mvaa"),
        ("--vary", "K=1", "--out", "s.xls"),
        ("--vary", "K=0"),
    ],
)
def test_the_command_refuses_in_one_line(cli, queue, arguments):
    done = cli("sweep", queue, *arguments)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)


def test_a_constant_that_a_prism_model_leaves_open_can_vary(cli, tmp_path):
    (path := tmp_path / "two.sm").write_text(
        "ctmc const double r; module m x : [0..1]; [] x=0 -> r : (x'=1); [] x=1 -> 1 : (x'=0); endmodule\n"
        'rewards "up" x=1 : 1; endrewards'
    )
    points = cli("sweep", path, "--vary", "r=1,3", "--json").json["points"]
    assert [point["measures"][0]["value"] for point in points] == pytest.approx([0.5, 0.75])


def test_a_delay_station_does_not_flatten_the_plot_of_utilizations():
    panels = sweep_panels(mixed().sweep({"population": [8, 16]}, methods="mva"))
    lines = {panel.title: [series.label for series in panel.series] for panel in panels}
    assert (lines["utilization"], lines["utilization of delays"]) == (["Cpu", "Disk"], ["Users"])
