"""Crossing two tours gives one tour of their own legs, which is no dearer than either."""

import math
from itertools import pairwise

import numpy as np
import pytest

from turncost_planner.kernels.leg_table import open_air_table
from turncost_planner.solvers.pose_graph import Terminal, build_graph
from turncost_planner.solvers.search.annealing import _rotated_to_start
from turncost_planner.solvers.search.crossing import crossed
from turncost_planner.solvers.tour_cost import route_costs, tour_of

COUNT = 40


def ring(random, has_home):
    angles = np.arange(COUNT) * math.tau / COUNT
    points = 50 * np.column_stack([np.cos(angles), np.sin(angles)]) + random.normal(0, 1, (COUNT, 2))
    penalty, home = random.uniform(0, 12, COUNT), Terminal(55, -4) if has_home else None
    table = open_air_table(COUNT + 2 * has_home)
    return build_graph(points, [()] * COUNT, 4, penalty, np.zeros(COUNT, bool), (8.0, 1.0), table, home=home)


def cost(graph, tour):
    return route_costs(graph, tour).sum() + np.delete(graph.penalty[:COUNT], tour[tour < COUNT]).sum()


def legs(tour):
    return {frozenset(leg) for leg in pairwise([*tour.tolist(), tour[0]])}


def spoiled(random):
    order = np.arange(COUNT)
    for _ in range(4):
        begin = random.integers(COUNT - 8)
        stretch = slice(begin, begin + random.integers(2, 9))
        order[stretch] = np.roll(order[stretch][:: random.choice([-1, 1])], random.integers(3))
    return np.delete(order, random.integers(COUNT, size=random.integers(4)))


@pytest.mark.parametrize("has_home", [False, True])
def test_the_mix_is_one_tour_of_their_legs_and_no_dearer(has_home):
    gains = 0
    for random in map(np.random.default_rng, range(200)):
        graph = ring(random, has_home)
        one, other = (tour_of(graph, [spoiled(random)]) for _ in range(2))
        mixed = _rotated_to_start(graph, crossed(graph, graph.penalty[:COUNT], one, other))
        assert len(set(mixed)) == len(mixed) and set(one) & set(other) <= set(mixed)
        assert legs(one) & legs(other) <= legs(mixed) <= legs(one) | legs(other)
        gain = min(cost(graph, one), cost(graph, other)) - cost(graph, mixed)
        assert gain > -1e-6
        gains += gain > 1
    assert gains > 100


def test_each_tour_mends_the_faults_of_the_other():
    graph, best = ring(np.random.default_rng(0), False), np.arange(COUNT)
    one, other = best.copy(), best.copy()
    one[3:8], other[20:27] = best[7:2:-1], best[26:19:-1]
    assert legs(crossed(graph, graph.penalty, one, other[::-1].copy())) == legs(best)
