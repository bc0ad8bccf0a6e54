"""Every page of the manual, done from top to bottom in a folder that holds the examples: `pytest docs`.

A block that begins with `# NAME.EXT` is saved under that name, and a Python block is run. A line that begins
with `tcgen` must succeed. After `$ tcgen`, the words that follow must be printed in their order.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

import tcgen
from tcgen._cli.main import application, run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
#: tests/project/test_extending.py saves and runs the plug-ins of this page.
PLUG_INS = ROOT / "docs/how-to/extending.md"
#: These serve until Ctrl-C, need a cluster, or take minutes. Only their arguments are checked.
NOT_RUN = {"studio", "--scheduler", "--campaign"}
#: A whole network of the .qn language.
NETWORK = re.compile(r"^\w+(\[.*\])?: +(station|M_arrival|source) ", re.MULTILINE)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def do(line, shown, capsys):
    arguments = shlex.split(line, comments=True)[1:]
    if NOT_RUN & set(arguments):
        command = typer.main.get_command(application(arguments)).commands[arguments[0]]
        assert command.make_context(arguments[0], arguments[1:]).params
        return
    status, (out, err) = run(arguments), capsys.readouterr()
    assert status == ("FAILED" in shown), f"{line}\n{out}{err}"
    printed = iter((out + err).split())
    assert all(word in printed for word in shown.split()), f"{line}\n{out}{err}"


@pytest.mark.parametrize("page", [each for each in PAGES if each != PLUG_INS], ids=name_of)
def test_the_page_does_what_it_says(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {}
    asked = re.findall(r"^(?:\$ )?tcgen examples (\w+)", text, re.MULTILINE)
    for example in (ROOT / "specs").glob("[!_]*.*"):
        if example.stem not in asked:
            shutil.copy(example, tmp_path)
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(block, names)
        elif saved := re.match(r"# (\w+\.\w+)\n", block):
            Path(saved[1]).write_text(block, "utf-8")
        elif block.startswith("$ "):
            for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
                do(line, shown, capsys)
        elif NETWORK.search(block):
            assert tcgen.load("model.qn", text=block).solve()["System.length"].value > 0
        else:
            for line in re.findall(r"^tcgen .*", block, re.MULTILINE):
                do(line, "", capsys)


def test_the_links_of_the_readme_lead_somewhere():
    """Those of the other pages are checked when the site is built."""
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", PAGES[0].read_text("utf-8"))
    assert targets and [each for each in targets if not (ROOT / each).exists()] == []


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
