"""The missions in ../shared/cases, judged by their known answers and by the checker that comes with them."""

import importlib.util
import json
import math
from itertools import product

import pytest
from pytest import approx

import turncost_planner
from acceptance.oracle import optimum
from acceptance.validity import assert_brackets

SMALL = [
    *map(
        "_".join,
        product(["tour", "cycle_cover"], ["full", "penalty"], ["open", "walls"], ["turn1", "turn8.5", "turn40"]),
    ),
    "cycle_cover_shared_hotspot",
]
AWKWARD = [
    "collinear_hotspots",
    "concave_fence",
    "duplicate_hotspots",
    "gap_too_narrow",
    "home_near_wall",
    "no_hotspots",
    "nothing_worth_it",
    "one_hotspot",
    "overlapping_obstacles",
    "sealed_yard",
    "self_crossing_obstacle",
    "shared_wall",
    "utm_coordinates",
]
TREACHEROUS = [
    "compiles_in_budget",
    "cover_reach_over_wall",
    "far_clusters",
    "far_origin_false_optimum",
    "far_origin_home_by_wall",
    "far_origin_reach_lost",
    "home_in_doorway",
    "home_in_nook",
    "hotspot_on_corner",
    "reach_into_nook",
    "sorties_that_just_fit",
]
SITES = ["basement_rotated_60", "campus_300", "suburb_300", "suburb_penalty_300", "suburb_range_300", "warehouse_100"]


@pytest.fixture(scope="module")
def expected(shared):
    answers = json.loads((shared / "cases" / "expected.json").read_text())
    return {name.removesuffix(".json"): answer for name, answer in answers.items()}


@pytest.fixture(scope="module")
def solve(shared, warm_planner):
    spec = importlib.util.spec_from_file_location("check_plan", shared / "check_plan.py")
    checker = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(checker)

    def checked_plan(case, time_budget, solver="auto", **options):
        from turncost_planner.formats import plan_to_json

        file = shared / "cases" / f"{case}.json"
        result = turncost_planner.plan(turncost_planner.load_mission(file), time_budget, solver=solver, **options)
        assert checker.faults(file, json.loads(plan_to_json(result))) == []
        assert result.solver_error is None
        return result

    return checked_plan


def skipped_as(result, reason):
    return sorted(skip.hotspot for skip in result.skipped if skip.reason == reason)


def test_no_case_is_left_out(expected):
    assert {name.split("/")[1] for name in expected} == {*SMALL, *AWKWARD, *SITES}


@pytest.mark.parametrize("name", SMALL)
def test_oracle_finds_the_known_optimum(shared, expected, name):
    mission = turncost_planner.load_mission(shared / "cases" / "small" / f"{name}.json")
    assert optimum(mission) == (0, approx(expected[f"small/{name}"]["optimum"], abs=1e-6))


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize(
    ("solver", "by_either_method"),
    [("auto", "subsets"), ("auto", "search"), ("exact", "search"), ("reference", "search")],
    indirect=["by_either_method"],
)
def test_small_case_is_solved_to_its_optimum(solve, expected, solver, by_either_method, name):
    result, best = solve(f"small/{name}", 60, solver), expected[f"small/{name}"]["optimum"]
    assert (result.status, result.cost) == ("optimal", approx(best, rel=1e-4))
    assert result.lower_bound <= best * (1 + 1e-5)
    assert_brackets(result, best)


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("solver", ["auto", "exact", "approx", "reference"])
def test_awkward_case_gives_a_valid_plan(solve, expected, solver, name):
    result = solve(f"awkward/{name}", 1, solver)
    assert skipped_as(result, "unreachable") == expected[f"awkward/{name}"]["unreachable"]


@pytest.mark.parametrize("name", TREACHEROUS)
def test_case_that_is_easy_to_get_wrong_is_right(solve, shared, name):
    target = json.loads((shared / "cases" / "targets.json").read_text())[f"wrong/{name}.json"]
    result = solve(f"wrong/{name}", 60, work_limit=1)
    assert result.cost <= target.get("cost_at_most", math.inf)
    assert len(result.skipped) == target.get("skipped", 0)


@pytest.mark.parametrize("name", SITES)
def test_real_site_gives_a_valid_plan(solve, expected, name):
    result = solve(f"sites/{name}", 2)
    assert skipped_as(result, "unreachable") == expected[f"sites/{name}"]["unreachable"]
    assert skipped_as(result, "range") == []
