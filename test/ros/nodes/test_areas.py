"""Areas and lines through the planner node."""

import json
from itertools import pairwise

import pytest
import shapely

pytest.importorskip("rclpy")

from acceptance.missions import rectangle
from ros.rig import HOME, points_of
from std_msgs.msg import Bool, String
from visualization_msgs.msg import Marker, MarkerArray

from turncost_planner import Area, Line, Mission, NoSpray
from turncost_planner.ros.messages import builders, qos
from turncost_planner.ros.messages.frames import UNMOVED
from turncost_planner.ros.messages.marked_path import read_path

POND, DITCH = Area(rectangle(15, 10, 45, 26).exterior, id="pond"), Line([(50, 5), (55, 40)])


def treating_length(report):
    legs = (leg for route in report["routes"] for leg in pairwise(route["poses"]) if leg[0]["treating"])
    return sum(shapely.LineString([(pose["x"], pose["y"]) for pose in leg]).length for leg in legs)


def test_line_strips_are_swept_and_a_replan_leaves_out_what_is_treated(start):
    rig = start(swath=4)
    progress, markers = (
        rig.collect(String, "progress", qos.latched()),
        rig.collect(MarkerArray, "markers", qos.latched()),
    )
    rig.deliver("odom", builders.odometry_message(*HOME))
    path = rig.plan(Mission(areas=[POND], lines=[DITCH], home=HOME, swath=4))
    first = rig.reports[-1]
    assert [(swept["kind"], swept.get("id")) for swept in first["swept"]] == [("area", "pond"), ("line", None)]
    assert first["bound_scope"] == "passes" and min(swept["share"] for swept in first["swept"]) >= 0.98

    half = len(path.poses) // 2
    rig.fly(points_of(path)[: half + 1], step=1.5)
    flown = treating_length({"routes": [{"poses": first["routes"][0]["poses"][: half + 1]}]})
    assert rig.call("replan").success
    rig.settle()
    assert flown > 30 and treating_length(rig.reports[-1]) < treating_length(first) - flown + 12
    rig.wait_until(lambda: progress and json.loads(progress[-1].data)["swept"][0]["unconfirmed"] > 0.2, "a share")
    assert json.loads(progress[-1].data)["swept"][0]["unconfirmed"] < 0.9

    rig.fly(points_of(rig.paths[-1]), step=1.5)
    rig.wait_until(lambda: json.loads(progress[-1].data)["state"] == "finished", "the end")
    # Nobody has published the payload's state.
    last = json.loads(progress[-1].data)
    assert last["payload"] == "unknown" and all(swept["unconfirmed"] >= 0.975 for swept in last["swept"])
    assert [swept["share"] for swept in last["swept"]] == [0, 0]
    rig.wait_until(lambda: "not reported as treated" in rig.status["message"], "a warning")
    assert rig.status["payload"] == "unknown"
    rig.wait_until(
        lambda: markers and {marker.ns for marker in markers[-1].markers if marker.points} >= {"areas", "unconfirmed"},
        "markers",
    )


def test_areas_need_a_swath_and_line_strips(start):
    rig = start()
    assert "need a swath" in rig.refusal("areas", builders.areas_message([POND]))["message"]
    assert rig.set_parameters(swath=4).successful
    assert rig.wait_for_path().poses and rig.reports
    cube = MarkerArray(markers=[Marker(ns="odd", id=3, type=Marker.CUBE)])
    rig.settle()
    assert rig.refusal("areas", cube)["message"] == "areas: marker 'odd' 3: type 1 is not a line strip"


