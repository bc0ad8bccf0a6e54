"""The guards of the server, tried on a studio that the tests start on the loopback address."""

import json
import os
import socket
import sys

import psutil
import pytest

from tcgen._base import files
from tcgen._base.errors import InputError
from tcgen._studio.folder import Folder

UPGRADE = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec_WebSocket_Version": "13"}
UPGRADE |= {"Sec_WebSocket_Key": "AAAAAAAAAAAAAAAAAAAAAA=="}
QUEUE = "Q: station ( lambda = 1  mu = 2 )\n"


def job(studio, **order):
    """The last message of a job."""
    from wsproto import ConnectionType, WSConnection, events

    link, text = WSConnection(ConnectionType.CLIENT), ""
    with socket.create_connection(("127.0.0.1", studio.port), timeout=180) as wire:
        wire.sendall(link.send(events.Request(f"127.0.0.1:{studio.port}", f"/{studio.token}/job")))
        while data := wire.recv(65536):
            link.receive_data(data)
            for event in link.events():
                if isinstance(event, events.AcceptConnection):
                    wire.sendall(link.send(events.TextMessage(json.dumps(order))))
                elif isinstance(event, events.TextMessage):
                    text += event.data
                    if event.message_finished:
                        message, text = json.loads(text), ""
                        if message["kind"] not in ("status", "estimate"):
                            return message["content"]
    raise AssertionError("the job gave no answer")


def test_it_listens_on_the_loopback_address_only(studio):
    connections = psutil.Process(studio.process.pid).net_connections()
    assert [tuple(c.laddr) for c in connections if c.status == psutil.CONN_LISTEN] == [
        ("127.0.0.1", studio.port)
    ]


def test_everything_needs_the_token(studio):
    status, page, headers = studio.request("GET", f"/?token={studio.token}")
    assert status == 200 and b"tcgen studio" in page and "Set-Cookie" not in headers
    assert "script-src 'self';" in headers["Content-Security-Policy"]
    wrong = studio.token[:-1]
    for path in (
        "/",
        "/?token=",
        f"/?token={wrong}",
        "/?token=%C3%A4",
        "/main.js",
        f"/{wrong}/main.js",
        "//",
    ):
        status, body, _ = studio.request("GET", path)
        assert status == 403 and studio.token.encode() not in body
    assert studio.request("POST", "/api/files")[0] == studio.request("GET", "/job", **UPGRADE)[0] == 403


