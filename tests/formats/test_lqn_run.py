"""The variables, experiments and pragmas of layered files, and results in the XML of LQNS."""

import csv
from xml.etree import ElementTree

import pytest
from layered_models import graph_model, srvn, varied_model

import tcgen

SPEX = """$users = [1:3, 1]
$demand = [0.5, 1]
$think = 4 * $demand
P 0 p H f m 2 %u $Busy p D i -1
T 0 t U r u -1 D m $users z $think %f $X t T n e -1 H m 3 -1
E 0 s u 0 -1 %s1 $R %v1 $V f u 1 -1 y u e 1 -1 %w1 $W s e {$demand * 2} -1 -1
"""
LQX = """<lqn-model><processor name="D" scheduling="inf">
<task name="U" scheduling="ref" multiplicity="$n"><entry name="u"><entry-phase-activities>
<activity name="a" phase="1" host-demand-mean="$d"/></entry-phase-activities></entry></task></processor>
<lqx>{}</lqx></lqn-model>"""


def table(cli, tmp_path, name, text, *more):
    (tmp_path / name).write_text(text)
    done = cli("run", tmp_path / name, "--out", tmp_path / "out.csv", *more)
    assert done.status == 0, done.err
    return list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())), done.err


def test_arrays_are_a_sweep_and_observations_its_columns(cli, tmp_path):
    rows, warnings = table(cli, tmp_path, "m.spex", SPEX)
    assert [(float(row["users"]), float(row["demand"])) for row in rows] == [
        (users, demand) for users in (1, 2, 3) for demand in (0.5, 1)
    ]
    for row in rows[:4]:  # two cores serve two users without a wait
        users, demand = float(row["users"]), float(row["demand"])
        found = [float(row[name]) for name in ("X", "R", "Busy", "W")]
        assert found == pytest.approx([users / (6 * demand), 2 * demand, users / 3, 0], abs=1e-9)
    assert "no value for $V" in warnings


def test_a_report_chooses_and_computes_columns(cli, tmp_path):
    rows, _ = table(
        cli, tmp_path, "m.lqn", SPEX + "R 0 $0 $users $N = $X * ($R + $think) -1", "--set", "demand=2"
    )
    assert list(rows[0]) == ["users", "method", "0", "N", "failed"]
    assert [float(row["N"]) for row in rows] == pytest.approx([1, 2, 3])


def test_solve_takes_the_first_point_and_says_so():
    result = tcgen.load("m.lqn", text=SPEX).solve()
    assert result["U.throughput"].value == pytest.approx(1 / 3)
    assert "first of the 6 points" in result.warnings[0]


@pytest.mark.parametrize(("given", "flows"), [((), [1, 1, 1.5]), (("--set", "n=8"), [4])])
def test_the_loops_of_lqx_are_followed(cli, tmp_path, given, flows):
    script = (
        "for ($n = 1; $n &lt; 4; $n = $n + 1) { $d = min($n, 2); solve(); println(task('U').throughput); }"
    )
    rows, _ = table(cli, tmp_path, "m.lqnx", LQX.format(script.replace("'", '"')), *given)
    assert [float(row["U.throughput"]) for row in rows] == pytest.approx(flows)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ('$n = 1; $d = 1; solve(); while (task("U").throughput > 1) { solve(); }', "depend on results"),
        (
            '$n = 1; solve(); $d = 1; $n = task("U").throughput; solve();',
            r"\$d has no value|depend on results",
        ),
        ("$n = 1; $d = 1; while (true) { x = 1; }", "more steps than the limit"),
        ('read_data("x", $n, $d); solve();', "another file"),
        ("$n = 1; $d = 1;", "no solution"),
    ],
)
def test_scripts_that_are_refused(script, words):
    with pytest.raises(tcgen.TcgenError, match=words):
        tcgen.load("m.lqnx", text=LQX.format(script))


def test_pragmas_that_change_the_model_are_honoured():
    text = srvn("p D i p H i", "t U r u -1 D m 4 t T n e -1 H", "s u 1 -1 y u e 1 -1 s e 1 -1")
    result = tcgen.load("m.lqn", text="#pragma mva=exact, task-scheduling=inf\n" + text).solve()
    assert result["U.throughput"].value == pytest.approx(2)
    assert result.warnings == ["the pragma mva is ignored: the model is solved as written"]


def test_lqxo_has_the_numbers_of_lqns(cli, tmp_path):
    (tmp_path / "m.lqn").write_text(SPEX)
    assert cli("run", tmp_path / "m.lqn", "--out", tmp_path / "m.lqxo").status == 0
    assert len(list(tmp_path.glob("m-00?.lqxo"))) == 6
    root = ElementTree.parse(tmp_path / "m-004.lqxo")  # two users, and a demand of 2

    def number(path, name):
        return float(root.find(path).get(name))

    assert root.find("solver-params/result-general").get("valid") == "YES"
    assert number("processor[@name='H']/result-processor", "utilization") == pytest.approx(2 / 3)
    assert number(".//task[@name='T']/result-task", "phase1-utilization") == pytest.approx(2 / 3)
    assert number(".//entry[@name='e']/result-entry", "throughput") == pytest.approx(1 / 3)
    assert number(".//activity[@name='u_ph1']/result-activity", "service-time") == pytest.approx(2)
    assert number(".//synch-call/result-call", "waiting") == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("draw", [graph_model, varied_model])
def test_lqxo_holds_the_same_model(cli, tmp_path, draw, seed):
    (tmp_path / "m.lqn").write_text(draw(seed))
    done = cli(
        "run", tmp_path / "m.lqn", "--method", "layers", "--with", "states=0", "--out", tmp_path / "m.lqxo"
    )
    assert done.status == 0, done.err
    first, second = (tcgen.load(tmp_path / name).solve("layers", states=0) for name in ("m.lqn", "m.lqxo"))
    for value in (each for each in second if each.value is not None):
        assert value.value == pytest.approx(first[value.key].value, rel=1e-5, abs=1e-9), value.key
    joins = [
        float(each.get("join-waiting"))
        for each in ElementTree.parse(tmp_path / "m.lqxo").iter("result-join-delay")
    ]
    assert sorted(joins) == pytest.approx(sorted(each.value for each in first if each.name == "join_delay"))
