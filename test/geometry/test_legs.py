"""Legs are cheapest under turn plus distance, and a table that is cut short still never overprices one."""

import math
from dataclasses import replace

import numpy as np
import pytest
from acceptance.missions import random_mission, rectangle
from acceptance.validity import assert_valid

from turncost_planner import Grid, Hotspot, LimitError, Mission, Polygon, plan
from turncost_planner.model.cost import measure_route
from turncost_planner.planning.problem import free_space_of, make_problem
from turncost_planner.planning.route_poses import fly_route
from turncost_planner.solvers.bounds.pricing import all_edges
from turncost_planner.solvers.pose_graph import edge_costs

pytestmark = pytest.mark.usefixtures("warm_planner")


def go_on():
    pass


def explored(mission, labels=math.inf):
    problem = make_problem(mission, free_space_of(mission, go_on), False, go_on)
    problem.explore(labels, go_on)
    return problem


def cluttered(seed, **settings):
    random = np.random.default_rng(seed)
    grid = Grid(random.random((40, 40)) < 0.05, 1.0)
    hotspots = [Hotspot(*place) for place in random.uniform(1, 39, (12, 2)).tolist()]
    return Mission(hotspots, map=grid, **({"clearance": 0.4, "orientations": 2} | settings))


@pytest.mark.parametrize(("turn_cost", "goes_north"), [(0.0, False), (30.0, True)])
def test_dear_turns_take_the_longer_way_round(turn_cost, goes_north):
    wall = rectangle(9, -4, 11, 6)
    mission = Mission([Hotspot(0, 0), Hotspot(20, 0)], [wall], turn_cost=turn_cost)
    route = fly_route(explored(mission), np.array([0, 1]), np.array([0.7, -0.7]), 0.8)
    assert (route.poses[1].y > 0) == goes_north


@pytest.mark.parametrize(("seed", "distance_cost"), [(0, 1.0), (1, 1.0), (2, 0.0)])
def test_the_table_prices_each_edge_as_it_is_flown(seed, distance_cost):
    """The table comes from the sweep and the flight from A*, so each checks the other."""
    mission = cluttered(seed, distance_cost=distance_cost)
    problem = explored(mission)
    graph, edges = problem.graph, all_edges(problem.graph, go_on)[::3]
    assert len(graph.table.target) > len(graph.points) ** 2
    for (vertex, other), cost in zip(edges, edge_costs(graph, edges), strict=True):
        route = fly_route(problem, graph.site[[vertex, other]], graph.heading[[vertex, other ^ 1]], 0.02)
        assert cost - 1e-6 <= measure_route(route.poses, mission).cost <= cost + 1e-3


@pytest.mark.parametrize("labels", [5, 100, 600])
def test_a_short_sweep_only_underprices(labels):
    whole, short = explored(cluttered(3)).graph, explored(cluttered(3), labels).graph
    edges = all_edges(whole, go_on)
    shortfall = edge_costs(whole, edges) - edge_costs(short, edges)
    assert shortfall.min() > -1e-6 and shortfall.max() > 1


@pytest.mark.parametrize("seed", range(3))
def test_a_grid_costs_the_same_as_its_squares(seed):
    mission = replace(cluttered(seed), hotspots=cluttered(seed).hotspots[:7])
    squares = [rectangle(column, row, column + 1, row + 1) for row, column in np.argwhere(mission.map.blocked).tolist()]
    as_polygons = replace(mission, map=None, obstacles=squares, fence=rectangle(0, 0, 40, 40))
    on_grid, among_squares = plan(mission, 60), plan(as_polygons, 60)
    assert on_grid.status == among_squares.status == "optimal"
    assert on_grid.skipped == among_squares.skipped
    assert on_grid.cost == pytest.approx(among_squares.cost, rel=1e-4)


def test_a_corner_is_split_where_it_would_come_too_near_another_wall():
    """The gap between the two tips is only just wide enough for the true arcs."""
    tips = [Polygon([(0, side * 1.001), (-3, side * 200), (3, side * 200)]) for side in (1, -1)]
    mission = Mission([Hotspot(-9, 9), Hotspot(9, 8)], tips)
    result = plan(mission, 0)
    assert_valid(mission, result)
    assert result.length < 100


def test_reach_looks_past_a_nearer_but_sealed_place():
    yard = Polygon(rectangle(0, 0, 20, 20).exterior, [rectangle(2, 2, 18, 18).exterior])
    mission = Mission([Hotspot(1.8, 10)], [yard], home=(-9, 0), reach=3)
    (visit,) = (pose for pose in plan(mission).routes[0].poses if pose.hotspot == 0)
    assert (visit.x, visit.y) == pytest.approx((-1, 10))


def test_the_geometry_is_kept_only_while_the_obstacles_are_equal():
    mission = random_mission(0)
    space = free_space_of(mission, go_on)
    assert free_space_of(replace(random_mission(0), hotspots=mission.hotspots[:2], turn_cost=3), go_on) is space
    assert free_space_of(replace(mission, clearance=0.01), go_on) is not space


def test_a_map_with_too_many_corners_is_refused():
    noise = np.random.default_rng(0).random((2000, 2000)) < 0.3
    with pytest.raises(LimitError, match="corners"):
        plan(Mission([Hotspot(1, 1)], map=Grid(noise, 0.1)))
