"""The final check is the last line of defence, so it is compared with plain shapely."""

import math

import numpy as np
import pytest
import shapely
from acceptance.missions import rectangle

from turncost_planner import Grid, Hotspot, Mission, Pose, Route, VerificationError
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.planning.verification import verified_plan


@pytest.mark.parametrize("clearance", [0, 0.2, 1.1])
def test_legs_on_a_rotated_grid_agree_with_shapely(clearance):
    random = np.random.default_rng(3)
    blocked = random.random((30, 40)) < 0.02
    rows, columns = np.nonzero(np.pad(blocked, 1, constant_values=True))
    cells = shapely.union_all(shapely.box(columns - 1, rows - 1, columns, rows))
    first = random.uniform(0, [40, 30], (2000, 2))
    last = np.clip(first + random.normal(0, 4, first.shape) * (random.random(first.shape) < 0.8), -0.5, [40.5, 30.5])
    expected = (
        shapely.distance(cells, shapely.convex_hull(shapely.multipoints(np.stack([first, last], 1)))) * 0.5 > clearance
    )
    turn = np.array([[math.cos(2), math.sin(2)], [-math.sin(2), math.cos(2)]])
    checker = CollisionChecker(grid=Grid(blocked, 0.5, (7, -3, 2)))
    clear = checker.clear(first * 0.5 @ turn + [7, -3], last * 0.5 @ turn + [7, -3], clearance)
    assert 100 < expected.sum() < 1900
    assert (clear == expected).all()


def test_only_the_leg_from_a_tight_home_may_break_the_clearance():
    checker = CollisionChecker([rectangle(1, -5, 3, 5)])
    assert checker.blocked_legs([(0.5, 0), (0, 0), (0, 9)], 1, exits=[(0.5, 0)]) == []
    assert checker.blocked_legs([(0.5, 0), (0.2, 0), (0, 9)], 1, exits=[(0.5, 0)]) == [1]
    assert checker.blocked_legs([(0.5, 0), (9, 0)], 1, exits=[(0.5, 0)]) == [0]


def test_a_leg_may_graze_a_wall_but_not_run_between_two_that_touch():
    house, neighbour = rectangle(0, 0, 4, 4), rectangle(1, 4, 3, 8)
    assert CollisionChecker([house]).clear((-1, 4), (5, 4), 0)[0]
    assert not CollisionChecker([house, neighbour]).clear((-1, 4), (5, 4), 0)[0]
    assert not CollisionChecker([house], fence=rectangle(-9, -9, 9, 4)).clear((-1, 4), (5, 4), 0)[0]


@pytest.mark.parametrize(
    ("poses", "cause"),
    [
        ([Pose(0, 0, 0, 0), Pose(9, 0, 0, 1)], "clearance"),
        ([Pose(0, 0, 0, 0), Pose(math.nan, 0, 0)], "clearance"),
        ([Pose(0, 0, 0, 0), Pose(0, 1, 0, 1)], "misses hotspot 1"),
        ([Pose(0, 0, 0, 0)], "each hotspot once"),
    ],
)
def test_a_faulty_plan_is_withheld(poses, cause):
    mission = Mission([Hotspot(0, 0), Hotspot(9, 0)], [rectangle(4, -1, 5, 1)])
    with pytest.raises(VerificationError, match=cause):
        verified_plan(mission, CollisionChecker.of(mission), [Route(tuple(poses), 0, 0, 0)], [])
