"""Exported flights, read back from their files and flown by the models, keep the plan's promises."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from acceptance.validity import assert_valid
from autopilot.flying import among_buildings, flown, line_of
from formats.samples import ORIGIN, box, plan_along

from turncost_planner import (
    Grid,
    Hotspot,
    LimitError,
    Mission,
    Polygon,
    VerificationError,
    load_mission,
    plan,
    save_plan,
)
from turncost_planner.autopilot.kinds import AUTOPILOTS
from turncost_planner.autopilot.waypoints import OVERSHOOTS, TIME

pytestmark = pytest.mark.usefixtures("warm_planner")
both = pytest.mark.parametrize("autopilot", AUTOPILOTS)


@both
def test_a_gentle_bend_round_a_building_is_not_cut(tmp_path, autopilot):
    building = [(80, 15), (60, -30), (100, -30)]
    mission = Mission([Hotspot(160, 0)], [Polygon(building)], home=(0, 0), speed=10, origin=ORIGIN)
    waypoints, tracks = flown(*save_plan(plan(mission), tmp_path / "f.plan", mission, autopilot=autopilot), autopilot)
    assert all(line_of(track).distance(shapely.Polygon(building)) >= 1 for track in tracks)
    assert len(waypoints.places) == 5 and not waypoints.hold[:-1].any()


@both
@pytest.mark.parametrize("seed", range(12))
def test_the_track_keeps_the_clearance_and_passes_the_hotspots_in_the_stated_time(tmp_path, caplog, autopilot, seed):
    mission = among_buildings(seed, autopilot=autopilot, speed=(3, 5, 8, 10)[seed % 4])
    result = plan(mission, work_limit=0.05)
    assert_valid(mission, result)
    (route,), model = result.routes, AUTOPILOTS[autopilot]
    waypoints, tracks = flown(*save_plan(result, tmp_path / "f.plan", mission), autopilot)
    walls = shapely.union_all([shapely.Polygon(obstacle.exterior) for obstacle in mission.obstacles])
    visits = shapely.points([(pose.x, pose.y) for pose in route.poses if pose.hotspot is not None])
    share = model.least_share if "little room" in caplog.text else 1
    assert shapely.LineString(waypoints.places).distance(walls) >= mission.clearance - 1e-6
    for track in tracks:
        assert line_of(track).distance(walls) >= share * mission.clearance - 0.1
        assert shapely.distance(line_of(track), visits).max() <= 1.02
    assert route.flight_time == pytest.approx(model.flight_seconds(waypoints, tracks[0]), abs=1)


def test_px4_stops_where_it_would_overshoot_for_its_heading(tmp_path):
    mission = Mission([Hotspot(40, 0), Hotspot(45, 0), Hotspot(90, 0)], home=(0, 0), origin=ORIGIN)
    result = plan_along(mission, [(0, 0), (40, 0, 0, 0), (45, 0, 2.5, 1), (90, 0, 2.5, 2), (0, 0)])
    waypoints, tracks = flown(*save_plan(result, tmp_path / "f.plan", mission), "px4")
    assert (waypoints.hold > 0).tolist() == [False, False, True, False, True]
    assert not any(track[track[:, 3] != 1, OVERSHOOTS][:-40].any() for track in tracks)


@both
def test_a_corner_of_a_corridor_with_no_room_to_move_out_is_a_stop(tmp_path, autopilot):
    corridor = shapely.LineString([(-5, 0), (40, 0), (40, 45)]).buffer(2.35, join_style="round")
    mission = Mission(
        [Hotspot(40, 40)], fence=Polygon(corridor.exterior.coords), home=(0, 0), clearance=2, origin=ORIGIN
    )
    result = plan_along(mission, [(0, 0), (40, 0), (40, 40, 1.6, 0), (40, 0), (0, 0)])
    waypoints, tracks = flown(*save_plan(result, tmp_path / "f.plan", mission, autopilot=autopilot), autopilot)
    assert waypoints.hold[1] > 0
    assert min(line_of(track).distance(corridor.boundary) for track in tracks) >= 2 * AUTOPILOTS[autopilot].least_share


@both
def test_walls_of_a_map_count_too(tmp_path, autopilot):
    blocked = np.zeros((60, 100), bool)
    blocked[:35, 45:55] = True
    mission = Mission([Hotspot(90, 10)], map=Grid(blocked, 1.0), home=(10, 10), origin=ORIGIN)
    _, tracks = flown(*save_plan(plan(mission), tmp_path / "f.plan", mission, autopilot=autopilot), autopilot)
    assert all(line_of(track).distance(shapely.box(45, 0, 55, 35)) >= 1 for track in tracks)


@both
def test_a_gap_narrower_than_the_autopilot_can_fly_gives_no_flight_and_a_cure(tmp_path, autopilot):
    walls = [Polygon(box(10, 0.05, 30, 40)), Polygon(box(10, -40, 30, -0.05))]
    mission = Mission([Hotspot(40, 0)], walls, home=(0, 0), clearance=0.02, autopilot=autopilot, origin=ORIGIN)
    with pytest.raises(
        VerificationError, match=r"near latitude 47\.\d+, .* no flight was written; plan with --clearance"
    ):
        save_plan(plan(mission), tmp_path / "f.plan", mission)
    assert not list(tmp_path.iterdir())
    wider = replace(mission, clearance=1.5)
    assert save_plan(plan(wider), tmp_path / "f.plan", wider)


@pytest.mark.parametrize(("autopilot", "seconds"), [("px4", 2.5), ("ardupilot", 3)])
def test_a_hold_stops_at_each_hotspot_even_in_a_row(tmp_path, autopilot, seconds):
    mission = Mission([Hotspot(x, 0) for x in (20, 40, 60)], home=(0, 0), hold=2.5, autopilot=autopilot, origin=ORIGIN)
    result = plan(mission)
    waypoints, _ = flown(*save_plan(result, tmp_path / "f.plan", mission), autopilot)
    assert waypoints.hold[1:4].tolist() == [seconds] * 3
    assert result.routes[0].flight_time > plan(replace(mission, hold=0)).routes[0].flight_time + 3 * seconds


@both
@pytest.mark.parametrize("seed", range(4))
def test_endurance_limits_the_time_of_each_sortie_and_is_mostly_used(tmp_path, autopilot, seed):
    mission = among_buildings(seed, autopilot=autopilot, speed=5, hold=seed % 2 * 4, altitude=8)
    longest = max(plan(replace(mission, hotspots=[spot])).routes[0].flight_time for spot in mission.hotspots)
    mission = replace(mission, endurance=1.1 * longest / 60 / (1 - mission.reserve))
    result = plan(mission, work_limit=0.3)
    times = [route.flight_time for route in result.routes]
    assert not result.skipped and len(times) > 1
    assert 0.75 * mission.allowance < max(times) <= mission.allowance
    assert result.lower_bound <= result.cost
    for path in save_plan(result, tmp_path / "f.plan", mission):
        model, (_, tracks) = AUTOPILOTS[autopilot], flown(path, autopilot)
        assert model.climb.vertical_seconds(8) + tracks[0][-1, TIME] <= mission.allowance


@both
@pytest.mark.parametrize(("share", "is_visited"), [(1.001, True), (0.999, False)])
def test_a_hotspot_is_out_of_range_only_if_its_own_flight_is_too_long(autopilot, share, is_visited):
    near = [Hotspot(-10 - 3 * index, 7 * (index % 3)) for index in range(14)]
    alone = Mission([Hotspot(250, 0)], home=(0, 0), speed=5, reserve=0, autopilot=autopilot)
    minutes = plan(alone).routes[0].flight_time * share / 60
    result = plan(replace(alone, hotspots=[*alone.hotspots, *near], endurance=minutes), work_limit=0.1)
    assert [(skip.hotspot, skip.reason) for skip in result.skipped] == ([] if is_visited else [(0, "range")])
    assert all(route.flight_time <= 60 * minutes for route in result.routes)


@pytest.mark.parametrize("count", [6, 20])
def test_holds_count_against_the_endurance_without_an_autopilot(count):
    ring = [Hotspot(20 * math.cos(angle), 20 * math.sin(angle)) for angle in np.arange(count) * math.tau / count]
    mission = Mission(ring, home=(0, 0), speed=5, endurance=2, reserve=0, hold=30)
    result = plan(mission, work_limit=0.1)
    assert not result.skipped and len(result.routes) == math.ceil(count / 3)
    for route in result.routes:
        visits = sum(pose.hotspot is not None for pose in route.poses)
        assert route.flight_time == pytest.approx(route.cost / 5 + 30 * visits) and route.flight_time <= 120


def test_a_plain_range_still_limits_the_cost():
    mission = among_buildings(0, range=300)
    assert [route.poses for route in plan(replace(mission, autopilot="px4")).routes] == [
        route.poses for route in plan(mission).routes
    ]


def test_a_plan_timed_for_no_autopilot_is_not_written_beyond_its_battery(tmp_path, caplog):
    mission = Mission([Hotspot(100, 0)], home=(0, 0), speed=5, endurance=1.5, origin=ORIGIN)
    assert save_plan(plan(mission), tmp_path / "f.waypoints", mission) and "part of the reserve" in caplog.text
    shorter = replace(mission, endurance=1)
    with pytest.raises(VerificationError, match=r"longer than the battery lasts.*plan with the autopilot ardupilot"):
        save_plan(plan(shorter), tmp_path / "f.waypoints", shorter)


def test_a_plan_beyond_this_missions_range_is_not_written(tmp_path):
    mission = Mission([Hotspot(100, 0)], home=(0, 0), origin=ORIGIN)
    with pytest.raises(VerificationError, match="longer than the battery lasts"):
        save_plan(plan(mission), tmp_path / "f.waypoints", replace(mission, range=150))


def test_a_flight_of_days_is_timed_roughly_and_not_written(tmp_path):
    mission = Mission([Hotspot(1000, 0)], home=(0, 0), speed=0.001, autopilot="px4", origin=ORIGIN)
    result = plan(mission)
    assert result.routes[0].flight_time == pytest.approx(2e6, rel=0.05)
    with pytest.raises(LimitError, match="seconds in one flight"):
        save_plan(result, tmp_path / "f.plan", mission)


def test_naming_an_autopilot_chooses_its_turn_cost_unless_one_is_given(tmp_path, caplog):
    caplog.set_level("INFO")
    file = tmp_path / "mission.json"
    file.write_text('{"hotspots": [], "distance_cost": 2}')
    assert load_mission(file).turn_cost == 8.5 and not caplog.text
    assert load_mission(file, autopilot="ardupilot").turn_cost == 3.2 and "fits ArduPilot's waypoints" in caplog.text
    assert load_mission(file, autopilot="px4", speed=3).turn_cost == 10.4
    assert load_mission(file, autopilot="px4", turn_cost=8.5).turn_cost == 8.5
