"""What an autopilot or a viewer reads back is the planned flight, and still keeps its clearance."""

import json
import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from formats.samples import GLOBE, ORIGIN, box, lon_lat, metres, plan_along, qgc_plan
from pymavlink import mavwp

from turncost_planner import Hotspot, InputError, Mission, Polygon, Skipped, VerificationError, load_mission, save_plan

WALL = box(10, -30, 20, 0)
MISSION = Mission([Hotspot(30, -20, id="<b>&\x07"), Hotspot(0, 90, 7)], [Polygon(WALL)], home=(0, -20), origin=ORIGIN)


def arc(x, y, first, last, sides=4):
    """Corners round (x, y) whose legs touch the circle of radius 1."""
    step = (last - first) / sides
    angles = first + step * (np.arange(sides) + 0.5)
    return [(x + math.cos(a) / math.cos(step / 2), y + math.sin(a) / math.cos(step / 2)) for a in angles]


OVER = [(9, -20), *arc(10, 0, math.pi, math.pi / 2), (15, 1), *arc(20, 0, math.pi / 2, 0), (21, -20)]
PATH = [(0, -20), *OVER, (30, -20, math.radians(135), 0), *OVER[::-1], (0, -20)]
PLAN = plan_along(MISSION, PATH, skipped=(Skipped(1, "penalty"),))


def items_of(path):
    return json.loads(path.read_text())["mission"]["items"]


def placed_items(path):
    return [item for item in items_of(path) if item["command"] in (16, 22)]


def track(path):
    return [metres(item["params"][5], item["params"][4]) for item in placed_items(path)]


def test_px4_plan_takes_off_flies_home_and_lands(tmp_path):
    (path,) = save_plan(PLAN, tmp_path / "f.plan", replace(MISSION, speed=4), altitude=7)
    document, items = json.loads(path.read_text()), items_of(path)
    assert (document["fileType"], document["mission"]["firmwareType"]) == ("Plan", 12)
    assert [item["command"] for item in items] == [22, 178, *[16] * 10, 21]
    assert [item["doJumpId"] for item in items] == list(range(1, 14))
    assert items[0]["params"][4:] == items[-2]["params"][4:] == [*document["mission"]["plannedHomePosition"][:2], 7]
    assert items[-1]["params"][4:6] == items[0]["params"][4:6] and items[1]["params"][:2] == [1, 4]
    # North-west at the hotspot. Elsewhere there is no heading for PX4 to wait for.
    assert [item["params"][3] for item in items[2:7]] == [None] * 4 + [pytest.approx(315, abs=0.01)]


@pytest.mark.parametrize(("speed", "whole"), [(None, 5), (3.7, 4), (0.3, 1)])
def test_the_plans_speeds_are_whole_numbers_as_mission_planner_needs(tmp_path, speed, whole):
    (path,) = save_plan(PLAN, tmp_path / "f.plan", replace(MISSION, speed=speed))
    header = json.loads(path.read_text(), parse_float=str)["mission"]
    assert header["cruiseSpeed"] == header["hoverSpeed"] == whole and items_of(path)[1]["params"][1] == (speed or 5)


def test_arcs_become_outer_corners_that_keep_the_clearance(tmp_path):
    points = track(*save_plan(PLAN, tmp_path / "f.plan", MISSION))
    assert len(points) == 11
    assert shapely.LineString(points).distance(shapely.Polygon(WALL)) >= 1 - 1e-6


@pytest.mark.parametrize("shift", np.linspace(0, 1e-7, 7))
def test_rounding_to_mavlinks_integers_never_costs_clearance(tmp_path, shift):
    origin = ORIGIN._replace(latitude=47.4 + shift, longitude=8.5 - shift)
    (path,) = save_plan(replace(PLAN, origin=origin), tmp_path / "f.plan", replace(MISSION, origin=origin))
    sent = [[round(value * 1e7) / 1e7 for value in item["params"][5:3:-1]] for item in placed_items(path)]
    assert shapely.LineString([metres(*place, origin) for place in sent]).distance(shapely.Polygon(WALL)) >= 1 - 1e-6


def test_arc_stays_where_its_outer_corner_is_blocked(tmp_path):
    post = box(8.0, 1.65, 8.35, 1.9)
    crowded = replace(MISSION, obstacles=[Polygon(WALL), Polygon(post)])
    points = track(*save_plan(PLAN, tmp_path / "f.plan", crowded, autopilot="ardupilot"))
    assert len(points) > 11 and shapely.LineString(points).distance(shapely.Polygon(post)) >= 1 - 1e-6


