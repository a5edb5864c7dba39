"""A terrain through the planner node: its files, its datum, and what counts as done above it."""

import json
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rasterio")

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Float64
from visualization_msgs.msg import Marker, MarkerArray

from turncost_planner import Hotspot, Mission
from turncost_planner.ros.messages import builders, qos

SPOTS = [Hotspot(40, 0), Hotspot(60, 30), Hotspot(-30, 20)]
SITE = Mission(SPOTS, home=(0, 0))


def height(x, y):
    """A slope with a ridge on it. Its bends are at the centres of cells, so the raster has it exactly."""
    return 500 + 0.2 * x + np.maximum(5 - np.abs(x - 20) / 2, 0) - 0.1 * y


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    file, (xs, ys) = tmp_path_factory.mktemp("terrain") / "hills.asc", np.mgrid[-100:701:10, 100:-101:-10]
    header = "ncols 81\nnrows 21\nxllcenter -100\nyllcenter -100\ncellsize 10"
    np.savetxt(file, height(xs, ys).T, "%.3f", header=header, comments="")
    return str(file)


def plan(rig, mission):
    seen = len(rig.paths)
    rig.publish_mission(mission)
    rig.wait_for_path(seen)
    rig.settle()
    return rig.paths[-1]


def above_ground(path, datum=500):
    points = [(each.pose.position.x, each.pose.position.y, each.pose.position.z) for each in path.poses]
    x, y, z = np.linspace(points[:-1], points[1:], 50).reshape(-1, 3).T
    return z + datum - height(x, y)


def test_the_path_follows_the_ground_and_its_datum_stays_when_home_moves(start, hills):
    rig = start(terrain=hills, altitude=6)
    ground = rig.collect(Float64, "ground_z", qos.latched())
    rig.deliver("odom", builders.odometry_message(0, 0))
    assert above_ground(plan(rig, SITE)).min() >= 5 - 0.01 and rig.reports[-1]["datum"] == pytest.approx(500)
    # Too high over the first hotspot, and then at the altitude over the second.
    rig.fly([(0, 0), (40, 0), (60, 15)], z=20.0)
    rig.fly([(60, 15), (60, 30), (60, 33)], z=15.0)
    rig.wait_until(lambda: ground and ground[-1].data == pytest.approx(8.7, abs=0.06), "the ground")
    rig.deliver("odom", builders.odometry_message(60, 33, z=24.0))
    path = plan(rig, replace(SITE, home=(-40, 0)))
    assert rig.reports[-1]["visited"] == [1] and rig.reports[-1]["datum"] == pytest.approx(500)
    assert above_ground(path).min() >= 5 - 0.01 and path.poses[0].pose.position.z == pytest.approx(24)
    assert [pose["z"] for pose in rig.reports[-1]["routes"][0]["poses"]] == [p.pose.position.z for p in path.poses]
    # A hotspot far beyond what was read at first.
    path = plan(rig, Mission([*SPOTS, Hotspot(650, 0)], home=(-40, 0)))
    assert above_ground(path).min() >= 5 - 0.01 and not rig.reports[-1]["skipped"]


def test_without_a_home_the_datum_is_where_the_drone_stood_even_after_a_restart(start, hills, tmp_path):
    file, datum = tmp_path / "state.json", height(-10, 0)
    rig = start(terrain=[hills], altitude=6, state_file=str(file))
    rig.deliver("odom", builders.odometry_message(-10, 0))
    assert above_ground(plan(rig, Mission(SPOTS)), datum).min() >= 5 - 0.01
    rig.wait_until(lambda: file.exists() and json.loads(file.read_text())["datum"] == [-10, 0], "the state file")
    (copy := tmp_path / "copy.json").write_text(file.read_text())

    rig = start(terrain=hills, altitude=6, state_file=str(copy))
    rig.deliver("odom", builders.odometry_message(50, 10, z=17.0))
    path = plan(rig, Mission(SPOTS))
    assert above_ground(path, datum).min() >= 5 - 0.01 and rig.reports[-1]["datum"] == pytest.approx(datum)


def test_a_low_obstacle_that_reaches_into_the_path_from_a_slope_is_climbed_over(start, hills):
    rig = start(terrain=hills, altitude=6, headroom=1)
    plan(rig, Mission([Hotspot(90, 0)], home=(0, 0)))
    # A hedge of 3 m across the route. Its level top counts from its upper end, where the ground is at z = 18.
    hedge = Marker(ns="hedge", type=Marker.CUBE, pose=builders.pose_message(60, 0, 0, 13))
    hedge.scale.x, hedge.scale.y, hedge.scale.z = 2.0, 120.0, 16.0
    rig.deliver("obstacles", MarkerArray(markers=[hedge]))
    path = rig.wait_for_path(1)
    assert not rig.paths[1].poses
    x, y, z = np.array([(each.pose.position.x, each.pose.position.y, each.pose.position.z) for each in path.poses]).T
    out = slice(x.argmax() + 1)
    assert np.abs(y).max() < 1e-6 and np.interp([58, 62], x[out], z[out]).min() >= 22 - 0.01


def test_bad_rasters_are_named_and_can_be_mended(start, hills, tmp_path):
    rig = start()
    answer = rig.set_parameters(terrain=str(tmp_path / "absent.tif"))
    assert not answer.successful and "absent.tif" in answer.reason
    assert "needs a terrain" in rig.set_parameters(surface=hills).reason
    rig.plan(SITE)
    (junk := tmp_path / "junk.tif").write_text("no raster")
    assert rig.set_parameters(terrain=str(junk)).successful
    rig.wait_until(lambda: "junk.tif" in rig.status["message"], "the error on /diagnostics")
    rig.settle()
    assert (rig.status["level"], rig.status["code"]) == (DiagnosticStatus.ERROR, "bad_input") and not rig.paths[
        -1
    ].poses
    seen = len(rig.paths)
    assert rig.set_parameters(terrain="", transit_altitude=4).successful
    assert {round(each.pose.position.z, 6) for each in rig.wait_for_path(seen).poses} >= {2, 4}
