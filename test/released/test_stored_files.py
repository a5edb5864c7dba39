"""Files that a release stored, in a folder named after its commit, open whole in every later one."""

import dataclasses
import json
import shutil
from pathlib import Path

import pytest
import yaml

from turncost_planner import Area, Grid, Hotspot, Line, Mission, Polygon, Pose, Swept, load_mission, load_plan
from turncost_planner.formats import plan_to_json
from turncost_planner.formats.state_file import StateFile

HERE = Path(__file__).parent


def assert_holds(new, old, place=""):
    """Every value of `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value, f"{place}.{key}")
    elif isinstance(old, list):
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{place}[{index}]")
    else:
        assert new == old, place


def as_document(mission):
    return dataclasses.asdict(mission) | {name: getattr(mission, name)._asdict() for name in ("home", "origin")}


def assert_plan_opens_whole(path, mission=None):
    assert_holds(json.loads(plan_to_json(load_plan(path), mission)), json.loads(path.read_text()))


def assert_state_opens_whole(path, folder):
    """Load a copy of a state file, save that again, and compare. Returns what was loaded."""
    copy = Path(shutil.copyfile(path, folder / "state.json"))
    file = StateFile(copy)
    saved = file.load()
    assert saved is not None, file.warning
    copy.unlink()
    file.save(saved)
    file.close()
    new, old = (json.loads(each.read_text()) | {"version": None} for each in (copy, path))
    assert_holds(new, old)
    return saved


def test_a_mission_with_every_key():
    assert load_mission(HERE / "a03547b/mission.json") == Mission(
        [Hotspot(40, 0, id="drain"), Hotspot(0, 38, 300, [0.5]), Hotspot(-35, -4), Hotspot(44, 44, 2)],
        [Polygon([(15, -6), (25, -6), (25, 4), (15, 4)], [[(18, -3), (22, -3), (20, 1)]])],
        Polygon([(-50, -30), (60, -30), (60, 60), (-50, 60)]),
        home=(0, 0),
        start=(2, 1, 0.25),
        origin=(53.58, 9.93),
        turn_cost=3,
        distance_cost=2,
        orientations=3,
        clearance=1.5,
        reach=0.5,
        endurance=0.5,
        speed=4,
        reserve=0.1,
        max_routes=3,
    )


def test_a_yaml_mission_with_a_map():
    grid = Grid([[False] * 6, [False] * 6, [False, False, False, True, False, False]], 1.0)
    expected = Mission([Hotspot(1.5, 1.5), Hotspot(4.5, 1.5)], map=grid, problem="cycle_cover", clearance=0.25)
    assert load_mission(HERE / "a03547b/mission.yaml") == expected


def test_a_mission_with_areas_heights_and_a_payload():
    assert load_mission(HERE / "cad7ae2/mission.json") == Mission(
        [Hotspot(60, -8, id="basin"), Hotspot(-12, 30, 200, [1.0])],
        [Polygon([(6, -4), (8, -4), (8, 12), (6, 12)], height=1.5), Polygon([(44, 34), (56, 34), (56, 47), (44, 47)])],
        Polygon([(-20, -20), (85, -20), (85, 60), (-20, 60)]),
        areas=[
            Area([(15, 10), (39, 10), (39, 26), (15, 26)], [[(24, 16), (30, 16), (27, 21)]], id="reed bed"),
            Area([(70, 48), (76, 48), (73, 54)], penalty=5),
        ],
        lines=[Line([(0, 40), (30, 44), (55, 40)], 900, "drain")],
        home=(0, 0),
        origin=(53.58, 9.93),
        swath=5,
        coverage=0.95,
        altitude=6,
        headroom=2,
        autopilot="px4",
        speed=4,
        endurance=6,
        hold=2,
        servo=9,
        servo_on=1900,
        servo_off=1100,
    )


def test_a_yaml_mission_with_a_relay_and_free_headings():
    expected = Mission(lines=[Line([(0, 0), (20, 0)])], swath=3, orientations=0, relay=2)
    assert load_mission(HERE / "cad7ae2/mission.yaml") == expected


def test_a_plan_keeps_what_it_treats():
    plan = load_plan(HERE / "cad7ae2/plan_with_every_key.json")
    assert plan.routes[0].poses[:2] == (Pose(0, 0, 0, None, True), Pose(10, 0, 1.5, 0, False))
    assert plan.swept == (Swept("area", 0, 0.5, 0.75, (((4, 2), (6, 2), (5, 4), (4, 2)),)), Swept("line", 0, 1, 1))
    assert (plan.routes[0].flight_time, plan.free_heading_saving, plan.bound_scope) == (31.5, 0.125, "passes")


def test_a_state_file_opens_whole(tmp_path):
    saved = assert_state_opens_whole(HERE / "cad7ae2/state.json", tmp_path)
    assert (saved.state.name, saved.routes_flown, saved.range_used) == ("BETWEEN_ROUTES", 1, 212.5)
    assert (saved.visited, saved.left_out, saved.end) == ({0}, {2: "unreachable"}, (0.5, -0.25))
    assert list(saved.treated) == [Line([(16, 12.5), (38, 12.5), (38, 17.5)])]


@pytest.mark.parametrize("path", sorted(HERE.glob("*/plan*.json")), ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_plan_opens_whole(path):
    assert_plan_opens_whole(path, load_mission(path.with_name("mission.json")) if path.stem == "plan" else None)


def test_the_reference_samples_of_a03547b_open_whole(shared):
    folder = shared / "released" / "a03547b"
    for mission_name, plan_name in (("mission.json", "plan.json"), ("mission.yaml", "sorties_plan.json")):
        mission, stored = load_mission(folder / mission_name), yaml.safe_load((folder / mission_name).read_text())
        assert [(spot.x, spot.y) for spot in mission.hotspots] == [
            (spot["x"], spot["y"]) for spot in stored["hotspots"]
        ]
        assert len(mission.obstacles) == len(stored["obstacles"])
        assert_plan_opens_whole(folder / plan_name, mission)


def test_the_reference_samples_of_cad7ae2_open_whole(shared, tmp_path):
    folder = shared / "released" / "cad7ae2"
    mission, stored = load_mission(folder / "mission.yaml"), yaml.safe_load((folder / "mission.yaml").read_text())
    assert_holds(json.loads(json.dumps(as_document(mission))) | {"version": 1}, stored)
    assert_plan_opens_whole(folder / "plan.json", mission)
    assert assert_state_opens_whole(folder / "state.json", tmp_path).visited == {2, 3}
