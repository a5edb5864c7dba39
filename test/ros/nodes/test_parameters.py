"""Parameters: described, checked, changeable, and able to name the files of a whole mission."""

import json
import math
import re
import subprocess
from pathlib import Path

import pytest
import yaml
from acceptance.missions import rectangle
from builtin_interfaces.msg import Time
from rcl_interfaces.srv import DescribeParameters, GetParameters
from ros.rig import HOME, RING, SHED, YARD, crowd, distance, passes, points_of

from turncost_planner import Mission
from turncost_planner.model import errors
from turncost_planner.ros.client import NodeProcess
from turncost_planner.ros.messages import builders
from turncost_planner.ros.messages.frames import FrameError
from turncost_planner.ros.nodes.parameters import SETTINGS, parameter_value
from turncost_planner.ros.nodes.subscriptions import INPUTS

ROOT = Path(__file__).resolve().parents[3]


def test_parameters_have_descriptions_and_ranges(start):
    answer = start().call("describe_parameters", DescribeParameters.Request(names=list(SETTINGS)), DescribeParameters)
    assert len(answer.descriptors) == len(SETTINGS)
    for descriptor, setting in zip(answer.descriptors, SETTINGS.values(), strict=True):
        assert descriptor.description
        assert bool(descriptor.floating_point_range or descriptor.integer_range) == (setting.kind in (int, float))


def test_whole_numbers_and_floats_stand_for_each_other(start):
    rig = start(time_budget=5, orientations=2.0, altitude=7)
    assert {stamped.pose.position.z for stamped in rig.plan(YARD).poses} == {7.0}
    for value in (5.0, 5, 0.5):
        assert rig.set_parameters(time_budget=value).successful


def test_a_bad_value_is_rejected_with_its_reason_and_changes_nothing(start):
    rig = start()
    rig.plan(YARD)
    for name, value, reason in [
        ("time_budget", -1, "between 0 and"),
        ("clearance", -1.0, "out of range"),
        ("turn_cost", math.nan, "turn_cost"),
        ("turn_cost", "high", "must be a number"),
        ("orientations", 2.5, "whole number"),
        ("solver", "fast", "one of auto, exact"),
        ("require_map", "yes", "must be a bool"),
        ("range", True, "must be a number"),
        ("seed", None, "needs a value"),
        ("frame_id", "odom", "read-only"),
        ("mission_file", "nowhere.json", "nowhere.json"),
    ]:
        result = rig.set_parameters(**{name: value})
        assert not result.successful and reason in result.reason, (name, result.reason)
    rig.settle()
    assert len(rig.paths) == 1


def test_a_bad_value_at_start_ends_the_node_with_the_reason(new_namespace):
    with NodeProcess(new_namespace(), {"time_budget": -3.0}, log=subprocess.PIPE) as planner:
        _, text = planner.process.communicate(timeout=120)
    assert planner.process.returncode == 2
    assert b"time_budget must be between 0 and" in text and b"Traceback" not in text


def test_a_misspelt_parameter_gets_a_suggestion(start, capfd):
    start(clearence=2.0)
    assert "did you mean 'clearance'" in capfd.readouterr().err


def test_a_new_clearance_withdraws_the_path_but_a_new_budget_does_not(start):
    rig = start()
    post = rectangle(15, 7, 16, 8)
    assert distance(rig.plan(Mission(hotspots=RING, obstacles=[post], home=HOME)), post) < 3
    assert rig.set_parameters(time_budget=0.4, seed=3).successful
    rig.settle()
    assert len(rig.paths) == 1
    assert rig.set_parameters(clearance=3).successful
    rig.settle()
    assert not rig.paths[1].poses
    assert distance(rig.paths[2], post) >= 3 - 1e-6


def test_settings_that_contradict_are_reported_and_can_be_mended(start):
    rig = start(endurance=20)
    rig.publish_mission(YARD)
    assert "endurance needs a speed" in rig.wait_for_report()["message"]
    assert rig.set_parameters(speed=5).successful
    assert len(passes(rig.wait_for_path(), RING)) == len(RING)


