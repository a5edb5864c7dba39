"""Passing over bunches by their direction must never change what pricing finds."""

import math

import numpy as np
import pytest

from turncost_planner import Hotspot, Mission, Polygon
from turncost_planner.geometry.placement import Pass, place_sites
from turncost_planner.planning.problem import free_space_of, make_problem
from turncost_planner.solvers.bounds.bunches import bunches_of
from turncost_planner.solvers.bounds.pricing import cheapest_edges, plain_prices
from turncost_planner.solvers.bounds.sectors import sector_graph
from turncost_planner.solvers.bounds.smoothing import smoothed_prices
from turncost_planner.solvers.discretise import search_graph

pytestmark = pytest.mark.usefixtures("warm_planner")

COUNT = 450


def go_on():
    pass


def graph_of(places, passes=(), **fields):
    mission = Mission([Hotspot(*place) for place in places.tolist()], **{"turn_cost": 1, "distance_cost": 0} | fields)
    space = free_space_of(mission, go_on)
    placement = place_sites(mission, space, go_on).with_passes(list(passes))
    return make_problem(mission, space, False, go_on, placement).graph


def uniform(random):
    return graph_of(random.uniform(0, 100, (COUNT, 2)), orientations=3)


def lattice(random):
    return graph_of(np.indices((22, 22)).reshape(2, -1).T * 5.0, orientations=2, home=(50, 50))


def one_line(random):
    return graph_of(np.outer(random.uniform(0, 100, COUNT), [1, 0]), orientations=2, distance_cost=0.01)


def in_flight_with_passes(random):
    passes = [Pass(random.uniform(0, 100, (2, 2)), None) for _ in range(40)]
    places = random.uniform(0, 100, (COUNT, 2))
    return graph_of(places, passes, orientations=1, distance_cost=0.05, home=(0, 0), start=(90, 20, 3))


def sectors(random):
    graph = graph_of(random.uniform(0, 100, (COUNT, 2)), orientations=0)
    priced = search_graph(graph)
    return sector_graph(graph, priced, *smoothed_prices(priced, 2, go_on), go_on)


@pytest.mark.parametrize("make", [uniform, lattice, one_line, in_flight_with_passes, sectors])
def test_pricing_by_bunches_finds_what_pricing_every_pair_finds(make):
    random = np.random.default_rng(0)
    graph = make(random)
    everyone = np.tile(np.arange(len(graph.points)), (len(graph.points), 1))
    for price in (smoothed_prices(graph, 2, go_on)[0], random.normal(0, 0.1, len(graph.site))):
        assert len(bunches_of(graph, price, with_directions=True).arrival)
        prices = plain_prices(graph, price)
        for count in (1, 10):
            found, whole = (cheapest_edges(graph, prices, count, go_on, among) for among in (None, everyone))
            assert np.array_equal(found.reduced, whole.reduced)


def test_directions_are_not_used_where_legs_may_bend():
    wall = [(49, 10), (51, 10), (51, 90), (49, 90)]
    places = np.random.default_rng(0).uniform(0, 45, (COUNT, 2))
    mission = Mission(
        [Hotspot(*place) for place in places.tolist()], obstacles=[Polygon(wall)], turn_cost=1, distance_cost=0
    )
    problem = make_problem(mission, free_space_of(mission, go_on), False, go_on)
    problem.explore(math.inf, go_on)
    assert not len(bunches_of(problem.graph, np.zeros(len(problem.graph.site)), with_directions=True).arrival)
