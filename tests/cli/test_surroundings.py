"""The command and the package in unusual surroundings: pipes, code pages, caches and threads."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import tcgen
from tcgen._base.recursion import deep_stack

posix = pytest.mark.skipif(os.name != "posix", reason="it closes file descriptors")
TCGEN = [sys.executable, "-m", "tcgen"]


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "m.qn").write_text('"Schalter ä 队列": station(lambda=1 mu=2)', encoding="utf-8")
    return str(path)


def test_redirected_output_is_utf_8_under_any_code_page(model):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*TCGEN, "convert", model, "--to", "jmva"], capture_output=True, env=environment)
    assert "Schalter ä 队列" in done.stdout.decode("utf-8")


@posix
def test_a_reader_that_has_gone_is_no_failure(model):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*TCGEN, "show", model], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@posix
@pytest.mark.parametrize("closed", [">&-", ">&- 2>&-"])
def test_a_closed_output_is_no_failure(model, tmp_path, closed):
    command = ["sh", "-c", f'"$@" {closed}', "sh", *TCGEN, "convert", model, str(tmp_path / "m.jmva")]
    done = subprocess.run(command, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"") and (tmp_path / "m.jmva").exists()


@pytest.mark.parametrize("command", ["show", "check", "solve", "generate"])
def test_control_characters_do_not_reach_the_terminal(cli, tmp_path, command):
    (path := tmp_path / "m.qn").write_text('"a\x1b[2J\x9b": station(lambda=1 mu=2 nu=2)', encoding="utf-8")
    done = cli(command, path)
    assert done.out and not {"\x1b", "\x9b"} & set(done.out + done.err)


def test_threads_leave_the_recursion_limit_as_it_was():
    before, entered, leave = sys.getrecursionlimit(), threading.Event(), threading.Event()

    def other():
        with deep_stack():
            entered.set()
            leave.wait()

    with deep_stack():
        (thread := threading.Thread(target=other)).start()
        entered.wait()
    leave.set()
    thread.join()
    assert sys.getrecursionlimit() == before


def test_a_clone_is_whole_without_the_finder_of_an_editable_install():
    code = "import sys; sys.meta_path[:] = [f for f in sys.meta_path if 'ditable' not in str(f)]"
    root = Path(tcgen.__file__).parents[1]
    subprocess.run([sys.executable, "-c", f"{code}; import tcgen.solvers.markov"], cwd=root, check=True)


def kernel_in(folder, factor, prelude="pass"):
    """Run a kernel whose helper multiplies, in a new process. Return its answer and its hits in the cache."""
    header = "from tcgen._kernels.native import kernel\n"
    (package := folder / "kernels").mkdir(exist_ok=True)
    (package / "outer.py").write_text(f"{header}from .inner import f\n@kernel\ndef g(x): return f(x)\n")
    (package / "inner.py").write_text(f"{header}@kernel\ndef f(x): return {factor} * x\n")
    code = f"{prelude}; from kernels.outer import g; print(g(1), len(g.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=folder, env=environment).split()


def test_a_changed_helper_a_full_disk_and_damage_each_cost_a_compile(tmp_path):
    assert [kernel_in(tmp_path, 2), kernel_in(tmp_path, 2)] == [[b"2", b"0"], [b"2", b"1"]]
    # The index is written, and then the entry is not, so that the old one is still there.
    full = (
        "from tcgen._kernels.cache import _CheckedFile as C; C._save_data = lambda *_: open('/no/such/file')"
    )
    assert [kernel_in(tmp_path, 3, full), kernel_in(tmp_path, 3)] == [[b"3", b"0"]] * 2
    for pattern in ("*.nbi", "*.nbc"):
        for path in tmp_path.rglob(pattern):
            data = path.read_bytes()
            path.write_bytes(data[: len(data) // 2] + bytes(40) + data[len(data) // 2 + 40 :])
        assert kernel_in(tmp_path, 3) == [b"3", b"0"]
    assert kernel_in(tmp_path, 3) == [b"3", b"1"]
