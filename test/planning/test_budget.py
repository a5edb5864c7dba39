"""The caller gets a valid plan back whatever the solver process does."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from dataclasses import replace

import numpy as np
import pytest
from acceptance.missions import random_mission
from acceptance.validity import assert_valid

from turncost_planner import CancelledError, Grid, Hotspot, InputError, Mission, plan, warm_up
from turncost_planner.solvers.highs import process

pytestmark = pytest.mark.usefixtures("warm_planner")


def hard_mission(count=150):
    places = np.random.default_rng(0).random((count, 2)).tolist()
    return Mission([Hotspot(*place) for place in places], turn_cost=1, distance_cost=0)


def signal_solver_processes(number):
    children = list(process._living)
    for child in children:
        child.process.send_signal(number)
    return children


@pytest.mark.parametrize("solver", ["auto", "exact", "approx"])
@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.usefixtures("without_tour_subsets")
def test_a_frozen_solver_process_is_killed_and_a_plan_still_comes(solver, cores):
    warm_up()
    (frozen,) = signal_solver_processes(signal.SIGSTOP)
    mission = hard_mission(12)
    result = plan(mission, 1.5, solver=solver, cores=cores)
    assert_valid(mission, result)
    assert result.status == "feasible" and result.factor is None
    assert frozen.process.wait(10) == -signal.SIGKILL


def test_a_killed_solver_process_is_reported_and_replaced():
    def kill_and_carry_on():
        signal_solver_processes(signal.SIGKILL)
        return False

    mission = hard_mission()
    result = plan(mission, 60, solver="approx", cancel=kill_and_carry_on)
    assert_valid(mission, result)
    assert "died" in result.solver_error
    assert plan(random_mission(0), 60, solver="exact").status == "optimal"


def test_the_solver_process_ends_with_a_caller_that_is_killed(tmp_path):
    """The script has no main guard, as a library user's may not."""
    script = tmp_path / "user.py"
    script.write_text(
        textwrap.dedent("""
        import os, turncost_planner
        from turncost_planner.solvers.highs import process
        turncost_planner.warm_up()
        print(*[child.process.pid for child in process._living], flush=True)
        os.kill(os.getpid(), 9)
        """)
    )
    # The child shares the script's stderr, so this returns only when both are gone.
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert int(done.stdout) != os.getpid() and done.stderr == ""


def test_with_no_time_the_first_plan_is_returned_and_called_late():
    mission = random_mission(1, count=30, home=True)
    result = plan(mission, 0)
    assert_valid(mission, result)
    assert result.late and "after the time budget" in result.warnings[-1]
    assert not plan(random_mission(1), 60).late


def test_cancel_returns_the_best_plan_so_far():
    seen, mission = [], hard_mission()
    result = plan(mission, 600, on_progress=seen.append, cancel=lambda: len(seen) >= 3)
    assert_valid(mission, result)
    costs, bounds = [each.cost for each in [*seen, result]], [each.lower_bound for each in [*seen, result]]
    assert costs == sorted(costs, reverse=True) and bounds == sorted(bounds)


def test_cancel_before_any_plan_raises():
    speckled = np.random.default_rng(0).random((1500, 1500)) < 0.002
    mission = Mission([Hotspot(5, 5), Hotspot(90, 90)], map=Grid(speckled, 0.1), clearance=0.1, reach=1)
    with pytest.raises(CancelledError):
        plan(mission, 600, cancel=lambda: True)


def test_a_work_limit_ignores_the_clock_and_the_cores():
    mission = random_mission(0, count=60, penalties=True, home=True)
    alone = plan(mission, 0, work_limit=0.3, cores=1)
    stalled = plan(mission, 600, work_limit=0.3, on_progress=lambda _: time.sleep(0.3))
    assert replace(alone, seconds=0) == replace(stalled, seconds=0)


@pytest.mark.parametrize("limit", [None, 500])
def test_a_warm_start_is_never_worsened(limit):
    mission = replace(random_mission(0, count=40, home=True), range=limit)
    good = plan(mission, work_limit=0.5)
    routes = [[pose.hotspot for pose in route.poses if pose.hotspot is not None] for route in good.routes]
    assert plan(mission, work_limit=0.001, warm_start=routes).cost <= good.cost * 1.01
    partial = plan(mission, 0, warm_start=[routes[0][:5]])
    assert_valid(mission, partial)
    assert not partial.skipped


@pytest.mark.parametrize("warm_start", [[[6]], [[-1]], [[0.5]], [0, 1]])
def test_a_bad_warm_start_is_refused(warm_start):
    with pytest.raises(InputError, match="warm_start"):
        plan(random_mission(0), warm_start=warm_start)
