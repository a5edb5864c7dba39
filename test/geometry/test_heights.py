"""With headroom, low obstacles are flown over, and nothing else is."""

import json
import math
from collections import Counter
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from formats.samples import ORIGIN, box, collection, feature, plan_along, ring

from turncost_planner import (
    Hotspot,
    InputError,
    Mission,
    Polygon,
    UnreachableError,
    VerificationError,
    load_mission,
    plan,
    save_plan,
)
from turncost_planner.formats import read_mission
from turncost_planner.formats.site.heights import height_of
from turncost_planner.formats.write.picture import draw_plan
from turncost_planner.model.mission import Zone
from turncost_planner.sim.gazebo.world import world_sdf
from turncost_planner.sim.score import score_flight

HEDGE = box(20, -50, 22, 50)


def across(obstacle, **settings):
    return Mission([Hotspot(40, 0)], [obstacle], **{"home": (0, 0), "origin": ORIGIN, "headroom": 3} | settings)


@pytest.mark.parametrize(
    ("mission", "is_flown_over"),
    [
        (across(Polygon(HEDGE, height=7)), True),
        (across(Polygon(HEDGE, height=7.01)), False),
        (across(Polygon(HEDGE)), False),
        (across(Polygon(HEDGE, height=1), headroom=None), False),
        (across(Polygon(HEDGE, height=1), altitude=3), False),
        (across(Zone(HEDGE, height=1)), False),
        (across(Polygon(HEDGE, height=1), home=(19.5, 0)), False),
    ],
)
def test_what_is_flown_over(mission, is_flown_over):
    route = shapely.LineString([(pose.x, pose.y) for pose in plan(mission, 2).routes[0].poses])
    assert route.intersects(shapely.Polygon(HEDGE)) == is_flown_over


def test_home_is_never_on_a_low_obstacle_and_a_fence_has_no_height(tmp_path):
    with pytest.raises(UnreachableError, match="home"):
        plan(across(Polygon(HEDGE, height=1), home=(21, 0)), 1)
    (tmp_path / "m.yaml").write_text("fence: {exterior: [[0, 0], [9, 0], [9, 9]], height: 1}")
    with pytest.raises(InputError, match="unknown key 'height'"):
        load_mission(tmp_path / "m.yaml")


def test_a_flight_is_not_written_lower_than_it_was_planned(tmp_path):
    mission = across(Polygon(HEDGE, height=7))
    with pytest.raises(VerificationError):
        save_plan(plan(mission, 1), tmp_path / "a.plan", mission, altitude=8)


def test_without_a_home_the_flight_begins_on_open_ground(tmp_path):
    mission = Mission([Hotspot(21, 0), Hotspot(40, 0)], [Polygon(HEDGE, height=2)], origin=ORIGIN, headroom=3)
    flown = plan_along(mission, [(21, 0, 0, 0), (40, 0, 0, 1), (21, 0, 0, 0)])
    (path,) = save_plan(flown, tmp_path / "a.waypoints", mission)
    assert load_mission(path, origin=ORIGIN).home == pytest.approx((40, 0), abs=0.1)
    roof = replace(mission, obstacles=[Polygon(box(0, -9, 50, 9), height=2)])
    with pytest.raises(VerificationError, match="--home"):
        save_plan(flown, path, roof)


@pytest.mark.parametrize(
    ("tags", "metres"),
    [
        ({"height": "4"}, 4),
        ({"Height": 4.5, "building:levels": "1"}, 4.5),
        ({"height": "2,5 m"}, 2.5),
        ({"height": "3;5"}, 5),
        ({"height": "10'6\""}, 3.2004),
        ({"HEIGHT_FT": 10}, 3.048),
        ({"building:levels": "2"}, 10.5),
        ({"building:levels": 2.0, "roof:shape": "flat", "height": math.nan}, 7),
        ({"building:levels": "2", "roof:levels": "2"}, 14),
        ({"building:levels": "2", "roof:height": "1"}, 8),
        ({"building:levels": "5", "height": "3"}, 21),
        ({"building:levels": "1", "building": "church"}, math.inf),
        ({"building:levels": "1", "height": "tall"}, math.inf),
        ({"height": 0}, math.inf),
        ({"height": "-3"}, math.inf),
        ({"min_height": "3", "maxheight": "2"}, math.inf),
    ],
)
def test_heights_from_properties(tags, metres):
    assert height_of(tags, Counter()) == pytest.approx(metres)


def test_heights_from_files_and_never_of_a_no_fly_zone(tmp_path):
    path = tmp_path / "a.geojson"
    path.write_text(json.dumps(collection(feature("Polygon", [ring(HEDGE)], **{"building:levels": "1"}))))
    mission, notes = read_mission(obstacles=path, no_fly=path, headroom=2)
    assert [obstacle.height for obstacle in mission.obstacles] == [
        7,
        math.inf,
    ] and "1 height estimated" in notes.warnings[0]
    (tmp_path / "m.yaml").write_text("{headroom: 3, obstacles: [{exterior: [[0, 0], [9, 0], [9, 9]], height: 2}]}")
    mission = load_mission(tmp_path / "m.yaml")
    assert (mission.headroom, mission.obstacles[0].height) == (3, 2)


def test_pictures_and_worlds_show_the_difference():
    mission = replace(across(Polygon(HEDGE)), obstacles=[Polygon(HEDGE, height=2), Polygon(box(5, 5, 9, 9))])
    _, axes = draw_plan(plan(mission, 1), mission)
    assert {"obstacle", "low obstacle, flown over"} <= set(axes.get_legend_handles_labels()[1])
    world = ElementTree.fromstring(world_sdf(mission))
    low, high = (world.find(f".//model[@name='obstacle_{index}']") for index in (0, 1))
    assert [float(model.findtext(".//height")) for model in (low, high)] == [2, 13]
    assert low.findtext(".//diffuse") != high.findtext(".//diffuse")


@pytest.mark.parametrize(("height", "least"), [(10, 8), (1, 0)])
def test_a_flown_track_is_judged_by_its_height_above_low_obstacles(height, least):
    track = np.array([(0, 0, 0, 0, 0), (1, 0, 0, height, 0), (2, 21, 0, height, 0), (3, 40, 0, height, 0)], float)
    assert score_flight(track, [], across(Polygon(HEDGE, height=2))).least_clearance == pytest.approx(least)
