"""A studio of the tests' own on the loopback address, and a browser that is pointed at it."""

import http.client
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import closing
from importlib.util import find_spec
from urllib.parse import parse_qs, urlsplit

import pytest

PLUGIN = '''
import os
from tcgen._methods.method import Method
from tcgen.extend import NodeType, attribute

class Gate(NodeType):
    """Passes every n-th job on."""

    name = "gate"
    immediate = True
    every: int = attribute("the n of every n-th", "count", at_least=2)

    def declare(self):
        self.seen = self.component("Seen", up_to=self.every - 1)

    def may_send(self, job):
        return 1

    def send(self, job, step):
        step.set(self.seen, (self.seen + 1) % self.every)
        with step.when(self.seen == 0):
            self.forward(job, step)
        with step.otherwise():
            self.lose(job, step)

class Crash(Method):
    name = "crash"

    def solve(self, problem, options):
        print("this must not disturb the messages", flush=True)
        os._exit(9)

class Stuck(Method):
    name = "stuck"

    def solve(self, problem, options):
        from tcgen._base import progress

        progress.status("in a call that nothing interrupts")
        return sum(range(10**15))
'''
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]


class Running:
    """`tcgen studio` in a folder."""

    def __init__(self, folder, *arguments):
        self.folder = folder
        command = [sys.executable, "-P", "-m", "tcgen", "studio", "--port", "0", "--no-browser", *arguments]
        self.process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)
        self.url = self.process.stdout.readline().strip()
        self.port, self.token = urlsplit(self.url).port, parse_qs(urlsplit(self.url).query)["token"][0]

    def request(self, method, path, body=None, **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
            answer = connection.getresponse()
            return answer.status, b"" if answer.status == 101 else answer.read(), answer.headers

    def call(self, method, /, **arguments):
        return json.loads(self.request("POST", f"/{self.token}/api/{method}", json.dumps(arguments))[1])

    def stop(self):
        self.process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
        self.process.stdout.close()
        return self.process.wait(30)


@pytest.fixture(scope="session")
def start_studio():
    if not all(map(find_spec, ("nicegui", "starlette", "uvicorn", "wsproto"))):
        pytest.skip("the extra `studio` is not installed")
    started = []

    def start(folder, *arguments):
        started.append(Running(folder, *arguments))
        return started[-1]

    yield start
    for each in started:
        if each.process.poll() is None:
            each.stop()


@pytest.fixture(scope="session")
def studio(start_studio, tmp_path_factory):
    """Beside its folder lies `secret.qn`, which it must never read."""
    outside = tmp_path_factory.mktemp("studio")
    (outside / "secret.qn").write_text("Hidden: station ( lambda = 1  mu = 2 )\n")
    (outside / "work").mkdir()
    (outside / "work" / "gate.py").write_text(PLUGIN)
    return start_studio(outside / "work", "--plugin", "gate.py")


@pytest.fixture(scope="session")
def browser():
    names = (os.environ.get("TCGEN_TEST_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    if (path := next(filter(None, map(shutil.which, names)), None)) is None:
        pytest.skip("no browser: install Chromium, or name it in TCGEN_TEST_BROWSER")
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    # The first run on a machine compiles the numerical kernels.
    api.expect.set_options(timeout=180_000)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


class User:
    """What a person does on the page, and sees on it."""

    def __init__(self, page, studio):
        from playwright.sync_api import expect

        self.page, self.studio, self.expect = page, studio, expect

    def node(self, name):
        return self.page.locator(f"#canvas .node[data-name={json.dumps(name)}]")

    def middle(self, locator):
        box = locator.bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def at(self, name):
        return self.middle(self.node(name).locator(".glyph"))

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()
        self.idle()

    def click(self, name):
        self.page.mouse.click(*self.at(name))

    def place(self, label, x, y):
        entry = self.page.locator("#palette").get_by_role("button", name=label, exact=True)
        entry.scroll_into_view_if_needed()
        self.drag(self.middle(entry), (x, y))

    def connect(self, source, target):
        self.page.mouse.move(*self.at(source))
        self.drag(self.middle(self.node(source).locator(".port")), self.at(target))

    def fill(self, label, text):
        field = self.page.get_by_label(label, exact=True)
        field.fill(text)
        field.press("Enter")
        self.idle()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.idle()

    def tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).click()

    def idle(self):
        self.page.evaluate(
            f"import('/{self.studio.token}/text/sync.js').then((sync) => sync.inTurn(() => {{}}))"
        )

    @property
    def text(self):
        return self.page.evaluate(
            f"import('/{self.studio.token}/shared/state.js').then(({{state}}) => state.text)"
        )

    def open(self, name, text=None):
        if text is not None:
            (self.studio.folder / name).write_text(text, encoding="utf-8")
        self.page.get_by_role("button", name="Open", exact=True).click()
        self.page.get_by_role("dialog").get_by_role("button", name=name).click()
        self.expect(self.page.locator("#file-name")).to_contain_text(name.rpartition(".")[0])
        self.page.wait_for_selector("#canvas .node, #problem:not([hidden])", timeout=60_000)

    def run(self, kind):
        self.tab(kind)
        self.page.locator("#run-options").get_by_role("button", name=kind).click()
        self.idle()
        self.expect(self.page.locator("#notices .facts, #notices .error")).to_be_visible()
        return self.page.locator("#notices").inner_text()

    def download(self, name):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=name, exact=True).first.click()
        return started.value.path().read_text(encoding="utf-8")

    def reload(self):
        self.page.reload()
        self.page.wait_for_selector("body.ready")
        self.idle()


@pytest.fixture
def user(browser, studio):
    """Every test also holds that no script fails, and that nothing is fetched from elsewhere."""
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    page, faults = context.new_page(), []
    own = (f"http://127.0.0.1:{studio.port}/", "blob:", "data:", "file:")
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    page.goto(studio.url)
    page.wait_for_selector("body.ready")
    yield User(page, studio)
    context.close()
    assert not faults
