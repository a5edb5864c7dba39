"""Nonsense is refused with its name, never planned."""

import json
import math
from dataclasses import replace

import pytest

import turncost_planner
from acceptance.missions import rectangle
from turncost_planner import Hotspot, InputError, Mission, Polygon, UnreachableError

MISSION = Mission([Hotspot(10, 0), Hotspot(0, 10)], home=(0, 0))
NONSENSE = [math.nan, math.inf, -1, "3", True]


@pytest.mark.parametrize("value", NONSENSE)
@pytest.mark.parametrize(
    "name", ["turn_cost", "distance_cost", "orientations", "clearance", "reach", "range", "max_routes", "range_used"]
)
def test_bad_setting_is_named(name, value):
    with pytest.raises(InputError, match=name):
        replace(MISSION, **{name: value})


@pytest.mark.parametrize("value", NONSENSE)
@pytest.mark.parametrize("name", ["time_budget", "solver", "seed", "work_limit", "cores"])
def test_bad_option_is_named(name, value):
    with pytest.raises(InputError, match=name):
        turncost_planner.plan(MISSION, **{name: value})


@pytest.mark.parametrize(
    ("build", "place"),
    [
        (lambda: Hotspot(math.nan, 0), "x"),
        (lambda: Hotspot(0, 0, penalty=-1), "penalty"),
        (lambda: Hotspot(0, 0, headings=[math.nan]), "heading"),
        (lambda: Polygon([(0, 0), (1, 0), (1, math.inf)]), r"exterior\[2\]"),
        (lambda: replace(MISSION, home=(0, math.nan)), "home"),
        (lambda: replace(MISSION, start=(0, 0, math.nan)), "start"),
    ],
)
def test_bad_geometry_is_named(build, place):
    with pytest.raises(InputError, match=place):
        build()


def test_misspelt_setting_is_not_ignored(tmp_path):
    file = tmp_path / "mission.json"
    file.write_text(json.dumps({"hotspots": [{"x": 1, "y": 2}], "clearence": 5}))
    with pytest.raises(InputError, match=r"clearence.*clearance"):
        turncost_planner.load_mission(file)


@pytest.mark.parametrize("solver", ["exact", "approx", "reference"])
def test_a_range_is_never_ignored(solver):
    with pytest.raises(InputError, match="range"):
        turncost_planner.plan(replace(MISSION, range=60), solver=solver)


def test_home_inside_an_obstacle_is_refused(warm_planner):
    with pytest.raises(UnreachableError, match="home"):
        turncost_planner.plan(replace(MISSION, obstacles=[rectangle(-2, -2, 2, 2)]))


def test_strict_refuses_to_skip_a_required_hotspot():
    with pytest.raises(UnreachableError, match="hotspot"):
        turncost_planner.plan(replace(MISSION, obstacles=[rectangle(8, -2, 12, 2)]), strict=True)
