"""Areas and lines through the planner node."""

import json
from itertools import pairwise

import pytest
import shapely

pytest.importorskip("rclpy")

from acceptance.missions import rectangle
from ros.rig import HOME, points_of
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from turncost_planner import Area, Line, Mission
from turncost_planner.ros.messages import builders, qos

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
    rig.wait_until(lambda: progress and json.loads(progress[-1].data)["swept"][0]["share"] > 0.2, "a share")
    assert json.loads(progress[-1].data)["swept"][0]["share"] < 0.9

    rig.fly(points_of(rig.paths[-1]), step=1.5)
    rig.wait_until(lambda: json.loads(progress[-1].data)["state"] == "finished", "the end")
    assert min(swept["share"] for swept in json.loads(progress[-1].data)["swept"]) >= 0.975
    rig.wait_until(
        lambda: markers and {marker.ns for marker in markers[-1].markers if marker.points} >= {"areas", "treated"},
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
