"""Geometry on which planners cut through walls, or give up on hotspots that can be reached."""

import math

import numpy as np
import pytest
from pytest import approx

from acceptance.missions import rectangle
from acceptance.validity import assert_valid
from turncost_planner import Grid, Hotspot, Mission, Polygon, plan

pytestmark = pytest.mark.usefixtures("warm_planner")


def checked_plan(mission, unreachable=()):
    result = plan(mission, work_limit=0.05)
    assert_valid(mission, result)
    assert sorted(skip.hotspot for skip in result.skipped) == list(unreachable)
    assert all(skip.reason == "unreachable" for skip in result.skipped)
    return result


def across_a_diagonal_wall(cells, clearance, yaw):
    """Cells that touch only at their corners, from the map's own corner, with home and a hotspot on either side."""
    blocked = np.zeros((20, 20), bool)
    blocked[range(cells), range(cells)] = True
    home, hotspot = (complex(*place) * complex(math.cos(yaw), math.sin(yaw)) for place in [(6, 2), (2, 6)])
    return Mission(
        [Hotspot(hotspot.real, hotspot.imag)],
        map=Grid(blocked, 1.0, (0, 0, yaw)),
        home=(home.real, home.imag),
        clearance=clearance,
    )


@pytest.mark.parametrize("yaw", [0, 0.7])
@pytest.mark.parametrize("clearance", [0, 0.01, 0.4])
class TestDiagonalWallOneCellThick:
    def test_it_seals_what_is_behind_it(self, clearance, yaw):
        checked_plan(across_a_diagonal_wall(20, clearance, yaw), unreachable=[0])

    @pytest.mark.usefixtures("by_either_method")
    def test_the_route_goes_round_its_end(self, clearance, yaw):
        assert checked_plan(across_a_diagonal_wall(15, clearance, yaw)).length >= 4 * math.dist((6, 2), (15, 15))


@pytest.mark.parametrize("clearance", [0, 0.5])
@pytest.mark.usefixtures("by_either_method")
def test_obstacles_that_share_a_wall_leave_no_slit(clearance):
    walls = [rectangle(4, -20, 6, 0), rectangle(4, 0, 6, 20)]
    assert checked_plan(Mission([Hotspot(10, 0)], walls, home=(0, 0), clearance=clearance)).length > 80


@pytest.mark.parametrize(("width", "unreachable"), [(1.95, [0]), (2.05, [])])
@pytest.mark.usefixtures("by_either_method")
def test_a_gate_needs_twice_the_clearance(width, unreachable):
    walls = [rectangle(4, -10, 6, -width / 2), rectangle(4, width / 2, 6, 10)]
    checked_plan(Mission([Hotspot(10, 4)], walls, rectangle(-5, -10, 15, 10), home=(0, 4)), unreachable)


@pytest.mark.parametrize("angle", [0, 0.3, math.pi / 4, 1.1])
@pytest.mark.parametrize(("distance", "unreachable"), [(0.999, [0]), (1.001, [])])
@pytest.mark.usefixtures("by_either_method")
def test_a_hotspot_at_the_edge_of_a_corners_clearance(angle, distance, unreachable):
    hotspot = Hotspot(distance * math.cos(angle), distance * math.sin(angle))
    checked_plan(Mission([hotspot], [rectangle(-10, -10, 0, 0)], home=(-15, -14)), unreachable)


@pytest.mark.usefixtures("by_either_method")
def test_reach_visits_a_trap_on_a_wall_from_the_nearest_free_point():
    mission = Mission([Hotspot(0, 0), Hotspot(5, 0)], [rectangle(0, -5, 10, 5)], home=(-20, 3), reach=1.5)
    (visit,) = (pose for pose in checked_plan(mission, unreachable=[1]).routes[0].poses if pose.hotspot == 0)
    assert (visit.x, visit.y) == approx((-1, 0), abs=0.05)


@pytest.mark.usefixtures("by_either_method")
def test_home_and_start_within_the_clearance_are_left_by_one_short_leg():
    mission = Mission([Hotspot(30, 0)], [rectangle(0, -5, 10, 5)], home=(-0.2, 0), start=(5, 5.3, 1), clearance=2)
    poses = checked_plan(mission).routes[0].poses
    for end, free in (poses[:2], poses[:-3:-1]):
        assert math.hypot(end.x - free.x, end.y - free.y) < 2 * mission.clearance


@pytest.mark.usefixtures("by_either_method")
def test_an_obstacle_without_area_keeps_its_clearance():
    wire = Polygon([(5, -10), (5, 0), (5, 10)])
    assert checked_plan(Mission([Hotspot(10, 0)], [wire], home=(0, 0))).length > 4 * math.hypot(5, 11)


@pytest.mark.usefixtures("by_either_method")
def test_without_a_home_the_fullest_part_of_free_space_is_used():
    hotspots = [Hotspot(x, y) for x, y in [(2, 2), (3, 8), (12, 2), (18, 3), (15, 8)]]
    checked_plan(Mission(hotspots, [rectangle(8, -1, 9, 11)], rectangle(0, 0, 20, 10)), unreachable=[0, 1])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.usefixtures("by_either_method")
def test_a_speckled_map_is_flown_safely(seed):
    random = np.random.default_rng(seed)
    blocked = random.random((80, 80)) < 0.04
    # A free cross joins the hotspots, so all can be reached whatever the specks do.
    blocked[38:43] = blocked[:, 38:43] = False
    along = random.uniform(1, 19, 6)
    hotspots = [Hotspot(x, 10.125) for x in along[:3]] + [Hotspot(10.125, y) for y in along[3:]]
    checked_plan(Mission(hotspots, map=Grid(blocked, 0.25), clearance=0.15 * seed, turn_cost=0.5))
