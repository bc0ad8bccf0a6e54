"""The folders, the wheel and the generated files. The layers are held by import-linter, in pyproject.toml."""

import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[2]
FOLDERS = ["tcgen", "nodes", "simulate", "solvers", "specs"]


def sources(pattern):
    """Each file, with its path in the installed package."""
    for path in (path for folder in FOLDERS for path in (ROOT / folder).rglob(pattern)):
        if path.is_file() and "__pycache__" not in path.parts:
            inside = path.relative_to(ROOT)
            yield path, inside if inside.parts[0] == "tcgen" else "tcgen" / inside


def test_no_folder_has_more_than_16_modules():
    modules = Counter(path.parent for pattern in ("*.py", "*.js") for path, _ in sources(pattern))
    assert {folder: count for folder, count in modules.items() if count > 16} == {}


def test_no_module_imports_itself_by_any_way(monkeypatch):
    """The contracts of import-linter compare siblings; this also finds a circle through an __init__.py."""
    monkeypatch.syspath_prepend(ROOT)
    graph = grimp.build_graph("tcgen", "nodes", "simulate", "solvers", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 400


def test_the_modules_of_the_studios_page_exist_and_have_no_circle():
    imports = {
        path: {(path.parent / name).resolve() for name in re.findall(r'(?:from|import) "(\.[^"]+)"', text)}
        for path, _ in sources("*.js")
        for text in [path.read_text(encoding="utf-8")]
    }
    modules = TopologicalSorter(imports).static_order()
    assert {path for path in modules if path not in imports and path.parts[-3] != "lib"} == set()


def test_the_wheel_has_every_file_and_nothing_else(tmp_path):
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert packed == {installed.as_posix() for _, installed in sources("*")}


def test_importing_the_package_loads_nothing_heavy():
    script = "import sys, tcgen; print({'numba', 'scipy', 'matplotlib', 'networkx'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_generated_files_are_current():
    for path, lines in runpy.run_path(str(ROOT / "docs/generate.py"))["FILES"].items():
        assert path.read_text("utf-8") == "\n".join(lines()), "run python docs/generate.py"
