"""A kernel compiled in mid-solve would eat the budget, and a stale one would give wrong answers."""

import json
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

from turncost_planner.kernels import compiling
from turncost_planner.kernels.leg_table import open_air_table
from turncost_planner.solvers.pose_graph import build_graph, edge_costs

COUNT_LATE_KERNELS = """
import json, sys
from dataclasses import replace
from numba.core.dispatcher import Dispatcher
from acceptance.missions import random_mission
from turncost_planner import plan, warm_up

def signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith("turncost_planner")]
    kernels = [value for module in modules for value in vars(module).values() if isinstance(value, Dispatcher)]
    return {f"{kernel.__name__}{signature}" for kernel in kernels for signature in kernel.signatures}

warm_up()
before = signatures()
for walls in (0, 3):
    for settings in ({}, {"penalties": True}, {"start": True}, {"orientations": 0}, {"problem": "cycle_cover"}):
        for solver in ("auto", "exact", "approx"):
            plan(random_mission(0, walls=walls, **settings), solver=solver, warm_start=[[2, 1]])
    for count in (5, 15):
        plan(replace(random_mission(0, count=count, walls=walls, home=True), range=250, max_routes=2), work_limit=0.05)
print(json.dumps(sorted(signatures() - before)))
"""


@pytest.mark.usefixtures("warm_planner")
def test_warming_up_leaves_no_kernel_to_compile():
    script = f"import sys; sys.path.append({str(Path(__file__).parents[1])!r})" + textwrap.dedent(COUNT_LATE_KERNELS)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == []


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


def test_the_fast_arctangent_stays_within_what_the_bound_allows():
    angles = np.linspace(-np.pi, np.pi, 4001)
    points = np.vstack([[0, 0], np.column_stack([np.cos(angles), np.sin(angles)])])
    count = len(points)
    graph = build_graph(
        points, [()] * count, 1, np.zeros(count), np.ones(count, bool), (1.0, 0.0), open_air_table(count)
    )
    edges = np.column_stack([np.zeros(count - 1, np.int64), 2 * np.arange(1, count) + 1])
    assert edge_costs(graph, edges) == pytest.approx(2 * np.abs(angles), abs=4e-8)
