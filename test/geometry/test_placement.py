"""Regions of free space, and the points in them that stand for hotspots and home."""

import math
from random import Random

import numpy as np
import pytest
import shapely
from acceptance.awkward_missions import SIDE, awkward_world, roomy_parts
from acceptance.missions import rectangle
from acceptance.validity import assert_valid
from pytest import approx

from turncost_planner import Grid, Hotspot, LimitError, Mission, Polygon, UnreachableError, plan
from turncost_planner.planning.problem import free_space_of

pytestmark = pytest.mark.usefixtures("warm_planner")


def checked_plan(mission):
    result = plan(mission, work_limit=0.03)
    assert_valid(mission, result)
    return result


def yard(left, bottom, side):
    inside = rectangle(left + 1, bottom + 1, left + side - 1, bottom + side - 1)
    return Polygon(rectangle(left, bottom, left + side, bottom + side).exterior, [inside.exterior])


def part_of_each(parts, points):
    holds = np.array([shapely.contains_xy(part, *points.T) for part in parts])
    return np.where(holds.any(axis=0), holds.argmax(axis=0), -1)


def assert_regions_lie_between_buffers(mission, points):
    """Points joined at a larger clearance share a label, and those apart at a smaller one do not."""
    roomy = part_of_each(roomy_parts(mission, 0.001), points)
    points, roomy = points[roomy >= 0], roomy[roomy >= 0]
    tight = part_of_each(roomy_parts(mission, -0.001 if mission.clearance else 1e-6), points)
    labels = free_space_of(mission, lambda: None).regions.labels(points)
    for finer, coarser in ((roomy, labels), (labels, tight)):
        assert len(set(zip(finer, coarser, strict=True))) == len(set(finer))
    return len(set(labels))


@pytest.mark.parametrize("seed", range(40))
def test_regions_among_awkward_obstacles(seed):
    points = np.random.default_rng(seed).integers(0, 2 * SIDE, (400, 2)) / 2
    assert assert_regions_lie_between_buffers(awkward_world(Random(seed)), points) >= 1


@pytest.mark.parametrize(("density", "clearance"), [(0.45, 0), (0.12, 0.6), (0.08, 1.1), (0.025, 2.4)])
def test_regions_of_a_map_that_has_fallen_into_pieces(density, clearance):
    random = np.random.default_rng(0)
    mission = Mission(map=Grid(random.random((60, 60)) < density, 1.0, (10, -10, 0.4)), clearance=clearance)
    assert assert_regions_lie_between_buffers(mission, random.uniform(-15, 70, (8000, 2))) > 2


@pytest.mark.parametrize("depth", [0.2, 1.5, 6])
def test_home_in_a_doorway_leaves_towards_the_hotspots(depth):
    """The door is too narrow to fly through, and the room behind it is nearer."""
    room = [(0, 0), (4.2, 0), (4.2, depth), (1, depth), (1, 19), (9, 19), (9, depth), (5.8, depth), (5.8, 0)]
    walls = Polygon([*room, (10, 0), (10, 20), (0, 20)])
    for hotspot in (Hotspot(5, -20), Hotspot(5, 15)):
        assert not checked_plan(Mission([hotspot], [walls], home=(5, 0.9 * depth))).skipped


def test_home_by_a_wall_does_not_leave_through_a_slit():
    walls = [rectangle(-20, 0, -0.05, 3), rectangle(0.05, 0, 20, 3)]
    mission = Mission([Hotspot(0, 10)], walls, rectangle(-20, -20, 20, 20), home=(0, -0.8))
    assert [skip.reason for skip in checked_plan(mission).skipped] == ["unreachable"]


@pytest.mark.parametrize("clearance", [0, 1])
def test_a_home_in_the_wall_that_two_houses_share_is_refused(clearance):
    terrace = [rectangle(0, 0, 4, 4), rectangle(0, 4, 4, 8)]
    with pytest.raises(UnreachableError, match="inside an obstacle"):
        plan(Mission([Hotspot(20, 4)], terrace, home=(3, 4), clearance=clearance), work_limit=0.05)


