"""Plans that sweep areas and lines, judged by the validity check and by arithmetic."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from acceptance.missions import rectangle
from acceptance.validity import assert_valid, treating_legs
from pytest import approx
from sweeping.sites import area_from, box, far_away, random_site

from turncost_planner import Area, Hotspot, InputError, LimitError, Line, Mission, UnreachableError, plan

pytestmark = pytest.mark.usefixtures("warm_planner")


def swept(work=0.3, **fields):
    mission = Mission(**{"swath": 4, "home": (0, -10)} | fields)
    result = plan(mission, work_limit=work)
    assert_valid(mission, result)
    return result


def treating_length(result):
    return shapely.length(treating_legs(result)).sum()


@pytest.mark.parametrize("seed", range(40))
def test_random_sites_are_swept_safely_with_true_figures(seed):
    mission = far_away(random_site(seed)) if seed % 7 == 0 else random_site(seed)
    solver = (
        "auto" if mission.route_limit or seed % 4 or not mission.orientations else ("exact", "approx")[seed % 8 // 4]
    )
    result = plan(mission, work_limit=0.15, solver=solver)
    assert_valid(mission, result)
    assert result.solver_error is None and not any("withdrawn" in warning for warning in result.warnings)


def test_a_rectangle_is_swept_along_its_length_however_it_lies():
    turned = shapely.affinity.rotate(shapely.box(0, 0, 120, 16), 37, (0, 0))
    result = swept(areas=[area_from(turned)], autopilot="px4")
    lanes = [leg for leg in treating_legs(result) if leg.length > 20]
    assert len(lanes) == 4 and min(lane.length for lane in lanes) > 105
    assert len(result.routes[0].poses) <= 2 + 2 * 4 and treating_length(result) < 120 * 16 / 4 * 1.01


def test_each_arm_of_an_l_gets_its_own_direction():
    ell = shapely.box(0, 0, 150, 16).union(shapely.box(0, 0, 16, 150))
    result = swept(areas=[area_from(ell)], autopilot="ardupilot")
    # Parallel lanes would turn round at least 37 times.
    assert result.turn < 10 * math.pi


def test_a_winding_ditch_narrower_than_the_swath_is_flown_once_along_its_middle():
    middle = shapely.LineString([(x, 20 * math.sin(x / 20)) for x in range(0, 200, 4)])
    assert treating_length(swept(areas=[area_from(middle.buffer(0.6))])) < 1.01 * middle.length


def test_overlapping_areas_and_a_line_within_them_are_swept_once():
    result = swept(areas=[box(0, 0, 60, 40), box(20, 0, 80, 40)], lines=[Line([(5, 5), (70, 33)])])
    assert treating_length(result) < 1.1 * 80 * 40 / 4


def test_an_island_is_not_treated():
    lake = Area(rectangle(0, 0, 80, 80).exterior, [rectangle(20, 20, 60, 60).exterior])
    assert not shapely.intersects(treating_legs(swept(areas=[lake])), shapely.box(25, 25, 55, 55)).any()


def test_what_cannot_be_reached_is_reported_and_outlined():
    mission = Mission(areas=[box(0, 0, 40, 40, id="pond")], obstacles=[rectangle(10, 10, 30, 30)], swath=4)
    result = plan(mission, work_limit=0.2)
    assert_valid(mission, result)
    # The swath reaches 1 m past the clearance.
    (pond,) = result.swept
    assert pond.reachable == approx(1 - 18**2 / 40**2, abs=0.002)
    assert shapely.Polygon(*pond.unreachable).bounds == approx((11, 11, 29, 29), abs=0.05)
    assert result.warnings == ("20.3% of area 0 ('pond') cannot be reached",)
    with pytest.raises(UnreachableError, match=r"only 79.7% of required area 0 \('pond'\)"):
        plan(mission, strict=True)


def test_a_pond_in_a_sealed_yard_cannot_be_reached():
    yard = replace(rectangle(50, 0, 100, 50), holes=[rectangle(55, 5, 95, 45).exterior])
    result = swept(areas=[box(0, 0, 20, 20), box(65, 15, 85, 35)], obstacles=[yard])
    assert [item.reachable for item in result.swept] == [1, 0]


def test_only_the_parts_that_pay_are_swept():
    rich, poor, far = box(0, 0, 40, 20, penalty=2000), box(40, 0, 80, 20, penalty=50), box(900, 0, 920, 20, penalty=500)
    result = swept(areas=[rich, poor, far], lines=[Line([(0, 400), (10, 400)], 30)])
    assert [item.share for item in result.swept] == approx([1, 0, 0, 0], abs=0.08)
    assert not swept(areas=[far]).routes


def test_a_plan_says_if_it_had_no_time_for_optional_areas():
    mission = Mission(areas=[box(0, 0, 40, 20, penalty=2000)], swath=4)
    hurried, whole = plan(mission, time_budget=0), plan(mission, work_limit=0.3)
    assert not hurried.routes and any("which optional areas" in warning for warning in hurried.warnings)
    assert whole.routes and not whole.warnings


def test_sorties_split_an_area():
    result = swept(areas=[box(0, 0, 100, 60)], range=700)
    assert len(result.routes) in (3, 4) and result.swept[0].share >= 0.98


def test_timed_sorties_fit_the_battery():
    result = swept(areas=[box(0, 0, 100, 40)], endurance=3, speed=5, autopilot="ardupilot")
    assert len(result.routes) > 1 and max(route.flight_time for route in result.routes) <= 0.8 * 180
    assert result.swept[0].share >= 0.98


def test_a_hotspot_comes_before_an_area_when_not_all_fits():
    result = swept(areas=[box(0, 0, 100, 60)], hotspots=[Hotspot(-100, 0)], range=700, max_routes=1)
    assert not result.skipped and 0.15 < result.swept[0].share < 0.4
    assert any("of area 0 could be swept within the range" in warning for warning in result.warnings)


def test_what_is_treated_is_not_treated_again():
    lanes = [Line([(0, y), (100, y)]) for y in range(2, 40, 4)]
    result = swept(areas=[box(0, 0, 100, 60)], treated=lanes)
    assert treating_length(result) < 1.05 * 100 * 20 / 4
    assert not swept(areas=[box(0, 0, 100, 40)], treated=lanes).routes


@pytest.mark.parametrize("seed", range(3))
def test_a_warm_start_keeps_the_passes_that_are_left_and_goes_back_for_no_scrap(seed):
    mission = Mission(areas=[box(0, 0, 70, 60)], hotspots=[Hotspot(90, 30)], swath=4, home=(0, -10))
    first = plan(mission, work_limit=0.3, seed=seed)
    legs = treating_legs(first)
    rest = replace(mission, treated=[Line(leg.coords) for leg in legs[: len(legs) // 2]])
    again = plan(rest, work_limit=0.001, warm_start=first.routes)
    assert_valid(rest, again)
    assert treating_length(again) == approx(shapely.length(legs[len(legs) // 2 :]).sum(), rel=1e-4)


def test_the_bound_is_for_the_passes_and_the_solvers_meet_it():
    lines = [Line(np.random.default_rng(seed).uniform(0, 100, (2, 2))) for seed in range(4)]
    result = swept(lines=lines, hotspots=[Hotspot(50, 120)], work=5)
    assert result.lower_bound == approx(result.cost, rel=2e-4) and result.status == "feasible"


@pytest.mark.parametrize(("place", "settings"), [((210, 210), {}), ((5000, 0), {"range": 3000})])
def test_a_hotspot_that_no_plan_can_visit_does_not_weaken_the_bound(place, settings):
    lines = [Line(np.random.default_rng(seed).uniform(0, 100, (2, 2))) for seed in range(3)]
    hotspots, barn = [Hotspot(50, 120), Hotspot(*place)], rectangle(200, 200, 220, 220)
    result = swept(lines=lines, hotspots=hotspots, obstacles=[barn], work=2, **settings)
    assert len(result.skipped) == 1 and result.gap < 0.01


def test_the_same_work_gives_the_same_plan():
    first, second = (plan(random_site(3), work_limit=0.3) for _ in range(2))
    assert first.routes == second.routes


@pytest.mark.parametrize(
    ("fields", "error", "message"),
    [
        ({"swath": None}, InputError, "need a swath: .* --swath 4"),
        ({"swath": 0.5}, LimitError, r"the limit is 200,000; give a --swath of at least 2.4 m"),
        ({"problem": "cycle_cover"}, InputError, "are for tours"),
        ({"areas": [Area([(0, 0), (1, 1), (2, 2)])]}, InputError, r"areas\[0\] has no area: give it as a line"),
        ({"relay": 1, "servo": 9}, InputError, "either relay or servo"),
    ],
)
def test_a_mission_that_cannot_be_swept_is_refused_with_the_cure(fields, error, message):
    with pytest.raises(error, match=message):
        Mission(**{"areas": [box(0, 0, 1000, 1000)], "swath": 5} | fields)


def test_too_many_passes_are_refused_before_any_is_laid():
    ponds = [box(30 * x, 30 * y, 30 * x + 10, 30 * y + 10) for x, y in np.ndindex(33, 33)]
    with pytest.raises(LimitError, match=r"passes: the limit is 10,000; give a --swath of at least 1\.\d m"):
        plan(Mission(areas=ponds, swath=0.9))
