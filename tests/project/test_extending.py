"""The code of docs/how-to/extending.md, run as it is printed."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from networks import measures, refusal

import tcgen

GUIDE = (Path(__file__).parents[2] / "docs/how-to/extending.md").read_text()
CODE = dict(re.findall(r"as `(\w+\.py)`[^`\n]*:\n\n```python\n(.*?)```", GUIDE, re.DOTALL))
MODELS = dict(re.findall(r"```\n# (\w+\.\w+)\n(.*?)```", GUIDE, re.DOTALL))
COMMANDS = re.findall(r"^tcgen (.*)$", GUIDE, re.MULTILINE)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in (CODE | MODELS).items():
        Path(name).write_text(text)


def test_each_example_has_under_60_lines():
    assert [len(code.splitlines()) < 60 for code in CODE.values()] == [True] * 5


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_runs(cli, command):
    run = cli(*command.split())
    assert run.status == 0 and run.out, run.err


def test_the_checks_pass_the_examples(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    runpy.run_path("test_plugins.py")["test_the_plugins_keep_their_promises"]()


@pytest.mark.parametrize(
    ("name", "text", "key"),
    [
        ("line.qn", None, "Q.length"),
        ("m.sm", "ctmc module m n: [0..3]; [] n<3 -> 1: (n'=n+1); [] n>0 -> 2: (n'=n-1); endmodule", "n"),
    ],
)
def test_the_method_solves_a_finite_queue_in_any_format(name, text, key):
    result = tcgen.load(name, text=text, plugins=["birth_death.py"]).solve("birth-death")
    assert result.exact and result[key].value == pytest.approx(11 / 15)


def test_the_core_refuses_what_a_method_has_not_declared():
    with pytest.raises(tcgen.NotApplicableError, match=r"long-run measures only\. Use --method ctmc"):
        tcgen.load("line.qn", plugins=["birth_death.py"]).solve("birth-death", time=1)


@pytest.mark.parametrize("method", ["auto", "mva", "truncation"])
def test_the_format_gives_a_jackson_network_to_any_method(method):
    result = tcgen.load("shop.rows", plugins=["rows.py"]).solve(method)
    assert [result[f"{name}.length"].value for name in ("Till", "Pack")] == pytest.approx([2, 4], rel=1e-5)


def test_the_format_can_be_swept():
    sweep = tcgen.load("shop.rows", plugins=["rows.py"]).sweep({"Till.mu": [5, 8]})
    assert [point.result["Till.length"].value for point in sweep] == pytest.approx([4, 1])


@pytest.mark.parametrize(
    ("text", "parameters", "words"),
    [
        ("A 1 2\nB 1", {}, "m.rows:2: this is no name"),
        ("A 1 -2", {}, "m.rows:1: "),
        ("A 1 2", {"n": 1}, "no parameter n"),
    ],
)
def test_a_fault_in_the_format_is_refused_with_its_line(text, parameters, words):
    with pytest.raises(tcgen.InputError, match=words):
        tcgen.load("m.rows", parameters, text=text, plugins=["rows.py"])


def test_two_formats_that_claim_one_extension_are_refused():
    Path("rival.py").write_text(CODE["rows.py"].replace(".rows", ".QN"))
    with pytest.raises(tcgen.InputError, match=r"the formats qn and rows both claim \.qn"):
        tcgen.load("line.qn", plugins=["rival.py"])


def test_a_format_can_write_and_run(cli):
    more = """
    writes, instructions = (".rows",), "a count"

    def write(self, conversion):
        return " ".join(node.name for node in conversion.network(".rows").nodes)

    def run(self, request):
        request.terminal.print(f"{len(self.read(request.model_file).nodes)} stations")
"""
    Path("rows.py").write_text(CODE["rows.py"] + more)
    assert cli("convert", "gate.qn", "out.rows", "--plugin", "rows.py", "--plugin", "gate.py").status == 0
    assert Path("out.rows").read_text() == "Source Gate Q"
    assert cli("run", "shop.rows", "--plugin", "rows.py").out == "2 stations\n"


@pytest.mark.parametrize(
    ("command", "tolerance"),
    [
        (["solve"], 1e-6),
        (["solve", "--time", "300"], 1e-6),
        (["solve", "--method", "simultaneous"], 1e-5),
        (["solve", "--method", "da"], 0.02),
        (["simulate", "--seed", "1", "--events", "400000", "--workers", "2"], 0.02),
    ],
)
def test_the_gate_makes_erlang_arrivals(cli, command, tolerance):
    expected = measures("Q: station ( arrival = erlang(k = 3, mean = 1)  mu = 2  nu = 5 )")["Q.length"]
    found = {
        (m["node"], m["name"]): m
        for m in cli(*command, "gate.qn", "--plugin", "gate.py", "--json").json["measures"]
    }
    assert found["Q", "length"]["value"] == pytest.approx(expected, rel=tolerance)
    assert found["Gate", "loss_rate"]["value"] == pytest.approx(2, rel=tolerance)


def test_negative_customers_give_gelenbes_queue():
    result = tcgen.load("negative.qn", plugins=["negative.py"]).solve()
    assert result.method == "qbd"
    assert result["Q.length"].value == pytest.approx(1)  # the load is 3 / (4 + 2)
    assert result["Virus.kill_rate"].value == pytest.approx(1)


def test_product_form_methods_refuse_a_type_that_has_not_opted_in():
    with pytest.raises(tcgen.NotApplicableError, match="Virus"):
        tcgen.load("negative.qn", plugins=["negative.py"]).solve("mva")


def test_a_plugin_affects_no_other_model():
    tcgen.load("gate.qn", plugins=["gate.py"])
    assert "there is no node type gate" in refusal(MODELS["gate.qn"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("show gate.qn", "Gate.Seen"),
        ("solve line.qn --method birth-death", "0.733"),
        ("show shop.rows", "Pack"),
    ],
)
def test_an_installed_package_is_found_by_its_entry_point(arguments, words):
    Path("gates-1.0.dist-info").mkdir()
    Path("gates-1.0.dist-info/METADATA").write_text("Name: gates\nVersion: 1.0\n")
    entries = "[tcgen.plugins]\ngates = gate\nmethods = birth_death\nformats = rows\n"
    Path("gates-1.0.dist-info/entry_points.txt").write_text(entries)
    command = [sys.executable, "-m", "tcgen", *arguments.split()]
    shown = subprocess.run(command, env=os.environ | {"PYTHONPATH": "."}, capture_output=True, text=True)
    assert words in shown.stdout


def test_the_library_of_nodes_can_be_copied_into_another_package():
    shutil.copytree(
        Path(__file__).parents[2] / "nodes", "copied", ignore=shutil.ignore_patterns("__pycache__")
    )
    script = """import tcgen
from copied._stations import Station
class Mine(Station):
    name = "mine"
system = tcgen.load("m.qn", text="Q: mine ( lambda = 1  mu = 2  nu = 3 )", plugins=[Mine])
print(system.solve()["Q.length"].value)
"""
    assert float(subprocess.check_output([sys.executable, "-c", script], text=True)) == pytest.approx(11 / 15)


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [("import NodeType", "import Node", 1), ("with step.when(self.seen == 0):", "if self.seen == 0:", 19)],
)
def test_a_fault_in_a_plugin_is_one_message_with_its_line(cli, old, new, line):
    Path("gate.py").write_text(CODE["gate.py"].replace(old, new))
    run = cli("solve", "gate.qn", "--plugin", "gate.py")
    assert run.status == 2
    assert f"gate.py:{line}:" in run.err
