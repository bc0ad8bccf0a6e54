import signal
import subprocess
import sys
from importlib.resources import files

import pytest

SPECS = files("tcgen.specs")
MODELS = sorted(
    p.name for p in SPECS.iterdir() if p.is_file() and p.suffix not in (".py", ".csl", ".pctl", ".csv")
)
HUGE = "param N = 12  Q[i in 1..N]: station ( lambda = 1  mu = 2  nu = 9 )"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "q.qn").write_text("param room = 2\nQ: station ( lambda = 1  mu = 2  nu = room )\n")
    (tmp_path / "huge.qn").write_text(HUGE)
    return tmp_path


def test_json_has_the_contracts_fields(cli):
    document = cli("solve", "q.qn", "--set", "room=3", "--json").json
    assert {"model", "method", "states", "transitions", "seconds", "measures", "warnings"} <= document.keys()
    assert (document["method"], document["states"], document["transitions"]) == ("ctmc", 4, 6)
    first = document["measures"][0]
    assert (first["name"], first["node"], first["class"], first["interval"]) == ("length", "Q", None, "bound")
    assert first["low"] <= 11 / 15 <= first["high"]


def test_show_writes_classes_as_a_person_would(cli):
    shown = " ".join(cli("show", "q.qn").out.split())
    assert "Q: service guard Q.Length > 0 update Q.Length -= 1 count Q.throughput rate 2" in shown


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "p.qn"], "p.qn: cannot read"),
        (["solve", "q.qn", "--set", "rom=3"], "Did you mean room?"),
        (["solve", "q.qn", "--set", "room"], "NAME=VALUE"),
        (["solve", "q.qn", "--set", "room=1,5"], "with a point"),
        (["solve", "q.qn", "--method", "ctcm"], "Did you mean ctmc?"),
        (["generate", "q.qn", "--out", "q.xyz"], ".npz"),
        (["generate", "q.qn", "--out", "nowhere/q.npz"], "folder"),
        (["generate", "q.qn", "--set", "room=inf"], "tcgen simulate"),
        (["examples", "shpo"], "shop"),
    ],
)
def test_a_refusal_is_one_line_and_status_2(cli, arguments, words):
    run = cli(*arguments)
    assert (run.status, run.out) == (2, "")
    assert words in run.err.splitlines()[-1]


def test_examples_are_listed_and_copied_but_never_over_a_users_file(cli, folder):
    assert all(entry["summary"] for entry in cli("examples", "--json").json["examples"])
    assert cli("examples", "shop").status == 0
    (folder / "shop.qn").write_text("mine")
    assert cli("examples", "shop").status == 2
    assert (folder / "shop.qn").read_text() == "mine"


@pytest.mark.parametrize("name", MODELS)
def test_every_example_is_solved(cli, name):
    run = cli("solve", SPECS / name, "--json")
    assert run.status == 0, run.err
    assert any(measure["value"] for measure in run.json["measures"])


@pytest.mark.parametrize(("cards", "states"), [(1, 160), (2, 4600), (3, 58400)])
def test_kanban_has_the_published_numbers_of_states(cli, cards, states):
    assert cli("generate", SPECS / "kanban.qn", "--set", f"cards={cards}", "--json").json["states"] == states


def tcgen_process(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-m", "tcgen", *arguments], **pipes, **options)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_a_long_run():
    with tcgen_process("simulate", "huge.qn", "--events", "100000000000") as child:
        next(line for line in child.stderr if line.startswith("simulating"))
        child.send_signal(signal.SIGINT)
        out, err = child.communicate()
    assert (child.returncode, err.split()[-1]) == (130, "interrupted")
    assert "Q[12]" in out  # the estimate so far


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
@pytest.mark.parametrize("cap", ["ulimit", "flag"])
def test_under_a_memory_cap_a_large_model_is_refused_with_the_count_so_far(cap):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (900 * 2**20, resource.RLIM_INFINITY))

    flag = ["--max-memory", "350M"] * (cap == "flag")
    with tcgen_process(
        "generate", "huge.qn", "--set", "N=7", *flag, preexec_fn=None if flag else limit
    ) as child:
        message = child.stderr.read()
        assert child.wait() == 2
    assert "stopped at" in message
    assert "tcgen simulate" in message
