"""Low obstacles through the planner node."""

import pytest

pytest.importorskip("rclpy")

from acceptance.missions import rectangle
from ros.rig import distance
from visualization_msgs.msg import Marker, MarkerArray

from turncost_planner import Hotspot, Mission, Polygon
from turncost_planner.ros.messages import builders
from turncost_planner.ros.messages.frames import UNMOVED
from turncost_planner.ros.messages.readers import read_marker

HEDGE = Polygon(rectangle(20, -30, 22, 30).exterior, height=2)


def solid(kind, x, z, thickness):
    marker = Marker(ns="solids", type=kind, pose=builders.pose_message(x, 0, 0, z))
    marker.scale.x, marker.scale.y, marker.scale.z = 2.0, 2.0, float(thickness)
    return marker


def test_the_height_of_a_marker_is_its_top_unless_it_is_flat():
    heights = [
        read_marker(solid(kind, 0, z, thickness), UNMOVED).height
        for kind, z, thickness in (
            (Marker.CUBE, 1, 2),
            (Marker.SPHERE, 5, 2),
            (Marker.CUBE, 1, 0),
            (Marker.CUBE, 0, 0.1),
        )
    ]
    assert heights == [2, 6, float("inf"), float("inf")]
    strips = builders.obstacles_message([HEDGE, Polygon(HEDGE.exterior)]).markers[1:]
    strips[0].scale.x = 0.5
    assert [read_marker(strip, UNMOVED).height for strip in strips] == [2, float("inf")]


def test_a_low_marker_is_flown_over_until_the_flight_is_lowered_and_never_landed_on(start):
    rig = start(altitude=5, headroom=3)
    assert distance(rig.plan(Mission([Hotspot(40, 0)], [HEDGE], home=(0, 0))), HEDGE) == 0
    assert rig.set_parameters(altitude=4).successful
    rig.settle()
    assert distance(rig.paths[-1], HEDGE) >= 1 - 1e-6
    rig.deliver("obstacles", MarkerArray(markers=[solid(Marker.CUBE, 0, 0.25, 0.5)]))
    rig.wait_until(lambda: rig.reports[-1].get("code") == "unreachable", "the refusal of home")
    assert not rig.paths[-1].poses
