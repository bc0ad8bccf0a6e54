"""Every requirement is used, and each use of another package's private parts is pinned and tried."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tcgen._kernels import native
from tcgen._kernels.cache import KernelCache
from tcgen._studio.app import libraries

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = [
    Requirement(text)
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values())
    for text in group
]
STATIC = ROOT / "tcgen/_studio/static"


def imported():
    for path in (
        path for name in ("tcgen", "nodes", "simulate", "solvers") for path in (ROOT / name).rglob("*.py")
    ):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_the_requirements_are_what_the_source_imports():
    owners = packages_distributions()
    used = {
        canonicalize_name(owners[name][0]) for name in set(imported()) - {"tcgen", *sys.stdlib_module_names}
    }
    # The studio serves files of the first, and tells uvicorn to import the second.
    assert {canonicalize_name(each.name) for each in REQUIRED} == used | {"nicegui", "wsproto"}


@pytest.mark.parametrize("name", ["nicegui", "numba"])
def test_a_package_whose_private_parts_are_used_has_a_highest_version(name):
    ranges = [each.specifier for each in REQUIRED if each.name == name]
    assert ranges and all("<" in {limit.operator for limit in each} for each in ranges)


def test_numba_still_lets_a_kernel_be_loaded_from_its_cache_the_quick_way(monkeypatch, tmp_path):
    (tmp_path / "doubling.py").write_text("def double(number):\n    return 2 * number\n")
    monkeypatch.syspath_prepend(tmp_path)
    from doubling import double

    assert native.kernel(double)(2) == 4
    again = native.kernel(double)
    assert again(3) == 6
    assert type(again._cache) is KernelCache and sum(again.stats.cache_hits.values()) == 1


def test_nicegui_still_has_what_the_studios_page_takes_from_it():
    folders = libraries()
    page = "".join(
        path.read_text(encoding="utf-8") for path in (*STATIC.rglob("*.js"), STATIC / "index.html")
    )
    files = {name: folders[name] / file for name, file in re.findall(r'lib/(\w+)/([\w.]+)"', page)}
    assert files.keys() == folders.keys()
    texts = {name: path.read_text(encoding="utf-8") for name, path in files.items()}
    exported = {
        name: set(re.findall(r"\w+", " ".join(re.findall(r"export\s*\{(.*?)\}", text, re.DOTALL))))
        for name, text in texts.items()
    }
    assert set(re.findall(r"\bcm\.([A-Za-z]\w+)", page)) <= exported["codemirror"]
    assert "echarts" in exported["echarts"]
    assert "Material Icons Outlined" in texts["fonts"] and "Roboto" in texts["fonts"]
