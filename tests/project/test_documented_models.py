"""The models and the Python code in the manual run as they are printed."""

import re
from importlib.resources import files
from pathlib import Path

import pytest
from networks import load

import tcgen

ROOT = Path(__file__).parents[2]


def blocks(page, language=""):
    found = re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [text for kind, text in found if kind == language]


@pytest.mark.parametrize(
    "text",
    [
        text
        for page in ("language", "networks", "times", "jobs")
        for text in blocks(f"docs/{page}.md")
        if not text.startswith("tcgen")
    ],
    ids=lambda text: text[:12],
)
def test_each_model_is_solved(text):
    assert load(text).solve()["System.length"].value > 0


def test_the_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.qn").write_text(files("tcgen.specs").joinpath("shop.qn").read_text())
    names = {}
    for code in blocks("docs/python.md", "python"):
        exec(code, names)
    assert names["ring"].solve()["Cpu.length"].value == pytest.approx(11 / 15)


COMMANDS = [
    text for page in ("README.md", "docs/tutorial.md") for text in blocks(page) if text.startswith("$ tcgen")
]


@pytest.mark.parametrize("block", COMMANDS, ids=lambda text: text.splitlines()[0])
def test_the_tutorial_prints_what_it_shows(cli, tmp_path, monkeypatch, block):
    monkeypatch.chdir(tmp_path)
    cli("examples", "shop")
    command, _, shown = block.partition("\n")
    run = cli(*command.split()[2:])
    printed = iter(run.out.split())
    assert run.status == 0
    assert all(word in printed for word in shown.split()), run.out  # in this order, with others between


def test_the_architecture_page_names_files_that_exist_and_counts_the_shop_rightly():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    paths = re.findall(r"`([\w/]+/(?:\w+\.py)?)`", page)
    assert (
        paths
        and [each for each in paths if not any((ROOT / top / each).exists() for top in ("", "tcgen"))] == []
    )
    shop = tcgen.load(ROOT / "specs/shop.qn")
    result, model = shop.solve(), shop._problem.model
    assert f"{len(model.components)} components and {len(model.classes)} transition classes" in page
    assert f"{result.states} states and {result.transitions} transitions" in page
