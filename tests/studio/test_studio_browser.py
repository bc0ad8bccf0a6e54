"""The studio as a user meets it."""

import csv
import io
import json
import re
from importlib.resources import files
from xml.etree import ElementTree

import pytest

import tcgen

LINE = """\
# A line – of two.
param load = 1     (* jobs a second *)

A: station ( lambda = load  mu = 2  nu = 4
             t[B] = 1 )   # the first
B: station ( mu = 3  nu = 4 )
"""
LAYERED = """\
G "" 0.00001 100 10 0.9 -1
P 2
  p Desk i
  p Host f
-1
T 2
  t Users r Ask -1 Desk m 2
  t App n Serve -1 Host
-1
E 2
  s Ask 1 -1
  y Ask Serve 1 -1
  s Serve 0.5 -1
-1
"""


def values(document):
    return {(m["node"], m["name"], m["class"]): m["value"] for m in document["measures"]}


def test_the_central_server_model_is_drawn_solved_swept_saved_and_opened(user, cli):
    page, expect = user.page, user.expect
    for name, rate, x, y in (("Cpu", "10", 360, 240), ("Disk", "4", 600, 150), ("Drum", "5", 600, 330)):
        user.place("Station", x, y)
        user.fill("Name", name)
        user.fill("mu", rate)
    for source, target in (("Cpu", "Disk"), ("Cpu", "Drum"), ("Disk", "Cpu"), ("Drum", "Cpu")):
        user.connect(source, target)
    user.tab("Parameters")
    page.get_by_role("button", name="Add a parameter").click()
    user.fill("Value of N", "3")
    user.click("Cpu")
    user.fill("Jobs at Cpu", "N")
    assert "Cpu: station ( mu = 10  t[Disk] = 0.5  t[Drum] = 0.5 )" in user.text

    user.run("Solve")
    solved = values(json.loads(user.download("JSON")))
    # Buzen's constants for the demands 1/10, 1/8 and 1/10.
    constants = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    for demand in (0.1, 0.125, 0.1):
        for jobs in range(1, 7):
            constants[jobs] += demand * constants[jobs - 1]
    assert solved["Cpu", "throughput", None] == pytest.approx(constants[2] / constants[3])
    row = page.locator("[aria-label=Nodes] tr", has_text="Disk")
    assert float(row.locator("td").nth(1).inner_text().split()[0]) == pytest.approx(
        solved["Disk", "utilization", None], rel=1e-6
    )
    assert page.locator("#canvas .bottleneck").get_attribute("data-name") == "Disk"
    fills = [
        user.node(n).locator(".body").evaluate("e => getComputedStyle(e).fill")
        for n in ("Cpu", "Disk", "Drum")
    ]
    assert fills[0] == fills[2] != fills[1]

    user.tab("Sweep")
    page.get_by_label("to", exact=True).fill("6")
    page.get_by_label("Methods").click()
    page.get_by_label("bard-schweitzer").check()
    assert "6 points" in user.run("Sweep")
    expect(page.locator("#plots figure").first).to_contain_text("bard-schweitzer")
    swept = [r for r in csv.DictReader(io.StringIO(user.download("CSV"))) if r["method"] != "bard-schweitzer"]
    assert [float(r["Cpu.throughput"]) for r in swept] == pytest.approx(
        [constants[n - 1] / constants[n] for n in range(1, 7)]
    )

    user.press("Control+s")
    user.fill("File name", "central")
    expect(page.locator("#file-state")).to_have_text("saved")
    path, text = user.studio.folder / "central.qn", user.text
    assert path.read_text() == text
    assert values(cli("solve", path, "--json").json) == solved
    places = [user.node(name).get_attribute("transform") for name in ("Cpu", "Disk", "Drum")]
    page.get_by_role("button", name="New").click()
    expect(page.locator("#canvas .node")).to_have_count(0)
    user.open("central.qn")
    assert user.text == text
    assert [user.node(name).get_attribute("transform") for name in ("Cpu", "Disk", "Drum")] == places


def test_gestures_keep_the_comments_and_are_undone_one_by_one(user):
    page = user.page
    user.open("line.qn", LINE)
    steps = [user.text]
    x, y = user.at("B")
    user.drag((x, y), (x, y + 100))
    assert user.text.startswith(LINE) and "# positions:" in user.text
    steps.append(user.text)
    user.press("Control+c", "Control+v")
    user.expect(user.node("B1")).to_be_visible()
    steps.append(user.text)
    user.connect("A", "B1")
    assert "t[B] = 0.5  t[B1] = 0.5 )   # the first" in user.text
    steps.append(user.text)
    page.keyboard.down("Shift")
    user.drag((user.at("B")[0] - 80, 55), (860, 440))
    page.keyboard.up("Shift")
    user.press("Delete")
    assert page.locator("#canvas .node").count() == 1 and "# the first" in user.text
    last = user.text
    for step in reversed(steps):
        user.press("Control+z")
        assert user.text == step
    user.expect(page.locator("#file-state")).to_have_text("saved")
    for _ in steps:
        page.get_by_role("button", name="Redo").click()
    user.idle()
    assert user.text == last

    before = user.at("A")
    user.drag((220, 420), (260, 400))
    assert user.at("A") == pytest.approx((before[0] + 40, before[1] - 20), abs=1)
    width = user.node("A").bounding_box()["width"]
    page.mouse.wheel(0, 400)
    page.wait_for_timeout(200)
    assert user.node("A").bounding_box()["width"] < 0.7 * width