def test_a_home_on_a_wall_does_not_leave_where_two_corners_touch():
    """Its wall leads straight to the pinch, and the yard has no other way out."""
    yard = Polygon([(0, 0), (9, 0), (9, 9), (-9, 9), (-9, -9), (0, -9)], [[(-6, 0), (0, 0), (0, 6), (-6, 6)]])
    shed = rectangle(-6, 0, -3, 6)
    mission = Mission([Hotspot(9, -9), Hotspot(-1.5, 3)], [yard, shed], home=(-0.2, 0))
    assert [skip.hotspot for skip in plan(mission, work_limit=0.05).skipped] == [0]


def test_a_start_in_a_doorway_leaves_towards_home():
    walls = [rectangle(-20, 0, -0.8, 1), rectangle(0.8, 0, 20, 1)]
    mission = Mission([], walls, rectangle(-20, -20, 20, 20), home=(0, -10), start=(0, 0.9, 0))
    assert checked_plan(mission).length == approx(10.9)


@pytest.mark.parametrize("problem", ["tour", "cycle_cover"])
def test_reach_takes_the_side_of_a_wall_that_has_the_other_hotspots(problem):
    hotspots = [Hotspot(1.3, 6), Hotspot(22.4, 6), Hotspot(-9, 0)]
    assert not checked_plan(Mission(hotspots, [yard(0, 0, 12), yard(20, 0, 12)], reach=4, problem=problem)).skipped


def test_a_cover_calls_a_hotspot_over_the_wall_to_one_that_is_alone():
    hotspots = [Hotspot(6, 6), Hotspot(-1.5, 6), Hotspot(-9, 0), Hotspot(-9, 12)]
    result = checked_plan(Mission(hotspots, [yard(0, 0, 12)], reach=4, problem="cycle_cover"))
    assert (len(result.routes), result.skipped) == (2, ())


@pytest.mark.parametrize("seed", range(20))
def test_a_point_where_two_clearances_meet_has_its_legs(seed):
    """The two posts stand too close to pass between, and the hotspots are in the nooks on either side."""
    random = Random(seed)
    gap, clearance = random.uniform(0.1, 1.999), random.choice([0.3, 1, 7])
    half, turn = gap * clearance / 2, complex(math.cos(seed), math.sin(seed))

    def turned(x, y):
        return (complex(x, y) * turn).real, (complex(x, y) * turn).imag

    posts = [
        Polygon([turned(side * x, y) for x, y in [(half, 0), (half + 9, 0.1), (half + 9, -0.1)]]) for side in (1, -1)
    ]
    nooks = [Hotspot(*turned(0, side * math.sqrt(clearance**2 - half**2))) for side in (1, -1)]
    result = checked_plan(Mission(nooks, posts, clearance=clearance, reach=0.5, home=(40, 40)))
    assert (result.skipped, result.status) == ((), "optimal")


def test_what_lies_outside_the_fence_counts_for_no_limit_and_makes_no_walls():
    town = [rectangle(3.0 * x, 3.0 * y, 3.0 * x + 1, 3.0 * y + 1) for x, y in np.ndindex(225, 225)]
    with pytest.raises(LimitError, match="polygon points"):
        Mission(obstacles=town)
    mission = Mission([Hotspot(8, 8)], town, rectangle(0.5, 0.5, 9.5, 9.5), home=(2, 2), clearance=0.5)
    assert len(free_space_of(mission, lambda: None).walls.ends) == 4 * 16 + 4
    near = Mission(mission.hotspots, town[:1000], mission.fence, home=mission.home, clearance=0.5)
    assert plan(mission, work_limit=0.03).routes == checked_plan(near).routes


def test_a_fence_on_a_map_that_is_too_rough_elsewhere():
    cells = np.random.default_rng(0).random((2000, 2000)) < 0.3
    cells[500:600, 500:600] = False
    cells[550, 520:580] = True
    world = {"map": Grid(cells, 0.1), "fence": rectangle(49, 49, 61, 61), "clearance": 0.5}
    result = plan(Mission([Hotspot(55, 58)], home=(55, 52), orientations=0, **world), work_limit=0.03)
    assert result.status == "optimal" and 4 * math.hypot(3, 3) < result.length < 20
