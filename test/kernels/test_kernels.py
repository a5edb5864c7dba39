"""A kernel compiled in mid-solve would eat the budget, and a stale one would give wrong answers."""

import json
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from turncost_planner import Hotspot, Mission, plan
from turncost_planner.kernels import compiling
from turncost_planner.kernels.leg_table import first_legs, open_air_table
from turncost_planner.planning import preload
from turncost_planner.solvers.pose_graph import build_graph, edge_costs

LIST_LATE_KERNELS = """
import importlib, json, pathlib
from dataclasses import replace
from acceptance.missions import random_mission
import turncost_planner
from turncost_planner import plan, warm_up
from turncost_planner.kernels.compiling import KERNELS

root = pathlib.Path(turncost_planner.__file__).parents[1]
for file in root.glob("turncost_planner/**/*.py"):
    if "@kernel" in file.read_text():
        importlib.import_module(".".join(file.relative_to(root).with_suffix("").parts))
warm_up()
never_called, before = KERNELS.unprepared(), len(KERNELS.prepared)
for walls in (0, 3):
    for settings in ({}, {"penalties": True}, {"start": True}, {"orientations": 0}, {"problem": "cycle_cover"}):
        for solver in ("auto", "exact", "approx"):
            plan(random_mission(0, walls=walls, **settings), solver=solver, warm_start=[[2, 1]])
    for count in (5, 15):
        mission = random_mission(0, count=count, walls=walls, home=True, penalties=count == 5)
        plan(replace(mission, range=250, max_routes=2, reach=1, autopilot="px4"), work_limit=0.05)
print(json.dumps(never_called + KERNELS.prepared[before:]))
"""


@pytest.mark.usefixtures("warm_planner")
def test_warming_up_leaves_no_kernel_to_compile():
    script = f"import sys; sys.path.append({str(Path(__file__).parents[1])!r})" + LIST_LATE_KERNELS
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == []


@pytest.mark.usefixtures("warm_planner")
def test_a_plan_tells_of_a_kernel_that_was_compiled_in_its_budget():
    def call_with_new_types(_):
        first_legs(open_air_table(2), np.zeros((1, 2), np.int16))

    mission = Mission([Hotspot(*place) for place in np.random.default_rng(0).uniform(0, 99, (300, 2)).tolist()])
    (warning,) = plan(mission, 0.5, on_progress=call_with_new_types).warnings[-1:]
    assert "first_legs was compiled or loaded in mid-solve" in warning


@pytest.fixture
def run_in_copy(tmp_path):
    """Runs code against a small package that has the real `compiling` module and these other files."""
    folder = tmp_path / "turncost_planner"
    folder.mkdir()
    shutil.copy(compiling.__file__, folder)

    def run(code, **sources):
        for name, source in {"__init__": "", **sources}.items():
            (folder / f"{name}.py").write_text(source)
        command = [sys.executable, "-B", "-c", code]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run


def test_a_cached_kernel_is_reused_until_a_constant_that_it_imports_changes(run_in_copy):
    user = "from turncost_planner.compiling import kernel\nfrom turncost_planner.values import N\nf = kernel(lambda: N)"
    code = "from turncost_planner.user import f; print(f(), len(f.stats.cache_hits))"
    assert [run_in_copy(code, user=user, values=f"N = {value}") for value in (1, 1, 2)] == ["1 0", "1 1", "2 0"]


def test_an_upgrade_that_moves_a_kernels_argument_type_does_not_read_the_old_cache(run_in_copy, tmp_path):
    pair = "from typing import NamedTuple\nclass Pair(NamedTuple):\n    first: int"
    user = "from turncost_planner.compiling import kernel\nfrom turncost_planner.{} import Pair\n"
    user += "f = kernel(lambda pair: pair.first)"
    code = "from turncost_planner.user import f, Pair; print(f(Pair(7)))"
    assert run_in_copy(code, old=pair, user=user.format("old")) == "7"
    (tmp_path / "turncost_planner/old.py").unlink()
    assert run_in_copy(code, new=pair, user=user.format("new")) == "7"


@pytest.mark.parametrize(
    "breakage",
    [
        "import os; os.environ.update(HOME='/dev/null', XDG_CACHE_HOME='/dev/null', NUMBA_CACHE_DIR='/dev/null');"
        "open('turncost_planner/__pycache__', 'w');",
        "import shutil, turncost_planner.user as u; folder = u.f.stats.cache_path; shutil.rmtree(folder);"
        "open(folder, 'w');",
    ],
    ids=["no folder", "folder lost"],
)
def test_a_kernel_runs_where_its_cache_cannot_be_written(run_in_copy, breakage):
    user = "from turncost_planner.compiling import KERNELS, kernel\nf = kernel(lambda: 7)"
    code = breakage + "from turncost_planner.user import f, KERNELS; print(f(), KERNELS.is_cached)"
    assert run_in_copy(code, user=user) == "7 False"


@pytest.mark.usefixtures("warm_planner")
def test_loading_warns_when_the_kernels_cannot_be_stored(monkeypatch, caplog):
    monkeypatch.setattr(compiling.KERNELS, "is_cached", False)
    monkeypatch.setattr(preload, "_loaded", threading.Event())
    assert plan(Mission([Hotspot(1, 2)], home=(0, 0))).routes
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_the_fast_arctangent_stays_within_what_the_bound_allows():
    angles = np.linspace(-np.pi, np.pi, 4001)
    points = np.vstack([[0, 0], np.column_stack([np.cos(angles), np.sin(angles)])])
    count = len(points)
    graph = build_graph(
        points, [()] * count, 1, np.zeros(count), np.ones(count, bool), (1.0, 0.0), open_air_table(count)
    )
    edges = np.column_stack([np.zeros(count - 1, np.int64), 2 * np.arange(1, count) + 1])
    assert edge_costs(graph, edges) == pytest.approx(2 * np.abs(angles), abs=4e-8)
