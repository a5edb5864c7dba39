"""Whatever publishes to the node, and however, the result is a safe path or a clear refusal."""

import array
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
import shapely.affinity
from acceptance.missions import rectangle
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped, TransformStamped, Vector3
from nav_msgs.msg import OccupancyGrid, Path
from ros.rig import ENDLESS, HOME, RING, SHED, YARD, crowd, distance, grid_with, passes, points_of
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from turncost_planner import Hotspot, Mission, Polygon
from turncost_planner.ros.client import PlannerClient
from turncost_planner.ros.messages import builders, qos
from turncost_planner.ros.messages.frames import TF_TOPICS

WALL = (40, 0, 42, 20)
CLEAR = 1 - 1e-6


def test_publishers_of_every_kind_that_started_first_get_through_from_another_process(spawn, new_namespace, cleanup):
    source = cleanup.enter_context(PlannerClient(namespace := new_namespace()))
    messages = builders.mission_messages(replace(YARD, map=grid_with(WALL)))
    profiles = {"map": qos.latched, "obstacles": qos.latched, "home": qos.reliable, "hotspots": qos.best_effort}
    for topic, profile in profiles.items():
        source.publisher(topic, type(messages[topic]), profile()).publish(messages[topic])
    _, client = spawn(namespace, require_map=True)
    client.wait_until_ready()
    client.wait_until(lambda: {"received map", "received obstacles"} <= client.status.keys(), "the latched input")
    for topic in ("home", "hotspots"):
        client.wait_until(
            lambda topic=topic: source.publish(topic, messages[topic]) or f"received {topic}" in client.status, topic
        )
    path = client.wait_for_path()
    assert points_of(path)[0] == HOME and sorted(passes(path, RING)) == list(range(len(RING)))
    assert distance(path, rectangle(*WALL)) >= CLEAR


@pytest.mark.parametrize("profile", [qos.latched, qos.reliable, qos.best_effort])
def test_a_message_counts_once_whichever_subscriptions_hear_it(start, profile):
    rig = start()
    publisher = rig.publisher("hotspot_poses", type(builders.hotspot_poses_message([])), profile())
    rig.wait_until(publisher.get_subscription_count, "discovery")
    rig.deliver("hotspot_poses", builders.hotspot_poses_message(RING))
    rig.settle()
    assert sorted(set(passes(rig.paths[-1], RING))) == list(range(len(RING)))
    rig.wait_until(lambda: rig.status["state"] == "path_ready", "diagnostics")
    assert rig.status["received hotspot_poses"] == "1"


def test_planning_waits_for_the_map_and_says_so(start):
    rig = start(require_map=True)
    rig.deliver("hotspots", builders.hotspots_message(RING))
    rig.wait_until(lambda: rig.status["message"] == "waiting for map", "the reason")
    answer = rig.call("replan")
    assert (answer.success, answer.message, rig.paths) == (False, "waiting for map", [])
    rig.deliver("map", builders.map_message(grid_with(WALL)))
    assert distance(rig.wait_for_path(), rectangle(*WALL)) >= CLEAR


def test_repeated_input_neither_restarts_nor_starves_planning(start):
    rig = start(time_budget=1)
    messages = builders.mission_messages(Mission(hotspots=crowd(), map=grid_with(), obstacles=[SHED], home=HOME))

    def repeat():
        for topic, message in messages.items():
            rig.deliver(topic, message)
        return rig.paths

    rig.wait_until(repeat, "a path in spite of the repeats")
    repeat()
    rig.settle()
    assert (len(rig.paths), len(rig.reports)) == (1, 1)


def test_a_map_whose_walls_flicker_still_gives_a_path_that_clears_the_newest(start):
    """The wall grows and shrinks by a cell, just where the path hugs it."""
    rig, random, walls = start(require_map=True), np.random.default_rng(0), []
    rig.deliver("hotspots", builders.hotspots_message([Hotspot(30, 5), Hotspot(55, 5), Hotspot(30, 10)]))

    def flicker():
        walls.append((40, 0, 42, 20 + random.integers(2) / 2))
        speck = random.uniform(2, 50)
        rig.deliver("map", builders.map_message(grid_with(walls[-1], (speck, 47, speck + 0.5, 47.5))))
        return rig.paths and rig.paths[-1].poses

    rig.wait_until(flicker, "a path in spite of the changes")
    rig.settle()
    assert distance(rig.paths[-1], rectangle(*walls[-1])) >= CLEAR


