"""Bounds, optima and approximation factors, against exhaustive search on seeded missions with obstacles."""

from dataclasses import replace

import pytest
from pytest import approx

from acceptance.awkward_missions import moved
from acceptance.missions import random_mission
from acceptance.oracle import optimum
from acceptance.validity import assert_brackets, assert_true_for_a_rounded_clearance, assert_valid, missed
from turncost_planner import plan

pytestmark = pytest.mark.usefixtures("warm_planner", "without_tour_subsets")

# Solvers stop once they are done, so a long budget costs nothing and machine load cannot fail a test.
AMPLE = 60.0
# Where nothing can be proven, `auto` would use all its time.
BRIEF_WORK = 0.2
PAPER = {
    "full_cover": {"problem": "cycle_cover"},
    "full_tour": {},
    "penalty_cover": {"problem": "cycle_cover", "penalties": True},
    "penalty_tour": {"penalties": True},
}
FROM_HOME = {
    "full_from_home": {"home": True},
    "penalty_from_home": {"home": True, "penalties": True},
    "full_in_flight": {"start": True},
    "penalty_in_flight": {"start": True, "penalties": True},
}
KINDS = PAPER | FROM_HOME
TOURS = [kind for kind in KINDS if "cover" not in kind]


def checked_plan(mission, **options):
    result = plan(mission, AMPLE, **options)
    assert result.solver_error is None
    assert_valid(mission, result)
    assert all(skip.reason != "unreachable" for skip in result.skipped)
    return result


def theorem_factor(kind, mission):
    omega = max(len(hotspot.headings) or mission.orientations for hotspot in mission.hotspots)
    return {
        "full_cover": 2 * omega if omega > 1 else 1,
        "full_tour": 4 * omega + 2 if omega > 1 else 4,
        "penalty_cover": 2 * (omega + 1),
        "penalty_tour": 4 * (omega + 1) + 4,
    }[kind]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("solver", ["auto", "exact", "reference"])
def test_small_missions_are_solved_to_the_optimum(solver, kind, seed):
    mission = random_mission(seed, **KINDS[kind])
    result, best = checked_plan(mission, solver=solver), optimum(mission).cost
    assert_brackets(result, best)
    assert (result.status, result.cost) == ("optimal", approx(best, rel=1e-4))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", KINDS)
def test_approximation_keeps_its_factor(kind, seed):
    mission = random_mission(100 + seed, count=7, **KINDS[kind])
    result, best = checked_plan(mission, solver="approx"), optimum(mission).cost
    assert_brackets(result, best)
    if kind in PAPER:
        assert result.factor == theorem_factor(kind, mission)
    if result.factor is not None:
        assert result.cost <= result.factor * best * (1 + 1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_approximate_cover_with_one_orientation_is_optimal(seed):
    mission = random_mission(200 + seed, count=7, problem="cycle_cover", orientations=1)
    mission = replace(mission, hotspots=[replace(spot, headings=spot.headings[:1]) for spot in mission.hotspots])
    assert checked_plan(mission, solver="approx").cost == approx(optimum(mission).cost, rel=1e-5)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_cost_ignores_the_origin_and_the_order_of_hotspots(kind, seed):
    mission = random_mission(300 + seed, count=8, clearance=1.5 * seed, **KINDS[kind])
    cost = checked_plan(mission, solver="exact").cost
    for same in (moved(mission, 431_207.25, -5_012_345.5), replace(mission, hotspots=mission.hotspots[::-1])):
        assert checked_plan(same, solver="exact").cost == approx(cost, rel=1e-4)


@pytest.mark.parametrize("kind", PAPER)
def test_exact_agrees_with_reference_beyond_the_oracle(kind):
    mission = random_mission(400, count=14, clearance=1, **KINDS[kind])
    exact, reference = (checked_plan(mission, solver=solver) for solver in ("exact", "reference"))
    assert exact.status == reference.status == "optimal"
    assert exact.cost == approx(reference.cost, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", TOURS)
def test_free_headings_reach_the_optimum_with_a_true_bound(kind, seed):
    mission = random_mission(500 + seed, count=5, orientations=0, **KINDS[kind])
    result, best = checked_plan(mission, work_limit=BRIEF_WORK), optimum(mission).cost
    assert_brackets(result, best)
    assert result.cost == approx(best, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", TOURS)
def test_the_bound_from_sectors_alone_is_true(monkeypatch, kind, seed):
    monkeypatch.setattr("turncost_planner.planning.proving.exact_graph", lambda graph: None)
    mission = replace(random_mission(500 + seed, count=5, orientations=0, **KINDS[kind]), turn_cost=20)
    result, best = checked_plan(mission, work_limit=BRIEF_WORK), optimum(mission).cost
    assert_brackets(result, best)
    assert result.lower_bound >= 0.9 * best


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", [*PAPER, "full_in_flight"])
def test_bound_is_true_for_an_exactly_rounded_clearance(kind, seed):
    mission = random_mission(600 + seed, count=5, walls=2, clearance=1 + 2 * seed, **KINDS[kind])
    assert_true_for_a_rounded_clearance(mission, checked_plan(mission, work_limit=BRIEF_WORK))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("max_routes", [None, 1, 2])
@pytest.mark.parametrize("kind", FROM_HOME)
def test_sorties_match_brute_force(kind, max_routes, seed):
    mission = random_mission(700 + seed, **KINDS[kind])
    every_hotspot = replace(mission, hotspots=[replace(spot, penalty=None) for spot in mission.hotspots])
    limit = 0.7 * optimum(every_hotspot).cost
    mission = replace(mission, range=limit, max_routes=max_routes, range_used=0.3 * limit if mission.start else 0)
    result, best = checked_plan(mission, work_limit=BRIEF_WORK), optimum(mission)
    assert missed(mission, result) == best.missed
    assert_brackets(result, best.cost)
    assert result.cost == approx(best.cost, rel=1e-4)


@pytest.mark.parametrize("kind", FROM_HOME)
def test_sorties_too_many_to_enumerate_keep_a_true_bound(kind):
    """At this size the planner searches and bounds, where for fewer hotspots it tries every subset."""
    mission = replace(random_mission(750, count=13, **KINDS[kind]), range=270)
    result, best = checked_plan(mission, work_limit=BRIEF_WORK), optimum(mission)
    assert missed(mission, result) == best.missed
    assert_brackets(result, best.cost)
    assert result.cost <= 1.02 * best.cost


def test_a_work_limit_repeats_the_plan():
    mission = random_mission(800, count=60, home=True, penalties=True, clearance=1)
    first, second = (replace(checked_plan(mission, work_limit=BRIEF_WORK, seed=3), seconds=0) for _ in range(2))
    assert first == second
