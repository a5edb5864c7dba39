"""Sectors stand in for free headings in the bound, so they may never charge a route more than it costs."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from acceptance.missions import random_mission
from solvers.test_parts import go_on, graph_of

from turncost_planner import Hotspot, Mission, plan
from turncost_planner.solvers.bounds.sectors import sector_graph, with_sectors
from turncost_planner.solvers.bounds.smoothing import smoothed_prices
from turncost_planner.solvers.discretise import exact_graph, search_graph
from turncost_planner.solvers.headings import best_headings, stops_of
from turncost_planner.solvers.pose_graph import FREE, edge_costs

pytestmark = pytest.mark.usefixtures("warm_planner")


def cheapest_cycle(graph, order):
    """The least that the graph's edges charge for these hotspots in this order."""
    vertices = [np.arange(*graph.first_vertex[site : site + 2]) for site in order]
    cost = np.where(np.identity(len(vertices[0])), 0.0, math.inf)
    for one, other in zip(vertices, vertices[1:] + vertices[:1], strict=True):
        legs = edge_costs(graph, np.array(list(itertools.product(one, other ^ 1)))).reshape(len(one), -1)
        cost = (cost[:, :, None] + legs).min(axis=1)
    return cost.diagonal().min()


def true_cost(graph, order):
    return best_headings(graph, stops_of(graph, np.array(order), True))[1]


def visiting_order(result):
    return list(dict.fromkeys(pose.hotspot for pose in result.routes[0].poses if pose.hotspot is not None))


def chosen_sectors(graph):
    priced = search_graph(graph)
    smoothed = smoothed_prices(priced, 8, go_on)
    return sector_graph(graph, priced, *smoothed, go_on)


@pytest.mark.parametrize("seed", range(12))
def test_sectors_in_any_directions_charge_no_route_more_than_it_costs(seed):
    random = np.random.default_rng(seed)
    mission = replace(random_mission(seed, count=5, walls=seed % 4, orientations=0), turn_cost=30)
    twin = Hotspot(mission.hotspots[0].x, mission.hotspots[0].y, headings=[0.3] if seed % 2 else [])
    graph = graph_of(replace(mission, hotspots=[*mission.hotspots, twin]))
    directions = random.uniform(-4, 4, ((graph.spacing == FREE).sum(), 6))
    directions[:, 1:][random.random((len(directions), 5)) < 0.5] = math.nan
    for sectors in (with_sectors(graph, directions), chosen_sectors(graph)):
        for order in (random.permutation(graph.hotspots)[: random.integers(2, 7)] for _ in range(40)):
            assert cheapest_cycle(sectors, order) <= true_cost(graph, order) + 1e-5


def test_even_sectors_undercharge_a_turn_by_one_sector_at_most():
    even = np.tile(np.arange(20) * math.pi / 20, (3, 1))
    for places in np.random.default_rng(0).normal(0, 10, (200, 3, 2)).tolist():
        graph = graph_of(Mission([Hotspot(*place) for place in places], orientations=0))
        true, least = true_cost(graph, range(3)), cheapest_cycle(with_sectors(graph, even), range(3))
        assert true - 3 * graph.turn_cost * math.pi / 20 <= least <= true + 1e-5


def test_a_nearly_straight_pass_is_not_overcharged_wherever_it_lies_in_a_lopsided_sector():
    for course, bend in itertools.product(np.linspace(-math.pi, math.pi, 50), (-0.2, 0.0, 0.03)):
        ends = [(-math.cos(course), -math.sin(course)), (math.cos(course + bend), math.sin(course + bend))]
        graph = graph_of(Mission([Hotspot(10 * x, 10 * y) for x, y in [(0, 0), *ends]], orientations=0))
        along_legs = exact_graph(graph).heading[4::2].reshape(2, 2) if bend else np.full((2, 2), [course, math.nan])
        directions = np.vstack([[0.1, 0.3, 1.5], np.column_stack([along_legs, [math.nan] * 2])])
        assert cheapest_cycle(with_sectors(graph, directions), range(3)) <= true_cost(graph, range(3)) + 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_legs_that_lie_on_orientations_pay_in_full(seed):
    places = np.random.default_rng(seed).uniform(0, 50, (5, 2))
    graph = graph_of(Mission([Hotspot(*place) for place in places.tolist()], orientations=0))
    sectors = with_sectors(graph, exact_graph(graph).heading[::2].reshape(5, 4))
    for order in itertools.permutations(range(5), 4):
        assert cheapest_cycle(sectors, order) == pytest.approx(true_cost(graph, order))


@pytest.mark.parametrize("walls", [0, 3])
def test_chosen_sectors_undercharge_a_good_tour_less_than_twice_as_many_even_ones(walls):
    mission = random_mission(0, count=40, walls=walls, orientations=0)
    mission = replace(mission, hotspots=[Hotspot(spot.x, spot.y) for spot in mission.hotspots])
    graph, order = graph_of(mission), visiting_order(plan(mission, work_limit=0.1))
    chosen = chosen_sectors(graph)
    count = len(chosen.site) // graph.hotspots
    even = with_sectors(graph, np.tile(np.arange(count) * math.pi / count, (graph.hotspots, 1)))
    loss_chosen, loss_even = (true_cost(graph, order) - cheapest_cycle(each, order) for each in (chosen, even))
    assert -1e-5 <= loss_chosen < loss_even / 4


@pytest.mark.parametrize("solver", ["auto", "approx"])
def test_a_budget_too_short_for_the_search_prices_still_buys_a_bound(solver):
    places = np.random.default_rng(0).uniform(0, 250, (300, 2)).tolist()
    result = plan(Mission([Hotspot(*place) for place in places], orientations=0), solver=solver, work_limit=0.3)
    assert result.cost / 3 < result.lower_bound < result.cost
