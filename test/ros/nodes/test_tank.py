"""The tank and spot doses over DDS."""

import pytest
from nav_msgs.msg import Path
from ros.rig import points_of
from std_msgs.msg import Header

from turncost_planner import Hotspot, Mission
from turncost_planner.onboard.path_points import PathPoint
from turncost_planner.ros.messages.frames import UNMOVED
from turncost_planner.ros.messages.marked_path import marked_path, read_path

BASINS = [Hotspot(30, 0, spot_dose=0.6), Hotspot(30, 20, spot_dose=0.3), Hotspot(-30, 0), Hotspot(-30, 20, spot_dose=0)]


def releases(path: Path):
    return sorted(point.release for point in read_path(path, UNMOVED) if point.hotspot)


def test_a_replan_knows_what_has_been_released_and_next_route_refills(start):
    rig = start(tank=1.0, spot_dose=0.5, flow=6.0)
    rig.plan(Mission(hotspots=BASINS, home=(0, 0)))
    report, first = rig.reports[-1], rig.paths[-1]
    assert sorted(route["load"] for route in report["routes"]) == pytest.approx([0.5, 0.9]) and report["flow"] == 6
    assert releases(first) in ([3, 6], [0, 5])
    rig.fly(points_of(first)[:3], step=10)
    assert rig.call("replan").success
    rig.settle()
    assert rig.reports[-1]["load_used"] == pytest.approx(report["routes"][0]["load"])
    assert not any(releases(rig.paths[-1]))
    rig.fly(points_of(rig.paths[-1]), step=10)
    assert rig.call("next_route").success
    rig.settle()
    assert rig.reports[-1]["load_used"] == 0 and sorted(releases(first) + releases(rig.paths[-1])) == [0, 3, 5, 6]


def test_a_path_carries_the_seconds_of_each_release_and_an_absurd_one_is_not_believed():
    points = [
        PathPoint(0, 0, 4),
        *(PathPoint(9, y, 4, hotspot=True, release=s) for y, s in enumerate((None, 0, 12.34))),
    ]
    path = marked_path(points, Header())
    assert read_path(path, UNMOVED) == points
    path.poses[-1].header.stamp.sec += 10**6
    assert not any(point.hotspot for point in read_path(path, UNMOVED))