def test_gap_with_no_room_is_left_unrounded_and_reported(tmp_path, caplog):
    walls = [Polygon(box(5, 1.003, 45, 3)), Polygon(box(5, -3, 45, -0.997))]
    mission = Mission([Hotspot(50, 0.003)], walls, home=(0, 0.003), origin=ORIGIN)
    plan = plan_along(mission, [(0, 0.003), (50, 0.003, 0, 0), (0, 0.003)])
    assert [y for _, y in track(*save_plan(plan, tmp_path / "f.plan", mission))] == pytest.approx([0.003] * 3, abs=1e-6)
    assert "no room to spare" in caplog.text


def test_visit_at_the_tip_of_a_wedge_draws_back(tmp_path):
    notch = [(0, 5), (100, 0), (0, -5), (110, -9), (110, 9)]
    tip = 100 - math.hypot(100, 5) / 5
    mission = Mission([Hotspot(tip, 0)], [Polygon(notch)], home=(-10, 0), origin=(47.40000004, 8.5))
    (path,) = save_plan(plan_along(mission, [(-10, 0), (tip, 0, 0, 0), (-10, 0)]), tmp_path / "f.plan", mission)
    points = [metres(*np.round(item["params"][5:3:-1], 7), mission.origin) for item in placed_items(path)]
    assert shapely.LineString(points).distance(shapely.Polygon(notch)) >= 1 - 1e-6
    assert 0.03 < tip - points[1][0] < 1


def test_short_leg_from_a_home_by_the_wall_is_not_lengthened(tmp_path):
    mission = Mission([Hotspot(-30, -9)], [Polygon(WALL)], home=(9.5, -9), origin=ORIGIN)
    plan = plan_along(mission, [(9.5, -9), (9, -9), (-30, -9, 0, 0), (9, -9), (9.5, -9)])
    points = track(*save_plan(plan, tmp_path / "f.plan", mission))
    assert shapely.LineString(points[1:-1]).distance(shapely.Polygon(WALL)) >= 1 - 1e-6 and len(points) == 5


def test_hotspots_in_a_row_need_no_waypoint_unless_the_heading_changes(tmp_path):
    mission = Mission([Hotspot(x, 0) for x in (10, 20, 30, 40)], home=(0, 0), origin=ORIGIN)
    plan = plan_along(mission, [(0, 0), (10, 0, 0, 0), (20, 0, 0, 1), (30, 0, 0, 2), (40, 0, 1.5, 3), (0, 0)])
    assert [x for x, _ in track(*save_plan(plan, tmp_path / "f.plan", mission))] == pytest.approx(
        [0, 30, 40, 0], abs=1.5
    )


@pytest.mark.parametrize("autopilot", [None, "px4"])
def test_pymavlink_reads_the_waypoint_list(tmp_path, autopilot):
    (path,), loader = save_plan(PLAN, tmp_path / "f.waypoints", MISSION, autopilot=autopilot), mavwp.MAVWPLoader()
    items = [loader.wp(index) for index in range(loader.load(str(path)))]
    turn = [] if autopilot else [115]
    assert [item.command for item in items] == [16, 22, 178, *[16] * 4, *turn, *[16] * 6, 21]
    assert (items[0].frame, items[1].frame, items[1].z) == (0, 3, 10)
    assert metres(items[0].y, items[0].x) == pytest.approx((0, -20), abs=0.01)
    assert (items[7].param4 if autopilot else items[7].param1) == pytest.approx(315, abs=0.01)
    assert metres(items[7 + len(turn)].y, items[7 + len(turn)].x) == pytest.approx((30, -20), abs=2)


def test_heading_is_from_true_north_far_from_the_origin(tmp_path):
    mission = Mission([Hotspot(1e5, 100)], home=(1e5, 0), origin=ORIGIN)
    plan = plan_along(mission, [(1e5, 0), (1e5, 100, math.pi / 2, 0), (1e5, 0)])
    true = GLOBE.inv(*lon_lat(1e5, 100), *lon_lat(1e5, 101))[0]
    assert true > 0.9
    assert items_of(*save_plan(plan, tmp_path / "f.plan", mission))[2]["params"][3] == pytest.approx(true, abs=0.01)