def test_a_map_that_changes_during_a_long_solve_does_not_restart_it(start):
    rig, specks = start(time_budget=1, require_map=True), iter(range(10**6))
    rig.deliver("hotspots", builders.hotspots_message(crowd()))

    def change():
        y = 2 + next(specks) % 90 / 2
        rig.deliver("map", builders.map_message(grid_with((57, y, 57.5, y + 0.5))))
        return rig.paths

    assert len(set(passes(rig.wait_until(change, "a path")[0], crowd()))) == len(crowd())


def test_an_obstacle_that_comes_during_the_solve_is_avoided(start):
    rig = start(time_budget=2)
    previews = rig.collect(Path, "path_preview", qos.reliable(10))
    rig.publish_mission(Mission(hotspots=crowd(), obstacles=[rectangle(90, 90, 91, 91)]))
    first = rig.wait_until(lambda: previews or rig.paths, "a first tour")[0]
    rig.deliver("obstacles", builders.obstacles_message([SHED]))
    rig.settle()
    assert distance(first, SHED) == 0
    assert distance(rig.paths[-1], SHED) >= CLEAR


def cloud(rows, layout, step, *, big_endian=False, height=1, row_padding=0):
    """`layout` maps each field's name to its numpy type and offset."""
    order = ">" if big_endian else "<"
    formats, offsets = [order + kind for kind, _ in layout.values()], [offset for _, offset in layout.values()]
    points = np.zeros(len(rows), {"names": list(layout), "formats": formats, "offsets": offsets, "itemsize": step})
    for name in layout:
        points[name] = [row.get(name, 0) for row in rows]
    data = b"".join(row.tobytes() + b"\xff" * row_padding for row in points.reshape(height, -1))
    types = {"f4": PointField.FLOAT32, "f8": PointField.FLOAT64, "u2": PointField.UINT16}
    return PointCloud2(
        header=Header(frame_id="map"),
        height=height,
        width=len(rows) // height,
        fields=[PointField(name=name, offset=at, datatype=types[kind], count=1) for name, (kind, at) in layout.items()],
        is_bigendian=big_endian,
        point_step=step,
        row_step=len(data) // height,
        data=array.array("B", data),
    )


def test_clouds_of_every_layout(start):
    rig = start()
    layouts = [
        ({"x": ("f4", 0), "y": ("f4", 4), "z": ("f4", 8)}, 16, {}),
        ({"ring": ("u2", 0), "y": ("f8", 3), "x": ("f8", 13)}, 27, {}),
        ({"y": ("f4", 0), "x": ("f8", 8)}, 16, {"big_endian": True}),
        ({"x": ("f4", 0), "y": ("f4", 4)}, 8, {"height": 2, "row_padding": 5}),
    ]
    for shift, (layout, step, options) in enumerate(layouts):
        hotspots = [Hotspot(spot.x + shift, spot.y) for spot in RING]
        rows = [{"x": spot.x, "y": spot.y} for spot in hotspots]
        rows.insert(2, {"x": math.nan, "y": math.nan})
        rig.deliver("hotspots", cloud(rows, layout, step, **options))
        rig.settle()
        assert sorted(set(passes(rig.paths[-1], hotspots))) == list(range(len(RING))), layout


def test_penalties_come_from_the_cloud_and_nan_means_required(start):
    rig = start()
    rig.plan(Mission(hotspots=[Hotspot(500, 0), Hotspot(0, 500, 1), Hotspot(10, 1, 1000)], home=HOME))
    assert rig.reports[-1]["skipped"] == [{"hotspot": 1, "reason": "penalty"}]


def short_grid():
    message = builders.map_message(grid_with())
    message.data = message.data[:-1]
    return message


def changed(message, **fields):
    for name, value in fields.items():
        setattr(message, name, value)
    return message


