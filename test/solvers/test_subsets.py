"""Tiny tours by dynamic programming alone, against exhaustive search and branch and cut."""

from dataclasses import replace

import pytest
from acceptance.missions import random_mission
from acceptance.oracle import optimum
from acceptance.validity import assert_brackets, assert_true_for_a_rounded_clearance, assert_valid

from turncost_planner import Hotspot, Mission, plan
from turncost_planner.planning.strategies import Strategies

pytestmark = pytest.mark.usefixtures("warm_planner")

KINDS = [
    {},
    {"home": True},
    {"start": True},
    {"home": True, "penalties": True},
    {"start": True, "penalties": True},
]


def plan_with_no_search(mission):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Strategies, "_new_search", lambda *_: pytest.fail("the subsets left the plan unproven"))
        result = plan(mission, 60)
    assert_valid(mission, result)
    return result


def assert_proves(mission, best):
    result = plan_with_no_search(mission)
    assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=1e-4, abs=1e-6))
    assert_brackets(result, best)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_optimum_among_obstacles(kind, seed):
    mission = random_mission(800 + seed, **kind)
    assert_proves(mission, optimum(mission).cost)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_optimum_with_free_headings(kind):
    mission = random_mission(810, count=5, orientations=0, **kind)
    assert_proves(mission, optimum(mission).cost)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_bound_is_true_for_an_exactly_rounded_clearance(kind):
    mission = random_mission(600, count=5, walls=2, clearance=3, **kind)
    assert_true_for_a_rounded_clearance(mission, plan_with_no_search(mission))


@pytest.mark.parametrize("seed", range(6))
def test_a_tour_with_no_home_may_begin_at_any_required_hotspot(seed):
    mission = random_mission(820 + seed, penalties=True)
    required = {seed, (seed + 2) % 6}
    hotspots = [
        replace(spot, penalty=None) if index in required else spot for index, spot in enumerate(mission.hotspots)
    ]
    mission = replace(mission, hotspots=hotspots)
    assert_proves(mission, optimum(mission).cost)


@pytest.mark.parametrize("start", [None, (30, 40, 0)])
def test_a_tour_may_skip_every_hotspot(start):
    hotspots = [Hotspot(500, 100 * index, penalty=1) for index in range(4)]
    assert_proves(Mission(hotspots, home=(0, 0), start=start, turn_cost=0), 4 + 50 * bool(start))


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_largest_tours_agree_with_branch_and_cut(kind):
    mission = random_mission(830, count=12, clearance=1, orientations=2, **kind)
    assert_proves(mission, plan(mission, 60, solver="exact").cost)