def test_ardupilots_radius_is_named_in_both_units_and_the_item_limit_is_warned_of(tmp_path, caplog):
    caplog.set_level("INFO")
    save_plan(PLAN, tmp_path / "f.plan", MISSION)
    assert "RADIUS" not in caplog.text
    save_plan(PLAN, tmp_path / "f.plan", MISSION, autopilot="ardupilot")
    assert "WPNAV_RADIUS at 200 (centimetres)" in caplog.text and "WP_RADIUS_M at 2 (metres)" in caplog.text
    mission = Mission([Hotspot(x, x % 2) for x in range(1, 501)], home=(0, 0), origin=ORIGIN)
    visits = [(spot.x, spot.y, 0, index) for index, spot in enumerate(mission.hotspots)]
    save_plan(plan_along(mission, [(0, 0), *visits, (0, 0)]), tmp_path / "f.plan", mission)
    assert "504 items, but PX4 usually stores 500" in caplog.text


def test_geofence_goes_back_in_with_its_circles(write, tmp_path):
    zones = qgc_plan([(True, box(-50, -50, 99, 99)), (False, box(60, 60, 70, 70))], [(False, (-30, 50), 9)], (0, -20))
    site = load_mission(fence=write("site.plan", zones), origin=ORIGIN)
    mission = replace(MISSION, fence=site.fence, obstacles=[*MISSION.obstacles, *site.obstacles])
    fence = json.loads(save_plan(PLAN, tmp_path / "f.plan", mission)[0].read_text())["geoFence"]
    for written, given in zip(fence["polygons"], zones["geoFence"]["polygons"], strict=True):
        assert written["inclusion"] == given["inclusion"]
        assert shapely.Polygon(written["polygon"]).hausdorff_distance(shapely.Polygon(given["polygon"])) < 1e-9
    (circle,) = fence["circles"]
    assert (circle["inclusion"], circle["circle"]["radius"]) == (False, 9)
    assert circle["circle"]["center"] == pytest.approx(lon_lat(-30, 50)[::-1], abs=1e-9)


def test_one_file_for_each_sortie_and_old_ones_are_pointed_out(write, tmp_path, caplog):
    write("f-3.plan", "yesterday")
    plan = plan_along(MISSION, PATH, [(0, -20), (0, 90, 0, 1), (0, -20)])
    paths = save_plan(plan, tmp_path / "f.plan", replace(MISSION, range=1000))
    assert [path.name for path in paths] == ["f-1.plan", "f-2.plan"] and "f-3.plan" in caplog.text
    assert [y for _, y in track(paths[1])] == pytest.approx([-20, 90, -20], abs=1.5)


def test_lone_hotspot_and_empty_plan(tmp_path, caplog):
    mission = Mission([Hotspot(3, 4)], origin=ORIGIN)
    items = items_of(*save_plan(plan_along(mission, [(3, 4, 0, 0)]), tmp_path / "f.plan", mission))
    assert [item["command"] for item in items] == [22, 178, 16, 21] and "no home" in caplog.text
    assert items_of(*save_plan(plan_along(mission), tmp_path / "f.plan", mission)) == []


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(VerificationError):
        save_plan(PLAN, tmp_path / "f.plan", replace(MISSION, clearance=2))
    for plan, name, mission, message in (
        (PLAN, "f.plan", None, "without the mission"),
        (replace(PLAN, origin=None), "f.kml", None, "--origin"),
        (PLAN, "f.geojsn", MISSION, r"did you mean '\.geojson'"),
        (PLAN, "absent/f.json", MISSION, "no folder"),
        (PLAN, "f.png", Mission(), "not made for this mission"),
    ):
        with pytest.raises(InputError, match=message):
            save_plan(plan, tmp_path / name, mission)
    assert not list(tmp_path.iterdir())


def test_geojson_and_kml_hold_every_pose(tmp_path):
    features = json.loads(save_plan(PLAN, tmp_path / "f.geojson", MISSION)[0].read_text())["features"]
    assert [item["properties"]["kind"] for item in features] == ["route", "hotspot", "skipped", "home", "obstacle"]
    assert features[1]["properties"]["id"] == "<b>&\x07" and features[2]["properties"]["reason"] == "penalty"
    kml = ElementTree.parse(save_plan(PLAN, tmp_path / "f.kml", MISSION)[0])
    assert "<b>& " in [name.text for name in kml.findall(".//{*}name")]
    triples = [triple.split(",") for triple in kml.find(".//{*}LineString/{*}coordinates").text.split()]
    for positions in (features[0]["geometry"]["coordinates"], np.array(triples, float)[:, :2].tolist()):
        points = np.array([metres(*position) for position in positions])
        assert points == pytest.approx(np.array([point[:2] for point in PATH]), abs=1e-7)