def test_bad_input_is_refused_with_its_cause_and_the_next_request_is_served(start):
    rig = start()
    good = builders.mission_messages(replace(YARD, map=grid_with(), fence=rectangle(0, 0, 60, 50)))
    xy = {"x": ("f4", 0), "y": ("f4", 4)}
    mesh = Marker(ns="obstacles", id=7, type=Marker.MESH_RESOURCE)
    line = builders.geofence_message(SHED)
    line.polygon.points = line.polygon.points[:2]
    for topic, message in good.items():
        rig.deliver(topic, message)
    for topic, message, code, cause in [
        ("map", short_grid(), "bad_input", "12000 values, but data has 11999"),
        ("map", OccupancyGrid(), "bad_input", "at least one cell"),
        ("hotspots", cloud([{"x": 1}], {"x": ("f4", 0)}, 4), "bad_input", "needs the fields x and y"),
        ("hotspots", changed(cloud([{}], xy, 8), width=2), "bad_input", "do not fit 8 bytes"),
        ("hotspots", cloud([{"penalty": -1}], xy | {"penalty": ("f4", 8)}, 12), "bad_input", "point 0: penalty"),
        ("hotspots", cloud([{}] * 20_001, xy, 8), "too_large", "20,001 hotspots"),
        ("home", builders.home_message(math.nan, 0), "bad_input", "x must be finite"),
        ("geofence", line, "bad_input", "three different points"),
        ("obstacles", MarkerArray(markers=[mesh]), "bad_input", "marker 'obstacles' 7"),
    ]:
        rig.settle()
        report = rig.refusal(topic, message)
        assert (report["code"], rig.status["level"]) == (code, DiagnosticStatus.ERROR)
        assert report["message"].startswith(topic) and cause in report["message"]
        rig.settle()
        assert not rig.paths[-1].poses, "a path that cannot be vouched for is withdrawn"
        rig.deliver(topic, good[topic])
        rig.settle()
        assert sorted(passes(rig.paths[-1], RING)) == list(range(len(RING)))


def test_replan_goes_on_with_the_last_good_map_but_never_without_a_refused_obstacle(start):
    rig = start()
    rig.plan(replace(YARD, map=grid_with(WALL)))
    rig.refusal("map", short_grid())
    assert rig.call("replan").success
    rig.settle()
    assert distance(rig.paths[-1], rectangle(*WALL)) >= CLEAR
    assert "the newest map was refused" in rig.reports[-1]["warnings"][0]
    rig.refusal("obstacles", MarkerArray(markers=[Marker(ns="new", type=Marker.CUBE)]))
    rig.deliver("obstacles", MarkerArray(markers=[Marker(ns="other", action=Marker.DELETE)]))
    assert rig.call("replan").message == "waiting for valid obstacles"


def test_a_blocked_home_is_reported_and_planning_resumes_when_it_clears(start):
    rig = start()
    rig.publish_mission(replace(YARD, obstacles=[rectangle(0, 0, 9, 9)]))
    assert rig.wait_for_report()["code"] == "unreachable"
    rig.deliver("obstacles", builders.obstacles_message([]))
    assert points_of(rig.wait_for_path())[0] == HOME


@pytest.mark.parametrize("topic", ["map", "obstacles", "geofence", "home", "hotspots", "odom"])
def test_input_in_an_unknown_frame_is_refused_with_both_frames_named(start, topic):
    rig = start(frame_id="field")
    mission = replace(YARD, map=grid_with(), fence=rectangle(0, 0, 60, 50))
    foreign = builders.mission_messages(mission, "camera") | {"odom": builders.odometry_message(1, 1, frame="camera")}
    report = rig.refusal(topic, foreign[topic])
    assert report["code"] == "wrong_frame"
    assert "'camera'" in report["message"] and "'field'" in report["message"]
    assert not rig.call("replan").success
    assert not rig.paths


@pytest.mark.skipif(not TF_TOPICS, reason="tf2_ros is not installed, and no wheel has it")
def test_input_is_transformed_even_if_the_transform_comes_later(start):
    rig = start(require_map=True)
    rig.refusal("hotspots", builders.hotspots_message(RING, "camera"))
    rig.deliver("map", builders.map_message(grid_with(WALL), "camera"))
    transform = TransformStamped(header=Header(frame_id="map"), child_frame_id="camera")
    transform.transform.translation.x = 100.0
    transform.transform.rotation = builders.pose_message(0, 0, math.pi / 2).orientation
    rig.publish("/tf_static", TF_TOPICS["tf_static"](transforms=[transform]))
    path = rig.wait_for_path()
    assert path.header.frame_id == "map"
    assert len(set(passes(path, [Hotspot(100 - spot.y, spot.x) for spot in RING]))) == len(RING)
    assert distance(path, rectangle(80, 40, 100, 42)) >= CLEAR