def test_a_typing_error_shows_on_its_line_and_on_its_node(user):
    page, expect = user.page, user.expect
    user.open("typing.qn", LINE)
    page.locator(".cm-line", has_text="B: station").click()
    for wrong, message in (("= 2", "did not expect '='"), ("servrs = 2", "Did you mean servers?")):
        user.press("End", "ArrowLeft")
        page.keyboard.type(wrong)
        expect(page.locator("#problem")).to_contain_text(message)
        expect(page.locator("#problem")).to_contain_text("Line 6")
        expect(page.locator(".faulty-line")).to_contain_text("B: station")
        assert page.locator("#canvas .faulty").get_attribute("data-name") == "B"
        user.press(*["Backspace"] * len(wrong))
        expect(page.locator("#problem")).to_be_hidden()
    user.press("Control+End")
    page.keyboard.type("C: station ( mu = 7  t[A] = 0.25 )")
    expect(user.node("C")).to_contain_text("μ 7")
    expect(page.locator("#canvas .weight")).to_have_text("0.25")
    user.click("C")
    user.fill("mu", "2 +")
    expect(page.locator("#toast")).to_contain_text("2 + is not a value")
    assert "mu = 7" in user.text


def test_a_model_is_made_from_the_keyboard_alone(user):
    page = user.page
    user.press("Alt+1", "a", "Enter", "Enter")
    page.keyboard.type("Till")
    user.press("Tab", "Tab", "Tab", "Tab")
    page.keyboard.type("4")
    user.press("Enter", "Escape", "a", "ArrowDown", "Enter", "Shift+ArrowDown", "c", "ArrowLeft", "Enter")
    user.press("ArrowLeft", "c", "ArrowRight", "Enter", "Enter")
    focused = (user.press("Tab") or page.evaluate("document.activeElement.ariaLabel") for _ in range(15))
    assert "Jobs at Till" in focused
    page.keyboard.type("1")
    user.press("Control+Enter")
    # One job takes turns at the rates 4 and 1.
    user.expect(user.node("Till")).to_contain_text("20%")
    assert "Delay1: station ( mu = 1  servers = inf  t[Till] = 1 )" in user.text


def test_a_run_is_cancelled_and_a_crash_loses_nothing(user):
    page, expect = user.page, user.expect
    user.open("runs.qn", LINE)
    user.click("B")
    user.fill("mu", "5")
    edited = user.text
    page.get_by_label("Method").select_option("stuck")
    user.press("Control+Enter")
    expect(page.locator(".progress")).to_contain_text("nothing interrupts")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#notices")).to_contain_text("Cancelled")
    page.get_by_label("Method").select_option("crash")
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#notices")).to_contain_text("ended with status 9")
    assert user.text == edited

    user.tab("Simulate")
    page.get_by_label("Precision").fill("0.00001")
    page.get_by_label("Events").fill("1e13")
    user.press("Control+Enter")
    expect(page.locator("#plots figure").first).to_contain_text("95% interval")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#notices .facts")).to_contain_text(re.compile("cancelled", re.IGNORECASE))
    page.get_by_role("button", name="Table").click()
    expect(page.locator("[aria-label=Nodes]")).to_contain_text(re.compile(r"± .*\[\d.*, \d.*\]"))


def test_distributions_curves_validation_classes_and_exports(user, tmp_path):
    page, expect = user.page, user.expect
    user.open("plots.qn", LINE)
    page.get_by_label("Queue-length distributions").check()
    user.run("Solve")
    page.get_by_role("button", name="Plots").click()
    expect(page.locator("#plots figure").first).to_contain_text(re.compile("distribution.*A|A.*distribution"))
    page.locator("#plots figure").first.hover()
    assert ElementTree.fromstring(user.download("Export the plot as SVG")).tag.endswith("svg")
    drawing = ElementTree.fromstring(user.download("Export the drawing as SVG"))
    assert {"A", "B", "bottleneck"} <= {each.text for each in drawing.iter()}
    report = user.download("Report")
    # The first queue is M/M/1/4 at half load: it is empty with the probability 16/31.
    assert f"{15 / 31:.7f}" in report and "# A line – of two." in report and "<script" not in report

    page.get_by_label("Queue-length distributions").uncheck()
    page.get_by_label("Up to time").fill("5")
    user.press("Enter")
    expect(page.locator("#plots figure").first).to_contain_text("time")
    user.tab("Validate")
    page.get_by_label("Budget").fill("3")
    assert re.search("against|no reference", user.run("Validate"))
    user.tab("Transition classes")
    expect(page.locator("#tables")).to_contain_text("A.Length > 0")
    user.tab("Solve")
    user.click("A")
    user.fill("mu", "9")
    expect(page.locator("#notices")).to_contain_text("The model has changed")
    expect(page.locator("#canvas .bottleneck")).to_have_count(0)


