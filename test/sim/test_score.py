"""The judge of `make fly` must fail what deserves it."""

import numpy as np
import pytest

from turncost_planner import Hotspot, Mission, Polygon, Pose, plan
from turncost_planner.model.height_map import HeightMap
from turncost_planner.sim import simulated_flight
from turncost_planner.sim.firmware.platform import from_platform
from turncost_planner.sim.score import FIRMWARE, GAZEBO, score_flight

WALL = Polygon([(2, 1.5), (8, 1.5), (8, 3), (2, 3)])
MISSION = Mission(obstacles=[WALL], home=(0, 0), clearance=1.5)


def out_and_back(side=0.0):
    """Ten seconds east and back, bowed to the north by `side`, between two seconds on the ground."""
    time = np.linspace(-1, 11, 1201)
    x = np.clip(10 - 2 * np.abs(time - 5), 0, None)
    return np.column_stack([time, x, side * np.sin(x * np.pi / 10), 2.0 * (x > 0), np.where(time < 5, 0, np.pi)])


def test_a_good_flight_is_measured():
    score = score_flight(out_and_back(0.2), [Pose(5, 0, 0.1), Pose(5, 0, -3.1)], MISSION)
    assert not score.faults
    assert str(score) == "2/2 hotspots passed (worst 0.20 m, 6°), least clearance 1.30 m, flight time 10.0 s"


@pytest.mark.parametrize(
    ("track", "hotspot", "faults"),
    [
        (out_and_back(), Pose(5, 0.6, 0), ["missed a hotspot"]),
        (out_and_back(), Pose(5, 0, 0.3), ["missed a hotspot"]),
        (out_and_back(0.9), Pose(5, 0.9, 0), ["kept under 50% of its clearance"]),
        (out_and_back(1.3), Pose(5, 1.3, 0), ["collided", "kept under 50% of its clearance"]),
        (out_and_back()[:900], Pose(5, 0, 0), ["did not land at home"]),
    ],
)
def test_a_bad_flight_is_named(track, hotspot, faults):
    score = score_flight(track, [hotspot], MISSION)
    assert score.faults == faults and "FAILED" in str(score)


def test_a_home_within_the_clearance_is_no_fault():
    assert not score_flight(out_and_back(), [], Mission(obstacles=[WALL], home=(0, 0), clearance=9)).faults


@pytest.mark.parametrize(("north", "faults"), [(1.9, []), (2.1, ["missed a hotspot"])])
def test_a_hotspot_with_a_radius_is_judged_from_its_centre_at_any_heading(north, faults):
    mission = Mission([Hotspot(5, north)], home=(0, 0), radius=2)
    score = score_flight(out_and_back(), [Pose(5, north - 2, 1.5, 0)], mission)
    assert score.faults == faults and score.passes == (pytest.approx((north, 0)),)


def down_the_slope(off, *, is_treating=False):
    """A mission on ground that falls to the east, and a flight at its altitude but for `off` round the hotspot."""
    terrain = HeightMap(np.tile(100 - 0.5 * np.arange(-5, 25), (10, 1)), 1.0, (-5.5, -5.5, 0))
    mission = Mission([Hotspot(10, 0)], home=(0, 0), terrain=terrain, altitude=2, terrain_tolerance=0.5)
    track = out_and_back()
    track[:, 3] += -0.5 * track[:, 1] + off * (track[:, 1] > 8)
    return np.column_stack([track, np.full(len(track), is_treating)]), mission


@pytest.mark.parametrize(
    ("off", "faults"), [(-1.1, ["flew too low"]), (-0.9, []), (0, []), (0.9, []), (1.1, ["worked too high"])]
)
def test_heights_are_judged_against_the_corridor_even_below_home(off, faults):
    track, mission = down_the_slope(off)
    score = score_flight(track, [Pose(10, 0, 0, 0)], mission, FIRMWARE["ardupilot", "waypoints"])
    assert score.faults == faults and score.flight_time == pytest.approx(10, abs=0.02)
    assert score.heights == pytest.approx((max(-off, 0) - 0.5, off - 0.5, 2 + min(off, 0), 2), abs=0.01)


def test_the_picture_has_the_heights_as_they_were_flown(warm_planner, monkeypatch, tmp_path):
    track, mission = down_the_slope(-0.7)
    figures = []
    monkeypatch.setattr(simulated_flight, "save_figure", lambda figure, _: figures.append(figure))
    planned = plan(mission, work_limit=0.01)
    simulated_flight.SimulatedFlight.of(mission, [planned], track, GAZEBO).draw(tmp_path / "f.png")
    distances, heights = figures[0].axes[-1].lines[-1].get_data()
    assert distances[-1] == pytest.approx(20) and np.interp(10, distances, heights) == pytest.approx(1.3, abs=0.05)


@pytest.mark.parametrize("is_treating", [False, True])
def test_the_ceiling_counts_only_where_the_drone_works(is_treating):
    track, mission = down_the_slope(5, is_treating=is_treating)
    assert score_flight(track, [], mission).faults == (["worked too high"] if is_treating else [])


@pytest.mark.parametrize(("beyond", "faults"), [(0.9, []), (2.0, ["worked too high"])])
def test_beside_a_hotspot_only_a_treating_leg_has_a_ceiling(beyond, faults):
    track, mission = down_the_slope(0)
    track[:, 3] += 1.5 * (track[:, 1] > 7.5)
    track[:, 5] = (track[:, 1] > 6.1) & (track[:, 1] < 7 + beyond)
    assert score_flight(track, [Pose(7, 0, 0, 0)], mission).faults == faults


@pytest.mark.parametrize(("off", "faults"), [(-0.95, []), (-1.05, ["flew too low"]), (3, [])])
def test_px4_must_keep_half_the_altitude(off, faults):
    track, mission = down_the_slope(off)
    assert score_flight(track, [], mission, FIRMWARE["px4", "waypoints"]).faults == faults


def test_a_flight_from_a_platform_begins_and_ends_on_it():
    heights = np.array([0, 0, 4, 9, 12, 14, 6, 3, 13, 11, 8, 2, 0.0])
    track = from_platform(np.column_stack([np.arange(13.0), np.zeros((13, 2)), heights]), 10)
    assert track[:, 0].tolist() == list(range(8)) and track[:, 3].tolist() == [0, 2, 4, -4, -7, 3, 1, 0]