def test_area_files_are_read_with_the_swath_of_the_parameter(start, tmp_path):
    ring = [[8.5, 47.4], [8.5004, 47.4], [8.5004, 47.4002], [8.5, 47.4]]
    (tmp_path / "pond.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    report = start(area_files=str(tmp_path / "pond.geojson"), swath=5).wait_for_report()
    assert report["swept"][0]["share"] >= 0.98 and report["has_home"] is False


def test_no_spray_zones_of_files_and_of_the_topic_add_up_and_are_drawn(start, tmp_path):
    boxes = [(18, 12, 21, 15), (30, 20, 33, 23), (38, 12, 41, 15), (24, 28, 28, 31)]
    in_mission, in_file, on_topic, no_fly = (rectangle(*box).exterior for box in boxes)
    mission = {"areas": [{"exterior": POND.exterior}], "swath": 4, "home": {"x": HOME[0], "y": HOME[1]}}
    zones = {"no_spray": [{"exterior": in_mission}], "no_fly": [{"exterior": no_fly}], "hotspots": [{"x": 19, "y": 13}]}
    (tmp_path / "site.json").write_text(json.dumps(mission | zones))
    (tmp_path / "hives.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in in_file))
    rig = start(mission_file=str(tmp_path / "site.json"), no_spray_files=str(tmp_path / "hives.csv"), no_spray_buffer=1)
    markers, progress = (
        rig.collect(MarkerArray, "markers", qos.latched()),
        rig.collect(String, "progress", qos.latched()),
    )
    rig.wait_for_path()
    rig.deliver("no_spray", builders.no_spray_message([NoSpray(on_topic)]))
    rig.settle()
    assert [bool(path.poses) for path in rig.paths] == [True, False, True]

    points = read_path(rig.paths[-1], UNMOVED)
    legs = shapely.MultiLineString([(start[:2], end[:2]) for start, end in pairwise(points) if start.treating])
    # Half the swath and the margin, and the buffer for all but the no-fly zone.
    for corners, gap in ((in_mission, 3.5), (in_file, 3.5), (on_topic, 3.5), (no_fly, 2.5)):
        assert legs.distance(shapely.MultiPoint(corners)) >= gap - 1e-3
    assert min(point.leeway for point in points if point.treating and point.leeway is not None) >= 0.49
    assert [point.is_dry for point in points if point.hotspot] == [True]
    assert rig.reports[-1]["overspray"] == pytest.approx(
        legs.buffer(2).difference(shapely.Polygon(POND.exterior)).area, rel=0.03
    )
    rig.wait_until(lambda: progress and json.loads(progress[-1].data)["hotspots"][0]["reason"] == "dry", "the reason")

    def drawn():
        return [(p.x, p.y) for marker in markers[-1].markers if marker.ns == "no_spray" for p in marker.points]

    rig.wait_until(lambda: markers and (42, 15) in drawn() and (28, 31) in drawn(), "the zones with their buffers")
    rig.deliver("no_spray", builders.no_spray_message([NoSpray(on_topic)]))
    rig.settle()
    assert len(rig.paths) == 3


def test_a_zone_that_cannot_be_read_holds_the_drone_until_it_is_deleted(start):
    rig = start(swath=4)
    rig.plan(Mission(areas=[POND], home=HOME, swath=4))
    rig.deliver("no_spray", builders.no_spray_message([]))
    mesh = MarkerArray(markers=[Marker(ns="hives", type=Marker.MESH_RESOURCE)])
    assert "no_spray: marker 'hives' 0" in rig.refusal("no_spray", mesh)["message"]
    assert not rig.call("replan").success and not rig.paths[-1].poses
    rig.deliver("no_spray", builders.no_spray_message([]))
    assert rig.wait_for_path(after=2)


@pytest.mark.parametrize(
    ("height", "is_on", "is_treated"), [(2.0, True, True), (2.0, False, False), (17.0, True, False)]
)
def test_a_lane_is_treated_only_at_its_height_and_with_the_payload_on(start, height, is_on, is_treated):
    # Simulated time stands still, so no lease runs out however busy the machine is.
    rig = start(swath=4, use_sim_time=True)
    progress = rig.collect(String, "progress", qos.latched())
    rig.deliver("odom", builders.odometry_message(*HOME))
    path = rig.plan(Mission(lines=[Line([(10, 5), (50, 5)])], home=HOME, swath=4))
    rig.deliver("payload", Bool(data=is_on))
    rig.fly(points_of(path), z=height)
    rig.wait_until(
        lambda: progress and json.loads(progress[-1].data)["state"] == rig.status["state"] == "finished", "the end"
    )
    assert json.loads(progress[-1].data)["swept"][0]["share"] == pytest.approx(float(is_treated), abs=0.02)
    assert ("left untreated" in rig.status["message"]) != is_treated


def test_a_map_that_opens_more_of_a_pond_starts_a_replan(start):
    rig = start(swath=4)
    rig.plan(Mission(areas=[POND], obstacles=[rectangle(35, 5, 50, 30)], home=HOME, swath=4))
    assert rig.reports[-1]["swept"][0]["reachable"] < 0.8
    rig.deliver("obstacles", builders.obstacles_message([]))
    assert rig.wait_for_report(after=1, timeout=30)["swept"][0]["reachable"] == 1
