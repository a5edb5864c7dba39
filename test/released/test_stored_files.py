"""Files that a release stored, in a folder named after its commit, open whole in every later one."""

import json
from pathlib import Path

import pytest
import yaml

from turncost_planner import Grid, Hotspot, Mission, Polygon, load_mission, load_plan
from turncost_planner.formats import plan_to_json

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


def assert_plan_opens_whole(path, mission=None):
    assert_holds(json.loads(plan_to_json(load_plan(path), mission)), json.loads(path.read_text()))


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


@pytest.mark.parametrize("path", sorted(HERE.glob("*/plan*.json")), ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_plan_opens_whole(path):
    assert_plan_opens_whole(path, load_mission(path.with_name("mission.json")) if path.stem == "plan" else None)


def test_the_reference_samples_open_whole(shared):
    folder = shared / "released" / "a03547b"
    for mission_name, plan_name in (("mission.json", "plan.json"), ("mission.yaml", "sorties_plan.json")):
        mission, stored = load_mission(folder / mission_name), yaml.safe_load((folder / mission_name).read_text())
        assert [(spot.x, spot.y) for spot in mission.hotspots] == [
            (spot["x"], spot["y"]) for spot in stored["hotspots"]
        ]
        assert len(mission.obstacles) == len(stored["obstacles"])
        assert_plan_opens_whole(folder / plan_name, mission)
