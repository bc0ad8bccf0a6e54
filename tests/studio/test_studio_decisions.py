"""From a question to a decision in the studio."""

import itertools
import json
import math
from importlib.resources import files

import pytest

from tcgen._studio.wording import for_the_page

DESK = "param agents = 7\nDesk: station ( arrival_rate = 2  service_time = 3  servers = agents )\n"
EXAMPLES = {each.name: each for each in files("tcgen.specs").iterdir()}


def example(user, name):
    user.open(name, EXAMPLES[name].read_text("utf-8"))


def test_the_least_staff_is_found(user):
    user.open("desk.qn", DESK)
    user.tab("Optimize")
    user.page.get_by_label("Require", exact=True).fill("Desk.waiting_time <= 0.5")
    facts = user.run("Optimize")
    assert "agents = 9" in facts and "proved best" in facts
    assert json.loads(user.download("JSON"))["chosen"] == {"agents": 9}
    user.page.get_by_label("Require", exact=True).fill("Desk.waiting_tim <= 0.5")
    user.page.locator("#run-options").get_by_role("button", name="Optimize").click()
    user.expect(user.page.locator("#notices .error")).to_contain_text("Did you mean Desk.waiting_time")


def test_the_parameters_are_ranked(user):
    user.open("ranked.qn", "param a = 1, m = 4\nQ: station ( arrival_rate = a  service_rate = m )\n")
    user.page.get_by_label("Sensitivity").check()
    user.run("Solve")
    user.expect(user.page.locator("[aria-label=Sensitivity] tbody tr").first).to_contain_text("-1.33")


def test_a_log_is_fitted_in_the_picker_and_its_fit_is_used(user):
    page, expect = user.page, user.expect
    user.open("picked.qn", DESK)
    user.click("Desk")
    page.get_by_role("button", name="Draw or fit mu").click()
    expect(page.locator("dialog .facts")).to_contain_text("mean 3 · scv 1")
    expect(page.locator("dialog .plot figure")).to_have_count(1)
    quantiles = (2 * math.sqrt(-math.log((n + 0.5) / 500)) for n in range(500))
    (log := user.studio.folder / "log.csv").write_text("Time\n" + "\n".join(map(str, quantiles)))
    page.get_by_label("A log to fit").set_input_files(log)
    page.get_by_role("button", name="Use weibull").click()
    expect(page.locator("dialog .facts")).to_contain_text("mean 1.77")  # 2 Γ(3/2)
    assert "= weibull(" in user.text


def test_a_rate_becomes_a_schedule(user):
    user.open("day.qn", DESK)
    user.click("Desk")
    user.page.get_by_label("lambda: kind").select_option("schedule")
    user.idle()
    assert "arrival_rate = schedule(" in user.text
    user.page.get_by_role("button", name="Draw or fit lambda").click()
    user.expect(user.page.locator("dialog .facts")).to_contain_text("repeats after 24")


def test_a_simulation_draws_response_times_and_leaves_rare_measures_alone(user):
    rare = "Rare: station ( service_time = 1 )\n"
    user.open("rare.qn", DESK.replace("= 7", "= 12").replace("agents )", "agents  t[Rare] = 1e-7 )") + rare)
    user.tab("Simulate")
    user.page.get_by_label("Response time of").select_option("Desk")
    user.run("Simulate")
    user.expect(user.page.locator("#notices")).not_to_contain_text("--")
    user.expect(user.page.get_by_role("figure", name="histogram of Desk.response_time")).to_be_attached()
    user.expect(user.page.get_by_role("button", name="Cancel")).to_be_hidden()
    assert json.loads(user.download("JSON"))["events"] < 5e7


def test_a_snapl_file_runs_its_own_commands(user, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example(user, "bank_branch.snap")
    user.run("Run")
    shown = user.page.locator("#tables pre").inner_text()
    expected = cli("run", user.studio.folder / "bank_branch.snap").out
    assert expected.splitlines()[1] in shown


@pytest.mark.parametrize("name", ["call_centre.qn", "open_central_server.qn", "time_sharing.qn"])
def test_no_two_labels_of_routes_overlap(user, name):
    example(user, name)
    sizes = "all => all.map(e => e.getBBox()).map(({x, y, width, height}) => ({x, y, width, height}))"
    boxes = user.page.locator("#canvas text.weight").evaluate_all(sizes)
    assert len(boxes) > 1
    for a, b in itertools.combinations(boxes, 2):
        axes = (("x", "width"), ("y", "height"))
        assert any(a[at] + a[size] <= b[at] + 1 or b[at] + b[size] <= a[at] + 1 for at, size in axes)


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Q has no interval. Give more --events.", "Q has no interval. Give more Events."),
        ("It is too large. Use `tcgen simulate`, or raise --max-memory.", "It is too large. Use Simulate."),
        ("A--B has no route.", "A--B has no route."),
    ],
)
def test_a_message_names_the_pages_controls(message, shown):
    assert for_the_page(message) == shown
