"""The lower bound with a radius, against a brute force over every order and many places in each disc."""

import math
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest
from acceptance.missions import WEIGHTS, rectangle
from acceptance.validity import assert_valid

from turncost_planner import Hotspot, Mission, Point, Start, plan

pytestmark = pytest.mark.usefixtures("warm_planner")

PLACES = np.array([0, *np.exp(2j * np.pi * np.arange(40) / 40), *(0.6 * np.exp(2j * np.pi * np.arange(7) / 7))])


def route_cost(mission, hotspots, start):
    """The cheapest flight by these hotspots in this order, each passed at one of the places, from a start or home."""
    origin = complex(*(start or mission.home)[:2])
    layers = [complex(spot.x, spot.y) + mission.radius_of(spot) * PLACES for spot in hotspots]
    here, cost, arrival = np.array([origin]), np.zeros((1, 1)), np.full((1, 1), start.yaw) if start else None
    for there in [*layers, np.array([complex(*mission.home)])]:
        legs = there[None, :] - here[:, None]
        course = np.angle(legs)
        turn = 0.0 if arrival is None else np.abs((course[None] - arrival[:, :, None] + np.pi) % math.tau - np.pi)
        cost = (cost[:, :, None] + mission.turn_cost * turn).min(axis=0) + mission.distance_cost * np.abs(legs)
        here, arrival = there, course
    return cost.min()


def brute_force(mission):
    """The cost of the best plan of one or two routes that passes each disc at one of the places."""
    indices = range(len(mission.hotspots))
    subsets = [frozenset(some) for size in range(len(indices) + 1) for some in combinations(indices, size)]

    def routes(start):
        costs = {
            some: min(route_cost(mission, [mission.hotspots[i] for i in order], start) for order in permutations(some))
            for some in subsets
        }
        return {some: cost for some, cost in costs.items() if cost <= (mission.range or math.inf)}

    def skipping(visited):
        left = (mission.hotspots[index].penalty for index in indices if index not in visited)
        return sum(math.inf if penalty is None else penalty for penalty in left)

    first = routes(mission.start)
    second = {frozenset(): 0.0} if mission.range is None else routes(None) if mission.start else first
    return min(first[one] + second[two] + skipping(one | two) for one in first for two in second if not one & two)


def small_mission(seed):
    random = np.random.default_rng(seed)
    turn_cost, distance_cost = WEIGHTS[seed % len(WEIGHTS)]
    typical = 30 * distance_cost + 2 * turn_cost
    hotspots = [
        Hotspot(
            *random.uniform(0, 40, 2),
            penalty=random.uniform(0, 1) * typical if seed % 4 == 1 else None,
            radius=random.choice([0.0, 0.5, 2.0, 4.0, 9.0]),
        )
        for _ in range(4)
    ]
    return Mission(
        [replace(hotspots[0], radius=3.0), *hotspots[1:]],
        home=Point(*random.uniform(0, 40, 2)),
        start=Start(*random.uniform(0, 40, 2), random.uniform(-3, 3)) if seed % 3 == 2 else None,
        turn_cost=turn_cost,
        distance_cost=distance_cost,
        orientations=0,
    )


@pytest.mark.parametrize("seed", range(14))
def test_the_optimum_lies_between_the_bound_and_the_cost(seed):
    mission = small_mission(seed)
    missions = [mission]
    if seed % 4 == 0:
        missions.append(replace(mission, range=0.9 * brute_force(mission), max_routes=2))
    for mission in missions:
        result, best = plan(mission, work_limit=0.1), brute_force(mission)
        assert_valid(mission, result)
        assert not any("withdrawn" in warning for warning in result.warnings)
        assert 0 < result.lower_bound <= best * (1 + 1e-9)
        assert math.isinf(best) or result.cost <= best * 1.001


@pytest.mark.parametrize("home", [Point(0, 0), None])
def test_the_bound_is_close_on_a_field(home):
    places = np.random.default_rng(1).uniform(0, 70, (25, 2)).tolist()
    result = plan(Mission([Hotspot(*place) for place in places], home=home, radius=2), work_limit=1)
    assert 0 < result.gap < 0.25 and result.status == "feasible"


def test_the_bound_counts_the_flights_between_clusters():
    places = np.random.default_rng(2).uniform(0, 30, (18, 2)) + np.repeat([(0, 0), (900, 0), (400, 800)], 6, axis=0)
    assert plan(Mission([Hotspot(*place) for place in places.tolist()], radius=1), work_limit=0.2).gap < 0.3


def test_a_flight_to_one_disc_is_proven_optimal_but_not_past_an_obstacle():
    mission = Mission([Hotspot(30, 40)], home=Point(0, 0), radius=5)
    result = plan(mission, work_limit=0.1)
    assert result.status == "optimal" and result.cost == pytest.approx(90 + 8.5 * math.pi)
    assert plan(replace(mission, obstacles=[rectangle(5, 15, 25, 20)]), work_limit=0.1).status == "feasible"


def test_the_bound_allows_for_required_hotspots_that_do_not_fit():
    ring = [Hotspot(40 * math.cos(angle), 40 * math.sin(angle)) for angle in range(6)]
    result = plan(Mission(ring, home=Point(0, 0), radius=3, range=150, max_routes=1), work_limit=0.2)
    assert result.skipped and result.status == "feasible" and 0 < result.lower_bound < result.cost
    assert not any("withdrawn" in warning for warning in result.warnings)


def test_a_disc_beyond_the_range_does_not_weaken_the_bound():
    near = Mission([Hotspot(*place) for place in np.random.default_rng(0).uniform(0, 60, (12, 2)).tolist()], radius=2)
    near = replace(near, home=Point(0, 0), range=900)
    alone, both = (
        plan(replace(near, hotspots=[*near.hotspots, *far]), work_limit=0.3) for far in ([], [Hotspot(460, 0)])
    )
    assert len(both.skipped) == 1 and both.lower_bound == pytest.approx(alone.lower_bound, rel=0.02)


def test_the_dose_of_an_optional_disc_needs_no_tank_in_the_bound():
    required = [Hotspot(100, 0, spot_dose=0.4), Hotspot(100, 20, spot_dose=0.4)]
    mission = Mission([*required, Hotspot(101, 0, penalty=1, spot_dose=0.9)], home=Point(0, 0), radius=2, tank=1)
    result = plan(mission, work_limit=0.3)
    assert len(result.routes) == 1 and 0.8 * result.cost < result.lower_bound <= result.cost and not result.warnings
