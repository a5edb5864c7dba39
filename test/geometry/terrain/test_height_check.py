import math
from dataclasses import replace

import numpy as np
import pytest
from acceptance.height_validity import height_map

from turncost_planner import Hotspot, Mission, Polygon, VerificationError, plan
from turncost_planner.autopilot import timing
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.geometry.terrain.height_check import HeightChecker
from turncost_planner.geometry.terrain.lifting import with_fitted_heights
from turncost_planner.model.result import Pose

LEVEL = height_map(lambda x, y: 50.0)
# One cell, whose centre is at (40.5, 0.5), stands 3 m above the rest.
KNOLL = height_map(lambda x, y: 50 + 3.0 * (np.hypot(x - 40.5, y - 0.5) < 0.1))


def breach(z=(5, 5), treating=False, hotspot=None, slack=0.0, **keys):
    mission = Mission([Hotspot(100, 0.5)], **{"home": (0, 0), "altitude": 5, "terrain": LEVEL, **keys})
    poses = [Pose(0, 0.5, 0, None, treating, z[0]), Pose(100, 0.5, 0, hotspot, False, z[1])]
    checker = HeightChecker(mission)
    return checker.breach_of(poses, checker.datum(poses[0]), slack)


def test_one_high_cell_in_the_middle_of_a_leg_is_found():
    found = breach(terrain=KNOLL)
    assert found.is_too_low and (found.leg, found.x, found.metres) == pytest.approx((0, 40.5, 2), abs=0.4)
    assert breach(terrain=KNOLL, slack=2) is None and breach(z=(7, 7), terrain=KNOLL) is None


def test_the_ceiling_is_low_only_at_work():
    assert breach(z=(9, 9)) is None
    assert str(breach(z=(5, 9), treating=True)) == "3.00 m too high at (100.00, 0.50)"
    assert breach(z=(9, 7), hotspot=0).metres == pytest.approx(1)
    assert breach(z=(121, 5)).metres == pytest.approx(1)


def test_the_surface_and_low_obstacles_get_their_headroom():
    assert breach(surface=KNOLL, headroom=2) is None
    assert breach(surface=KNOLL, headroom=4).metres == pytest.approx(2, abs=0.4)
    shed = Polygon([(40, 1), (42, 1), (42, 41), (40, 41)], height=2)
    slope = height_map(lambda x, y: y / 10)
    assert breach(obstacles=[shed], headroom=1, terrain=slope).metres == pytest.approx(4.1 + 2 + 1 - 5, abs=1e-3)


def test_unknown_ground_and_a_height_that_is_no_number_are_breaches():
    hole = height_map(lambda x, y: np.where(abs(x - 40.5) < 0.1, np.nan, 0))
    assert "unknown height" in str(breach(terrain=hole, z=(100, 100)))
    assert breach(z=(5, math.nan)).metres == math.inf


def test_a_plan_whose_heights_are_wrong_is_withheld(monkeypatch):
    monkeypatch.setattr(timing, "with_fitted_heights", lambda poses, *_: [replace(pose, z=5.0) for pose in poses])
    with pytest.raises(VerificationError, match="too low"):
        plan(Mission([Hotspot(100, 0.5)], home=(0, 0.5), altitude=5, terrain=KNOLL), work_limit=0.01)


def test_a_refit_may_begin_at_the_height_of_the_drone_but_not_below_the_floor():
    corridor = Corridor(Mission([Hotspot(100, 0)], home=(0, 0), altitude=5, terrain=LEVEL))
    poses = [Pose(0, 0, 0, z=9.0), Pose(100, 0, 0, 0, z=9.0)]
    assert [pose.z for pose in with_fitted_heights(poses, corridor, first_z=17)] == pytest.approx([17, 5])
    assert with_fitted_heights(poses, corridor, first_z=1)[0].z == pytest.approx(4)