@pytest.mark.parametrize(
    "foreign",
    [
        {"Host": "studio.example"},
        {"Host": "127.0.0.1.example:{port}"},
        {"Host": "studio.example:{port}", "Origin": "http://studio.example:{port}"},
        {"Origin": "http://studio.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(studio, foreign):
    """These are only the headers of requests to the tests' own studio."""
    foreign = {name: value.format(port=studio.port) for name, value in foreign.items()}
    for headers, plain, upgraded in (
        ({"Origin": f"http://127.0.0.1:{studio.port}"}, 200, 101),
        (foreign, 403, 403),
    ):
        assert studio.request("GET", f"/?token={studio.token}", **headers)[0] == plain
        assert studio.request("POST", f"/{studio.token}/api/files", **headers)[0] == plain
        assert studio.request("GET", f"/{studio.token}/job", **UPGRADE, **headers)[0] == upgraded


def test_no_file_outside_the_folder_is_read_or_written(studio):
    outside = studio.folder.parent
    (studio.folder / "link.qn").symlink_to(outside / "secret.qn")
    (studio.folder / "up").symlink_to(outside)
    secret = (outside / "secret.qn").read_text()
    for name in ("../secret.qn", str(outside / "secret.qn"), "link.qn", "up/secret.qn", "up/new.qn"):
        refusals = [
            studio.call("open", name=name)["error"],
            studio.call("version", name=name)["error"],
            studio.call("save", name=name, text="", version=None)["error"],
            studio.call("draw", name=name, text=QUEUE)["error"],
            job(studio, kind="check", name=name, text=QUEUE),
            job(studio, kind="check", name="m.qn", text=f'include "{name}"'),
            job(studio, kind="solve", name="m.qn", text=f'include "{name}"'),
            job(
                studio, kind="solve", name="m.qn", text=f'Q: station ( service = empirical(file = "{name}") )'
            ),
            job(
                studio,
                kind="check",
                name="m.qn",
                text=f'Q: station ( mu = 1  arrival = trace(file = "{name}") )',
            ),
            job(studio, kind="solve", name="m.qn", text=QUEUE, properties="../secret.csl"),
        ]
        assert all("outside" in refusal["message"] for refusal in refusals)
        assert not studio.call("draw", name="m.qn", text=f'include "{name}"')["nodes"]
    assert (outside / "secret.qn").read_text() == secret and not (outside / "new.qn").exists()
    assert not [name for name in studio.call("files")["models"] if "secret" in name or "link" in name]
    for path in ("../folder.py", "%2e%2e/folder.py", "lib/fonts/../__init__.py"):
        assert studio.request("GET", f"/{studio.token}/{path}")[0] == 404


def test_only_models_are_read_or_written_and_a_malformed_request_does_no_harm(studio):
    for name in ("gate.py", ".profile", "", "a\0.qn"):
        assert "error" in studio.call("open", name=name)
        assert "error" in studio.call("save", name=name, text="", version=None)
    for body in ("{", "[1]", '{"name": 3}', '{"what": 1}', "[" * 100_000):
        assert studio.request("POST", f"/{studio.token}/api/open", body)[0] == 400
    refusal = job(studio, kind="simulate", name="m.qn", text=QUEUE, options={"scheduler": "x"})
    assert "no such job or option" in refusal["message"]
    assert "1,000" in studio.call("draw", name="m.qn", text="Q[i in 1..1001]: place")["error"]["message"]


def test_a_run_exports_what_the_command_line_prints(studio, cli, monkeypatch):
    (studio.folder / "queue.qn").write_text(f"param n = 1\n{QUEUE.replace('2', '2 * n')}")
    text = studio.call("open", name="queue.qn")["text"]
    answer = job(studio, kind="sweep", name="queue.qn", text=text, options={"vary": {"n": [1, 2]}})
    monkeypatch.chdir(studio.folder)
    printed = cli("sweep", "queue.qn", "--vary", "n=1,2", "--csv").out
    assert studio.call("export", run=answer["run"], form="csv")["text"] == printed


def test_a_file_is_saved_only_over_the_version_that_was_opened(tmp_path):
    folder, path = Folder(tmp_path), tmp_path / "m.qn"
    path.write_text(QUEUE)
    opened = folder.open("./m.qn")
    path.write_text("# newer\n")
    for version in (opened["version"], None):
        with pytest.raises(InputError, match=r"changed on disk|exists") as refusal:
            folder.save("m.qn", "# mine\n", version)
    assert path.read_text() == "# newer\n"
    assert folder.save("m.qn", "# mine\n", refusal.value.version)["version"] == folder.open("m.qn")["version"]


def test_a_save_that_fails_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "m.qn").write_text(QUEUE)
    monkeypatch.setattr(files.os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        Folder(tmp_path).save("m.qn", "# mine\n", Folder(tmp_path).version("m.qn"))
    assert [path.read_text() for path in tmp_path.iterdir()] == [QUEUE]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_keeps_its_comments_and_line_ends(tmp_path, encoding):
    text = f"# Größe – 5\u00a0€\n{QUEUE}"
    (tmp_path / "M.QN").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    opened = Folder(tmp_path).open("M.QN")
    assert opened["text"] == text
    Folder(tmp_path).save(**opened)
    assert (tmp_path / "M.QN").read_bytes() == text.replace("\n", "\r\n").encode()


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_ends_the_studio_and_its_workers(start_studio, tmp_path):
    (tmp_path / "pickle.py").write_text("raise SystemExit('a file of the user was imported')\n")
    (tmp_path / "m.qn").write_text(f"param n = 1\n{QUEUE}")
    own = start_studio(tmp_path, "m.qn", "--set", "n=2")
    assert own.call("start")["parameters"] == {"n": "2"}
    assert job(own, kind="check", name="m.qn", text=QUEUE)["exits"] == {"Q": [""]}
    workers = psutil.Process(own.process.pid).children()
    assert workers and own.stop() == 130
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in psutil.wait_procs(workers, 2)[1])


def test_the_command_says_what_is_wrong(cli, studio, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for arguments, message in (
        (["--port", studio.port], "cannot listen"),
        ([studio.folder.parent / "secret.qn"], "outside the folder"),
        (["missing.jmva"], "cannot read"),
    ):
        refused = cli("studio", "--no-browser", *arguments)
        assert refused.status == 2 and message in refused.err


def test_without_the_extra_the_command_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "nicegui", None)
    refused = cli("studio")
    assert refused.status == 2 and 'pip install ".[studio]"' in refused.err
