"""Hotspots with a radius through the planner node."""

import json
import math

import numpy as np
import pytest
import shapely
from acceptance.missions import rectangle
from ros.rig import points_of
from visualization_msgs.msg import MarkerArray

from turncost_planner import Hotspot, InputError, Mission
from turncost_planner.formats.plan_file import plan_from_json
from turncost_planner.ros.messages import builders, qos
from turncost_planner.ros.messages.frames import UNMOVED
from turncost_planner.ros.messages.marked_path import read_path
from turncost_planner.ros.messages.readers import read_cloud

SPOTS = [Hotspot(20, 4), Hotspot(40, -4, radius=6), Hotspot(60, 3, radius=0), Hotspot(30, 30, radius=0.2)]


def gaps(path, hotspots):
    line = shapely.LineString(points_of(path))
    return [line.distance(shapely.Point(spot.x, spot.y)) for spot in hotspots]


def test_a_cloud_carries_radii_and_a_bad_one_is_refused_by_its_point():
    assert list(read_cloud(builders.hotspots_message(SPOTS), UNMOVED)) == SPOTS
    cloud = builders.hotspots_message(SPOTS)
    for bad in (-1.0, math.inf):
        np.frombuffer(cloud.data, "<f8")[9] = bad
        with pytest.raises(InputError, match=r"point 1.*radius"):
            read_cloud(cloud, UNMOVED)


def test_the_path_keeps_the_margin_within_each_radius_and_says_where_it_cannot(start):
    rig = start(radius=3)
    markers = rig.collect(MarkerArray, "markers", qos.latched())
    # The shed and its clearance leave the outer 0.3 m of the last disc free.
    hotspots, shed = [*SPOTS, Hotspot(0, 40, radius=4)], rectangle(-2.7, 37.3, 2.7, 42.7)
    path = rig.plan(Mission(hotspots, [shed], home=(0, 0)))
    assert all(gap <= most + 1e-6 for gap, most in zip(gaps(path, hotspots), (2.5, 5.5, 0, 1e-3, 3.75), strict=True))
    report = rig.reports[-1]
    assert (report["status"], plan_from_json(json.dumps(report)).bound_scope) == ("feasible", "margin")
    too_small, hemmed_in = (warning for warning in report["warnings"] if "may miss" in warning)
    assert "hotspot 3" in too_small and "aims at the centre" in too_small and "hotspot 4" in hemmed_in
    assert sorted(point.any_heading for point in read_path(path, UNMOVED) if point.hotspot) == [False, *[True] * 4]

    def rims():
        return [(p.x, p.y) for marker in markers[-1].markers if marker.ns == "discs" for p in marker.points]

    rig.wait_until(lambda: markers and rims(), "the discs")
    assert {round(min(math.dist(p, (s.x, s.y)) for s in hotspots), 6) for p in rims()} == {3, 6, 0.2, 4}


def test_it_ticks_off_at_the_larger_radius_and_keeps_radii_across_replans_and_restarts(start, tmp_path):
    file, mission = tmp_path / "state.json", Mission(SPOTS, home=(0, 0))
    rig = start(radius=3, state_file=str(file))
    rig.plan(mission)
    rig.fly([(0, 0), (20, 0.9), (40, 1.9), (60, 2.1)], z=2.0)
    assert rig.call("replan").success
    rig.settle()
    assert rig.reports[-1]["visited"] == [1, 2] and 0.5 < gaps(rig.paths[-1], SPOTS)[0] <= 2.5 + 1e-6
    rig.wait_until(lambda: file.exists() and json.loads(file.read_text())["visited"] == [1, 2], "the state file")
    saved = file.read_text()
    assert json.loads(saved)["radii"] == [3, 6, 0, 0.2]

    (file := tmp_path / "copy.json").write_text(saved)
    rig = start(radius=3, state_file=str(file))
    rig.deliver("odom", builders.odometry_message(60, 2.1, z=2.0))
    rig.plan(Mission([SPOTS[0], Hotspot(40, -4, radius=5), *SPOTS[2:]], home=(0, 0)))
    assert rig.reports[-1]["visited"] == [2]
