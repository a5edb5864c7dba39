"""The marks in a Path, and the plan on `report` that stands in for them."""

import json

import pytest
from builtin_interfaces.msg import Time
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from turncost_planner import Pose
from turncost_planner.onboard.path_points import PathPoint
from turncost_planner.ros.messages.builders import path_message
from turncost_planner.ros.messages.frames import UNMOVED
from turncost_planner.ros.messages.marked_path import is_marked, marked_path, read_path
from turncost_planner.ros.messages.reported_plan import ReportedPlan

POINTS = [
    PathPoint(0, 0, 2),
    PathPoint(5, 0, 3, treating=True, leeway=0.45),
    PathPoint(9, 0, 4, hotspot=True, treating=True, leeway=0.0),
    PathPoint(9, 9, 5, hotspot=True),
    PathPoint(0, 9, 6, hovers=True),
]


def test_marks_survive_the_wire_and_leave_places_frames_and_seconds_alone():
    sent = marked_path(POINTS, Header(frame_id="map", stamp=Time(sec=12, nanosec=345)))
    path = deserialize_message(serialize_message(sent), Path)
    assert read_path(path, UNMOVED) == POINTS and path.header.stamp.nanosec == 345
    assert {(stamped.header.frame_id, stamped.header.stamp.sec) for stamped in path.poses} == {("map", 12)}
    assert path.poses[1].header.stamp.nanosec == 7304502


@pytest.mark.parametrize("nanosec", [0, 7304502, 7304510, 999_999_999])
def test_a_path_with_one_stamp_for_all_poses_is_never_taken_for_a_marked_one(nanosec):
    path = path_message([Pose(0, 0, 0), Pose(9, 0, 0)], 2.0, Header(stamp=Time(nanosec=nanosec)))
    assert not is_marked(path) and not any(point.has_work for point in read_path(path, UNMOVED))


def test_a_path_that_is_restamped_or_has_lost_its_beginning_has_no_marks():
    path = marked_path([PathPoint(1, 1, 2), *POINTS], Header(stamp=Time(nanosec=7304502)))
    assert read_path(path, UNMOVED)[1:] == POINTS
    assert not is_marked(Path(header=path.header, poses=path.poses[2:])) and not is_marked(Path(poses=path.poses))


@pytest.mark.parametrize("has_dry_zones", [False, True])
def test_a_report_tells_the_purposes_of_its_route_or_the_rest_of_it_despite_rounding(has_dry_zones):
    poses = [Pose(0, 0, 0), Pose(5, 0, 0, treating=True), Pose(9, 0, 0, hotspot=3), Pose(0, 0, 0)]
    plan = ReportedPlan(json.dumps({"routes": [{"poses": list(map(vars, poses))}], "has_dry_zones": has_dry_zones}))

    def purposes(*xs):
        points = plan.points_of(path_message([Pose(x, 1e-9, 0) for x in xs], 2.0, Header()))
        assert all(point.is_dry == has_dry_zones for point in points or ())
        return points and [(point.treating, point.hotspot) for point in points]

    assert purposes(0, 5, 9, 0) == [(False, False), (True, False), (False, True), (False, False)]
    assert purposes(7, 9, 0) == [(True, False), (False, True), (False, False)]
    assert purposes(0, 5, 9.1, 0) is None and purposes() is None and purposes(1, 0, 5, 9, 0) is None


@pytest.mark.parametrize(
    "report", ["", "[]", '{"status": "error"}', '{"routes": [7]}', '{"routes": [{"poses": [{}]}]}']
)
def test_a_report_without_a_plan_is_refused(report):
    with pytest.raises(ValueError):
        ReportedPlan(report)