def test_classes_their_routes_and_a_users_own_type(user):
    page, expect = user.page, user.expect
    user.open(
        "classes.qn",
        "A: station ( mu = 1  discipline = PS )\n"
        "B: station ( mu = 2  t[A] = 1 )\nC: station ( mu = 3  t[A] = 1 )\n",
    )
    for name, target in (("Web", "B"), ("Batch", "C")):
        user.tab("Classes")
        page.get_by_role("button", name="Add a class").click()
        user.fill("Name of the class Class", name)
        page.get_by_label(f"Start jobs of {name} at").select_option("A")
        user.fill(f"Jobs of {name} at A", "2")
        page.get_by_label(f"Light up the path of {name}").click()
        user.connect("A", target)
    assert "t[Web -> B] = 1  t[Batch -> C] = 1" in user.text
    expect(user.node("C")).to_have_class(re.compile("lit"))
    expect(user.node("B")).to_have_class(re.compile("dim"))
    expect(page.locator("#canvas .edge.lit")).to_have_count(2)
    user.click("B")
    page.get_by_label("mu: kind").select_option("erlang")
    user.fill("mu: k", "3")
    assert "B: station ( service = erlang(k = 3, mean = 0.5)  t[A] = 1 )" in user.text
    user.place("Gate", 260, 380)
    user.fill("every", "3")
    assert "Gate1: gate ( every = 3 )" in user.text
    tcgen.load("m.qn", text=user.text, plugins=[user.studio.folder / "gate.py"])


def test_a_reload_loses_no_edit_and_a_changed_file_is_not_overwritten(user):
    page, expect = user.page, user.expect
    user.open("shared.qn", LINE)
    user.click("B")
    user.fill("mu", "5")
    page.get_by_label("nu", exact=True).fill("7")
    page.evaluate("void (window.fetch = () => Promise.reject())")  # a reload may cut a request off
    user.reload()
    assert "B: station ( mu = 5  nu = 7 )" in user.text
    user.press("Alt+1", "Control+z", "Control+z")
    assert user.text == LINE
    user.press("Control+y")

    other = page.context.new_page()
    other.goto(user.studio.url)
    expect(other.locator("#editor")).to_contain_text("mu = 5")
    other.close()

    path = user.studio.folder / "shared.qn"
    path.write_text("# Someone else's work.\n")
    user.press("Control+s")
    expect(page.get_by_role("dialog")).to_contain_text("changed on disk")
    user.press("Escape")
    assert path.read_text() == "# Someone else's work.\n"
    user.press("Control+s")
    page.get_by_role("button", name="Overwrite").click()
    expect(page.locator("#file-state")).to_have_text("saved")
    assert path.read_text(encoding="utf-8") == LINE.replace("mu = 3", "mu = 5")


