"""The node as a process: side by side, under signals, with a dying solver, and on a real map."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from nav_msgs.msg import Path as PathMessage
from ros.rig import ENDLESS, RING, YARD, crowd, passes, points_of

from turncost_planner import Mission, load_mission
from turncost_planner.ros.messages import builders, qos

needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="finds child processes through /proc")


def living():
    """The parent of each process that is not a zombie."""
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, parent = stat.read_text().rpartition(")")[2].split()[:2]
        except (OSError, ValueError):
            continue
        if state != "Z":
            parents[int(stat.parent.name)] = int(parent)
    return parents


def children_of(planner):
    return [pid for pid, parent in living().items() if parent == planner.process.pid]


def begin_long_solve(client):
    previews = client.collect(PathMessage, "path_preview", qos.reliable(10))
    client.publish_mission(Mission(hotspots=crowd()))
    client.wait_until(lambda: previews, "a preview")


@needs_proc
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_a_solve_leaves_no_child_behind(spawn, how, capfd):
    planner, client = spawn(time_budget=ENDLESS)
    begin_long_solve(client)
    children = children_of(planner)
    assert children
    assert planner.stop(how) == 0
    assert not living().keys() & children
    assert "Traceback" not in capfd.readouterr().err


@needs_proc
def test_a_killed_solver_is_reported_and_the_next_request_is_served(spawn):
    """`approx` calls HiGHS at once, and `exact` only deep in its tree."""
    planner, client = spawn(time_budget=ENDLESS, solver="approx")
    client.publish_mission(Mission(hotspots=crowd()))

    def kill_until_reported():
        """An idle child is replaced without a word, so go on until one dies at work."""
        for child in children_of(planner):
            with contextlib.suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)
        return client.reports

    (report,) = client.wait_until(kill_until_reported, "a report")
    assert report["solver_error"]
    assert len(set(passes(client.wait_for_path(), crowd()))) == len(crowd())
    client.wait_until(lambda: client.status["code"] == "solver_failed", "the failure on /diagnostics")
    assert client.set_parameters(solver="exact").successful
    client.deliver("hotspots", builders.hotspots_message(RING))
    report = client.wait_for_report(after=1)
    assert (report["status"], report["solver_error"]) == ("optimal", None)


def test_two_namespaced_planners_run_side_by_side(start):
    first, second = start(), start(altitude=9)
    first.publish_mission(YARD)
    second.publish_mission(Mission(hotspots=RING[:3], home=(0, 0)))
    first.settle()
    assert first.call("cancel").success
    second.settle()
    assert len(passes(first.paths[0], RING)) == 5
    assert [(len(passes(path, RING)), path.poses[0].pose.position.z) for path in second.paths] == [(3, 9)]


def test_a_work_limit_gives_the_identical_path_whatever_the_order_of_inputs(start):
    """The two nodes plan at the same time, so each is the other's load."""
    messages = builders.mission_messages(Mission(hotspots=crowd(60), obstacles=YARD.obstacles, home=(0, 0)))
    rigs = [start(work_limit=0.3, seed=5), start(work_limit=0.3, seed=5)]
    for rig, order in zip(rigs, (["obstacles", "home", "hotspots"], ["hotspots", "obstacles", "home"]), strict=True):
        for topic in order:
            rig.deliver(topic, messages[topic])
    for rig in rigs:
        rig.settle()
    first, second = ([stamped.pose for stamped in rig.paths[-1].poses] for rig in rigs)
    assert first and first == second


def test_the_warehouse_over_dds(spawn, shared, tmp_path):
    site = shared / "cases" / "sites" / "warehouse_100.json"
    mission = load_mission(site)
    _, client = spawn(**builders.mission_parameters(mission), time_budget=3)
    client.publish_mission(mission)
    path, report = client.wait_for_path(), client.wait_for_report()
    assert sorted(set(passes(path, mission.hotspots))) == list(range(100))
    assert points_of(path) == [(pose["x"], pose["y"]) for pose in report["routes"][0]["poses"]]
    (tmp_path / "plan.json").write_text(json.dumps(report))
    subprocess.run([sys.executable, shared / "check_plan.py", site, tmp_path / "plan.json"], check=True)


@needs_proc
def test_a_solver_that_freezes_under_a_work_limit_is_ended(spawn):
    planner, client = spawn(work_limit=1000, solver="approx")
    client.wait_until_ready()
    for child in children_of(planner):
        os.kill(child, signal.SIGSTOP)
    client.publish_mission(Mission(hotspots=crowd()))
    assert "froze" in client.wait_for_report()["solver_error"]
    assert len(set(passes(client.wait_for_path(), crowd()))) == len(crowd())
