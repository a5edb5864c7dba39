"""Flights that do not go to plan, over DDS. Time is simulated, so that no test waits for a timeout."""

import json
import math
from dataclasses import replace

import pytest
import shapely
from acceptance.missions import rectangle
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Path
from ros.rig import ENDLESS, HOME, RING, YARD, box_on, crowd, distance, grid_with, passes, points_of
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header, String
from visualization_msgs.msg import Marker, MarkerArray

from turncost_planner import Grid, Hotspot, Mission
from turncost_planner.ros.messages import builders, qos

CLEAR = 1 - 1e-6
EVERY = set(range(len(RING)))
PAIRS = Mission(hotspots=[Hotspot(x, y) for x, y in [(70, 12), (70, -12), (-70, 12), (-70, -12)]], home=(0, 0))
OK, WARN = DiagnosticStatus.OK, DiagnosticStatus.WARN


@pytest.fixture
def start(start):
    return lambda **parameters: start(use_sim_time=True, max_odom_age=2, **parameters)


def hover(rig, place, seconds, z=0.0):
    for _ in range(seconds):
        rig.set_clock(rig.planner.get_clock().now().nanoseconds // 10**9 + 1)
        rig.deliver("odom", builders.odometry_message(*place, z=z))
    rig.settle()


def wait_for_status(rig, **expected):
    rig.wait_until(lambda: all(rig.status[key] == value for key, value in expected.items()), f"the status {expected}")


def wait_for_fates(rig, expected):
    heard = rig.collect(String, "progress", qos.latched())
    fates = lambda: [hotspot["fate"] for hotspot in json.loads(heard[-1].data)["hotspots"]]  # noqa: E731
    rig.wait_until(lambda: heard and fates() == expected, f"the fates {expected}")
    return json.loads(heard[-1].data)


def test_one_reading_at_home_late_in_the_route_is_rejected(start):
    rig = start()
    first = rig.plan(YARD)
    _, here = rig.fly_past(first, RING, 5)
    for place in (HOME, here):
        rig.deliver("odom", builders.odometry_message(*place))
    wait_for_status(rig, state="path_ready", level=WARN, message="odom has jumped")
    lorry = rectangle(*box_on(here, HOME))
    rig.deliver("obstacles", builders.obstacles_message([lorry]))
    rig.settle()
    assert not rig.paths[1].poses and points_of(rig.paths[2])[0] == here and distance(rig.paths[2], lorry) >= CLEAR


def test_a_planner_that_restarts_in_flight_withdraws_the_path_and_goes_on(start, tmp_path):
    state_file = str(tmp_path / "state.json")
    old = start(state_file=state_file)
    passed, here = old.fly_past(old.plan(YARD), RING, 2)
    old.wait_until(lambda: json.loads((tmp_path / "state.json").read_text())["visited"] == sorted(passed), "the file")
    (tmp_path / "copy.json").write_text((tmp_path / "state.json").read_text())

    rig = start(state_file=str(tmp_path / "copy.json"), time_budget=ENDLESS, solver="reference")
    assert not rig.wait_until(lambda: rig.paths, "a hold")[0].poses
    rig.publish_mission(YARD)
    wait_for_status(rig, state="waiting", level=WARN)
    rig.deliver("odom", builders.odometry_message(*here, z=2))
    path = rig.wait_for_path()
    assert points_of(path)[0] == here and set(passes(path, RING)) == EVERY - set(passed)
    assert rig.wait_for_report()["solver"] == "auto", "it is a quick replan"


def test_without_a_state_file_only_a_drone_in_the_air_makes_a_new_planner_withdraw_the_path(start):
    rig = start()
    beats = rig.collect(Header, "heartbeat", qos.best_effort())
    hover(rig, (20, 20), 2)
    assert rig.wait_until(lambda: beats, "a heartbeat") and not rig.paths and not rig.reports
    hover(rig, (20, 20), 1, z=2)
    assert [path.poses for path in rig.paths] == [[]]


def test_a_state_file_from_another_mission_is_set_aside(start, tmp_path):
    file = tmp_path / "state.json"
    saved = {"version": 1, "stage": "finished", "hotspots": [[30, 5]], "visited": [0], "left_out": []}
    file.write_text(json.dumps(saved | {"routes_flown": 1, "range_used": 0, "end": None, "has_odom": False}))
    rig = start(state_file=str(file))
    assert set(passes(rig.plan(YARD), RING)) == EVERY
    rig.wait_until(lambda: rig.status["level"] == WARN and "another mission" in rig.status["message"], "a warning")
    assert json.loads((tmp_path / "state.json.old").read_text())["visited"] == [0]


def test_the_path_is_withdrawn_when_the_pilot_breaks_off_and_lands_at_home(start):
    rig = start()
    passed, here = rig.fly_past(rig.plan(YARD), RING, 2)
    rig.fly([here, HOME])
    hover(rig, HOME, 8)
    assert [bool(path.poses) for path in rig.paths] == [True, False]
    wait_for_status(rig, state="holding", level=WARN)
    progress = wait_for_fates(rig, ["visited" if index in passed else "missed" for index in range(5)])
    assert {hotspot["reason"] for hotspot in progress["hotspots"]} == {None, "broken_off"}
    assert rig.call("replan").success
    assert set(passes(rig.wait_for_path(after=2), RING)) == EVERY - set(passed)


@pytest.mark.parametrize("broken", [0, 1], ids=["first", "last"])
@pytest.mark.parametrize("pause", [0, 3])
def test_what_a_broken_off_sortie_leaves_is_flown_on_a_fresh_battery_and_then_it_is_finished(start, broken, pause):
    rig = start(range=220, max_routes=2 + (broken == 0))
    rig.plan(PAIRS)
    for sortie in range(3):
        rig.settle()
        assert rig.reports[-1]["range_used"] == 0
        if sortie == broken:
            _, here = rig.fly_past(rig.paths[-1], PAIRS.hotspots, 1)
            rig.fly([here, (30, 0), (0, 0)])
        else:
            rig.fly(points_of(rig.paths[-1]))
        hover(rig, (0, 0), pause)
        if sortie == 2:
            wait_for_status(rig, state="finished", level=OK)
        assert rig.call("next_route").success == (sortie < 2)
    wait_for_fates(rig, ["visited"] * 4)


def test_the_first_odometry_during_the_solve_moves_the_start_to_the_drone(start):
    rig, wall = start(time_budget=3), rectangle(-4, -20, -3, 20)
    previews = rig.collect(Path, "path_preview", qos.reliable(10))
    rig.publish_mission(Mission(hotspots=crowd(), obstacles=[wall], home=(0, 0)))
    rig.wait_until(lambda: previews, "a preview")
    rig.deliver("odom", builders.odometry_message(-6, 0))
    path = rig.wait_for_path()
    assert points_of(path)[0] == (-6, 0) and distance(path, wall) >= CLEAR


@pytest.mark.parametrize("problem", ["tour", "cycle_cover"])
def test_the_way_to_a_route_without_a_home_is_planned(start, problem):
    rig, wall = start(problem=problem), rectangle(-4, -20, -3, 60)
    rig.deliver("odom", builders.odometry_message(-6, 20))
    rig.plan(Mission(hotspots=RING, obstacles=[wall]))
    assert rig.call("replan").success
    rig.settle()
    for path, report in zip(rig.paths, rig.reports, strict=True):
        assert points_of(path)[0] == (-6, 20) and distance(path, wall) >= CLEAR
        assert set(passes(path, RING)) == EVERY
        assert report["length"] == pytest.approx(shapely.LineString(points_of(path)).length)
    assert len(rig.paths) == 2


def test_a_cycle_that_the_drone_cannot_get_to_is_reported_as_unreachable(start):
    rig = start(problem="cycle_cover")
    rig.deliver("odom", builders.odometry_message(2, 2))
    hotspots = [Hotspot(x + shift, y) for shift in (0, 35) for x, y in [(5, 5), (15, 5), (10, 14)]]
    rig.plan(Mission(hotspots=hotspots, map=grid_with((28, 0, 30, 50))))
    rig.fly(points_of(rig.paths[-1]))
    rig.call("next_route")
    wait_for_fates(rig, ["visited"] * 3 + ["unreachable"] * 3)
    wait_for_status(rig, state="finished", level=WARN)


def test_a_hotspot_is_planned_in_when_the_map_grows_to_include_it(start):
    rig = start()
    hotspots = [Hotspot(10, 20), Hotspot(20, 20), Hotspot(45, 20)]
    first = rig.plan(Mission(hotspots=hotspots, home=HOME, map=Grid(grid_with().blocked[:, :60], 0.5)))
    passed, _ = rig.fly_past(first, hotspots, 1)
    assert rig.call("replan").success
    rig.settle()
    wait_for_status(rig, level=WARN, message="hotspot 2 cannot be reached")
    rig.deliver("map", builders.map_message(grid_with()))
    assert set(passes(rig.wait_for_path(after=2), hotspots)) == {0, 1, 2} - set(passed)
    wait_for_status(rig, state="path_ready", level=OK)


def test_a_drone_that_stays_off_its_route_gets_a_plan_from_there(start):
    rig = start()
    passed, here = rig.fly_past(rig.plan(replace(YARD, obstacles=[])), RING, 1)
    aside = shapely.LineString([here, (30, 25)]).interpolate(9).coords[0]
    rig.fly([here, aside])
    hover(rig, aside, 5)
    _, hold, path = rig.paths
    assert not hold.poses and points_of(path)[0] == aside and set(passes(path, RING)) == EVERY - set(passed)


def test_without_fresh_odometry_there_is_a_warning_and_no_plan(start):
    rig = start()
    first = rig.plan(YARD)
    _, here = rig.fly_past(first, RING, 1)
    rig.set_clock(3)
    wait_for_status(rig, state="path_ready", level=WARN)
    assert rig.call("replan").message == "waiting for fresh odom"
    rig.deliver("obstacles", builders.obstacles_message([rectangle(*box_on(*points_of(first)[:2]))]))
    rig.settle()
    assert [bool(path.poses) for path in rig.paths] == [True, False], "without odometry, flown legs count too"
    hover(rig, here, 1)
    assert points_of(rig.wait_for_path(after=2))[0] == here


def test_a_centimetre_of_noise_is_the_same_input(start):
    rig = start()
    rig.plan(YARD)
    for turn in range(6):
        east, north = 0.01 * math.cos(turn), 0.01 * math.sin(turn)
        rig.deliver("home", builders.home_message(HOME[0] + east, HOME[1] + north))
        rig.deliver("hotspots", builders.hotspots_message([Hotspot(h.x + north, h.y + east) for h in RING]))
    rig.settle()
    assert len(rig.paths) == 1
    rig.deliver("home", builders.home_message(HOME[0] + 0.3, HOME[1]))
    assert points_of(rig.wait_for_path(after=1))[0] == (HOME[0] + 0.3, HOME[1])


def test_a_short_battery_brings_the_drone_home_sooner(start):
    rig = start(range=400)
    rig.fly_past(rig.plan(YARD), RING, 1)
    rig.deliver("battery", BatteryState(percentage=math.nan, charge=math.nan, capacity=math.nan))
    rig.deliver("battery", BatteryState(percentage=0.9))
    assert "share of 1" in rig.refusal("battery", BatteryState(percentage=90.0))["message"]
    assert len(rig.paths) == 1
    rig.deliver("battery", BatteryState(percentage=math.nan, charge=2.0, capacity=5.0))
    rig.settle()
    report = rig.reports[-1]
    assert points_of(rig.paths[-1])[-1] == HOME and report["routes"][0]["cost"] <= 400 * (0.4 - 0.2) / 0.8
    assert len(report["routes"]) == 2 and not report["skipped"]


@pytest.mark.parametrize(
    "corners", [[(24.3, -9), (25.6, 9.1)], [(25, -9), (25, 0), (25, 9)], [(25, -9), (25, 9), (26, 9)]]
)
def test_a_line_strip_counts_with_its_width(start, corners):
    rig = start(orientations=0)
    wall = Marker(type=Marker.LINE_STRIP, points=[builders.point_message(*corner) for corner in corners])
    wall.scale.x = 4.0
    rig.deliver("obstacles", MarkerArray(markers=[wall]))
    path = rig.plan(Mission(hotspots=[Hotspot(50, 0), Hotspot(26.5, 0)], home=(0, 0)))
    assert 3 - 1e-6 <= distance(path, shapely.LineString(corners)) < 4
    assert rig.reports[-1]["skipped"] == [{"hotspot": 1, "reason": "unreachable"}]


@pytest.mark.parametrize(("chosen", "flight", "tank"), [("", "id0", "id1"), ("", "bay", "id2"), ("id1", "id1", "")])
def test_only_the_flight_batterys_monitor_can_end_the_sortie(start, chosen, flight, tank):
    rig = start(range=400, battery_location=chosen)
    rig.fly_past(rig.plan(YARD), RING, 1)
    rig.deliver("battery", BatteryState(percentage=0.9, location=flight))
    rig.deliver("battery", BatteryState(percentage=0.05, location=tank))
    rig.settle()
    assert len(rig.paths) == 1
    rig.deliver("battery", BatteryState(percentage=0.4, location=flight))
    rig.settle()
    assert len(rig.reports[-1]["routes"]) == 2