@pytest.mark.skipif(not TF_TOPICS, reason="tf2_ros is not installed, and no wheel has it")
def test_transforms_are_dropped_when_simulated_time_jumps_back(start):
    rig = start(use_sim_time=True)
    for second, x in ((100, 10.0), (1, 20.0)):
        rig.set_clock(second)
        transform = TransformStamped(header=Header(frame_id="map"), child_frame_id="camera")
        transform.header.stamp.sec, transform.transform.translation.x = second, x
        heard = rig.planner.input_topics.received["tf"]
        rig.publish("/tf", TF_TOPICS["tf"](transforms=[transform]))
        rig.wait_until(lambda heard=heard: rig.planner.input_topics.received["tf"] > heard, "the transform")
    rig.deliver("hotspots", builders.hotspots_message(RING, "camera"))
    assert len(set(passes(rig.wait_for_path(), [Hotspot(spot.x + 20, spot.y) for spot in RING]))) == len(RING)


def test_cubes_cylinders_and_walls_are_obstacles_until_deleted(start):
    rig = start(orientations=0)
    size = Vector3(x=2.0, y=12.0, z=3.0)
    cube = Marker(id=1, type=Marker.CUBE, pose=builders.pose_message(15, 0, math.pi / 4), scale=size)
    round_size = Vector3(x=8.0, y=8.0, z=1.0)
    cylinder = Marker(id=2, type=Marker.CYLINDER, pose=builders.pose_message(30, 0), scale=round_size)
    wall = Marker(id=3, type=Marker.LINE_STRIP, points=[builders.point_message(42, y) for y in (-7, 7)])
    label = Marker(id=4, type=Marker.TEXT_VIEW_FACING)
    for marker in (cube, cylinder, wall, label):
        rig.deliver("obstacles", MarkerArray(markers=[marker]))
    path = rig.plan(Mission(hotspots=[Hotspot(50, 0)], home=(0, 0)))
    tilted = shapely.affinity.rotate(shapely.box(14, -6, 16, 6), 45)
    for shape in (tilted, shapely.Point(30, 0).buffer(4), shapely.LineString([(42, -7), (42, 7)])):
        assert distance(path, shape) >= CLEAR
    rig.deliver("obstacles", MarkerArray(markers=[Marker(id=id, action=Marker.DELETE) for id in (1, 2, 3)]))
    assert rig.call("replan").success
    rig.settle()
    assert points_of(rig.paths[-1]) == [(0, 0), (50, 0), (0, 0)]


def test_a_fence_and_a_courtyard_survive_the_trip_as_messages(start):
    rig = start()
    ring_wall = Polygon(rectangle(0, 0, 60, 50).exterior, [rectangle(2, 2, 58, 48).exterior])
    fence = Polygon([(-9, -9), (40, -9), (41, 20), (42, -9), (70, -9), (70, 60), (-9, 60)])
    path = rig.plan(Mission(hotspots=[*RING, Hotspot(65, 25)], obstacles=[ring_wall], fence=fence, home=HOME))
    assert rig.reports[-1]["skipped"] == [{"hotspot": 5, "reason": "unreachable"}]
    assert distance(path, shapely.LinearRing(fence.exterior)) >= CLEAR


def test_a_clicked_point_adds_a_hotspot_that_a_repeat_does_not_undo(start):
    rig = start()
    rig.plan(YARD)
    rig.deliver("clicked_point", PointStamped(point=builders.point_message(12, 20)))
    rig.deliver("hotspots", builders.hotspots_message(RING))
    rig.settle()
    assert sorted(passes(rig.paths[-1], [*RING, Hotspot(12, 20)])) == list(range(6))


def test_new_hotspots_supersede_a_running_solve(start):
    rig = start(time_budget=ENDLESS)
    previews = rig.collect(Path, "path_preview", qos.reliable(10))
    rig.publish_mission(Mission(hotspots=crowd()))
    rig.wait_until(lambda: previews, "a preview")
    assert rig.set_parameters(time_budget=0.5).successful
    rig.deliver("hotspots", builders.hotspots_message(RING))
    assert len(set(passes(rig.wait_for_path(), RING))) == len(RING)
    assert len(rig.paths) == 1


def test_no_hotspots_give_an_empty_plan(start):
    rig = start()
    assert not rig.plan(Mission(home=HOME)).poses
    assert (rig.reports[-1]["routes"], rig.reports[-1]["route"]) == ([], None)
