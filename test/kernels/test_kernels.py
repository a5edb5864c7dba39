"""Every kernel is ready before a solve, since one that is compiled in mid-solve would eat the budget."""

import json
import subprocess
import sys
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
# Each takes a tenth of a second or more to import. Numba needs the last two only for compiling.
needless = {"matplotlib", "networkx", "pyomo", "rasterio", "numba.cpython.heapq", "numba.np.arrayobj"}
needless &= set(sys.modules)
assert not needless, needless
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


@pytest.mark.usefixtures("warm_planner")
def test_loading_warns_when_the_kernels_cannot_be_stored(monkeypatch, caplog):
    monkeypatch.setattr(compiling.Kernels, "is_cached", False)
    monkeypatch.setattr(preload, "_done", set())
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
