"""A plan file holds the whole plan, and one written by the first release stays readable."""

import json
from pathlib import Path

import pytest

from formats.samples import plan_along
from turncost_planner import (
    Hotspot,
    InputError,
    Mission,
    Origin,
    Plan,
    PlannerError,
    Pose,
    Route,
    Skipped,
    load_plan,
    save_plan,
)
from turncost_planner.formats import plan_to_json
from turncost_planner.formats.write.atomic import write_atomically

VERSION_1 = Path(__file__).parents[1] / "released/a03547b/plan_with_every_key.json"
ROUTE = Route((Pose(0, 0, 0), Pose(10, 0, 1.5, 0), Pose(0, 0, 3)), 45.5, 20, 3)
EXTRAS = ("approx", True, 18, ("a warning",), "killed", Origin(47.4, 8.5))
PLAN = Plan("feasible", 53.5, 40.25, 20, 3, 8, 0.5, (ROUTE,), (Skipped(1, "penalty"),), *EXTRAS)


def test_stored_version_1_is_read_and_still_written():
    assert load_plan(VERSION_1) == PLAN
    stored = json.loads(VERSION_1.read_text())
    for pose in stored["routes"][0]["poses"]:
        pose["z"] = None
    assert json.loads(plan_to_json(PLAN)).items() >= stored.items()


def test_round_trip_loses_no_digit_and_names_hotspots(tmp_path):
    mission = Mission([Hotspot(1 / 3, 5001005.1, id='the "pond"')])
    plan = plan_along(mission, [(0.1, 0.2), (1 / 3, 5001005.1, 2 / 7, 0), (0.1, 0.2)])
    (path,) = save_plan(plan, tmp_path / "plan.json", mission)
    assert load_plan(path) == plan
    assert json.loads(path.read_text())["routes"][0]["poses"][1]["id"] == 'the "pond"'


def test_only_the_documented_keys_are_needed_and_new_ones_pass(write):
    stored = json.loads(VERSION_1.read_text())
    keys = ("version", "status", "cost", "lower_bound", "length", "turn", "penalty", "seconds", "skipped")
    least = {key: stored[key] for key in keys} | {"routes": [{"poses": stored["routes"][0]["poses"]}], "new": 1}
    (route,) = load_plan(write("plan.json", least)).routes
    assert (route.poses, route.cost, route.length) == (ROUTE.poses, 45.5, 20)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"cost": "low"}, "cost must be a number"),
        ({"late": "yes"}, "late must be a bool"),
        ({"routes": [{"poses": [{"x": 1, "y": 2}]}]}, r"routes\[0\]: poses\[0\] lacks the key 'yaw'"),
        ({"skipped": [{"hotspot": 0.5, "reason": "range"}]}, "whole number"),
    ],
)
def test_damage_is_named(write, change, message):
    with pytest.raises(InputError, match=f"plan.json: .*{message}"):
        load_plan(write("plan.json", json.loads(VERSION_1.read_text()) | change))


def test_failed_write_keeps_the_old_file_and_leaves_no_draft(write, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = write("plan.json", "old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(PlannerError, match="No space"):
        write_atomically(path, "new")
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_write_follows_a_link_and_keeps_permissions(write, tmp_path):
    path, link = write("plan.json", "old"), tmp_path / "link.json"
    path.chmod(0o640)
    link.symlink_to(path)
    write_atomically(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (True, "new", 0o640)