def test_names_and_comments_stay_text(user, tmp_path):
    page = user.page
    name = "=<img src=x onerror=alert(1)>"
    text = f"""# </pre><script>alert(1)</script>\nclasses "<b>c</b>"
"{name}": station ( lambda = 1  mu = 2  nu = 3  t["__proto__"] = 1 )\n"__proto__": station ( mu = 2  nu = 2 )
measure "<i>m</i>" = "{name}".Length\n"""
    user.open("odd.qn", text)
    user.click(name)
    user.run("Solve")
    user.expect(page.locator("[aria-label=Nodes]")).to_contain_text(name)
    page.get_by_role("button", name="Plots").click()
    user.expect(page.locator("#plots figure").first).to_contain_text(name)
    page.locator("#plots figure").first.hover(position={"x": 120, "y": 120})
    assert page.locator("main img, main script, main b:text-is('c'), main i:text-is('m')").count() == 0
    assert f"'{name}" in user.download("CSV")
    assert not [
        e for e in ElementTree.fromstring(user.download("Export the drawing as SVG")).iter() if "img" in e.tag
    ]
    (tmp_path / "report.html").write_text(user.download("Report"), encoding="utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    assert name in page.locator("table").first.inner_text() and "<script>" in page.locator("pre").inner_text()
    assert page.locator("script, img[src=x]").count() == 0
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")


def test_the_page_is_refused_without_its_token_and_cannot_leave_its_folder(user):
    page = user.page
    user.open("reach.qn", 'include "../secret.qn"\n')
    user.expect(page.locator("#problem")).to_contain_text("outside the working folder")
    assert "outside the working folder" in user.run("Solve") and "Hidden" not in page.content()
    user.press("Control+Shift+s")
    user.fill("File name", "../escaped.qn")
    user.expect(page.locator("#toast")).to_contain_text("outside the folder")
    assert not (user.studio.folder.parent / "escaped.qn").exists()

    # The same server under its other name is another origin, as any foreign page would be.
    stranger = page.context.new_page()
    assert stranger.goto(f"http://localhost:{user.studio.port}/").status == 403
    address = f"127.0.0.1:{user.studio.port}/{user.studio.token}"
    attempt = """(address) => new Promise((done) => {
        const socket = new WebSocket(`ws://${address}/job`);
        [socket.onopen, socket.onerror] = [() => done("open"), () => done("refused")];
    })"""
    assert (stranger.evaluate(attempt, address), page.evaluate(attempt, address)) == ("refused", "open")
    body = json.dumps({"name": "planted.qn", "text": "", "version": None})
    stranger.evaluate(
        "([a, body]) => fetch(`http://${a}/api/save`, {method: 'POST', mode: 'no-cors', body})",
        [address, body],
    )
    assert not (user.studio.folder / "planted.qn").exists()


def test_examples_other_formats_and_layers(user):
    page, expect = user.page, user.expect
    page.get_by_role("button", name="Examples", exact=True).click()
    page.get_by_role("button", name="open_central_server.qn").click()
    expect(user.node("DiskA")).to_be_visible()

    original = files("tcgen.specs").joinpath("web_shop.jmva").read_text(encoding="utf-8")
    user.open("converted.jmva", original)
    expect(page.locator("#file-name")).to_have_text("converted.qn")
    wanted = {v.key: v.value for v in tcgen.load("m.jmva", text=original).solve()}
    assert {v.key: v.value for v in tcgen.load("m.qn", text=user.text).solve()} == pytest.approx(wanted)

    drawn = tcgen.load(
        "m.qn", text="A: station ( lambda = 1  mu = 2  t[B] = 1 )  B: station ( mu = 3 )"
    ).to_text("jsimg")
    user.open(
        "drawn.jsimg", re.sub(r'(name="B">\s*<position )x="[^"]*" y="[^"]*"', r'\1x="20" y="400"', drawn)
    )
    expect(page.locator("#file-name")).to_have_text("drawn.qn")
    expect(user.node("B")).to_be_visible()
    first, second = (user.node(name).bounding_box() for name in "AB")
    assert second["x"] < first["x"] and second["y"] > first["y"]

    user.open("layers.lqn", LAYERED)
    expect(user.node("App")).to_be_visible()
    expect(page.locator("#palette")).to_be_hidden()
    user.press("Alt+2", "Control+a")
    page.keyboard.insert_text(LAYERED.replace("App", "Server"))
    expect(user.node("Server")).to_be_visible()
    user.run("Solve")
    # Two users think for 1 and are served in 0.5: the server is idle with the probability 0.4.
    expect(user.node("Host")).to_contain_text("60%")


def test_two_hundred_nodes(user):
    ring = "".join(
        f"Q{n}: station ( mu = {1 if n == 150 else 2}  t[Q{(n + 1) % 200}] = 1 )\n" for n in range(200)
    )
    user.open("ring.qn", f"{ring}Initialize: ( Q0.Length = 50 )\n")
    assert user.page.locator("#canvas .node").count() == user.page.locator("#canvas .edge").count() == 200
    user.run("Solve")
    assert user.page.locator("#canvas .bottleneck").get_attribute("data-name") == "Q150"
    overflow = "(({scrollWidth: w, scrollHeight: h}) => [w - innerWidth, h - innerHeight])"
    assert user.page.evaluate(f"{overflow}(document.documentElement)") == [0, 0]  # no scroll bars
    x, y = user.at("Q77")
    user.drag((x, y), (x + 8, y + 12))
    assert user.text.startswith(ring) and user.page.locator("#canvas .bottleneck").count() == 1
    before = user.node("Q77").get_attribute("transform")
    for key in ["Shift+ArrowLeft"] * 5 + ["Shift+ArrowRight"] * 5:
        user.page.keyboard.press(key)
    user.idle()
    assert "Q77 " + before.removeprefix("translate(").removesuffix(")") in user.text
    user.fill("mu", "0.5")
    user.press("Control+Enter")
    user.expect(user.page.locator("#canvas .bottleneck")).to_have_attribute("data-name", "Q77")
