"""Facts that the project has to state twice, for ROS, for Python's packaging or for its own tools."""

import ast
import re
import runpy
import sys
from collections import Counter
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import pytest
from quick_tests import QUICK_TESTS

import turncost_planner

ROOT = Path(__file__).parents[2]


def test_every_file_states_the_same_version():
    setuptools = mock.Mock()
    with mock.patch.dict(sys.modules, setuptools=setuptools):
        runpy.run_path(str(ROOT / "setup.py"))
    assert setuptools.setup.call_args.kwargs["version"] == turncost_planner.__version__
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == turncost_planner.__version__
    assert re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1] == turncost_planner.__version__


def test_the_templates_are_installed_with_the_package():
    setuptools = mock.Mock()
    with mock.patch.dict(sys.modules, setuptools=setuptools):
        runpy.run_path(str(ROOT / "setup.py"))
    packages = setuptools.setup.call_args.kwargs["package_data"].items()
    shipped = {
        file for name, globs in packages for each in globs for file in (ROOT / name.replace(".", "/")).glob(each)
    }
    templates = {file for file in (ROOT / "turncost_planner").rglob("*") if file.suffix in (".html", ".css", ".js")}
    assert templates and templates <= shipped


@pytest.mark.parametrize("path", sorted((ROOT / "launch").glob("*.py")), ids=lambda path: path.name)
def test_a_launch_file_imports_only_ros_and_the_standard_library(path):
    nodes = list(ast.walk(ast.parse(path.read_text())))
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    allowed = {"launch", "launch_ros", "ament_index_python", *sys.stdlib_module_names}
    assert modules and {module.partition(".")[0] for module in modules} <= allowed
    assert "sys.executable" not in path.read_text()


@pytest.mark.parametrize("page", ["README.md", "docs/install.md"])
def test_the_recipe_for_ros_installs_the_extras_that_make_setup_does(page):
    extras = re.search(r"venv/bin/pip install .* './src/turncost_planner(\[.+\])'", (ROOT / page).read_text())[1]
    assert f"$(INSTALL) '.{extras}'" in (ROOT / "Makefile").read_text()


@pytest.mark.parametrize("entry", QUICK_TESTS)
def test_make_quick_lists_no_test_that_has_gone(entry):
    path, _, function = entry.partition("::")
    assert (ROOT / path).exists()
    assert not function or f"def {function}(" in (ROOT / path).read_text()


def test_no_two_classes_share_a_name():
    sources = (path.read_text() for path in (ROOT / "turncost_planner").rglob("*.py"))
    names = Counter(name for source in sources for name in re.findall(r"^class _?(\w+)", source, re.M))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []
