"""What the node does while a drone flies its path."""

import gc
import math
from dataclasses import replace

import pytest
from acceptance.missions import rectangle
from nav_msgs.msg import Path
from ros.rig import ENDLESS, HOME, RING, SHED, YARD, box_on, crowd, distance, grid_with, passes, points_of
from visualization_msgs.msg import Marker, MarkerArray

from turncost_planner import Hotspot, Mission
from turncost_planner.ros.client import PlannerClient
from turncost_planner.ros.messages import builders, qos

CLEAR = 1 - 1e-6
EVERY = set(range(len(RING)))


def test_replan_plans_what_is_left_from_the_present_pose_to_home(start):
    rig = start()
    passed, here = rig.fly_past(rig.plan(YARD), RING, 2)
    rig.deliver("odom", builders.odometry_message(*here, yaw=0.7))
    assert rig.call("replan").success
    rig.settle()
    _, path = rig.paths
    assert (points_of(path)[0], points_of(path)[-1]) == (here, HOME)
    assert path.poses[0].pose.orientation.z == pytest.approx(math.sin(0.35))
    assert set(passes(path, RING)) == EVERY - set(passed)
    report = rig.reports[-1]
    assert report["visited"] == sorted(passed)
    assert [pose["hotspot"] for pose in report["routes"][0]["poses"] if pose["hotspot"] is not None] == passes(
        path, RING
    )


def test_a_replan_in_flight_does_not_take_the_whole_budget(start):
    rig, hotspots = start(time_budget=0.5), crowd()
    rig.fly_past(rig.plan(Mission(hotspots=hotspots, home=HOME)), hotspots, 3)
    assert rig.set_parameters(time_budget=ENDLESS, solver="exact").successful
    assert rig.call("replan").success
    path = rig.wait_for_path(after=1)
    rig.settle()
    assert sorted([*passes(path, hotspots), *rig.reports[-1]["visited"]]) == list(range(len(hotspots)))


@pytest.mark.parametrize("topic", ["map", "obstacles"])
def test_an_obstacle_ahead_causes_a_hold_and_then_a_new_path(start, topic):
    rig = start()
    first = rig.plan(replace(YARD, map=grid_with()))
    passed, here = rig.fly_past(first, RING, 1)
    lorry = box_on(*points_of(first)[-2:])
    messages = builders.mission_messages(Mission(map=grid_with(lorry), obstacles=[SHED, rectangle(*lorry)]))
    rig.deliver(topic, messages[topic])
    rig.settle()
    _, hold, path = rig.paths
    assert not hold.poses
    assert points_of(path)[0] == here
    assert set(passes(path, RING)) == EVERY - set(passed)
    assert distance(path, rectangle(*lorry)) >= CLEAR


def test_changes_behind_or_beside_the_drone_do_not_disturb_it(start):
    rig = start()
    path = rig.plan(replace(YARD, map=grid_with()))
    rig.fly_past(path, RING, 2)
    rig.deliver("map", builders.map_message(grid_with((25, 20, 30, 25))))
    rig.deliver("obstacles", builders.obstacles_message([rectangle(*box_on(*points_of(path)[:2]))]))
    rig.settle()
    assert (len(rig.paths), len(rig.reports)) == (1, 1)


def test_a_wall_that_creeps_into_path_after_path_is_given_more_room(start, monkeypatch):
    monkeypatch.setattr("turncost_planner.onboard.supervisor.decisions.SHORT_LIFE", math.inf)
    rig = start()
    rig.plan(Mission(hotspots=[Hotspot(55, 5)], map=grid_with((30, 0, 32, 20)), home=HOME))
    for top in (20.5, 21, 21.5):
        rig.deliver("map", builders.map_message(grid_with((30, 0, 32, top))))
        rig.settle()
    assert [bool(path.poses) for path in rig.paths] == [True, False, True, False, True]
    assert distance(rig.paths[-1], rectangle(30, 0, 32, 21.5)) >= CLEAR
    assert "clearance of 1.75 m" in rig.reports[-1]["warnings"][0]


def test_replans_leave_nothing_behind(start):
    """benchmarks/node_latency.py watches the whole process over 500 of them."""
    rig = start()
    rig.fly_past(rig.plan(replace(YARD, hotspots=RING[:2])), RING, 1)

    def objects_after(replans):
        for _ in range(replans):
            rig.paths.clear()
            assert rig.call("replan").success
            rig.wait_for_path()
        gc.collect()
        return sum(str(type(item).__module__).startswith("turncost_planner") for item in gc.get_objects())

    settled = objects_after(5)
    assert objects_after(100) < settled + 100


def test_a_path_with_no_way_round_is_not_left_latched(start, cleanup):
    rig = start()
    rig.fly_past(rig.plan(YARD), RING, 1)
    rig.deliver("obstacles", builders.obstacles_message([rectangle(0, 0, 9, 9)]))
    rig.settle()
    latecomer = cleanup.enter_context(PlannerClient(rig.node.get_namespace()))
    assert [len(path.poses) for path in latecomer.wait_until(lambda: latecomer.paths, "the latched path")] == [0]
    assert latecomer.wait_for_report()["code"] == "unreachable"


def test_an_obstacle_near_home_does_not_excuse_the_long_leg_there(start):
    """Home is within its clearance now, which allows a short way out and no more."""
    rig = start(orientations=0)
    rig.plan(Mission(hotspots=[Hotspot(50, 0)], home=(0, 0)))
    hedge = rectangle(-1, 0.2, 30, 1)
    rig.deliver("obstacles", builders.obstacles_message([hedge]))
    rig.settle()
    assert not rig.paths[1].poses


