"""The oracle and the validity check are themselves checked, on cases worked out on paper."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from acceptance.missions import random_mission, rectangle
from acceptance.oracle import optimum, optimum_between
from acceptance.validity import assert_valid
from turncost_planner import Grid, Hotspot, Mission, Plan, Pose, Route, Skipped

OUT_AND_BACK = Mission([Hotspot(10, 0)], home=(0, 0), turn_cost=1, orientations=2, clearance=0)
BOTH_SIDES = replace(OUT_AND_BACK, hotspots=[Hotspot(10, 0), Hotspot(-20, 0)])


@pytest.mark.parametrize(
    ("mission", "missed", "cost"),
    [
        (OUT_AND_BACK, 0, 20 + math.pi),
        (replace(OUT_AND_BACK, hotspots=[Hotspot(10, 0, penalty=5)]), 0, 5),
        (replace(OUT_AND_BACK, start=(4, 0, math.pi / 2)), 0, 16 + 1.5 * math.pi),
        (replace(OUT_AND_BACK, obstacles=[rectangle(9, -1, 11, 1)]), 1, 0),
        (BOTH_SIDES, 0, 60 + 2 * math.pi),
        (replace(BOTH_SIDES, range=45), 0, 60 + 2 * math.pi),
        (replace(BOTH_SIDES, range=45, max_routes=1), 1, 20 + math.pi),
        (replace(BOTH_SIDES, range=45, max_routes=1, start=(4, 0, math.pi), range_used=44), 2, 4),
        (Mission([Hotspot(0, 0), Hotspot(3, 1), Hotspot(1, 4)], distance_cost=0, orientations=0), 0, 17 * math.pi),
    ],
)
def test_oracle_agrees_with_arithmetic(mission, missed, cost):
    assert optimum(mission) == (missed, approx(cost))


def test_oracle_rounds_a_wall_by_its_corners():
    mission = replace(OUT_AND_BACK, obstacles=[rectangle(4, -3, 6, 3)], turn_cost=0)
    assert optimum(mission).cost == approx(2 * (5 + 2 + 5))
    # Each half leg is a tangent to the unit circle around a corner, then an arc up to the circle's top.
    rounded = 4 * (math.sqrt(24) + math.atan2(3, 4) + math.asin(1 / 5) + 1)
    low, high = optimum_between(replace(mission, clearance=1))
    assert 0.995 * rounded < low <= rounded <= high < 1.005 * rounded


def test_oracle_finds_free_headings_as_the_limit_of_many_orientations():
    mission = random_mission(0, count=5, home=True)
    free, fine = (optimum(replace(mission, orientations=count)).cost for count in (0, 32))
    assert free - 1e-9 <= fine <= free + 5 * mission.turn_cost * math.pi / 32


ROUTE = Route((Pose(0, 0, 0), Pose(10, 0, 0, 0), Pose(0, 0, math.pi)), 20 + math.pi, 20, math.pi)
PLAN = Plan("optimal", ROUTE.cost, ROUTE.cost, 20, math.pi, 0, 0, (ROUTE,), ())
SPECKLED = Grid([[False] * 14] * 2 + [[False] * 7 + [True] + [False] * 6] + [[False] * 14], 1.0, (-2, -2.5, 0))


def test_audit_accepts_a_true_plan():
    assert_valid(replace(OUT_AND_BACK, obstacles=[rectangle(4, 1, 6, 3)], clearance=1), PLAN)


@pytest.mark.parametrize(
    ("mission_change", "plan_change"),
    [
        ({"obstacles": [rectangle(4, -1, 6, 1)]}, {}),
        ({"obstacles": [rectangle(4, 0.9, 6, 3)], "clearance": 1}, {}),
        ({"obstacles": [rectangle(4, 0, 6, 1), rectangle(4, -1, 6, 0)]}, {}),
        ({"fence": rectangle(-1, -1, 9, 1)}, {}),
        ({"map": SPECKLED}, {}),
        ({"hotspots": [Hotspot(10, 0.1)]}, {}),
        ({"hotspots": [Hotspot(10, 0, headings=[1])]}, {}),
        ({"hotspots": [Hotspot(10, 0), Hotspot(5, 5)]}, {}),
        ({"hotspots": [Hotspot(10, 0), Hotspot(5, 5)]}, {"skipped": (Skipped(1, "penalty"),)}),
        ({"home": (0, 1)}, {}),
        ({"range": 23}, {}),
        ({"turn_cost": 2}, {}),
        ({}, {"lower_bound": 24}),
        ({}, {"lower_bound": 23}),
    ],
)
def test_audit_refuses_a_false_plan(mission_change, plan_change):
    with pytest.raises(AssertionError):
        assert_valid(replace(OUT_AND_BACK, **mission_change), replace(PLAN, **plan_change))