def test_stamps_follow_the_clock_and_the_budget_runs_while_it_is_paused(start):
    rig = start(use_sim_time=True)
    rig.set_clock(42)
    path = rig.plan(Mission(hotspots=crowd()))
    assert rig.reports[-1]["status"] == "feasible"
    assert path.header.stamp == Time(sec=42) and {stamped.header.stamp.sec for stamped in path.poses} == {42}


@pytest.fixture
def mission_file(tmp_path):
    hotspots = [{"x": spot.x, "y": spot.y, "id": f"trap {index}"} for index, spot in enumerate(RING)]
    mission = {"hotspots": hotspots, "obstacles": [{"exterior": SHED.exterior}], "home": {"x": 5, "y": 5}}
    file = tmp_path / "north field: day 1.json"
    file.write_text(json.dumps(mission | {"clearance": 3, "turn_cost": 2}))
    return str(file)


def test_a_mission_file_needs_no_publisher_and_parameters_win_over_it(start, mission_file):
    rig = start(mission_file=mission_file, require_map=True, turn_cost=8.5)
    path, report = rig.wait_for_path(), rig.wait_for_report()
    assert sorted(passes(path, RING)) == list(range(len(RING)))
    assert report["cost"] == pytest.approx(report["length"] + 8.5 * report["turn"])
    assert "trap 0" in {pose.get("id") for pose in report["routes"][0]["poses"]}
    answer = rig.call("get_parameters", GetParameters.Request(names=["clearance", "turn_cost"]), GetParameters)
    assert [value.double_value for value in answer.values] == [3, 8.5]


def test_a_mission_file_can_be_set_and_cleared_at_run_time_and_topics_add_obstacles(start, mission_file):
    rig = start()
    assert rig.set_parameters(mission_file=mission_file).successful
    rig.wait_for_path()
    lorry = rectangle(14, 2, 18, 8)
    rig.deliver("obstacles", builders.obstacles_message([lorry]))
    rig.settle()
    assert min(distance(rig.paths[-1], obstacle) for obstacle in (SHED, lorry)) >= 3 - 1e-6
    assert rig.set_parameters(mission_file="").successful
    rig.settle()
    assert not rig.paths[-1].poses


def test_field_files_in_degrees(start, tmp_path):
    traps, barn = tmp_path / "traps.csv", tmp_path / "barn.geojson"
    traps.write_text("lat,lon,count\n52.001,10,900\n52.001,10.001,900\n52.004,10.004,1\n")
    ring = [[9.9999, 52.0004], [10.0001, 52.0004], [10.0001, 52.0006], [9.9999, 52.0006], [9.9999, 52.0004]]
    barn.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    files = {"hotspots_file": str(traps), "obstacle_files": [str(barn)], "penalty_column": "count"}
    rig = start(**files, home="52,10", origin="52,10", require_map=True)
    path, report = rig.wait_for_path(), rig.wait_for_report()
    assert points_of(path)[0] == pytest.approx((0, 0), abs=1e-6)
    assert distance(path, rectangle(-6.8, 44.6, 6.8, 66.7)) >= 1
    assert [skip["hotspot"] for skip in report["skipped"]] == [2]
    assert report["origin"] == {"latitude": 52, "longitude": 10}


def test_the_parameter_file_shows_every_default():
    text = re.sub(r"(?m)^    # (\w+: )", r"    \1", (ROOT / "config" / "planner.yaml").read_text())
    shown = yaml.safe_load(text)["/**/turncost_planner"]["ros__parameters"]
    assert shown == {name: parameter_value(setting, setting.default) for name, setting in SETTINGS.items()}


def test_the_manual_lists_every_name():
    codes = [kind.code for kind in (*vars(errors).values(), FrameError) if hasattr(kind, "code")]
    outputs = [
        "path",
        "path_preview",
        "report",
        "progress",
        "heartbeat",
        "markers",
        "/diagnostics",
        "~/replan",
        "~/cancel",
        "~/next_route",
    ]
    manual = (ROOT / "docs" / "ros.md").read_text()
    assert [name for name in (*SETTINGS, *INPUTS, *outputs, *codes) if f"`{name}`" not in manual] == []