def test_a_home_within_the_clearance_does_not_make_every_change_a_blockage(start):
    rig, wall = start(), rectangle(3, 0, 4.7, 9)
    path = rig.plan(replace(YARD, obstacles=[wall]))
    rig.deliver("odom", builders.odometry_message(*box_on(*points_of(path)[:2], half=0)[:2]))
    rig.deliver("obstacles", builders.obstacles_message([wall, SHED]))
    rig.settle()
    assert len(rig.paths) == 1


def test_a_tour_without_a_home_is_replanned_from_the_drone_to_where_it_began(start):
    rig = start()
    first = rig.plan(replace(YARD, home=None))
    passed, here = rig.fly_past(first, RING, 2)
    assert rig.call("replan").success
    rig.settle()
    assert (points_of(rig.paths[-1])[0], points_of(rig.paths[-1])[-1]) == (here, points_of(first)[0])
    assert set(passes(rig.paths[-1], RING)) == EVERY - {passed[1]}


def test_new_hotspots_in_flight_withdraw_the_path_and_keep_the_ticks(start):
    rig = start()
    passed, here = rig.fly_past(rig.plan(YARD), RING, 2)
    hotspots = [Hotspot(12, 20), *RING]
    rig.deliver("hotspots", builders.hotspots_message(hotspots))
    rig.settle()
    _, hold, path = rig.paths
    assert not hold.poses and points_of(path)[0] == here
    assert set(passes(path, hotspots)) == set(range(6)) - {index + 1 for index in passed}


def test_after_the_last_route_only_new_hotspots_launch_the_drone_again(start):
    rig = start()
    path = rig.plan(YARD)
    rig.fly(points_of(path))
    rig.wait_until(lambda: (rig.status["state"], rig.status["visited"]) == ("finished", "5"), "the end")
    rig.deliver("obstacles", builders.obstacles_message([rectangle(*box_on(*points_of(path)[:2]))]))
    assert rig.set_parameters(turn_cost=3).successful
    rig.settle()
    assert [bool(path.poses) for path in rig.paths] == [True, False], "the blocked Path goes, and no new one comes"
    rig.deliver("hotspots", builders.hotspots_message(RING[:3]))
    rig.settle()
    assert sorted(passes(rig.paths[-1], RING)) == [0, 1, 2]


def test_cancel_ends_a_solve_and_the_next_request_is_served(start):
    rig = start(time_budget=ENDLESS)
    previews = rig.collect(Path, "path_preview", qos.reliable(10))
    rig.publish_mission(Mission(hotspots=crowd()))
    rig.wait_until(lambda: previews, "a preview")
    assert rig.call("cancel").success
    rig.settle()
    assert [path.poses for path in rig.paths] == [[]]
    assert [report["code"] for report in rig.reports] == ["cancelled"]
    assert rig.set_parameters(time_budget=0.3).successful and rig.call("replan").success
    assert len(set(passes(rig.wait_for_path(), crowd()))) == len(crowd())


def test_cancel_holds_a_flight_until_it_is_asked_to_go_on(start):
    rig = start()
    passed, here = rig.fly_past(rig.plan(YARD), RING, 1)
    assert rig.call("cancel").success
    rig.deliver("obstacles", builders.obstacles_message([]))
    assert rig.set_parameters(turn_cost=3).successful
    rig.settle()
    assert [bool(path.poses) for path in rig.paths] == [True, False]
    assert rig.call("replan").success
    path = rig.wait_for_path(after=2)
    assert points_of(path)[0] == here and set(passes(path, RING)) == EVERY - set(passed)


def test_bad_odometry_is_reported_once_and_no_path_starts_from_a_guess(start):
    rig = start()
    first = rig.plan(YARD)
    _, here = rig.fly_past(first, RING, 1)
    rig.refusal("odom", builders.odometry_message(math.nan, 0))
    rig.deliver("odom", builders.odometry_message(math.nan, 0))
    rig.deliver("obstacles", builders.obstacles_message([rectangle(*box_on(*points_of(first)[-2:]))]))
    rig.settle()
    assert ([bool(path.poses) for path in rig.paths], len(rig.reports)) == ([True, False], 2)
    rig.deliver("odom", builders.odometry_message(*here))
    assert points_of(rig.wait_for_path(after=2))[0] == here


def test_markers_show_each_fate_the_headings_and_the_inflated_obstacles(start):
    rig = start()
    arrays = rig.collect(MarkerArray, "markers", qos.latched())
    hotspots = [*RING, Hotspot(30, 23), Hotspot(14, 22, penalty=0.01)]
    passed, _ = rig.fly_past(rig.plan(replace(YARD, hotspots=hotspots, map=grid_with((44, 20, 48, 24)))), RING, 2)

    def newest():
        shown = {marker.ns: marker for marker in arrays[-1].markers if marker.action == Marker.ADD} if arrays else {}
        points = {name: [(point.x, point.y) for point in marker.points] for name, marker in shown.items()}
        return points if len(points.get("visited", ())) == 2 else None

    shown = rig.wait_until(newest, "the markers")
    assert set(shown["visited"]) == {(RING[index].x, RING[index].y) for index in passed}
    assert (shown["unreachable"], shown["skipped"], shown["home"]) == ([(30, 23)], [(14, 22)], [HOME])
    assert (len(shown["pending"]), len(shown["headings"])) == (3, 2 * len(RING))
    for low, high, expected in ((15, 41, (21, 39)), (41, 55, (43, 49))):
        across = [x for x, y in shown["inflated_obstacles"] if low < x < high and 10 < y < 40]
        assert (min(across), max(across)) == pytest.approx(expected, abs=0.15)
