"""The judge of `make fly` must fail what deserves it."""

import numpy as np
import pytest

from turncost_planner import Mission, Polygon, Pose
from turncost_planner.sim.score import score_flight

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
